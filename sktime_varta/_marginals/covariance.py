"""The covariance of values whose scores are jointly normal."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.predictive import Predictive

# Terms of the Hermite expansion: a smooth law needs a few, and the steps of counts need all.
_TERMS = 60
# A grid of scores fine enough for those steps, and wide enough for a heavy tail.
_SCORES = np.linspace(-12, 12, 4001)


def covariance(law: Predictive, corr: Array) -> Array:
    """Return the covariances among the rows of a law, given the correlations of their scores.

    This is Mehler's expansion: the sum of corr**k times the rows' k-th Hermite coefficients.
    """
    weights = np.exp(-(_SCORES**2) / 2)
    weighted = law.value(_SCORES[:, None]).T - law.mean()[:, None]
    weighted = weighted * (weights / weights.sum())
    cov, power = np.zeros(corr.shape), corr
    earlier, hermite = np.ones(len(_SCORES)), _SCORES
    for k in range(1, _TERMS + 1):
        coefs = weighted @ hermite
        cov, power = cov + power * np.outer(coefs, coefs), power * corr
        earlier, hermite = hermite, (_SCORES * hermite - np.sqrt(k) * earlier) / np.sqrt(k + 1)
    # What the terms leave of each variance counts as one more of them.
    variance = law.var()
    rest = np.sqrt(np.maximum(variance - cov.diagonal(), 0))
    cov += power * np.outer(rest, rest)
    np.fill_diagonal(cov, variance)
    return cov
