"""Numerical inverses of a score function, for families without a quantile formula."""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families.links import REAL, Range, from_free

# The search spans magnitudes from 1e-130 to 1e130, whose squares are still finite.
_REACH = 300.0
# Beyond this, every float is a whole number.
LARGEST_COUNT = 1 / np.finfo(float).eps


def invert_continuous(to_score: Callable, z: Array, theta: tuple, support: Range) -> Array:
    """Solve ``to_score(x, *theta) = z`` elementwise."""

    def value(free: Array) -> Array:
        return np.sinh(free) if support == REAL else from_free(free, support)

    def miss(free: Array, target: Array, *theta: Array) -> Array:
        score = to_score(value(free), *theta)
        score = np.where(np.isnan(score), np.copysign(np.inf, free), score)
        # Infinite at the ends of the search, so that they always bracket the root.
        score = np.where(np.abs(free) == _REACH, np.copysign(np.inf, free), score)
        return np.arcsinh(np.clip(score - target, -1e100, 1e100))

    with np.errstate(all="ignore"):
        root = find_root(miss, (-_REACH, _REACH), args=(z, *theta), tolerances={"xatol": 1e-30})
        # A root beyond the search is as good as an overflow.
        return value(np.where(np.abs(root.x) < _REACH - 1, root.x, root.x * np.inf))


def invert_counts(to_score: Callable, z: Array, theta: tuple) -> Array:
    """Find the least count whose score reaches `z`, by doubling and then halving."""
    shape = np.broadcast(z, *theta).shape
    z, *params = (np.broadcast_to(a, shape).ravel() for a in (z, *theta))
    short, enough = np.full(z.size, -1.0), np.full(z.size, np.inf)
    while (open_ := np.flatnonzero((enough - short > 1) & (short < LARGEST_COUNT))).size:
        low, high = short[open_], enough[open_]
        trial = np.where(np.isinf(high), 2 * low + 2, np.floor((low + high) / 2))
        reached = to_score(trial, *(a[open_] for a in params)) >= z[open_]
        enough[open_[reached]] = trial[reached]
        short[open_[~reached]] = trial[~reached]
    return (short + 1).reshape(shape)
