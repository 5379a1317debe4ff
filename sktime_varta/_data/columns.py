"""The columns of y and of X, and the part that each of X's plays.

A *table* has the columns of y and then those of X on its last axis, with categories as codes.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._data import checks
from sktime_varta._data.categories import Categories
from sktime_varta._data.ragged import Ragged
from sktime_varta._problem.settings import Settings


@dataclass(frozen=True)
class Columns:
    """The `names` of y's columns and the `inputs`, which are X's, with their `categories`."""

    names: tuple[Hashable, ...]
    axis_name: Hashable
    inputs: tuple[Hashable, ...]
    # None for a column of numbers.
    categories: tuple[Categories | None, ...]
    # As in the settings.
    censoring: tuple[tuple[Hashable, Hashable, int], ...] = ()
    past: tuple[Hashable, ...] = ()
    # The inputs that are constant within each item of a catalogue, and so describe it.
    attributes: tuple[Hashable, ...] = ()

    @classmethod
    def of(cls, y: pd.DataFrame, X: pd.DataFrame | None, settings: Settings) -> Self:
        """Take the columns of training data."""
        inputs = {} if X is None else dict(X.items())
        kinds = tuple(Categories() if checks.is_categorical(c) else None for c in inputs.values())
        roles = settings.censoring, settings.past_covariates
        return cls(tuple(y.columns), y.columns.name, tuple(inputs), kinds, *roles)

    @property
    def index(self) -> pd.Index:
        """The labels of y's columns."""
        return pd.Index(self.names, name=self.axis_name)

    @cached_property
    def flags(self) -> tuple[Hashable, ...]:
        """The inputs that mark censored values."""
        return tuple(dict.fromkeys(flag for _, flag, _ in self.censoring))

    @cached_property
    def covariates(self) -> tuple[Hashable, ...]:
        """The inputs that act on the series."""
        return tuple(name for name in self.inputs if name not in self.flags + self.attributes)

    @cached_property
    def known_ahead(self) -> tuple[Hashable, ...]:
        """The inputs that a forecast needs."""
        return tuple(name for name in self.covariates if name not in self.past)

    def places(self, inputs: tuple[Hashable, ...]) -> list[int]:
        """Return where some inputs are in a table."""
        return [len(self.names) + self.inputs.index(name) for name in inputs]

    def encoded(self, X: pd.DataFrame) -> tuple[Self, Array]:
        """Return the columns with any new categories, and the numbers and codes of `X`."""
        if not any(self.categories):
            return self, checks.numbers(X, "X")
        values, kinds = np.empty(X.shape), list(self.categories)
        numeric = [kind is None for kind in kinds]
        values[:, numeric] = checks.numbers(X.loc[:, numeric], "X")
        for i, kind in enumerate(self.categories):
            if kind:
                kinds[i], values[:, i] = kind.encoded(X.iloc[:, i])
        return replace(self, categories=tuple(kinds)), values

    def recoded(self, table: Array, source: Self) -> tuple[Self, Array]:
        """Return the columns with a `source`'s categories added, and its table in our codes."""
        if source.categories == self.categories:
            return self, table
        table, kinds = table.copy(), list(self.categories)
        for i, (own, other) in enumerate(zip(self.categories, source.categories, strict=True)):
            if own and other:
                at = len(self.names) + i
                kinds[i], table[..., at] = own.recoded(table[..., at], other.labels)
        return replace(self, categories=tuple(kinds)), table

    def with_attributes(self, rows: Ragged, known: tuple[Hashable, ...] = ()) -> Self:
        """Find the inputs that are constant within items, and differ by item or are `known`."""
        free = tuple(name for name in self.inputs if name not in self.flags + self.past)
        table = rows.table[:, self.places(free)]
        least, most = (each.reduceat(table, rows.starts) for each in (np.fmin, np.fmax))
        # One value an item is no sign that it stays.
        repeats = np.add.reduceat(~np.isnan(table), rows.starts, dtype=int).max(axis=0) > 1
        differs = repeats & (np.fmin.reduce(least) < np.fmax.reduce(most))
        found = zip(free, np.sum(least < most, axis=0), differs, strict=True)
        names = (name for name, moves, differ in found if not moves and (differ or name in known))
        return replace(self, attributes=tuple(names))

    def trained(self, rows: Ragged) -> tuple[Self, Ragged]:
        """Return the columns with the categories of training rows, and the rows in those codes."""
        if not any(self.categories):
            return self, rows
        table, kinds = rows.table.copy(), list(self.categories)
        for i, (name, kind) in enumerate(zip(self.inputs, self.categories, strict=True)):
            if kind:
                at = len(self.names) + i
                kinds[i], table[:, at] = kind.trained(table[:, at], name, name in self.covariates)
        return replace(self, categories=tuple(kinds)), rows._replace(table=table)

    def indicators(self, table: Array) -> Array:
        """Return a table's covariates, with one indicator for each category."""
        codes = table[..., self.places(self.covariates)]
        if not any(kinds := list(map(self.kind_of, self.covariates))):
            return np.ascontiguousarray(codes)
        flat = codes.reshape(-1, len(kinds)).T
        parts = [k.indicators(c) if k else c for k, c in zip(kinds, flat, strict=True)]
        found = np.column_stack(parts)
        return found.reshape(*codes.shape[:-1], found.shape[1])

    def indicator_names(self) -> tuple[tuple[Hashable, ...], tuple[Hashable, ...]]:
        """Return the name of each column of `indicators`, and the column of X that it is from."""
        pairs = [
            (name, source)
            for source, kind in zip(
                self.covariates, map(self.kind_of, self.covariates), strict=True
            )
            for name in (kind.indicator_names(source) if kind else [source])
        ]
        return tuple(name for name, _ in pairs), tuple(source for _, source in pairs)

    def censored(self, table: Array) -> Array:
        """Return for each y in a table 1 if it is a lower bound, -1 if an upper one, else 0."""
        sides = np.zeros((*table.shape[:-1], len(self.names)), np.int8)
        for name, flag, side in self.censoring:
            if name in self.names:
                series, (at,) = self.names.index(name), self.places((flag,))
                sides[..., series][(table[..., at] == 1) & ~np.isnan(table[..., series])] = side
        return sides

    def kind_of(self, name: Hashable) -> Categories | None:
        """Return the categories of an input."""
        return self.categories[self.inputs.index(name)]

    def decoded(self, name: Hashable, codes: Array) -> Array:
        """Return the labels or the numbers that an input's codes stand for."""
        return kind.decoded(codes) if (kind := self.kind_of(name)) else codes

    def warn_of_unseen(self, table: Array) -> None:
        """Warn of the categories in a table that training never saw."""
        for i, (name, kind) in enumerate(zip(self.inputs, self.categories, strict=True)):
            if kind:
                kind.warn_of_unseen(table[..., len(self.names) + i], name)
