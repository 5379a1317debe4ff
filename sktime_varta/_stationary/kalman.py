"""The square-root Kalman filter: one-step predictions, row by row where the past is uncertain.

It carries a factor S of the state's covariance S S', which rounding can then make neither
asymmetric nor indefinite (Anderson and Moore 1979, section 6.5).
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from sktime_varta._base.typing import Array
from sktime_varta._numerics.linalg import matrix_root, padded, pivoted_cholesky, residuals_of
from sktime_varta._numerics.propagation import TOLERANCE, Cavity, propagate
from sktime_varta._numerics.tridiagonal import Chain, invert
from sktime_varta._numerics.truncated import LOG_2PI
from sktime_varta._stationary.var import LatentVAR, State


class KalmanResult(NamedTuple):
    """Each row's predicted mean and variance and its log-likelihood, and the final state."""

    mean: Array
    var: Array
    loglik: Array
    state: State


def run_filter(var: LatentVAR, lower: Array, upper: Array, state: State) -> KalmanResult:
    """Filter rows whose cells lie in (lower, upper], starting from `state`.

    Exact for points and gaps. After a row with intervals the state is the Gaussian law with
    the same mean and covariance.
    """
    n, p = lower.shape
    k, depth = var.lags, max(var.lags, 1)
    is_point = lower == upper
    z = np.where(is_point, lower, 0.0)
    # A row needs the recursion if it or one of its lags is incomplete, or lies before the data.
    recursive = maximum_filter1d(
        ~is_point.all(axis=1), depth + 1, mode="constant", cval=1, origin=depth // 2
    )

    mean, loglik = np.zeros((n, p)), np.zeros(n)
    variance = np.tile(var.noise.diagonal(), (n, 1))
    if n > k:
        precision, log_det = invert(var.noise)
        residuals = residuals_of(z, var.coefs)
        mean[k:] = z[k:] - residuals
        loglik[k:] = -0.5 * (((residuals @ precision) * residuals).sum(1) + log_det + p * LOG_2PI)

    def known_before(row: int) -> tuple[Array, Array]:
        return z[row - depth : row][::-1].ravel(), np.empty((depth * p, 0))

    shocks = padded(np.linalg.cholesky(var.noise), depth * p)[:, :p]
    centre, root = state.mean, pivoted_cholesky(state.cov)
    for row in np.flatnonzero(recursive).tolist():
        if row and not recursive[row - 1]:
            centre, root = known_before(row)
        # Every row adds columns, which are folded together now and then.
        if root.shape[1] > 4 * len(root):
            root = np.transpose(np.linalg.qr(root.T, mode="r"))
        centre, root = var.shifted(centre), np.concatenate([var.shifted(root), shocks], axis=1)
        mean[row], variance[row] = centre[:p], np.vecdot(root[:p], root[:p])
        centre, root, loglik[row] = _observe(centre, root, lower[row], upper[row])
    if n and not recursive[-1]:
        centre, root = known_before(n)
    return KalmanResult(mean, variance, loglik, State(centre, root @ root.T))


def _observe(mean: Array, root: Array, lower: Array, upper: Array) -> tuple[Array, Array, float]:
    """Condition the state's mean and factor on the newest row, and return its log-likelihood."""
    seen = np.flatnonzero((lower > -np.inf) | (upper < np.inf))
    if not seen.size:
        return mean, root, 0.0
    lower, upper, own = lower[seen] - mean[seen], upper[seen] - mean[seen], root[seen]
    cross = root @ own.T
    precision, log_det = invert(cross[seen])
    gain, error, loglik = cross @ precision, np.where(lower == upper, lower, 0.0), 0.0
    # Joseph's form, (I - K H) S, to which intervals add what they leave unknown.
    root = root - gain @ own

    wide = np.flatnonzero(lower < upper)
    if wide.size:
        block = precision[wide[:, None], wide][None]
        chain = Chain(block, block[:0], -(precision[wide] @ error)[None, :, None])
        alone = 1 / block[0].diagonal()
        cavity = Cavity(chain.shift.ravel() * alone, alone)
        cells = np.arange(wide.size)
        posterior = propagate(chain, cells, lower[wide], upper[wide], cavity, TOLERANCE)
        error[wide], loglik = posterior.moments.mean.ravel(), posterior.log_volume
        left = gain[:, wide] @ matrix_root(posterior.moments.diagonal[0])
        root = np.concatenate([root, left], axis=1)

    loglik -= 0.5 * (error @ precision @ error + log_det + seen.size * LOG_2PI)
    return mean + gain @ error, root, loglik
