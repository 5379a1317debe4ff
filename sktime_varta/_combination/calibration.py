"""Giving a combination the tails that its forecasts of the training rows ask for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._combination.hindcasts import Cells, Hindcast
from sktime_varta._combination.model import CombinedModel
from sktime_varta._combination.tails import fit_tails
from sktime_varta._marginals.laws import supports_of_laws
from sktime_varta._marginals.reading import correction_cells

# A series that is on its floor in more than this share of its rows is a slow mover.
_ON_FLOOR = 0.02


def with_tails(
    model: CombinedModel,
    hindcasts: Sequence[Hindcast],
    cells: Cells,
    y: Array,
    pooled: Array | None,
) -> tuple[CombinedModel, Array]:
    """Return the model with tails for the values `y`, and the part of them that is `pooled`.

    A series without any value gets the pooled tails.
    """
    y = np.where(correction_cells(model.marginals, y), np.nan, y)
    on_floor = (y == supports_of_laws(model.marginals)[0]).sum(axis=0)
    model = replace(model, slow_movers=on_floor > _ON_FLOOR * np.isfinite(y).sum(axis=0))
    means, sds = np.array([(each.mean, each.sd) for each in hindcasts]).swapaxes(0, 1)
    noise = np.broadcast_to(sds[:, :, :1], sds.shape)
    laws = model.laws(*(each.reshape(len(each), -1, y.shape[1]) for each in (means, sds, noise)))
    rows = cells.rows.ravel()
    outcomes = np.where(cells.warm.repeat(cells.rows.shape[1], axis=0), y[rows], np.nan)
    judged = np.zeros(y.shape, bool)
    np.logical_or.at(judged, rows, np.isfinite(outcomes))
    tails, pooled = fit_tails(*laws.score_bounds(outcomes), judged.sum(axis=0), pooled)
    return replace(model, tails=tails), pooled
