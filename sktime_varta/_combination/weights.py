"""Scales and weights for the members, from their errors over several steps in the training rows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from scipy.special import ndtri, softmax

from sktime_varta._adaptive.estimation import is_intermittent, is_simple
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._base.progress import working
from sktime_varta._base.typing import Array
from sktime_varta._combination.members import Member
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.laws import values_of
from sktime_varta._problem.sample import Sample

# Forecasts are judged over the shortest season, within this range and a sixth of the rows.
_HORIZONS, _ROWS_PER_STEP = (12, 24), 6
# More origins, steps or quantile levels than these change the weights by little.
_ORIGINS, _STEPS, _LEVELS = 150, 5, np.array([0.1, 0.3, 0.5, 0.7, 0.9, 0.98])
# The first fifth of the rows has too little past to judge a long memory by.
_WARM_UP = 0.2
# The last origin counts e**2 times as much as the first.
_RECENCY = 2.0
# The rows that it was fitted to flatter a fixed level, so a moving one starts with these odds.
# Not among many zeros, where its growing variance would show in the mean but hardly in the loss.
_MOVING_ODDS = 4.0
# Nor where the past hardly counts, which would raise the mean of skewed noise: as the lag weights
# of a fixed level fall from this sum to 0, the odds turn round.
_PERSISTENT = 0.2
# A difference in log loss of this factor times (horizon / rows) to this power changes the odds by
# e. Short series thus keep nearly even weights.
_TEMPERATURE, _COOLING = 1.6, 0.75
# A member that loses this much to one with the same kind of level, and twice the temperature,
# fades fast: even a small weight on its wide tails would move the mean.
_PLAINLY_WORSE = 0.12
# A smaller weight costs more time than it changes a forecast.
_NEGLIGIBLE = 0.01
# An error is known if its interval is this narrow, and so many of a series' errors must be.
_SHARP, _FAIR_SHARE = 0.5, 0.9
# A scale stays in this range, and gets half its weight from so many horizons of rows.
_SCALES, _PRIOR_STRETCHES = (0.3, 3.0), 20


def horizon_for(rows: int, periods: tuple[float, ...]) -> int:
    """Return how many steps ahead the members are judged."""
    return int(max(min(np.clip(min(periods, default=0), *_HORIZONS), rows // _ROWS_PER_STEP), 1))


def calibrated(fit: CopulaModel, sample: Sample, horizon: int) -> tuple[CopulaModel, Array]:
    """Scale a fit to its errors from origins in the training rows, and return its loss there.

    The loss is the pinball loss, by step and series.
    """
    model = fit.latent
    assert isinstance(model, AdaptiveModel)
    x = model.mask.applied(sample).y
    origins = np.unique(np.linspace(_WARM_UP * len(x), len(x) - horizon, _ORIGINS).astype(int))
    steps = np.unique(np.geomspace(1, horizon, _STEPS).round().astype(int)) - 1
    rows, levels = origins[:, None] + steps, _LEVELS[:, None, None, None]
    with working():
        lower, upper = fit.scores(x, sample.exogenous)
        moments = model.hindcast(lower, upper, sample.exogenous, origins, horizon)
        mean, sd = (each[..., steps].transpose(1, 2, 0) for each in moments)
        low, high = ((bound[rows] - mean) / sd for bound in (lower, upper))
        scale = _scale(low, high, stretches=len(x) / horizon) ** ~is_simple(x)
        miss = x[rows] - values_of(fit.marginals, mean + scale * sd * ndtri(levels))
    loss = np.maximum(levels * miss, (levels - 1) * miss).mean(axis=0)
    recency = np.exp(_RECENCY * np.linspace(-1, 0, len(origins)))
    scaled = replace(fit, latent=replace(model, inflation=scale * model.inflation))
    return scaled, np.tensordot(recency, np.where(np.isnan(x[rows]), 0, loss), 1)


def _scale(lower: Array, upper: Array, stretches: float) -> Array:
    """Return each series' factor on its deviations, from the bounds of its standardised errors.

    The CRPS asks for their mean size and coverage for their root mean square; this lies between.
    """
    seen, sharp = np.isfinite(lower) | np.isfinite(upper), upper - lower < _SHARP
    size, count = np.abs(np.where(sharp, (lower + upper) / 2, 0)), sharp.sum(axis=(0, 1))
    absolute, square = (each.sum(axis=(0, 1)) / np.maximum(count, 1) for each in (size, size**2))
    found = np.clip(np.sqrt(absolute * np.sqrt(square * np.pi / 2)), *_SCALES)
    # Among many zeros or small counts, the sharp errors are no fair sample.
    fair = count > _FAIR_SHARE * seen.sum(axis=(0, 1))
    return found ** (fair * stretches / (stretches + _PRIOR_STRETCHES))


def weights_from(
    members: Sequence[Member], fits: Sequence[CopulaModel], losses: Array, x: Array, horizon: int
) -> Array:
    """Return weights by member and series; the first member has all of a simple series'."""
    simple, rows = is_simple(x), len(x)
    # A perfect member would otherwise be infinitely better than a nearly perfect one.
    own = np.log(losses + 1e-6 * np.median(losses, axis=0) + np.finfo(float).tiny).mean(axis=1)
    own -= own.mean(axis=0)
    # Half of the evidence is a series' own, and half that of all of them.
    shared = own[:, ~simple].sum(axis=1, keepdims=True) / max(np.count_nonzero(~simple), 1)
    loss, moving = (own + shared) / 2, np.array([[member.moving_level] for member in members])
    best_alike = np.where(moving == moving.T, loss.T[:, None], np.inf).min(axis=2).T
    temperature = _TEMPERATURE * (horizon / rows) ** _COOLING
    evidence = (
        moving * ~is_intermittent(x) * _log_odds_of_moving(members, fits) - loss / temperature
    )
    plainly = (loss - best_alike) / max(_PLAINLY_WORSE, 2 * temperature)
    # Among many zeros, a short memory makes a moving level wander far more than it does.
    forgetful = moving & np.array([[not member.long_memory] for member in members])
    weights = softmax(
        np.where(forgetful & is_intermittent(x), -np.inf, evidence - plainly**2), axis=0
    )
    weights[:, simple] = np.eye(len(members), 1)
    weights[weights < _NEGLIGIBLE] = 0
    return weights / weights.sum(axis=0)


def _log_odds_of_moving(members: Sequence[Member], fits: Sequence[CopulaModel]) -> Array:
    """Return each series' prior log odds of a moving level, half of them from all the series."""
    sums = [
        1 - cast(AdaptiveModel, fit.latent).polynomial.sum(axis=1)
        for member, fit in zip(members, fits, strict=True)
        if member.fixed_seasons and not member.moving_level
    ]
    own = np.mean(sums or [[_PERSISTENT]], axis=0)
    return np.interp((own + own.mean()) / 2, (0, _PERSISTENT), (-1, 1)) * np.log(_MOVING_ODDS)
