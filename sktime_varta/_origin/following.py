"""What a single instance and a block of items both do with their origin, checks included."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._latent.forecast import Forecast
from sktime_varta._latent.model import Model
from sktime_varta._origin.ceilings import warn_of_guessed_ceilings
from sktime_varta._origin.origin import Origin
from sktime_varta._origin.plausibility import warn_if_wild, warn_of_far_covariates, warn_of_outliers
from sktime_varta._problem.sample import Exogenous
from sktime_varta._problem.settings import Settings

# An earlier outlier in the training rows has next to no effect on forecasts.
_LATEST_ROWS = 20


def started(model: Model, record: Any, stop: int) -> Origin:
    """Return the origin after the rows that a model was fitted to."""
    origin = Origin.at(model, record, stop)
    warn_of_outliers(origin, stop - _LATEST_ROWS)
    return origin


def warn_of_doubts(
    forecast: Forecast, rows: Array, exogenous: Exogenous, origin: Origin, asked: Settings
) -> None:
    """Warn of whatever lies beyond what the data support, in a forecast or in its covariates."""
    warn_of_far_covariates(origin, exogenous)
    warn_if_wild(forecast, rows, origin)
    warn_of_guessed_ceilings(forecast, origin, asked)


def imputed(origin: Origin, point: Callable[[Forecast], Array], empty: Array) -> Array:
    """Return the rows so far with a `point` of each gap's law, but for the `empty` series."""
    y, exogenous = origin.record.read(0, origin.stop)
    gaps = origin.model.hides(y, exogenous) & ~empty
    if (rows := np.flatnonzero(gaps.any(axis=1))).size:
        y[rows] = np.where(gaps[rows], point(origin.smoothed(rows)), y[rows])
    return y
