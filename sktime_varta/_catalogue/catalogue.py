"""The fitted items of a panel, by their numbers and their rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from sktime_varta._base.progress import working
from sktime_varta._base.typing import Array
from sktime_varta._base.workers import Backend
from sktime_varta._catalogue.block import Block
from sktime_varta._catalogue.fitting import Fitter, Group
from sktime_varta._catalogue.long import LongFrame, long_index
from sktime_varta._catalogue.ragged import Ragged
from sktime_varta._catalogue.reading import Observed, observed
from sktime_varta._catalogue.record import BlockRecord
from sktime_varta._combination.estimation import Pool
from sktime_varta._data.arguments import in_rows
from sktime_varta._data.columns import Columns
from sktime_varta._data.timeline import Timeline
from sktime_varta._dynamics.combination import CombinationDynamics
from sktime_varta._origin.plausibility import warn_of_outliers
from sktime_varta._problem.settings import Settings


class Places(NamedTuple):
    """For each item: its group, its block and its place there, and its rows on the timeline."""

    group: Array
    block: Array
    place: Array
    first: Array
    stop: Array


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
        cls,
        y: pd.DataFrame,
        X: pd.DataFrame | None,
        dynamics: CombinationDynamics,
        settings: Settings,
        backend: Backend,
    ) -> Self:
        """Fit to a panel."""
        data = _training_data(y, X, settings)
        blank = cls(data.keys, data.columns, settings, (), ())
        return blank._fitted(list(zip(data.timelines, data.rows, strict=True)), dynamics, backend)

    @cached_property
    def places(self) -> Places:
        """Where each item is."""
        found = Places(*np.empty((5, len(self.keys)), np.int64))
        for number, block in enumerate(self.blocks):
            items, offsets = block.record.items, block.record.offsets
            found.group[items], found.block[items] = block.group, number
            found.place[items], found.first[items] = range(len(items)), block.record.first + offsets
            found.stop[items] = block.origin.stop + offsets
        return found

    @cached_property
    def cutoff(self) -> pd.Index:
        """The latest stamp that was seen."""
        group, stop = self.places.group, self.places.stop
        stamps = (
            self.groups[number].timeline.labels(stop[group == number].max(keepdims=True) - 1)
            for number in np.unique(group).tolist()
        )
        return max(stamps, key=lambda stamp: stamp[0])

    def by_group(self, item: Array) -> Iterator[tuple[Timeline, Array]]:
        """Yield each timeline with the places, among some items, of those that lie on it."""
        return ((self.groups[key].timeline, at) for key, at in _grouped(self.places.group[item]))

    def by_block(self, item: Array) -> Iterator[tuple[int, Array]]:
        """Yield each block's number with the places, among some items, of those that it holds."""
        return _grouped(self.places.block[item])

    def index(self, item: Array, row: Array) -> pd.MultiIndex:
        """Label rows of items."""
        time, stamps = np.empty(len(item), np.int64), list[pd.Index]()
        for timeline, at in self.by_group(item):
            rows, inverse = np.unique(row[at], return_inverse=True)
            time[at] = inverse + sum(map(len, stamps))
            stamps.append(timeline.labels(rows))
        return long_index(self.keys, item, stamps[0].append(stamps[1:]), time)

    def rewound(self, item: Array, stop: Array) -> Self:
        """Move some items back, so that they have seen no timeline row from their `stop` on."""
        stops = self.places.stop.copy()
        stops[item] = np.clip(stop, self.places.first[item], stops[item])
        blocks = (
            each.moved(
                each.record, each.origin.stop, stops[each.record.items] - each.record.offsets
            )
            for each in self.blocks
        )
        return replace(self, blocks=tuple(part for parts in blocks for part in parts))

    def updated(self, new: Observed, dynamics: CombinationDynamics, backend: Backend) -> Self:
        """Follow new and revised rows, and fit only the items that had none to be fitted to."""
        blocks: list[Block] = []
        fresh = [[each.take(np.flatnonzero(each.items >= len(self.keys)))] for each in new.rows]
        for block, record, changed, stops in self._merged(new):
            revived = _revived(block, record, changed, stops)
            if revived.any():
                fresh[block.group].append(record.ragged(stops).take(np.flatnonzero(revived)))
                if not (kept := np.flatnonzero(~revived)).size:
                    continue
                record, stops = record.of_series(block.series_of(kept)), stops[kept]
                block = block.take(kept)
            if changed < (stop := int(stops.max())) or stop > block.origin.stop:
                block.origin.warn_of_unsupported(record, min(changed, stop), stop, ())
            for part in block.moved(record, changed, stops):
                warn_of_outliers(part.origin, changed)
                blocks.append(part)
        grown = replace(self, keys=new.keys, columns=new.columns, blocks=tuple(blocks))
        rows = list(zip(new.timelines, map(Ragged.joined, fresh), strict=True))
        return grown._fitted(rows, dynamics, backend)

    def refitted(self, new: Observed, dynamics: CombinationDynamics, backend: Backend) -> Self:
        """Fit anew to all rows so far."""
        parts = [[each.take(np.flatnonzero(each.items >= len(self.keys)))] for each in new.rows]
        for block, record, _, stops in self._merged(new):
            parts[block.group].append(record.ragged(stops))
        rows = list(map(Ragged.joined, parts))
        blank = type(self)(new.keys, _trained(new.columns, rows), self.settings, (), ())
        return blank._fitted(list(zip(new.timelines, rows, strict=True)), dynamics, backend)

    def _merged(self, new: Observed) -> Iterator[tuple[Block, BlockRecord, int, Array]]:
        """Yield each block with its new record, the first row that changed, and its stops."""
        for number, block in enumerate(self.blocks):
            rows, record = new.rows[block.group], replace(block.record, columns=new.columns)
            known = np.flatnonzero(rows.items < len(self.keys))
            rows = rows.take(known[self.places.block[rows.items[known]] == number])
            changed, stops = len(record.history), np.full(len(record.items), block.origin.stop)
            if rows.items.size:
                places = self.places.place[rows.items]
                record, changed = record.merged(rows, places)
                stops[places] = np.maximum(rows.stop - record.offsets[places], stops[places])
            yield block, record, changed, stops

    def _fitted(
        self, rows: list[tuple[Timeline, Ragged]], dynamics: CombinationDynamics, backend: Backend
    ) -> Self:
        """Add items to the groups, in their order, and then further groups."""
        groups, blocks = list(self.groups), list(self.blocks)
        if not (count := sum(len(each.items) for _, each in rows)):
            return self
        with working(self.settings.verbose, count) as progress:
            for number, (timeline, own) in enumerate(rows):
                if not own.items.size:
                    continue
                settings = in_rows(self.settings, timeline)
                fitter = Fitter(dynamics, settings, self.columns, self.keys, progress, backend)
                if number < len(self.groups):
                    blocks += fitter.newcomers(own, groups[number], number)
                else:
                    group, fitted = fitter.group(own, timeline, len(groups))
                    groups, blocks = [*groups, group], blocks + fitted
        return replace(self, groups=tuple(groups), blocks=tuple(blocks))


