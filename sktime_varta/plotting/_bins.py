"""Cut a law into bins and point masses, so that every kind of series is drawn the same way."""

from collections.abc import Callable

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals import laws
from sktime_varta._marginals.families import Family


def bin_edges(family: Family, low: float, high: float, most: int) -> Array:
    """Return edges from `low` to `high`. Counts fall between them, and point masses outside."""
    if family.discrete:
        width = np.ceil((high - low + 1) / most)
        return np.arange(low - 0.5, high + 0.5 + width, width)
    # A bin includes its upper edge.
    return np.linspace(low, min(high, np.nextafter(family.support[1], -np.inf)), most + 1)


def densities(cdf: Callable[[Array], Array], edges: Array) -> Array:
    """Return the mean density of each bin (rows) under each law (columns).

    Unlike the density itself, this is finite on a bound and exists for counts.
    """
    return np.diff(cdf(edges[:, None]), axis=0) / np.diff(edges)[:, None]


def point_masses(family: Family, cdf: Callable[[Array], Array]) -> dict[float, Array]:
    """Return each law's probability on the bounds of a continuous family that have any."""
    (lower, upper), (on_lower, on_upper) = family.support, laws.point_masses(family)
    masses = {}
    if on_lower and not family.discrete:
        masses[lower] = cdf(np.array([[lower]]))[0]
    if on_upper:
        masses[upper] = 1 - cdf(np.nextafter([[upper]], -np.inf))[0]
    return masses
