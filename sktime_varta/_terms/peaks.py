"""Peaks and dips that return with the calendar: windows of days in a month or a year."""

import datetime
from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._terms.dates import covered, first_day, month_of
from sktime_varta._terms.holidays import Holidays
from sktime_varta._terms.terms import Term

# From the first day of 1970 on.
WEEKDAYS = ("Thursday", "Friday", "Saturday", "Sunday", "Monday", "Tuesday", "Wednesday")
# A year is counted from 1 March, so that a leap day moves no other date.
_MARCH, _SHORTEST_MONTH = 2, 28
# A window lies within so many months of the day that it is counted from.
_REACH = 14
# A payday on a weekend moves to a business day.
_ROLLS = {"payday or before": "backward", "payday or after": "forward"}


class Anchor(NamedTuple):
    """What days are counted from.

    The `kind` is "month", "business day" (of the month), "payday or before", "payday or after",
    "year", "weekday" for the first day of this `name` from a date of the year on, or "holiday"
    for the holiday or event of this `name`.
    """

    kind: str
    name: str = ""

    @property
    def cycle(self) -> str:
        """What it returns with: "month", "year" or "holiday"."""
        return {"year": "year", "weekday": "year", "holiday": "holiday"}.get(self.kind, "month")

    def days(self, starts: Array, among: Array, holidays: Holidays | None) -> Array:
        """Return the day of each start by cycle, in the cycles that may reach ascending days."""
        starts = starts[:, None]
        if self.kind == "holiday":
            assert holidays
            return next(e.starts for e in holidays.occasions if e.name == self.name) + starts
        first, last = month_of(among[[0, -1]]) if among.size else (0, 0)
        months = np.arange(first - _REACH, last + _REACH)
        if self.cycle == "year":
            days = first_day(months[months % 12 == _MARCH]) + starts
            return days + (WEEKDAYS.index(self.name) - days) % 7 if self.name else days
        if self.kind == "business day":
            return _business_days(first_day(months), starts, "forward")
        # A short month has its thirtieth on its last day.
        days = np.minimum(first_day(months) + starts, first_day(months + 1) - 1)
        return _business_days(days, 0, _ROLLS[self.kind]) if self.kind in _ROLLS else days


class Peak(NamedTuple):
    """A window of `width` days, from `start` days after an anchor, and the series that show it."""

    anchor: Anchor
    start: int
    width: int
    shown: bool | Array

    def term(self, days: Array, holidays: Holidays | None) -> Term:
        """Return the share that the window has of the rows on these ascending days."""
        firsts = self.anchor.days(np.array([self.start]), days, holidays)[0]
        cycle = self.anchor.cycle
        source = ("holidays",) if cycle == "holiday" else ("calendar", cycle)
        step = holidays.days_a_row if cycle == "holiday" and holidays and holidays.shares_out else 1
        if 1 < step < self.width:
            # The search has put the window where each stamp stands for the days around it.
            values = covered(firsts - 0.5, self.width, days - step / 2, days + step / 2)
        else:
            begin, end = np.searchsorted(days, [firsts, firsts + self.width])
            values = within(begin, end, len(days))
        return Term(values, 1.0, source, "peak", self.name, self.shown)

    @property
    def name(self) -> str:
        """The window in words."""
        ends = dict.fromkeys((self.start, self.start + self.width - 1))
        match self.anchor.kind:
            case "year":
                return " to ".join(map(_date, ends))
            case "weekday":
                week = f"{_date(self.start)} to {_date(self.start + 6)}"
                return (
                    f"{self.width} days from " * (self.width > 1)
                    + f"the {self.anchor.name} of {week}"
                )
            case "holiday":
                days = " to ".join(f"{day:+d}" for day in ends)
                return f"day{'s' * (self.width > 1)} {days} from {self.anchor.name}"
            case "business day":
                return f"the {_ordinal(self.start)} business day of the month"
            case "month" if self.start + self.width > _SHORTEST_MONTH and self.width > 1:
                return f"{self.width} days from the {_ordinal(self.start)} of the month"
            case "month":
                return f"the {' to the '.join(map(_ordinal, ends))} day of the month"
        side = self.anchor.kind.split()[-1]
        return f"the {_ordinal(self.start)} of the month or the business day {side}"


def within(begin: Array, end: Array, rows: int) -> Array:
    """Mark the rows from each `begin` up to its `end`."""
    changes = np.bincount(begin, minlength=rows + 1) - np.bincount(end, minlength=rows + 1)
    return changes[:-1].cumsum() > 0


def _business_days(days: Array, steps: Array | int, roll: str) -> Array:
    return np.busday_offset(days.astype("M8[D]"), steps, roll).astype(np.int64)  # type: ignore[call-overload]


def _date(days_from_march: int) -> str:
    date = datetime.date(2001, 3, 1) + datetime.timedelta(days_from_march)
    return f"{date.day} {date:%B}"


def _ordinal(position: int) -> str:
    """Name a position that counts from 0 at the start, and from -1 at the end."""
    if position < 0:
        return "last" if position == -1 else f"{_ordinal(-position - 1)} last"
    number = position + 1
    suffix = {1: "st", 2: "nd", 3: "rd"}.get(number % 10 if number // 10 != 1 else 0, "th")
    return f"{number}{suffix}"
