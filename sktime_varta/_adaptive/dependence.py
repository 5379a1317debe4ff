"""What the series say about one another: spillover in time, and correlation within a row.

Both pass through a few components, so their cost is linear in the number of series.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from sktime_varta._adaptive import priors
from sktime_varta._adaptive.attenuation import Attenuation
from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import exponential_average
from sktime_varta._numerics.ridge import moments_of, ridge

# One series' outlier counts as at most this many standard deviations for the others.
LARGEST_ERROR = 5.0
# Beyond this many series, as many principal components stand for them.
_MOST_COMPONENTS = 12
# Up to this many series, all their pairs are affordable.
_MOST_PAIRED = 100
# A longer span needs this many rows for each of its steps, or it mistakes trends for spillover.
_ROWS_PER_SPAN = 100
# Spillover must die out at least this fast, and is damped by this factor until it does.
_SLOWEST_DECAY, _DAMPING = 0.98, 0.8
# The least share of its noise that a series has to itself, which keeps the correlation invertible.
_LEAST_UNIQUENESS = 1e-4


def _components(errors: Array) -> tuple[Array, Array]:
    """Return the leading principal axes of the series, and the variance along each."""
    p, n = errors.shape
    if p <= 2 * _MOST_COMPONENTS or n <= 2 * _MOST_COMPONENTS:
        axes, roots, _ = np.linalg.svd(errors, full_matrices=False)
    else:
        from sklearn.utils.extmath import randomized_svd

        axes, roots, _ = randomized_svd(errors, _MOST_COMPONENTS, random_state=0)
    return axes[:, :_MOST_COMPONENTS], roots[:_MOST_COMPONENTS] ** 2 / n


@dataclass(frozen=True, eq=False)
class Spillover:
    """A regression of each standardised error on moving averages of components of all of them.

    Its state is those averages, span by span, in one vector.
    """

    spans: Array
    # By component and series.
    directions: Array
    coefs: Array

    @classmethod
    def none(cls, p: int) -> Self:
        """Return no spillover."""
        return cls(np.empty(0), np.empty((0, p)), np.empty((p, 0)))

    @classmethod
    def fit(cls, errors: Array, weights: Array) -> Self:
        """Fit a ridge regression a series."""
        p, n = errors.shape
        spans = np.array(
            [span for span in priors.SPILLOVER_SPANS if span == 1 or span * _ROWS_PER_SPAN < n]
        )
        directions = np.vstack([_components(errors)[0].T, np.full(p, priors.SPILLOVER_OF_MEAN / p)])
        blank = cls(spans, directions, np.zeros((p, len(spans) * len(directions))))
        states = blank.states(errors, blank.coefs[0])[:, :-1]
        prior = np.ones(len(spans) * len(directions))
        coefs = ridge(moments_of(lambda _: states, len(prior), errors, weights), prior)
        while (
            np.abs(np.linalg.eigvals((found := cls(spans, directions, coefs)).transition)).max()
            > _SLOWEST_DECAY
        ):
            coefs = _DAMPING * coefs
        return found

    def of_series(self, which: Array) -> Self:
        """Keep some series, on which the others' errors then have no further effect."""
        return replace(self, directions=self.directions[:, which], coefs=self.coefs[which])

    @cached_property
    def intake(self) -> Array:
        """The change of the state for a unit error in each series."""
        return np.kron(1 / self.spans[:, None], self.directions)

    @cached_property
    def transition(self) -> Array:
        """The map from a state to the one that is expected a step later."""
        decay = np.repeat(1 - 1 / self.spans, len(self.directions))
        return np.diag(decay) + self.intake @ self.coefs

    def states(self, errors: Array, state: Array) -> Array:
        """Return the state before each row and after the last."""
        components = self.directions @ errors
        starts = state.reshape(len(self.spans), len(self.directions))
        parts = [
            exponential_average(components, *each) for each in zip(self.spans, starts, strict=True)
        ]
        return np.reshape(parts, (len(state), errors.shape[1] + 1))

    def expected(self, state: Array, steps: int) -> Array:
        """Return the expected errors after a state, or after each column of a matrix of states."""
        found = np.empty((steps, *state.shape))
        for step in range(steps):
            found[step], state = state, self.transition @ state
        return np.tensordot(self.coefs, found, (1, 1))


