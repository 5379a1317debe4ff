"""The interface of a latent model.

A latent model sees normal scores, never values. The score of a cell lies in (lower, upper]: a
point if the two are equal, and a gap if both are infinite. Its state is whatever it needs to go
on from a row; nothing else looks inside it, and nothing changes it in place.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._events.events import Events
from sktime_varta._marginals.reading import SCORE_LIMIT
from sktime_varta._problem.sample import Exogenous, Sample


class Filtered(NamedTuple):
    """Each row's mean and variance given the rows before it, and the state after the last."""

    mean: Array
    var: Array
    state: Any


class Components(NamedTuple):
    """What a model sees in the scores, by row and series; `sd` is that of a one-step error.

    The `parts` are each season, the calendar and each covariate, by name.
    """

    level: Array
    season: Array
    sd: Array
    parts: dict[str, Array]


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

    def own_cov(self, series: Array) -> Array:
        """Return the covariances within each of these series, as (series, rows, rows)."""
        rows = np.arange(len(self.mean))
        return np.array([self.cov(rows, np.full(len(rows), i))[..., i] for i in series])


class LatentModel(ABC):
    """A fitted model of the scores. Scores beyond `score_limit` are read as on it."""

    score_limit = SCORE_LIMIT
    # The standardised one-step error from which a new value gets a warning.
    outlier_limit = np.inf

    @abstractmethod
    def filter(self, state: Any, lower: Array, upper: Array, exogenous: Exogenous) -> Filtered:
        """Follow consecutive rows, from `state` or, if that is None, from knowing nothing."""

    @abstractmethod
    def forecast(self, state: Any, steps: Array, exogenous: Exogenous) -> ScoreLaw:
        """Return the law at ascending `steps` after `state`; `exogenous` has every step."""

    def smooth(self, lower: Array, upper: Array, exogenous: Exogenous) -> tuple[Array, Array]:
        """Return the mean and the variance of each missing or censored score, given all rows."""
        raise NotImplementedError(f"{type(self).__name__} cannot fill gaps.")

    def components(self, lower: Array, upper: Array, sample: Sample) -> Components:
        """Return the level, the seasons and the volatility in all rows."""
        raise ValueError(
            "This model has no moving level, seasons or volatility. Use AutoVARTA, or "
            "dynamics='adaptive'."
        )

    @property
    def events(self) -> Events | None:
        """The events in the training rows, if the model looks for any."""
        return None

    def hides(self, exogenous: Exogenous) -> Array | bool:
        """Mark the cells that it reads as gaps, whatever their values."""
        return False

    def beyond_reach(self, exogenous: Exogenous) -> Array:
        """Mark the covariates that lie where the model no longer follows them."""
        return np.zeros(exogenous.covariates.shape, bool)

    def first_row(self, stop: int, exact: Array) -> int:
        """Return the first row that bears on the state at `stop`.

        Of the latest rows before it, `exact` marks those that have only points.
        """
        return 0
