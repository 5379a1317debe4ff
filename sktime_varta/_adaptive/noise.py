"""A variance regression and a GARCH volatility; see "Error size" in docs/model.md."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from sktime_varta._base.series import SHARED
from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import exponential_average
from sktime_varta._numerics.linalg import nonnegative_least_squares, weighted_sum
from sktime_varta._numerics.ridge import Spectrum, moments_of

# The log variance stays within this range of its mean, also where the rows say nothing of it.
_LOG_RANGE = (-4.0, 3.0)
# A squared error counts as at most this many variances, so that one outlier cannot rule.
_LARGEST_SQUARE = 25.0
# Steps of Fisher scoring for the profile, and of reweighting for the volatility.
_PROFILE_STEPS, _VOLATILITY_STEPS = 3, 2
# Squares have long tails, so one is worth about half a normal observation.
_ROW_WEIGHT = 0.5
# Spans of the averages of squared errors, fivefold apart, each needing three spans of rows.
_SPANS, _ROWS_PER_SPAN = np.geomspace(3, 375, 4), 3
# Their weights sum to at most this, so that the volatility returns to its mean.
_MOST_PERSISTENCE = 0.99
# Latent values have a variance near 1; an error this small is a perfect fit.
LEAST_VARIANCE = 1e-12


def mean_of(x: Array, rows: Array) -> Array:
    """Return each series' mean over the marked rows, as a column; 0 if there is none."""
    return (np.vecdot(x, rows) / np.maximum(rows.sum(axis=1), 1))[:, None]


@dataclass(frozen=True, eq=False)
class Profile:
    """A regression of the log variance on shared terms and, if it has a `scale`, on the level."""

    variance: Array
    coefs: Array
    centre: Array | None = None
    scale: Array | None = None

    @classmethod
    def fit(
        cls, squares: Array, used: Array, terms: Array, prior: Array, level: Array | None
    ) -> Self:
        """Fit a gamma regression to the squared errors in the `used` rows."""
        variance = mean_of(squares, used) + LEAST_VARIANCE
        profile = cls(variance, np.zeros(prior.shape))
        if level is not None:
            prior = np.pad(prior, ((0, 0), (0, 2)), constant_values=1)
            centre, scale = level.mean(axis=1, keepdims=True), level.std(axis=1, keepdims=True)
            profile = cls(variance, np.zeros(prior.shape), centre, scale + LEAST_VARIANCE)
        if not prior.size:
            return profile
        own = profile._own_terms(level, squares.shape)

        def regressors(part: slice) -> Array:
            shared = np.broadcast_to(terms, (len(own), *terms.shape[-2:]))
            return np.concatenate([shared[part], own[part]], axis=1)

        moments = moments_of(regressors, prior.shape[1], squares, used)
        spectrum = Spectrum.of(moments._replace(rows=_ROW_WEIGHT * moments.rows), prior)
        shape = np.zeros(squares.shape)
        for _ in range(_PROFILE_STEPS):
            working = shape + np.minimum(squares / variance / np.exp(shape), _LARGEST_SQUARE) - 1
            variance = variance * np.exp(mean_of(working, used))
            working = (working - mean_of(working, used)) * used
            cross = np.hstack([weighted_sum(working, terms.mT), weighted_sum(working, own.mT)])
            coefs = spectrum.of_target(cross, np.vecdot(working, working)).posterior().coefs
            shape = _shape(coefs, terms, own)
        variance = mean_of(squares / np.exp(shape), used) + LEAST_VARIANCE
        return replace(profile, variance=variance, coefs=coefs)

    def sd(self, terms: Array, level: Array) -> Array:
        """Return the standard deviations in some rows."""
        shape = _shape(self.coefs, terms, self._own_terms(level, level.shape))
        return np.sqrt(self.variance * np.exp(shape))

    def _own_terms(self, level: Array | None, shape: tuple[int, ...]) -> Array:
        """Return two cosines of the level's rank, which can make either end calm, or both."""
        if self.scale is None or level is None:
            return np.empty((shape[0], 0, shape[1]))
        angle = np.pi * ndtr((level - self.centre) / self.scale)
        return np.stack([np.cos(angle), np.cos(2 * angle)], axis=1)


def _shape(coefs: Array, terms: Array, own: Array) -> Array:
    shared, private = np.hsplit(coefs, [terms.shape[-2]])
    return np.clip(weighted_sum(shared, terms) + weighted_sum(private, own), *_LOG_RANGE)


@dataclass(frozen=True, eq=False)
class Volatility:
    """A factor on the variance: 1 plus a weighted sum of moving averages of the excess squares.

    This is a GARCH model with one component a span. Its state is the averages by series and span.
    """

    spans: Array = field(metadata=SHARED)
    weights: Array
    # The mean of the squares after the outliers are cut.
    norm: Array

    @classmethod
    def fit(cls, squares: Array, used: Array, moving: Array) -> Self:
        """Fit to standardised squared errors, for the series that are to be `moving`."""
        carried = moving[:, None] & (used.sum(axis=1)[:, None] > _ROWS_PER_SPAN * _SPANS)
        spans, carried = _SPANS[carried.any(axis=0)], carried[:, carried.any(axis=0)]
        norm = mean_of(np.minimum(squares, _LARGEST_SQUARE), used) + LEAST_VARIANCE
        weights = np.zeros((len(squares), len(spans)))
        volatility = cls(spans, weights, norm)
        if not spans.size:
            return volatility
        excess = volatility.excess(squares, used)
        averages = volatility.averages(excess, 0 * weights)[..., :-1]
        for _ in range(_VOLATILITY_STEPS):
            precision = used / volatility.factor(averages)
            gram, cross, *_ = moments_of(averages.__getitem__, len(spans), excess, precision)
            gram += 1e-6 * np.eye(len(spans))
            # A span that a series has too few rows for explains nothing of it.
            gram = np.where(carried[:, None] & carried[..., None], gram, np.eye(len(spans)))
            weights[moving] = nonnegative_least_squares(gram[moving], (cross * carried)[moving])
            weights /= np.maximum(weights.sum(axis=1, keepdims=True) / _MOST_PERSISTENCE, 1)
        return volatility

    def excess(self, squares: Array, seen: Array) -> Array:
        """Return by how much the squares pass their mean; a gap brings no news."""
        return (np.minimum(squares, _LARGEST_SQUARE) / self.norm - 1) * seen

    def averages(self, excess: Array, state: Array) -> Array:
        """Return the state before each row and after the last, by series, span and row."""
        found = np.empty((*state.shape, excess.shape[1] + 1))
        for i, span in enumerate(self.spans):
            found[:, i] = exponential_average(excess, span, state[:, i])
        return found

    def factor(self, averages: Array) -> Array:
        """Return the factor after each of these states."""
        return 1 + (self.weights[:, None] @ averages)[:, 0]

    def expected(self, averages: Array, steps: int) -> Array:
        """Return the expected factors after each state, by series, state and step."""
        factors = np.empty((len(averages), averages.shape[2], steps))
        for step in range(steps):
            factors[..., step] = self.factor(averages)
            averages = averages + (factors[:, None, :, step] - 1 - averages) / self.spans[:, None]
        return factors
