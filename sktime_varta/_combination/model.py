"""The model whose quantiles are a weighted mean of those of its members (Vincent, 1912).

See "The predictive law" in docs/model.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self, cast

import numpy as np

from sktime_varta._adaptive.law import AdaptiveLaw
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._base.series import SHARED, of_series
from sktime_varta._base.typing import Array
from sktime_varta._combination.law import AverageCopula
from sktime_varta._combination.means import SLOW, mean_preserving, shown_share
from sktime_varta._combination.members import Member
from sktime_varta._latent.forecast import Forecast, joint_law
from sktime_varta._latent.interface import Components
from sktime_varta._latent.model import CopulaModel, Followed, Model
from sktime_varta._marginals.average import QuantileAverage
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.links import Links
from sktime_varta._marginals.reading import SCORE_LIMIT
from sktime_varta._marginals.table import LawTable
from sktime_varta._marginals.tails import Tails
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._problem.settings import Settings


@dataclass(frozen=True, eq=False)
class CombinedModel(Model):
    """The `models` of the `members`, with `weights` by member and series; a state for each."""

    members: tuple[Member, ...] = field(metadata=SHARED)
    models: tuple[CopulaModel, ...]
    weights: Array
    # The shape of each series' errors; None if they are normal.
    tails: Tails | None = None
    # The share of each series' values on its floor, if the means of slow movers are held.
    on_floor: Array | None = None
    # The factor on each series' standard deviations that allows for in-sample optimism.
    optimism: Array | None = None
    # The mean of the `shock_shares` in the errors that gave the tails; 0 if these do not fade.
    shock_share: Array | None = None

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
        own = self.models, self.tails, self.on_floor, self.optimism, self.shock_share
        models, *others = of_series(own, which)
        return type(self)(self.members, models, self.weights[:, which], *others)

    def laws(self, means: Array, sds: Array, noise: Array, inflation: Array) -> LawTable:
        """Average the quantiles of members whose latent values have these moments.

        They are by member, time and series; `noise` is the deviation of the last shock alone. The
        deviations hold an `inflation` by member and series, which must not raise the mean.
        """
        links, tails = [Links.of(model.marginals) for model in self.models], self.tails
        parts = zip(self.members, links, self.weights, means, sds, noise, inflation, strict=True)
        means = np.array([self._latent_means(*each) for each in parts])
        if tails and self.shock_share is not None:
            shares = self.shock_shares(noise, sds)
            tails = tails.faded(shares / np.maximum(shares, self.shock_share))
        return LawTable(QuantileAverage.of(links, self.weights, means, sds, tails), links[0])

    def shock_shares(self, noise: Array, sds: Array) -> Array:
        """Return the share of the variance that comes from the last shock, by time and series."""
        return np.einsum("ms,mts->ts", self.weights, np.minimum(noise / sds, 1) ** 2)

    def _latent_means(
        self,
        member: Member,
        links: Links,
        weights: Array,
        mean: Array,
        sd: Array,
        noise: Array,
        inflation: Array,
    ) -> Array:
        """Lower a member's means, as far as its variance must not raise those of the values."""
        if self.on_floor is None:
            return mean
        held, allowed, mean = self.on_floor > SLOW, sd.copy(), mean.copy()
        share = 0 if member.moving_level else shown_share(self.on_floor[held])
        variance = (1 - share) * noise[:, held] ** 2 + share * sd[:, held] ** 2
        allowed[:, held] = np.sqrt(variance) / inflation[held]
        if self.optimism is not None and links.power < 1:
            allowed /= np.where(held, 1, self.optimism)
            held = held | (links.lower > -np.inf)
        if (held := held & (weights > 0)).any():
            moments = (each[:, held] for each in (mean, sd, allowed))
            mean[:, held] = mean_preserving(of_series(links, held), *moments)
        return mean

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
        return self.average(
            [
                model.forecast(state[i], rows, exogenous, past and (past[0][i], past[1][i]))
                for i, model in enumerate(self.models)
            ]
        )

    def smoothed(self, y: Array, exogenous: Exogenous, rows: Array) -> Forecast:
        return self.average([model.smoothed(y, exogenous, rows) for model in self.models])

    def components(self, sample: Sample) -> Components:
        # A member without a fixed season may hide one in its ordinary lags.
        weights = (self.weights + 1e-6) * [[max(m.fixed_seasons, 1e-9)] for m in self.members]
        level, season, sd, parts = zip(*(m.components(sample) for m in self.models), strict=True)

        def mean(tables: Sequence[Array]) -> Array:
            return np.einsum("mrs,ms->rs", tables, weights / weights.sum(axis=0))

        named = {name: mean([each[name] for each in parts]) for name in parts[0]}
        return Components(mean(level), mean(season), mean(sd), named)

    def average(self, forecasts: Sequence[Forecast]) -> Forecast:
        """Average the members' quantiles, and their correlations."""
        means = np.array([each.latent_mean for each in forecasts])
        sds = np.array([each.latent_std for each in forecasts])
        joints = [cast(AdaptiveLaw, law) for law in map(joint_law, forecasts) if law]
        copula = self._copula(joints) if joints else None
        past = np.zeros(means[0, : -len(copula.mean) if copula else None].shape)
        noise = sds.copy()
        if joints:
            noise[:, len(past) :] = [law.sd.T[law.kept] for law in joints]
        inflation = np.array([cast(AdaptiveModel, each.latent).inflation for each in self.models])
        return Forecast.of(self.laws(means, sds, noise, inflation), copula, (past, past + 1))

    def _copula(self, laws: Sequence[AdaptiveLaw]) -> AverageCopula:
        spillovers = [cast(AdaptiveModel, model.latent).spillover for model in self.models]
        # The fits of release 0.2.0, which have no tails, ranked the members alike for all series.
        alike = np.broadcast_to(self.weights.mean(axis=1, keepdims=True), self.weights.shape)
        return AverageCopula(laws, spillovers, self.weights if self.tails else alike)
