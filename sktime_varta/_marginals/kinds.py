"""Recognising the kind of a series from its values. A column may have gaps, but not only gaps."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families.inverse import LARGEST_COUNT

# Whole numbers with a larger median are as good as continuous.
LARGE_COUNT = 1000
# Negative values are corrections up to this share of the values, and not in a shorter series.
_CORRECTION_SHARE, _FEWEST_COUNTS = 0.02, 15
# Several corrections differ from a tail that crosses zero: by the ratio of zeros to the commonest
# of them, or by their distance below the counts' mean, in standard deviations.
_ZEROS_PER_CORRECTION, _CORRECTION_DISTANCE = 5, 3.5
# Fewer rises are a few steps, and fewer zeros at the start are chance.
_FEWEST_RISES, _FEWEST_LEADING = 10, 5
# An outlier's distance from the centre, in half-ranges of the data trimmed by `_OUTER_SHARE`.
_OUTLYING, _OUTER_SHARE = 10, 0.01
# Fewer values have no bulk.
_FEWEST_IN_BULK = 10
# 1 - 15 / n is about the 5% point of the Dickey-Fuller test; few rows need firmer evidence.
_DICKEY_FULLER, _LEAST_PERSISTENCE, _LEAST_TREND_SHARE = 15, 0.8, 0.5


def is_boolean(column: Array) -> bool:
    """Return whether every value is 0 or 1."""
    return bool(np.isin(_seen(column), (0, 1)).all())


def is_counts(column: Array) -> bool:
    """Return whether every value is one of 0, 1, 2, ..."""
    x = _seen(column)
    return bool(x.min() >= 0 and x.max() < LARGEST_COUNT and (x == np.round(x)).all())


def corrections(x: Array) -> Array:
    """Mark the few negative values among counts, in one column or in each of a table's."""
    table, marked = x if x.ndim > 1 else x[:, None], np.zeros(x.shape, bool)
    negatives, others = (table < 0).sum(axis=0), (table >= 0).sum(axis=0)
    few = (negatives > 0) & (negatives <= np.maximum(1, _CORRECTION_SHARE * (negatives + others)))
    if not (few := few & (others >= _FEWEST_COUNTS)).any():
        return marked
    table = table[:, few]
    counts, negative = np.where(table >= 0, table, np.nan), np.where(table < 0, table, np.nan)
    whole = ~((np.abs(table) >= LARGEST_COUNT) | (table % 1 > 0)).any(axis=0)
    ordered = np.sort(negative, axis=0)[: negatives[few].max()]
    # In sorted values, one that occurs k + 1 times equals the value k places on.
    commonest = sum(
        (ordered[k:] == ordered[: len(ordered) - k]).any(axis=0) for k in range(len(ordered))
    )
    mean, sd = np.nanmean(counts, axis=0), np.nanstd(counts, axis=0)
    stand_out = (
        (negatives[few] == 1)
        | ((counts == 0).sum(axis=0) > _ZEROS_PER_CORRECTION * commonest)
        | (np.nanmax(negative, axis=0) < mean - _CORRECTION_DISTANCE * sd)
    )
    marked.reshape(len(x), -1)[:, few] = (table < 0) & whole & (sd > 0) & stand_out
    return marked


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
        few = max(2, int(_OUTER_SHARE * len(x)))
        low, high = np.sort(x)[[few, -few - 1]]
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
