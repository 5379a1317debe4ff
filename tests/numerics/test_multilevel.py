"""The hierarchical linear model, against the dense normal law of all rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from sktime_varta._numerics.multilevel import Likelihood, Scores, fit_offsets, variance_scores


def regressions(count, rows, width, spread, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(count, rows, width))
    y = (X @ rng.normal(0, spread, (count, width, 1)))[..., 0] + rng.normal(size=(count, rows))
    return X, y, Likelihood(X.mT @ X, (X.mT @ y[..., None])[..., 0])


@pytest.mark.parametrize(("rows", "width"), [(30, 3), (5, 40)])
def test_the_posterior_is_that_of_the_dense_law(rows, width):
    X, y, own = regressions(1, rows, width, 1)
    variances, centre = np.r_[0, np.geomspace(1e-4, 1e4, width - 1)], np.linspace(-1, 1, width)
    means, freedom = own.marginal(variances).around(centre).posterior(variances)
    gain = variances[:, None] * X[0].T @ np.linalg.inv(X[0] * variances @ X[0].T + np.eye(rows))
    assert_allclose(means[0], gain @ (y[0] - X[0] @ centre), atol=1e-8)
    assert_allclose(freedom[0], np.diag(gain @ X[0]), atol=1e-8)


def test_the_variance_maximises_the_marginal_likelihood():
    X, y, groups = regressions(20, 6, 2, 0.7)

    def cost(variance):
        laws = (stats.multivariate_normal(cov=variance * each @ each.T + np.eye(6)) for each in X)
        return -sum(law.logpdf(row) for law, row in zip(laws, y, strict=True))

    best = optimize.minimize_scalar(cost, bounds=(0.01, 5)).x
    assert fit_offsets(groups, np.ones((2, 1)), np.ones(1), 50)[1] == pytest.approx(best, rel=1e-3)


def test_the_score_of_a_grouping_that_does_not_matter_is_standard():
    gradients = np.random.default_rng(0).normal(size=(200, 2000))
    scores = variance_scores(gradients, np.kron(np.eye(40), np.ones(5)), np.eye(2000))
    assert (scores.mean(), scores.std()) == pytest.approx((0, 1), abs=0.07)


def test_the_design_effect_is_that_of_equally_correlated_series():
    rng = np.random.default_rng(0)
    scores = Scores.of(np.ones(1), rng.normal(size=(21, 5000)) + rng.normal(size=5000))
    assert scores.design_effect(np.ones((1, 21))) == pytest.approx(1 + 20 * 0.5, rel=0.05)
