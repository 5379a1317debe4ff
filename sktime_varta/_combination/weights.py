"""Weights for the members, from their errors over several steps in the training rows."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri, softmax

from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._combination.members import Member
from sktime_varta._latent.interface import Fit
from sktime_varta._marginals.laws import values_of
from sktime_varta._problem import Sample
from sktime_varta._progress import working
from sktime_varta._typing import Array

# Forecasts are judged over the shortest season, within this range and a sixth of the rows.
_HORIZONS, _ROWS_PER_STEP = (12, 24), 6
# More origins, steps or quantile levels than these change the weights by little.
_ORIGINS, _STEPS, _LEVELS = 150, 5, np.array([0.1, 0.3, 0.5, 0.7, 0.9])
# The first fifth of the rows has too little past to judge a long memory by.
_WARM_UP = 0.2
# The last origin counts e**2 times as much as the first.
_RECENCY = 2.0
# The rows that it was fitted to flatter a fixed level, so a moving one starts with these odds.
_MOVING_ODDS = 4.0
# A difference in log loss of this factor times (horizon / rows) to this power changes the odds by
# e. Short series thus keep nearly even weights.
_TEMPERATURE, _COOLING = 1.6, 0.75
# A smaller weight costs more time than it changes a forecast.
_NEGLIGIBLE = 0.01


def horizon_for(rows: int, periods: tuple[float, ...]) -> int:
    """Return how many steps ahead the members are judged."""
    return int(max(min(np.clip(min(periods, default=0), *_HORIZONS), rows // _ROWS_PER_STEP), 1))


def training_loss(fit: Fit, sample: Sample, horizon: int) -> Array:
    """Return each series' pinball loss over forecasts from origins in the training rows."""
    x, model = sample.x, fit.latent
    assert isinstance(model, AdaptiveModel)
    origins = np.unique(np.linspace(_WARM_UP * len(x), len(x) - horizon, _ORIGINS).astype(int))
    steps = np.unique(np.linspace(0, horizon - 1, _STEPS).round().astype(int))
    with working():
        moments = model.hindcast(
            *fit.scores(x, sample.exogenous), sample.exogenous, origins, horizon
        )
        mean, sd = (each[..., steps].transpose(1, 2, 0) for each in moments)
        truth, levels = x[origins[:, None] + steps], _LEVELS[:, None, None, None]
        miss = truth - values_of(fit.marginals, mean + sd * ndtri(levels))
    loss = np.maximum(levels * miss, (levels - 1) * miss).mean(axis=0)
    recency = np.exp(_RECENCY * np.linspace(-1, 0, len(origins)))
    return recency @ np.where(np.isnan(truth), 0, loss).sum(axis=1)


def weights_from(
    members: Sequence[Member], losses: Array, simple: Array, horizon: int, rows: int
) -> Array:
    """Return weights by member and series; the first member has all of a `simple` series'."""
    # A perfect member would otherwise be infinitely better than a nearly perfect one.
    own = np.log(losses + 1e-6 * losses.max(axis=0) + np.finfo(float).tiny)
    own -= own.mean(axis=0)
    # Half of the evidence is a series' own, and half that of all of them.
    shared = own[:, ~simple].sum(axis=1, keepdims=True) / max(np.count_nonzero(~simple), 1)
    odds = np.log([[_MOVING_ODDS if member.moving_level else 1] for member in members])
    temperature = _TEMPERATURE * (horizon / rows) ** _COOLING
    weights = softmax(odds - (own + shared) / 2 / temperature, axis=0)
    weights[:, simple] = np.eye(len(members), 1)
    weights[weights < _NEGLIGIBLE] = 0
    return weights / weights.sum(axis=0)
