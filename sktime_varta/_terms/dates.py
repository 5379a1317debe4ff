"""The rows of a sample on their shared timeline, and their dates as days since 1970."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._problem.sample import Exogenous

# The least and the most days between two monthly stamps.
_SHORTEST_MONTH, _LONGEST_MONTH = 25, 35
# In days.
WEEK, MONTH, YEAR = 7, 30.44, 365.25
# In seconds.
DAY = 86_400


def shared_rows(exogenous: Exogenous) -> tuple[Array, Array | slice]:
    """Return the timeline's rows that any series has, and where each series' are among them."""
    rows, offsets = exogenous.rows, exogenous.offsets
    if offsets is None:
        return rows, slice(None)
    distinct, own = np.unique(offsets, return_inverse=True)
    if len(distinct) == 1:
        return rows + distinct, slice(None)
    union, places = np.unique(rows + distinct[:, None], return_inverse=True)
    return union, places.reshape(len(distinct), len(rows))[own]


def days_of(exogenous: Exogenous, rows: Array) -> Array:
    """Return the local days of some of the timeline's rows."""
    assert exogenous.dates
    return exogenous.dates(rows).astype(np.int64) if len(rows) else np.empty(0, np.int64)


def seconds_of(exogenous: Exogenous, rows: Array) -> Array:
    """Return the local times of some of the timeline's rows, in seconds since 1970."""
    assert exogenous.dates
    return exogenous.dates(rows, "s").astype(np.int64)


def seconds_a_row(exogenous: Exogenous) -> int:
    """Return the seconds from a row to the next, a night aside; at least 1."""
    return max(int(np.median(np.diff(seconds_of(exogenous, np.arange(WEEK + 1))))), 1)


def days_a_row(exogenous: Exogenous) -> float:
    """Return the days from a row to the next, a weekend aside; NaN without a calendar."""
    if exogenous.dates is None:
        return np.nan
    return float(np.diff(days_of(exogenous, np.arange(3))).min())


def is_a_month(days: float) -> bool:
    """Return whether rows that are so many days apart are months."""
    return _SHORTEST_MONTH <= days <= _LONGEST_MONTH


def covered(starts: Array, width: float, begin: Array, end: Array) -> Array:
    """Return the share of each span from `begin` to `end` that windows from `starts` cover."""
    knots = np.concatenate([starts, starts + width])
    knots, steps = np.sort(knots), np.where(knots.argsort() < len(starts), 1, -1)
    totals = np.append(0, np.cumsum(steps.cumsum()[:-1] * np.diff(knots)))
    return (np.interp(end, knots, totals) - np.interp(begin, knots, totals)) / (end - begin)


def month_of(days: Array) -> Array:
    """Return the months since January 1970."""
    return days.astype("M8[D]").astype("M8[M]").astype(np.int64)


def year_of(days: Array) -> Array:
    """Return the years of the common era."""
    return 1970 + month_of(days) // 12


def first_day(months: Array) -> Array:
    """Return the day on which each month begins."""
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64)
