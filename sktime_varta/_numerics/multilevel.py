"""Many regressions whose coefficients are a common mean, plus group offsets, plus their own.

The variances are estimated by the fixed-point update of MacKay (1992), one for each *penalty*: a
set of coefficients, which a column of `members` marks. First axes count the regressions.
"""

from typing import NamedTuple, Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._numerics.ridge import TINY, times


class Likelihood(NamedTuple):
    """Normal likelihoods of coefficients, as their `information` and their `gradient` at 0."""

    information: Array
    gradient: Array

    def around(self, centre: Array) -> Self:
        """Return the likelihoods of the departures from `centre`."""
        return self._replace(gradient=self.gradient - times(self.information, centre))

    def marginal(self, variances: Array) -> Self:
        """Return the likelihoods of the prior means, with the coefficients integrated out."""
        system = self.information * variances[..., None, :] + np.eye(self.gradient.shape[1])
        both = np.linalg.solve(system, np.dstack([self.information, self.gradient]))
        return type(self)(both[..., :-1], both[..., -1])

    def posterior(self, variances: Array) -> tuple[Array, Array]:
        """Return the posterior means and degrees of freedom, if this is a `marginal`."""
        freedom = variances * self.information.diagonal(axis1=1, axis2=2)
        return variances * self.gradient, freedom.clip(0, 1)

    def summed(self, indicators: Array) -> Self:
        """Return the likelihood of each group, which a row of `indicators` marks."""
        return type(self)(*(np.tensordot(indicators, each, 1) for each in self))

    def rough_variances(self, members: Array, pooled: bool = False) -> Array:
        """Return a wide start for each penalty's variance, by regression or `pooled` over all.

        It is the mean square of the coefficients taken one at a time, plus their sampling variance.
        """
        diagonal = self.information.diagonal(axis1=1, axis2=2)
        sums = np.array([self.gradient**2 + diagonal, diagonal**2]) @ members
        squares, weights = sums.sum(axis=1) if pooled else sums
        return squares / (weights + TINY)


class Scores(NamedTuple):
    """What each row adds to a gradient that stands for some `terms`, by regression and row."""

    terms: Array
    values: Array

    @classmethod
    def of(cls, terms: Array, values: Array) -> Self:
        """Standardise the scores, so that every regression counts alike."""
        values = values - values.mean(axis=1, keepdims=True)
        return cls(terms, values / (np.linalg.norm(values, axis=1, keepdims=True) + TINY))

    def design_effect(self, indicators: Array) -> float:
        """Return the variance of the groups' sums over that of independent ones (Kish, 1965)."""
        independent = indicators.sum(axis=0) @ np.vecdot(self.values, self.values)
        return float(np.square(indicators @ self.values).sum() / (independent + TINY))


def fit_offsets(
    groups: Likelihood, members: Array, weights: Array, steps: int, variances: Array | None = None
) -> tuple[Array, Array]:
    """Return the groups' offsets, and the variances that they share.

    The evidence for each penalty's variance is discounted by its one of the `weights`.
    """
    if variances is None:
        variances = groups.rough_variances(members, pooled=True)
    for _ in range(steps):
        prior = members @ variances
        offsets, freedom = groups.marginal(prior).posterior(prior)
        variances = weights * ((offsets**2).sum(axis=0) @ members)
        variances /= freedom.sum(axis=0) @ members + TINY
    return offsets, variances


def variance_scores(gradients: Array, indicators: Array, members: Array) -> Array:
    """Return for each penalty the score statistic of a variance between groups (Lin, 1997).

    It sums the products of two `gradients` within a group, and is standard normal without one.
    """
    first, second, fourth = (indicators @ gradients**power for power in (1, 2, 4))
    variance = 2 * (second**2 - fourth).clip(0).sum(axis=0) @ members
    return (first**2 - second).sum(axis=0) @ members / np.sqrt(variance + TINY)
