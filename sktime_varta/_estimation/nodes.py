"""Standing in a few nodes for a long series.

While a marginal's parameters do not move with time, its score and log density are smooth
functions of the value alone. Evaluated on a small grid and interpolated, they cost about the
same for any family and any length of series.
"""

from typing import NamedTuple

import numpy as np

from sktime_varta._typing import Array
from sktime_varta.marginals._links import REAL, Range, from_free, to_free

STENCIL = 4


class Nodes(NamedTuple):
    """Values to evaluate; each datum is `weights` times the nodes from its `first` on."""

    values: Array
    first: Array
    weights: Array


def every_value(x: Array) -> Nodes:
    """Return the data as their own nodes."""
    return Nodes(x, np.arange(len(x)), np.ones((1, len(x))))


def grid_for(x: Array, support: Range) -> Nodes:
    """Return nodes for cubic interpolation, evenly spaced on a scale where tails are short."""
    count = int(16 * len(x) ** 0.25)
    if len(x) <= 3 * count or x.min() == x.max():
        return every_value(x)
    if support == REAL:
        centre = x.mean()
        width = np.abs(x - centre).mean()
        position = np.arcsinh((x - centre) / width)
    else:
        position = to_free(x, support)
    grid, spacing = np.linspace(position.min(), position.max(), count, retstep=True)
    values = centre + width * np.sinh(grid) if support == REAL else from_free(grid, support)

    position = (position - grid[0]) / spacing
    first = np.clip(position.astype(np.int32) - 1, 0, count - STENCIL)
    a = position - first
    b, c, d = a - 1, a - 2, a - 3
    early, late = a * b, c * d
    lagrange = np.array([late * b / -6, late * a / 2, early * d / -2, early * c / 6])
    return Nodes(np.clip(values, x.min(), x.max()), first, lagrange)


def error_of(at_nodes: Array) -> Array:
    """Estimate the interpolation error around each node but the outer two on either side."""
    return 3 / 128 * np.abs(np.convolve(at_nodes, [1, -4, 6, -4, 1], "valid"))
