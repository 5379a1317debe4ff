"""Categorical columns of X, kept as codes and read as one indicator a category."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn

# This number of categories is plausible even if a short series shows each only once.
_FEW_CATEGORIES = 31


@dataclass(frozen=True)
class Categories:
    """The labels of a column in order of appearance, and the shares of those seen in training."""

    labels: tuple[str, ...] = ()
    shares: tuple[float, ...] = ()

    def encoded(self, column: pd.Series) -> tuple[Self, Array]:
        """Return the categories with the column's new ones added, and its codes or NaN."""
        codes, values = pd.factorize(column)
        return self.recoded(np.where(codes < 0, np.nan, codes), tuple(map(_label, values)))

    def recoded(self, codes: Array, labels: tuple[str, ...]) -> tuple[Self, Array]:
        """Return the categories with any new `labels` added, and our codes for codes of those."""
        known = {label: code for code, label in enumerate(dict.fromkeys([*self.labels, *labels]))}
        recode = np.array([*(known[label] for label in labels), np.nan])
        return replace(self, labels=tuple(known)), recode[np.nan_to_num(codes, nan=-1).astype(int)]

    def trained(self, codes: Array, name: Hashable, limited: bool) -> tuple[Self, Array]:
        """Return the categories of a fit to these codes, and the codes among those."""
        found, seen = pd.factorize(codes)
        counts = np.bincount(found[found >= 0])
        if limited and len(counts) > max(_FEW_CATEGORIES, counts.sum() / 2):
            raise ValueError(
                f"Column {name!r} of X has {len(counts)} categories in {counts.sum()} rows, too "
                "many to learn from. Convert it with pandas.to_numeric if it holds numbers, or "
                "else drop it."
            )
        labels = tuple(self.labels[int(code)] for code in seen)
        shares = tuple((counts / max(counts.sum(), 1)).tolist())
        return type(self)(labels, shares), np.where(found < 0, np.nan, found)

    def decoded(self, codes: Array) -> Array:
        """Return the labels of some codes; NaN for a gap."""
        return np.array([*self.labels, np.nan], object)[np.nan_to_num(codes, nan=-1).astype(int)]

    def indicator_names(self, name: Hashable) -> list[str]:
        """Name the indicators of the column `name`."""
        return [f"{name}={label}" for label in self.labels[: len(self.shares)]]

    def indicators(self, codes: Array) -> Array:
        """Return a column for each training category. Any other gets the shares, so no effect."""
        table = (codes[:, None] == np.arange(len(self.shares))).astype(float)
        table[codes >= len(self.shares)] = self.shares
        table[np.isnan(codes)] = np.nan
        return table

    def warn_of_unseen(self, codes: Array, name: Hashable) -> None:
        """Warn of the categories among these codes that training never saw."""
        if unseen := np.unique(codes[codes >= len(self.shares)]).astype(int).tolist():
            warn(
                f"Column {name!r} of X has the categories {[self.labels[i] for i in unseen]}, "
                "which training never saw, so they have no effect. Check their spelling, or fit "
                "on rows that have them."
            )


def _label(value: object) -> str:
    # A gap turns integer categories into floats, which must still match.
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
