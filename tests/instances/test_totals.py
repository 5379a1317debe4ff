"""Totals are the quantiles of summed paths, however those are cut into pieces."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sktime_varta import AutoVARTA, VARTAForecaster
from sktime_varta._catalogue import copula
from sktime_varta._instances.totals import totals
from sktime_varta.exceptions import ModelWarning
from tests.catalogue.support import MONTHS, long, sales

FH, ALPHA = [1, 2, 3], [0.1, 0.95]
PAIRS = pd.MultiIndex.from_product([["south", "north"], list("abc")], names=["store", "product"])
Y = pd.DataFrame(
    {
        name: sales(6, common=5, seed=seed).set_axis(PAIRS, axis=1).unstack()
        for seed, name in enumerate("uv")
    }
).rename_axis(columns="measure")


@pytest.fixture(scope="module")
def fitted():
    return AutoVARTA().fit(Y).given(Y[:1].rename({MONTHS[0]: MONTHS[49]}))


@pytest.mark.parametrize(
    "over",
    [
        "time",
        "month",
        "series",
        "store",
        ["store", "product"],
        ["time", "product"],
        ["series", "store"],
    ],
)
def test_totals_are_those_of_the_same_paths(fitted, over, monkeypatch):
    monkeypatch.setattr(copula, "PIECE", 1)
    with warnings.catch_warnings(action="error"):
        found = fitted.predict_totals(FH, over=over, alpha=ALPHA, n_paths=200, random_state=3)
    summed = {"month" if name == "time" else name for name in np.ravel(over)}
    kept = [name for name in Y.index.names if name not in summed]
    paths = fitted.sample_paths(FH, 200, 3).groupby(["path", *kept], sort=False).sum()
    paths = paths.sum(axis=1) if "series" in summed else paths
    expected = paths.groupby(kept, sort=False).quantile(ALPHA).unstack()
    assert found.index.names == kept
    assert found.columns.equals(expected.columns)
    assert found.columns.names == expected.columns.names
    assert_allclose(found, expected.loc[found.index])


def test_the_total_of_one_instance_is_that_of_a_normal_sum():
    y = Y[:48].droplevel([0, 1])
    forecaster = VARTAForecaster(0, "normal").fit(y)
    found = forecaster.predict_totals(FH, over=["time", "series"], n_paths=50_000, random_state=0)
    total = y.sum(axis=1)
    assert list(found.index) == ["total"]
    assert_allclose(
        found.iloc[0],
        stats.norm.ppf([0.05, 0.95], 3 * total.mean(), np.sqrt(3) * total.std(ddof=0)),
        atol=0.5,
    )


def test_a_sum_over_independent_instances_warns_but_one_over_time_does_not():
    forecaster = VARTAForecaster(0, "normal").fit(Y)
    with pytest.warns(ModelWarning, match="independent"):
        forecaster.predict_totals(FH, over="store")
    with warnings.catch_warnings(action="error"):
        assert forecaster.predict_totals(FH, over="time").shape == (6, 4)


def test_items_that_end_at_different_times_are_summed_by_date_with_a_warning():
    wide = sales(3)
    wide.iloc[-1, 0] = np.nan
    forecaster = AutoVARTA().fit(long(wide))
    with pytest.warns(ModelWarning, match="end at different times"):
        found = forecaster.predict_totals([1, 2], over="item", alpha=0.5, random_state=0)
    assert_allclose(found.iloc[:, 0], [100, 300, 200], rtol=0.05)
    with pytest.warns(ModelWarning, match="end at different times"):
        forecaster.predict_totals([1, 2], over=["item", "time"], n_paths=10)
    with warnings.catch_warnings(action="error"):
        found = forecaster.predict_totals(MONTHS[48:50], over="item", alpha=0.5, random_state=0)
    assert_allclose(found, 300, rtol=0.05)


@pytest.mark.parametrize("over", ["shop", [], None])
def test_what_cannot_be_summed_is_refused_with_the_choices(fitted, over):
    with pytest.raises(ValueError, match="'series', 'time', 'store', 'product', 'month'"):
        fitted.predict_totals(FH, over=over)


@pytest.mark.parametrize("over", [["time"], ["time", "store"], ["time", "store", "product"]])
def test_running_totals_are_those_of_the_same_paths(fitted, over, monkeypatch):
    monkeypatch.setattr(copula, "PIECE", 1)
    laws = fitted._laws(fitted._horizon(FH), None)
    found = totals(laws, over, ALPHA, 200, 3, cumulative=True)
    kept = [name for name in Y.index.names if name not in over]
    paths = fitted.sample_paths(FH, 200, 3).groupby(["path", *kept]).sum()
    expected = paths.groupby(["path", *kept[:-1]]).cumsum().groupby(kept).quantile(ALPHA).unstack()
    assert len(found) == len(expected)
    assert_allclose(found, expected.loc[found.index])
    with pytest.raises(ValueError, match="Add 'time'"):
        totals(laws, "store", ALPHA, 200, 3, cumulative=True)


def test_too_many_steps_times_paths_are_refused(fitted):
    with pytest.raises(ValueError, match=r"paths of one instance.*limit"):
        fitted.predict_totals(range(1, 101), over="time", n_paths=10_000_000)
