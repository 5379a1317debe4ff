"""The correspondence between time stamps and row numbers."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset
from pandas.tseries.offsets import BusinessDay, BusinessHour

from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._data import moves, notation, periods, zones
from sktime_varta._data.clock import LONGEST_MONTH, Clock

# Rows that are closer have no room for a holiday to move them.
_SHORTEST_MOVABLE_STEP = pd.Timedelta(days=7)


@dataclass(frozen=True)
class Timeline(Clock):
    """Row r has the stamp that is `origin + r * step` ticks of a clock.

    Under a pattern, such as opening hours, each step is a week, a month or a year and holds
    several rows, at the ticks `slots` from its start.
    """

    step: int = 1
    name: Any = None
    # Whether seasons follow the local clock when it changes; fits of release 0.1.0 did not.
    local_seasons: bool = False
    slots: tuple[int, ...] = ()
    # How the data write their dates as integers, if they do.
    notation: str | None = None
    # The zone of the data's stamps, as `(tz,)`, or `()` if it is the clock's.
    stored_tz: tuple[Any, ...] = ()
    # Whether the training data had stamps that a holiday moved.
    has_moves: bool = False
    # Whether seasons go on through the holidays of a business calendar; before 0.4.0 they paused.
    counts_holidays: bool = False

    def rows(self, index: pd.Index, what: str) -> Array:
        """Return the row numbers of stamps, which lie on this timeline or close by."""
        self.refuse_other_kind(index, what)
        if index.hasnans:
            raise ValueError(f"{what} has a row without a time stamp. Drop it.")
        if not (index.is_monotonic_increasing and index.is_unique):
            codes, distinct = index.factorize(sort=True)
            return self.rows(distinct, what)[codes]
        stamps = self._on_clock(index, what)
        rows = self.rows_at(self.ticks(stamps))
        if not (strays := self._stamps_of(rows) != stamps).any():
            return rows
        if (regular := self._nearest(stamps)) is not None:
            return self.rows_at(self.ticks(regular))
        first, second = self.labels(np.arange(2))
        remedy = "Drop it, or fit anew with it" if self.slots else "Resample it to those steps"
        raise ValueError(
            f"{what} has the stamp {index[strays][0]}, which is off the training data's steps "
            f"({first}, {second}, ...). {remedy}."
        )

    def holds(self, index: pd.Index) -> Array:
        """Mark the stamps that lie exactly on this timeline, before its row 0 too."""
        if not self._is_same_kind(index):
            return np.zeros(len(index), bool)
        codes, stamps = index.factorize(sort=True)
        if self.notation:
            stamps = notation.parsed(stamps, self.notation)
        elif self.tz is not None:
            stamps = zones.in_zone(stamps, self.tz)
        # A missing stamp has the code -1, and so the extra place at the end.
        held = np.zeros(len(stamps) + 1, bool)
        if (known := np.flatnonzero(stamps.notna())).size:
            held[known] = self._are_rows(stamps[known])
        return held[codes]

    def from_row(self, row: int) -> Self:
        """Return the same timeline, with `row` as its row 0."""
        if self.clock == "offset":
            return replace(self, origin=int(self._stamps_of(np.array([row])).asi8[0]))
        cycles, slot = divmod(int(row), len(self._slots))
        start = int(self._slots[slot])
        slots = tuple(sorted((each - start) % self.step for each in self.slots))
        return replace(self, origin=self.origin + cycles * self.step + start, slots=slots)

    @cached_property
    def epoch(self) -> float:
        """What to add to `positions`, to count from 1970 wherever row 0 lies."""
        if self._follows_local_time:
            return int(self._local_times(np.arange(1)).asi8[0]) / self.step
        first_tick = 0
        if self.clock == "offset":
            first_tick = self.origin + self._steps_until(pd.Timestamp("1970", tz=self.tz))
        return self._skipped(np.arange(1))[0] - int(self.rows_at(np.array(first_tick - 1))) - 1

    def regular(self, index: pd.Index, what: str) -> pd.Index:
        """Put stamps that have moved back in their places, with a warning; leave others alone."""
        if not (self._slack and len(index)):
            return index
        stamps = self._on_clock(index, what)
        if self._are_rows(stamps).all():
            return index
        if (regular := self._nearest(stamps)) is None:
            return index
        regular = self._as_stored(regular).rename(index.name)
        warn(moves.describe(index, regular, what))
        return regular

    def rows_at(self, ticks: Array) -> Array:
        """Return the last row at or before each tick."""
        cycles, rest = np.divmod(ticks - self.origin, self.step)
        if not self.slots:
            return cycles
        return cycles * len(self.slots) + np.searchsorted(self._slots, rest, side="right") - 1

    def labels(self, rows: Array) -> pd.Index:
        """Return the stamps of ascending row numbers."""
        if rows.size and self.origin + int(rows[-1]) // len(self._slots) * self.step >= 2**63:
            raise pd.errors.OutOfBoundsDatetime(
                f"Row {rows[-1]} is later than the index can express. Shorten the horizon."
            )
        stamps = self._stamps_of(rows)
        if self.notation or self.stored_tz:
            stamps = self._as_stored(stamps)
        elif self.clock != "period" and self.freq and (np.diff(rows) == 1).all():
            stamps = self._with_freq(stamps)
        stamps.name = self.name
        return stamps

    def positions(self, rows: Array) -> Array:
        """Return where rows lie on the clock that seasons follow, in steps.

        That is the row number, plus what the local clock and a business calendar's holidays have
        skipped since row 0.
        """
        if not self._follows_local_time:
            skipped = self._skipped(np.append(0, rows))
            return rows + skipped[1:] - skipped[0]
        local = self._stamps_of(np.append(0, rows)).tz_localize(None).asi8
        return (local[1:] - local[0]) / self.step

    def natural_periods(self) -> tuple[float, ...]:
        """Return the seasonal periods, in rows, that the calendar suggests; shortest first."""
        if self.clock == "integer":
            return ()
        if self.clock == "offset":
            return periods.of_dates(self._dates)
        if self.clock == "day of month" and self.step == LONGEST_MONTH:
            return periods.monthly(len(self.slots))
        if self.clock in ("day of month", "day of year"):
            return (float(len(self.slots)),)
        if self.slots:
            return periods.weekly(self._rows_a_day, len(self.slots))
        return periods.of_step(self.step, self.tick)

    @cached_property
    def week(self) -> tuple[int, ...]:
        """The weekdays that have rows, from 0 for Monday, if the calendar closes on others."""
        is_business = isinstance(to_offset(self.offset), (BusinessDay, BusinessHour))
        if not (is_business or self.tick == "B" or (self.slots and self.ticks_a_day)):
            return ()
        days = self._local_times(np.arange(len(self.slots) or periods.PROBED_ROWS)).dayofweek
        return tuple(np.unique(days).tolist()) if days.nunique() < 7 else ()

    def period_in_rows(self, period: float) -> float:
        """Convert a day, a week or a year that counts the times without rows as well."""
        if not (self.slots and self.ticks_a_day):
            return period
        full_week = self.step / np.gcd.reduce(np.append(self._slots, self.step))
        return periods.without_pauses(period, full_week, self._rows_a_day, len(self.slots))

    @property
    def calendar(self) -> Callable[..., Array] | None:
        """A function from rows, and a NumPy unit, to local dates; None for plain integers."""
        return None if self.clock == "integer" else self._dates

    def refuse_other_steps(self, freq: str) -> None:
        """Refuse a horizon whose steps have another length than this timeline's."""
        if self.clock == "integer" or freq == self.freq:
            return
        if not periods.are_like(self._sampled_steps.to_numpy(), freq, bool(self.slots)):
            first, second = self.labels(np.arange(2))
            raise ValueError(
                f"fh counts steps of the frequency {freq!r}, but the training data have other "
                f"steps ({first}, {second}, ...). Leave freq out to count those, or give fh as "
                "time stamps."
            )

    def refuse_other_kind(self, index: pd.Index, what: str) -> None:
        """Refuse stamps that cannot be compared with this timeline's."""
        if not self._is_same_kind(index):
            raise ValueError(
                f"{what} is indexed by {index.dtype}, but the training data by "
                f"{self.labels(np.arange(1)).dtype}. Use the same kind of index."
            )

    def _is_same_kind(self, index: pd.Index) -> bool:
        if self.clock == "integer" or self.notation:
            return index.dtype.kind in "iu"
        if self.clock == "period":
            return isinstance(index, pd.PeriodIndex) and index.freqstr == self.freq
        tz = self.stored_tz[0] if self.stored_tz else self.tz
        return isinstance(index, pd.DatetimeIndex) and (index.tz is None) == (tz is None)

    def _are_rows(self, stamps: pd.Index) -> Array:
        return self._stamps_of(self.rows_at(self.ticks(stamps))) == stamps

    @property
    def _follows_local_time(self) -> bool:
        return self.local_seasons and self.clock == "instant" and self.step < self.ticks_a_day

    def _skipped(self, rows: Array) -> Array:
        """Count the rows that a business calendar's holidays took between 1970 and each row."""
        offset = to_offset(self.offset) if self.counts_holidays else None
        if not (isinstance(offset, (BusinessDay, BusinessHour)) and offset.holidays):
            return np.zeros(len(rows), int)
        days = offset.calendar.holidays.astype(np.int64)
        passed = days.searchsorted(self._dates(rows).astype(np.int64)) - days.searchsorted(0)
        return passed * self._rows_a_business_day

    @cached_property
    def _rows_a_business_day(self) -> float:
        offset = to_offset(self.offset)
        if isinstance(offset, BusinessDay):
            return 1 / offset.n
        return periods.typical_rows(self._dates, "D")

    @cached_property
    def _sampled_steps(self) -> pd.TimedeltaIndex:
        times = self._local_times(np.arange(periods.SAMPLED_STEPS + 1))
        return times[1:] - times[:-1]

    @cached_property
    def _slots(self) -> Array:
        return np.array(self.slots or (0,))

    @property
    def _rows_a_day(self) -> int:
        """The rows of each open day under a weekly pattern; 0 if the days differ."""
        days = (self.origin + self._slots) // self.ticks_a_day % 7
        counts = np.unique(days, return_counts=True)[1]
        return int(counts[0]) if np.ptp(counts) == 0 else 0

    @cached_property
    def _slack(self) -> pd.Timedelta | None:
        """How far a stamp may lie from its place; None if it must be exact."""
        if self.slots or self.clock not in ("day", "month", "offset"):
            return None
        with suppress(pd.errors.OutOfBoundsDatetime):
            if self._sampled_steps.min() >= _SHORTEST_MOVABLE_STEP:
                return moves.HOLIDAY
        # Local midnights in UTC look regular until the clocks first change.
        in_utc = self.tz is not None and zones.is_fixed(self.tz)
        return zones.SUMMER_TIME if in_utc and self.time_of_day and self.clock == "day" else None

    def _nearest(self, stamps: pd.Index) -> pd.Index | None:
        """Return the places of stamps that have moved; None if they belong to other steps."""
        if not self._slack:
            return None
        first, last = (self.rows_at(self.ticks(stamps[[at]]))[0] for at in (0, -1))
        regular = moves.nearest(
            stamps, self._stamps_of(np.arange(first - 1, last + 3)), self._slack
        )
        if regular is None or (abs(regular - stamps) <= zones.SUMMER_TIME).all():
            return regular
        # The end of January is close to the start of February, but stands for another month.
        is_monthly = self.clock != "day" and not self.has_moves
        if is_monthly and (regular.month != stamps.month).any():
            return None
        return regular if moves.are_exceptions(stamps, regular) else None

    def _stamps_of(self, rows: Array) -> pd.Index:
        if not self.slots:
            return self.stamps(self.origin + rows * self.step)
        cycles, slot = np.divmod(rows, len(self.slots))
        return self.stamps(self.origin + cycles * self.step + self._slots[slot])

    def _on_clock(self, index: pd.Index, what: str) -> pd.Index:
        if self.notation:
            return notation.decoded(index, self.notation, what)
        return index if self.tz is None else zones.in_zone(index, self.tz)

    def _as_stored(self, stamps: pd.Index) -> pd.Index:
        if self.notation:
            return notation.encoded(stamps, self.notation)
        return stamps.tz_convert(*self.stored_tz) if self.stored_tz else stamps

    def _local_times(self, rows: Array) -> pd.DatetimeIndex:
        stamps = self._stamps_of(rows)
        return stamps.to_timestamp() if self.clock == "period" else stamps.tz_localize(None)

    def _dates(self, rows: Array, unit: str = "D") -> Array:
        return self._local_times(rows).to_numpy().astype(f"M8[{unit}]")

    def _with_freq(self, stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Attach the frequency, except where a change of the clocks makes pandas refuse it."""
        if self.tz is not None and self.clock not in ("instant", "offset"):
            local = self._local(self.ticks(stamps))
            if local.tz_localize(self.tz, ambiguous="NaT", nonexistent="NaT").hasnans:
                return stamps
        with suppress(ValueError):
            stamps.freq = self.freq
        return stamps


# A timeline, and the row numbers of an index on it.
Reading = tuple[Timeline, Array]
