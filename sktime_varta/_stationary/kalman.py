"""The Kalman filter: one-step predictions, row by row where the past is not known exactly."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from sktime_varta._base.typing import Array
from sktime_varta._numerics.linalg import residuals_of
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

    def known_before(row: int) -> State:
        return State(z[row - depth : row][::-1].ravel(), np.zeros_like(var.state_cov))

    for row in np.flatnonzero(recursive).tolist():
        if row and not recursive[row - 1]:
            state = known_before(row)
        state = var.advance(state)
        mean[row], variance[row] = state.mean[:p], state.cov.diagonal()[:p]
        state, loglik[row] = _observe(state, lower[row], upper[row])
    if n and not recursive[-1]:
        state = known_before(n)
    return KalmanResult(mean, variance, loglik, state)


def _observe(state: State, lower: Array, upper: Array) -> tuple[State, float]:
    """Condition on the newest row."""
    seen = np.flatnonzero((lower > -np.inf) | (upper < np.inf))
    if not seen.size:
        return state, 0.0
    lower, upper = lower[seen] - state.mean[seen], upper[seen] - state.mean[seen]
    cross = state.cov[:, seen]
    precision, log_det = invert(cross[seen])
    error = np.where(lower == upper, lower, 0.0)
    left, loglik = np.zeros_like(precision), 0.0

    wide = np.flatnonzero(lower < upper)
    if wide.size:
        block = precision[wide[:, None], wide][None]
        chain = Chain(block, block[:0], -(precision[wide] @ error)[None, :, None])
        alone = 1 / block[0].diagonal()
        cavity = Cavity(chain.shift.ravel() * alone, alone)
        cells = np.arange(wide.size)
        posterior = propagate(chain, cells, lower[wide], upper[wide], cavity, TOLERANCE)
        error[wide] = posterior.moments.mean.ravel()
        left[wide[:, None], wide] = posterior.moments.diagonal[0]
        loglik = posterior.log_volume

    gain = cross @ precision
    # Joseph's form stays positive definite under rounding.
    cov = state.cov - gain @ cross.T
    cov += (gain @ left - cov[:, seen]) @ gain.T
    loglik -= 0.5 * (error @ precision @ error + log_det + seen.size * LOG_2PI)
    return State(state.mean + gain @ error, (cov + cov.T) / 2), loglik
