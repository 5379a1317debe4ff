"""A level and a slope that are smoothed exponentially, as in the damped Holt and Theta methods.

    level_t = level_{t-1} + phi slope_{t-1} + drift + alpha e_t
    slope_t = phi slope_{t-1} + beta e_t

Each choice of alpha, beta and phi is one lag polynomial. They are averaged by their evidence,
and so are a few prior sizes of the drift.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from sktime_varta._adaptive.lags import Factor, Limits, stabilised
from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import convolve, impulse_response

# Alpha, from a level that hardly moves to one that is the last value.
_LEVEL_GAINS = (0.03, 0.1, 0.2, 0.35, 0.55, 0.8, 1.0)
# Beta as a share of alpha, phi, and the prior chance: no slope, then slow and quick ones.
_SLOPES = ((0.0, 0.0, 0.5), (0.1, 0.95, 0.2), (0.3, 0.85, 0.15), (0.3, 0.97, 0.05), (0.8, 0.8, 0.1))
# Prior sizes of the drift, in standard deviations of an error, and the chance of each.
_DRIFTS = {1e-3: 0.3, 0.03: 0.15, 0.1: 0.15, 0.3: 0.15, 1.0: 0.15, 5.0: 0.07, 100.0: 0.03}
# The polynomials end at this lag, and older rows than these do not change the choice.
_LAGS, _MOST_ROWS = 120, 400
# The stated chances count as much as so many series.
_PRIOR_SERIES, _ROUNDS = 10.0, 3
_TINY = 1e-30


class Trends(NamedTuple):
    """What many series say of trends.

    That is their typical relative `growth` a step, the shares of the `smoothings`, and those of
    the sizes of `drifts`, first around 0 and then around that growth.
    """

    growth: float
    smoothings: Array
    drifts: Array


def fit_trend(
    x: Array, weights: Array, limits: Limits, units: Array, trends: Trends | None, learn: bool
) -> tuple[Factor, Array, Trends | None]:
    """Return the factor, the level before the first row, and the `trends`, improved if to `learn`.

    Growth is compared between the series in `units` of their scores.
    """
    (polynomials, stated), drifts = _grid(), limits.drifts
    sums = _Sums(x, weights, polynomials)
    counted = sums.rows[:, 0] > 1
    if learn and trends is None and np.count_nonzero(counted) > 1:
        growth = float(np.median((sums.growth() / units)[counted]))
        trends = Trends(growth, stated.smoothings, np.tile(stated.drifts / 2, 2))
    prior = trends or stated
    centres = np.outer(units * drifts, [0, prior.growth][: len(prior.drifts) // len(_DRIFTS)])
    evidence, drift, variance = sums.posteriors(centres, drifts)
    sloped = np.tile([beta > 0 for beta, *_ in _SLOPES], len(_LEVEL_GAINS))
    evidence[(limits.averages | ~drifts)[:, None] & sloped] = -np.inf
    likelihood = softmax(evidence, axis=(1, 2))
    if learn and trends:
        prior = trends = _improved(trends, stated, likelihood[counted])
    chances = likelihood * np.outer(prior.smoothings, prior.drifts)
    chances /= chances.sum(axis=(1, 2), keepdims=True)

    def mean(each: Array) -> Array:
        return (chances * each).sum(axis=(1, 2))

    polynomial = stabilised(chances.sum(axis=2) @ polynomials, unit_root=True)
    freedom = mean(variance * sums.information[..., None])
    return Factor(polynomial, mean(drift), freedom), mean(sums.start(drift))[:, None], trends


def _improved(trends: Trends, stated: Trends, likelihood: Array) -> Trends:
    """Move the shares towards those that the series show, by expectation maximisation."""
    growth, smoothings, drifts = trends
    for _ in range(_ROUNDS):
        joint = np.tensordot(1 / (likelihood @ drifts @ smoothings), likelihood, 1)
        counts = joint * np.outer(smoothings, drifts)
        smoothings = counts.sum(axis=1) + _PRIOR_SERIES * stated.smoothings
        drifts = counts.sum(axis=0) + _PRIOR_SERIES * np.pad(stated.drifts, (0, len(_DRIFTS)))
        smoothings, drifts = smoothings / smoothings.sum(), drifts / drifts.sum()
    return Trends(growth, smoothings, drifts)


@cache
def _grid() -> tuple[Array, Trends]:
    """Return the polynomial of each smoothing, and the prior of a series on its own."""
    alpha, ratio, phi, chance = np.array([(a, *s) for a in _LEVEL_GAINS for s in _SLOPES]).T
    beta, one = alpha * ratio, np.ones(len(alpha))
    # These are the two sides of the model's ARIMA(1, 1, 2) form.
    moving_average = np.column_stack([one, alpha + phi * (beta - 1) - 1, phi * (1 - alpha)])
    polynomials = convolve(
        np.column_stack([one, -1 - phi, phi]), impulse_response(moving_average, _LAGS + 1)
    )
    # Cutting off the tail must not cost the unit root.
    polynomials[:, 1:] /= -polynomials[:, 1:].sum(axis=1, keepdims=True)
    return polynomials, Trends(0.0, chance / chance.sum(), np.array([*_DRIFTS.values()]))


class _Sums:
    """The regression of each smoothing's errors on a drift, after the first level is taken out.

    Axes are series, smoothing and prior of the drift.
    """

    def __init__(self, x: Array, weights: Array, polynomials: Array) -> None:
        n, began = x.shape[1], (weights > 0).argmax(axis=1)
        first = np.maximum(began, n - _MOST_ROWS)
        rows = first[:, None] + np.arange(min(n, _MOST_ROWS))
        x, weights = (np.take_along_axis(each, rows % n, axis=1) for each in (x, weights))
        self.whole, self.base = (first == began) & weights.any(axis=1), x[:, :1]
        self.x, self.precision = x - self.base, weights**2 * (rows < n)
        self.rows = np.count_nonzero(self.precision, axis=1)[:, None]
        errors = convolve(polynomials, self.x[:, None])
        level = convolve(polynomials, np.ones(x.shape[1]))
        weighted = errors * self.precision[:, None]
        self.on_level = self.precision @ (level**2).T + _TINY
        self.level = np.vecdot(weighted, level) / self.on_level
        self.overlap = self.precision @ level.T / self.on_level
        total = self.precision.sum(axis=1, keepdims=True)
        self.information = np.maximum(total - self.overlap**2 * self.on_level, 0)
        self.cross = weighted.sum(axis=2) - self.level * self.overlap * self.on_level
        self.squares = np.vecdot(weighted, errors) - self.level**2 * self.on_level
        self.mean_precision = total / np.maximum(self.rows, 1) + _TINY
        # A drift of this size makes the series rise by 1 a step.
        self.mean_lag = -polynomials @ np.arange(polynomials.shape[1])

    def growth(self) -> Array:
        """Return each series' least-squares slope."""
        time, weights = np.arange(self.x.shape[1]), self.precision + _TINY
        time = time - np.average(time + 0 * weights, 1, weights)[:, None]
        return np.vecdot(time * self.precision, self.x) / np.vecdot(time * weights, time).clip(
            _TINY
        )

    def posteriors(self, centres: Array, drifts: Array) -> tuple[Array, Array, Array]:
        """Return the log evidence, the drift, and its variance as a share of an error's."""
        lag, sizes = self.mean_lag[:, None], np.tile([*_DRIFTS], centres.shape[1])
        centre = np.repeat(centres, len(_DRIFTS), axis=1)[:, None] * lag
        prior = (drifts[:, None] / self.mean_precision)[..., None] * (sizes * lag) ** 2
        information, cross, squares = (
            each[..., None] for each in (self.information, self.cross, self.squares)
        )
        unexplained, shrinkage = cross - information * centre, 1 + information * prior
        left = squares - centre * (cross + unexplained) - unexplained**2 * prior / shrinkage
        left = np.maximum(left, 1e-12 * squares) + _TINY
        cost = np.maximum(self.rows[..., None] - 1, 0) * np.log(left) + np.log(
            shrinkage * self.on_level[..., None]
        )
        return -cost / 2, centre + unexplained * prior / shrinkage, prior / shrinkage

    def start(self, drift: Array) -> Array:
        """Return the level before the first row; 0 where that row is too old to matter."""
        level = (self.base + self.level)[..., None] - self.overlap[..., None] * drift
        return level * self.whole[:, None, None]
