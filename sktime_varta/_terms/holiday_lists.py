"""Reading the forms that the `holidays` argument may take."""

import copy
import datetime
import warnings
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

_EPOCH = datetime.date(1970, 1, 1)


class HolidayList(NamedTuple):
    """Pairs of a day since 1970 and a name. Events are the user's own, and need not be days off.

    A list that is worked out from rules has a `title`, and the years that those do not cover.
    """

    entries: tuple[tuple[int, str], ...]
    are_events: bool = False
    title: str = ""
    uncovered: tuple[int, ...] = ()


def safe_from_cloning(given: Any) -> Any:
    """Wrap each object of the holidays package, of which a clone would make a plain dict."""
    if isinstance(given, list | tuple) and any(map(_has_rules, given)):
        return [safe_from_cloning(part) for part in given]
    return ChainMap(given) if _has_rules(given) else given


def read(given: Any, years: range) -> Iterator[HolidayList]:
    """Yield a list for each code, holidays object and dict, and one of all the plain dates."""
    is_single = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    dates = []
    for part in [given] if is_single else given:
        if isinstance(part, str) and not part[:1].isdigit():
            yield of_code(part, years)
        elif isinstance(part, ChainMap):
            yield from read(part.maps, years)
        elif _has_rules(part):
            # Such an object adds each year that is looked up, and the user's must stay as it is.
            yield _of_rules(copy.deepcopy(part), type(part).__name__, years)
        elif isinstance(part, Mapping):
            yield _of_dict(part)
        else:
            dates.append(part)
    # Plain dates are named by their place in the year.
    yield HolidayList(tuple((day, str(np.datetime64(day, "D"))[5:]) for day in _days(dates)))


@lru_cache(maxsize=64)
def of_code(code: str, years: range) -> HolidayList:
    """Return the public holidays of a country such as "DE", or of a region such as "DE-BY"."""
    try:
        import holidays
    except ImportError as error:
        raise ImportError(
            "A country code needs the holidays package. Install it with: pip install "
            "'sktime-varta[holidays]'"
        ) from error
    country, _, region = code.partition("-")
    try:
        rules = holidays.country_holidays(country, region or None, language="en_US")
    except NotImplementedError as error:
        raise ValueError(
            f"The holidays package does not know {code!r}. Use a country code such as 'DE', one "
            "with a region such as 'DE-BY', or a list of dates."
        ) from error
    return _of_rules(rules, code, years)


def _has_rules(given: Any) -> bool:
    return isinstance(given, dict) and hasattr(given, "expand")


def _of_rules(rules: Any, title: str, years: range) -> HolidayList:
    covered = set()
    for year in years:
        # The package warns of a year for which it knows only some of the holidays.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            rules.get(datetime.date(year, 1, 1))
        if not any(issubclass(each.category, UserWarning) for each in caught):
            covered.add(year)
    covered &= {date.year for date in rules}
    entries = tuple(((date - _EPOCH).days, name) for date, name in rules.items())
    return HolidayList(entries, False, title, tuple(y for y in years if y not in covered))


def _of_dict(given: Mapping) -> HolidayList:
    """Read dates by the name of their event, or names by date as in the holidays package."""
    if all(isinstance(key, datetime.date) for key in given):
        return HolidayList(tuple(zip(_days(given), map(str, given.values()), strict=True)))
    entries = []
    for name, dates in given.items():
        is_single = isinstance(dates, str) or not isinstance(dates, Iterable)
        if not (days := _days([dates] if is_single else dates)):
            raise ValueError(f"The event {name!r} in holidays has no dates. List them, or drop it.")
        entries += [(day, str(name)) for day in days]
    return HolidayList(tuple(entries), are_events=True)


def _days(dates: Iterable) -> list[int]:
    days = []
    day: np.datetime64
    for date in dates:
        try:
            # The text of every kind of date begins with its local day.
            day = np.datetime64(str(date)[:10], "D")
        except ValueError:
            day = np.datetime64("NaT", "D")
        if np.isnat(day):
            raise ValueError(
                "holidays must be a country code such as 'DE', an object of the holidays package, "
                "a dict such as {'fair': ['2025-05-03']}, or a list of those and of dates such as "
                f"'2025-12-25', but has {date!r}."
            )
        days.append(int(day.astype(np.int64)))
    return days
