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
from sktime_varta._terms.holidays import Holidays, Occasion
from sktime_varta._terms.regressors import Regressors

# The files do not say which years the holidays are needed for.
_YEARS = range(1900, 2101)
# The least share of its letters that a holiday keeps when it is renamed.
_ALIKE = 0.6


def regressors_of_format_2(
    level_periods: tuple, spread_periods: tuple, splines: tuple, **others: Any
) -> Regressors:
    """Gather the fields that depend on time alone in a calendar."""
    calendar = Calendar(
        periods=spread_periods,
        fixed_seasons=bool(level_periods),
        spread_periods=spread_periods,
        anchored=False,
        **others,
    )
    return Regressors(calendar, splines)


def holidays_of_format_2(country: Any, days: tuple, days_a_row: float, names: tuple) -> Holidays:
    """Give the names their dates."""
    if country is None:
        (found,) = read(np.array(days, "M8[D]"), _YEARS)
    else:
        found = of_code(country, _YEARS)
    by_name = defaultdict(list)
    for day, name in found.entries:
        by_name[name].append(day)
    now = _present_names(names, by_name, country)
    named = (Occasion(name, np.unique(by_name[now.get(name, name)])) for name in names)
    every = np.unique([day for day, _ in found.entries])
    return Holidays(days_a_row, every, tuple(named), last_year=country and _YEARS[-1])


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
