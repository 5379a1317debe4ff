"""A level and a slope that are smoothed exponentially, as in the damped Holt and Theta methods.

    level_t = level_{t-1} + phi slope_{t-1} + drift + alpha e_t
    slope_t = phi slope_{t-1} + beta e_t

Each choice of alpha, beta and phi is one lag polynomial. A grid of them is averaged by the
evidence, and so are a few prior sizes of the drift.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from sktime_varta._adaptive import priors
from sktime_varta._adaptive.lags import Factor, Limits
from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import convolve, impulse_response
from sktime_varta._numerics.ridge import TINY

# The polynomials end at this lag.
_LAGS = 120
_ROUNDS = 3


class Trends(NamedTuple):
    """What many series say of trends.

    That is their typical relative `growth` a step, the shares of the `smoothings`, and those of
    the sizes of `drifts`, first around 0 and then around that growth.
    """

    growth: float
    smoothings: Array
    drifts: Array


class Trend(NamedTuple):
    """A fitted `factor`, and the level at the `start`."""

    factor: Factor
    start: Array


def _prior() -> tuple[Array, Trends]:
    """Return alpha, beta and phi of each smoothing, and the chances without a pool."""
    slopes, sizes = ((0.0, 0.0), *priors.SLOPES), np.ones(len(priors.SLOPE_SIZES))
    grid = np.array([(a, a * b, phi) for a in priors.LEVEL_GAINS for b, phi in slopes]).T
    odds = np.where(grid[1] > 0, 1, len(priors.SLOPES))
    return grid, Trends(0.0, odds / odds.sum(), sizes / sizes.sum())


(_ALPHA, _BETA, _PHI), _ALONE = _prior()


def holt_polynomials(alpha: Array, beta: Array, phi: Array) -> Array:
    """Return the lag polynomials that turn a series into the errors of these smoothings."""
    # These are the two sides of the model's ARIMA(1, 1, 2) form.
    one = np.ones(len(alpha))
    differences = np.column_stack([one, -1 - phi, phi])
    moving_average = np.column_stack([one, alpha + phi * (beta - 1) - 1, phi * (1 - alpha)])
    polynomials = convolve(differences, impulse_response(moving_average, _LAGS + 1))
    # Cutting off the tail must not cost the unit root.
    polynomials[:, 1:] /= -polynomials[:, 1:].sum(axis=1, keepdims=True)
    return polynomials


_GRID = holt_polynomials(_ALPHA, _BETA, _PHI)


def fit_trend(
    x: Array,
    weights: Array,
    limits: Limits,
    units: Array,
    trends: Trends | None,
    learn: bool,
    borrowed: Array,
) -> tuple[Trend, Trends | None]:
    """Smooth `x`, leaning on shared `trends`, which are improved if it is to `learn`.

    Growth is compared between the series in `units` of their latent values. The variance behind the
    `weights` counts as `borrowed` rows, so that three values on a line do not prove a slope.
    """
    window = _Window(x, weights, borrowed)
    counted = window.rows > 1
    if learn and trends is None and np.count_nonzero(counted) > 1:
        growth = float(np.median((window.slope / units)[counted]))
        trends = Trends(growth, _ALONE.smoothings, np.tile(_ALONE.drifts / 2, 2))
    centres = np.outer(units * limits.drifts, [0, trends.growth] if trends else [0])
    evidence = window.regress(_GRID[None], centres, limits.drifts).evidence
    evidence[(limits.averages | ~limits.drifts)[:, None] & (_BETA > 0)] = -np.inf
    likelihood = softmax(evidence, axis=(1, 2))
    if learn and trends:
        trends = _improved(trends, likelihood[counted])
    prior = trends or _ALONE
    chances = likelihood @ prior.drifts * prior.smoothings + TINY * (_BETA == 0)
    chances /= chances.sum(axis=1, keepdims=True)
    # A mean of the polynomials would be no smoothing, and could not start on a straight line.
    beta = chances @ _BETA
    polynomial = holt_polynomials(chances @ _ALPHA, beta, chances @ (_BETA * _PHI) / (beta + TINY))
    evidence, *parts = window.regress(polynomial[:, None], centres, limits.drifts)
    chances = softmax(evidence[:, 0] + np.log(prior.drifts + TINY), axis=1)
    drift, freedom, start = (np.vecdot(chances, each[:, 0]) for each in parts)
    start = (start + window.base) * window.is_whole
    return Trend(Factor(polynomial, drift, freedom), start[:, None]), trends


def _improved(trends: Trends, likelihood: Array) -> Trends:
    """Move the shares towards those that the series show, by expectation maximisation."""
    growth, smoothings, drifts = trends
    for _ in range(_ROUNDS):
        joint = np.tensordot(1 / (likelihood @ drifts @ smoothings), likelihood, 1)
        counts = joint * np.outer(smoothings, drifts)
        smoothings = counts.sum(axis=1) + priors.FEW_SERIES * _ALONE.smoothings
        drifts = counts.sum(axis=0) + priors.FEW_SERIES * np.pad(
            _ALONE.drifts, (0, len(priors.SLOPE_SIZES))
        )
        smoothings, drifts = smoothings / smoothings.sum(), drifts / drifts.sum()
    return Trends(growth, smoothings, drifts)


class _Regression(NamedTuple):
    """By series, smoothing and prior of the drift. `start` is the level before the first row."""

    evidence: Array
    drift: Array
    freedom: Array
    start: Array


class _Window:
    """The latest rows of each series, moved to begin in the first column and at 0."""

    def __init__(self, x: Array, weights: Array, borrowed: Array) -> None:
        self.borrowed = borrowed[:, None, None]
        n, began = x.shape[1], (weights > 0).argmax(axis=1)
        first = np.maximum(began, n - priors.LEVEL_ROWS)
        self.time = np.arange(min(n, priors.LEVEL_ROWS))
        rows = first[:, None] + self.time
        self.is_whole, self.length = (first == began) & weights.any(axis=1), n - first
        x, weights = (np.take_along_axis(each, rows % n, axis=1) for each in (x, weights))
        self.base, self.x, self.precision = x[:, 0], x - x[:, :1], weights**2 * (rows < n)
        self.rows, self.total = (self.precision > 0).sum(axis=1), self.precision.sum(axis=1) + TINY
        time = (self.time - (self.length[:, None] - 1) / 2) * (rows < n)
        self.slope = np.vecdot(time, self.x) / np.maximum(np.vecdot(time, time), TINY)

    def regress(self, polynomials: Array, centres: Array, drifts: Array) -> _Regression:
        """Regress the errors of some smoothings on a first level and on a drift.

        The level has a flat prior, and the slope one of the prior sizes around one of `centres`.
        """
        errors = convolve(polynomials, self.x[:, None])
        level = np.cumsum(polynomials, axis=2)[..., np.minimum(self.time, _LAGS)]
        precision = self.precision[..., None]
        weighted = errors * precision.mT
        on_level, with_level = level**2 @ precision + TINY, np.vecdot(weighted, level)[..., None]
        overlap = level @ precision / on_level
        information = np.maximum(self.total[:, None, None] - overlap**2 * on_level, 0)
        cross = errors @ precision - overlap * with_level
        squares = np.vecdot(weighted, errors)[..., None] - with_level**2 / on_level

        # A drift of the mean lag makes the series rise by 1 a step.
        lag = -polynomials @ np.arange(polynomials.shape[2])[:, None]
        centre = np.repeat(centres, len(priors.SLOPE_SIZES), axis=1)[:, None] * lag
        sizes = np.tile(priors.SLOPE_SIZES, centres.shape[1]) * lag
        prior = (drifts * self.rows / self.total)[:, None, None] * sizes**2
        unexplained, shrinkage = cross - information * centre, 1 + information * prior
        change = unexplained * prior / shrinkage
        left = squares - centre * (cross + unexplained) - unexplained * change
        left = np.maximum(left, 1e-12 * np.abs(squares)) + TINY
        freedom = np.maximum(self.rows - 1, 0)[:, None, None] + self.borrowed
        cost = freedom * np.log(left + self.borrowed)
        return _Regression(
            evidence=-(cost + np.log(shrinkage * on_level)) / 2,
            drift=centre + change,
            freedom=1 - 1 / shrinkage,
            start=with_level / on_level - overlap * (centre + change),
        )
