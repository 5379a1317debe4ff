"""Weights for the members, from their losses in the training rows."""

import numpy as np
from scipy.special import softmax

from sktime_varta._adaptive import priors
from sktime_varta._base.typing import Array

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
    """Return each member's mean regret over the series; 0 if there are none."""
    regrets = _regrets(losses, np.ones(losses[:, 0].shape, bool))
    return regrets.sum(axis=1) / max(regrets.shape[1], 1)


def log_odds_of_moving(persistence: Array) -> Array:
    """Return the prior log odds of a moving level, from the sum of a fixed level's lag weights."""
    return np.interp(persistence, [*priors.MOVING_ODDS], np.log([*priors.MOVING_ODDS.values()]))


def weights_from(
    losses: Array, usable: Array, log_prior: Array, typical: Array, stretches: Array
) -> Array:
    """Return weights by member and series, for series that are so many horizons long.

    `typical` has the members' regrets in the pool.
    """
    shared = priors.SHARED_STRETCHES / (priors.SHARED_STRETCHES + stretches)
    regrets = (1 - shared) * _regrets(losses, usable) + shared * typical[:, None]
    evidence = log_prior - regrets * stretches**priors.COOLING / priors.TEMPERATURE
    weights = softmax(np.where(usable, evidence, -np.inf), axis=0)
    weights[weights < _NEGLIGIBLE] = 0
    return weights / weights.sum(axis=0)
