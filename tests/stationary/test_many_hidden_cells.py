"""The order, the memory and the linear algebra where many cells are hidden."""

import numpy as np
import pandas as pd
import pytest

from sktime_varta import VARTAForecaster
from sktime_varta import marginals as m
from sktime_varta._numerics.propagation import Cavity, propagate
from sktime_varta._numerics.tridiagonal import Chain, moments
from sktime_varta._numerics.truncated import truncate
from tests.support import dense_conditional, frame, random_process, simulate


@pytest.mark.parametrize(("count", "size"), [(1, 25), (2, 25), (5, 25), (5, 3)])
def test_a_chain_has_the_moments_of_its_dense_precision(count, size):
    rng = np.random.default_rng(0)
    block = np.arange(count * size) // size
    root = np.tril(rng.normal(0, 0.1, (len(block),) * 2)) * (block[:, None] - block <= 1)
    root += np.eye(len(block))
    precision, shift = root @ root.T, rng.normal(size=(count, size, 1))

    def blocks(matrix):
        parts, i = matrix.reshape(count, size, count, size), np.arange(count)
        return parts[i, :, i], parts[i[1:], :, i[:-1]]

    found, cov = moments(Chain(*blocks(precision), shift)), np.linalg.inv(precision)
    expected = cov @ shift.ravel(), *blocks(cov), np.linalg.slogdet(precision).logabsdet
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(np.ravel(ours), np.ravel(theirs), atol=1e-10)


@pytest.mark.parametrize("lags", [0, 1, 3])
def test_whole_rows_of_gaps_are_integrated_out_exactly(lags):
    process = random_process(lags, 8, 0)
    x = process.simulate(30, 0)
    x[5:25] = np.nan
    assert process.loglik(x) == pytest.approx(dense_conditional(process, x)[0], abs=1e-8)


def test_propagation_settles_on_a_long_run_of_nearly_equal_zeros():
    n, memory = 400, 0.995
    diagonal = np.r_[1, np.full(n - 2, 1 + memory**2), 1] / (1 - memory**2)
    below = np.full(n - 1, -memory / (1 - memory**2))
    chain = Chain(diagonal[:, None, None], below[:, None, None], np.zeros((n, 1, 1)))
    lower, upper = np.full(n, -np.inf), np.full(n, -0.5)
    found = propagate(chain, np.arange(n), lower, upper, Cavity(np.zeros(n), np.ones(n)), 1e-7)
    mean, var = found.cavity
    tilted = truncate(lower, (upper - mean) / np.sqrt(var))
    np.testing.assert_allclose(found.moments.mean.ravel(), mean + np.sqrt(var) * tilted.mean, 1e-6)


@pytest.mark.parametrize(
    ("law", "gaps"),
    [(m.Normal(loc=0, scale=1), 0.3), (m.ZeroInflated(m.Exponential(mean=4), p_zero=0.6), 0)],
    ids=["gaps", "zeros"],
)
def test_aic_picks_the_order_with_the_least_aic(law, gaps):
    coefs, agree = np.array([0.4 * np.eye(2), 0.2 * np.eye(2)]), 0
    for seed in range(10):
        y = simulate([law, law], 300, seed, coefs, np.eye(2))
        y = y.mask(np.random.default_rng(seed).random(y.shape) < gaps)
        by_hand = np.argmin([VARTAForecaster(lags, law).fit(y).aic_ for lags in range(4)])
        agree += VARTAForecaster("aic", law, max_lags=3).fit(y).lags_ == by_hand
    assert agree >= 9


def test_many_marginals_under_shrinkage_are_held():
    y = frame(np.exp(random_process(1, 9, 0).simulate(150, 0)))
    arguments = {"marginals": "lognormal", "sp": 12, "harmonics": 2, "shrinkage": "auto"}
    held = VARTAForecaster(**arguments).fit(y)
    assert held.method_ == "two_step"
    alone = VARTAForecaster(method="two_step", **arguments).fit(y)
    assert held.marginals_["a"].params == pytest.approx(alone.marginals_["a"].params, abs=1e-3)
    assert VARTAForecaster(method="joint", **arguments).fit(y).method_ == "joint"


def test_hundreds_of_count_series_are_refused_at_once():
    y = pd.DataFrame(np.random.default_rng(0).poisson(20, (84, 767)))
    with pytest.raises(ValueError, match=r"about 5 GB for the 64,428 counts.*Use AutoVARTA"):
        VARTAForecaster("aic", shrinkage="auto").fit(y)
