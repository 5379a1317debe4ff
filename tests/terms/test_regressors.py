"""The terms of a block of series are those that each series has alone."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_varta._base.series import of_series
from sktime_varta._terms.calendar import Calendar
from sktime_varta._terms.fourier import fourier_terms, waves
from sktime_varta._terms.regressors import Regressors, penalty_groups, priors_by_series
from tests.terms.samples import block_of, sample_of

N, OFFSETS = 300, [0, 3, 40]
DAYS = pd.date_range("2021-01-01", periods=N + 40)
HOLIDAYS = ["2021-05-01", "2022-05-01", {"fair": ["2021-06-07", "2022-06-08"]}]
RNG = np.random.default_rng(0)
Y = RNG.normal(size=(N, 3))
X = np.stack([RNG.normal([0, 50, -3], [1, 9, 0.1], (N, 3)), RNG.random((N, 3)) < 0.2], axis=-1)


def regressors_of(sample, periods=(7.0,), holidays=None):
    return Regressors.of(sample, periods, Calendar.of(sample, holidays))


def test_each_series_of_a_block_has_the_terms_that_it_has_alone():
    block = block_of(Y, DAYS, OFFSETS, X)
    level, spread, _ = regressors_of(block, holidays=HOLIDAYS).at(block.exogenous, None)
    for i, offset in enumerate(OFFSETS):
        days = DAYS[offset : offset + N]
        alone = sample_of(pd.Series(Y[:, i], days), pd.DataFrame(X[:, i], days))
        own_level, own_spread, _ = regressors_of(alone, holidays=HOLIDAYS).at(alone.exogenous, None)
        assert_allclose(level.values[i], own_level.values, atol=1e-9)
        assert_allclose(spread.values[i], own_spread.values, atol=1e-9)
    assert list(level.parts(["price", "sale"])) == ["season of 7", "price", "sale", "holidays"]
    assert len(penalty_groups(level, block)) == level.values.shape[1]


@pytest.mark.parametrize("covariates", [X, X[:, 0]], ids=["own", "shared"])
def test_cut_down_with_their_memory_the_terms_go_on_as_before(covariates):
    block, which = block_of(Y, DAYS, OFFSETS, covariates), np.array([2, 0])
    regressors, exogenous = regressors_of(block, holidays=HOLIDAYS), block.exogenous
    whole, memory = regressors.at(exogenous, None)[0], regressors.at(exogenous[:200], None)[2]
    own = covariates[:, which] if covariates.ndim == 3 else covariates
    rest = replace(exogenous, covariates=own, offsets=exogenous.offsets[which])[200:]
    later = of_series(regressors, which).at(rest, of_series(memory, which))[0]
    assert_allclose(later.values, whole.values[which, :, 200:], atol=1e-12)


@pytest.mark.parametrize("value", [4.0, np.nan])
def test_a_covariate_that_never_varied_for_one_series_has_no_effect_on_it(value):
    covariates = X.copy()
    covariates[:, 1] = value
    block = block_of(Y, DAYS, [0, 0, 0], covariates)
    regressors, later = regressors_of(block), replace(block.exogenous, covariates=X)
    for terms in regressors.at(later, None)[:2]:
        sizes = np.abs(terms.values[:, terms.of_kind("covariate")]).max(axis=2)
        assert (sizes[[0, 2]] > 0).all()
        assert not sizes[1].any()
    assert regressors.beyond(later).any(axis=(0, 2)).tolist() == [False, True, False]


def test_series_that_end_together_share_one_table_but_not_their_priors():
    block = block_of(Y, DAYS, [5, 5, 5], X[:, 0])
    terms = regressors_of(block).at(block.exogenous, None)[0]
    assert terms.values.ndim == 2
    lists = SimpleNamespace(covariates=(("x0",), (), ("x0", "x1")))
    prior = priors_by_series(terms, block, lists)
    parts = terms.parts(block.covariate_sources).values()
    assert [prior[:, part].all(axis=1).tolist() for part in parts] == [
        [True, True, True],
        [True, False, True],
        [False, False, True],
    ]


@pytest.mark.parametrize(("freq", "period"), [("MS", 12.0), ("W", 365.25 / 7), ("h", 24.0)])
def test_a_date_has_the_same_phase_in_every_sample(freq, period):
    stamps = pd.date_range("2001-01-01", periods=130, freq=freq)
    early, late = (sample_of(pd.Series(Y[i:130, 0], stamps[i:])) for i in (0, 127))
    tables = (regressors_of(s, (period,)).at(s.exogenous, None)[0].values for s in (early, late))
    assert_allclose(next(tables)[:, -3:], next(tables), atol=1e-8)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(2, 400), st.integers(0, 10**5))
def test_waves_are_sines_and_cosines(period, first):
    rows, terms = first + np.arange(5), fourier_terms((period,), (min(int(period // 2), 9),))
    for term, values in zip(terms, waves(terms, rows), strict=True):
        wave = np.sin if term.name.startswith("sin") else np.cos
        assert_allclose(values, wave(2 * np.pi * term.harmonic * rows / period), atol=1e-8)
