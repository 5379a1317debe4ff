"""The events that begin or end with an edge: their sizes, and which of them hold up."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._events import tuning
from sktime_varta._events.changes import Changes, Scale
from sktime_varta._events.courses import Courses, follow
from sktime_varta._events.edges import Noise, find_edges
from sktime_varta._events.events import Found, Kind, spans
from sktime_varta._events.robust import Ordered, Sums

# The level after a shift is reported as the mean of this many rows.
_REPORTED_ROWS = 12
# The rows on either side in which the values must show a shift.
_MOST_ROWS_SHOWN = 200


def abrupt_events(y: Array, periods: tuple[float, ...], cycles: tuple[float, ...]) -> Found:
    """Return the events of series with seasons of `periods`."""
    found = _on_scale(Scale.of(y), y, periods, cycles)
    shifted = np.unique(found.series[found.kind == Kind.SHIFT])
    if not (shifted.size and periods):
        return found
    # The scale says whether the season grew with a shift, so it is worth choosing with more care.
    scale = Scale.of(y[shifted], lambda level: Changes.of(level, periods, cycles).unexplained)
    again = _on_scale(scale, y[shifted], periods, cycles).among(shifted)
    return Found.joined(found.where(~np.isin(found.series, shifted)), again)


def _on_scale(
    scale: Scale, y: Array, periods: tuple[float, ...], cycles: tuple[float, ...]
) -> Found:
    transformed = scale.to_level(y)
    changes = Changes.of(transformed, periods, cycles)
    edges, noise = find_edges(changes)
    if not edges.row.size:
        return Found.joined()
    series, kind, start, stop, _ = courses = follow(changes.level, edges, noise, changes.drift)
    size, middle = _measured(courses, transformed, changes, noise)
    usual, level = scale.to_value(middle - size, series), scale.to_value(middle, series)
    stretch = scale.stretch(usual, level, series)
    found = Found(series, kind, start, np.maximum(stop - 1, start), usual, level, stretch)

    # A long tail on the wrong scale looks like an outlier, and few rows cannot show the right one.
    rows = np.where(kind == Kind.SHIFT, _REPORTED_ROWS, stop - start)
    evidence = np.abs(size) * scale.milder(usual, level, series) * np.sqrt(rows)
    seasonal = np.pad(noise.seasonal, ((0, 0), (0, 1)))[series, [start, stop]].any(axis=0)
    clear = evidence > tuning.CLEAR * noise.spread[series]
    return found.where(clear & ~seasonal & ~_in_its_nature(found, y[series], noise))


def _measured(
    courses: Courses, transformed: Array, changes: Changes, noise: Noise
) -> tuple[Array, Array]:
    """Return each event's size and the level during it, both transformed."""
    series, kind, start, stop, usual = courses
    size = Sums(changes.level).mean(series, start, stop) - usual
    middle = Sums(transformed).mean(series, start, stop)
    if not (shift := kind == Kind.SHIFT).any():
        return size, middle
    hidden = spans(transformed.shape, series, start, stop)
    level, values = (Sums(np.where(hidden, np.nan, each)) for each in (changes.level, transformed))
    series, row = series[shift], start[shift]
    before, after = _means_beside(level, series, row, noise.window[series])
    step = after - np.where(np.isnan(before), usual[shift], before)
    earlier, middle[shift] = _means_beside(values, series, row, _REPORTED_ROWS)
    # Bursts that drain look like steps on a falling line.
    drains = (middle[shift] - earlier) * step < tuning.KEPT * step**2

    # Around gaps, an error in the season adds up to a step that the values do not have.
    first = np.isfinite(transformed).argmax(axis=1)[series]
    rows = np.minimum(np.minimum(row - first, hidden.shape[1] - row), _MOST_ROWS_SHOWN)
    before, after = _means_beside(values, series, row, rows)
    # Skewed changes bias the robust drift, so a long past is asked for its own.
    half = np.maximum(row - first, 2) // 2
    seen = np.subtract(*_means_beside(values, series, row - half, half)[::-1]) / half
    drift = np.where(half > rows, seen, changes.drift[series])
    shown = after - before - drift * rows
    alone = np.bincount(series)[series] == 1
    size[shift] = np.where(drains | alone & (shown * step < tuning.KEPT * step**2), 0, step)
    return size, middle


def _means_beside(sums: Sums, series: Array, row: Array, rows: Array | int) -> tuple[Array, Array]:
    """Return the means of `rows` rows before and after each shift, up to the next one."""
    start, stop, same = row - rows, row + rows, series[1:] == series[:-1]
    start[1:][same] = np.maximum(start[1:], row[:-1])[same]
    stop[:-1][same] = np.minimum(stop[:-1], row[1:])[same]
    return sums.mean(series, start, row), sums.mean(series, row, stop)


def _in_its_nature(found: Found, y: Array, noise: Noise) -> Array:
    """Mark what is nothing special for the kind of series, whose values `y` are by event."""
    distance = np.abs(found.level - found.usual)
    few_units = ~(y % 1 > 0).any(axis=1) & (distance <= tuning.FEW_UNITS)
    # A wandering level mostly stays where it jumps to, as the model expects, or goes further.
    doubled = distance > np.minimum(np.abs(found.level), np.abs(found.usual))
    wandered = (noise.window[found.series] == 1) & ~doubled
    # A level that the series has left before will most likely be left again.
    earlier = np.where(np.arange(y.shape[1]) < found.first[:, None], y, np.nan).T
    familiar = (np.fmin.reduce(earlier) < found.level) & (found.level < np.fmax.reduce(earlier))
    # The steps of a running total are its growth, however unevenly they are reported.
    grew = _is_running_total(y) & ~(found.gross & (found.kind == Kind.OUTLIER))
    return few_units | grew | ((found.kind == Kind.JUMP) & (wandered | familiar) & ~found.gross)


def _is_running_total(y: Array) -> Array:
    """Mark the series that grew from next to nothing and hardly ever fell."""
    ordered, falls = Ordered(y), (np.diff(y) < 0).sum(axis=1, keepdims=True)
    grew = ordered.quantile(0) < tuning.HARDLY * ordered.quantile(0.9)
    return (grew & (falls <= tuning.HARDLY * ordered.count))[:, 0]
