"""A cheap estimate of the curvature in the marginals' parameters, to whiten them by."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from sktime_varta._estimation.transform import Transform, Transformed
from sktime_varta._latent.likelihood import residuals_of
from sktime_varta._latent.truncated import truncate
from sktime_varta._latent.var import LatentVAR
from sktime_varta._typing import Array

_MOST_ROWS = 20_000


class Curvature(NamedTuple):
    """Information in the free parameters, in stretching each series' scores, and across both."""

    own: Array
    stretch: Array
    cross: Array


def inverse_root(gram: Array) -> Array:
    """Return the inverse of the lower Cholesky factor."""
    return dtrtri(np.linalg.cholesky(gram), lower=True)[0] if gram.size else gram


def curvature(
    transform: Transform, result: Transformed, var: LatentVAR | None, z: Array
) -> Curvature:
    """Sum the outer products of the rows' gradients; `z` are the scores, gaps filled.

    Without a `var`, all values are taken as independent. Hidden cells are treated roughly,
    since only the optimiser's speed depends on this.
    """
    n, p = z.shape
    across = var is not None
    var = var or LatentVAR(np.empty((p, 0)), np.eye(p), np.eye(p))
    k = var.lags
    moves, slopes = _cell_derivatives(transform, result)
    # A long series is represented by an even sample of its rows.
    stride = -(-n // _MOST_ROWS)
    rows = [slice(k - lag, n - lag, stride) for lag in range(k + 1)]
    residuals = residuals_of(z, var.coefs)[::stride]
    pulls = np.linalg.solve(var.noise, var.whitener).T @ residuals.T
    pulls = pulls.reshape(k + 1, p, -1)

    def gradients(series: int, predictor: Array, design: Array) -> Array:
        """Differentiate each row's log-likelihood in coefficients on the rows of `design`."""
        move, slope = moves[predictor, :, series] * design, slopes[predictor, :, series] * design
        return slope[:, rows[0]] - sum(
            pull * move[:, r] for pull, r in zip(pulls[:, series], rows, strict=True)
        )

    blocks = []
    for batch, members in zip(transform.batches, transform.members, strict=True):
        parameter, column = np.nonzero(batch.used)
        blocks += [gradients(series, parameter + 1, batch.design.T[column]) for series in members]
    owner = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    blocks += [gradients(series, np.array([0]), np.ones(1)) for series in range(p)]
    stacked = np.concatenate(blocks)
    total, size = stride * stacked @ stacked.T, len(owner)

    # With few rows for so many parameters, the products across series are mostly noise.
    trust = across * n / (n + size)
    own = total[:size, :size] * np.where(owner == owner[:, None], 1, trust)
    # The floor keeps steps short for a parameter that is running to the end of its range.
    floor = 0.1 * transform.unit_free + transform.ridge
    own[np.diag_indices(size)] += floor + 1e-300 + own.diagonal() * (1e-8 + 1 / n**2)
    return Curvature(own, total.diagonal()[size:], total[:size, size:])


def _cell_derivatives(transform: Transform, result: Transformed) -> tuple[Array, Array]:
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

    cells, missing = transform.bounded_cells, transform.hidden & ~transform.bounded
    if cells.size:
        interval = truncate(result.scores.lower, result.scores.upper)
        firmness = (1 - interval.var) / (interval.at_lower + interval.at_upper + 1e-300)
    moves, slopes = np.empty((2, width, *transform.hidden.shape))
    for move, slope, score, log_slope in zip(moves, slopes, d_score, d_slope, strict=True):
        move[:], lower, upper = transform.unflatten(transform.spread @ score)
        slope[:] = transform.unflatten(transform.spread @ log_slope).points
        if cells.size:
            lower, upper = interval.at_lower * lower, interval.at_upper * upper
            move.flat[cells] = shift = firmness * (lower + upper)
            slope.flat[cells] = upper - lower + interval.mean * shift
    if missing.any():
        # A missing score follows its neighbours; take the last one seen.
        last_seen = np.maximum.accumulate(np.where(missing, 0, np.arange(len(missing))[:, None]))
        moves = np.take_along_axis(moves, last_seen[None], axis=1)
    return moves, slopes
