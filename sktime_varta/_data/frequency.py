"""Inferring the timeline on which an index lies."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets
from pandas.tseries.frequencies import to_offset

from sktime_varta._base.limits import FIRST_FEW
from sktime_varta._base.warn import warn
from sktime_varta._data import moves, notation, patterns, periods, zones
from sktime_varta._data.clock import LONGEST_MONTH
from sktime_varta._data.timeline import Reading, Timeline

_STARTS = offsets.MonthBegin, offsets.QuarterBegin, offsets.YearBegin
_ENDS = offsets.MonthEnd, offsets.QuarterEnd, offsets.YearEnd
_UNEVEN_MONTHS = ("BME", "BMS", "SME", "SMS")
# No more stamps than this can lie on a working calendar by chance.
FEW_STAMPS = 10
# A gap that makes up a smaller share of all gaps is a rarity, and not the step.
_RARE_GAP = 0.2
# So many last stamps are predicted, each from the one before it.
_LAST_STAMPS = 8
# Gaps keep a rhythm if this share of them is within this share of their median.
_MOST, _ALIKE = 0.75, 1 / 3


def timeline_of(index: pd.Index) -> Reading:
    """Return the regular timeline on which an index lies, and the index's row numbers."""
    blank = Timeline("integer", name=index.name)
    if isinstance(index, pd.DatetimeIndex):
        return _of_dates(blank, index)
    if isinstance(index, pd.PeriodIndex):
        line = replace(blank, clock="period", freq=index.freqstr)
        return _best(index, _spaced(line, index), *patterns.within_weeks(line, index))
    if written := notation.notation_of(index):
        with suppress(IrregularIndex):
            line, rows = _of_dates(blank, notation.decoded(index, written, "y"))
            return replace(line, notation=written), rows
    if isinstance(index, pd.RangeIndex):
        return replace(blank, origin=index.start, step=index.step), np.arange(len(index))
    return _best(index, _spaced(blank, index))


def _of_dates(blank: Timeline, index: pd.DatetimeIndex) -> Reading:
    if index.freq is None and (zone := zones.local_zone(index)):
        line, rows = _of_local_dates(blank, zones.in_zone(index, zone))
        warn(
            f"The stamps of y move by an hour when the clocks change in {zone}, so they are read "
            "as local times there. Use tz_convert to name the zone yourself."
        )
        return replace(line, stored_tz=(index.tz,)), rows
    return _of_local_dates(blank, index)


def _of_local_dates(blank: Timeline, index: pd.DatetimeIndex) -> Reading:
    """Try a constant step, steps from New Year, moved stamps and a pattern, in that order."""
    first = index[0].tz_localize(None).to_datetime64()
    base = replace(
        blank,
        clock="instant",
        unit=index.unit,
        tz=index.tz,
        time_of_day=int((first - first.astype("M8[D]")).astype(np.int64)),
        local_seasons=index.tz is not None,
        counts_holidays=True,
    )
    try:
        reading = _evenly_spaced(base, index)
    except IrregularIndex:
        if restarting := list(patterns.from_new_year(base, index)):
            return _best(index, *restarting)
        if moved := _moved(base, index):
            return moved
        if found := [*patterns.within_months(base, index), *patterns.yearly_dates(base, index)]:
            return _best(index, *found)
        raise
    is_complete = reading[1][-1] < len(index)
    return reading if is_complete else _best(index, reading, *patterns.within_months(base, index))


def _best(index: pd.Index, *readings: Reading) -> Reading:
    """Return the reading with the fewest absent rows, of those that the last stamps bear out."""
    ranked = sorted(readings, key=lambda reading: reading[1][-1])
    for reading in ranked:
        if _is_borne_out(reading, index):
            return reading
    raise _refusal(ranked[0], index)


