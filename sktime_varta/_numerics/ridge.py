"""Many ridge regressions at once, each with its penalty chosen by marginal likelihood.

The first axis of every array counts the regressions.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from sktime_varta._base.limits import PIECE
from sktime_varta._base.typing import Array

# Penalties to try, relative to the typical eigenvalue: from next to none to overwhelming.
_PENALTIES = np.logspace(-6, 3, 28)
# The prior is at most so many times as wide as stated, or a regressor that is next to 0 in every
# row would get a vast coefficient.
_WIDEST_PRIOR = 3.0
# A residual sum below this share of the total is rounding error.
_EXACT_FIT = 1e-9
# Keeps a division by 0 finite.
TINY = 1e-30


class Moments(NamedTuple):
    """The weighted products of regressors and target, and the number of rows they are worth."""

    gram: Array
    cross: Array
    squares: Array
    rows: Array

    def around(self, centre: Array) -> "Moments":
        """Return the moments of what the coefficients `centre` leave of the target."""
        explained = times(self.gram, centre)
        squares = self.squares + np.vecdot(explained - 2 * self.cross, centre)
        return self._replace(cross=self.cross - explained, squares=np.maximum(squares, 0))

    def noise(self, coefs: Array, freedom: Array) -> Array:
        """Return the variance of the residuals of `coefs`, which took degrees of `freedom`."""
        left = np.maximum(self.around(coefs).squares, _EXACT_FIT * self.squares) + TINY
        return left / np.maximum(self.rows - freedom, 1)

    def scaled(self, sizes: Array) -> "Moments":
        """Return the moments of the regressors times their `sizes`."""
        gram = self.gram * sizes[..., None] * sizes[..., None, :]
        return self._replace(gram=gram, cross=self.cross * sizes)

    def with_sums(self, weights: Array) -> "Moments":
        """Add regressors that are sums of the others, with `weights` by sum and regressor."""
        products = weights @ self.gram
        upper = np.dstack([self.gram, products.mT])
        lower = np.dstack([products, products @ weights.mT])
        gram = np.hstack([upper, lower])
        return self._replace(gram=gram, cross=np.hstack([self.cross, times(weights, self.cross)]))


class Posterior(NamedTuple):
    """The means of the coefficients, and their degrees of freedom."""

    coefs: Array
    freedom: Array
    # The variance of the weighted errors, and the log marginal likelihood.
    noise: Array
    evidence: Array


def moments_of(
    regressors: Callable[[slice], Array], width: int, target: Array, weights: Array
) -> Moments:
    """Sum the products; `regressors` gives the `width` of them for some regressions, by row."""
    count, n = target.shape
    gram, cross = np.empty((count, width, width)), np.empty((count, width))
    target, step = target * weights, max(PIECE // max(width * n, 1), 1)
    for start in range(0, count, step):
        part = slice(start, start + step)
        table = regressors(part) * weights[part, None]
        gram[part], cross[part] = table @ table.mT, times(table, target[part])
    return Moments(gram, cross, np.vecdot(target, target), np.count_nonzero(weights, axis=1))


def ridge(moments: Moments, prior: Array) -> Array:
    """Return the coefficients, whose prior standard deviations are in proportion to `prior`."""
    return Spectrum.of(moments, prior).posterior().coefs if moments.cross.size else moments.cross


def averaged(posteriors: Sequence[Posterior]) -> Posterior:
    """Average the posteriors under several priors, by their marginal likelihoods."""
    if len(posteriors) == 1:
        return posteriors[0]
    *parts, evidence = (np.array(each) for each in zip(*posteriors, strict=True))
    weights = softmax(evidence, axis=0)
    means = (np.einsum("pr,pr...->r...", weights, each) for each in parts)
    return Posterior._make([*means, np.logaddexp.reduce(evidence) - np.log(len(evidence))])


class Spectrum(NamedTuple):
    """Moments in units of the `prior` sizes, along the eigenvectors of their Gram matrix."""

    values: Array
    vectors: Array
    along: Array
    prior: Array
    squares: Array
    rows: Array

    @classmethod
    def of(cls, moments: Moments, prior: Array) -> "Spectrum":
        """Decompose the moments."""
        gram, cross, squares, rows = moments
        values, vectors = np.linalg.eigh(gram * prior[..., None] * prior[..., None, :])
        along = times(vectors.mT, cross * prior)
        return cls(np.maximum(values, 0), vectors, along, prior, squares, rows)

    def of_target(self, cross: Array, squares: Array) -> "Spectrum":
        """Return the spectrum of another target on the same regressors."""
        return self._replace(along=times(self.vectors.mT, cross * self.prior), squares=squares)

    def floored(self, left: Array) -> Array:
        """Keep sums of squares above their rounding error."""
        return np.maximum(left.T, _EXACT_FIT * self.squares + TINY).T

    def posterior(self) -> Posterior:
        """Return the posterior around 0, with the penalty that the data ask for."""
        values, vectors, along, prior, squares, rows = self
        # Regressors that are nothing but rounding error must not explain anything.
        typical = self.floored(np.median(values, axis=1) + 1e-3 * values.mean(axis=1))
        penalties = typical[:, None] * _PENALTIES
        shrunk = values[:, None] + penalties[..., None]
        left = self.floored(squares[:, None] - times(1 / shrunk, along**2))
        cost = rows[:, None] * np.log(left) + np.log(shrunk / penalties[..., None]).sum(axis=2)
        evidence = np.logaddexp.reduce(-cost / 2, axis=1)
        chances = np.exp(-cost / 2 - evidence[:, None])
        # The posterior mean of the log penalty moves smoothly with the data, unlike its mode.
        penalty = np.exp(np.vecdot(chances, np.log(penalties)))
        noise = np.vecdot(chances, left) / np.maximum(rows, 1)
        inverse = 1 / (values + np.maximum(penalty, noise / _WIDEST_PRIOR**2)[:, None])
        return Posterior(
            coefs=prior * times(vectors, along * inverse),
            freedom=np.vecdot(values, inverse),
            noise=noise,
            evidence=evidence - np.log(len(_PENALTIES)),
        )


def times(matrices: Array, vectors: Array) -> Array:
    """Return each matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]
