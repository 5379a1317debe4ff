"""Expectation propagation: a Gaussian chain, some of whose cells lie in known intervals."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._numerics.tridiagonal import Chain, Moments, moments
from sktime_varta._numerics.truncated import LOG_2PI, Truncated, truncate
from sktime_varta.exceptions import ConvergenceWarning

# In standard deviations; far below the error of the approximation itself.
TOLERANCE = 1e-7
# Sweeps end when the error stops falling; below this it is only rounding that stopped it.
_SETTLED = 1e-4
_MAX_SWEEPS, _PATIENCE = 300, 12
# Sweeps that the acceleration draws on; more bring nothing.
_MEMORY = 5
# A sweep that raises the error this much discredits them, and the updates are damped.
_SETBACK, _DAMPING, _LEAST_STEP = 1.5, 0.7, 0.2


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
    updated together, which overshoots among close neighbours; Anderson's acceleration makes up
    for that. The result is exact without intervals and with one.
    """
    block, within = np.divmod(cells, chain.diagonal.shape[1])
    step, errors, history = 1.0, [np.inf], deque[tuple[Array, Array]](maxlen=_MEMORY)
    sd = np.sqrt(cavity.var)
    sites = _matching(cavity, sd, truncate((lower - cavity.mean) / sd, (upper - cavity.mean) / sd))
    for _ in range(_MAX_SWEEPS):
        precision, shift = sites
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
        if error > _SETBACK * errors[-2]:
            step = max(_DAMPING * step, _LEAST_STEP)
            history.clear()
        d_precision, d_shift = update = _matching(cavity, sd, tilted) - sites
        # What the update would do to each cell's variance and mean, in the cell's own units.
        effect = np.concatenate([d_precision * var, (d_shift - d_precision * mean) * np.sqrt(var)])
        history.append((sites + step * update, effect))
        sites = _accelerated(history)

    per_cell = tilted.log_mass + 0.5 * (standardised**2 + np.log(cavity.var / var))
    log_volume = per_cell.sum() + 0.5 * (chain.shift.size * LOG_2PI - law.log_det)
    settled = error <= max(tolerance, _SETTLED)
    return Posterior(law, log_volume, -tilted.at_lower / sd, tilted.at_upper / sd, cavity, settled)


def _matching(cavity: Cavity, sd: Array, tilted: Truncated) -> Array:
    """Return the precisions and the shifts of the factors that give the tilted moments."""
    precision = (1 / tilted.var - 1) / cavity.var
    return np.array([precision, precision * cavity.mean + tilted.mean / (sd * tilted.var)])


def _accelerated(history: Sequence[tuple[Array, Array]]) -> Array:
    """Mix the latest proposals so that their residuals cancel as nearly as they can."""
    *earlier, (latest, residual) = history
    if not earlier:
        return latest
    changes = np.array([other - residual for _, other in earlier])
    gram = changes @ changes.T
    gram.flat[:: len(gram) + 1] += 1e-8 * gram.diagonal() + 1e-300
    weights = np.linalg.solve(gram, -changes @ residual)
    mixed = latest + sum(
        w * (other - latest) for w, (other, _) in zip(weights, earlier, strict=True)
    )
    # An interval never widens a law.
    return np.where(mixed[0] >= 0, mixed, latest)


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
