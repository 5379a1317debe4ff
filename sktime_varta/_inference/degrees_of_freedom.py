"""How many of each series' values a fit has used up."""

from typing import NamedTuple, Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.laws import parametric
from sktime_varta._problem.sample import Sample
from sktime_varta._stationary.estimate import StationaryEstimate


class DegreesOfFreedom(NamedTuple):
    """By series: the values observed, and the regressors that were fitted to them.

    `by_lags` counts the mean too, and is the same for all series. The terms are those that move
    the level, and those that move the spread.
    """

    observed: Array
    by_lags: float
    by_level: Array
    by_spread: Array

    @classmethod
    def of(cls, fit: StationaryEstimate, sample: Sample) -> Self:
        """Count them for a fit."""
        first = fit.process.var.lags * fit.settings.conditional
        laws = list(map(parametric, fit.marginals))
        return cls(
            observed=np.isfinite(sample.y[first:]).sum(axis=0),
            by_lags=fit.start.n_coefs / len(laws) + 1,
            by_level=np.array([_terms(law, law.level) for law in laws]),
            by_spread=np.array([_terms(law, law.spread) for law in laws]),
        )

    @property
    def regressors(self) -> Array:
        """The number of coefficients in each series' equation."""
        return self.by_lags + self.by_level


def _terms(law: Family, names: tuple[str, ...]) -> int:
    return len({term for name in names for term in law.effects.get(name, ())})
