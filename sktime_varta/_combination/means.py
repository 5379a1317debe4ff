"""Mean-preserving spreads: a wider law must not have a higher mean; see "Means" in docs/model.md.

A convex link turns more latent variance into a higher mean, and so does a floor. That is right for
noise, but not for the uncertainty of estimates, nor for the wandering level of a slow mover.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families.special import log_phi
from sktime_varta._marginals.links import Links
from sktime_varta._numerics.truncated import truncate

# A series that is on its floor in more than this share of its rows is a slow mover.
SLOW = 0.02
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
# The chances that make up a mean lie within this many deviations of the likeliest value.
_REACH = 4.5
_NEWTON_STEPS = 3


def shown_share(on_floor: Array) -> Array:
    """Return the share of a shock's variance that the values show, and so pass on to later rows."""
    return 1 - on_floor * truncate(np.array(-np.inf), ndtri(on_floor)).var


def mean_preserving(links: Links, mean: Array, sd: Array, noise: Array) -> Array:
    """Move the latent means, so that the values' means are as with the deviation `noise`."""
    (least, most), half = links.support, links.whole / 2
    floor, ceiling = links.scores(least + half), links.scores(most - half)
    span = np.where(most < np.inf, most - least, 0)
    nodes, weights = (each.reshape(-1, *[1] * mean.ndim) for each in (_NODES, _WEIGHTS))

    def log_excess(mean: Array, sd: Array) -> tuple[Array, Array]:
        """Return the log of the mean distance from the floor, and its derivative by `mean`."""
        low, high = ((end - mean) / sd for end in (floor, ceiling))
        start = np.maximum(low, -_REACH)
        radius = (np.clip(high, start, np.maximum(start, 0) + _REACH) - start) / 2
        z = start + radius * (1 + nodes)
        value = links.transform.invert(links.loc + links.scale * (mean + sd * z))[0]
        # Rounding evens out, except that a count off the floor is at least 1 above it.
        parts = np.maximum(value - least, links.whole) * np.exp(log_phi(z)) * radius * weights
        excess = parts.sum(axis=0) + span * ndtr(-high)
        slope = (parts * z).sum(axis=0) + span * np.exp(log_phi(high))
        return np.log(excess), slope / (sd * excess)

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