def _evenly_spaced(base: Timeline, index: pd.DatetimeIndex) -> Reading:
    freq = index.freq or (pd.infer_freq(index) if len(index) > 2 else None)
    # Repeating a plain DateOffset is not the same as multiplying it.
    if freq is not None and type(freq) is not pd.DateOffset:
        line = _stepping(base, index[:1], to_offset(freq))
        # pandas infers business hours from any eight hours a day, and pandas 2 goes on calling
        # UTC days "D" in a zone whose clocks change.
        is_doubtful = index.tz is not None or (index.freq is None and freq == "bh")
        if not is_doubtful or line.labels(np.arange(len(index))).equals(index):
            return line, np.arange(len(index))
    fitting = (line for line in _clocks(base, index) if line.has(index[:FIRST_FEW]))
    line = next(line for line in fitting if line.has(index))
    try:
        return _spaced(line, index)
    except IrregularIndex:
        # Rows every few hours of local time are an hour closer or further when the clocks change.
        if line.clock != "instant" or not (wall := replace(line, clock="wall")).has(index):
            raise
        return _spaced(wall, index)


def _clocks(base: Timeline, index: pd.DatetimeIndex) -> Iterator[Timeline]:
    """Yield the clocks that may have made an index without a frequency, coarsest first."""
    many = len(index) > FEW_STAMPS
    weekdays = many and index.dayofweek.nunique() == 5

    def uneven(*names: str) -> Iterator[Timeline]:
        for name in names:
            if many and all(map(to_offset(name).is_on_offset, index[:FIRST_FEW])):
                yield replace(base, clock="offset", origin=int(index.asi8[0]), offset=name)

    yield replace(base, clock="month", day=int(index.day.max()))
    yield from uneven(*_UNEVEN_MONTHS)
    if weekdays:
        yield replace(base, clock="business")
    yield replace(base, clock="day")
    if weekdays:
        yield from uneven("bh")
    yield base


def _stepping(base: Timeline, first: pd.DatetimeIndex, offset: offsets.BaseOffset) -> Timeline:
    """Return the timeline that goes on from `first` with a pandas frequency."""
    kind, step = type(offset), offset.n
    line = replace(base, freq=_plain(offset))
    if kind in _STARTS + _ENDS:
        months, day = periods.MONTHS[offset.name[0]], LONGEST_MONTH if kind in _ENDS else 1
        line, step = replace(line, clock="month", day=day), step * months
    elif kind in (offsets.Day, offsets.Week):
        line, step = replace(line, clock="day"), step * (7 if kind is offsets.Week else 1)
    elif kind is offsets.BusinessDay:
        line = replace(line, clock="business")
    elif isinstance(offset, offsets.Tick):
        step = int((first + offset).asi8[0] - first.asi8[0])
    else:
        return replace(line, clock="offset", origin=int(first.asi8[0]), offset=line.freq)
    return replace(line, origin=int(line.ticks(first)[0]), step=step)


def _spaced(line: Timeline, index: pd.Index) -> Reading:
    """Find the step: the shortest gap that is no rarity. It must divide the others."""
    ticks = line.ticks(index)
    gaps = np.diff(ticks)
    sizes, counts = np.unique(gaps, return_counts=True)
    common = sizes[counts >= _RARE_GAP * len(gaps)]
    if line.clock == "period":
        # Periods say for themselves how fine their steps can be.
        step = int(np.gcd.reduce(gaps)) or index.freq.n
    elif not gaps.size:
        step = 1
    elif common.size and not (odd := gaps % common[0] > 0).any():
        step = int(common[0])
    else:
        at = odd.argmax() if common.size else gaps.argmin()
        raise IrregularIndex(
            f"The index of y has no regular step: the gap from {index[at]} to {index[at + 1]} "
            "does not fit the others. Resample y to a fixed frequency, or use "
            "reset_index(drop=True) to take its rows as consecutive steps."
        )
    line = replace(line, origin=int(ticks[0]), step=step)
    if isinstance(index, pd.DatetimeIndex):
        line = replace(line, freq=pd.infer_freq(line.labels(np.arange(FIRST_FEW))))
        if not gaps.size:
            warn(
                f"y has only the stamp {index[0]} and no frequency, so the next is taken to be "
                f"{line.labels(np.arange(2))[1]}. State the step with asfreq."
            )
    return line, line.rows_at(ticks)


