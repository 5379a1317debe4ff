"""The joint forecast of any rows of any items."""

from typing import NamedTuple

import numpy as np

from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._catalogue.block import Block
from sktime_varta._catalogue.catalogue import Catalogue
from sktime_varta._catalogue.copula import Grouping, PanelCopula, Part
from sktime_varta._catalogue.forecast import PanelForecast
from sktime_varta._data.covariates import Covariates
from sktime_varta._data.labels import group_numbers
from sktime_varta._latent.forecast import Forecast, joint_law
from sktime_varta._latent.interface import ScoreLaw


class Assumed(NamedTuple):
    """Distinct timeline rows of items, and the `values` there; NaN where none is assumed."""

    item: Array
    row: Array
    values: Array


def forecast(
    catalogue: Catalogue, item: Array, row: Array, X: Covariates, assumed: Assumed | None
) -> PanelForecast:
    """Return the laws in some timeline rows of some items."""
    stop = catalogue.places.stop
    if assumed is None or not (ahead := assumed.row >= stop[assumed.item]).any():
        return _unconditional(catalogue, item, row, X)
    assumed = Assumed(*(each[ahead] for each in assumed))
    whole = _unconditional(catalogue, np.append(item, assumed.item), np.append(row, assumed.row), X)
    whole = whole.given(len(item) + np.arange(len(assumed.item)), assumed.values)
    return whole.select(np.arange(len(item)), whole.columns)


def _unconditional(catalogue: Catalogue, item: Array, row: Array, X: Covariates) -> PanelForecast:
    places, width = catalogue.places, len(catalogue.columns.names)
    block_of, step, place = np.empty((3, len(item)), np.int64)
    known = np.empty((len(item), width), bool)
    forecasts, parts = list[Forecast](), {}
    for number, at in catalogue.places.by_block(item):
        kept, place[at] = np.unique(places.place[item[at]], return_inverse=True)
        block = catalogue.blocks[number].take(kept)
        offsets, begun = block.record.offsets, row[at] >= places.first[item[at]]
        rows, step[at] = np.unique(np.maximum(row[at] - offsets[place[at]], 0), return_inverse=True)
        # Peers say nothing of the rows before a launch.
        later = (row[at] >= places.stop[item[at]])[:, None]
        unknown = np.where(later, block.unknown[place[at]], block.empty[place[at]])
        known[at], block_of[at] = begun[:, None] & ~unknown, len(forecasts)
        wanted = np.zeros((len(rows), len(kept)), bool)
        wanted[step[at][begun], place[at][begun]] = True
        forecasts.append(block.forecast(rows, wanted, X, catalogue.settings))
        if law := joint_law(forecasts[-1]):
            ahead = rows[rows >= block.origin.stop, None] + offsets
            parts[len(forecasts) - 1] = law, block, ahead
    _warn_of_empty(catalogue, item[~known.all(axis=1) & (row >= places.first[item])])
    part = np.full(len(forecasts), -1)
    part[list(parts)] = range(len(parts))
    copula = _copula(catalogue, list(parts.values())) if parts else None
    columns = np.arange(width)
    return PanelForecast(forecasts, block_of, step, place, columns, width, known, copula, part)


def _copula(catalogue: Catalogue, blocks: list[tuple[ScoreLaw, Block, Array]]) -> PanelCopula:
    """Join the laws of blocks, each in its timeline rows by step and item."""
    # Rows of different timelines are different dates.
    count = len(catalogue.groups)
    dates = [rows * count + block.group for _, block, rows in blocks]
    distinct, groupings = np.unique(np.concatenate(dates, axis=None)), []
    for number, group in enumerate(catalogue.groups):
        own = np.flatnonzero(distinct % count == number)
        groupings.append(
            [
                (
                    Grouping(each, distinct[own] // count, own),
                    group_numbers(catalogue.keys, each.levels),
                )
                for each in group.factors
            ]
        )
    parts = []
    for (law, block, _), own in zip(blocks, dates, strict=True):
        groups = [(each, group[block.record.items]) for each, group in groupings[block.group]]
        parts.append(Part(law, block.loadings, np.searchsorted(distinct, own), groups))
    return PanelCopula(parts)


def _warn_of_empty(catalogue: Catalogue, item: Array) -> None:
    if item.size:
        warn(
            f"The instances {listed(catalogue.keys[np.unique(item)].tolist())} have a column that "
            "is still empty, so its forecasts are NaN. Update with its first values."
        )
