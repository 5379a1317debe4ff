"""Lag polynomials as weighted sums of fixed kernels; see "Lags" in docs/model.md."""

from typing import NamedTuple

import numpy as np

from sktime_varta._adaptive import priors
from sktime_varta._adaptive.noise import mean_of
from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import convolve, is_stable
from sktime_varta._numerics.population import Population, pooled_ridge
from sktime_varta._numerics.ridge import moments_of

# The longest kernel has decayed to 1.5% by this lag.
_LONGEST_LAG = 1500
# Each of the first single lags needs this many rows.
_ROWS_PER_LAG = 20
# With this many cycles of a short season, every lag up to it gets a small weight of its own.
_SHORT_SEASON, _MANY_CYCLES = 48, 40
# Spans of the exponential averages, about threefold apart, and the rows for each of their steps.
_SPANS, _ROWS_PER_SPAN = (2, 5, 14, 40, 120, 360), 6
# The same in cycles, for the averages of one phase. A long season's lag needs three cycles.
_SEASONAL_SPANS, _CYCLES = (2, 6, 18), 3
# In a season longer than this, a peak may come a step early or late.
_LONG_SEASON = 24
# A year ago is both the same date and, 52 weeks ago, the same day of the week.
_YEAR = 365
# The weights of a factor without a unit root sum to at most this, so that it forgets.
_MOST_PERSISTENCE = 0.995
# Kernels that suit a series this many times as long would mostly see the rows before its first.
_MOST_BORROWED = 4
# An explosive factor is pulled in by this much at a time; after this many, it is given up.
_DAMPING, _MOST_DAMPINGS = 0.9, 60


class Kernels(NamedTuple):
    """Weights by kernel and lag, which sum to 1 for each kernel, and their prior sizes."""

    weights: Array
    prior: Array
    names: tuple[str, ...]

    def priors(self, unit_root: bool) -> Array:
        """Return the sets of prior sizes among which the data choose.

        A random walk strays far from its long averages, so a chance pull back to them can pass for
        real and narrow the distant intervals. In a second set, their sizes fall with their length.
        """
        mean_lag = self.weights @ np.arange(self.weights.shape[1])
        falling = np.where(self.weights.max(axis=1) < 1, _SPANS[0] / mean_lag, 1)
        return np.array([self.prior, self.prior * falling] if unit_root else [self.prior])

    def lagged(self, x: Array) -> Array:
        """Return each kernel's average of the past, by series, kernel and row."""
        n = x.shape[1]
        table = np.zeros((len(x), len(self.prior), n))
        single = self.weights.max(axis=1) == 1
        for kernel, lag in zip(
            np.flatnonzero(single), self.weights[single].argmax(axis=1), strict=True
        ):
            table[:, kernel, lag:] = x[:, : max(n - lag, 0)]
        if not single.all():
            table[:, ~single] = convolve(self.weights[None, ~single], x[:, None])
        return table


class LagWeights(NamedTuple):
    """The weights that many series put on the kernels with these `names`."""

    names: tuple[str, ...]
    population: Population

    def on(self, kernels: Kernels) -> Population:
        """Return the weights on other kernels; 0 on one that these series did not have."""
        same = np.equal.outer(self.names, kernels.names)
        return self.population._replace(centres=self.population.centres @ same)


class Factor(NamedTuple):
    """A lag polynomial for each series, its drift, and the degrees of freedom that it took."""

    polynomial: Array
    drift: Array
    freedom: Array


class Limits(NamedTuple):
    """Whether a factor has a unit root, which series may drift, and which must be averages.

    Weights that are all positive stay stable whichever of the lags are filled by predictions.
    """

    unit_root: bool
    drifts: Array
    averages: Array


def rows_to_allow_for(own: int, pooled: int) -> int:
    """Return the rows to choose kernels by: a pool of longer series lends some of its own."""
    return int(np.clip(pooled, own, _MOST_BORROWED * own))


