"""A wrapper's replay of known rows, and what else sktime's own machinery relies on."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sktime.forecasting.compose import ForecastByLevel
from sktime.split import ExpandingWindowSplitter

from sktime_varta import VARTAForecaster
from sktime_varta.exceptions import ModelWarning
from tests.support import WEIBULLS, simulate

Y = simulate(WEIBULLS, 50)
PANEL = pd.concat({"north": Y, "south": 3 * Y})


def wrapped(backend):
    wrapper = ForecastByLevel(VARTAForecaster(marginals="weibull"))
    config = {"backend:parallel": backend, "backend:parallel:params": {"n_jobs": 2}}
    return wrapper.set_config(**config).fit(PANEL, fh=1)


def test_workers_of_a_wrapper_replay_from_each_split():
    rows, cv = PANEL.groupby(level=0).tail(3), ExpandingWindowSplitter(1, 1)
    serial, parallel = (
        wrapped(backend).update_predict(rows, cv, update_params=False)
        for backend in (None, "threading")
    )
    assert_frame_equal(parallel, serial)
    fitted = VARTAForecaster(marginals="weibull").fit(Y)
    np.testing.assert_allclose(parallel.iloc[0].dropna(), fitted.predict([-1]).iloc[0])


def test_old_rows_that_reach_a_worker_are_not_taken_silently():
    with pytest.warns(ModelWarning, match="update_predict"):
        wrapped("threading").update(PANEL.groupby(level=0).head(40), update_params=False)


class Gamma(VARTAForecaster):
    def __init__(self):
        super().__init__(marginals="gamma")


@pytest.mark.filterwarnings("ignore:.*are constant")
def test_a_subclass_stays_itself_in_a_panel_with_a_constant_column():
    fitted = Gamma().fit(pd.concat({"busy": Y, "idle": Y.assign(a=0.0)}))
    assert {type(each) for each in fitted.forecasters_["forecasters"]} == {Gamma}


def test_a_fit_that_skips_the_reset_forgets_what_was_assumed():
    fitted = VARTAForecaster(marginals="weibull").fit(Y)
    assuming = fitted.given(pd.DataFrame({"a": [9.0]}, [50]))
    assert_frame_equal(assuming.pretrain(PANEL).fit(Y).predict([1]), fitted.predict([1]))


def test_an_update_does_not_depend_on_the_name_of_its_caller():
    def _predict_moving_cutoff(rows):
        return VARTAForecaster(marginals="weibull").fit(Y).update(rows, update_params=False)

    assert [_predict_moving_cutoff(Y[20:30] + change).cutoff[0] for change in (0, 1)] == [49, 49]
