"""A cheap estimate of the curvature in the marginals' parameters, to whiten them by."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.fitting.transform import Transform, Transformed
from sktime_varta._numerics.linalg import residuals_of
from sktime_varta._numerics.truncated import truncate

# A long series is represented by evenly spread stretches of its rows.
_MOST_ROWS, _STRETCH = 30_000, 2_000


class Curvature(NamedTuple):
    """Information in the free parameters, in stretching each series' scores, and across both."""

    own: Array
    stretch: Array
    cross: Array


def curvature(
    transform: Transform, result: Transformed, var: tuple[Array, Array], z: Array
) -> Curvature:
    """Sum the outer products of the rows' gradients; `z` are the scores, gaps filled.

    `var` holds a VAR's coefficients and noise covariance. Hidden cells are treated roughly, since
    only the optimiser's speed depends on it.
    """
    n, p = z.shape
    rows = _RowGradients(transform, result, var, z)
    blocks = [block for batch in range(len(transform.batches)) for block in rows.of_batch(batch)]
    owner = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    blocks += [rows.of(series, np.array([0]), np.ones(1)) for series in range(p)]
    stacked = np.concatenate(blocks)
    total, size = rows.weight * (stacked @ stacked.T), len(owner)

    # With few rows for so many parameters, the products across series are mostly noise.
    own = total[:size, :size] * np.where(owner == owner[:, None], 1, n / (n + size))
    for batch, free in enumerate(transform.free_slices):
        count = len(transform.members[batch])
        within = own[free, free].reshape(count, -1, count, (free.stop - free.start) // count)
        series = np.arange(count)
        within[series, :, series] = _floored(within[series, :, series], transform, result, batch)
        own[free, free] = within.reshape(own[free, free].shape)
    return Curvature(own, total.diagonal()[size:], total[:size, size:])


def separate_curvatures(transform: Transform, result: Transformed, z: Array) -> list[Array]:
    """Return the curvature under independence: for each batch, a matrix for each series."""
    p = z.shape[1]
    rows = _RowGradients(transform, result, (np.empty((p, 0)), np.eye(p)), z)
    return [
        _floored(
            rows.weight * np.array([g @ g.T for g in rows.of_batch(batch)]),
            transform,
            result,
            batch,
        )
        for batch in range(len(transform.batches))
    ]


def _floored(blocks: Array, transform: Transform, result: Transformed, batch: int) -> Array:
    """Add the penalties' curvature to each series' block, and keep it positive definite."""
    excess, free = result.excesses[batch], transform.free_slices[batch]
    for series in set(excess.series.tolist()):
        slopes = excess.slopes[excess.series == series]
        blocks[series] += slopes.T @ slopes
    floor = (transform.least_information[free] + transform.ridge[free]).reshape(len(blocks), -1)
    diagonals = np.einsum("sii->si", blocks)
    diagonals += floor + 1e-300 + diagonals * (1e-8 + 1 / len(transform.hidden) ** 2)
    return blocks


class _RowGradients:
    """The gradients of the log-likelihoods of some rows, each of which stands for `weight`."""

    def __init__(
        self, transform: Transform, result: Transformed, var: tuple[Array, Array], z: Array
    ) -> None:
        (n, p), (coefs, noise) = z.shape, var
        k = coefs.shape[1] // p
        sample = np.arange(n)
        if n > _MOST_ROWS:
            starts = np.linspace(0, n - _STRETCH, _MOST_ROWS // _STRETCH).astype(int)
            sample = np.unique(starts[:, None] + np.arange(_STRETCH))
        self.transform, self.sample, self.weight = transform, sample, n / len(sample)
        self.moves, self.slopes = _cell_derivatives(transform, result, sample)
        self.lagged = [slice(k - lag, len(sample) - lag) for lag in range(k + 1)]
        residuals = residuals_of(z[sample], coefs)
        pulls = np.linalg.solve(noise, np.hstack([np.eye(p), -coefs])).T @ residuals.T
        self.pulls = pulls.reshape(k + 1, p, -1)

    def of(self, series: int, predictor: Array, design: Array) -> Array:
        """Differentiate in coefficients on the rows of `design`."""
        move, slope = (each[predictor, :, series] * design for each in (self.moves, self.slopes))
        pairs = zip(self.pulls[:, series], self.lagged, strict=True)
        return slope[:, self.lagged[0]] - sum(pull * move[:, rows] for pull, rows in pairs)

    def of_batch(self, index: int) -> Iterator[Array]:
        """Differentiate in the free parameters of each series of a batch."""
        batch = self.transform.batches[index]
        parameter, column = np.nonzero(batch.used)
        design = batch.design[batch.design_rows[self.sample]] if batch.names else batch.design
        design = design.T[column]
        return (self.of(series, parameter + 1, design) for series in self.transform.members[index])


def _cell_derivatives(
    transform: Transform, result: Transformed, rows: Array
) -> tuple[Array, Array]:
    """Differentiate each cell's score and log Jacobian: in a stretch, then in each predictor."""
    width = 1 + max((len(batch.bounds) for batch in transform.batches), default=0)
    d_score, d_slope = np.zeros((2, width, len(result.at_nodes)))
    d_score[0], d_slope[0] = result.at_nodes, 1
    for batch, nodes, pullback in zip(
        transform.batches, transform.node_slices, result.pullbacks, strict=True
    ):
        own = slice(1, 1 + len(batch.bounds))
        d_score[own, nodes] = pullback(np.ones(len(batch.x)), np.zeros(batch.n_points))
        d_slope[own, nodes] = pullback(result.at_nodes[nodes], np.ones(batch.n_points))

    n, p = transform.hidden.shape
    spread, bounded = transform.spread, transform.bounded[rows]
    lower, upper = result.scores[1:]
    if len(rows) < n:
        kept = np.isin(transform.bounded_cells // p, rows)
        wanted = np.repeat(np.isin(np.arange(n), rows), p)
        spread = spread[np.flatnonzero(np.concatenate([wanted, kept, kept]))]
        lower, upper = lower[kept], upper[kept]
    moves, slopes = np.empty((2, width, len(rows), p))
    interval = truncate(lower, upper)
    firmness = (1 - interval.var) / (interval.at_lower + interval.at_upper + 1e-300)
    for move, slope, score, log_slope in zip(moves, slopes, d_score, d_slope, strict=True):
        cells, bounds = np.split(spread @ score, [bounded.size])
        move[:] = cells.reshape(-1, p)
        slope[:] = (spread @ log_slope)[: bounded.size].reshape(-1, p)
        if bounds.size:
            low, high = bounds.reshape(2, -1) * [interval.at_lower, interval.at_upper]
            move[bounded] = shift = firmness * (low + high)
            slope[bounded] = high - low + interval.mean * shift
    missing = transform.hidden[rows] & ~bounded
    if missing.any():
        # A missing score follows its neighbours; take the last one seen.
        last_seen = np.maximum.accumulate(np.where(missing, 0, np.arange(len(missing))[:, None]))
        moves = np.take_along_axis(moves, last_seen[None], axis=1)
    return moves, slopes
