"""Standing in a few nodes for a long series.

While a marginal's parameters do not move with time, its score and log density are smooth
functions of the value alone. Evaluated on a small grid and interpolated, they cost about the
same for any family and any length of series.
"""

from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families.links import REAL, Range, from_free, to_free

# Cubic interpolation.
STENCIL = 4
# Maps the powers of a position among four nodes to the nodes' Lagrange weights.
_LAGRANGE = np.linalg.inv(np.vander(np.arange(STENCIL), increasing=True))


class Nodes(NamedTuple):
    """Values to evaluate, and each datum's position among them; None if they are the data."""

    values: Array
    positions: Array | None = None

    @property
    def interpolate(self) -> bool:
        """Whether the data lie between the nodes, and not on them."""
        return self.positions is not None and self.positions.dtype.kind == "f"

    def stencils(self, data: slice) -> tuple[Array, Array]:
        """Return the nodes that some of the data are sums of, and their weights."""
        if self.positions is None:
            return np.arange(data.start, data.stop)[:, None], np.ones(1)
        if not self.interpolate:
            return self.positions[data, None], np.ones(1)
        first = np.clip(self.positions[data].astype(np.int32) - 1, 0, len(self.values) - STENCIL)
        t = self.positions[data] - first
        powers = np.array([np.ones_like(t), t, t * t, t * t * t])
        return (first + np.arange(STENCIL, dtype=np.int32)[:, None]).T, powers.T @ _LAGRANGE


def grid_for(x: Array, support: Range) -> Nodes:
    """Return nodes for cubic interpolation, evenly spaced on a scale where tails are short."""
    count = int(16 * len(x) ** 0.25)
    if len(x) <= 3 * count or x.min() == x.max():
        return Nodes(x)
    if support == REAL:
        centre = x.mean()
        width = np.abs(x - centre).mean()
        position = np.arcsinh((x - centre) / width)
    else:
        position = to_free(x, support)
    grid, spacing = np.linspace(position.min(), position.max(), count, retstep=True)
    values = centre + width * np.sinh(grid) if support == REAL else from_free(grid, support)

    return Nodes(np.clip(values, x.min(), x.max()), (position - grid[0]) / spacing)


def without_repeats(x: Array, rows: Array) -> tuple[Nodes, Array]:
    """Return a node for each distinct pair of a value and a design row, and the nodes' rows."""
    if not x.size:
        return Nodes(x), rows
    values, codes = np.unique(x, return_inverse=True)
    pairs, positions = np.unique(rows * len(values) + codes, return_inverse=True)
    rows, codes = np.divmod(pairs, len(values))
    return Nodes(values[codes], positions), rows


def error_of(at_nodes: Array) -> Array:
    """Estimate the interpolation error around each node but the outer two on either side."""
    return 3 / 128 * np.abs(np.convolve(at_nodes, [1, -4, 6, -4, 1], "valid"))
