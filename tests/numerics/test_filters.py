"""Linear filters, against scipy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sktime_varta._numerics.filters import convolve, impulse_response
from tests.support import quick


@quick
@given(
    st.sampled_from([((9, 1), (9, 12)), ((1, 3), (9, 1)), ((2, 1), (2, 3)), ((9,), (9,))]),
    st.sampled_from([1, 4, 5, 30]),
    st.sampled_from([1, 7, 40, 200]),
)
def test_every_way_to_convolve_is_scipys(shapes, width, n):
    rng = np.random.default_rng(0)
    polynomial, x = rng.normal(size=(*shapes[0], width)), rng.normal(size=(*shapes[1], n))
    expected = np.vectorize(lambda b, x: lfilter(b, 1, x), signature="(w),(n)->(n)")(polynomial, x)
    assert_allclose(convolve(polynomial, x), expected, atol=1e-10)


@pytest.mark.parametrize(("series", "steps"), [(2, 9), (20, 9), (20, 2)])
def test_a_polynomial_undoes_its_impulse_response(series, steps):
    polynomials = np.c_[np.ones(series), 0.3 * np.random.default_rng(0).normal(size=(series, 4))]
    found = convolve(polynomials, impulse_response(polynomials, steps))
    assert_allclose(found, np.tile(np.eye(1, steps), (series, 1)), atol=1e-12)
