"""The lengths of a calendar's steps, and the seasonal periods that it suggests, in rows."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._terms.dates import DAY, YEAR

MONTHS = {"M": 1, "Q": 3, "Y": 12}
# No working calendar pauses so long that its steps average more days than this.
_LONGEST_WEEKLY_STEP = 10
# Twelve steps even out the lengths of the months.
_A_YEAR_OF_MONTHS = 13
# Several weeks of business hours.
PROBED_ROWS = 600
# A year is given as 364, 365 or 365.25 days.
_ROUGHLY = 0.005
# Two weeks of days show the typical and the mean step of any frequency.
SAMPLED_STEPS = 14
# Steps within this ratio are the same, as months are; business days and days are not.
_SAME_STEP = 1.2


def of_step(step: int, unit: str) -> tuple[float, ...]:
    """Return the periods of rows that are `step` of a pandas unit apart."""
    if unit in MONTHS:
        return monthly(1 / (step * MONTHS[unit]))
    if unit == "B":
        return weekly(0, 5 / step)
    seconds = step * (pd.Timedelta(1, unit) / pd.Timedelta(seconds=1))
    # A minute or an hour is a season only to data that are far finer.
    short = [length / seconds for length in (60, 3600) if length >= 60 * seconds]
    return _seasons(*short) + weekly(DAY / seconds, 7 * DAY / seconds)


def of_dates(dates: Callable[[Array], Array]) -> tuple[float, ...]:
    """Return the periods of any pandas frequency, given a function from rows to their dates."""
    days = np.diff(dates(np.arange(_A_YEAR_OF_MONTHS)).astype(np.int64)).mean()
    if days > _LONGEST_WEEKLY_STEP:
        half_months = round(24 * days / YEAR)
        return monthly(2 / half_months)
    return weekly(typical_rows(dates, "D"), typical_rows(dates, "W"))


def typical_rows(dates: Callable[[Array], Array], unit: str) -> float:
    """Return the median number of rows in a day ("D") or a week ("W") that has any."""
    probe = dates(np.arange(PROBED_ROWS)).astype(f"M8[{unit}]")
    return float(np.median(np.unique(probe, return_counts=True)[1]))


def weekly(rows_a_day: float, rows_a_week: float) -> tuple[float, ...]:
    """Return the day, the week and the year."""
    return _seasons(rows_a_day, rows_a_week, rows_a_week * YEAR / 7)


def monthly(rows_a_month: float) -> tuple[float, ...]:
    """Return the month and the year."""
    return _seasons(rows_a_month, 12 * rows_a_month)


def without_pauses(period: float, full_week: float, rows_a_day: int, rows_a_week: int) -> float:
    """Convert a day, a week or a year from steps of which a week has `full_week` to rows."""
    days, weeks_a_year = 7 * period / full_week, YEAR / 7
    if period in (rows_a_day, rows_a_week):
        return period
    if days == 1 and rows_a_day > 1:
        return rows_a_day
    if days == 7:
        return rows_a_week
    return rows_a_week * weeks_a_year if abs(days / YEAR - 1) < _ROUGHLY else period


def _seasons(*periods: float) -> tuple[float, ...]:
    # Rounding keeps whole periods whole.
    return tuple(sorted({round(float(period), 6) for period in periods if period >= 2}))


def are_like(steps: Array, freq: str, has_pauses: bool) -> bool:
    """Return whether some sampled steps are as long as those of a frequency."""
    theirs = _steps_of(freq)
    # sktime's wrappers take a few business days for days, so steps that skip less may pass.
    skips_more = not has_pauses and theirs.mean() / steps.mean() > _SAME_STEP
    return not skips_more and 1 / _SAME_STEP < np.median(theirs) / np.median(steps) < _SAME_STEP


@lru_cache
def _steps_of(freq: str) -> Array:
    """Return the lengths of some steps of a frequency, named as for dates or for periods."""
    try:
        times = pd.date_range("2001", periods=SAMPLED_STEPS + 1, freq=freq, unit="us")
    except ValueError:
        times = pd.period_range("2001", periods=SAMPLED_STEPS + 1, freq=freq).to_timestamp()
    return np.diff(times.to_numpy())
