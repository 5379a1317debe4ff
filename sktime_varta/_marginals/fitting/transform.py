"""The map from the marginals' free parameters to the latent data, and its pullback."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sktime_varta._base.typing import Array, Terms
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.families.special import log_phi
from sktime_varta._marginals.fitting.batch import Batch, Regressors, structure
from sktime_varta._marginals.fitting.nodes import (
    STENCIL,
    Nodes,
    error_of,
    grid_for,
    without_repeats,
)
from sktime_varta._marginals.fitting.penalty import Excess
from sktime_varta._marginals.reading import censor, latent_bounds, read
from sktime_varta._numerics.linalg import pieces


class Scores(NamedTuple):
    """Latent data: points, with 0 in every other cell, and the bounded cells' bounds by row."""

    points: Array
    lower: Array
    upper: Array


class Transformed(NamedTuple):
    """The latent data and the log Jacobian, with what is needed to differentiate them."""

    scores: Scores
    log_jacobian: float
    at_nodes: Array
    log_slopes: Array
    free: Array
    pullbacks: list[Callable[[Array, Array], Array]]
    excesses: list[Excess]


class Transform:
    """Data and marginals, of which those not `fixed` have free parameters.

    The latent data are one long vector: all cells by row, then the lower and the upper bounds
    of the bounded cells. It is a constant plus a sparse matrix times the scores at the nodes.
    The Jacobian leaves out the held marginals, and takes in the batches' penalties.
    """

    def __init__(
        self,
        laws: Sequence[Family],
        x: Array,
        censored: Array | None,
        terms: Terms,
        fixed: Sequence[bool],
        interpolate: bool = True,
    ) -> None:
        self.laws = list(laws)
        n, p = x.shape
        sides = [None] * p if censored is None else list(censored.T)
        readings = [censor(*read(law, x[:, i]), sides[i]) for i, law in enumerate(laws)]
        self.hidden = np.column_stack([low < high for low, high in readings])
        seen = [(low > -np.inf) | (high < np.inf) for low, high in readings]
        self.bounded = self.hidden & np.column_stack(seen)
        self.bounded_cells = np.flatnonzero(self.bounded)
        self.constant = np.zeros(n * p + 2 * len(self.bounded_cells))
        self.constant[n * p :] = np.repeat([-np.inf, np.inf], len(self.bounded_cells))

        groups = defaultdict(list)
        for series, law in enumerate(laws):
            if fixed[series]:
                bounds = latent_bounds(law.at(terms), x[:, series])
                self._fix(series, *censor(*bounds, sides[series]))
            else:
                groups[structure(law)].append(series)
        self.members = list(groups.values())
        self.batches, stencils = [], []
        for members in self.members:
            points, edges, regressors = [], [], Regressors.of(laws[members[0]], terms, n)
            for series in members:
                law, rows = laws[series], np.flatnonzero(~self.hidden[:, series])
                values = readings[series][0][rows]
                smooth = interpolate and not law.effects
                nodes = grid_for(values, law.support) if smooth else Nodes(values)
                points.append((nodes.values, regressors.of_row[rows] if law.effects else rows))
                stencils.append((rows * p + series, nodes))
            for series in members:
                slots, rows = self._bound_slots(series)
                values = np.concatenate([bound[rows] for bound in readings[series]])
                finite = np.isfinite(values)
                self.constant[slots[finite]] = 0
                rows = regressors.of_row[np.tile(rows, 2)[finite]]
                nodes, rows = without_repeats(values[finite], rows)
                edges.append((nodes.values, rows))
                stencils.append((slots[finite], nodes))
            self.batches.append(Batch([laws[i] for i in members], regressors, points, edges))

        del readings
        self.spread = _sparse(stencils, len(self.constant))
        self.gather = self.spread.T
        by_stencil = _slices([len(nodes.values) for _, nodes in stencils])
        self.grids = [
            s for s, (_, nodes) in zip(by_stencil, stencils, strict=True) if nodes.interpolate
        ]
        self.count_from(0)
        self.node_slices = _slices([len(batch.x) for batch in self.batches])
        self.free_slices = _slices([batch.size for batch in self.batches])
        self.start, self.ridge, self.least_information = (
            np.concatenate([np.empty(0), *map(each, self.batches)])
            for each in (Batch.start, Batch.ridge, Batch.least_information)
        )

    def count_from(self, row: int) -> None:
        """Leave the rows before this one out of the Jacobian."""
        counted = np.zeros(len(self.constant))
        self.unflatten(counted).points[row:] = 1
        self.multiplicity = self.gather @ counted
        self._latest: Transformed | None = None

    def __call__(self, free: Array, independent: bool = False) -> Transformed:
        """Evaluate at the free parameters.

        Under independence the points' scores cancel from the likelihood, and may be left at 0.
        """
        if self._latest and np.array_equal(free, self._latest.free):
            return self._latest
        at_nodes, log_slopes = np.zeros((2, len(self.multiplicity)))
        pullbacks, excesses = [], []
        for batch, nodes, own in zip(self.batches, self.node_slices, self.free_slices, strict=True):
            at_nodes[nodes], log_density, pullback = batch.evaluate(free[own], independent)
            points = slice(nodes.start, nodes.start + batch.n_points)
            log_slopes[points] = log_density - log_phi(at_nodes[points])
            pullbacks.append(pullback)
            excesses.append(batch.excess(free[own]))
        latent = self.spread @ at_nodes
        latent += self.constant
        jacobian = self.multiplicity @ log_slopes - 0.5 * self.ridge @ free**2
        jacobian -= 0.5 * sum(each.values @ each.values for each in excesses)
        result = Transformed(
            self.unflatten(latent), jacobian, at_nodes, log_slopes, free, pullbacks, excesses
        )
        # One step of a fit usually begins where the last one ended.
        self._latest = None if independent else result
        return result

    def checked(self, free: Array) -> Transformed:
        """Evaluate, and raise LinAlgError where the likelihood cannot be finite."""
        result = self(free)
        if not np.isfinite(result.at_nodes.sum() + result.log_jacobian):
            raise np.linalg.LinAlgError("A value is impossible under its marginal.")
        return result

    def gradient(self, result: Transformed, d_scores: Scores) -> Array:
        """Return the gradient of the log Jacobian plus a function with the slope `d_scores`."""
        flat = np.concatenate(d_scores, axis=None) if d_scores.lower.size else d_scores.points
        on_scores = self.gather @ flat.ravel() + self.multiplicity * result.at_nodes
        gradient = -self.ridge * result.free
        for i, (batch, nodes) in enumerate(zip(self.batches, self.node_slices, strict=True)):
            on_densities = self.multiplicity[nodes][: batch.n_points]
            by_node = result.pullbacks[i](on_scores[nodes], on_densities)
            gradient[self.free_slices[i]] += batch.gradient(by_node, result.excesses[i])
        return gradient

    def interpolation_error(self, result: Transformed) -> float:
        """Estimate how much interpolation has changed the log-likelihood."""
        total = 0.0
        for grid in self.grids:
            z, log_slope = result.at_nodes[grid], result.log_slopes[grid]
            errors = error_of(log_slope) + error_of(z) * (1 + np.abs(z[2:-2]))
            total += np.abs(self.multiplicity[grid][2:-2]) @ errors
        return total

    def laws_at(self, free: Array) -> list[Family]:
        """Return every series' law at the free parameters."""
        laws = list(self.laws)
        for batch, members, own in zip(self.batches, self.members, self.free_slices, strict=True):
            for series, law in zip(members, batch.laws_at(free[own]), strict=True):
                laws[series] = law
        return laws

    def unflatten(self, latent: Array) -> Scores:
        """Cut the long vector into its three parts."""
        cells, middle = self.hidden.size, self.hidden.size + len(self.bounded_cells)
        return Scores(
            latent[:cells].reshape(self.hidden.shape), latent[cells:middle], latent[middle:]
        )

    def _bound_slots(self, series: int) -> tuple[Array, Array]:
        """Return where a series' lower and then upper bounds are kept, and their rows."""
        rows, columns = np.divmod(self.bounded_cells, self.hidden.shape[1])
        lower = self.hidden.size + np.flatnonzero(columns == series)
        return np.concatenate([lower, lower + len(rows)]), rows[columns == series]

    def _fix(self, series: int, lower: Array, upper: Array) -> None:
        self.unflatten(self.constant).points[:, series] = np.where(self.hidden[:, series], 0, lower)
        slots, rows = self._bound_slots(series)
        self.constant[slots] = np.concatenate([lower[rows], upper[rows]])


def _slices(sizes: list[int]) -> list[slice]:
    ends = np.cumsum(sizes, dtype=int).tolist()
    return [slice(end - size, end) for size, end in zip(sizes, ends, strict=True)]


def _sparse(stencils: list, length: int) -> csr_array:
    """Stack the (slots, nodes) of all series into a matrix from all nodes to all slots."""
    width = STENCIL if any(nodes.interpolate for _, nodes in stencils) else 1
    columns, weights = np.zeros((length, width), np.int32), np.zeros((length, width))
    offset = 0
    for slots, nodes in stencils:
        for data in pieces(0, len(slots), width):
            members, shares = nodes.stencils(data)
            entries = slots[data], slice(members.shape[1])
            columns[entries], weights[entries] = members + offset, shares
        offset += len(nodes.values)
    # Without any node, no row may have an entry.
    pointers = np.arange(length + 1, dtype=np.int32) * (width if offset else 0)
    used = slice(pointers[-1])
    return csr_array((weights.ravel()[used], columns.ravel()[used], pointers), (length, offset))
