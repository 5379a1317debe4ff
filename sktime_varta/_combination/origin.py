"""The forecast origin of a combination: one for each member, over the same record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._combination.law import AverageCopula
from sktime_varta._combination.members import Member
from sktime_varta._data.record import Record
from sktime_varta._latent.forecast import Forecast, joint_law
from sktime_varta._latent.interface import Components, Fit
from sktime_varta._marginals.families.average import average_of
from sktime_varta._marginals.reading import SCORE_LIMIT
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.sample import Exogenous


@dataclass(frozen=True, eq=False)
class CombinedOrigin:
    """The `origins` of the `members`, with `weights` by member and series. It acts like one."""

    members: tuple[Member, ...]
    origins: tuple[Origin, ...]
    weights: Array

    score_limit = SCORE_LIMIT

    @property
    def fit(self) -> Fit:
        """The first member's fit; all have the same supports and periods."""
        return self.origins[0].fit

    @property
    def record(self) -> Record:
        """The rows."""
        return self.origins[0].record

    @property
    def stop(self) -> int:
        """The row after the last one seen."""
        return self.origins[0].stop

    @property
    def cutoff(self) -> pd.Index:
        """The stamp of the last row seen."""
        return self.origins[0].cutoff

    @property
    def outliers(self) -> Array | None:
        """The rows of `Origin.outliers` for the series in which every member finds one."""
        found = [each.outliers for each in self.origins if each.outliers is not None]
        return np.min(found, axis=0) if found else None

    def before(self, stamps: pd.Index) -> Self:
        """See `Origin.before`."""
        return replace(self, origins=tuple(each.before(stamps) for each in self.origins))

    def moved(self, record: Record, unchanged: int, stop: int) -> Self:
        """See `Origin.moved`."""
        origins = (each.moved(record, unchanged, stop) for each in self.origins)
        return replace(self, origins=tuple(origins))

    def warn_of_unsupported(self, record: Record, start: int, stop: int) -> None:
        """See `Origin.warn_of_unsupported`."""
        self.origins[0].warn_of_unsupported(record, start, stop)

    def forecast(self, rows: Array, exogenous: Exogenous) -> Forecast:
        """Average the members' quantiles, and their correlations."""
        return self._average([each.forecast(rows, exogenous) for each in self.origins])

    def smoothed(self, rows: Array) -> Forecast:
        """Average the members' quantiles of each gap."""
        return self._average([each.smoothed(rows) for each in self.origins])

    def components(self) -> Components:
        """Average the members' components."""
        # A member without a fixed season may hide one in its ordinary lags.
        weights = (self.weights + 1e-6) * [[max(m.fixed_seasons, 1e-9)] for m in self.members]
        parts = np.array([each.components() for each in self.origins])
        return Components(*np.einsum("mcrs,ms->crs", parts, weights / weights.sum(axis=0)))

    def _average(self, forecasts: Sequence[Forecast]) -> Forecast:
        means = np.array([each.latent_mean for each in forecasts])
        sds = np.array([each.latent_std for each in forecasts])
        marginals = []
        for series, weights in enumerate(self.weights.T):
            used = np.flatnonzero(weights)
            laws = [forecasts[member].marginals[series] for member in used.tolist()]
            marginals.append(
                average_of(laws, weights[used], means[used, :, series], sds[used, :, series])
            )
        joints = [law for law in map(joint_law, forecasts) if law]
        copula = AverageCopula(joints, self.weights.mean(axis=1)) if joints else None
        past = np.zeros((means.shape[1] - (len(copula.mean) if copula else 0), len(marginals)))
        return Forecast.of(marginals, copula, (past, past + 1))
