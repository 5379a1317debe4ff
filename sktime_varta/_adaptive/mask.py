"""The values that the adaptive model reads as gaps."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.kinds import corrections, leading_zeros, outliers
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.screening import is_constant

# A launch is followed by at least so many values, of which at least this share are not 0.
_FEWEST_AFTER, _BUSY = 3, 0.5
# Leaving out more than this share of a series' values costs more than a covariate's gaps do.
_MOST_LOST = 0.3


@dataclass(frozen=True, eq=False)
class Mask:
    """Each series' row of `launch`, before which it was 0, and the covariates that it `needs`.

    `faults` has the rows of a series' outlier.
    """

    launch: Array
    needs: Array
    faults: dict[int, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, sample: Sample, settings: Settings, has_holidays: bool) -> Self:
        """Find launches, outliers, and the covariates whose gaps are few enough to be left out."""
        seen, (rows, covariates) = (
            np.isfinite(sample.y),
            (sample.exogenous.rows, sample.exogenous.covariates),
        )
        launch = np.zeros(seen.shape[1], int)
        for series in np.flatnonzero(sample.y[seen.argmax(axis=0), range(len(launch))] == 0):
            own = np.flatnonzero(seen[:, series])
            after = own[(zeros := leading_zeros(sample.y[:, series])) :]
            if (
                zeros
                and len(after) >= _FEWEST_AFTER
                and np.mean(sample.y[after, series] != 0) > _BUSY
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
        faults = {
            series: rows[found]
            for series, found in lone_outliers(sample, settings).items()
            # A covariate or a holiday may explain it, and the latest value may be a new level.
            if not (has_holidays or acts[series].any()) and seen[found.max() + 1 :, series].any()
        }
        return cls(launch, needs & (lost <= most)[:, None], faults)

    def hides(self, exogenous: Exogenous) -> Array:
        """Mark the cells of some rows that count as gaps."""
        hidden = exogenous.rows[:, None] < self.launch
        for series, rows in self.faults.items():
            hidden[:, series] |= np.isin(exogenous.rows, rows)
        return hidden | (np.isnan(exogenous.covariates) @ self.needs.T)

    def applied(self, sample: Sample) -> Sample:
        """Return the sample with those gaps."""
        return replace(sample, y=np.where(self.hides(sample.exogenous), np.nan, sample.y))

    def bounds(self, lower: Array, upper: Array, exogenous: Exogenous) -> tuple[Array, Array]:
        """Return the bounds of scores with those gaps, by series and row."""
        hidden = self.hides(exogenous)
        return np.where(hidden, -np.inf, lower).T, np.where(hidden, np.inf, upper).T


def lone_outliers(sample: Sample, settings: Settings) -> dict[int, Array]:
    """Return where a series has one value far beyond all others, such as a code for a gap."""
    found = {}
    for series, column in enumerate(sample.y.T):
        cells = outliers(column)
        # Peaks that differ or come with the season are real, as is a large order among zeros.
        if len(set(column[cells])) == 1 and np.nanmedian(column) != np.nanmin(column):
            is_seasonal = np.isin(np.diff(cells), np.round(settings.periods)).any()
            if not (is_seasonal or corrections(column)[cells[0]]):
                found[series] = cells
    return found
