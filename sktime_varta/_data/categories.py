"""Categorical columns of X, kept as codes and read as one indicator a category."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn

# So few categories are plausible even if a short series shows each only once.
_FEW_CATEGORIES = 31


@dataclass(frozen=True)
class Categories:
    """The labels of a column in order of appearance, and the shares of those seen in training."""

    labels: tuple[str, ...] = ()
    shares: tuple[float, ...] = ()

    def encoded(self, column: pd.Series) -> tuple[Self, Array]:
        """Return the categories with the column's new ones added, and its codes or NaN."""
        codes, values = pd.factorize(column)
        found = list(map(_label, values))
        known = {label: code for code, label in enumerate(dict.fromkeys([*self.labels, *found]))}
        # A gap has the code -1.
        recode = np.array([*(known[label] for label in found), np.nan])
        return replace(self, labels=tuple(known)), recode[codes]

    def trained(self, codes: Array, name: Hashable) -> Self:
        """Return the categories of a fit to these codes."""
        counts = np.bincount(codes[~np.isnan(codes)].astype(int))
        if len(counts) > max(_FEW_CATEGORIES, counts.sum() / 2):
            raise ValueError(
                f"Column {name!r} of X has {len(counts)} categories in {counts.sum()} rows, too "
                "many to learn from. Convert it with pandas.to_numeric if it holds numbers, or "
                "else drop it."
            )
        return replace(self, shares=tuple((counts / max(counts.sum(), 1)).tolist()))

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
