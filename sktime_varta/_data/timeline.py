"""The correspondence between time stamps and row numbers."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas import offsets
from pandas.tseries.frequencies import to_offset

from sktime_varta._typing import Array

_MONTHS = {
    offsets.MonthBegin: (1, 1),
    offsets.MonthEnd: (1, 31),
    offsets.QuarterBegin: (3, 1),
    offsets.QuarterEnd: (3, 31),
    offsets.YearBegin: (12, 1),
    offsets.YearEnd: (12, 31),
}
_EPOCH = np.datetime64("1970-01-01")


@dataclass(frozen=True)
class Timeline:
    """Row r has the stamp that is `origin + r * step` ticks of a clock.

    The clock counts integers, periods, instants (absolute time), local days, business days or
    months. For any other pandas frequency it counts steps of `offset` from the first stamp.
    """

    clock: str
    origin: int = 0
    step: int = 1
    name: Any = None
    freq: str | None = None
    unit: str = "ns"
    tz: Any = None
    # Local, in `unit`; and the day of the month, where 31 is always the last.
    time_of_day: int = 0
    day: int = 1
    offset: Any = None

    @classmethod
    def of(cls, index: pd.Index) -> tuple[Self, Array]:
        """Find the regular timeline on which an index lies, and its row numbers."""
        refuse_duplicates(index)
        if isinstance(index, pd.RangeIndex):
            return cls("integer", index.start, index.step, index.name), np.arange(len(index))
        if isinstance(index, pd.PeriodIndex):
            guesses = [cls("period", name=index.name, freq=index.freqstr)]
        elif isinstance(index, pd.DatetimeIndex):
            first = index[:1].tz_localize(None)
            time_of_day = int(first.asi8[0] - first.normalize().asi8[0])
            base = cls("instant", 0, 1, index.name, None, index.unit, index.tz, time_of_day)
            freq = index.freq or (pd.infer_freq(index) if len(index) > 2 else None)
            if freq is not None:
                return base._stepping(index[:1], to_offset(freq)), np.arange(len(index))
            guesses = [replace(base, clock="month", day=int(index.day.max()))]
            if index.dayofweek.nunique() == 5 and len(index) > 10:
                guesses.append(replace(base, clock="business"))
            guesses += [replace(base, clock="day"), base]
        elif pd.api.types.is_integer_dtype(index):
            guesses = [cls("integer", name=index.name)]
        else:
            raise ValueError(
                f"y has a {type(index).__name__}. Use a DatetimeIndex, a PeriodIndex or integers."
            )
        fitting = next(
            guess for guess in guesses if guess._stamps(guess._ticks(index)).equals(index)
        )
        return fitting._spaced(index)

    def rows(self, index: pd.Index, what: str) -> Array:
        """Return the row numbers of stamps, which must lie on this timeline."""
        own = self.labels(np.zeros(1, int))
        if isinstance(index, pd.DatetimeIndex) and index.tz is not None and self.tz is not None:
            index = index.tz_convert(self.tz)
        if _kind(index) != _kind(own):
            raise ValueError(
                f"{what} is indexed by {index.dtype}, but the training data by {own.dtype}. "
                "Use the same kind of index."
            )
        rows = (self._ticks(index) - self.origin) // self.step
        for stray in index[self._stamps(self.origin + rows * self.step) != index][:1]:
            first, second = self.labels(np.arange(2))
            raise ValueError(
                f"{what} has the stamp {stray}, which is off the training data's steps "
                f"({first}, {second}, ...). Resample it to those steps."
            )
        return rows

    def labels(self, rows: Array) -> pd.Index:
        """Return the stamps of row numbers."""
        stamps = self._stamps(self.origin + rows * self.step).rename(self.name)
        if isinstance(stamps, pd.DatetimeIndex) and (np.diff(rows) == 1).all():
            return pd.DatetimeIndex(stamps, freq=self.offset or self.freq)
        return stamps

    def _stepping(self, first: pd.DatetimeIndex, offset: offsets.BaseOffset) -> Self:
        """Return the timeline that goes on from `first` with a pandas frequency."""
        kind, step = type(offset), offset.n
        line = replace(self, freq=offset.freqstr)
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
            return replace(self, clock="offset", origin=int(first.asi8[0]), offset=offset)
        return replace(line, origin=int(line._ticks(first)[0]), step=step)

    def _spaced(self, index: pd.Index) -> tuple[Self, Array]:
        """Find the step: the shortest gap, which must divide the others and not be a rarity."""
        ticks = self._ticks(index)
        gaps = np.diff(ticks)
        step = int(gaps.min()) if gaps.size else 1
        odd = gaps % step > 0
        if not odd.any() and (gaps == step).mean() < 0.2:
            odd = gaps == step
        for at in np.flatnonzero(odd)[:1]:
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
                grid = pd.date_range(
                    self._instants([self.origin])[0], index.max(), freq=self.offset
                )
                return self.origin + grid.get_indexer(index)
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
                first, steps = self._instants([self.origin])[0], ticks - self.origin
                count = steps.max(initial=0) + 1
                return pd.date_range(first, periods=count, freq=self.offset, unit=self.unit)[steps]
            case "business":
                days = np.busday_offset(_EPOCH, ticks)
            case "month":
                first, following = (m.astype("M8[M]").astype("M8[D]") for m in (ticks, ticks + 1))
                days = np.minimum(
                    first + np.timedelta64(self.day - 1, "D"), following - np.timedelta64(1, "D")
                )
            case _:
                days = ticks.astype("M8[D]")
        local = pd.DatetimeIndex(days + np.array(self.time_of_day, f"m8[{self.unit}]"))
        summer = np.ones(len(local), bool)
        return local.tz_localize(self.tz, ambiguous=summer, nonexistent="shift_forward")

    def _instants(self, ticks: Array | list[int]) -> pd.DatetimeIndex:
        stamps = pd.DatetimeIndex(np.asarray(ticks).astype(f"M8[{self.unit}]"))
        return stamps if self.tz is None else stamps.tz_localize("UTC").tz_convert(self.tz)


def refuse_duplicates(index: pd.Index, what: str = "y") -> None:
    """Refuse an index in which a stamp occurs twice."""
    if not index.is_unique:
        raise ValueError(
            f"{what} has the duplicate time stamp {index[index.duplicated()][0]}. Keep one of its "
            "rows, or average them."
        )


def _kind(index: pd.Index) -> object:
    if isinstance(index, pd.DatetimeIndex):
        return "naive" if index.tz is None else "aware"
    return "integer" if pd.api.types.is_integer_dtype(index) else index.dtype