@dataclass(frozen=True, eq=False)
class Correlation:
    """A factor model of the noise: its covariance is ``loadings @ loadings.T + diag(unique)``."""

    loadings: Array
    unique: Array

    @classmethod
    def none(cls, p: int) -> Self:
        """Return independent noise of variance 1."""
        return cls(np.empty((p, 0)), np.ones(p))

    @classmethod
    def fit(cls, noise: Array, seen: Array, variance: Array, attenuation: Attenuation) -> Self:
        """Shrink the correlation of the `noise` where it is `seen`, and scale it to `variance`."""
        p, n = noise.shape
        size = np.sqrt(np.mean(noise**2, axis=1, keepdims=True))
        noise = noise / np.where(size > 0, size, 1)
        if p <= _MOST_PAIRED:
            # Each pair is correlated over the rows that both have, which gaps would dilute.
            squares = noise**2 @ seen.T
            corr = noise @ noise.T / (np.sqrt(squares * squares.T) + 1e-30)
            shared = 1.0 * seen @ seen.T
            corr = np.where(np.eye(p), corr, attenuation.undone(corr) * shared / (shared + 1))
            values, axes = (each[..., -_MOST_COMPONENTS:] for each in np.linalg.eigh(corr))
        else:
            axes, values = _components(noise)
            axes = axes / np.sqrt(attenuation.shown[:, None])
        # Probabilistic principal components, less what chance alone adds to an eigenvalue.
        rest = max(np.count_nonzero(size) - values.sum(), 0) / max(p - len(values), 1)
        values = (values - rest * (1 + p / n)) * (values > rest * (1 + np.sqrt(p / n)) ** 2)
        # As if there were one uncorrelated row for each component.
        rows = n * attenuation.shown.mean() ** 2
        loadings = axes * np.sqrt(values * rows / (rows + len(values)) * (p > 1))
        common = np.vecdot(loadings, loadings)
        loadings *= np.sqrt(variance / np.maximum(common / (1 - _LEAST_UNIQUENESS), 1))[:, None]
        return cls(loadings, variance - np.vecdot(loadings, loadings))

    @property
    def variance(self) -> Array:
        """The variance of each series' noise."""
        return self.unique + np.vecdot(self.loadings, self.loadings)

    def times(self, x: Array) -> Array:
        """Multiply by the covariance along the last axis."""
        return x @ self.loadings @ self.loadings.T + x * self.unique

    def solve(self, x: Array) -> Array:
        """Multiply by the precision along the last axis."""
        scaled = self.loadings / self.unique[:, None]
        inner = np.eye(scaled.shape[1]) + self.loadings.T @ scaled
        return x / self.unique - x @ scaled @ np.linalg.solve(inner, scaled.T)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Return noise with the series on a further, last axis."""
        common = rng.standard_normal((*shape, self.loadings.shape[1])) @ self.loadings.T
        return common + np.sqrt(self.unique) * rng.standard_normal((*shape, len(self.unique)))

    def given(self, noise: Array, seen: Array) -> tuple[Array, Array]:
        """Return the mean and the variance of the other series' noise, given that of the `seen`."""
        known, hidden = self.loadings[seen], self.loadings[~seen]
        scaled = known.T / self.unique[seen]
        gain = np.linalg.solve(np.eye(len(scaled)) + scaled @ known, hidden.T).T
        return gain @ (scaled @ noise[seen]), np.vecdot(gain, hidden) + self.unique[~seen]
