"""The model whose quantiles are a weighted mean of those of its members."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from sktime_varta._base.series import SHARED, of_series
from sktime_varta._base.typing import Array
from sktime_varta._combination.law import AverageCopula
from sktime_varta._combination.members import Member
from sktime_varta._latent.forecast import Forecast, joint_law
from sktime_varta._latent.interface import Components
from sktime_varta._latent.model import CopulaModel, Followed, Model
from sktime_varta._marginals.average import QuantileAverage
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.links import Links
from sktime_varta._marginals.reading import SCORE_LIMIT
from sktime_varta._marginals.table import LawTable
from sktime_varta._problem.sample import Exogenous
from sktime_varta._problem.settings import Settings


@dataclass(frozen=True, eq=False)
class CombinedModel(Model):
    """The `models` of the `members`, with `weights` by member and series; a state for each."""

    members: tuple[Member, ...] = field(metadata=SHARED)
    models: tuple[CopulaModel, ...]
    weights: Array

    score_limit = SCORE_LIMIT

    @property
    def copulas(self) -> Sequence[CopulaModel]:
        return self.models

    @property
    def settings(self) -> Settings:  # type: ignore[override]
        return self.models[0].settings

    @property
    def marginals(self) -> Sequence[Family]:  # type: ignore[override]
        return self.models[0].marginals

    def of_series(self, which: Array) -> Self:
        """Return the model of some of the series."""
        return replace(self, models=of_series(self.models, which), weights=self.weights[:, which])

    def filter(self, state: Any, y: Array, exogenous: Exogenous) -> Followed:
        pairs = zip(self.models, state or [None] * len(self.models), strict=True)
        mean, var, states, outliers = zip(
            *(model.filter(own, y, exogenous) for model, own in pairs), strict=True
        )
        # A value is an outlier if it is one for every member.
        return Followed(np.array(mean), np.array(var), states, np.min(outliers, axis=0))

    def forecast(
        self, state: Any, rows: Array, exogenous: Exogenous, past: tuple[Array, Array] | None
    ) -> Forecast:
        return self._average(
            [
                model.forecast(state[i], rows, exogenous, past and (past[0][i], past[1][i]))
                for i, model in enumerate(self.models)
            ]
        )

    def smoothed(self, y: Array, exogenous: Exogenous, rows: Array) -> Forecast:
        return self._average([model.smoothed(y, exogenous, rows) for model in self.models])

    def components(self, y: Array, exogenous: Exogenous) -> Components:
        # A member without a fixed season may hide one in its ordinary lags.
        weights = (self.weights + 1e-6) * [[max(m.fixed_seasons, 1e-9)] for m in self.members]
        parts = np.array([model.components(y, exogenous) for model in self.models])
        return Components(*np.einsum("mcrs,ms->crs", parts, weights / weights.sum(axis=0)))

    def _average(self, forecasts: Sequence[Forecast]) -> Forecast:
        """Average the members' quantiles, and their correlations."""
        means = np.array([each.latent_mean for each in forecasts])
        sds = np.array([each.latent_std for each in forecasts])
        links = [Links.of(model.marginals) for model in self.models]
        marginals = LawTable(QuantileAverage.of(links, self.weights, means, sds), links[0])
        joints = [law for law in map(joint_law, forecasts) if law]
        copula = AverageCopula(joints, self.weights.mean(axis=1)) if joints else None
        past = np.zeros((means.shape[1] - (len(copula.mean) if copula else 0), len(marginals)))
        return Forecast.of(marginals, copula, (past, past + 1))
