"""A member's forecasts from origins in the training rows, which damp, scale and weigh it.

See "Hindcasts" in docs/model.md.
"""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from scipy.special import ndtri

from sktime_varta._adaptive import priors
from sktime_varta._adaptive.drift import drift_responses
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._adaptive.pool import ModelPool
from sktime_varta._adaptive.preparation import Prepared
from sktime_varta._adaptive.traits import FEW_VALUES
from sktime_varta._base.typing import Array
from sktime_varta._combination.growth import damping_chances, damping_factors, pooled_halt_hazard
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.laws import values_of
from sktime_varta._marginals.links import Links
from sktime_varta._numerics.filters import impulse_response
from sktime_varta._problem.sample import Sample

# Forecasts are judged over the shortest season, within this range and a sixth of the rows.
_HORIZONS, _ROWS_PER_STEP = (12, 24), 6
# More origins in all or in a horizon, more steps or more levels change the weights by little.
_ORIGINS, _ORIGINS_PER_HORIZON, _STEPS = 150, 5, 5
_LEVELS = np.array([0.1, 0.5, 0.9])
# The first fifth of a series has too little past to judge a long memory by.
_WARM_UP = 0.2
# An error is known if its interval is this narrow, and this share of a series' errors must be.
_SHARP, _FAIR_SHARE = 0.5, 0.9
# A scale stays within this factor of 1.
_LARGEST_SCALE = 3.0


class Cells(NamedTuple):
    """The `rows` that are forecast, by origin and step, and each series' `weights` on them."""

    rows: Array
    weights: Array
    horizon: int
    # Each series' length, in horizons.
    n_horizons: Array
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
    """The latent laws by origin, step and series, and the pinball `loss` over origins.

    `sd` lacks the `inflation` for degrees of freedom, which only new rows need.
    """

    mean: Array
    sd: Array
    loss: Array
    inflation: Array


def calibrated(
    fit: CopulaModel, prepared: Prepared, cells: Cells, pool: ModelPool, learn: bool
) -> tuple[CopulaModel, Hindcast, ModelPool]:
    """Damp and scale a fit by its forecasts of some cells, and return those too.

    What the series say of growth goes into the `pool` if it is to `learn`.
    """
    sample, traits, rows = prepared.sample, prepared.traits, cells.rows
    hazard = np.minimum(priors.SHIFT_HAZARD, 0.5 / np.maximum(traits.values, 1))
    model = replace(
        cast(AdaptiveModel, fit.latent), shift_hazard=hazard * (traits.values > FEW_VALUES)
    )
    lower, upper = fit.scores(sample.y, sample.exogenous)
    found = model.hindcast(lower, upper, sample.exogenous, rows[:, 0], cells.horizon)
    steps, drift, change = rows[0] - rows[0, 0], model.drift, found.change.T[:, None]
    mean, sd = (each[..., steps].transpose(1, 2, 0) for each in (found.mean, found.sd))
    lower, upper = lower[rows], upper[rows]

    factors = damping_factors(model.moving_level and Links.of(fit.marginals).power == 0)
    response = impulse_response(model.polynomial, cells.horizon)
    units = drift_responses(response, factors[None])[..., steps].transpose(1, 2, 0)
    mean = mean - drift * units[0]
    ahead = mean + (drift + change) * units[:, None]
    misses = np.maximum(np.maximum(lower - ahead, ahead - upper), 0) / sd
    teaching = learn & ~traits.young & (drift != 0)
    losses = (misses * cells.weights).sum(axis=1)
    chances, damping = damping_chances(losses, cells.n_horizons, teaching, pool.damping)
    unit = np.einsum("fs,fhs->hs", chances, units)
    mean = mean + drift * unit
    if learn and found.state.recent:
        halting = pooled_halt_hazard(found.state.recent, drift, teaching)
        pool = pool._replace(damping=damping, halt_hazard=halting)

    scale = _scale((lower - mean) / sd, (upper - mean) / sd, cells) ** ~traits.young
    loss = _pinball_loss(fit, sample, cells, mean + change * unit, scale * sd)
    # A young series borrows its drift, which is then known as well as those of the pool.
    drift_error = np.sqrt(
        model.profile.variance[:, 0] / np.where(traits.young, pool.rows, traits.values)
    )
    scaled = replace(
        model,
        inflation=scale * model.inflation,
        damping=np.tile(factors, (len(drift), 1)),
        damping_chances=chances.T,
        drift_error=drift_error * ((drift != 0) | (not model.moving_level)),
        halt_hazard=np.full(len(drift), pool.halt_hazard),
    )
    loss *= model.inflation**priors.OPTIMISM
    hindcast = Hindcast(mean, scale * sd / model.inflation, loss, model.inflation)
    return replace(fit, latent=scaled), hindcast, pool


def _pinball_loss(fit: CopulaModel, sample: Sample, cells: Cells, mean: Array, sd: Array) -> Array:
    """Return the loss by step and series of latent laws with these moments."""
    rows, levels = cells.rows, _LEVELS[:, None, None, None]
    miss = sample.y[rows] - values_of(fit.marginals, mean + sd * ndtri(levels))
    if sample.exogenous.censored is not None:
        # A quantile beyond a censored value is not known to miss (Powell 1986).
        miss *= miss * sample.exogenous.censored[rows] >= 0
    loss = np.maximum(levels * miss, (levels - 1) * miss).mean(axis=0)
    return (loss * cells.weights).sum(axis=0, where=cells.weights > 0)


def _scale(lower: Array, upper: Array, cells: Cells) -> Array:
    """Return each series' factor on its deviations, from the bounds of its standardised errors.

    The CRPS asks for their mean size and coverage for their root mean square; this lies between.
    """
    seen = cells.weights > 0
    sharp = seen & (upper - lower < _SHARP)
    size, count = np.abs(np.where(sharp, (lower + upper) / 2, 0)), sharp.sum(axis=(0, 1))
    absolute, square = (each.sum(axis=(0, 1)) / np.maximum(count, 1) for each in (size, size**2))
    found = np.clip(
        np.sqrt(absolute * np.sqrt(square * np.pi / 2)), 1 / _LARGEST_SCALE, _LARGEST_SCALE
    )
    # Among many zeros or small counts, the sharp errors are no fair sample.
    fair = count > _FAIR_SHARE * seen.sum(axis=(0, 1))
    return found ** (fair * cells.n_horizons / (cells.n_horizons + priors.SPREAD_HORIZONS))
