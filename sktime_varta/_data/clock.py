"""Clocks, which number time stamps by integer ticks."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from sktime_varta._base.typing import Array

LONGEST_MONTH, LONGEST_YEAR = 31, 366
_EPOCH = np.datetime64("1970-01-01")
_ONE_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Clock:
    """A numbering of time stamps.

    The `clock` counts one of "integer", "period", "instant" (absolute time), "wall" (local time),
    "day", "business" (day), "month", "day of month" (31 in every month) and "day of year" (366 in
    every year). For any other pandas frequency it is "offset": it counts steps of `offset` from
    the instant `origin`. Frequencies are kept as strings, unless no string describes them.
    """

    clock: str
    origin: int = 0
    freq: Any = None
    unit: str = "ns"
    tz: Any = None
    # Local, in `unit`; and the (latest) day of the month, where 31 is always the last.
    time_of_day: int = 0
    day: int = 1
    offset: Any = None

    @property
    def tick(self) -> str:
        """The length of a tick, as pandas names units; empty if it has none."""
        if self.clock == "period":
            return self.freq.lstrip("0123456789").split("-")[0]
        units = {"instant": self.unit, "wall": self.unit, "day": "D", "business": "B", "month": "M"}
        return units.get(self.clock, "")

    @property
    def ticks_a_day(self) -> int:
        """The number of ticks in a day; 0 if they are no even part of one."""
        if self.tick in ("D", "h", "min", "s", "ms", "us", "ns"):
            return pd.Timedelta(days=1) // pd.Timedelta(1, self.tick)
        return 0

    def has(self, index: pd.Index) -> bool:
        """Return whether every stamp falls on a tick."""
        return bool((self.stamps(self.ticks(index)) == index).all())

    def ticks(self, index: pd.Index) -> Array:
        """Return the ticks of ascending stamps; for a stamp between ticks, one near it."""
        match self.clock:
            case "integer":
                return index.to_numpy(np.int64)
            case "period":
                return index.asi8
            case "instant":
                return index.as_unit(self.unit).asi8
            case "wall":
                return index.tz_localize(None).as_unit(self.unit).asi8
            case "offset":
                start = self._steps_until(index[0])
                grid = pd.date_range(self._after(start), index[-1], freq=self.offset)
                return self.origin + start + grid.get_indexer(index, method="pad")
        local = index.tz_localize(None).to_numpy()
        match self.clock:
            case "business":
                return np.busday_count(_EPOCH, local.astype("M8[D]"))
            case "day of month":
                days = np.where(index.is_month_end, np.maximum(index.day, self.day), index.day)
                return LONGEST_MONTH * local.astype("M8[M]").astype(np.int64) + days - 1
            case "day of year":
                years = local.astype("M8[Y]").astype(np.int64)
                return LONGEST_YEAR * years + index.dayofyear.to_numpy() - 1
        return local.astype("M8[M]" if self.clock == "month" else "M8[D]").astype(np.int64)

    def stamps(self, ticks: Array) -> pd.Index:
        """Return the stamps of ticks."""
        match self.clock:
            case "integer":
                return pd.Index(ticks)
            case "period":
                return pd.PeriodIndex.from_ordinals(ticks, freq=self.freq)
            case "instant":
                stamps = pd.DatetimeIndex(ticks.astype(f"M8[{self.unit}]"))
                return stamps if self.tz is None else stamps.tz_localize("UTC").tz_convert(self.tz)
            case "offset" if not ticks.size:
                return pd.DatetimeIndex([], tz=self.tz).as_unit(self.unit)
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
            case "wall":
                return pd.DatetimeIndex(ticks.astype(f"M8[{self.unit}]"))
            case "business":
                days = np.busday_offset(_EPOCH, ticks)
            case "month":
                days = _in_months(ticks, self.day - 1)
            case "day of month":
                days = _in_months(*np.divmod(ticks, LONGEST_MONTH))
            case "day of year":
                years, day = np.divmod(ticks, LONGEST_YEAR)
                days = years.astype("M8[Y]").astype("M8[D]") + day * _ONE_DAY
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
        offset = to_offset(self.offset)
        # Backwards, business hours stop at closing time, which forwards is the next opening.
        if steps < 0:
            return first + (steps - 1) * offset + offset
        return first + steps * offset if steps else first

    def _steps_until(self, stamp: pd.Timestamp) -> int:
        """Count the steps of `offset` that reach a stamp, without taking each of them."""
        low, high = -1, 1
        while self._after(low) >= stamp:
            low *= 2
        while self._after(high) < stamp:
            high *= 2
        return low + bisect_left(range(low, high), stamp, key=self._after)


def _in_months(months: Array, days: Any) -> Array:
    """Return the dates that are some days into these months, or else their last."""
    first, following = (each.astype("M8[M]").astype("M8[D]") for each in (months, months + 1))
    return np.minimum(first + days * _ONE_DAY, following - _ONE_DAY)
