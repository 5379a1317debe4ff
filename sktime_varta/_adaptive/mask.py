"""The values that the adaptive model reads as gaps."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sktime_varta._marginals.kinds import leading_zeros
from sktime_varta._problem import Exogenous, Sample, Settings
from sktime_varta._terms.screening import is_constant
from sktime_varta._typing import Array

# A launch is followed by at least so many values, of which at least this share are not 0.
_FEWEST_AFTER, _BUSY = 3, 0.5
# Leaving out more than this share of a series' values costs more than a covariate's gaps do.
_MOST_LOST = 0.3


@dataclass(frozen=True, eq=False)
class Mask:
    """Each series' row of `launch`, before which it was 0, and the covariates that it `needs`."""

    launch: Array
    needs: Array

    @classmethod
    def of(cls, sample: Sample, settings: Settings) -> Self:
        """Find the launches, and the covariates whose gaps are few enough to be left out."""
        seen, (rows, covariates) = (
            np.isfinite(sample.x),
            (sample.exogenous.rows, sample.exogenous.covariates),
        )
        launch = np.zeros(seen.shape[1], int)
        for series in np.flatnonzero(sample.x[seen.argmax(axis=0), range(len(launch))] == 0):
            own = np.flatnonzero(seen[:, series])
            after = own[(zeros := leading_zeros(sample.x[:, series])) :]
            if (
                zeros
                and len(after) >= _FEWEST_AFTER
                and np.mean(sample.x[after, series] != 0) > _BUSY
            ):
                launch[series] = rows[after[0]]
        seen &= rows[:, None] >= launch
        lists = settings.covariates or [sample.covariate_sources] * len(launch)
        acts = np.array(
            [[name in each for name in sample.covariate_sources] for each in lists], bool
        )
        gaps, most = np.isnan(covariates).astype(float), _MOST_LOST * seen.sum(axis=0)
        needs = acts & ~is_constant(covariates) & (seen.T @ gaps <= most[:, None])
        lost = (seen & (gaps @ needs.T > 0)).sum(axis=0)
        return cls(launch, needs & (lost <= most)[:, None])

    def hides(self, exogenous: Exogenous) -> Array:
        """Mark the cells of some rows that count as gaps."""
        return (exogenous.rows[:, None] < self.launch) | (
            np.isnan(exogenous.covariates) @ self.needs.T
        )

    def applied(self, sample: Sample) -> Sample:
        """Return the sample with those gaps."""
        return replace(sample, x=np.where(self.hides(sample.exogenous), np.nan, sample.x))

    def bounds(self, lower: Array, upper: Array, exogenous: Exogenous) -> tuple[Array, Array]:
        """Return the bounds of scores with those gaps, by series and row."""
        hidden = self.hides(exogenous)
        return np.where(hidden, -np.inf, lower).T, np.where(hidden, np.inf, upper).T
