"""Reading the forms that the `holidays` argument may take."""

import copy
import datetime
import re
import warnings
from collections import ChainMap, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

_EPOCH = datetime.date.fromisoformat("1970-01-01")
# The years that are saved where it is not known which will be needed.
ALL_YEARS = range(1900, 2101)


class HolidayList(NamedTuple):
    """Pairs of a day since 1970 and a name. Events are the user's own, and need not be days off.

    A list that is worked out from rules has a `title`, and the years that those do not cover.
    """

    entries: tuple[tuple[int, str], ...]
    are_events: bool = False
    title: str = ""
    uncovered: tuple[int, ...] = ()
    # Templates for a name whose date is only estimated, each with that for the usual name.
    labels: tuple[tuple[str, str], ...] = (("%s (estimated)", "%s"),)
    # The times of the events that have a time of day, with their names.
    times: tuple[tuple[datetime.datetime, str], ...] = ()

    def named(self) -> Iterator[tuple[int, str]]:
        """Yield each day with the usual name of each holiday or event on it."""
        if self.are_events:
            yield from self.entries
            return
        # The holidays package joins the names of holidays that fall on one day.
        for day, names in self.entries:
            yield from ((day, _usual(name, self.labels)) for name in names.split("; "))


class _Rules(ChainMap):
    """An object of the holidays package, which is copied whole, but pickled as plain dates."""

    def __deepcopy__(self, memo: dict) -> "_Rules":
        return _Rules(*copy.deepcopy(self.maps, memo))

    def __reduce__(self) -> tuple:
        found, names = next(read(self, ALL_YEARS)), defaultdict(list)
        for day, name in found.named():
            names[_EPOCH + datetime.timedelta(day)].append(name)
        dates = {date: "; ".join(each) for date, each in names.items()}
        return ChainMap, (dates, {"title": found.title, "uncovered": found.uncovered})


def safe_from_cloning(given: Any) -> Any:
    """Wrap each object of the holidays package, of which a clone would make a plain dict."""
    if isinstance(given, list | tuple) and any(map(_has_rules, given)):
        return [safe_from_cloning(part) for part in given]
    return _Rules(given) if _has_rules(given) else given


def read(given: Any, years: range) -> Iterator[HolidayList]:
    """Yield a list for each code, holidays object and dict, and one of all the plain dates."""
    is_single = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    dates = []
    for part in [given] if is_single else given:
        if isinstance(part, str) and not part[:1].isdigit():
            yield of_code(part, years)
        elif isinstance(part, ChainMap) and part.maps[-1].keys() == {"title", "uncovered"}:
            # Rules that were pickled.
            saved, about = _of_dict(part.maps[0]), part.maps[-1]
            lacking = (y for y in years if y in about["uncovered"] or y not in ALL_YEARS)
            yield saved._replace(title=about["title"], uncovered=tuple(lacking))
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
    uncovered = tuple(year for year in years if year not in covered)
    return HolidayList(entries, False, title, uncovered, tuple(_estimated_labels(rules)))


def _estimated_labels(rules: Any) -> Iterator[tuple[str, str]]:
    """Yield the templates of `HolidayList.labels`, in the language of each part of a sum."""
    for part in getattr(rules, "holidays", [rules]):
        if hasattr(part, "observed_estimated_label"):
            yield part.tr(part.observed_estimated_label), part.tr(part.observed_label)
        if hasattr(part, "estimated_label"):
            yield part.tr(part.estimated_label), "%s"


@lru_cache(maxsize=1024)
def _usual(name: str, labels: tuple[tuple[str, str], ...]) -> str:
    for estimated, usual in labels:
        if found := re.fullmatch("(.+)".join(map(re.escape, estimated.split("%s"))), name):
            return usual % found[1]
    return name


def _of_dict(given: Mapping) -> HolidayList:
    """Read dates by the name of their event, or names by date as in the holidays package."""
    if all(isinstance(key, datetime.date) for key in given):
        return HolidayList(tuple(zip(_days(given), map(str, given.values()), strict=True)))
    entries, times = [], []
    for name, dates in given.items():
        is_single = isinstance(dates, str) or not isinstance(dates, Iterable)
        dates = [dates] if is_single else list(dates)
        if not (days := _days(dates)):
            raise ValueError(f"The event {name!r} in holidays has no dates. List them, or drop it.")
        entries += [(day, str(name)) for day in days]
        if any(each.time() != datetime.time() for each in map(_time, dates)):
            times += [(_time(date), str(name)) for date in dates]
    return HolidayList(tuple(entries), are_events=True, times=tuple(times))


def _time(date: Any) -> datetime.datetime:
    """Return the time of one of the valid `_days`."""
    text = str(date).strip()
    try:
        return datetime.datetime.fromisoformat(
            text if ":" in text else str(np.datetime64(text[:10], "D"))
        )
    except ValueError as error:
        raise ValueError(
            f"holidays has the time {date!r}. Write it in the form '2025-05-03 19:30'."
        ) from error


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
