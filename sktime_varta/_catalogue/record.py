"""What has been observed of a block's items."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product, starmap
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._catalogue.ragged import Ragged, ranges
from sktime_varta._data.columns import Columns
from sktime_varta._data.history import History
from sktime_varta._data.record import Record
from sktime_varta._data.timeline import Timeline
from sktime_varta._problem.sample import Exogenous, Sample


class SeriesName(NamedTuple):
    """A column of an item, as messages name it."""

    key: Hashable
    column: Hashable

    def __repr__(self) -> str:
        return f"{self.column!r} of instance {self.key!r}"


@dataclass(frozen=True, eq=False)
class BlockRecord:
    """Row r of an item is row ``r + offset`` of the timeline, and NaN before its `first`.

    The series are the columns of the first item, then those of the second, and so on.
    """

    timeline: Timeline
    columns: Columns
    # The items' numbers in the catalogue, and their labels.
    items: Array
    keys: pd.Index
    offsets: Array
    first: Array
    # Each item's columns of y and then of X, side by side.
    history: History

    @classmethod
    def of(
        cls,
        rows: Ragged,
        timeline: Timeline,
        columns: Columns,
        keys: pd.Index,
        length: int | None = None,
    ) -> Self:
        """Align items at their ends; `keys` are those of the whole catalogue."""
        length = length or rows.length.max()
        offsets, (item, row) = rows.stop - length, rows.places()
        table = np.full((length, len(offsets), rows.table.shape[1]), np.nan)
        table[row - offsets[item], item] = rows.table
        history, first = History((table.reshape(length, -1),)), length - rows.length
        return cls(timeline, columns, rows.items, keys[rows.items], offsets, first, history)

    @cached_property
    def names(self) -> tuple[Hashable, ...]:
        """The series' labels."""
        return tuple(starmap(SeriesName, product(self.keys.tolist(), self.columns.names)))

    @property
    def groups(self) -> dict[Hashable, Array]:
        """Each series' label in each level of the index; a level without a name has its number."""
        levels = self.keys.to_frame(index=False).items()
        return {name: labels.to_numpy(object).repeat(self.width) for name, labels in levels}

    @property
    def width(self) -> int:
        """The number of series that an item has."""
        return len(self.columns.names)

    def stamp(self, row: int) -> object:
        """Return the time stamp of a row of the timeline."""
        return self.timeline.labels(np.array([row]))[0]

    def table(self, start: int, stop: int) -> Array:
        """Return some rows, by row, item and column."""
        columns = self.width + len(self.columns.covariates)
        return self.history.read(start, stop).reshape(stop - start, len(self.items), columns)

    def read(self, start: int, stop: int) -> tuple[Array, Exogenous]:
        """Return the series in some rows, and what else is known of those rows."""
        y, codes = np.split(self.table(start, stop), [self.width], axis=2)
        series = len(self.items) * self.width
        return y.reshape(len(y), series), self.exogenous(np.arange(start, stop), codes)

    def exogenous(self, rows: Array, codes: Array) -> Exogenous:
        """Join the columns of X, by row, item and column, to their calendar."""
        covariates = np.empty((len(rows), 0))
        if self.columns.covariates:
            covariates = self.columns.indicators(codes).repeat(self.width, axis=1)
        line, offsets = self.timeline, self.offsets.repeat(self.width)
        return Exogenous(rows, covariates, line.positions, line.calendar, offsets, line.epoch)

    def sample(self, stop: int) -> Sample:
        """Return the rows before `stop`."""
        (y, exogenous), names = self.read(0, stop), self.columns.indicator_names()
        periods = self.timeline.natural_periods if self.timeline.calendar else None
        return Sample(y, self.names, exogenous, *names, self.stamp, False, periods, self.groups)

    def ragged(self, stops: Array) -> Ragged:
        """Return each item's own rows before its stop, of which there is at least one."""
        length = np.maximum(stops - self.first, 1)
        rows, item = ranges(self.first, length), np.repeat(np.arange(len(length)), length)
        table = self.table(0, (self.first + length).max())[rows, item]
        table[rows >= stops[item]] = np.nan
        return Ragged(self.items, self.first + self.offsets, length, table)

    def merged(self, new: Ragged, places: Array) -> tuple[Self, int]:
        """Add or revise rows of the items at some `places`; return the first row that changed."""
        item, row = new.places()
        item = places[item]
        row = row - self.offsets[item]
        for at in np.flatnonzero(row < self.first[item])[:1]:
            offset, key = self.offsets[item[at]], self.keys[item[[at]]].tolist()[0]
            raise ValueError(
                f"In instance {key!r}: y has the row {self.stamp(row[at] + offset)}, before the "
                f"training data begin at {self.stamp(self.first[item[at]] + offset)}. Drop the "
                "earlier rows, or fit anew."
            )
        start = min(int(row.min()), len(self.history))
        table = self.table(start, int(row.max()) + 1)
        old = table[row - start, item]
        table[row - start, item] = np.where(np.isnan(new.table), old, new.table)
        differs = ((new.table != old) & ~np.isnan(new.table)).any(axis=1)
        changed = int(row[differs].min(initial=len(self.history)))
        if changed >= start + len(table):
            return self, changed
        rows = table[changed - start :].reshape(start + len(table) - changed, -1)
        return replace(self, history=self.history.written(changed, rows)), changed

    def of_series(self, which: Array) -> Self:
        """Return the record of the items that some series, all of each, belong to."""
        kept, length = which[:: self.width] // self.width, len(self.history)
        history = History((self.table(0, length)[:, kept].reshape(length, -1),))
        cut = {name: getattr(self, name)[kept] for name in ("items", "keys", "offsets", "first")}
        return replace(self, history=history, **cut)

    def alone(self) -> Record:
        """Return the record of a block's only item, with the same row numbers."""
        timeline = self.timeline.from_row(self.offsets[0])
        return Record.with_columns(timeline, self.columns, self.history)
