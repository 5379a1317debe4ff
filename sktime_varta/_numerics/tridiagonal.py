"""A Gaussian law whose precision matrix is block tridiagonal."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from sktime_varta._base.typing import Array
from sktime_varta._numerics.linalg import symmetric

# From this size of a block on, the arithmetic outweighs the cost of a loop over the blocks.
_LARGE_BLOCK = 20


class Chain(NamedTuple):
    """The density proportional to exp(shift'x - x'Qx / 2).

    `diagonal` holds the blocks Q[i, i], `below` the blocks Q[i + 1, i], and `shift` one
    column vector a block.
    """

    diagonal: Array
    below: Array
    shift: Array


class Moments(NamedTuple):
    """The mean, the blocks of the covariance on Q's pattern, and log det Q."""

    mean: Array
    diagonal: Array
    below: Array
    log_det: float


def invert(precision: Array) -> tuple[Array, float]:
    """Return the inverses of positive definite matrices and the sum of their log determinants."""
    roots = np.linalg.cholesky(precision).diagonal(axis1=-2, axis2=-1)
    return np.linalg.inv(precision), 2 * np.log(roots).sum()


def moments(chain: Chain) -> Moments:
    """Return the moments; raises LinAlgError if Q is not positive definite."""
    return (_by_cholesky if chain.diagonal.shape[1] >= _LARGE_BLOCK else _by_reduction)(chain)


def _by_cholesky(chain: Chain) -> Moments:
    """Factorise block by block, and go back by Takahashi's recursion: a third of the arithmetic."""
    mean, cov, cov_below = map(np.empty_like, (chain.shift, chain.diagonal, chain.below))
    count, log_det = len(cov), 0.0
    # LAPACK reads a block in place if it is transposed, so this works on the upper factor.
    precision, shift, inverses, links = chain.diagonal[0].T, chain.shift[0], [], []
    for i in range(count):
        root, failed = lapack.dpotrf(precision)
        if failed:
            raise np.linalg.LinAlgError("The precision is not positive definite.")
        log_det += 2 * np.log(root.diagonal()).sum()
        inverses.append(inverse := lapack.dtrtri(root, overwrite_c=True)[0])
        mean[i] = inverse.T @ shift
        if i + 1 < count:
            links.append(link := blas.dtrmm(1.0, inverse, chain.below[i].T, trans_a=True))
            precision = blas.dsyrk(-1.0, link, 1.0, chain.diagonal[i + 1].T, trans=True)
            shift = chain.shift[i + 1] - link.T @ mean[i]

    for i in reversed(range(count)):
        inverse = inverses.pop()
        mean[i] = inverse @ mean[i]
        cov[i] = blas.dtrmm(1.0, inverse, inverse.T)
        if i + 1 < count:
            gain = blas.dtrmm(-1.0, inverse, links.pop(), overwrite_b=True)
            mean[i] += gain @ mean[i + 1]
            np.matmul(cov[i + 1], gain.T, out=cov_below[i])
            cov[i] = symmetric(cov[i] + gain @ cov_below[i])
    return Moments(mean, cov, cov_below, log_det)


def _by_reduction(chain: Chain) -> Moments:
    """Solve by cyclic reduction: every level integrates out the odd blocks, all at once."""
    diagonal, below, shift = chain
    count, size, _ = diagonal.shape
    if count == 1:
        cov, log_det = invert(diagonal)
        return Moments(cov @ shift, cov, below, log_det)
    if count == 2:
        cov, log_det = invert(np.block([[diagonal[0], below[0].T], [below[0], diagonal[1]]]))
        blocks = np.array([cov[:size, :size], cov[size:, size:]])
        mean = (cov @ shift.ravel()).reshape(shift.shape)
        return Moments(mean, blocks, cov[None, size:, :size], log_det)
    if count % 2 == 0:
        # An independent block at the end gives the last odd block its second neighbour.
        extra = np.eye(size), np.zeros((size, size)), np.zeros((size, 1))
        diagonal, below, shift = (
            np.concatenate([a, b[None]]) for a, b in zip(chain, extra, strict=True)
        )

    cov, log_det = invert(diagonal[1::2])
    to_left, from_right = below[0::2], below[1::2]
    left, right, offset = cov @ to_left, cov @ from_right.mT, cov @ shift[1::2]
    even_diagonal, even_shift = diagonal[0::2].copy(), shift[0::2].copy()
    even_diagonal[:-1] -= to_left.mT @ left
    even_diagonal[1:] -= from_right @ right
    even_shift[:-1] -= to_left.mT @ offset
    even_shift[1:] -= from_right @ offset
    even = _by_reduction(Chain(even_diagonal, -from_right @ left, even_shift))

    with_left = -left @ even.diagonal[:-1] - right @ even.below
    with_right = -left @ even.below.mT - right @ even.diagonal[1:]
    mean, cov_diagonal, cov_below = map(np.empty_like, (shift, diagonal, below))
    mean[0::2], mean[1::2] = even.mean, offset - left @ even.mean[:-1] - right @ even.mean[1:]
    cov_diagonal[0::2] = even.diagonal
    cov_diagonal[1::2] = symmetric(cov - with_left @ left.mT - with_right @ right.mT)
    cov_below[0::2], cov_below[1::2] = with_left, with_right.mT
    return Moments(
        mean[:count], cov_diagonal[:count], cov_below[: count - 1], log_det + even.log_det
    )
