"""Averaged quantiles in a table of times and series of every kind."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sktime_varta._latent.forecast import (
    Forecast,
    predictive_laws,
)
from sktime_varta._marginals.average import QuantileAverage
from sktime_varta._marginals.table import LawTable
from sktime_varta._marginals.tails import KNOTS, Tails
from tests.marginals.test_links import LINKS
from tests.support import quick

MEMBERS = [*LINKS.values(), LINKS["log"]]
SHAPE = (3, 6)


def drawn(seed, disagreement=0.5):
    """Return a forecast, and the weights, means and deviations of its members."""
    rng = np.random.default_rng(seed)
    weights = rng.dirichlet(np.ones(4), 6).T * (np.arange(4)[:, None] != np.arange(6))
    weights /= weights.sum(axis=0)
    means = disagreement * rng.normal(size=(4, *SHAPE))
    sds = rng.lognormal(-0.5, disagreement, (4, *SHAPE))
    tails = Tails(KNOTS * (1 + rng.uniform(0, 0.08, (6, 1)) * KNOTS**2) + 0.1)
    table = LawTable(QuantileAverage.of(MEMBERS, weights, means, sds, tails), MEMBERS[0])
    return Forecast.of(table, None, (np.zeros(SHAPE), np.ones(SHAPE))), weights, means, sds


def test_a_quantile_is_the_weighted_mean_of_the_members():
    forecast, weights, means, sds = drawn(0)
    error = forecast.marginals.law.tails.error(np.array(stats.norm.ppf(0.9)))[0]
    each = [
        links[0].ppf(stats.norm.cdf(mean[:, 0] + sd[:, 0] * error))
        for links, mean, sd in zip(MEMBERS, means, sds, strict=True)
    ]
    assert_allclose(forecast.ppf(0.9)[:, 0], weights[:, 0] @ each)


@quick
@given(st.integers(0, 10**6), st.floats(0, 2))
def test_a_score_lies_within_the_bounds_of_its_value(seed, disagreement):
    table = drawn(seed, disagreement)[0].marginals
    z = 3 * np.random.default_rng(seed).normal(size=(20, *SHAPE))
    lower, upper = table.score_bounds(table.values(z))
    assert ((lower - 1e-7 <= z) & (z <= upper + 1e-7)).all()
    assert_array_equal(lower[..., 0], upper[..., 0])


def test_a_gap_says_nothing():
    lower, upper = drawn(0)[0].marginals.score_bounds(np.full(SHAPE, np.nan))
    assert (lower == -np.inf).all()
    assert (upper == np.inf).all()


def test_moments_and_scores_are_sums_over_the_quantiles():
    forecast, z = drawn(1)[0], np.linspace(-8, 8, 40_001)
    x, chances = forecast.marginals.values(z[:, None, None] + np.zeros(SHAPE)), stats.norm.pdf(z)
    chances /= chances.sum()
    mean, outcome = np.tensordot(chances, x, 1), forecast.ppf(0.7)
    level = stats.norm.cdf(z)[:, None, None]
    pinball = np.tensordot(chances, (level - (outcome < x)) * (outcome - x), 1)
    assert_allclose(forecast.mean(), mean, rtol=1e-3, atol=1e-4)
    assert_allclose(forecast.var(), np.tensordot(chances, (x - mean) ** 2, 1), rtol=2e-3, atol=1e-4)
    assert_allclose(forecast.crps(outcome), 2 * pinball, rtol=2e-3, atol=1e-4)


@pytest.mark.parametrize("level", [0.002, 0.4, 0.97])
def test_the_density_is_the_slope_of_the_distribution_function_or_its_jump(level):
    forecast = drawn(2)[0]
    x, table = forecast.ppf(level), forecast.marginals
    mass = table.whole | (x == table.support[0]) | (x == table.support[1])
    rise = forecast.cdf(x + 1e-7 * ~mass) - forecast.cdf(x - np.where(mass, 1e-13, 1e-7))
    assert_allclose(np.exp(forecast.log_pdf(x)), np.where(mass, rise, rise / 2e-7), rtol=1e-4)


def test_a_part_of_the_table_has_the_laws_of_the_whole():
    forecast, rows, series = drawn(3)[0], np.array([2, 0]), np.array([4, 2, 1])
    part, x = forecast.select(rows, series), forecast.ppf(0.6)
    assert_allclose(part.crps(x[rows][:, series]), forecast.crps(x)[rows][:, series], rtol=1e-9)
    for column, law in enumerate(predictive_laws(forecast)):
        assert_allclose(law.mean(), forecast.mean()[:, column], rtol=1e-6)
        assert_allclose(law.cdf(x[:, column]), forecast.cdf(x)[:, column])
