"""The shape of the errors is learnt, each tail on its own, and shared where series are alike."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sktime_varta._combination.tails import fit_tails


def fitted(lower, upper, pooled=None, on_floor=0.0):
    """Fit errors by origin and series, each one step ahead."""
    rows = (np.isfinite(lower) | np.isfinite(upper)).sum(axis=0)
    return fit_tails(lower[:, None], upper[:, None], rows, on_floor + 0 * rows, pooled)


def quantiles(errors, levels, upper=None, pooled=None):
    upper = errors if upper is None else upper
    tails = fitted(errors, upper, pooled)[0]
    return tails.error(stats.norm.ppf(levels)[:, None]).T


@pytest.mark.parametrize("law", [stats.norm(), stats.t(3), stats.skewnorm(-8, loc=1)])
def test_many_errors_get_their_own_quantiles_and_a_little_more(law):
    errors, levels = law.rvs((20_000, 1), random_state=0), np.array([0.01, 0.1, 0.5, 0.9, 0.99])
    found = law.cdf(quantiles(errors, levels)[0])
    assert_allclose(found, levels, atol=0.012)
    assert 0.004 < found[0] < 0.01
    assert 0.004 < 1 - found[-1] < 0.01


def test_errors_known_only_by_an_interval_give_the_same_tail():
    errors, levels = stats.t(4).rvs((10_000, 1), random_state=1), np.array([0.8, 0.95, 0.99])
    lower, upper = np.floor(errors), np.floor(errors) + 1
    censored = np.where(errors < 0, -np.inf, lower), np.maximum(upper, 0)
    found = quantiles(censored[0], levels, censored[1])
    assert_allclose(found, quantiles(errors, levels), rtol=0.06)


def test_a_short_series_leans_on_others_that_are_alike():
    errors, level = stats.expon.rvs(-1, size=(40, 200), random_state=2), np.array([0.01])
    pooled = fitted(errors, errors)[1]
    alone, among = quantiles(errors[:, :1], level), quantiles(errors, level)[:1]
    assert alone < -2
    assert -1.6 < among < -1
    assert_allclose(quantiles(errors[:, :1], level, pooled=pooled), among, rtol=0.05)


def test_dips_lengthen_one_tail_of_one_series():
    rng = np.random.default_rng(3)
    dips = [25, 0] * (rng.random((600, 1)) < 0.04)
    errors = rng.normal(size=(600, 2)) - dips + dips.mean(axis=0)
    (dip, peak), plain = quantiles(errors, np.array([0.01, 0.99]))
    assert dip < -15
    assert_allclose([peak - dips[:, 0].mean(), *np.abs(plain)], stats.norm.ppf(0.99), atol=0.5)


def test_without_errors_the_tails_are_heavier_than_normal():
    nothing = np.full((5, 1), np.inf)
    tails = fitted(-nothing, nothing)[0]
    low, usual, high = tails.error(np.array([[-3.0], [1], [3]]))[:, 0]
    assert low == pytest.approx(-high)
    assert usual == pytest.approx(1, abs=0.05)
    assert 4 < high < 6


def test_normal_errors_keep_light_tails_and_heavy_ones_do_not():
    rng, level = np.random.default_rng(4), np.array([0.999])
    normal, heavy = (
        np.median([quantiles(draw((300, 1)), level) for _ in range(15)])
        for draw in (rng.standard_normal, lambda shape: 0.85 * rng.standard_t(4, shape))
    )
    assert normal < 3.8
    assert heavy > 5
