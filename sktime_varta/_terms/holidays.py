"""The terms of holidays and of the user's own events."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any, NamedTuple, Self

import numpy as np

from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._problem.sample import Exogenous
from sktime_varta._terms import holiday_lists, tuning
from sktime_varta._terms.dates import (
    DAY,
    WEEK,
    YEAR,
    covered,
    days_a_row,
    days_of,
    first_day,
    is_a_month,
    month_of,
    seconds_a_row,
    seconds_of,
    shared_rows,
    year_of,
)
from sktime_varta._terms.holiday_lists import HolidayList
from sktime_varta._terms.terms import Term, products

# A fit keeps the dates of so many years after its own, so that no later release of the holidays
# package can change its forecasts.
_YEARS_AHEAD = 30
_SOURCE = ("holidays",)


class Occasion(NamedTuple):
    """A holiday or an event, with its ascending days since 1970."""

    name: str
    days: Array

    @property
    def starts(self) -> Array:
        """The first of each run of days."""
        return self.days[~np.isin(self.days - 1, self.days)]


@dataclass(frozen=True, eq=False)
class Holidays:
    """The `days` of all holidays, and the holidays and events that the training rows have."""

    days_a_row: float
    days: Array
    named: tuple[Occasion, ...]
    events: tuple[Occasion, ...] = ()
    # The last year of a country's or a market's holidays; None if there are only listed dates.
    last_year: int | None = None
    # For rows within a day: the events that have a time of day, in seconds and not in days.
    timed: tuple[Occasion, ...] = ()
    # Whether an effect that lasts for weeks is shared out over the rows that it covers.
    shares_out: bool = False

    @classmethod
    def of(cls, given: Any, exogenous: Exogenous, learnt: Collection[str] = ()) -> Self:
        """Read the `holidays` argument for these training rows, and warn of what it lacks.

        Those whose effect was `learnt` from other series need not be in the rows.
        """
        if exogenous.dates is None:
            raise ValueError(
                "holidays needs dates, but y is indexed by plain integers. Give y a DatetimeIndex "
                "or a PeriodIndex, or leave holidays out."
            )
        rows = shared_rows(exogenous)[0]
        days = days_of(exogenous, np.array([min(rows[0], 0), rows[0], rows[-1]]))
        (earliest, first_year, last_year), (first, last) = year_of(days).tolist(), days[1:]
        years = range(earliest - 1, last_year + _YEARS_AHEAD + 1)
        lists = list(holiday_lists.read(given, years))
        named, events = (_by_name(e for e in lists if e.are_events is own) for own in (False, True))

        def seen(occasions: list[Occasion]) -> tuple[Occasion, ...]:
            return tuple(
                each
                for each in occasions
                if each.name in learnt or ((first <= each.days) & (each.days <= last)).any()
            )

        ends = [
            min((year - 1 for year in each.uncovered if year > last_year), default=years[-1])
            for each in lists
            if each.title
        ]
        holidays = cls(
            days_a_row(exogenous),
            np.unique([day for each in named for day in each.days]).astype(np.int64),
            seen(named),
            seen(events),
            min(ends, default=None),
            shares_out=True,
        )
        _warn_of_uncovered(lists, range(first_year, last_year + 1))
        holidays._warn_of_unusable(events, *days[1:].astype("M8[D]"))
        if holidays.days_a_row == 0:
            times = _times_by_name(lists, exogenous.zone)
            timed = tuple(Occasion(name, times[name]) for name, _ in seen(events) if name in times)
            untimed = tuple(each for each in holidays.events if each.name not in times)
            return replace(holidays, events=untimed, timed=timed)
        return holidays

    def moving(self, days: float) -> tuple[str, ...]:
        """Name the events, and the holidays whose date moves by more than some days."""
        named = (each for each in self.named if np.ptp(each.starts % YEAR) > days)
        return tuple(each.name for each in (*self.events, *named))

    @property
    def occasions(self) -> tuple[Occasion, ...]:
        """The events and the holidays that have terms of their own."""
        return self.events + self.named + self.timed

    def terms(self, days: Array, cycle: Sequence[Array]) -> Iterator[Term]:
        """Yield the terms of all holidays together, of each by its name, and of each event."""
        if self.last_year and days.size and (year := year_of(days[-1])) > self.last_year:
            warn(
                f"holidays is known only up to {self.last_year}, so those of {year} have no "
                "effect. Refit with holidays that cover that year."
            )
        if self.days_a_row > 1:
            return self._counted_terms(days)
        return self._daily_terms(days, cycle if self.days_a_row == 0 else ())

    def timed_terms(self, exogenous: Exogenous, rows: Array) -> Iterator[Term]:
        """Yield the terms of each event's own row, of the hours around it, and of its day."""
        for name, own in self.timed:
            begin, source = seconds_of(exogenous, rows), (*_SOURCE, name)
            end, hour = begin + seconds_a_row(exogenous), DAY // 24
            yield Term(own.searchsorted(end) - own.searchsorted(begin), 1.0, source, "on", name)
            for hours in tuning.HOURS_AROUND:
                share = covered(own + hours * hour, hour, begin, end)
                yield Term(share, 1.0, source, "near", name)
            yield Term(np.isin(begin // DAY, own // DAY), 1.0, source, "day", name)

    def _daily_terms(self, days: Array, cycle: Sequence[Array]) -> Iterator[Term]:
        # A holiday changes less on a day that is free anyway.
        weekday = np.is_busday(days.astype("M8[D]"))
        for near, size in _around(self.days, days):
            yield Term(near & weekday, size, _SOURCE, "any")
            yield Term(near & ~weekday, size, _SOURCE, "any")
        on = Term(np.isin(days, self.days) & weekday, 1.0, _SOURCE)
        yield from products(on, cycle, tuning.PRODUCT_HARMONICS, tuning.PRODUCT_PRIOR)
        for name, own in self.named:
            for near, size in _around(own, days):
                yield Term(near & weekday, size, _SOURCE, "named", name)
        for name, own in self.events:
            yield (on := Term(np.isin(days, own), 1.0, (*_SOURCE, name), "on", name))
            yield on._replace(values=on.values & ~weekday, prior=tuning.WEEKEND_PRIOR, kind="near")
            for near, size in list(_around(own, days))[1:]:
                yield on._replace(values=near & ~on.values, prior=size, kind="near")
            yield from products(on, cycle, tuning.PRODUCT_HARMONICS, tuning.PRODUCT_PRIOR)

    def _counted_terms(self, days: Array) -> Iterator[Term]:
        """Count the holidays in a row of several days, whose stamp may be its start or its end."""
        if is_a_month(self.days_a_row):
            edges = first_day(month_of(days) + np.array([[0], [1]]))
        else:
            edges = days + int(self.days_a_row) * np.array([[-1], [0], [1]])

        def counts(own: Array) -> Array:
            return np.diff(np.searchsorted(own, edges), axis=0)

        yield from (Term(count, 1.0, _SOURCE, "any") for count in counts(self.days))
        for name, own in self.named:
            yield from (Term(count, 1.0, _SOURCE, "named", name) for count in counts(own))
        for name, own in self.events:
            yield from (Term(count, 1.0, (*_SOURCE, name), "on", name) for count in counts(own))
        # In weekly rows, the search for peaks finds how long an effect lasts.
        lasting = self.moving(WEEK) if self.shares_out and self.days_a_row > WEEK else ()
        for each in (each for each in self.occasions if each.name in lasting):
            for length in sorted(side * n for side in (-1, 1) for n in tuning.LASTING_DAYS):
                starts = each.starts + min(length, 0)
                # Each length has a penalty of its own, so that the data can choose among them.
                source, kind = (*_SOURCE, each.name), f"lasting {length:+d}"
                for share in covered(starts, abs(length), edges[:-1], edges[1:]):
                    yield Term(share, 1.0, source, kind, each.name)

    def _warn_of_unusable(
        self, events: list[Occasion], first: np.datetime64, last: np.datetime64
    ) -> None:
        seen = {event.name for event in self.events}
        unseen = [event.name for event in events if event.name not in seen]
        coming = [self.days, *(event.days for event in events)]
        if unseen or not (self.named or self.events or self.last_year):
            of_events = f" for {listed(unseen)}" if unseen else ""
            warn(
                f"holidays has no date{of_events} in the training rows, {first} to {last}, so "
                "they have no effect. List the past ones too, as dates such as '2025-12-25', or "
                "refit after one."
            )
        elif not (self.last_year or (np.concatenate(coming) > last.astype(np.int64)).any()):
            warn(
                "holidays has no date after the training rows, so no forecast has a holiday. List "
                "the coming ones too."
            )


def _around(holidays: Array, days: Array) -> Iterator[tuple[Array, float]]:
    """Mark the days at each distance from a holiday, with the prior size of its effect there."""
    reach = len(tuning.HOLIDAY_PRIORS)
    lags = sorted(range(1 - reach, reach), key=abs)
    near = np.isin(days - np.array(lags)[:, None], holidays)
    return zip(near, (tuning.HOLIDAY_PRIORS[abs(lag)] for lag in lags), strict=True)


def _by_name(lists: Iterable[HolidayList]) -> list[Occasion]:
    days = defaultdict(list)
    for each in lists:
        for day, name in each.named():
            days[name].append(day)
    return [Occasion(name, np.unique(days[name])) for name in sorted(days)]


def _times_by_name(lists: Iterable[HolidayList], zone: tzinfo | None) -> dict[str, Array]:
    """Return the events' ascending times on the clock of a zone, in seconds since 1970."""
    times = defaultdict(list)
    for time, name in (entry for each in lists for entry in each.times):
        local = time.astimezone(zone) if zone and time.tzinfo else time
        times[name].append(np.datetime64(local.replace(tzinfo=None), "s"))
    return {name: np.unique(own).astype(np.int64) for name, own in times.items()}


def _warn_of_uncovered(lists: Iterable[HolidayList], years: range) -> None:
    for each in lists:
        if lacking := [year for year in each.uncovered if year in years]:
            warn(
                f"The holidays of {each.title!r} do not cover the years {listed(lacking)} of the "
                "training rows, which count as having none but those listed. Add their dates to "
                "holidays, or leave those years out."
            )