def ordinary_kernels(periods: tuple[float, ...], n: int, long_memory: bool) -> Kernels:
    """Return single lags and, for a long memory, exponential averages. The first is lag 1."""
    lag = _lags(n)
    first = range(1, np.clip(n // _ROWS_PER_LAG, 1, priors.FIRST_LAGS) + 1)
    kernels = {f"lag {k}": (lag == k, 1 / k) for k in first}
    season = int(min((each for each in periods if each > priors.FIRST_LAGS), default=0))
    if season <= _SHORT_SEASON and n > _MANY_CYCLES * season > 0:
        within = range(len(first) + 1, season + 3)
        kernels |= {f"lag {k}": (lag == k, priors.LAG_WITHIN_SEASON) for k in within}
    if long_memory:
        spans = [span for span in _SPANS if span * _ROWS_PER_SPAN <= n]
        kernels |= {f"average {span}": (np.exp(-lag / span), priors.AVERAGE) for span in spans}
    return _normalised(kernels)


def seasonal_kernels(periods: tuple[float, ...], n: int) -> Kernels | None:
    """Return the last cycle and averages of the same phase, which let a season change shape."""
    lag, kernels = _lags(n), dict[str, Array]()
    for period in periods:
        if period > lag[-1] or (period > _LONG_SEASON and _CYCLES * period >= n):
            continue
        if int(period) == _YEAR:
            kernels |= {f"lag {k}": lag == k for k in (_YEAR - 1, _YEAR)}
            continue
        # A phase between two rows is interpolated.
        cycles = np.round(lag / period)
        phase = np.maximum(1 - np.abs(lag - period * cycles), 0) * (cycles > 0)
        kernels[f"cycle {period:g}"] = phase * (cycles == 1)
        spans = [span for span in _SEASONAL_SPANS if _CYCLES * span * period <= n]
        kernels |= {f"{span} cycles {period:g}": phase * np.exp(-cycles / span) for span in spans}
        if period > _LONG_SEASON:
            kernels[f"beside {period:g}"] = np.abs(lag - int(period)) == 1
    return _normalised({name: (each, 1.0) for name, each in kernels.items()}) if kernels else None


def fit_factor(
    kernels: Kernels,
    x: Array,
    drift: Array,
    weights: Array,
    limits: Limits,
    shared: LagWeights | None,
    learn: bool,
) -> tuple[Factor, LagWeights | None]:
    """Regress `x` on its past, leaning on `shared` weights, which are improved if to `learn`.

    With a unit root the weights sum to 1 and the drift is fitted.
    """
    unit_root = limits.unit_root
    sizes, target = kernels.priors(unit_root), x - drift[:, None]
    if unit_root:
        target, sizes[:, 0] = np.diff(x, prepend=0), priors.DRIFT
        steps = np.logical_or.accumulate(weights > 0, axis=1)
        mean = mean_of(target, steps)
        spread = np.sqrt(mean_of((target - mean) ** 2, steps))
        # A steep line with steady changes must not have its slope shrunk away.
        change = np.hypot(spread, mean / priors.DRIFT)[:, 0]
        change *= limits.drifts

    def regressors(part: slice) -> Array:
        table = kernels.lagged(x[part])
        if unit_root:
            table[:, 1:] -= table[:, :1]
            table[:, 0] = change[part, None]
        return table

    moments = moments_of(regressors, len(kernels.prior), target, weights)
    known, distances = shared and shared.on(kernels), priors.DISTANCES_IN_POOL
    posterior, population = pooled_ridge(moments, sizes, distances, known, learn)
    if learn and population:
        shared = LagWeights(kernels.names, population)
    coefs = posterior.coefs
    if unit_root:
        drift, coefs[:, 0] = coefs[:, 0] * change, 1 - coefs[:, 1:].sum(axis=1)
    coefs[limits.averages] = np.maximum(coefs[limits.averages], 0)
    total = coefs.sum(axis=1, keepdims=True)
    coefs /= total if unit_root else np.maximum(total / _MOST_PERSISTENCE, 1)
    polynomial = np.eye(1, kernels.weights.shape[1]) - coefs @ kernels.weights
    return Factor(_stabilised(polynomial, unit_root), drift, posterior.freedom), shared


def _stabilised(polynomial: Array, unit_root: bool) -> Array:
    """Pull explosive rows towards white noise, or with a unit root towards a random walk."""
    width = polynomial.shape[1]
    simplest, rows = np.eye(1, width) - unit_root * np.eye(1, width, 1), np.arange(len(polynomial))
    for _ in range(_MOST_DAMPINGS):
        # Summing divides by 1 - L.
        rows = rows[~is_stable(polynomial[rows].cumsum(axis=1) if unit_root else polynomial[rows])]
        if not rows.size:
            break
        polynomial[rows] = simplest + _DAMPING * (polynomial[rows] - simplest)
    polynomial[rows] = simplest
    return polynomial


def _lags(n: int) -> Array:
    return np.arange(np.clip(n // 2, 1, _LONGEST_LAG) + 1)


def _normalised(kernels: dict[str, tuple[Array, float]]) -> Kernels:
    weights, prior = (np.array(each, float) for each in zip(*kernels.values(), strict=True))
    weights[:, 0] = 0
    weights = weights[:, : np.flatnonzero(weights.any(axis=0))[-1] + 1]
    return Kernels(weights / weights.sum(axis=1, keepdims=True), prior, tuple(kernels))
