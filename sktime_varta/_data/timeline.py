"""The correspondence between time stamps and row numbers."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas import offsets
from pandas.tseries.frequencies import to_offset

from sktime_varta._data import periods
from sktime_varta._typing import Array

_MONTHS = {
    offsets.MonthBegin: (1, 1),
    offsets.MonthEnd: (1, 31),
    offsets.QuarterBegin: (3, 1),
    offsets.QuarterEnd: (3, 31),
    offsets.YearBegin: (12, 1),
    offsets.YearEnd: (12, 31),
}
_UNEVEN_MONTHS = ("BME", "BMS", "SME", "SMS")
_EPOCH = np.datetime64("1970-01-01")


@dataclass(frozen=True)
class Timeline:
    """Row r has the stamp that is `origin + r * step` ticks of a clock.

    The clock counts integers, periods, instants (absolute time), local days, business days or
    months. For any other pandas frequency it is "offset": it counts steps of `offset` from
    the first stamp. Frequencies are kept as strings, unless no string describes them.
    """

    clock: str
    origin: int = 0
    step: int = 1
    name: Any = None
    freq: Any = None
    unit: str = "ns"
    tz: Any = None
    # Local, in `unit`; and the day of the month, where 31 is always the last.
    time_of_day: int = 0
    day: int = 1
    offset: Any = None
    # Whether seasons follow the local clock when it changes; fits of release 0.1.0 did not.
    local_seasons: bool = False

    @classmethod
    def of(cls, index: pd.Index) -> tuple[Self, Array]:
        """Find the regular timeline on which an index lies, and its row numbers."""
        if isinstance(index, pd.RangeIndex):
            return cls("integer", index.start, index.step, index.name), np.arange(len(index))
        if isinstance(index, pd.PeriodIndex):
            return cls("period", name=index.name, freq=index.freqstr)._spaced(index)
        if not isinstance(index, pd.DatetimeIndex):
            return cls("integer", name=index.name)._spaced(index)
        first = index[0].tz_localize(None).to_datetime64()
        time_of_day = int((first - first.astype("M8[D]")).astype(np.int64))
        base = cls("instant", 0, 1, index.name, None, index.unit, index.tz, time_of_day)
        base = replace(base, local_seasons=index.tz is not None)
        freq = index.freq or (pd.infer_freq(index) if len(index) > 2 else None)
        # Repeating a plain DateOffset is not the same as multiplying it.
        if freq is not None and type(freq) is not pd.DateOffset:
            line = base._stepping(index[:1], to_offset(freq))
            # pandas 2 goes on calling UTC days "D" in a zone whose clocks change.
            if index.tz is None or line._has(index):
                return line, np.arange(len(index))
        # The first few stamps rule out most clocks at little cost.
        fitting = (line for line in base._clocks(index) if line._has(index[:20]))
        return next(line for line in fitting if line._has(index))._spaced(index)

    def rows(self, index: pd.Index, what: str) -> Array:
        """Return the row numbers of ascending stamps, which must lie on this timeline."""
        self.refuse_other_kind(index, what)
        index = index if self.tz is None else index.tz_convert(self.tz)
        rows = (self._ticks(index) - self.origin) // self.step
        if (strays := self._stamps(self.origin + rows * self.step) != index).any():
            first, second = self.labels(np.arange(2))
            raise ValueError(
                f"{what} has the stamp {index[strays][0]}, which is off the training data's steps "
                f"({first}, {second}, ...). Resample it to those steps."
            )
        return rows

    def labels(self, rows: Array) -> pd.Index:
        """Return the stamps of ascending row numbers."""
        if rows.size and self.origin + int(rows[-1]) * self.step >= 2**63:
            raise pd.errors.OutOfBoundsDatetime(
                f"Row {rows[-1]} is later than the index can express. Shorten the horizon."
            )
        stamps = self._stamps(self.origin + rows * self.step)
        if self.clock != "period" and self.freq and (np.diff(rows) == 1).all():
            stamps = self._with_freq(stamps)
        stamps.name = self.name
        return stamps

    def positions(self, rows: Array) -> Array:
        """Return where rows lie on the clock that seasons follow, in steps.

        That is the row number, plus the time by which the local clock has moved since row 0.
        """
        if not (self.local_seasons and self.clock == "instant" and self.step < self._day):
            return rows
        local = self._instants(self.origin + np.append(0, rows) * self.step).tz_localize(None).asi8
        return (local[1:] - local[0]) / self.step

    def natural_periods(self) -> tuple[float, ...]:
        """Return the seasonal periods, in rows, that the calendar suggests; shortest first."""
        match self.clock:
            case "integer":
                return ()
            case "offset":
                return periods.of_dates(self._dates)
            case "period":
                return periods.of_step(self.step, self.freq.lstrip("0123456789").split("-")[0])
        units = {"instant": self.unit, "day": "D", "business": "B", "month": "M"}
        return periods.of_step(self.step, units[self.clock])

    @property
    def calendar(self) -> Callable[[Array], Array] | None:
        """A function from rows to their local dates; None for an index of integers."""
        return None if self.clock == "integer" else self._dates

    @property
    def _day(self) -> int:
        """The length of a day in `unit`."""
        return int(np.timedelta64(1, "D").astype(f"m8[{self.unit}]").astype(np.int64))

    def _dates(self, rows: Array) -> Array:
        stamps = self._stamps(self.origin + rows * self.step)
        local = stamps.to_timestamp() if self.clock == "period" else stamps.tz_localize(None)
        return local.to_numpy().astype("M8[D]")

    def refuse_other_kind(self, index: pd.Index, what: str) -> None:
        """Refuse stamps that cannot be compared with this timeline's."""
        if self.clock == "integer":
            same = index.dtype.kind in "iu"
        elif self.clock == "period":
            same = isinstance(index, pd.PeriodIndex) and index.freqstr == self.freq
        else:
            same = isinstance(index, pd.DatetimeIndex) and (index.tz is None) == (self.tz is None)
        if not same:
            raise ValueError(
                f"{what} is indexed by {index.dtype}, but the training data by "
                f"{self.labels(np.arange(1)).dtype}. Use the same kind of index."
            )

    def _with_freq(self, stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Attach the frequency, except where a change of the clocks makes pandas refuse it."""
        if self.tz is not None and self.clock not in ("instant", "offset"):
            local = self._local(self._ticks(stamps))
            if local.tz_localize(self.tz, ambiguous="NaT", nonexistent="NaT").hasnans:
                return stamps
        with suppress(ValueError):
            stamps.freq = self.freq
        return stamps

    def _clocks(self, index: pd.DatetimeIndex) -> Iterator[Self]:
        """Yield the clocks that may have made an index without a frequency, coarsest first."""
        # A few stamps can lie on a working calendar by chance.
        many = len(index) > 10
        weekdays = many and index.dayofweek.nunique() == 5

        def uneven(*names: str) -> Iterator[Self]:
            for name in names:
                if many and all(map(to_offset(name).is_on_offset, index[:20])):
                    yield replace(self, clock="offset", origin=int(index.asi8[0]), offset=name)

        yield replace(self, clock="month", day=int(index.day.max()))
        yield from uneven(*_UNEVEN_MONTHS)
        if weekdays:
            yield replace(self, clock="business")
        yield replace(self, clock="day")
        if weekdays:
            yield from uneven("bh")
        yield self

    def _has(self, index: pd.Index) -> bool:
        return bool((self._stamps(self._ticks(index)) == index).all())

    def _stepping(self, first: pd.DatetimeIndex, offset: offsets.BaseOffset) -> Self:
        """Return the timeline that goes on from `first` with a pandas frequency."""
        kind, step = type(offset), offset.n
        line = replace(self, freq=_plain(offset))
        if kind in _MONTHS:
            months, day = _MONTHS[kind]
            line, step = replace(line, clock="month", day=day), step * months
        elif kind in (offsets.Day, offsets.Week):
            line, step = replace(line, clock="day"), step * (7 if kind is offsets.Week else 1)
        elif kind is offsets.BusinessDay:
            line = replace(line, clock="business")
        elif isinstance(offset, offsets.Tick):
            step = int((first + offset).asi8[0] - first.asi8[0])
        else:
            return replace(line, clock="offset", origin=int(first.asi8[0]), offset=line.freq)
        return replace(line, origin=int(line._ticks(first)[0]), step=step)

    def _spaced(self, index: pd.Index) -> tuple[Self, Array]:
        """Find the step: the shortest gap that is no rarity. It must divide the others."""
        ticks = self._ticks(index)
        gaps = np.diff(ticks)
        sizes, counts = np.unique(gaps, return_counts=True)
        common = sizes[counts >= 0.2 * len(gaps)]
        if self.clock == "period":
            # Periods say for themselves how fine their steps can be.
            step = int(np.gcd.reduce(gaps)) or index.freq.n
        elif not gaps.size:
            step = 1
        elif common.size and not (odd := gaps % common[0] > 0).any():
            step = int(common[0])
        else:
            at = odd.argmax() if common.size else gaps.argmin()
            raise ValueError(
                f"The index of y has no regular step: the gap from {index[at]} to {index[at + 1]} "
                "does not fit the others. Resample y to a fixed frequency, or use a PeriodIndex."
            )
        line = replace(self, origin=int(ticks[0]), step=step)
        if isinstance(index, pd.DatetimeIndex):
            line = replace(line, freq=pd.infer_freq(line.labels(np.arange(14))))
        return line, (ticks - ticks[0]) // step

    def _ticks(self, index: pd.Index) -> Array:
        match self.clock:
            case "integer":
                return index.to_numpy(np.int64)
            case "period":
                return index.asi8
            case "instant":
                return index.as_unit(self.unit).asi8
            case "offset":
                start = self._steps_until(index[0])
                grid = pd.date_range(self._after(start), index[-1], freq=self.offset)
                return self.origin + start + grid.get_indexer(index)
        local = index.tz_localize(None).to_numpy()
        if self.clock == "business":
            return np.busday_count(_EPOCH, local.astype("M8[D]"))
        return local.astype("M8[M]" if self.clock == "month" else "M8[D]").astype(np.int64)

    def _stamps(self, ticks: Array) -> pd.Index:
        match self.clock:
            case "integer":
                return pd.Index(ticks)
            case "period":
                return pd.PeriodIndex.from_ordinals(ticks, freq=self.freq)
            case "instant":
                return self._instants(ticks)
            case "offset":
                start = int(ticks.min())
                first, count = self._after(start - self.origin), ticks.max() - start + 1
                grid = pd.date_range(first, periods=count, freq=self.offset, unit=self.unit)
                return grid[ticks - start]
        local = self._local(ticks)
        if self.tz is None:
            return local
        summer = np.ones(len(local), bool)
        return local.tz_localize(self.tz, ambiguous=summer, nonexistent="shift_forward")

    def _local(self, ticks: Array) -> pd.DatetimeIndex:
        """Return the wall-clock times of a clock that counts by the calendar."""
        match self.clock:
            case "business":
                days = np.busday_offset(_EPOCH, ticks)
            case "month":
                first, following = (m.astype("M8[M]").astype("M8[D]") for m in (ticks, ticks + 1))
                days = np.minimum(
                    first + np.timedelta64(self.day - 1, "D"), following - np.timedelta64(1, "D")
                )
            case _:
                days = ticks.astype("M8[D]")
        # Unlike NumPy, pandas refuses dates that overflow the unit.
        midnights = pd.DatetimeIndex(days.astype("M8[s]")).as_unit(self.unit)
        if not self.time_of_day:
            return midnights
        return midnights + pd.Timedelta(self.time_of_day, self.unit).as_unit(self.unit)

    def _after(self, steps: int) -> pd.Timestamp:
        """Return the stamp that is some steps of `offset` after the first."""
        first = pd.Timestamp(self.origin, unit=self.unit, tz=self.tz)
        return first + steps * to_offset(self.offset) if steps else first

    def _steps_until(self, stamp: pd.Timestamp) -> int:
        """Count the steps of `offset` that reach a stamp, without taking each of them."""
        enough = 1
        while self._after(enough) < stamp:
            enough *= 2
        return bisect_left(range(enough), stamp, key=self._after)

    def _instants(self, ticks: Array | list[int]) -> pd.DatetimeIndex:
        stamps = pd.DatetimeIndex(np.asarray(ticks).astype(f"M8[{self.unit}]"))
        return stamps if self.tz is None else stamps.tz_localize("UTC").tz_convert(self.tz)


def _plain(offset: offsets.BaseOffset) -> Any:
    """Return the name of a frequency if that says all, as it does not of a holiday calendar."""
    with suppress(ValueError):
        if to_offset(offset.freqstr) == offset:
            return offset.freqstr
    return offset
