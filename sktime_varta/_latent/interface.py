"""The interface of a latent model.

A latent model sees normal scores, never values. The score of a cell lies in (lower, upper]: a
point if the two are equal, and a gap if both are infinite. Its state is whatever it needs to go
on from a row; nothing else looks inside it, and nothing changes it in place.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sktime_varta._base.progress import working
from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.fitting.margins import fit_margins
from sktime_varta._marginals.laws import laws_at
from sktime_varta._marginals.reading import SCORE_LIMIT, limited, score_bounds
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.design import Design


class Filtered(NamedTuple):
    """Each row's mean and variance given the rows before it, and the state after the last."""

    mean: Array
    var: Array
    state: Any


class Components(NamedTuple):
    """What a model sees in the scores, by row and series; `sd` is that of a one-step error."""

    level: Array
    season: Array
    sd: Array


class ScoreLaw(ABC):
    """The joint normal law of future scores; `mean` and `var` are by row and series."""

    mean: Array
    var: Array

    @abstractmethod
    def sample(self, n_paths: int, rng: np.random.Generator) -> Array:
        """Return draws of the shape (paths, rows, series)."""

    def cov(self, rows: Array, series: Array) -> Array:
        """Return the covariance of each of these cells with all, as (cells, rows, series)."""
        raise NotImplementedError(f"{type(self).__name__} gives no covariances.")


class LatentModel(ABC):
    """A fitted model of the scores. Scores beyond `score_limit` are read as on it."""

    score_limit = SCORE_LIMIT
    # A new value so many standard deviations from its forecast is worth a warning.
    outlier_limit = np.inf

    @abstractmethod
    def filter(self, state: Any, lower: Array, upper: Array, exogenous: Exogenous) -> Filtered:
        """Follow consecutive rows, from `state` or, if that is None, from knowing nothing."""

    @abstractmethod
    def forecast(self, state: Any, steps: Array, exogenous: Exogenous) -> ScoreLaw:
        """Return the law at ascending `steps` after `state`; `exogenous` has every step."""

    def smooth(self, lower: Array, upper: Array, exogenous: Exogenous) -> tuple[Array, Array]:
        """Return the mean and the variance of each gap's score, given all the rows."""
        raise NotImplementedError(f"{type(self).__name__} cannot fill gaps.")

    def components(self, lower: Array, upper: Array, exogenous: Exogenous) -> Components:
        """Return the level, the seasons and the volatility in all rows."""
        raise ValueError(
            "This model has no moving level, seasons or volatility. Use AutoVARTA, or "
            "dynamics='adaptive'."
        )

    def beyond_reach(self, exogenous: Exogenous) -> Array:
        """Mark the covariates that lie where the model no longer follows them."""
        return np.zeros(exogenous.covariates.shape, bool)

    def first_row(self, stop: int, exact_rows: int) -> int:
        """Return the first row that bears on the state at `stop`, after `exact_rows` of points."""
        return 0


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted Gaussian copula model: a marginal a series, their terms, and the latent model."""

    settings: Settings
    marginals: tuple[Family, ...]
    design: Design
    latent: LatentModel

    def laws(self, exogenous: Exogenous) -> tuple[Family, ...]:
        """Return the marginals in force in some rows."""
        return laws_at(self.marginals, self.design.terms(exogenous))

    def scores(self, x: Array, exogenous: Exogenous) -> tuple[Array, Array]:
        """Return the bounds of the scores of some rows, as the latent model reads them."""
        return limited(
            *score_bounds(self.laws(exogenous), self.design.readable(x, exogenous)),
            self.latent.score_limit,
        )


class Dynamics:
    """A kind of latent model. It defines `fit`, or `estimate` if it has a say in the marginals."""

    # The forecaster's arguments that mean nothing to it, and must keep their defaults.
    unused_arguments: tuple[str, ...] = ()
    # Whether it takes constant and duplicate series, and gaps in X, as they come.
    takes_any_data = False

    def warn_of(self, sample: Sample, settings: Settings) -> None:
        """Say what it will do about awkward data."""

    def fit(self, lower: Array, upper: Array, exogenous: Exogenous) -> LatentModel:
        """Fit the latent model to scores."""
        raise NotImplementedError(f"{type(self).__name__} must define fit or estimate.")

    def estimate(
        self, sample: Sample, settings: Settings, previous: Fit | None, verbose: bool
    ) -> Fit:
        """Fit each marginal alone, and then the latent model to their scores."""
        with working(verbose) as progress:
            design, marginals = fit_margins(sample, settings, progress)
            laws = laws_at(marginals, design.terms(sample.exogenous))
            latent = self.fit(*limited(*score_bounds(laws, sample.y)), sample.exogenous)
        return Fit(settings, tuple(marginals), design, latent)
