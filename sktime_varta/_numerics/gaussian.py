"""A small normal law, some of whose cells are known to lie in intervals."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._numerics.propagation import TOLERANCE, Cavity, propagate
from sktime_varta._numerics.tridiagonal import Chain
from sktime_varta.exceptions import ConvergenceWarning


def within_intervals(
    precision: Array, shift: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """Return the mean and the covariance of exp(shift'x - x'Qx / 2) between the bounds.

    They are exact with at most one bounded cell, and from expectation propagation otherwise.
    """
    cov = np.linalg.inv(precision)
    mean, cells = cov @ shift, np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    if not cells.size:
        return mean, cov
    chain = Chain(precision[None], precision[None][:0], shift[None, :, None])
    cavity = Cavity(mean[cells], cov.diagonal()[cells])
    posterior = propagate(chain, cells, lower[cells], upper[cells], cavity, TOLERANCE)
    if not posterior.converged:
        warn("Expectation propagation did not settle; the result is rough.", ConvergenceWarning)
    return posterior.moments.mean.ravel(), posterior.moments.diagonal[0]
