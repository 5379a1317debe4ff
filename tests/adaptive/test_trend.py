"""Smoothed trends, against Holt's recursion."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_varta._adaptive.lags import Limits
from sktime_varta._adaptive.trend import fit_trend, holt_polynomials
from sktime_varta._numerics.filters import convolve, impulse_response
from tests.support import quick


def holt(errors, alpha, beta, phi):
    level, slope, values = 0.0, 0.0, []
    for error in errors:
        values.append(level + phi * slope + error)
        level, slope = level + phi * slope + alpha * error, phi * slope + beta * error
    return np.array(values)


def fitted(x, weights=None, learn=False, trends=None):
    p, weights = len(x), np.ones(x.shape) if weights is None else weights
    limits = Limits(True, np.ones(p, bool), np.zeros(p, bool))
    return fit_trend(x, weights, limits, np.ones(p), trends, learn, np.zeros(p))


@quick
@given(st.floats(0.3, 1), st.floats(0, 0.8), st.floats(0, 0.97))
def test_the_polynomial_gives_back_the_errors_of_holts_recursion(alpha, share, phi):
    errors, gains = np.random.default_rng(0).normal(size=100), (alpha, share * alpha, phi)
    (polynomial,) = holt_polynomials(*np.array(gains)[:, None])
    assert_allclose(convolve(polynomial, holt(errors, *gains)), errors, atol=0.02)


@pytest.mark.parametrize("gains", [(0.2, 0, 0), (0.9, 0, 0), (0.5, 0.15, 0.9)])
def test_the_response_to_an_error_is_recovered(gains):
    x = np.array([holt(each, *gains) for each in np.random.default_rng(0).normal(size=(20, 300))])
    response = impulse_response(fitted(x)[0].factor.polynomial, 7).mean(axis=0)
    assert_allclose(response, holt(np.eye(1, 7)[0], *gains), rtol=0.12)


def test_a_late_start_changes_nothing():
    x = 0.4 * np.arange(25) + np.random.default_rng(0).normal(size=(1, 25))
    early, late = fitted(x)[0], fitted(*(np.pad(a, ((0, 0), (9, 0))) for a in (x, 1 + 0 * x)))[0]
    for ours, theirs in zip((*late.factor, *late[1:]), (*early.factor, *early[1:]), strict=True):
        assert_allclose(ours, theirs, atol=1e-9)


def test_a_single_value_takes_the_growth_of_the_others():
    x = 0.3 * np.arange(30) + np.random.default_rng(0).normal(size=(60, 30))
    factor = fitted(np.zeros((1, 1)), trends=fitted(x, learn=True)[1])[0].factor
    slope = factor.drift * impulse_response(factor.polynomial, 200)[:, -1]
    assert 0.15 < slope.item() < 0.33
