"""From the labels of a model's items and times to their numbers, and back."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._base.workers import naming
from sktime_varta._data.labels import in_instance, item_numbers
from sktime_varta._data.long import LongFrame, long_index
from sktime_varta._data.ragged import grouped, ranges
from sktime_varta._data.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Places:
    """Item i has the label ``keys[i]``, and rows on ``timelines[group[i]]``.

    The `keys` of a single frame, which is one item, are None. A *cell* is an item and a row.
    """

    keys: pd.Index | None
    timelines: Sequence[Timeline]
    group: Array
    # The block that holds each item, and its place there.
    block: Array
    place: Array
    # Each item's first row, and the row after the last that it has seen.
    first: Array
    stop: Array

    @property
    def levels(self) -> list:
        """The names of the index levels."""
        return [*([] if self.keys is None else self.keys.names), self.timelines[0].name]

    @cached_property
    def cutoff(self) -> pd.Index:
        """The latest stamp that was seen."""
        ends = ((self.timelines[n], self.stop[at]) for n, at in grouped(self.group))
        stamps = (timeline.labels(stops.max(keepdims=True) - 1) for timeline, stops in ends)
        return max(stamps, key=lambda stamp: stamp[0])

    def by_group(self, item: Array) -> Iterator[tuple[Timeline, Array]]:
        """Yield each timeline with the places, among some items, of those that lie on it."""
        return ((self.timelines[number], at) for number, at in grouped(self.group[item]))

    def by_block(self, item: Array) -> Iterator[tuple[int, Array]]:
        """Yield each block's number with the places, among some items, of those that it holds."""
        return grouped(self.block[item])

    def seen(self) -> tuple[Array, Array]:
        """Return the cells of all rows so far."""
        lengths = self.stop - self.first
        return np.arange(len(lengths)).repeat(lengths), ranges(self.first, lengths)

    def index(self, item: Array, row: Array) -> pd.Index:
        """Label some cells."""
        if self.keys is None:
            return self.timelines[0].labels(row)
        time, stamps, count = np.empty(len(item), np.int64), list[pd.Index](), 0
        for timeline, at in self.by_group(item):
            rows, inverse = np.unique(row[at], return_inverse=True)
            time[at], count = inverse + count, count + len(rows)
            stamps.append(timeline.labels(rows))
        return long_index(self.keys, item, stamps[0].append(stamps[1:]), time)

    def numbers(self, frame: LongFrame, what: str) -> Array:
        """Return the number of each of a frame's items, which must be known."""
        number = item_numbers(frame.keys, self.keys, what)
        for stranger in np.flatnonzero(number < 0)[:1]:
            raise ValueError(
                f"The instance {frame.key(stranger)!r} was not there in fit. Drop it, or fit "
                "with it; AutoVARTA also takes it in update."
            )
        return number

    def cells(self, frame: LongFrame, what: str) -> tuple[Array, Array]:
        """Return the cell of each row of a frame of known items."""
        item, rows = self.numbers(frame, what)[frame.item], np.empty(len(frame.item), np.int64)
        for timeline, at in self.by_group(item):
            if frame.item[at[0]] != frame.item[at[-1]]:
                times, inverse = np.unique(frame.time[at], return_inverse=True)
                held, found = timeline.holds(frame.times[times]), np.zeros(len(times), np.int64)
                if held.any():
                    found[held] = timeline.rows(frame.times[times[held]], what)
                rows[at], at = found[inverse], at[~held[inverse]]
            # A holiday may have moved a stamp, which only the item's other stamps can tell.
            for each, _ in grouped(frame.item[at]):
                own = slice(*np.searchsorted(frame.item, [each, each + 1]))
                with nullcontext() if frame.keys is None else naming(frame.key(each)):
                    stamps = frame.times if frame.keys is None else frame.times[frame.time[own]]
                    rows[own] = timeline.rows(timeline.regular(stamps, what), what)
        return item, rows

    def stamp(self, item: int, row: int) -> object:
        """Return the time stamp of a cell."""
        return self.timelines[self.group[item]].labels(np.array([row]))[0]

    def label(self, item: int) -> str:
        """Return an item's labels as plain text; nothing for a lone one."""
        key = () if self.keys is None else self.keys[item]
        return ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)

    def about(self, item: int) -> str:
        """Return the start of a message about an item."""
        return in_instance(self.keys, item)
