"""The spline that gives errors their shape."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_varta._marginals.tails import KNOTS, Tails
from tests.support import quick

SCORES = np.linspace(-7, 7, 281)[:, None]


@quick
@given(st.integers(0, 10**6), st.floats(0, 2))
def test_a_shape_rises_through_its_knots_and_is_inverted(seed, roughness):
    rises = np.random.default_rng(seed).lognormal(0, roughness, (3, len(KNOTS)))
    tails = Tails(rises.cumsum(axis=1) - 4)
    errors = tails.error(SCORES)
    assert (np.diff(errors, axis=0) > 0).all()
    assert_allclose(tails.error(KNOTS[:, None]).T, tails.quantiles, atol=1e-10)
    assert_allclose(tails.score(errors), SCORES + np.zeros(3), atol=1e-8)
    differences = (tails.error(SCORES + 1e-7) - tails.error(SCORES - 1e-7)) / 2e-7
    assert_allclose(tails.slope(SCORES), differences, rtol=2e-3)


def test_normal_quantiles_change_nothing():
    assert_allclose(Tails(KNOTS[None]).error(SCORES), SCORES, atol=1e-14)


def test_skewness_fades_and_tails_that_are_heavy_on_both_sides_stay():
    shapes = Tails(np.array([np.expm1(0.3 * KNOTS) / 0.3, np.sinh(KNOTS)]))
    faded = shapes.faded(np.array([[1.0, 1], [0, 0]])).quantiles
    assert_allclose(faded[0], shapes.quantiles, atol=1e-12)
    assert_allclose(faded[1], [KNOTS, np.sinh(KNOTS)], atol=1e-12)
