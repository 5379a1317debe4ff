"""Reading an index as some times of each week, or some days of each month or year."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sktime_varta._data import patterns
from sktime_varta._data.clock import LONGEST_MONTH, LONGEST_YEAR
from sktime_varta._data.timeline import Reading, Timeline

_SHORTEST_MONTH = 28
_LEAP_DAY = LONGEST_MONTH + _SHORTEST_MONTH


def within_months(base: Timeline, index: pd.DatetimeIndex) -> Iterator[Reading]:
    """Yield the readings as some times of each week, or some days of each month."""
    days = replace(base, clock="day")
    if not days.has(index):
        if (wall := replace(base, clock="wall")).has(index):
            yield from weekly(wall, index)
        return
    yield from weekly(days, index)
    line = replace(base, clock="day of month", day=int(index.day.max()))
    pattern = patterns.repeating(line.ticks(index), LONGEST_MONTH)
    # In February, two days from the 28th on would be the same.
    if pattern and (pattern.slots + 1 >= _SHORTEST_MONTH).sum() <= 1:
        yield _following(line, pattern, index)


def weekly(line: Timeline, index: pd.Index) -> Iterator[Reading]:
    """Yield the reading as some times of each week, if there is one."""
    if line.ticks_a_day and (pattern := patterns.weekly(line.ticks(index), line.ticks_a_day)):
        yield _following(line, pattern, index)


def from_new_year(base: Timeline, index: pd.DatetimeIndex) -> Iterator[Reading]:
    """Yield the reading as weeks, or other runs of days, that start anew on each 1 January."""
    line = replace(base, clock="day of year")
    if line.has(index) and (pattern := patterns.restarting(line.ticks(index), LONGEST_YEAR)):
        yield _following(line, pattern, index)


def yearly_dates(base: Timeline, index: pd.DatetimeIndex) -> Iterator[Reading]:
    """Yield the reading as the same dates of each year, such as weeks that skip the leap day."""
    line = replace(base, clock="day of month")
    pattern = line.has(index) and patterns.repeating(line.ticks(index), 12 * LONGEST_MONTH)
    if pattern and _LEAP_DAY not in pattern.slots:
        yield _following(line, pattern, index)


def _following(line: Timeline, pattern: patterns.Pattern, index: pd.Index) -> Reading:
    ticks = line.ticks(index)
    slots = np.sort((pattern.slots - ticks[0]) % pattern.cycle)
    line = replace(line, origin=int(ticks[0]), step=pattern.cycle, slots=tuple(slots.tolist()))
    return line, line.rows_at(ticks)
