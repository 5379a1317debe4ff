"""The terms of format 2, which held a country's code and the names that its holidays then had."""

from collections import defaultdict
from collections.abc import Iterable
from difflib import SequenceMatcher
from itertools import product
from typing import Any

import numpy as np

from sktime_varta._base.warn import warn
from sktime_varta._terms.calendar import Calendar
from sktime_varta._terms.holiday_lists import of_code, read
from sktime_varta._terms.holidays import Occasion

# The files do not say which years the holidays are needed for.
_YEARS = range(1900, 2101)
# The least share of its letters that a holiday keeps when it is renamed.
_ALIKE = 0.6


def with_calendar(fields: dict[str, Any]) -> dict[str, Any]:
    """Gather the fields of "regressors" that depend on time alone."""
    if "calendar" in fields:
        return fields
    calendar = Calendar(
        holidays=fields["holidays"],
        monthly=fields["monthly"],
        periods=fields["spread_periods"],
        fixed_seasons=bool(fields["level_periods"]),
        spread_periods=fields["spread_periods"],
        cycle=fields["cycle"],
        anchored=False,
    )
    return {"calendar": calendar, "splines": fields["splines"]}


def with_dates(fields: dict[str, Any]) -> dict[str, Any]:
    """Give the names in the fields of "holidays" their dates."""
    if "country" not in fields:
        return fields
    country, names = fields["country"], fields["names"]
    if country is None:
        (found,) = read(np.array(fields["days"], "M8[D]"), _YEARS)
    else:
        found = of_code(country, _YEARS)
    days = defaultdict(list)
    for day, name in found.entries:
        days[name].append(day)
    now = _present_names(names, days, country)
    return {
        "days_a_row": fields["days_a_row"],
        "days": np.unique(np.array([day for day, _ in found.entries], np.int64)),
        "named": tuple(
            Occasion(name, np.unique(np.array(days[now.get(name, name)], np.int64)))
            for name in names
        ),
        "last_year": country and _YEARS[-1],
    }


def _present_names(saved: Iterable[str], present: Iterable[str], country: str) -> dict[str, str]:
    """Match each name that is gone with the likest new one, and say what became of them."""
    gone, new = sorted({*saved} - {*present}), sorted({*present} - {*saved})
    renamed: dict[str, str] = {}
    for old, name in sorted(product(gone, new), key=lambda pair: -_likeness(*pair)):
        if _likeness(old, name) >= _ALIKE and old not in renamed and name not in renamed.values():
            renamed[old] = name
    if gone:
        outcomes = (
            f"{old!r} is taken to be {renamed[old]!r}"
            if old in renamed
            else f"{old!r} loses its own effect"
            for old in gone
        )
        warn(
            f"This forecaster was saved with names that the holidays package no longer has for "
            f"{country!r}: {', '.join(outcomes)}. Refit it, and it will keep the dates themselves."
        )
    return renamed


def _likeness(old: str, new: str) -> float:
    """Compare two names. A day in lieu, or one that two holidays share, is no plain holiday."""
    if any((mark in old) != (mark in new) for mark in "(;"):
        return 0.0
    return SequenceMatcher(None, old.casefold(), new.casefold()).ratio()