def _moved(base: Timeline, index: pd.DatetimeIndex) -> Reading | None:
    """Read an index as weeks or months, some of whose stamps have moved by a few days."""
    if len(index) <= FEW_STAMPS or not replace(base, clock="day").has(index):
        return None
    places = (moves.nearest(index, grid, moves.HOLIDAY) for grid in _grids(base, index))
    plausible = [each for each in places if each is not None and moves.are_exceptions(index, each)]
    for regular in sorted(plausible, key=lambda each: (each != index).sum()):
        with suppress(IrregularIndex):
            line, rows = _evenly_spaced(base, pd.DatetimeIndex(regular, freq=None))
            reading = _best(index, (replace(line, has_moves=True), rows))
            warn(moves.describe(index, regular, "y"))
            return reading
    return None


def _grids(base: Timeline, index: pd.DatetimeIndex) -> Iterator[pd.DatetimeIndex]:
    """Yield the weekly and monthly stamps, around the index, on which most of it may lie."""
    weekday, day = (int(np.bincount(each).argmax()) for each in (index.dayofweek, index.day))
    week = min(int(np.bincount((index.day - 1) // 7).argmax()), 3)
    local, margin = index.tz_localize(None), pd.Timedelta(days=LONGEST_MONTH)
    span = (local[0] - margin).normalize(), local[-1] + margin
    months = np.arange(*(each.to_datetime64().astype("M8[M]") for each in span)).astype(np.int64)
    for each in (day, LONGEST_MONTH):
        yield replace(base, clock="month", day=each).stamps(np.append(months, months[-1] + 1))
    weekdays = offsets.Week(weekday=weekday), offsets.WeekOfMonth(week=week, weekday=weekday)
    days = replace(base, clock="day")
    for freq in (*weekdays, offsets.LastWeekOfMonth(weekday=weekday), *_UNEVEN_MONTHS):
        yield days.stamps(days.ticks(pd.date_range(*span, freq=freq)))


def _plain(offset: offsets.BaseOffset) -> Any:
    """Return the name of a frequency if that says all, as it does not of a holiday calendar."""
    with suppress(ValueError):
        if to_offset(offset.freqstr) == offset:
            return offset.freqstr
    return offset


class IrregularIndex(ValueError):
    """An index has no regular step."""


def _is_borne_out(reading: Reading, index: pd.Index) -> bool:
    """Return whether a reading predicts the last stamps, or misses them only as rows are absent.

    Rows that are absent by chance leave gaps of all sizes. Misses that keep a rhythm of their own
    show another step.
    """
    line, rows = reading
    gaps = np.diff(rows)
    if line.slots and np.mean(gaps == 1) < _RARE_GAP:
        return False
    # Periods state their step, so it is enough that the index has ever taken it.
    if line.clock == "period" and (gaps == 1).any():
        return True
    gaps = gaps[-_LAST_STAMPS:]
    if len(gaps) < _LAST_STAMPS:
        return True
    if line.has_moves and not line.holds(index[-_LAST_STAMPS:]).any():
        return False
    usual = np.median(gaps)
    return bool(gaps.min() == 1 or np.mean(np.abs(gaps - usual) <= _ALIKE * usual) < _MOST)


def _refusal(reading: Reading, index: pd.Index) -> IrregularIndex:
    """Return the error for a reading that is not borne out."""
    line, rows = reading
    return IrregularIndex(
        f"The index of y has no regular step to its end: by its earlier stamps, {index[-2]} would "
        f"be followed by {line.labels(rows[-2:-1] + 1)[0]}, but it is by {index[-1]}, and the "
        "stamps before it are missed too. Resample y to the frequency that you want forecast, or "
        "use reset_index(drop=True) to take its rows as consecutive steps."
    )
