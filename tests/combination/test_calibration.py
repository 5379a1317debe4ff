"""Far quantiles and means of a fitted combination, on series whose law is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sktime_varta import AutoVARTA

pytestmark = pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")

SLOW_MOVERS = {
    "counts": lambda rng, shape: rng.poisson(0.3, shape),
    "lumpy": lambda rng, shape: rng.poisson(4, shape) * (rng.random(shape) < 0.15),
    "flags": lambda rng, shape: rng.random(shape) < 0.2,
    "rain": lambda rng, shape: rng.exponential(5, shape) * (rng.random(shape) < 0.3),
}


@pytest.fixture(scope="module")
def skewed():
    """Return a forecaster of two correlated series, with a long lower and a long upper tail."""
    z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 1000)
    y = pd.DataFrame({"dips": 50 - np.exp(-0.7 * z[:, 0]), "peaks": 50 + np.exp(0.7 * z[:, 1])})
    return AutoVARTA(sp=None).fit(y)


def test_each_tail_has_its_own_length(skewed):
    levels = np.array([0.01, 0.5, 0.99])
    dips, peaks = skewed.predict_quantiles([3], alpha=levels).to_numpy().reshape(2, 3)
    for sizes in (50 - dips[::-1], peaks - 50):
        assert_allclose(sizes, stats.lognorm(0.7).ppf(levels), rtol=0.25, atol=0.3)


def test_a_given_value_picks_out_the_paths_that_pass_near_it(skewed):
    paths = skewed.sample_paths([1], 100_000, random_state=0)
    near, alpha = paths[np.abs(paths["peaks"] - 53) < 0.15]["dips"], [0.1, 0.5, 0.9]
    told = skewed.given(pd.DataFrame({"peaks": [53.0]}, index=[1000]))
    quantiles = told.predict_quantiles([1], alpha=alpha)["dips"].to_numpy()
    assert_allclose((near.to_numpy()[:, None] < quantiles).mean(axis=0), alpha, atol=0.04)
    assert told.predict([1])["dips"].item() == pytest.approx(near.mean(), abs=0.02)


def test_a_given_count_moves_the_others_as_it_does_in_paths():
    z = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 300)
    y = pd.DataFrame({"orders": stats.poisson(1).ppf(stats.norm.cdf(z[:, 0])), "load": z[:, 1]})
    forecaster = AutoVARTA(sp=None).fit(y)
    paths = forecaster.sample_paths([1], 40_000, random_state=0)
    told = forecaster.given(pd.DataFrame({"orders": [0]}, index=[300])).predict([1])
    assert_allclose(told, [paths[paths["orders"] == 0].mean()], atol=0.03)


@pytest.mark.parametrize("kind", SLOW_MOVERS)
def test_the_means_of_slow_movers_stay_at_their_average(kind):
    y = pd.DataFrame(1.0 * SLOW_MOVERS[kind](np.random.default_rng(2), (100, 60)))
    totals = AutoVARTA(sp=None).fit(y).predict([1, 50]).sum(axis=1)
    assert_allclose(totals, y.mean().sum(), rtol=0.1)


@pytest.mark.parametrize("kind", SLOW_MOVERS)
def test_so_do_those_of_a_short_catalogue_up_to_the_next_leap_day(kind):
    months = pd.period_range("2020-01", periods=48, freq="M")
    y = pd.DataFrame(1.0 * SLOW_MOVERS[kind](np.random.default_rng(0), (48, 200)), months)
    means = AutoVARTA().fit(y.unstack().to_frame()).predict([1, 2, 12])
    assert_allclose(means.groupby(level=1).mean(), y.mean(axis=None), rtol=0.15)
