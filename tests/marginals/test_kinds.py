"""Telling booleans, counts and corrections by their values."""

import numpy as np
import pytest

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


def test_running_totals_and_launches():
    sales = draws().poisson(1, 100).astype(float)
    assert kinds.is_running_total(sales.cumsum())
    assert not any(map(kinds.is_running_total, [sales, np.repeat([1.0, 2.0, 3.0], 30)]))
    assert kinds.leading_zeros(np.r_[np.zeros(30), 1, sales]) == 30
    assert kinds.leading_zeros(np.tile(np.r_[np.zeros(7), np.ones(17)], 5)) == 0


def test_the_corrections_of_a_table_are_those_of_each_column():
    table = draws().poisson([0.5, 50, 50, 50, 8], (200, 5)) / [1, 1, 1, 4, 1]
    table[[20, 90], 0], table[7, [1, 3]], table[:30, 1], table[::5, 4] = -1, -4, np.nan, -1
    assert np.argwhere(kinds.corrections(table)).tolist() == [[20, 0], [90, 0]]
    table[7, 1] = -4
    assert np.argwhere(kinds.corrections(table)).tolist() == [[7, 1], [20, 0], [90, 0]]
