"""Learning the shape of each series' errors, from forecasts of the training rows.

The rise of the errors' quantiles from one knot to the next is about gamma distributed, with the
number of errors between them for its shape. So each rise has a conjugate prior. On each side of
its median, a series is either like the others or a law of its own, as its errors suggest.
"""

import numpy as np
from scipy.constants import golden
from scipy.special import expit, gammaln, ndtr, ndtri, stdtrit

from sktime_varta._base.typing import Array
from sktime_varta._marginals.tails import KNOTS, MEDIAN, Tails

# A series with a larger share of its values on a bound is sparse.
SPARSE = 0.5
_LEVELS = ndtr(KNOTS)
# Without data, errors follow a Student t that agrees with the normal law at the 85% quantile.
_FREEDOM, _AGREED = 6, 0.85
# The log odds of that against normal errors. Their mean size over their root mean square tells the
# two apart: it lies on either side of `_GEARY`, and each error adds this slope times the distance.
_ODDS_HEAVY, _GEARY, _GEARY_SLOPE = 1.0, 0.78, 0.7
# The rows that a model was fitted to hold fewer surprises than new ones, so the shape is read at
# wider quantiles: those of a Student t with this inverse number of degrees of freedom. Few errors
# flatter it more: `_FLATTERY` over their number plus `_FEW` adds to that, and twice to the scale.
_SURPRISE, _FLATTERY, _FEW = 0.02, 0.8, 5
# Forecasts from neighbouring origins share rows, so each counts as this much of one.
_OVERLAP = 0.7
# A prior rise counts as so many errors: for a series like the others, and for one of its own kind.
_ALIKE, _OWN = 15.0, 2.0
# The log odds that a side is like the others', before its errors are seen.
_ODDS_ALIKE = 3.0
# The median is believed to be 0 as if by so many errors.
_CENTRED = 150.0
# A larger error counts as this one, since it may be a fault in the data.
_LARGEST = 40.0
# Each round fills in the intervals, and weighs the series in the pool, by the last one's shapes.
_ROUNDS = 3


def fit_tails(
    lower: Array,
    upper: Array,
    rows: Array,
    on_bound: Array,
    pooled: Array | None = None,
    censored: Array | bool = False,
) -> tuple[Tails, Array]:
    """Return each series' shape, and the rises that busy and sparse series have in common.

    The bounds of standardised errors are by origin, step and series. Each series' errors come from
    so many distinct `rows`, and this share of its values is `on_bound`. Rises that were `pooled`
    before are kept. They are multiples of those of a Student t.
    """
    # The tail of a sparse series is most of its mean, which must not be raised on suspicion.
    busy, kind = 1 - on_bound, (on_bound > SPARSE).astype(int)
    unjudged = _usual_rises(busy / _FREEDOM)
    common = np.ones((2, unjudged.shape[1])) if pooled is None else pooled
    # `censored` errors are filled in from the first shape, and would confirm a heavy tail.
    tails = _from_rises(_usual_rises(np.where(censored, 0, busy) / _FREEDOM) * common[kind], 0.0)
    for _ in range(_ROUNDS):
        errors = _filled(lower, upper, tails)
        found = _quantiles(errors.reshape(-1, len(rows)), tails)
        # The error that is the median must not get a sign from the arithmetic.
        centred = np.nan_to_num(errors - found[:, MEDIAN]).round(9)
        independent = _OVERLAP * rows / _design_effect(centred)
        usual = _usual_rises(busy * _chance_heavy(centred, independent) / _FREEDOM)
        rises, counts = np.diff(found) / usual, np.outer(independent, np.diff(_LEVELS))
        alike = _chance_alike(rises, counts, common[kind])
        if pooled is None:
            of_kind, say = np.eye(2)[:, kind], alike * counts
            common = (of_kind @ (say * rises) + _ALIKE) / (of_kind @ say + _ALIKE)
        shared = (counts * rises + _ALIKE * common[kind]) / (counts + _ALIKE)
        own = (counts * rises + _OWN) / (counts + _OWN)
        median = found[:, MEDIAN] * independent / (independent + _CENTRED)
        tails = _from_rises(usual * (alike * shared + (1 - alike) * own), median[:, None])
    flattery = busy * _FLATTERY / (independent + _FEW)
    wider = _student(busy * _SURPRISE + flattery, _LEVELS).T * (1 + 2 * flattery)
    prior = _from_rises(unjudged, 0.0).quantiles
    return Tails(np.where(rows[:, None] > 0, tails.error(wider).T, prior)), common


