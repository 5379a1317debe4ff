"""Consecutive rows of many items, one item after another."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from sktime_varta._base.limits import MAX_CELLS, check_count
from sktime_varta._base.typing import Array


class Ragged(NamedTuple):
    """The `table` has `length` rows of each of the `items`, from its `first` on the timeline."""

    items: Array
    first: Array
    length: Array
    table: Array

    @classmethod
    def of(cls, item: Array, row: Array, values: Array) -> Self:
        """Take rows that are sorted within each item; absent ones become NaN."""
        starts = np.flatnonzero(np.diff(item, prepend=-1))
        counts, first = np.diff(starts, append=len(item)), row[starts]
        length = row[starts + counts - 1] - first + 1
        cells = int(length.sum()) * values.shape[1]
        check_count("The number of cells, with each item's gaps filled in,", cells, 0, MAX_CELLS)
        table = values
        if length.sum() > len(values):
            table = np.full((length.sum(), values.shape[1]), np.nan)
            table[row + np.repeat(np.cumsum(length) - length - first, counts)] = values
        return cls(item[starts], first, length, table)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Put the items of several together."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def stop(self) -> Array:
        """The row after each item's last."""
        return self.first + self.length

    @property
    def starts(self) -> Array:
        """Where each item begins in the table."""
        return np.cumsum(self.length) - self.length

    def places(self) -> tuple[Array, Array]:
        """Return for each row of the table which of the items it is of, and its timeline row."""
        return np.repeat(np.arange(len(self.items)), self.length), ranges(self.first, self.length)

    def take(self, which: Array) -> Self:
        """Return some of the items."""
        rows = ranges(self.starts[which], self.length[which])
        return type(self)(
            self.items[which], self.first[which], self.length[which], self.table[rows]
        )

    def by_item(self) -> Iterator[tuple[int, Self]]:
        """Yield each item's number and its rows."""
        for at, table in enumerate(np.split(self.table, self.starts[1:])):
            item, first, length = (each[[at]] for each in self[:3])
            yield int(item[0]), type(self)(item, first, length, table)

    def counts(self, columns: int) -> Array:
        """Count each item's values in each of the first columns."""
        return np.add.reduceat(~np.isnan(self.table[:, :columns]), self.starts, dtype=int)

    def first_values(self, columns: Sequence[int]) -> Array:
        """Return each item's first value in some columns; NaN if it has none."""
        table = self.table[:, columns]
        rows = np.where(np.isnan(table), len(table), np.arange(len(table))[:, None])
        padded = np.vstack([table, np.full(len(columns), np.nan)])
        return np.take_along_axis(padded, np.minimum.reduceat(rows, self.starts), axis=0)


def ranges(starts: Array, lengths: Array) -> Array:
    """Join ranges of integers end to end."""
    return np.arange(lengths.sum()) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)


def grouped(keys: Array) -> Iterator[tuple[int, Array]]:
    """Yield each distinct integer with the places that have it."""
    if len(keys) and keys.min() == keys.max():
        return iter([(int(keys[0]), np.arange(len(keys)))])
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)
