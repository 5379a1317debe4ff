"""Weights for the members, from their losses in the training rows."""

import numpy as np
from scipy.special import softmax

from sktime_varta._base.typing import Array

# The rows that it was fitted to flatter a fixed level, so a moving one starts with these odds.
_MOVING_ODDS = 2.0
# A difference in log loss of this factor over the number of horizons to this power changes the
# odds by e. Short series thus keep nearly even weights.
_TEMPERATURE, _COOLING = 0.8, 0.75
# What all series say of a member counts as so many horizons of one, each saying at most this.
_SHARED_STRETCHES, _LARGEST_REGRET = 1.0, 0.5
# A smaller weight costs more time than it changes a forecast.
_NEGLIGIBLE = 0.01


def _regrets(losses: Array, usable: Array) -> Array:
    """Return how far each member's log loss is above the best, by member and series.

    The `losses` are by member, step and series. A series goes by the members that are `usable`.
    """
    # A perfect member would otherwise be infinitely better than a nearly perfect one.
    worst = losses.max(axis=0, where=usable[:, None], initial=0)
    logs = np.log(losses + 1e-9 * worst + np.finfo(float).tiny).mean(axis=1)
    return logs - logs.min(axis=0, where=usable, initial=np.inf)


def typical_regrets(losses: Array) -> Array:
    """Return each member's mean regret over the series, none of which can rule it."""
    regrets = _regrets(losses, np.ones(losses[:, 0].shape, bool))
    return np.minimum(regrets, _LARGEST_REGRET).sum(axis=1) / max(regrets.shape[1], 1)


def weights_from(
    losses: Array, usable: Array, moving: Array, typical: Array, stretches: Array
) -> Array:
    """Return weights by member and series, for series that are so many horizons long.

    `moving` marks the members whose level moves, and `typical` has their regrets in the pool.
    """
    shared = _SHARED_STRETCHES / (_SHARED_STRETCHES + stretches)
    regrets = (1 - shared) * _regrets(losses, usable) + shared * typical[:, None]
    evidence = moving[:, None] * np.log(_MOVING_ODDS) - regrets * stretches**_COOLING / _TEMPERATURE
    weights = softmax(np.where(usable, evidence, -np.inf), axis=0)
    weights[weights < _NEGLIGIBLE] = 0
    return weights / weights.sum(axis=0)
