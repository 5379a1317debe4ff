"""Runs of zeros that chance would not give: the time before a launch, a closure, a stock-out."""

import numpy as np
from scipy.special import betaln

from sktime_varta._base.typing import Array
from sktime_varta._events import tuning
from sktime_varta._events.events import Found, Kind, places_within
from sktime_varta._events.robust import Sums


def zero_runs(y: Array, cycles: tuple[float, ...]) -> Found:
    """Return the runs that have ended, unless they come back after one of the `cycles`."""
    seen, zero = np.isfinite(y), y == 0
    # A gap does not end a run.
    latest = np.maximum.accumulate(seen * np.arange(y.shape[1]), axis=1)
    edges = np.diff(np.take_along_axis(zero, latest, axis=1), prepend=False, append=False)
    series, rows = np.nonzero(edges)
    series, start, stop = series[::2], rows[::2], rows[1::2]
    zeros, end = Sums(np.where(seen, zero, np.nan)), np.array(y.shape[1])
    length = zeros.count(series, start, stop)
    order = np.lexsort((-length, series))
    series, start, stop, length = series[order], start[order], stop[order], length[order]

    leading = zeros.count(series, 0 * start, start) == 0
    found = _improbable(series, length, leading, seen.sum(axis=1), zero.sum(axis=1))
    only = ~leading & (np.bincount(series)[series] == 1)
    found &= zeros.count(series, stop, end) >= np.where(only, 1, tuning.FEWEST_AFTER)
    for cycle in cycles:
        for lag in (-round(cycle), round(cycle)):
            again = zeros.mean(series, start + lag, stop + lag) > tuning.RECURS
            found &= ~(again & (stop - start < cycle))
    series, start, stop, leading = series[found], start[found], stop[found], leading[found]
    usual = Sums(np.where(zero, np.nan, y)).mean(series, 2 * start - stop - 1, 2 * stop - start + 1)
    kind = np.where(leading, Kind.LAUNCH, np.where(stop - start > 1, Kind.EPISODE, Kind.OUTLIER))
    return Found(series, kind, start, stop - 1, usual, 0 * usual, np.ones(len(usual)))


def is_withdrawn(y: Array) -> Array:
    """Mark the series whose last run of zeros is improbable, and far longer than any before."""
    zero, sold = y == 0, np.isfinite(y) & (y != 0)
    zeros = zero.cumsum(axis=1)
    runs = zeros - np.maximum.accumulate(zeros * sold, axis=1)
    last, earlier = runs[:, -1], (runs[:, :-1] * sold[:, 1:]).max(axis=1, initial=0)
    before = zeros[:, -1] - last
    share = (before + 1) / (before + sold.sum(axis=1) + 2)
    return (share**last < tuning.EXPECTED) & (last >= tuning.LONGER * earlier) & sold.any(axis=1)


def first_sales(y: Array) -> Found:
    """Return the last values after nothing but zeros, if they are too few to show a launch."""
    sold = np.isfinite(y) & (y != 0)
    start, sales, zeros = sold.argmax(axis=1), sold.sum(axis=1), y == 0
    only_before = ~(zeros & (np.arange(y.shape[1]) > start[:, None])).any(axis=1)
    few = (sales > 0) & (sales < tuning.FEWEST_AFTER) & (zeros.sum(axis=1) >= tuning.FEWEST_BEFORE)
    series = np.flatnonzero(few & only_before)
    level, ones = np.nansum(y[series], axis=1) / sales[series], np.ones(len(series), int)
    last = (y.shape[1] - 1) * ones
    return Found(series, Kind.JUMP * ones, start[series], last, 0 * level, level, 1.0 * ones)


def _improbable(series: Array, length: Array, leading: Array, values: Array, zeros: Array) -> Array:
    """Mark the runs, listed by series and falling length, that the shorter ones do not explain."""
    place, entry = places_within(series), np.arange(len(series))
    total = np.cumsum(length)
    other_zeros = zeros[series] - (total - (total - length)[entry - place])
    other_runs = np.bincount(series)[series] - place - 1
    others = (values - zeros)[series]
    # The chances of a zero, and of a zero after a zero, each with a prior of one more case.
    share = (other_zeros + 1) / (other_zeros + others + 2)
    goes_on = np.maximum(share, (other_zeros - other_runs + 1) / (other_zeros + 3))
    # Few values may just happen to lie close together.
    rows = others + other_zeros
    shuffled = np.exp(betaln(rows + 1, length) - betaln(other_zeros + 1, length))
    chance = np.maximum(share * goes_on ** (length - 1), shuffled)
    expected = np.where(leading, 1, others) * chance
    following = np.where(other_runs > 0, np.roll(length, -1), 0)
    busy = (other_zeros == 0) | (share + 1 / np.sqrt(rows + 1) < tuning.BUSY)
    stands_out = (expected < tuning.EXPECTED) & (length >= tuning.LONGER * following) & busy
    stands_out &= leading | (others >= np.minimum(length, tuning.MANY))
    shortest = np.full(len(values), -1)
    np.maximum.at(shortest, series, np.where(stands_out & (place < tuning.FEW), place, -1))
    return place <= shortest[series]
