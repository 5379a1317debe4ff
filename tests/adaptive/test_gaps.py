"""What gaps leave unknown, against the filter run on each unseen error."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_varta._adaptive.gaps import Gaps
from tests.support import quick


def added_variance(polynomial, variance):
    """Follow the difference between the true and the filled series, one gap at a time."""
    lags, added = len(polynomial) - 1, np.zeros(len(variance))
    for gap in np.flatnonzero(variance):
        missed = np.zeros(lags + len(variance))
        for row in range(gap, len(variance)):
            carried = -polynomial[:0:-1] @ missed[row : row + lags]
            added[row] += carried**2 * variance[gap]
            missed[row + lags] = (variance[row] > 0) * (carried + (row == gap))
    return added


@quick
@given(st.integers(0, 999), st.sampled_from([1, 30, 230]))
def test_series_with_any_numbers_of_gaps_get_their_own_variance(seed, n):
    rng, rows = np.random.default_rng(seed), 1000 + np.arange(n)
    polynomials = np.c_[np.ones(4), -rng.dirichlet(np.ones(3), 4)]
    variance = rng.random((4, n)) * (rng.random((4, n)) < [[0], [0.03], [0.04], [12 / n]])
    found = Gaps.of(rows, variance).added_variance(polynomials, rows)
    assert_allclose(found, [*map(added_variance, polynomials, variance)], atol=1e-12)


def test_gaps_that_no_lag_reaches_are_forgotten():
    variance = np.zeros((3, 50))
    variance[0, [3, 44, 48]] = variance[1, 10] = variance[2, 47] = 1
    kept = Gaps.of(np.arange(50), variance).before(50, lags=5)
    assert [list(rows[each > 0]) for rows, each in zip(*kept, strict=True)] == [[44, 48], [], [47]]
