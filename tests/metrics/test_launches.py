"""Scores leave out, with a warning, the series that a forecaster could not know of."""

import pandas as pd
import pytest

from sktime_varta.exceptions import ModelWarning
from sktime_varta.metrics import CRPS, IntervalCoverage, PinballLoss, energy_score, variogram_score
from tests.metrics.test_metrics import (
    DAYS,
    assert_close,
    noise,
    normal,
    normal_quantiles,
    sample_paths,
    shuffled,
)

pytestmark = pytest.mark.filterwarnings("error::sktime_varta.exceptions.ModelWarning")
ITEMS = pd.MultiIndex.from_product([["ended", "new", "old", "other"], DAYS])
METRICS = [CRPS(2), PinballLoss(), IntervalCoverage(0.5)]
FORMS = [normal, lambda mean: normal_quantiles(mean, [0.25, 0.75])]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("metric", METRICS)
def test_a_column_without_forecasts_is_left_out(metric, form):
    y, mean = noise(), noise(1).assign(s1=float("nan"))
    with pytest.warns(ModelWarning, match=r"leaves out the series \['s1'\].*launch"):
        found = metric(y, form(mean))
    assert_close(found, metric(y[["s10", "a"]], form(mean[["s10", "a"]])))
    # Nothing is lost while the column has no outcomes either.
    assert_close(metric(y.assign(s1=float("nan")), form(mean)), found)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("metric", METRICS)
def test_items_may_begin_and_end_in_the_horizon(metric, form):
    y, mean = noise(0, ITEMS, ["a"]).drop("ended"), noise(1, ITEMS, ["a"]).drop("new")
    y = shuffled(y.drop(("other", DAYS[2])))
    with pytest.warns(ModelWarning, match=r"leaves out the series \['new'\]"):
        found, by_row = metric(y, form(mean)), metric.evaluate_by_index(y, form(mean))
    both = y.drop("new", level=0)
    assert_close(found, metric(both, form(mean.loc[both.index])))
    assert by_row.index.equals(y.index) and list(by_row.isna()) == list(y.index.isin(["new"], 0))


def test_a_shifted_horizon_and_a_forecast_of_nothing_are_still_refused():
    y = noise(0, ITEMS)
    with pytest.raises(ValueError, match=r"y_true has row \('ended'.*not in y_pred"):
        CRPS()(y, normal(y.drop(DAYS[0], level=1)))
    for mean in (y * float("nan"), y.rename(str.upper, level=0)):
        with pytest.raises(ValueError, match="no forecast of any series"):
            CRPS()(y, normal(mean))


@pytest.mark.parametrize("scale", ["std", "naive"])
def test_an_item_that_is_too_young_for_a_scale_is_left_out(scale):
    y, train = noise(0, ITEMS), noise(2, ITEMS).drop([("new", day) for day in DAYS[1:]])
    metric, law = CRPS(scale=scale), normal(noise(1, ITEMS))
    with pytest.warns(ModelWarning, match=r"'new', 's10'.*no scale"):
        found = metric(y, law, y_train=train)
    assert_close(found, metric(y.drop("new"), law, y_train=train))


@pytest.mark.parametrize("score", [energy_score, variogram_score])
def test_paths_are_scored_on_the_series_that_they_have(score):
    y = noise(0, ITEMS)
    paths = sample_paths(y.drop("new"))[1]
    with pytest.warns(ModelWarning, match="leaves out"):
        found = score(y, paths.assign(a=float("nan")))
    assert_close(found, score(y.drop("new").drop(columns="a"), paths.drop(columns="a")))
