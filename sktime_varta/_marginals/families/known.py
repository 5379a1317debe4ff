"""A law by row, in some of which the value is known."""

from typing import Any, Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families.family import Family


class PartlyKnown(Family):
    """A `law`, except for a point mass on each of the `values` that is not NaN."""

    _has_inner_atoms = True

    def __init__(self, law: Family, values: Array) -> None:
        self.law, self.values = law, values
        self.name, self.params = law.name, law.params
        self.support, self.discrete, self._atoms = law.support, law.discrete, law._atoms
        self._summed_counts = law._summed_counts

    def _rows(self, rows: Any) -> Self:
        return type(self)(self.law._rows(rows), self.values[rows])

    def _score(self, x: Array) -> Array:
        return self._unless_known(self.law._score(x), np.where(x >= self.values, np.inf, -np.inf))

    def _score_below(self, x: Array) -> Array:
        known = np.where(x > self.values, np.inf, -np.inf)
        return self._unless_known(self.law._score_below(x), known)

    def _log_density(self, x: Array) -> Array:
        return self._unless_known(self.law._log_density(x), -np.inf)

    def _value(self, z: Array) -> Array:
        return self._unless_known(self.law._value(z), self.values)

    def _kinks(self, *theta: Any) -> list[Array]:
        return self.law._kinks(*theta)

    def _unless_known(self, usual: Array, known: Any) -> Array:
        return np.where(np.isnan(self.values) | np.isnan(usual), usual, known)


def partly_known(law: Family, values: Array) -> Family:
    """Return a law by row, with a point mass on each of the `values` that is not NaN."""
    return law if np.isnan(values).all() else PartlyKnown(law, values)
