"""Terms from the calendar: holidays, and the length of the month."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._problem.sample import Exogenous
from sktime_varta._terms.splines import products

# The mean length of a month in days, and the least and the most between two monthly stamps.
_MONTH, _SHORTEST_MONTH, _LONGEST_MONTH = 30.44, 25, 35
# Days from a holiday, with the prior size of its effect there.
_AROUND = {0: 1.0, -1: 0.4, 1: 0.4, -2: 0.2, 2: 0.2}
# A holiday changes the whole shape of a day.
_HARMONICS, _PRODUCT = 6, 0.7


def days_a_row(exogenous: Exogenous) -> float:
    """Return the days from a row to the next, a weekend aside; NaN without a calendar."""
    if exogenous.dates is None:
        return np.nan
    first, second, third = exogenous.dates(np.arange(3)).astype(int)
    return float(min(second - first, third - second))


def is_monthly(exogenous: Exogenous) -> bool:
    """Return whether the rows are months."""
    return _SHORTEST_MONTH <= days_a_row(exogenous) <= _LONGEST_MONTH


def month_terms(dates: Array) -> Iterator[tuple[Array, float, str]]:
    """Yield the number of days in the month, and its excess of weekdays."""
    month = dates.astype("M8[M]")
    first, following = month.astype("M8[D]"), (month + 1).astype("M8[D]")
    days = (following - first).astype(float)
    yield days - _MONTH, 1.0, "length"
    yield np.busday_count(first, following) - 5 / 7 * days, 1.0, "weekdays"


@dataclass(frozen=True)
class Holidays:
    """The holidays of a `country`, or the listed `days` since 1970, and those seen by name."""

    country: str | None
    days: tuple[int, ...]
    days_a_row: float
    names: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Any, exogenous: Exogenous) -> Self:
        """Read a country code or a list of dates, for these training rows."""
        if exogenous.dates is None:
            raise ValueError(
                "holidays needs dates, but y is indexed by plain integers. Give y a DatetimeIndex "
                "or a PeriodIndex, or leave holidays out."
            )
        if hasattr(given, "country"):
            # The holidays package's own calendars list a year only once it is looked up.
            given = "-".join(filter(None, (given.country, given.subdiv)))
        country, days = (given, ()) if isinstance(given, str) else (None, _days(given))
        holidays = cls(country, days, days_a_row(exogenous))
        dates = exogenous.dates(exogenous.rows[[0, -1]])
        names = tuple(sorted(set(holidays._between(*dates).values())))
        return replace(holidays, names=names)

    def terms(self, dates: Array, cycle: Array) -> Iterator[tuple[Array, float, str]]:
        """Yield the terms of all holidays together, and those of each by its name."""
        reach = np.timedelta64(int(self.days_a_row) + _LONGEST_MONTH, "D")
        found = self._between(dates[0] - reach, dates[-1] + reach) if len(dates) else {}
        for name in (None, *self.names):
            days = np.sort([day for day, own in found.items() if name in (None, own)])
            kind = "named" if name else "any"
            if self.days_a_row > 1:
                yield from ((count, 1.0, kind) for count in self._counts(days, dates))
                continue
            # A holiday changes less on a day that is free anyway.
            weekday = np.is_busday(dates)
            for offset, size in _AROUND.items():
                near = np.isin(dates.astype(int) - offset, days)
                yield 1.0 * (near & weekday), size, kind
                if not name:
                    yield 1.0 * (near & ~weekday), size, kind
            if not name:
                on = np.isin(dates.astype(int), days) & weekday
                yield from products(on, cycle, _HARMONICS, _PRODUCT)

    def _counts(self, days: Array, dates: Array) -> Array:
        """Count the holidays in a row of several days, whose stamp may be its start or its end."""
        if _SHORTEST_MONTH <= self.days_a_row <= _LONGEST_MONTH:
            edges = (dates.astype("M8[M]") + np.array([[0], [1]])).astype("M8[D]").astype(int)
        else:
            edges = dates.astype(int) + int(self.days_a_row) * np.array([[-1], [0], [1]])
        return np.diff(np.searchsorted(days, edges), axis=0).astype(float)

    def _between(self, first: np.datetime64, last: np.datetime64) -> dict[int, str]:
        """Return the holidays by day. Listed ones are named by their place in the year."""
        if self.country is None:
            named = {day: str(np.datetime64(day, "D"))[5:] for day in self.days}
        else:
            years = 1970 + np.array([first, last]).astype("M8[Y]").astype(int)
            named = {}
            for year in range(years[0], years[1] + 1):
                named |= _public_holidays(self.country, year)
        return {d: name for d, name in named.items() if first.astype(int) <= d <= last.astype(int)}


def _days(dates: Any) -> tuple[int, ...]:
    try:
        # The text of every kind of date begins with its local day.
        days = np.array([str(date)[:10] for date in dates], "M8[D]")
        return tuple(np.unique(days).astype(int).tolist())
    except (TypeError, ValueError) as error:
        raise ValueError(
            "holidays must be a country code such as 'DE', or a list of dates such as "
            f"['2025-12-25'], but is {dates!r}."
        ) from error


@lru_cache(maxsize=1024)
def _public_holidays(code: str, year: int) -> dict[int, str]:
    try:
        import holidays
    except ImportError as error:
        raise ImportError(
            "A country code needs the holidays package. Install it with: pip install "
            "'sktime-varta[holidays]'"
        ) from error
    country, _, region = code.partition("-")
    try:
        # A fixed language keeps the names of a saved model the same on every machine.
        found = holidays.country_holidays(country, region or None, year, language="en_US")
    except NotImplementedError as error:
        raise ValueError(
            f"The holidays package does not know {code!r}. Use a country code such as 'DE', one "
            "with a region such as 'DE-BY', or a list of dates."
        ) from error
    return {int(np.datetime64(day, "D").astype(int)): name for day, name in found.items()}
