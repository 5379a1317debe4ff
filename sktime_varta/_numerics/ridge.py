"""Many ridge regressions at once, each with its penalty chosen by marginal likelihood.

The first axis of every array counts the regressions.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from sktime_varta._base.typing import Array

# Penalties to try, relative to the typical eigenvalue: from next to none to overwhelming.
_PENALTIES = np.logspace(-6, 3, 28)
# The prior is at most so many times as wide as stated, or a regressor that is next to 0 in every
# row would get a vast coefficient.
_WIDEST_PRIOR = 3.0
# Regressors are built for so many numbers at a time, which bounds the memory.
_MOST_CELLS = 4_000_000
# A residual sum below this share of the total is rounding error.
_EXACT_FIT = 1e-9
_TINY = 1e-30
# The prior variance of a group before anything is known, as a share of that of the target.
_FIRST_VARIANCE = 0.3


class Moments(NamedTuple):
    """The weighted products of regressors and target, and the number of rows they are worth."""

    gram: Array
    cross: Array
    squares: Array
    rows: Array

    def pooled(self) -> "Moments":
        """Return one regression on the rows of all, each with the same weight a row."""
        weights = self.rows / (self.squares + _TINY)
        sums = (np.tensordot(weights, each, 1)[None] for each in self[:3])
        return Moments(next(sums), next(sums), next(sums), self.rows.sum(keepdims=True))


def moments_of(
    regressors: Callable[[slice], Array], width: int, target: Array, weights: Array
) -> Moments:
    """Sum the products; `regressors` gives the `width` of them for some regressions, by row."""
    count, n = target.shape
    gram, cross = np.empty((count, width, width)), np.empty((count, width))
    target, step = target * weights, max(_MOST_CELLS // max(width * n, 1), 1)
    for start in range(0, count, step):
        part = slice(start, start + step)
        table = regressors(part) * weights[part, None]
        gram[part], cross[part] = table @ table.mT, _times(table, target[part])
    return Moments(gram, cross, np.vecdot(target, target), np.count_nonzero(weights, axis=1))


def ridge(moments: Moments, prior: Array, centre: Array | None = None) -> tuple[Array, Array]:
    """Return the coefficients and their degrees of freedom.

    Their prior is normal around `centre`, with standard deviations in proportion to `prior`.
    """
    if not moments.cross.size:
        return moments.cross, np.zeros(len(moments.cross))
    return _posterior(moments, prior, centre)[:2]


def averaged_ridge(
    moments: Moments, priors: Array, centre: Array | None = None
) -> tuple[Array, Array]:
    """Average what `ridge` gives under each of several priors, by their marginal likelihoods."""
    fits = [_posterior(moments, prior, centre) for prior in priors]
    coefs, freedom, evidence = (np.array(each) for each in zip(*fits, strict=True))
    weights = softmax(evidence, axis=0)
    return (weights[..., None] * coefs).sum(axis=0), (weights * freedom).sum(axis=0)


def _posterior(moments: Moments, prior: Array, centre: Array | None) -> tuple[Array, Array, Array]:
    """Return the coefficients, their degrees of freedom and the log marginal likelihood."""
    gram, cross, squares, rows = moments
    centre = np.zeros(cross.shape) if centre is None else np.broadcast_to(centre, cross.shape)
    explained = _times(gram, centre)
    squares, cross = squares + np.vecdot(explained - 2 * cross, centre), cross - explained
    values, vectors = np.linalg.eigh(gram * prior[..., None] * prior[..., None, :])
    values, along = np.maximum(values, 0), _times(vectors.mT, cross * prior)
    typical = np.median(values, axis=1) + 1e-3 * values.mean(axis=1) + _TINY
    penalties = typical[:, None, None] * _PENALTIES[:, None]
    left = squares[:, None] - (along[:, None] ** 2 / (values[:, None] + penalties)).sum(axis=2)
    left = np.maximum(left, _EXACT_FIT * np.abs(squares[:, None]) + _TINY)
    cost = rows[:, None] * np.log(left) + np.log1p(values[:, None] / penalties).sum(axis=2)
    # The posterior mean of the log penalty moves smoothly with the data, unlike its mode.
    penalty = np.exp(np.vecdot(softmax(-cost / 2, axis=1), np.log(penalties[..., 0])))
    noise = left.min(axis=1) / np.maximum(rows, 1)
    penalty = np.maximum(penalty, noise / _WIDEST_PRIOR**2)[:, None]
    coefs = centre + prior * _times(vectors, along / (values + penalty))
    return coefs, (values / (values + penalty)).sum(axis=1), np.logaddexp.reduce(-cost / 2, axis=1)


def grouped_ridge(
    moments: Moments,
    prior: Array,
    groups: Array,
    row_weight: float,
    steps: int,
    variances: Array | None,
) -> tuple[Array, Array, Array]:
    """Return the coefficients, their degrees of freedom, and each group's prior variance.

    This is automatic relevance determination: `steps` of MacKay's update, from the `variances`
    of an earlier call if there was one. Each row counts as `row_weight` of an independent one.
    """
    gram, cross, squares, rows = moments
    gram, cross = gram * prior[..., None] * prior[..., None, :], cross * prior
    members = np.eye(groups.max(initial=0) + 1)[groups]
    noise = (squares + _TINY) / np.maximum(rows, 1) / row_weight
    if variances is None:
        variances = _FIRST_VARIANCE * np.outer(noise * row_weight, np.ones(members.shape[1]))
    for _ in range(steps):
        sd = np.sqrt(np.minimum(variances @ members.T / noise[:, None], 1 / _EXACT_FIT))
        inverse = np.linalg.inv(gram * sd[:, None] * sd[..., None] + np.eye(len(groups)))
        coefs = sd * _times(inverse, sd * cross)
        freedom = np.maximum(1 - inverse.diagonal(axis1=1, axis2=2), 0)
        left = squares + np.vecdot(_times(gram, coefs) - 2 * cross, coefs)
        left = np.maximum(left, _EXACT_FIT * squares) + _TINY
        noise = left / np.maximum(rows - freedom.sum(axis=1), 1) / row_weight
        variances = (coefs**2 @ members + 1e-12 * noise[:, None]) / (freedom @ members + 1e-9)
    return coefs * prior, freedom.sum(axis=1), variances


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]
