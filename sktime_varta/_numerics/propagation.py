"""Expectation propagation: a Gaussian chain, some of whose cells lie in known intervals."""

from typing import NamedTuple

import numpy as np

from sktime_varta._numerics.tridiagonal import Chain, Moments, moments
from sktime_varta._numerics.truncated import LOG_2PI, truncate
from sktime_varta._typing import Array

# In standard deviations; far below the error of the approximation itself.
TOLERANCE = 1e-7
# Sweeps end when the error stops falling; below this it is only rounding that stopped it.
_SETTLED = 1e-4
_MAX_SWEEPS, _PATIENCE = 300, 12


class Cavity(NamedTuple):
    """The law of each bounded cell given everything but its own interval."""

    mean: Array
    var: Array


class Posterior(NamedTuple):
    """The Gaussian approximation of the chain given the intervals.

    The log probability of the intervals is the chain's log density at the posterior mean plus
    `log_volume`. `d_lower` and `d_upper` are its derivatives in the bounds.
    """

    moments: Moments
    log_volume: float
    d_lower: Array
    d_upper: Array
    cavity: Cavity
    converged: bool


def propagate(
    chain: Chain, cells: Array, lower: Array, upper: Array, cavity: Cavity, tolerance: float
) -> Posterior:
    """Replace each interval by the Gaussian factor that matches its first two moments.

    `cells` are flat positions in the chain, and `cavity` is a first guess. All factors are
    updated together, with more damping whenever a sweep fails to improve. The result is exact
    without intervals and with one.
    """
    block, within = np.divmod(cells, chain.diagonal.shape[1])
    precision, shift = np.zeros((2, len(cells)))
    step, errors = 1.0, [np.inf]
    sd = np.sqrt(cavity.var)
    tilted = truncate((lower - cavity.mean) / sd, (upper - cavity.mean) / sd)
    for _ in range(_MAX_SWEEPS):
        matched = (1 / tilted.var - 1) / cavity.var
        precision += step * (matched - precision)
        shift += step * (matched * cavity.mean + tilted.mean / (sd * tilted.var) - shift)
        diagonal, total_shift = chain.diagonal.copy(), chain.shift.copy()
        diagonal[block, within, within] += precision
        total_shift[block, within, 0] += shift
        law = moments(Chain(diagonal, chain.below, total_shift))

        mean, var = law.mean[block, within, 0], law.diagonal[block, within, within]
        cavity_var = var / (1 - var * precision)
        cavity = Cavity(mean + cavity_var * (precision * mean - shift), cavity_var)
        sd = np.sqrt(cavity_var)
        tilted = truncate((lower - cavity.mean) / sd, (upper - cavity.mean) / sd)
        standardised = (mean - cavity.mean) / sd
        mismatch = np.abs(tilted.mean - standardised) + np.abs(tilted.var - var / cavity_var)
        error = mismatch.max(initial=0)
        errors.append(error)
        if not error > tolerance or len(errors) - np.argmin(errors) > _PATIENCE:
            break
        step = max(0.7 * step, 0.2) if error > 0.8 * errors[-2] else min(1.05 * step, 1.0)

    per_cell = tilted.log_mass + 0.5 * (standardised**2 + np.log(cavity.var / var))
    log_volume = per_cell.sum() + 0.5 * (chain.shift.size * LOG_2PI - law.log_det)
    settled = error <= max(tolerance, _SETTLED)
    return Posterior(law, log_volume, -tilted.at_lower / sd, tilted.at_upper / sd, cavity, settled)
