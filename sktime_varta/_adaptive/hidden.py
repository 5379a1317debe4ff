"""Scores that are not points: what the filter feeds back for them, and what gaps leave unknown."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import log_ndtr, ndtri, softmax

from sktime_varta._base.typing import Array
from sktime_varta._numerics.truncated import LOG_2PI, log_mass, truncate

# The mean of an interval narrower than this, in standard deviations, is as good as its middle.
_NARROW = 0.3
# Scores further than this from their prediction, in standard deviations, lie on the near bound.
_FAR = 1e3
# A first guess goes this share as far beyond a bound as a normal law would. Zeros that a season
# dictates lie nearer, and the rounds of a fit move them back only slowly.
_DEPTH = 0.4
# A series remembers so many of its gaps; older ones have next to no weight of their own.
_MOST_GAPS = 400
# Rows whose variance is worked out together, which bounds the size of the matrices.
_BLOCK = 200
# Factors on a standard deviation to try, a tenth or so apart.
_FACTORS = np.geomspace(0.5, 4, 19)


def narrowed(lower: Array, upper: Array, sd: Array) -> tuple[Array, Array]:
    """Return the bounds, with each narrow interval, such as a large count's, as a point."""
    narrow = upper - lower < _NARROW * sd
    middle = (np.where(narrow, lower, 0) + np.where(narrow, upper, 0)) / 2
    return np.where(narrow, middle, lower), np.where(narrow, middle, upper)


def first_guess(lower: Array, upper: Array) -> Array:
    """Return a point for each cell that is no gap: its middle, or a mean beyond its only bound."""
    below, above = np.isinf(lower) & np.isfinite(upper), np.isfinite(lower) & np.isinf(upper)
    # Where all cells have one bound, as in a flag, nothing else sets the scale.
    points = np.where(below, upper - 1, np.where(above, lower + 1, (lower + upper) / 2))
    for beyond, bound, side in ((below, upper, -1), (above, lower, 1)):
        for series in np.flatnonzero(beyond.any(axis=1)):
            cells = beyond[series]
            edge, others = bound[series, cells].mean(), points[series, ~cells]
            others = others[~np.isnan(others)]
            if others.size:
                # Under a normal law, the share beyond a bound sets the ratio of the two means'
                # distances from it.
                share = cells.sum() / (cells.sum() + others.size)
                z = ndtri(share)
                density = np.exp(-0.5 * (z * z + LOG_2PI))
                ratio = (density / share + z) / (density / (1 - share) - z)
                points[series, cells] = edge + side * _DEPTH * ratio * abs(others.mean() - edge)
    return points


def interval_mean(lower: Array, upper: Array) -> Array:
    """Return the mean of the standard normal law within bounds; lean, for a loop over rows."""
    side = np.where(lower > -upper, -1.0, 1.0)
    near = np.maximum(side * lower, side * upper)
    far = np.minimum(side * lower, side * upper)
    edge, beyond = np.maximum(near, -_FAR), np.maximum(far, -2 * _FAR)
    log_near = log_ndtr(edge)
    mass = -np.expm1(np.minimum(log_ndtr(beyond) - log_near, -1e-12))
    at_near = np.exp(-0.5 * (edge * edge + LOG_2PI) - log_near)
    at_far = np.exp(-0.5 * (beyond * beyond + LOG_2PI) - log_near)
    return side * np.minimum(np.maximum((at_far - at_near) / mass, far), near)


def interval_variance(lower: Array, upper: Array, mean: Array, sd: Array) -> Array:
    """Return the variance that is left of a normal law within bounds; 0 for points and gaps."""
    left, wide = np.zeros(mean.shape), (lower < upper) & (np.isfinite(lower) | np.isfinite(upper))
    low, high = ((bound[wide] - mean[wide]) / sd[wide] for bound in (lower, upper))
    within = (low < _FAR) & (high > -_FAR)
    variance = np.zeros(len(low))
    variance[within] = truncate(low[within], high[within]).var
    left[wide] = variance * sd[wide] ** 2
    return left


def likeliest_scale(lower: Array, upper: Array) -> float:
    """Return the standard deviation that best explains errors within these bounds, or on them."""
    point, sd = lower == upper, _FACTORS[:, None]
    loglik = log_mass(lower[~point] / sd, upper[~point] / sd).sum(axis=1)
    loglik -= (np.log(sd) + (lower[point] / sd) ** 2 / 2).sum(axis=1)
    return float(np.exp(softmax(loglik) @ np.log(_FACTORS)))


class Gaps(NamedTuple):
    """The ascending rows in which one series was not seen, and the variance of its errors there.

    The filter fills a gap with its prediction and never revises that, so each later prediction
    is off by a known multiple of those unseen errors.
    """

    rows: Array
    variance: Array

    def joined(self, other: "Gaps") -> "Gaps":
        """Return these gaps and the later `other` ones."""
        return Gaps(*map(np.concatenate, zip(self, other, strict=True)))

    def before(self, row: int, lags: int) -> "Gaps":
        """Keep the gaps that bear on the prediction of `row` by a polynomial with so many lags."""
        stop = int(np.searchsorted(self.rows, row))
        distances = np.diff(self.rows[:stop], append=row)
        start = max(np.flatnonzero(distances > lags).max(initial=-1) + 1, stop - _MOST_GAPS)
        variance = self.variance[start:stop].copy()
        # The start of a long run moves the level like one large error.
        run = np.flatnonzero(distances[:start] > 1).max(initial=-1) + 1
        variance[:1] += self.variance[run:start].sum()
        return Gaps(self.rows[start:stop], variance)

    def loadings(self, polynomial: Array, rows: Array) -> Array:
        """Return the error of the prediction in `rows`, for a standard error in each gap."""
        weights = np.append(polynomial, 0)

        def between(later: Array, least: int) -> Array:
            lags = later[:, None] - self.rows
            return weights[np.where((lags >= least) & (lags < len(polynomial)), lags, -1)]

        among = between(self.rows, 0)
        effects = solve_triangular(among, -between(rows, 1).T, trans="T", lower=True)
        return effects * np.sqrt(self.variance)[:, None]

    def added_variance(self, polynomial: Array, rows: Array) -> Array:
        """Return what the gaps add to the variance of the one-step prediction in each row."""
        added = np.zeros(len(rows))
        for start in range(0, len(rows), _BLOCK):
            block = rows[start : start + _BLOCK]
            within = (self.rows >= block[0]) & (self.rows < block[-1])
            gaps = self.before(block[0], len(polynomial) - 1)
            gaps = gaps.joined(Gaps(self.rows[within], self.variance[within]))
            if gaps.rows.size:
                added[start : start + _BLOCK] = np.square(gaps.loadings(polynomial, block)).sum(0)
        return added


def runs_before(missing: Array, carried: Array) -> Array:
    """Count the gaps just before each row and after the last; `carried` come before the first."""
    rows = np.arange(missing.shape[1] + 1)
    breaks = np.hstack([-carried[:, None], np.where(missing, -np.inf, rows[1:])])
    return rows - np.maximum.accumulate(breaks, axis=1)
