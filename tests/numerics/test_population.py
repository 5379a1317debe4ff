"""Regressions that borrow from one another."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_varta._numerics.population import pooled_ridge
from sktime_varta._numerics.ridge import moments_of, ridge

PRIORS, DISTANCES = np.ones((1, 4)), np.array([0.03, 0.1, 0.3, 1])


def regressions(coefs, rows):
    rng = np.random.default_rng(0)
    table = rng.normal(size=(*coefs.shape, rows))
    target = (coefs[:, None] @ table)[:, 0] + rng.normal(size=(len(coefs), rows))
    return moments_of(table.__getitem__, 4, target, np.ones(target.shape))


def errors_pooled_and_alone(coefs, rows):
    moments = regressions(coefs, rows)
    found = (
        pooled_ridge(moments, PRIORS, DISTANCES, None, learn=True)[0].coefs,
        ridge(moments, PRIORS[0]),
    )
    return [np.sqrt(np.mean((each - coefs) ** 2)) for each in found]


@pytest.mark.parametrize("groups", [1, 2])
def test_like_regressions_gain_much(groups):
    centres = np.array([[0.6, -0.3, 0.2, 0], [-0.5, 0.4, 0, 0.3]])[:groups]
    pooled, alone = errors_pooled_and_alone(np.repeat(centres, 100, axis=0), rows=15)
    assert pooled < 0.6 * alone


@pytest.mark.parametrize("count", [2, 200])
def test_unlike_regressions_lose_nothing(count):
    coefs = np.random.default_rng(1).normal(size=(count, 4))
    pooled, alone = errors_pooled_and_alone(coefs, rows=40)
    assert pooled < 1.03 * alone


def test_a_regression_without_rows_gets_the_centre_and_changes_nothing():
    moments = regressions(np.tile([0.6, -0.3, 0.2, 0], (40, 1)), rows=50)
    padded = type(moments)(*(np.concatenate([each, 0 * each[:1]]) for each in moments))
    without, found = (
        pooled_ridge(each, PRIORS, DISTANCES, None, True)[0].coefs for each in (moments, padded)
    )
    assert_allclose(found[:-1], without)
    assert_allclose(found[-1], [0.6, -0.3, 0.2, 0], atol=0.06)