def pool_of(
    y: pd.DataFrame, X: pd.DataFrame | None, dynamics: CombinationDynamics, settings: Settings
) -> tuple[Pool, Timeline]:
    """Learn what the items on a panel's most common timeline share."""
    data = _training_data(y, X, settings)
    timeline, rows = max(zip(data.timelines, data.rows, strict=True), key=lambda e: e[1].items.size)
    with working() as progress:
        settings = in_rows(settings, timeline)
        fitter = Fitter(dynamics, settings, data.columns, data.keys, progress)
        return fitter.pool(rows, timeline), timeline


def _training_data(y: pd.DataFrame, X: pd.DataFrame | None, settings: Settings) -> Observed:
    data = observed(LongFrame.of(y, "y"), X, Columns.of(y, X), settings)
    return data._replace(columns=_trained(data.columns, data.rows))


def _trained(columns: Columns, rows: list[Ragged]) -> Columns:
    return columns.trained(np.concatenate([each.table[:, len(columns.names) :] for each in rows]))


def _revived(block: Block, record: BlockRecord, changed: int, stops: Array) -> Array:
    """Mark the items in which a column that was empty has got a value."""
    if not block.empty.any() or changed >= stops.max():
        return np.zeros(len(stops), bool)
    seen = ~np.isnan(record.table(changed, stops.max())[..., : record.width])
    return np.any(seen & block.empty, axis=(0, 2))


def _grouped(keys: Array) -> Iterator[tuple[int, Array]]:
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)
