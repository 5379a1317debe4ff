"""The covariates of a catalogue: each item's own, or the same for all."""

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._catalogue.long import LongFrame
from sktime_varta._data import checks
from sktime_varta._data.columns import Columns
from sktime_varta._data.timeline import Timeline


class Covariates:
    """The numbers and the codes of an `X`, to be looked up by item and row."""

    def __init__(self, X: pd.DataFrame | None, columns: Columns, keys: pd.Index) -> None:
        self.columns, self.is_given = columns, X is not None and len(X) > 0
        if X is None or not self.is_given:
            return
        self._long = long = LongFrame.of(checks.in_order(X, columns.covariates, "X"), "X")
        self._item = np.zeros(len(keys), int) if long.keys is None else long.keys.get_indexer(keys)
        self._cells = long.item * len(long.times) + long.time
        self.columns, self._values = columns.encoded(long.frame)

    def at(self, timeline: Timeline, items: Array, rows: Array) -> Array:
        """Return the columns on a further axis, at items and rows that broadcast; NaN if absent."""
        shape = np.broadcast_shapes(items.shape, rows.shape)
        if not self.is_given:
            return np.full((*shape, len(self.columns.covariates)), np.nan)
        times = self._long.times
        timeline.refuse_other_kind(times, "X")
        distinct, inverse = np.unique(rows, return_inverse=True)
        stamps = timeline.labels(distinct)
        if (time := times.get_indexer(stamps)).min() < 0:
            time = timeline.regular(times, "X").get_indexer(stamps)
        item, time = self._item[items], time[inverse.reshape(rows.shape)]
        cells = item * len(times) + time
        place = np.minimum(np.searchsorted(self._cells, cells), len(self._cells) - 1)
        found = (self._cells[place] == cells) & (item >= 0) & (time >= 0)
        return np.where(found[..., None], self._values[place], np.nan)
