"""Interval-censored latent values, and the truncated normal moments that stand in for them."""

import numpy as np
from scipy.special import log_ndtr, ndtri, softmax

from sktime_varta._adaptive.noise import mean_of
from sktime_varta._base.typing import Array
from sktime_varta._numerics.truncated import LOG_2PI, log_mass, truncate
from sktime_varta._terms.robust import carried_forward

# The mean of an interval narrower than this, in standard deviations, is as good as its middle.
_NARROW = 0.3
# An interval this many standard deviations from the prediction has its mean on the near bound.
_FAR = 1e3
# A first guess goes this share as far beyond a bound as a normal law would. Zeros that a season
# dictates lie nearer, and the rounds of a fit move them back only slowly.
_DEPTH = 0.4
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
        if not beyond.any():
            continue
        others = ~beyond & ~np.isnan(points)
        edge, middle = (
            mean_of(np.where(cells, x, 0), cells)
            for x, cells in ((bound, beyond), (points, others))
        )
        both = beyond.any(axis=1, keepdims=True) & others.any(axis=1, keepdims=True)
        # Under a normal law, the share beyond a bound sets the ratio of the two means' distances
        # from it.
        share = np.where(both, mean_of(1.0 * beyond, beyond | others), 0.5)
        z = ndtri(share)
        density = np.exp(-0.5 * (z * z + LOG_2PI))
        ratio = (density / share + z) / (density / (1 - share) - z)
        depth = _DEPTH * ratio * np.abs(middle - edge)
        # A limit far short of the last value, as in a shortage, says no more than a gap.
        last = side * carried_forward(np.where(others, points, np.nan))
        points = np.where(beyond & both, side * np.maximum(side * bound + depth, last), points)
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


def likeliest_scale(lower: Array, upper: Array, used: Array) -> Array:
    """Return each series' standard deviation that best explains errors within these bounds."""
    point, loglik = lower == upper, np.empty((len(lower), len(_FACTORS)))
    for i, sd in enumerate(_FACTORS):
        cells = np.where(
            point, -np.log(sd) - (lower / sd) ** 2 / 2, log_mass(lower / sd, upper / sd)
        )
        loglik[:, i] = cells.sum(axis=1, where=used)
    return np.exp(softmax(loglik, axis=1) @ np.log(_FACTORS))


def runs_before(missing: Array, carried: Array) -> Array:
    """Count the gaps just before each row and after the last; `carried` come before the first."""
    rows = np.arange(missing.shape[1] + 1)
    breaks = np.hstack([-carried[:, None], np.where(missing, -np.inf, rows[1:])])
    return rows - np.maximum.accumulate(breaks, axis=1)
