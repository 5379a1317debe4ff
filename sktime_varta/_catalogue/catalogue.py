"""The fitted items of a panel, by their numbers and their rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from sktime_varta._base.progress import working
from sktime_varta._base.typing import Array
from sktime_varta._base.workers import Backend
from sktime_varta._catalogue.block import Block, joined
from sktime_varta._catalogue.fitting import Group, ItemFitter
from sktime_varta._data.arguments import in_rows
from sktime_varta._data.columns import Columns
from sktime_varta._data.places import Places
from sktime_varta._data.ragged import Ragged
from sktime_varta._data.reading import Observed
from sktime_varta._data.record import Record
from sktime_varta._dynamics.combination import CombinationDynamics, Pretrained
from sktime_varta._origin.following import shifts_taken_back, warn_of_new_rows
from sktime_varta._origin.plausibility import warn_of_outliers
from sktime_varta._problem.settings import Settings


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The items' `keys` by their numbers, and the `blocks` that hold each of them once."""

    keys: pd.Index
    columns: Columns
    settings: Settings
    groups: tuple[Group, ...]
    blocks: tuple[Block, ...]

    @classmethod
    def of(
        cls, data: Observed, dynamics: CombinationDynamics, settings: Settings, backend: Backend
    ) -> Self:
        """Fit to a panel."""
        data = _trained(data)
        return cls(data.keys, data.columns, settings, (), ())._fitted(data, dynamics, backend)

    @cached_property
    def places(self) -> Places:
        """Where each item is."""
        group, number, place, first, stop = np.empty((5, len(self.keys)), np.int64)
        for at, block in enumerate(self.blocks):
            items, offsets = block.record.items, block.record.offsets
            group[items], number[items], place[items] = block.group, at, range(len(items))
            first[items], stop[items] = block.record.first + offsets, block.origin.stop + offsets
        timelines = [each.timeline for each in self.groups]
        return Places(self.keys, timelines, group, number, place, first, stop)

    def rewound(self, stops: Array) -> Self:
        """Move the items back, so that they have seen no timeline row from their stop on."""
        blocks: list[Block] = []
        for block in self.blocks:
            record = block.record
            blocks += block.moved(record, block.origin.stop, stops[record.items] - record.offsets)
        return replace(self, blocks=tuple(joined(blocks)))

    def updated(self, new: Observed, dynamics: CombinationDynamics, backend: Backend) -> Self:
        """Follow new and revised rows, and fit only the items whose fit cannot follow them."""
        blocks, fresh = list[Block](), [self._newcomers(new)]
        new.columns.warn_of_unseen(fresh[0].table)
        for block, record, changed, stops in self._merged(new):
            revived = _revived(block, record, changed, stops)
            revived |= shifts_taken_back(block.origin, record, changed, block.fitted)
            if revived.any():
                fresh.append(record.ragged(stops).take(np.flatnonzero(revived)))
                if not (kept := np.flatnonzero(~revived)).size:
                    continue
                record, stops = record.of_series(block.series_of(kept)), stops[kept]
                block = block.take(kept)
            warn_of_new_rows(block.origin, record, changed, int(stops.max()))
            for part in block.moved(record, changed, stops):
                warn_of_outliers(part.origin, changed)
                blocks.append(part)
        grown = replace(self, keys=new.keys, columns=new.columns, blocks=tuple(joined(blocks)))
        return grown._fitted(new._replace(rows=Ragged.joined(fresh)), dynamics, backend)

    def refitted(self, new: Observed, dynamics: CombinationDynamics, backend: Backend) -> Self:
        """Fit anew to all rows so far."""
        known = [record.ragged(stops) for _, record, _, stops in self._merged(new)]
        rows = Ragged.joined([*known, self._newcomers(new)])
        data = new._replace(rows=rows.take(np.argsort(rows.items)))
        return self.of(data, dynamics, self.settings, backend)

    def _newcomers(self, new: Observed) -> Ragged:
        return new.rows.take(np.flatnonzero(new.rows.items >= len(self.keys)))

    def _merged(self, new: Observed) -> Iterator[tuple[Block, Record, int, Array]]:
        """Yield each block with its new record, the first row that changed, and its stops."""
        known = np.flatnonzero(new.rows.items < len(self.keys))
        by_block = dict(self.places.by_block(new.rows.items[known]))
        for number, block in enumerate(self.blocks):
            record = replace(block.record, schema=new.columns)
            changed, stops = len(record.history), np.full(len(record.items), block.origin.stop)
            if number in by_block:
                rows = new.rows.take(known[by_block[number]])
                places = self.places.place[rows.items]
                record, changed = record.merged(rows, places, new.columns)
                stops[places] = np.maximum(rows.stop - record.offsets[places], stops[places])
            yield block, record, changed, stops

    def _fitted(self, data: Observed, dynamics: CombinationDynamics, backend: Backend) -> Self:
        """Add items to the groups, in their order, and then further groups."""
        groups, blocks = list(self.groups), list(self.blocks)
        if not (count := len(data.rows.items)):
            return self
        with working(self.settings.verbose, count) as progress:
            for number, timeline, own in data.by_timeline():
                settings = in_rows(self.settings, timeline)
                fitter = ItemFitter(dynamics, settings, self.columns, self.keys, progress, backend)
                if number < len(self.groups):
                    blocks += fitter.newcomers(own, groups[number], number)
                else:
                    group, fitted = fitter.group(own, timeline, len(groups))
                    groups, blocks = [*groups, group], blocks + fitted
        return replace(self, groups=tuple(groups), blocks=tuple(blocks))


def pretrained(data: Observed, dynamics: CombinationDynamics, settings: Settings) -> Pretrained:
    """Learn what the items on a panel's most common timeline share."""
    data = _trained(data)
    _, timeline, rows = max(data.by_timeline(), key=lambda each: each[2].items.size)
    with working() as progress:
        settings = in_rows(settings, timeline)
        fitter = ItemFitter(dynamics, settings, data.columns, data.keys, progress)
        pool = fitter.pool(rows, timeline)
    return Pretrained(pool, timeline.natural_periods(), timeline.week, data.columns.attributes)


def _trained(data: Observed) -> Observed:
    columns = data.columns.with_attributes(data.rows, data.columns.attributes)
    columns, rows = columns.trained(data.rows)
    return data._replace(columns=columns, rows=rows)


def _revived(block: Block, record: Record, changed: int, stops: Array) -> Array:
    """Mark the items in which a column that was empty has got a value."""
    if not block.empty.any() or changed >= stops.max():
        return np.zeros(len(stops), bool)
    seen = ~np.isnan(record.table(changed, stops.max())[..., : record.width])
    return np.any(seen & block.empty, axis=(0, 2))
