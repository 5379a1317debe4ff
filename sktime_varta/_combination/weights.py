"""Weights for candidates, such as the members, from their losses in the hindcasts.

They are exponential weights with a prior (Vovk, 1990). See "Weights" in docs/model.md.
"""

import numpy as np
from scipy.special import softmax

from sktime_varta._adaptive import priors
from sktime_varta._base.typing import Array

# A smaller weight costs more time than it changes a forecast.
_NEGLIGIBLE = 0.01
_TINY = np.finfo(float).tiny


def weights_from(losses: Array, usable: Array, log_prior: Array, n_horizons: Array) -> Array:
    """Return weights by candidate and series, for series whose length is `n_horizons` horizons.

    The `losses` are by candidate, step and series.
    """
    sharpness = n_horizons**priors.COOLING / priors.TEMPERATURE
    evidence = log_prior - _regrets(losses, usable) * sharpness
    weights = softmax(np.where(usable, evidence, -np.inf), axis=0)
    weights[weights < _NEGLIGIBLE] = 0
    return weights / weights.sum(axis=0)


def pooled_log_prior(losses: Array) -> Array:
    """Return each candidate's log prior, which is low if it loses to the best in most series.

    That is the log density at 0 of a normal law fitted to its excess log loss, over the peak's.
    """
    if (count := losses.shape[2]) < 2:
        return np.zeros(len(losses))
    regrets = _regrets(losses, np.ones(losses[:, 0].shape, bool))
    excess = regrets - regrets[regrets.mean(axis=1).argmin()]
    squared = excess.mean(axis=1) ** 2
    # Few series may agree by chance.
    return -squared / (excess.var(axis=1) + squared * priors.CHANCE_SERIES / count + _TINY) / 2


def log_odds_of_moving(persistence: Array, steady_rows: Array) -> Array:
    """Return the prior log odds of a moving level, from the sums of fixed levels' lag weights.

    That `persistence` is by member and series, first under the log link. The odds fall where the
    past hardly counts, and where `steady_rows`, without a shift, amount to many independent ones.
    """
    effective_rows = np.minimum(steady_rows, priors.LEVEL_ROWS) * (1 - persistence.max(0)) ** 2

    def log_odds(x: Array, odds: dict[float, float]) -> Array:
        return np.interp(x, [*odds], np.log([*odds.values()]))

    return np.minimum(
        log_odds(persistence[0], priors.MOVING_ODDS_BY_PERSISTENCE),
        log_odds(effective_rows, priors.MOVING_ODDS_BY_ROWS),
    )


def _regrets(losses: Array, usable: Array) -> Array:
    """Return how far each candidate's log loss is above the best `usable` one's, by series."""
    # A perfect candidate would otherwise be infinitely better than a nearly perfect one.
    worst = losses.max(axis=0, where=usable[:, None], initial=0)
    logs = np.log(losses + 1e-9 * worst + _TINY).mean(axis=1)
    return logs - logs.min(axis=0, where=usable, initial=np.inf)
