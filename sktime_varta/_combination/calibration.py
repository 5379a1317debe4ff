"""Giving a combination the tails that its forecasts of the training rows ask for.

See "Tails" and "Means" in docs/model.md.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._combination.hindcasts import Cells, Hindcast
from sktime_varta._combination.means import SLOW
from sktime_varta._combination.model import CombinedModel
from sktime_varta._combination.tails import fit_tails, spread_evenly
from sktime_varta._marginals.families.special import log_phi
from sktime_varta._marginals.laws import supports_of_laws
from sktime_varta._marginals.reading import censor, correction_cells
from sktime_varta._marginals.table import LawTable
from sktime_varta._marginals.tails import MEDIAN, Tails

# From this share of values on the floor, the tail holds much of the mean.
_OFTEN = 0.2
# The mean over all cells is worked out from this many normal scores in each, within this range.
_SCORES_A_CELL, _SCORES = 4, (-3.0, 4.5)
# The upper half of a shape is shortened by a factor that is interpolated between these.
_FACTORS = np.array([0.7, 0.85, 1.0])


def with_tails(
    model: CombinedModel,
    hindcasts: Sequence[Hindcast],
    cells: Cells,
    y: Array,
    censored: Array,
    pooled: Array | None,
) -> tuple[CombinedModel, Array]:
    """Return the model with tails for the values `y`, and the part of them that is `pooled`.

    A series without any value gets the tails that are expected without data.
    """
    y = np.where(correction_cells(model.marginals, y), np.nan, y)
    on_floor, on_ceiling = (
        _mean(y == end, np.isfinite(y)) for end in supports_of_laws(model.marginals)
    )
    model = replace(model, on_floor=on_floor)

    means, sds = np.array([(each.mean, each.sd) for each in hindcasts]).swapaxes(0, 1)
    noise = np.broadcast_to(sds[:, :, :1], sds.shape)
    means, sds, noise = (each.reshape(len(each), -1, y.shape[1]) for each in (means, sds, noise))
    laws = model.laws(means, sds, noise, inflation=np.ones(model.weights.shape))
    outcomes = np.where(cells.warm[:, None], y[cells.rows], np.nan)
    bounds = laws.score_bounds(outcomes.reshape(-1, y.shape[1]))
    lower, upper = (each.reshape(outcomes.shape) for each in bounds)
    lower, upper = censor(lower, upper, censored[cells.rows])
    forecasts, counted = np.zeros(y.shape), np.isfinite(outcomes)
    np.add.at(forecasts, cells.rows, counted)
    judged, bounded = forecasts > 0, np.any(censored, axis=0)
    on_bound = np.maximum(on_floor, on_ceiling)
    tails, pooled, widening = fit_tails(lower, upper, judged.sum(axis=0), on_bound, pooled, bounded)

    if (sparse := np.flatnonzero((on_floor > _OFTEN) & judged.any(axis=0) & ~bounded)).size:
        # Each row counts once, however many origins forecast it.
        weights = (counted / np.maximum(forecasts[cells.rows], 1)).reshape(-1, y.shape[1])[
            :, sparse
        ]
        own, quantiles = laws.select(np.arange(len(weights)), sparse), tails.quantiles.copy()
        quantiles[sparse] = _capped(
            Tails(quantiles[sparse]), own, weights, _mean(y, judged)[sparse]
        )
        tails = Tails(quantiles)
    inflation = (model.weights * [each.inflation for each in hindcasts]).sum(axis=0)
    share = model.shock_shares(noise, sds).mean(axis=0) * (on_floor <= SLOW)
    return replace(model, tails=tails, optimism=widening * inflation, shock_share=share), pooled


def _capped(tails: Tails, laws: LawTable, weights: Array, most: Array) -> Array:
    """Return the quantiles, with upper halves so short that the cells' mean is at most `most`.

    The mean of a sparse series lies further out in its tail than its few errors can show. So it
    is held to the outcomes' mean, as in the smearing of Duan (1983).
    """
    # Each cell has other latent values, so that the steps of counts even out.
    shares = (np.arange(_SCORES_A_CELL)[:, None] + spread_evenly(len(weights))) / _SCORES_A_CELL
    z = np.interp(shares, (0, 1), _SCORES)[..., None]
    chances, errors = np.exp(log_phi(z)) * weights, tails.error(z)
    above = np.maximum(errors - tails.quantiles[:, MEDIAN], 0)
    sums = [(chances * laws.values(errors - (1 - f) * above)).sum(axis=(0, 1)) for f in _FACTORS]
    room = most * chances.sum(axis=(0, 1)) - sums[:-1]
    rise = np.diff(sums, axis=0)
    passed = np.divide(room, rise, out=1.0 * (room >= 0), where=rise > 0)
    factor = _FACTORS[0] + np.diff(_FACTORS) @ np.clip(passed, 0, 1)
    upper_half = np.maximum(tails.quantiles - tails.quantiles[:, [MEDIAN]], 0)
    return tails.quantiles - (1 - factor[:, None]) * upper_half


def _mean(x: Array, marked: Array) -> Array:
    """Return the mean of each column's marked cells; 0 if it has none."""
    return np.sum(x, axis=0, where=marked) / np.maximum(marked.sum(axis=0), 1)
