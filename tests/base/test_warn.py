"""Under the default filters each kind of warning shows once, and other filters work as ever."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.model_evaluation import evaluate
from sktime.split import ExpandingWindowSplitter

from sktime_varta import VARTAForecaster
from sktime_varta._base.warn import warn
from sktime_varta.exceptions import ModelWarning, VARTAWarning


def shown(action, call):
    with warnings.catch_warnings(record=True, action=action) as caught:
        call()
    return [str(each.message) for each in caught if issubclass(each.category, VARTAWarning)]


def folds():
    for fold in range(3):
        # Entering this block wipes Python's own record of what has been shown.
        with warnings.catch_warnings():
            pass
        for column in ("'pm10'", "'pm25'", 0, 1):
            warn(f"Column {column} has {-1.5 + fold:g} in row 2024-0{fold + 1}-01 00:00:00.")
        warn(f"The series {list('abc'[: fold + 1])}{' and 7 more' * (fold > 1)} wander.")


@pytest.mark.parametrize(("action", "count"), [("default", 5), ("always", 15), ("ignore", 0)])
def test_a_kind_is_the_text_without_its_numbers_and_lists(action, count):
    assert len(shown(action, folds)) == count
    assert len(shown(action, folds)) == count


def test_a_stricter_filter_applies_to_a_kind_that_was_shown():
    with warnings.catch_warnings(record=True, action="default"):
        folds()
        warnings.filterwarnings("error", "The series", ModelWarning, __name__)
        with pytest.raises(ModelWarning, match="wander"):
            folds()


def test_a_backtest_shows_each_kind_once():
    y = pd.Series(np.random.default_rng(0).normal(size=130).cumsum() + np.arange(130))
    cv = ExpandingWindowSplitter(1, 100, 6)

    def backtest():
        evaluate(VARTAForecaster(marginals="normal"), cv, y, error_score="raise")

    once = shown("default", backtest)
    assert once and len(shown("always", backtest)) == 5 * len(once)
