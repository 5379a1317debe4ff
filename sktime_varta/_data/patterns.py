"""Finding rows that keep to some times of each week, month or year, such as opening hours."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._data.clock import LONGEST_MONTH, LONGEST_YEAR
from sktime_varta._data.timeline import Reading, Timeline

# A pattern is believed if rows that went missing at random would form it less often than this.
_CHANCE = 0.02
# A time that has a row in a smaller share of the cycles is a stray and no part of a pattern.
_RARE = 0.2
_SHORTEST_MONTH = 28
_LEAP_DAY = LONGEST_MONTH + _SHORTEST_MONTH


class Pattern(NamedTuple):
    """The ticks that have rows, counted from the start of a cycle."""

    cycle: int
    slots: Array


def weekly(ticks: Array, day: int) -> Pattern | None:
    """Return the times of the week that ascending ticks keep to, if `day` ticks make a day."""
    week = 7 * day
    if found := repeating(ticks, week):
        return found
    # Fewer rows suffice to show the same hours on every open day.
    dates, number = np.unique(ticks // day, return_inverse=True)
    days, hours = repeating(dates, 7), repeating(number * day + ticks % day, day)
    if not (days or hours):
        return None
    step = _common_step(ticks, day)
    times = hours.slots if hours else np.arange(ticks[0] % step, day, step)
    if not hours and 2 * len(ticks) < len(dates) * len(times):
        return None
    return Pattern(week, np.add.outer((days.slots if days else np.arange(7)) * day, times).ravel())


def repeating(ticks: Array, cycle: int) -> Pattern | None:
    """Return the ticks of a cycle that have rows, if the others lack them by more than chance."""
    slots, counts = np.unique(ticks % cycle, return_counts=True)
    possible, cycles = cycle // _common_step(ticks, cycle), (ticks[-1] - ticks[0]) // cycle
    if not 1 < len(slots) < possible or counts.min() < max(2, _RARE * cycles):
        return None
    expected = int(((ticks[-1] - slots) // cycle - (ticks[0] - 1 - slots) // cycle).sum())
    # Laplace's rule keeps the rate above 0 when no row is missing.
    missing_rate = (expected - len(ticks) + 1) / (expected + 2)
    chance = possible * missing_rate ** int(cycles)
    return Pattern(cycle, slots) if chance < _CHANCE else None


def restarting(ticks: Array, cycle: int) -> Pattern | None:
    """Return the days of a year that are a fixed step apart, if the steps start anew each year."""
    years, days = np.divmod(ticks, cycle)
    gaps = np.diff(days)[np.diff(years) == 0]
    if not gaps.size or years[0] == years[-1] or (step := int(np.gcd.reduce(gaps))) == 1:
        return None
    first, last = days[0] % step, days.max()
    # One turn of the year shows a restart only if the steps begin, or end, with its first days.
    is_shown = first in (0, step - 1) or years[-1] - years[0] > 1
    # The last day of the cycle exists only in leap years.
    if not is_shown or (days % step != first).any() or last == cycle - 1:
        return None
    # The days that are left over at the end have a row if the data show one.
    return Pattern(cycle, np.arange(first, max(last + 1, (cycle - 1) // step * step), step))


def _common_step(ticks: Array, cycle: int) -> int:
    return int(np.gcd(np.gcd.reduce(np.diff(ticks)), cycle))


def within_months(base: Timeline, index: pd.DatetimeIndex) -> Iterator[Reading]:
    """Yield the readings as some times of each week, or some days of each month."""
    days = replace(base, clock="day")
    if not days.has(index):
        if (wall := replace(base, clock="wall")).has(index):
            yield from within_weeks(wall, index)
        return
    yield from within_weeks(days, index)
    line = replace(base, clock="day of month", day=int(index.day.max()))
    pattern = repeating(line.ticks(index), LONGEST_MONTH)
    # In February, two days from the 28th on would be the same.
    if pattern and (pattern.slots + 1 >= _SHORTEST_MONTH).sum() <= 1:
        yield _following(line, pattern, index)


def within_weeks(line: Timeline, index: pd.Index) -> Iterator[Reading]:
    """Yield the reading as some times of each week, if there is one."""
    if line.ticks_a_day and (pattern := weekly(line.ticks(index), line.ticks_a_day)):
        yield _following(line, pattern, index)


def from_new_year(base: Timeline, index: pd.DatetimeIndex) -> Iterator[Reading]:
    """Yield the reading as weeks, or other runs of days, that start anew on each 1 January."""
    line = replace(base, clock="day of year")
    if line.has(index) and (pattern := restarting(line.ticks(index), LONGEST_YEAR)):
        yield _following(line, pattern, index)


def yearly_dates(base: Timeline, index: pd.DatetimeIndex) -> Iterator[Reading]:
    """Yield the reading as the same dates of each year, such as weeks that skip the leap day."""
    line = replace(base, clock="day of month")
    pattern = line.has(index) and repeating(line.ticks(index), 12 * LONGEST_MONTH)
    if pattern and _LEAP_DAY not in pattern.slots:
        yield _following(line, pattern, index)


def _following(line: Timeline, pattern: Pattern, index: pd.Index) -> Reading:
    ticks = line.ticks(index)
    slots = np.sort((pattern.slots - ticks[0]) % pattern.cycle)
    line = replace(line, origin=int(ticks[0]), step=pattern.cycle, slots=tuple(slots.tolist()))
    return line, line.rows_at(ticks)
