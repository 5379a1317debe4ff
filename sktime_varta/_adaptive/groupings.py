"""The groups into which an index level or an attribute puts the series."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple, Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._problem.sample import Sample

# A numeric attribute with more distinct values is cut into this many bins of equal counts.
_BINS = 4


class Grouping(NamedTuple):
    """The `labels` that several series share in the level or attribute `name`.

    Those of a numeric attribute are the numbers of the bins between its `edges`.
    """

    name: str
    labels: tuple[str, ...]
    edges: tuple[float, ...] = ()

    @classmethod
    def of(cls, name: Hashable, values: Array, bins: int = _BINS, least: int = 2) -> Self:
        """Find the groups of at least `least` series; there are none if one holds all series."""
        edges: tuple[float, ...] = ()
        numbers = _numbers(values)
        if len(np.unique(numbers[np.isfinite(numbers)])) > bins:
            edges = tuple(np.nanquantile(numbers, np.arange(1, bins) / bins).tolist())
        labels, counts = np.unique(_labels(values, edges), return_counts=True)
        return cls(str(name), tuple(labels[(counts >= least) & (len(labels) > 1)].tolist()), edges)

    def indicators(self, groups: Mapping[Hashable, Array], n_series: int) -> Array:
        """Mark the series of each group; none if they lack this level or attribute."""
        return 1.0 * (np.arange(len(self.labels))[:, None] == self.places(groups, n_series))

    def places(self, groups: Mapping[Hashable, Array], n_series: int) -> Array:
        """Return the number of each series' group; -1 if it is in none."""
        for name, values in groups.items():
            if str(name) == self.name:
                number = {label: at for at, label in enumerate(self.labels)}
                return np.array([number.get(each, -1) for each in _labels(values, self.edges)])
        return np.full(n_series, -1)


def groups_of(sample: Sample) -> dict[Hashable, Array]:
    """Return the series' labels in each index level and attribute, and their columns of y."""
    return {**(sample.groups or {}), "column of y": np.arange(len(sample.names)) % sample.width}


def _labels(values: Array, edges: tuple[float, ...]) -> Array:
    if edges:
        numbers = _numbers(values)
        values = np.where(np.isnan(numbers), np.nan, np.searchsorted(edges, numbers))
    return values.astype(str)


def _numbers(values: Array) -> Array:
    """Return the values of a numeric attribute, which are floats; NaN for any other label."""
    return np.array([each if isinstance(each, float) else np.nan for each in values.tolist()])
