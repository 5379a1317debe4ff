"""A latent model of some of the series, beside which the others are independent noise."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._latent.interface import Filtered, LatentModel, ScoreLaw
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.families.constant import Constant
from sktime_varta._problem.sample import Exogenous
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.design import Design


class PaddedLaw(ScoreLaw):
    """The `law` of the series that are `modelled`, and standard normal scores for the others."""

    def __init__(self, law: ScoreLaw | None, modelled: Array, rows: int) -> None:
        self.law, self.modelled = law, modelled
        self.mean, self.var = _padded(modelled, rows, (law.mean, law.var) if law else None)

    def sample(self, n_paths: int, rng: np.random.Generator) -> Array:
        z = rng.standard_normal((n_paths, *self.mean.shape))
        if self.law:
            z[..., self.modelled] = self.law.sample(n_paths, rng)
        return z

    def cov(self, rows: Array, series: Array) -> Array:
        cov = np.zeros((len(rows), *self.mean.shape))
        cov[np.arange(len(rows)), rows, series] = 1
        if self.law and (inside := self.modelled[series]).any():
            own = np.cumsum(self.modelled)[series[inside]] - 1
            cells = np.ix_(inside, np.arange(len(self.mean)), self.modelled)
            cov[cells] = self.law.cov(rows[inside], own)
        return cov


@dataclass(frozen=True, eq=False)
class PaddedModel(LatentModel):
    """The `model` of the series that are `modelled`; None if there are none."""

    model: LatentModel | None
    modelled: Array

    def filter(self, state: Any, lower: Array, upper: Array, exogenous: Exogenous) -> Filtered:
        moments = None
        if self.model:
            found = self.model.filter(state, *self._own(lower, upper), exogenous)
            moments, state = (found.mean, found.var), found.state
        return Filtered(*_padded(self.modelled, len(lower), moments), state)

    def forecast(self, state: Any, steps: Array, exogenous: Exogenous) -> PaddedLaw:
        law = self.model.forecast(state, steps, exogenous) if self.model else None
        return PaddedLaw(law, self.modelled, len(steps))

    def smooth(self, lower: Array, upper: Array, exogenous: Exogenous) -> tuple[Array, Array]:
        moments = self.model.smooth(*self._own(lower, upper), exogenous) if self.model else None
        return _padded(self.modelled, len(lower), moments)

    def first_row(self, stop: int, exact: Array) -> int:
        return self.model.first_row(stop, exact) if self.model else max(stop - 1, 0)

    def _own(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        return lower[:, self.modelled], upper[:, self.modelled]


def with_constants(others: CopulaModel | None, values: Array, settings: Settings) -> CopulaModel:
    """Return the model of constant `values`, and of the `others` where those are NaN."""
    varies, design = np.isnan(values), others.design if others else Design()
    laws = iter(others.marginals if others else ())
    marginals = tuple(next(laws) if np.isnan(each) else Constant(each) for each in values.tolist())
    if design.by_series is not None:
        lists = iter(design.by_series)
        design = replace(design, by_series=tuple(next(lists) if each else () for each in varies))
    latent = PaddedModel(others.latent if others else None, varies)
    return CopulaModel(settings, marginals, design, latent)


def _padded(modelled: Array, rows: int, moments: tuple[Array, Array] | None) -> tuple[Array, Array]:
    mean, var = np.zeros((rows, len(modelled))), np.ones((rows, len(modelled)))
    if moments:
        mean[:, modelled], var[:, modelled] = moments
    return mean, var
