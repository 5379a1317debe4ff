"""The rows at which a level changes more abruptly than the series' own noise would have it."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import stdtrit

from sktime_varta._base.typing import Array
from sktime_varta._events import tuning
from sktime_varta._events.changes import Changes
from sktime_varta._events.robust import Ordered, Sums, cells_at, ratio

# Rounding error, on a scale where the values are about 1.
_NO_NOISE = 1e-12


class Edges(NamedTuple):
    """A list of edges, each with the shortest `window` that shows it and the `noise` in that."""

    series: Array
    row: Array
    window: Array
    noise: Array


class Noise(NamedTuple):
    """For each series, the window that measures a shift best, and how fast its level wanders."""

    window: Array
    variance_a_row: Array
    # The standard deviation of a change, and the cells in which a large one is seasonal.
    spread: Array
    seasonal: Array


def find_edges(changes: Changes) -> tuple[Edges, Noise]:
    """Return the edges by series and row. Those of a window are kept out of the longer ones."""
    rest = changes.unexplained / np.sqrt(changes.elapsed)
    count = np.isfinite(rest).sum(axis=1, keepdims=True)
    found, spreads, seasonal = [], [], np.zeros(rest.shape, bool)
    for window in tuning.WINDOWS:
        contrast = rest if window == 1 else _contrasts(rest, window)
        sizes = Ordered(size := np.abs(contrast))
        spread = sizes.spread()
        spread[~(spread > _NO_NOISE) | (count < tuning.FEWEST_WINDOWS * window)] = np.inf
        marked = size > _bar(sizes, spread, window)
        spreads.append(spread)
        if window > 1 and marked.any():
            marked &= size == maximum_filter1d(np.nan_to_num(size), 2 * window + 1)
            marked &= rest * contrast > tuning.ABRUPT * contrast**2
        series, row = np.nonzero(marked)
        if series.size:
            kept = size[series, row] > tuning.LOCALLY * _restlessness(size, series, row, window)
            seasonal[series, row] = recurs = _recurs(changes, series, row)
            kept &= ~recurs
            series, row = series[kept], row[kept]
            rest[series, row] = 0
        found.append(Edges(series, row, np.full(len(row), window), spread[series, 0]))
    edges = Edges(*map(np.concatenate, zip(*found, strict=True)))
    order = np.lexsort((edges.row, edges.series))
    spread, windows = np.hstack(spreads), np.array(tuning.WINDOWS)
    # A contrast has this many times the variance of a random walk's step, and noise adds to it.
    steps = (2 * windows + 1 / windows) / 3
    noise = Noise(
        windows[spread.argmin(axis=1)], (spread**2 / steps).min(axis=1), spread[:, 0], seasonal
    )
    return Edges(*(each[order] for each in edges)), noise


def _level_of(changes: Array) -> Array:
    """Add up the changes. The first value, which has none, stands at 0."""
    seen = np.isfinite(changes)
    seen[np.arange(len(seen)), np.maximum(seen.argmax(axis=1) - 1, 0)] = True
    return np.where(seen, np.nancumsum(changes, axis=1), np.nan)


def _contrasts(changes: Array, window: int) -> Array:
    """Return the mean level from each row on less that before it, scaled to full windows."""
    sums, n = Sums(_level_of(changes)), changes.shape[1]
    totals, counts = (
        each[:, window:] - each[:, :-window]
        for each in (
            np.pad(each, ((0, 0), (window, window)), "edge") for each in (sums.totals, sums.counts)
        )
    )
    shares = ratio(np.ones(1), counts)
    means, before, after = totals * shares, slice(n), slice(window, window + n)
    widening = np.sqrt(window / 2 * (shares[:, before] + shares[:, after]))
    return (means[:, after] - means[:, before]) / widening + 0 * changes


def _bar(sizes: Ordered, spread: Array, window: int) -> Array:
    """Return the size that neither normal noise nor the series' own tails would reach."""
    count = np.maximum(sizes.count, 2)
    by_chance = (
        -stdtrit(tuning.EFFICIENCY * count / window, tuning.FALSE_ALARMS / (2 * count)) * spread
    )
    rare = tuning.APART * sizes.largest(np.maximum(tuning.FEW * window, tuning.RARE * count))
    gross = tuning.GROSS * sizes.largest(
        np.maximum(tuning.FEW * window, tuning.GROSS_SHARE * count)
    )
    return np.maximum(by_chance, np.minimum(rare, gross))


def _restlessness(size: Array, series: Array, row: Array, window: int) -> Array:
    """Return the median size of the contrasts before or after some rows, whichever is larger."""
    lags = window * np.arange(1, tuning.NEAREST_CONTRASTS + 1)
    sides = [Ordered(cells_at(size, series, row[:, None] + side * lags)) for side in (-1, 1)]
    # The other edge of the same event must not be the median of a side that is cut short.
    medians = [each.largest(np.maximum(each.count // 2, 2)) * (each.count > 2) for each in sides]
    return np.nan_to_num(medians).max(axis=0)[:, 0]


def _recurs(changes: Changes, series: Array, row: Array) -> Array:
    """Mark the edges that belong to a season: a like one comes a cycle away, or fails to come."""
    recurs, unexplained = np.zeros(len(row), bool), changes.unexplained[series, row]
    for cycle, left in changes.by_cycle.items():
        leeway = max(round(tuning.LEEWAY * cycle), 3) if cycle > tuning.MOVING_CYCLE else 0
        lags = round(cycle) + np.arange(-leeway, leeway + 1)
        own, others = left[series, row], cells_at(left, series, row[:, None] + np.r_[-lags, lags])
        alike = tuning.ALIKE * np.maximum(np.abs(own), np.abs(unexplained))
        recurs |= (others * np.sign(own)[:, None] > alike[:, None]).any(axis=1)
        # With few cycles, an event also shows in the season of the others, upside down.
        opposed = (others * np.sign(unexplained)[:, None] < -alike[:, None]).any(axis=1)
        siblings = cells_at(left, series, row[:, None] + round(cycle) * np.array([-2, -1, 1, 2]))
        recurs |= opposed & (np.abs(own) < alike) & (np.isfinite(siblings).sum(axis=1) <= 1)
    return recurs