def spread_evenly(count: int) -> Array:
    """Return numbers between 0 and 1, of which any run covers that range evenly."""
    return np.arange(count, 0, -1) * golden % 1


def _student(inverse_freedom: Array, levels: Array | float) -> Array:
    """Return Student quantiles by series and level."""
    return stdtrit(1 / np.maximum(inverse_freedom[:, None], 1e-6), levels)


def _usual_rises(inverse_freedom: Array) -> Array:
    """Return the rises of each series' Student t."""
    scale = ndtri(_AGREED) / _student(inverse_freedom, _AGREED)
    return scale * np.diff(_student(inverse_freedom, _LEVELS))


def _chance_heavy(errors: Array, independent: Array) -> Array:
    """Return the chance that errors are heavy-tailed and not normal, by Geary's ratio."""
    count, size, square = np.sum([errors != 0, np.abs(errors), errors**2], axis=(1, 2))
    ratio = size / np.sqrt(np.maximum(count * square, np.finfo(float).tiny))
    return expit(_ODDS_HEAVY + _GEARY_SLOPE * independent * (_GEARY - ratio))


def _design_effect(errors: Array) -> Array:
    """Return how many errors say as much as one would, by how their signs agree after an origin."""
    signs = np.sign(errors)
    agreement = (signs.sum(axis=1) ** 2).sum(axis=0) / np.maximum(np.abs(signs).sum((0, 1)), 1)
    return np.maximum(agreement, 1)


def _from_rises(rises: Array, median: Array | float) -> Tails:
    quantiles = np.cumsum(np.pad(rises, ((0, 0), (1, 0))), axis=1)
    return Tails(quantiles - quantiles[:, [MEDIAN]] + median)


def _filled(lower: Array, upper: Array, tails: Tails) -> Array:
    """Return the errors, with NaN for gaps and an evenly spread draw from each interval."""
    seen = np.isfinite(lower) | np.isfinite(upper)
    errors, upper = (np.clip(bound, -_LARGEST, _LARGEST) for bound in (lower, upper))
    if (seen & (errors < upper)).any():
        low, high = ndtr(tails.score(errors)), ndtr(tails.score(upper))
        share = spread_evenly(lower[..., 0].size).reshape(*lower.shape[:-1], 1)
        errors = np.clip(tails.error(ndtri(low + share * (high - low))), errors, upper)
    return np.where(seen, errors, np.nan)


def _quantiles(errors: Array, tails: Tails) -> Array:
    """Return the errors' quantiles at the knots; beyond the last error they follow `tails`."""
    ordered, count = np.sort(errors, axis=0), np.maximum(np.isfinite(errors).sum(axis=0), 1)
    place = np.clip(_LEVELS[:, None] * count - 0.5, 0, count - 1)
    below, above = (
        np.take_along_axis(ordered, f(place).astype(int), 0) for f in (np.floor, np.ceil)
    )
    reached = np.nan_to_num(below + (above - below) * (place % 1))
    return tails.quantiles + (reached - tails.error(ndtri((place + 0.5) / count))).T


def _chance_alike(rises: Array, counts: Array, common: Array) -> Array:
    """Return, for each rise, the chance that its side of the series is like the others'."""

    def log_evidence(prior: Array | float, strength: float) -> Array:
        shape, total = strength + 1, strength * prior
        seen = gammaln(shape + counts) - (shape + counts) * np.log(total + counts * rises)
        return seen - gammaln(shape) + shape * np.log(total)

    odds = log_evidence(common, _ALIKE) - log_evidence(1.0, _OWN)
    by_side = _ODDS_ALIKE + odds.reshape(-1, 2, MEDIAN).sum(axis=2)
    return expit(by_side).repeat(MEDIAN, axis=1)
