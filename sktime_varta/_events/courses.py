"""What becomes of the level after an edge: it comes back, or it stays."""

from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._events import tuning
from sktime_varta._events.edges import Edges, Noise
from sktime_varta._events.events import Kind, places_within
from sktime_varta._events.robust import Sums, cells_at, ratio

# The rows of the longest episode.
_LONGEST = 1000


class Courses(NamedTuple):
    """A list of events from the row `start` up to `stop`, with the `usual` level beside them."""

    series: Array
    kind: Array
    start: Array
    stop: Array
    usual: Array


class _Side(NamedTuple):
    """The level on one side of each edge, beside its `base` on the other side."""

    base: Array
    # The rows until it is back at the base, or infinity.
    length: Array
    # Whether it then came only part of the way.
    partly: Array
    stays: Array
    # Whether the series ends too soon to tell.
    cut_short: Array


def follow(level: Array, edges: Edges, noise: Noise, drift: Array) -> Courses:
    """Tell which event each edge begins or ends. One that fits no kind is left to the model."""
    sums, n = Sums(level), level.shape[1]
    ahead, behind = (_look(level, sums, edges, noise, drift, direction) for direction in (1, -1))
    # Stray first values have nothing before them to come back to.
    back = np.where(
        behind.cut_short, edges.row - np.isfinite(level).argmax(1)[edges.series], np.inf
    )
    back = np.minimum(behind.length, back)
    kind, start, stop = np.zeros((3, len(edges.row)), int)
    ended_here = np.zeros(len(kind), bool)
    # In the order of time, or the calm between two episodes would pass for one.
    free, places = np.full(len(level), -1), places_within(edges.series)
    for place in range(places.max() + 1):
        at = np.flatnonzero((places == place) & (edges.row > free[edges.series]))
        row, series, length = edges.row[at], edges.series[at], ahead.length[at]
        ends = (back[at] < length) & (row - back[at] > free[series])
        begins, stays = np.isfinite(length) & ~ends, ahead.stays[at]
        kind[at] = np.select(
            [ends | begins, stays & ahead.cut_short[at], stays & behind.stays[at]],
            [Kind.EPISODE, Kind.JUMP, Kind.SHIFT],
        )
        start[at] = row - np.where(ends, back[at], 0)
        stop[at] = np.where(kind[at] == Kind.JUMP, n, row + np.where(begins, length, 0))
        free[series] = np.where(kind[at] > 0, stop[at], free[series])
        ended_here[at] = ends
    kind[(kind == Kind.EPISODE) & (sums.count(edges.series, start, stop) == 1)] = Kind.OUTLIER
    usual = np.where(ended_here, behind.base, ahead.base)
    # What an episode's end leaves of the way back is a shift.
    rest = Kind.SHIFT * ((kind > 0) & ahead.partly & ~ended_here & (stop + tuning.SETTLED[0] <= n))
    pairs = (edges.series, edges.series), (kind, rest), (start, stop), (stop, stop), (usual, usual)
    courses = Courses(*(np.column_stack(pair).ravel() for pair in pairs))
    return Courses(*(each[courses.kind > 0] for each in courses))


def _look(
    level: Array, sums: Sums, edges: Edges, noise: Noise, drift: Array, direction: int
) -> _Side:
    """Follow the level from each edge, forwards or backwards."""
    series, window, n = edges.series[:, None], edges.window[:, None], level.shape[1]
    row, values = edges.row[:, None], sums.counts[series, -1]

    def mean(near: Array | int, far: Array) -> Array:
        ends = row + direction * near, row + direction * far
        return sums.mean(series, np.minimum(*ends), np.maximum(*ends))

    # A gap before an edge does not count.
    latest = np.maximum.accumulate(np.isfinite(level) * np.arange(n), axis=1)[series, row - 1] + 1
    before, after = sums.mean(series, latest - window, latest), sums.mean(series, row, row + window)
    base, depth = (before, after - before) if direction > 0 else (after, before - after)
    reach = np.minimum(tuning.LONGEST_SHARE**2 * depth**2 / noise.variance_a_row[series], _LONGEST)
    reach = np.fmin(reach, ratio(np.abs(depth), np.abs(drift[series])))
    reach = np.maximum(np.minimum(reach, tuning.LONGEST_SHARE * values), 2).astype(int)

    steps = np.arange(1, reach.max() + 1)
    single = cells_at(level, edges.series, row + direction * steps - (direction < 0))
    near = np.clip(
        tuning.BACK * edges.noise[:, None], *(share * np.abs(depth) for share in tuning.BACK_SHARES)
    )
    distance = np.abs(mean(steps, steps + window) - base)
    nearer = (np.maximum(distance, np.abs(single - base)) < np.abs(depth) / 2) & (steps <= reach)
    # A stray value is no base to come back to.
    nearer &= ~(np.abs(mean(-3 * window, -window) - base) > np.abs(depth) / 2)
    back = nearer & (distance < near)
    # Failing that, another edge that takes it most of the way will do, as a reopening does.
    at_edge = np.isin(n * series + row + direction * steps, n * series + row)
    partly = (nearer & at_edge).any(axis=1) & ~back.any(axis=1)
    back |= nearer & at_edge & partly[:, None]
    length = np.where(back.any(axis=1), back.argmax(axis=1) + 1, np.inf)

    left = sums.count(series, row, row + n) if direction > 0 else sums.count(series, row - n, row)
    span = np.minimum(tuning.LONGEST_SHARE * values, left)
    ends = np.maximum(span * np.arange(1, tuning.STRETCHES + 1) / tuning.STRETCHES, window).astype(
        int
    )
    starts = np.maximum(
        ends - np.maximum(span // tuning.STRETCHES, np.maximum(window, 2)), 0
    ).astype(int)
    stays = ~((mean(starts, ends) - base) * depth < tuning.KEPT * depth**2).any(axis=1)
    settled = np.clip(tuning.RARE * values, *tuning.SETTLED) if direction > 0 else tuning.SETTLED[0]
    return _Side(base[:, 0], length, partly, stays, (left < settled)[:, 0])
