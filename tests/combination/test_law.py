"""The copula of a combination whose series weigh their members differently."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sktime_varta import AutoVARTA
from sktime_varta._latent.forecast import joint_law

STEPS = 6


@pytest.fixture(scope="module")
def copula():
    """Return that of noise and three random walks, with correlated shocks and late gaps."""
    rng = np.random.default_rng(0)
    y = np.sqrt(0.6) * rng.normal(size=(300, 1)) + np.sqrt(0.4) * rng.normal(size=(300, 4))
    y[:, 1:] = y[:, 1:].cumsum(axis=0)
    y[-2:, 3] = np.nan
    forecaster = AutoVARTA(sp=None).fit(pd.DataFrame(y))
    return joint_law(forecaster.predict_proba(range(1, STEPS + 1)).forecasts[0])


def dense(copula):
    return copula.cov(*np.indices((STEPS, 4)).reshape(2, -1)).reshape(4 * STEPS, -1)


def test_paths_have_the_stated_correlations(copula):
    paths = copula.sample(40_000, np.random.default_rng(0)).reshape(40_000, -1)
    assert_allclose(dense(copula).diagonal(), 1)
    assert_allclose(np.cov(paths.T), dense(copula), atol=0.025)


def test_each_series_keeps_its_own_memory_and_its_tie_to_the_others(copula):
    corr = dense(copula).reshape(STEPS, 4, STEPS, 4)
    assert abs(corr[4, 0, 5, 0]) < 0.1
    assert corr[4, 1, 5, 1] == pytest.approx(np.sqrt(5 / 6), abs=0.05)
    assert corr[0, 0, 0, 1] == pytest.approx(0.6, abs=0.08)
    assert_allclose(copula.own_cov(np.arange(4)), np.einsum("asbs->sab", corr), atol=0.06)
