"""Recognising the kind of a series from its values. A column may have gaps, but not only gaps."""

import numpy as np
from scipy.special import ndtr

from sktime_varta._base.typing import Array

# Beyond this, every float is a whole number.
_LARGEST_WHOLE = 2.0**53
# Negative values are corrections up to this share of the values, and not in a shorter series.
_CORRECTION_SHARE, _FEWEST_COUNTS = 0.02, 15
# Several corrections differ from a tail that crosses zero: zeros outnumber each so many times,
# or they lie so many standard deviations below the counts' mean.
_ZEROS_PER_CORRECTION, _CORRECTION_DISTANCE = 5, 3.5
# Of shares and of percentages.
_SHARE_BOUNDS = (1.0, 100.0)
# Values crowd a bound if they come within so many standard deviations of it, and a normal law
# would have put so many beyond it, which leaves a chance of 5% that none is.
_NEAR_BOUND, _EXPECTED_BEYOND = 0.5, 3
# So many values that near imply as much, and also where a skewed law's tail is longer.
_MANY_NEAR = 12
# A series that nears the bound only after this share of its rows may just be on its way past.
_EARLY_SHARE = 0.8
# Fewer rises are a few steps, and fewer zeros at the start are chance.
_FEWEST_RISES, _FEWEST_LEADING = 10, 5
# An outlier lies so many times as far out as the bulk, which leaves out 1% on either side.
_OUTLYING, _OUTER_SHARE = 10, 0.01
# Fewer values have no bulk, and more do not change it.
_FEWEST_IN_BULK, _MOST_IN_BULK = 10, 20_000
# 1 - 15 / n is about the 5% point of the Dickey-Fuller test; few rows need firmer evidence.
_DICKEY_FULLER, _LEAST_PERSISTENCE, _LEAST_TREND_SHARE = 15, 0.8, 0.5


def is_boolean(column: Array) -> bool:
    """Return whether every value is 0 or 1."""
    return bool(np.isin(_seen(column), (0, 1)).all())


def is_counts(column: Array) -> bool:
    """Return whether every value is one of 0, 1, 2, ..."""
    x = _seen(column)
    return _is_whole(x) and bool(x.min() >= 0)


def corrections(column: Array) -> Array:
    """Mark the few negative values among counts; none if the series is of another kind."""
    x = _seen(column)
    counts, negative = x[x >= 0], x[x < 0]
    few = 0 < len(negative) <= max(1, _CORRECTION_SHARE * len(x))
    if not (few and len(counts) >= _FEWEST_COUNTS and _is_whole(x) and np.ptp(counts) > 0):
        return np.zeros(len(column), bool)
    commonest = np.unique(negative, return_counts=True)[1].max()
    stand_out = (
        len(negative) == 1
        or np.sum(counts == 0) > _ZEROS_PER_CORRECTION * commonest
        or negative.max() < counts.mean() - _CORRECTION_DISTANCE * counts.std()
    )
    return (column < 0) & stand_out


def crowded_bound(column: Array) -> float | None:
    """Return 1 for shares and 100 for percentages whose values crowd that bound; else None."""
    x = _seen(column)
    bound = next((bound for bound in _SHARE_BOUNDS if x.max() <= bound), None)
    if bound is None or x.min() < 0 or len(np.unique(x)) <= 2:
        return None
    near = bound - x < _NEAR_BOUND * x.std()
    expected = len(x) * ndtr((x.mean() - bound) / x.std())
    crowded = expected >= _EXPECTED_BEYOND or near.sum() >= _MANY_NEAR
    return bound if crowded and near[: int(_EARLY_SHARE * len(x))].any() else None


def is_running_total(column: Array) -> bool:
    """Return whether the values never fall, and rise more often than a few steps would."""
    changes = np.diff(_seen(column))
    return bool((changes >= 0).all() and np.count_nonzero(changes) >= _FEWEST_RISES)


def leading_zeros(column: Array) -> int:
    """Count the zeros before a launch; 0 unless the run is thrice as long as any later one."""
    x = _seen(column)
    run = int(np.argmax(x != 0))
    later = np.diff(np.flatnonzero(np.append(x[run:], 1))) - 1
    return run if run >= max(_FEWEST_LEADING, 3 * later.max(initial=0)) else 0


def outliers(column: Array) -> Array:
    """Return the rows of one or two values far beyond all others, the furthest first."""
    x = _seen(column)
    if len(x) >= _FEWEST_IN_BULK:
        ordered = np.sort(x[:: 1 + len(x) // _MOST_IN_BULK])
        few = max(2, int(_OUTER_SHARE * len(ordered)))
        low, high = ordered[[few, -few - 1]]
        for side in (1, -1):
            distance = np.nan_to_num(side * (column - (low + high) / 2))
            far = np.flatnonzero(distance > distance.max() / 3)
            if distance.max() > _OUTLYING * (high - low) / 2 > 0 and len(set(column[far])) < 3:
                return far[np.argsort(-distance[far], kind="stable")]
    return np.empty(0, int)


def wanders(z: Array) -> Array:
    """Mark the columns of scores, without gaps, that look like a trend or a random walk."""
    n, time = len(z), np.linspace(-1, 1, len(z))
    trend_share = (time @ z) ** 2 / (time @ time * np.einsum("ti,ti->i", z, z) + 1e-300)
    z = z - np.ones(n) @ z / n
    persistence = np.einsum("ti,ti->i", z[1:], z[:-1]) / (np.einsum("ti,ti->i", z, z) + 1e-300)
    persistent = persistence > max(_LEAST_PERSISTENCE, 1 - _DICKEY_FULLER / n)
    return persistent | (trend_share > max(_LEAST_TREND_SHARE, _DICKEY_FULLER / n))


def _seen(column: Array) -> Array:
    return column[~np.isnan(column)]


def _is_whole(x: Array) -> bool:
    return bool(np.abs(x).max() < _LARGEST_WHOLE and (x == np.round(x)).all())
