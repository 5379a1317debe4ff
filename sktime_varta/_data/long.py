"""A frame in long form, with its items and time stamps numbered."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._base.workers import naming
from sktime_varta._data import checks
from sktime_varta._data.labels import group_numbers, label_at


@dataclass(frozen=True, eq=False)
class LongFrame:
    """The rows of a `frame`, sorted by `item` and `time`: their places in `keys` and `times`."""

    frame: pd.DataFrame
    # In the order of their first appearance; None if the frame has no instance levels.
    keys: pd.Index | None
    times: pd.Index
    item: Array
    time: Array

    @classmethod
    def of(cls, frame: pd.DataFrame, what: str) -> Self:
        """Give the rows their numbers, and refuse an item whose stamps are not ascending."""
        index = frame.index
        if not isinstance(index, pd.MultiIndex):
            return cls(frame, None, index, np.zeros(len(frame), int), np.arange(len(frame)))
        item = group_numbers(index, range(index.nlevels - 1))
        is_first = np.diff(np.maximum.accumulate(item), prepend=-1) > 0
        keys = index[is_first].droplevel(-1)
        time, times = pd.factorize(index.get_level_values(-1), sort=True)
        if (np.diff(item) < 0).any():
            order = np.argsort(item, kind="stable")
            frame, item, time = frame.take(order), item[order], time[order]
        found = cls(frame, keys, times.rename(index.names[-1]), item, time)
        faulty = (time < 0) | np.append(False, (np.diff(item) == 0) & (np.diff(time) <= 0))
        # The first item stands for all in the kind of its stamps.
        for number in (*item[faulty][:1], *item[:1]):
            with naming(found.key(number)):
                checks.refuse_unreadable(found.rows_of(number), what)
        return found

    def key(self, item: int) -> Hashable:
        """Return the label of an item."""
        assert self.keys is not None
        return label_at(self.keys, item)

    def take(self, marked: Array) -> Self:
        """Return the rows that are `marked`, with their items numbered anew."""
        if marked.all():
            return self
        assert self.keys is not None
        kept, item = np.unique(self.item[marked], return_inverse=True)
        return type(self)(self.frame[marked], self.keys[kept], self.times, item, self.time[marked])

    def rows_of(self, item: int) -> pd.DataFrame:
        """Return the frame of one item."""
        rows = self.frame.iloc[slice(*np.searchsorted(self.item, [item, item + 1]))]
        return rows.set_axis(rows.index.get_level_values(-1))


def long_index(keys: pd.Index, item: Array, times: pd.Index, time: Array) -> pd.MultiIndex:
    """Return the index whose rows have these places in `keys` and in `times`."""
    outer = keys if isinstance(keys, pd.MultiIndex) else pd.MultiIndex.from_arrays([keys])
    codes, level = pd.factorize(times, sort=True)
    return pd.MultiIndex(
        [*outer.levels, level],
        [*(each[item] for each in outer.codes), codes[time]],
        names=[*outer.names, times.name],
        verify_integrity=False,
    )
