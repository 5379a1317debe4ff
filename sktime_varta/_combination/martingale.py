"""Keeping the mean of a slow mover where it is, while its level grows uncertain.

A level that wanders in the scores can lift a series off its floor, but not push it below. Its
mean would so rise with the horizon, though nothing says that demand will grow.
"""

import numpy as np
from scipy.special import ndtr

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families.special import log_phi
from sktime_varta._marginals.links import Links

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
# The chances that make up a mean lie within so many deviations of the likeliest score.
_REACH = 4.5
_NEWTON_STEPS = 3


def steadied(links: Links, mean: Array, sd: Array, noise: Array) -> Array:
    """Move the scores' means, so that the values' are as with the deviation `noise`, not `sd`."""
    floor, ceiling = (links.scores(end) for end in (links.lower, links.upper))

    def log_excess(mean: Array, sd: Array) -> tuple[Array, Array]:
        """Return the log of the mean distance from the floor, and its derivative by `mean`."""
        low, high = ((end - mean) / sd for end in (floor, ceiling))
        start = np.maximum(low, -_REACH)
        half = (np.clip(high, start, np.maximum(start, 0) + _REACH) - start) / 2
        z = start + half * (1 + _NODES.reshape(-1, *[1] * mean.ndim))
        value, slope = links.transform.invert(links.loc + links.scale * (mean + sd * z))
        weights = np.exp(log_phi(z)) * half * _WEIGHTS.reshape(-1, *[1] * mean.ndim)
        full = ndtr(-high) * np.where(links.upper < np.inf, links.upper - links.lower, 0)
        excess = (weights * (value - links.lower)).sum(axis=0) + full
        return np.log(excess), links.scale * (weights * slope).sum(axis=0) / excess

    noise = np.minimum(noise, sd)
    # The search starts from the same chance of the floor, where that is the likeliest value.
    moved = mean - np.maximum(floor - mean, 0) * (sd / noise - 1)
    # It stays there if the distance from the floor is too small to work out.
    with np.errstate(divide="ignore", invalid="ignore"):
        target = log_excess(mean, noise)[0]
        for _ in range(_NEWTON_STEPS):
            found, slope = log_excess(moved, sd)
            step = (target - found) / slope
            moved = moved + np.where(np.isfinite(step), np.clip(step, -sd, sd), 0)
    return moved
