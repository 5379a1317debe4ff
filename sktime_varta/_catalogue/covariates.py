"""The covariates of a catalogue: each item's own, or the same for all."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Self

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._catalogue.long import LongFrame
from sktime_varta._data import checks
from sktime_varta._data.categories import Categories
from sktime_varta._data.timeline import Timeline


@dataclass(frozen=True)
class Columns:
    """The labels of y's columns and of X's, and the categories of those of X that have some."""

    names: tuple[Hashable, ...]
    axis_name: Hashable
    covariates: tuple[Hashable, ...]
    categories: tuple[Categories | None, ...]

    @classmethod
    def of(cls, y: pd.DataFrame, X: pd.DataFrame | None) -> Self:
        """Take the columns of training data."""
        X = pd.DataFrame() if X is None else X
        kinds = tuple(Categories() if checks.is_categorical(X[name]) else None for name in X)
        return cls(tuple(y.columns), y.columns.name, tuple(X.columns), kinds)

    @property
    def index(self) -> pd.Index:
        """The labels of y's columns."""
        return pd.Index(self.names, name=self.axis_name)

    def trained(self, codes: Array) -> Self:
        """Return the columns whose training categories are those of some rows of X."""
        each = zip(self.categories, codes.T, self.covariates, strict=True)
        return replace(self, categories=tuple(k and k.trained(c, name) for k, c, name in each))

    def indicators(self, codes: Array) -> Array:
        """Turn the categorical columns on the last axis into one indicator for each category."""
        if not any(self.categories):
            return codes
        flat = codes.reshape(-1, codes.shape[-1]).T
        parts = [k.indicators(c) if k else c for k, c in zip(self.categories, flat, strict=True)]
        table = np.column_stack(parts)
        return table.reshape(*codes.shape[:-1], table.shape[1])

    def indicator_names(self) -> tuple[tuple[Hashable, ...], tuple[Hashable, ...]]:
        """Return the name of each column of `indicators`, and the column of X that it is from."""
        pairs = [
            (name, source)
            for source, kind in zip_longest(self.covariates, self.categories)
            for name in (kind.indicator_names(source) if kind else [source])
        ]
        return tuple(name for name, _ in pairs), tuple(source for _, source in pairs)

    def warn_of_unseen(self, codes: Array) -> None:
        """Warn of the categories on the last axis that training never saw."""
        for i, kind in enumerate(self.categories):
            if kind:
                kind.warn_of_unseen(codes[..., i], self.covariates[i])


class Covariates:
    """The numbers and the codes of an `X`, to be looked up by item and row."""

    def __init__(self, X: pd.DataFrame | None, columns: Columns, keys: pd.Index) -> None:
        self.columns, self.is_given = columns, X is not None and len(X) > 0
        if X is None or not self.is_given:
            return
        self._long = long = LongFrame.of(checks.in_order(X, columns.covariates, "X"), "X")
        self._item = np.zeros(len(keys), int) if long.keys is None else long.keys.get_indexer(keys)
        self._cells = long.item * len(long.times) + long.time
        self._values, kinds = np.empty(X.shape), list(columns.categories)
        numeric = [kind is None for kind in kinds]
        self._values[:, numeric] = checks.numbers(long.frame.loc[:, numeric], "X")
        for i, kind in enumerate(columns.categories):
            if kind:
                kinds[i], self._values[:, i] = kind.encoded(long.frame.iloc[:, i])
        self.columns = replace(columns, categories=tuple(kinds))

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
