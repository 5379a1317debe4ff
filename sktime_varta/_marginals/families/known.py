"""Laws by row that are conditional on given values: skewed by an interval, or known."""

from typing import Any, Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families.family import Family
from sktime_varta._marginals.families.special import log_phi

# These reach a skewness of 1.3, which larger ones hardly pass. Half a normal law has 1.
_SHIFTS = np.linspace(-1.5, 1.5, 301)


class _Wrapped(Family):
    """A `law` by row, changed by some `tables` that are by row too."""

    def __init__(self, law: Family, *tables: Array) -> None:
        self.law, self._tables = law, tables
        self.name, self.parameters, self.params = law.name, law.parameters, law.params
        self.support, self.discrete, self._atoms = law.support, law.discrete, law._atoms
        self._summed_counts = law._summed_counts

    def _rows(self, rows: Any) -> Self:
        return type(self)(self.law._rows(rows), *(each[rows] for each in self._tables))


class PartlyKnown(_Wrapped):
    """A `law`, except for a point mass on each of the `values` that is not NaN."""

    _has_inner_atoms = True

    def __init__(self, law: Family, values: Array) -> None:
        super().__init__(law, values)
        self.values = values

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


def _moments() -> tuple[Array, Array, Array]:
    """Return the mean, deviation and skewness of sinh(arcsinh(W) + shift), for a normal W."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(101)
    values, weights = np.sinh(np.arcsinh(nodes) + _SHIFTS[:, None]), weights / weights.sum()
    mean = values @ weights
    second, third = ((values - mean[:, None]) ** power @ weights for power in (2, 3))
    return mean, np.sqrt(second), third / second**1.5


_MEANS, _DEVIATIONS, _SKEWNESSES = _moments()


class Skewed(_Wrapped):
    """A `law` whose normal scores, with this `mean` and `sd`, are first given a `skewness`.

    A sinh-arcsinh transformation does that, and keeps their mean and variance.
    """

    def __init__(self, law: Family, mean: Array, sd: Array, skewness: Array) -> None:
        super().__init__(law, mean, sd, skewness)
        self.mean, self.sd = mean, sd
        self._resolution, self._has_inner_atoms = law._resolution, law._has_inner_atoms
        self._shift, offset, deviation = (
            np.interp(skewness, _SKEWNESSES, each) for each in (_SHIFTS, _MEANS, _DEVIATIONS)
        )
        self._scale = sd / deviation
        self._loc = mean - offset * self._scale

    def _score(self, x: Array) -> Array:
        return self._unskewed(self.law._score(x))

    def _score_below(self, x: Array) -> Array:
        return self._unskewed(self.law._score_below(x))

    def _log_density(self, x: Array) -> Array:
        skewed = self.law._score(x)
        skewed = np.where(np.isfinite(skewed), skewed, self.mean)
        z = self._unskewed(skewed)
        slope = np.hypot(self.sd, z - self.mean) / np.hypot(self._scale, skewed - self._loc)
        return self.law._log_density(x) + log_phi(z) - log_phi(skewed) + np.log(slope)

    def _value(self, z: Array) -> Array:
        bent = np.sinh(np.arcsinh((z - self.mean) / self.sd) + self._shift)
        return self.law._value(self._loc + self._scale * bent)

    def _kinks(self, *theta: Any) -> list[Array]:
        return [self._unskewed(z) for z in self.law._kinks(*theta)]

    def _unskewed(self, z: Array) -> Array:
        return self.mean + self.sd * np.sinh(
            np.arcsinh((z - self._loc) / self._scale) - self._shift
        )


def skewed(law: Family, mean: Array, sd: Array, skewness: Array) -> Family:
    """Return a law by row, under which normal scores act like ones with this skewness."""
    return Skewed(law, mean, sd, skewness) if skewness.any() else law
