"""The interface of a model of values, and the Gaussian copula model that meets it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sktime_varta._base.series import SHARED
from sktime_varta._base.typing import Array
from sktime_varta._latent.forecast import Forecast
from sktime_varta._latent.interface import Components, LatentModel
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.fitting.links import all_unrounded
from sktime_varta._marginals.laws import laws_at, values_of
from sktime_varta._marginals.reading import exact_rows, limited, score_bounds
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.design import Design


class Followed(NamedTuple):
    """One-step means and variances of the scores, whose last axes are the row and the series."""

    mean: Array
    var: Array
    state: Any
    # Each series' last row with an outlier; -1 if there is none.
    outliers: Array


class OutOfRange(ValueError):
    """Terms have moved a parameter out of its range; the arguments are its name, series and row."""


class Model(ABC):
    """What an origin needs of a fitted model. Its state is None before any row."""

    settings: Settings
    marginals: Sequence[Family]
    # The size beyond which a forecast's score is read as this one.
    score_limit: float

    @property
    @abstractmethod
    def copulas(self) -> Sequence["CopulaModel"]:
        """The copula models that it consists of. They read the same values and covariates."""

    @abstractmethod
    def filter(self, state: Any, y: Array, exogenous: Exogenous) -> Followed:
        """Follow consecutive rows."""

    @abstractmethod
    def forecast(
        self, state: Any, rows: Array, exogenous: Exogenous, past: tuple[Array, Array] | None
    ) -> Forecast:
        """Return the laws in `rows`, the first of which have the one-step moments `past`.

        `exogenous` has those first rows, and then every row from the state to the last.
        """

    @abstractmethod
    def smoothed(self, y: Array, exogenous: Exogenous, rows: Array) -> Forecast:
        """Return the laws of the cells that it `hides` in some of the rows, given all of them."""

    @abstractmethod
    def components(self, sample: Sample) -> Components:
        """Return the level, the seasons and the volatility, in the series' own units."""

    def first_row(self, stop: int, latest: Array, exogenous: Exogenous) -> int:
        """Return the first row that bears on the state at `stop`, after the `latest` values."""
        copula = self.copulas[0]
        latest = np.where(self.hides(latest, exogenous), np.nan, latest)
        latest = copula.design.readable(latest, exogenous)
        return copula.latent.first_row(stop, exact_rows(self.marginals, latest))

    def hides(self, y: Array, exogenous: Exogenous) -> Array:
        """Mark the cells whose values are unknown: those read as gaps, and the censored ones."""
        hidden = np.isnan(y) | self.copulas[0].latent.hides(exogenous)
        return hidden if exogenous.censored is None else hidden | (exogenous.censored != 0)


@dataclass(frozen=True, eq=False)
class CopulaModel(Model):
    """A marginal for each series, their terms, and the latent model of their scores."""

    settings: Settings = field(metadata=SHARED)
    marginals: Sequence[Family]
    design: Design = field(metadata=SHARED)
    latent: LatentModel

    @property
    def score_limit(self) -> float:  # type: ignore[override]
        return self.latent.score_limit

    @property
    def copulas(self) -> Sequence["CopulaModel"]:
        return (self,)

    def laws(self, exogenous: Exogenous) -> Sequence[Family]:
        """Return the marginals in force in some rows."""
        return laws_at(self.marginals, self.design.terms(exogenous))

    def scores(self, y: Array, exogenous: Exogenous) -> tuple[Array, Array]:
        """Return the bounds of the scores of some rows, as the latent model reads them."""
        laws, y = self.laws(exogenous), self.design.readable(y, exogenous)
        return limited(*score_bounds(laws, y, exogenous.censored), self.score_limit)

    def filter(self, state: Any, y: Array, exogenous: Exogenous) -> Followed:
        lower, upper = self.scores(y, exogenous)
        mean, var, state = self.latent.filter(state, lower, upper, exogenous)
        far = np.maximum(lower - mean, mean - upper) / np.sqrt(var) > self.latent.outlier_limit
        if (events := self.latent.events) is not None:
            # An event is not followed, and has had a warning of its own.
            far &= ~events.cover(exogenous.rows).T
        outliers = np.where(far, exogenous.rows[:, None], -1).max(axis=0, initial=-1)
        return Followed(mean, var, state, outliers)

    def forecast(
        self, state: Any, rows: Array, exogenous: Exogenous, past: tuple[Array, Array] | None
    ) -> Forecast:
        known, places = len(past[0]) if past else 0, np.searchsorted(exogenous.rows, rows)
        steps, ahead = places[known:] - known + 1, exogenous[known:]
        joint = self.latent.forecast(state, steps, ahead) if steps.size else None
        return Forecast.of(self._laws_in_range(exogenous[places]), joint, past)

    def smoothed(self, y: Array, exogenous: Exogenous, rows: Array) -> Forecast:
        mean, var = self.latent.smooth(*self.scores(y, exogenous), exogenous)
        # Only the hidden cells have a law, and any will do for the others.
        var = np.where(self.hides(y, exogenous), var, 1)
        return Forecast.of(self._laws_in_range(exogenous[rows]), None, (mean[rows], var[rows]))

    def components(self, sample: Sample) -> Components:
        scores = self.scores(sample.y, sample.exogenous)
        level, season, sd, parts = self.latent.components(*scores, sample)
        centre, laws = level + season, all_unrounded(self.marginals)
        base, usual, low, high = values_of(
            laws, np.array([level, centre, centre - sd, centre + sd])
        )
        parts = {name: values_of(laws, level + part) - base for name, part in parts.items()}
        return Components(base, usual - base, (high - low) / 2, parts)

    def _laws_in_range(self, exogenous: Exogenous) -> Sequence[Family]:
        with np.errstate(over="ignore"):
            laws = self.laws(exogenous)
        for series, law in enumerate(laws if self.design != Design() else ()):
            for parameter, values in law.params.items():
                lower, upper = law.parameters[parameter]
                for row in np.flatnonzero((values <= lower) | (values >= upper))[:1]:
                    raise OutOfRange(parameter, series, exogenous.rows[row])
        return laws
