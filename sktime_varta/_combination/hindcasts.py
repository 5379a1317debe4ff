"""A member's forecasts from origins in the training rows, which scale and weigh it."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from scipy.special import ndtri

from sktime_varta._adaptive import priors
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._adaptive.preparation import Prepared
from sktime_varta._base.typing import Array
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.laws import values_of

# Forecasts are judged over the shortest season, within this range and a sixth of the rows.
_HORIZONS, _ROWS_PER_STEP = (12, 24), 6
# More origins in all or in a horizon, more steps or more levels change the weights by little.
_ORIGINS, _ORIGINS_PER_HORIZON, _STEPS = 150, 5, 5
_LEVELS = np.array([0.1, 0.3, 0.5, 0.7, 0.9, 0.98])
# The first fifth of a series has too little past to judge a long memory by.
_WARM_UP = 0.2
# An error is known if its interval is this narrow, and so many of a series' errors must be.
_SHARP, _FAIR_SHARE = 0.5, 0.9
# A scale stays in this range.
_SCALES = (0.3, 3.0)


class Cells(NamedTuple):
    """The `rows` that are forecast, by origin and step, and each series' `weights` on them."""

    rows: Array
    weights: Array
    horizon: int
    # How many horizons long each series is.
    stretches: Array
    # Whether each origin lies past each series' warm-up.
    warm: Array

    @classmethod
    def of(cls, y: Array, periods: tuple[float, ...]) -> "Cells":
        """Spread origins over the rows of `y`."""
        n = len(y)
        horizon = int(
            max(min(np.clip(min(periods, default=0), *_HORIZONS), n // _ROWS_PER_STEP), 1)
        )
        count = min(_ORIGINS, _ORIGINS_PER_HORIZON * n // horizon)
        origins = np.unique(np.linspace(n - horizon, int(_WARM_UP * n), count).astype(int))
        rows = (
            origins[:, None] + np.unique(np.geomspace(1, horizon, _STEPS).round().astype(int)) - 1
        )
        length = n - np.isfinite(y).argmax(axis=0)
        age = (n - origins[:, None, None]) / ((1 - _WARM_UP) * length)
        weights = np.exp(-priors.RECENCY * age) * (age <= 1) * np.isfinite(y[rows])
        return cls(rows, weights, horizon, length / horizon, age[:, 0] <= 1)


class Hindcast(NamedTuple):
    """The laws of the scores by origin, step and series, and the pinball `loss` over origins.

    `sd` lacks the `inflation` for degrees of freedom, which only new rows need.
    """

    mean: Array
    sd: Array
    loss: Array
    inflation: Array


def calibrated(fit: CopulaModel, prepared: Prepared, cells: Cells) -> tuple[CopulaModel, Hindcast]:
    """Scale a fit to its errors in some cells of the sample, and return its forecasts of them."""
    model, rows, levels = cast(AdaptiveModel, fit.latent), cells.rows, _LEVELS[:, None, None, None]
    sample = prepared.sample
    lower, upper = fit.scores(sample.y, sample.exogenous)
    moments = model.hindcast(lower, upper, sample.exogenous, rows[:, 0], cells.horizon)
    mean, sd = (each[..., rows[0] - rows[0, 0]].transpose(1, 2, 0) for each in moments)
    low, high = ((bound[rows] - mean) / sd for bound in (lower, upper))
    scale = _scale(low, high, cells) ** ~prepared.traits.young
    miss = sample.y[rows] - values_of(fit.marginals, mean + scale * sd * ndtri(levels))
    if sample.exogenous.censored is not None:
        # A quantile beyond a censored value is not known to miss (Powell 1986).
        miss *= miss * sample.exogenous.censored[rows] >= 0
    loss = np.maximum(levels * miss, (levels - 1) * miss).mean(axis=0)
    loss = (loss * cells.weights).sum(axis=0, where=cells.weights > 0)
    loss *= model.inflation**priors.OPTIMISM
    scaled = replace(fit, latent=replace(model, inflation=scale * model.inflation))
    return scaled, Hindcast(mean, scale * sd / model.inflation, loss, model.inflation)


def _scale(lower: Array, upper: Array, cells: Cells) -> Array:
    """Return each series' factor on its deviations, from the bounds of its standardised errors.

    The CRPS asks for their mean size and coverage for their root mean square; this lies between.
    """
    seen = cells.weights > 0
    sharp = seen & (upper - lower < _SHARP)
    size, count = np.abs(np.where(sharp, (lower + upper) / 2, 0)), sharp.sum(axis=(0, 1))
    absolute, square = (each.sum(axis=(0, 1)) / np.maximum(count, 1) for each in (size, size**2))
    found = np.clip(np.sqrt(absolute * np.sqrt(square * np.pi / 2)), *_SCALES)
    # Among many zeros or small counts, the sharp errors are no fair sample.
    fair = count > _FAIR_SHARE * seen.sum(axis=(0, 1))
    return found ** (fair * cells.stretches / (cells.stretches + priors.SPREAD_STRETCHES))
