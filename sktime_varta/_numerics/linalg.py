"""Linear algebra on covariances and on windows of rows."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf, dtrtri

from sktime_varta._base.typing import Array

# This many numbers fit the second-level cache; fewer rows would not pay for the loop.
CACHED_CELLS, _FEWEST_ROWS = 40_000, 1000


class BlockDiagonal(NamedTuple):
    """A block diagonal matrix, as stacks of blocks of one size each."""

    stacks: list[Array]

    def times(self, vector: Array) -> Array:
        """Return the product with a vector."""
        result, stop = np.empty(len(vector)), 0
        for stack in self.stacks:
            start, stop = stop, stop + len(stack) * stack.shape[1]
            result[start:stop] = (stack @ vector[start:stop].reshape(len(stack), -1, 1)).ravel()
        return result

    def transposed_times(self, vector: Array) -> Array:
        """Return the transpose's product with a vector."""
        return BlockDiagonal([stack.mT for stack in self.stacks]).times(vector)


def symmetric(cov: Array) -> Array:
    """Return the symmetric part of a matrix or of a stack, to which rounding has added another."""
    return (cov + cov.mT) / 2


def padded(block: Array, size: int) -> Array:
    """Return a square matrix with `block` in its upper left corner."""
    result = np.zeros((size, size))
    result[: len(block), : len(block)] = block
    return result


def pieces(start: int, stop: int, width: int) -> list[slice]:
    """Cut a range of rows of this width into pieces that stay in the processor's cache."""
    step = max(_FEWEST_ROWS, CACHED_CELLS // max(width, 1))
    return [slice(first, min(first + step, stop)) for first in range(start, stop, step)]


def earlier(rows: slice, lag: int) -> slice:
    """Return the rows `lag` steps before."""
    return slice(rows.start - lag, rows.stop - lag)


def window_moments(z: Array, lags: int, used: Array | None = None) -> Array:
    """Sum the outer products of the windows (z_t, ..., z_{t-lags}) over the `used` t >= lags."""
    n, p = z.shape
    total = np.zeros(((lags + 1) * p,) * 2)
    for rows in pieces(lags, n, len(total)):
        windows = np.concatenate([z[earlier(rows, lag)].T for lag in range(lags + 1)])
        windows = windows if used is None else windows[:, used[rows]]
        total += windows @ windows.T
    return total


def weighted_sum(coefs: Array, terms: Array) -> Array:
    """Return each series' sum of the terms, which are by term and row, or by series first."""
    return coefs @ terms if terms.ndim == 2 else (coefs[:, None] @ terms)[:, 0]


def matrix_root(cov: Array) -> Array:
    """Return R with R R' = `cov`, which may be singular."""
    values, vectors = np.linalg.eigh(cov)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def pivoted_cholesky(cov: Array) -> Array:
    """Return S with S S' = `cov`, and as many columns as its numerical rank."""
    factor, order, rank, _ = dpstrf(cov, lower=True)
    return np.tril(factor)[np.argsort(order), :rank]


def residuals_of(z: Array, coefs: Array) -> Array:
    """Return z_t - sum_j A_j z_{t-j} for every row that has all its lags."""
    n, p = z.shape
    k = coefs.shape[1] // p
    residuals = z[k:]
    for lag in range(1, k + 1):
        # Products with a contiguous matrix take BLAS's quick path for small sizes.
        residuals = residuals - z[k - lag : n - lag] @ coefs[:, (lag - 1) * p : lag * p].T.copy()
    return residuals


def inverse_root(gram: Array) -> Array:
    """Return the inverse of the lower Cholesky factor."""
    return dtrtri(np.linalg.cholesky(gram), lower=True)[0] if gram.size else gram


def nonnegative_least_squares(gram: Array, cross: Array) -> Array:
    """Solve a stack of problems with a few unknowns each, by trying every set of them at 0.

    scipy's `nnls` takes one problem at a time, and can crash in its release 1.15.
    """
    size = cross.shape[-1]
    free = np.array(list(product((0.0, 1.0), repeat=size)))[:, None]
    systems = np.where(free[..., None] * free[..., None, :], gram, np.eye(size))
    found = np.linalg.solve(systems, (free * cross)[..., None])[..., 0]
    explained = np.where((found >= 0).all(axis=-1), np.vecdot(found, cross), -np.inf)
    return found[explained.argmax(axis=0), np.arange(len(cross))]
