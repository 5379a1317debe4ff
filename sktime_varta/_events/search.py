"""The search for events, in all series at once."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._events.changes import Changes, Scale
from sktime_varta._events.courses import Courses, follow
from sktime_varta._events.edges import find_edges, level_of
from sktime_varta._events.events import Events, Found, Kind, spans
from sktime_varta._events.robust import Ordered, Sums
from sktime_varta._events.zeros import zero_runs

# Fewer values do not show what is usual.
_FEWEST_VALUES = 9
# The level after a shift is reported as the mean of so many rows.
_REPORTED_ROWS = 12
# So many standard deviations of a change, which an event must have on a milder scale as well.
_CLEAR = 4.5


def find_events(
    y: Array, periods: tuple[float, ...] = (), calendar: tuple[float, ...] = ()
) -> Events:
    """Return the events in values by series and row, with rows counted from 0.

    The series may have seasons of `periods`. What comes back after one of these, or after a cycle
    of the `calendar`, is no event.
    """
    cycles, lists = tuple(sorted({*periods, *calendar})), []
    if (some := np.flatnonzero((y == 0).any(axis=1))).size:
        runs = zero_runs(y[some], cycles)
        lists.append(runs._replace(series=some[runs.series]))
        y = np.where(spans(y.shape, some[runs.series], runs.first, runs.last + 1), np.nan, y)
        # Zeros that go on to the end are no level to move the past to.
        over = np.logical_and.accumulate(((y == 0) | np.isnan(y))[:, ::-1], axis=1)[:, ::-1]
        y[over] = np.nan
    ordered = Ordered(y)
    # A series that mostly rests on its least value has large ones by nature.
    varied = (ordered.count >= _FEWEST_VALUES) & (ordered.quantile(0.45) > ordered.quantile(0))
    if (some := np.flatnonzero(varied)).size and (found := _abrupt(y[some], periods, cycles)):
        lists.append(found._replace(series=some[found.series]))
    return Events.of(len(y), *lists)


def _abrupt(y: Array, periods: tuple[float, ...], cycles: tuple[float, ...]) -> Found | None:
    """Return the events that begin or end with an edge."""
    scale = Scale.of(y)
    transformed = scale.to_level(y)
    changes = Changes.of(transformed, periods, cycles)
    edges, noise = find_edges(changes)
    if not edges.row.size:
        return None
    level = level_of(changes.unexplained)
    courses = follow(level, edges, noise, changes.drift)
    series, kind, start, stop, usual = courses
    shift, hidden = kind == Kind.SHIFT, spans(y.shape, series, start, stop)

    size = Sums(level).mean(series, start, stop) - usual
    middle = Sums(transformed).mean(series, start, stop)
    if shift.any():
        shifts = Courses(*(each[shift] for each in courses))
        sums = Sums(np.where(hidden, np.nan, level))
        before, after = _means_beside(sums, shifts, noise.window[shifts.series])
        size[shift] = after - np.where(np.isnan(before), shifts.usual, before)
        sums = Sums(np.where(hidden, np.nan, transformed))
        middle[shift] = _means_beside(sums, shifts, _REPORTED_ROWS)[1]
    usual, value = scale.to_value(middle - size, series), scale.to_value(middle, series)
    stretch = scale.stretch(usual, value, series)
    found = Found(series, kind, start, np.maximum(stop - 1, start), usual, value, stretch)
    # A long tail on the wrong scale looks like an outlier, and few rows cannot show the right one.
    rows = np.where(shift, _REPORTED_ROWS, stop - start)
    clear = np.abs(size) * scale.milder(usual, value, series) * np.sqrt(rows)
    kept = clear > _CLEAR * noise.spread[series]
    kept &= ~np.pad(noise.seasonal, ((0, 0), (0, 1)))[series, [start, stop]].any(axis=0)
    return found.where(kept)


def _means_beside(sums: Sums, shifts: Courses, rows: Array | int) -> tuple[Array, Array]:
    """Return the means of so many rows before and after each shift, up to the next one."""
    series, row = shifts.series, shifts.start
    start, stop, same = row - rows, row + rows, series[1:] == series[:-1]
    start[1:][same] = np.maximum(start[1:], row[:-1])[same]
    stop[:-1][same] = np.minimum(stop[:-1], row[1:])[same]
    return sums.mean(series, start, row), sums.mean(series, row, stop)
