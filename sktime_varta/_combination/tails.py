"""Learning the shape of each series' errors, from forecasts of the training rows.

The rise of the errors' quantiles from one knot to the next is about gamma distributed, with the
number of errors between them for its shape. So each rise has a conjugate prior. On each side of
its median, a series is either like the others or a law of its own, as its errors suggest.
"""

import numpy as np
from scipy.special import expit, gammaln, ndtr, ndtri, stdtrit

from sktime_varta._base.typing import Array
from sktime_varta._marginals.tails import KNOTS, Tails

_LEVELS, _MEDIAN = ndtr(KNOTS), len(KNOTS) // 2
# Without data, errors follow a Student t that agrees with the normal law at the 85% quantile.
_FREEDOM = 7
_USUAL = np.diff(stdtrit(_FREEDOM, _LEVELS)) * ndtri(0.85) / stdtrit(_FREEDOM, 0.85)
# The rows that a model was fitted to hold fewer surprises than new ones. So the shape is read at
# the quantiles of a Student t with so many degrees of freedom, not at the normal ones.
_NEW_ROWS = 30
# Errors of neighbouring rows hang together, so a row counts as this much of an independent one.
_ROW_WEIGHT = 0.3
# A prior rise counts as so many errors: for a series like the others, and for one of its own kind.
_ALIKE, _OWN = 15.0, 2.0
# The log odds that a side is like the others', before its errors are seen.
_ODDS_ALIKE = 3.0
# The median is believed to be 0 as if by so many errors.
_CENTRED = 100.0
# A larger error counts as this one, since it may be a fault in the data.
_LARGEST = 40.0
# Each round fills in the intervals, and weighs the series in the pool, by the last one's shapes.
_ROUNDS = 3
_GOLDEN = (np.sqrt(5) - 1) / 2


def fit_tails(
    lower: Array, upper: Array, rows: Array, pooled: Array | None = None
) -> tuple[Tails, Array]:
    """Return each series' shape, and the rises that the series have in common.

    The bounds of standardised errors are by cell and series, and `rows` is the number of distinct
    rows that each series' errors come from. Rises that were `pooled` before are kept.
    """
    weight = _ROW_WEIGHT * rows[:, None]
    counts, common = weight * np.diff(_LEVELS), _USUAL if pooled is None else pooled
    tails = _from_rises(np.tile(common, (len(rows), 1)), 0.0)
    for _ in range(_ROUNDS):
        found = _quantiles(_filled(lower, upper, tails), tails)
        rises = np.diff(found)
        alike = _chance_alike(rises, counts, common)
        if pooled is None:
            total = (alike * counts).sum(axis=0)
            common = ((alike * counts * rises).sum(axis=0) + _ALIKE * _USUAL) / (total + _ALIKE)
        shared = (counts * rises + _ALIKE * common) / (counts + _ALIKE)
        own = (counts * rises + _OWN * _USUAL) / (counts + _OWN)
        median = found[:, [_MEDIAN]] * weight / (weight + _CENTRED)
        tails = _from_rises(alike * shared + (1 - alike) * own, median)
    return Tails(tails.error(stdtrit(_NEW_ROWS, _LEVELS)[:, None]).T), common


def _from_rises(rises: Array, median: Array | float) -> Tails:
    quantiles = np.cumsum(np.pad(rises, ((0, 0), (1, 0))), axis=1)
    return Tails(quantiles - quantiles[:, [_MEDIAN]] + median)


def _filled(lower: Array, upper: Array, tails: Tails) -> Array:
    """Return the errors, with NaN for gaps and an evenly spread draw from each interval."""
    seen = np.isfinite(lower) | np.isfinite(upper)
    errors, upper = (np.clip(bound, -_LARGEST, _LARGEST) for bound in (lower, upper))
    if (seen & (errors < upper)).any():
        low, high = ndtr(tails.score(errors)), ndtr(tails.score(upper))
        share = (np.arange(len(lower), 0, -1)[:, None] * _GOLDEN) % 1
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

    def log_evidence(prior: Array, strength: float) -> Array:
        shape, total = strength + 1, strength * prior
        seen = gammaln(shape + counts) - (shape + counts) * np.log(total + counts * rises)
        return seen - gammaln(shape) + shape * np.log(total)

    odds = log_evidence(common, _ALIKE) - log_evidence(_USUAL, _OWN)
    by_side = _ODDS_ALIKE + odds.reshape(-1, 2, _MEDIAN).sum(axis=2)
    return expit(by_side).repeat(_MEDIAN, axis=1)
