"""The columns of y and of X, and how categorical ones are read."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._data import checks
from sktime_varta._data.categories import Categories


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
            for source, kind in zip(self.covariates, self.categories, strict=True)
            for name in (kind.indicator_names(source) if kind else [source])
        ]
        return tuple(name for name, _ in pairs), tuple(source for _, source in pairs)

    def warn_of_unseen(self, codes: Array) -> None:
        """Warn of the categories on the last axis that training never saw."""
        for i, kind in enumerate(self.categories):
            if kind:
                kind.warn_of_unseen(codes[..., i], self.covariates[i])
