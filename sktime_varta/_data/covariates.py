"""Looking up the values of an X: each item's own, or the same for all."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._data.columns import Columns
from sktime_varta._data.labels import item_numbers
from sktime_varta._data.long import LongFrame
from sktime_varta._data.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Covariates:
    """The `values` of an X in the codes of `columns`, by item and time; none without `times`."""

    columns: Columns
    times: pd.Index | None
    # The number that each of the model's items has in X; -1 if it is absent.
    item: Array
    # For each row of values, ascending: its item times the number of times, plus its time.
    cells: Array
    values: Array

    @classmethod
    def of(cls, X: pd.DataFrame | None, columns: Columns, keys: pd.Index | None) -> Self:
        """Read an X, which has the `columns`, for the items with these `keys`."""
        item = np.zeros(1 if keys is None else len(keys), int)
        if X is None or not len(X):
            return cls(columns, None, item, np.empty(0), np.empty(0))
        long = LongFrame.of(X, "X")
        if long.keys is not None:
            own = item_numbers(long.keys, keys, "X")
            item[:] = -1
            item[own[own >= 0]] = np.flatnonzero(own >= 0)
        columns, values = columns.encoded(long.frame)
        return cls(columns, long.times, item, long.item * len(long.times) + long.time, values)

    def only(self, item: int) -> Self:
        """Return the values of one item, as those of item 0."""
        if self.times is None or len(self.item) == 1:
            return self
        own = slice(
            *np.searchsorted(self.cells, (self.item[item] + np.arange(2)) * len(self.times))
        )
        return replace(self, item=self.item[[item]], cells=self.cells[own], values=self.values[own])

    def at(self, timeline: Timeline, items: Array, rows: Array) -> tuple[Array, Array]:
        """Return the columns on a further axis, at items and rows that broadcast; NaN if absent.

        Also mark where X is given: it has the item, and the row lies within its time span.
        """
        shape = np.broadcast_shapes(items.shape, rows.shape)
        if (times := self.times) is None or not len(self.cells):
            return np.full((*shape, len(self.columns.inputs)), np.nan), np.zeros(shape, bool)
        timeline.refuse_other_kind(times, "X")
        distinct, inverse = np.unique(rows, return_inverse=True)
        stamps, inside = timeline.labels(distinct), np.ones(len(distinct), bool)
        if (time := times.get_indexer(stamps)).min() < 0:
            times = timeline.regular(times, "X")
            time, inside = times.get_indexer(stamps), (stamps >= times[0]) & (stamps <= times[-1])
        inverse, item = inverse.reshape(rows.shape), self.item[items]
        cells = item * len(times) + time[inverse]
        place = np.minimum(np.searchsorted(self.cells, cells), len(self.cells) - 1)
        found = (self.cells[place] == cells) & (item >= 0) & (time[inverse] >= 0)
        return np.where(found[..., None], self.values[place], np.nan), inside[inverse] & (item >= 0)
