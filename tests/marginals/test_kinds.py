"""Telling booleans, counts, corrections and shares by their values."""

import numpy as np
import pytest
from scipy.special import expit

from sktime_varta._marginals import kinds


def draws(seed=0):
    return np.random.default_rng(seed)


def test_booleans_and_counts_may_have_gaps():
    flags, counts = np.array([0, 1, np.nan, 1]), np.array([0, 3, np.nan, 1])
    assert kinds.is_boolean(flags) and kinds.is_counts(flags) and kinds.is_counts(counts)
    assert not kinds.is_boolean(counts)
    assert not any(map(kinds.is_counts, [counts / 2, counts - 1, counts * 1e20]))


@pytest.mark.parametrize("mean", [0.5, 2, 50, 5000])
@pytest.mark.parametrize("values", [[-1], [-4], [-1, -7, -2]])
def test_a_few_negative_counts_are_corrections(mean, values):
    x = draws().poisson(mean, 200).astype(float)
    rows = [20, 90, 150][: len(values)]
    x[rows], x[3] = values, np.nan
    assert np.flatnonzero(kinds.corrections(x)).tolist() == rows


def test_a_tail_that_crosses_zero_holds_no_corrections():
    temperatures = draws().normal(12, 5, 1000)
    assert 1 < np.sum(temperatures.round() < 0) < 20
    for x in (temperatures, temperatures.round(), temperatures.round() - 12):
        assert not kinds.corrections(x).any()


@pytest.mark.parametrize("bound", [1, 100])
def test_shares_are_known_by_crowding_their_bound(bound):
    z = draws().standard_normal(300)
    for shares in (expit(3 + 1.5 * z), expit(5 + 0.7 * z), draws().random(300)):
        assert kinds.crowded_bound(bound * shares) == bound
    assert kinds.crowded_bound(bound * draws().beta(0.3, 1.5, 3000)) == bound
    rising = np.linspace(0.2, 0.99, 300)
    for others in (0.5 + 0.05 * z, np.exp(z) / np.exp(z).max(), rising, 1.1 * expit(3 + z)):
        assert kinds.crowded_bound(bound * others) is None


def test_running_totals_and_launches():
    sales = draws().poisson(1, 100).astype(float)
    assert kinds.is_running_total(sales.cumsum())
    assert not any(map(kinds.is_running_total, [sales, np.repeat([1.0, 2.0, 3.0], 30)]))
    assert kinds.leading_zeros(np.r_[np.zeros(30), 1, sales]) == 30
    assert kinds.leading_zeros(np.tile(np.r_[np.zeros(7), np.ones(17)], 5)) == 0
