"""Recognising local times that were stored in UTC, where they move when the clocks change."""

from datetime import tzinfo
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from sktime_varta._typing import Array

# One zone for each widespread rule of summer time. They come first, as many zones fit a short span.
_COMMON_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("Australia/Sydney", "Pacific/Auckland"),
)
# A day's first row comes after a pause of at least this.
_NIGHT = np.timedelta64(6, "h")
SUMMER_TIME = pd.Timedelta(hours=1)
# Between the two times of day, which may lie on either side of midnight.
_SHIFTS = (SUMMER_TIME, 23 * SUMMER_TIME)
# Some days begin late because a row is missing, so a zone may leave this share of the odd ones.
_UNEXPLAINED = 0.25


def is_fixed(zone: tzinfo | None) -> bool:
    """Return whether the clocks never change in a zone, as they do not without one."""
    return zone is None or zone.utcoffset(None) is not None


def in_zone(index: pd.DatetimeIndex, zone: object) -> pd.DatetimeIndex:
    """Convert stamps to a zone. Those without one are in UTC, and so is the zone None."""
    return (index if index.tz else index.tz_localize("UTC")).tz_convert(zone)


def local_zone(index: pd.DatetimeIndex) -> str | None:
    """Return a zone in which every day begins at the same time, if in the index's own it varies."""
    if not is_fixed(index.tz):
        return None
    starts = index[1:][np.diff(index.tz_localize(None).to_numpy()) >= _NIGHT]
    counts = _times_of_day(starts).value_counts()
    if len(counts) < 2 or abs(counts.index[0] - counts.index[1]) not in _SHIFTS:
        return None
    unusual = _unusual(starts)
    # A change of the clocks lasts, unless the data begin or end there.
    if _are_single(unusual) and not unusual[[0, -1]].any():
        return None
    known, years = available_timezones(), (starts[-1] - starts[0]).days // 365 + 1
    # Trying every zone is slow, and pointless if the time changes more than twice a year.
    rare_zones = sorted(known) if np.count_nonzero(np.diff(unusual)) <= 2 * years else []
    for zones in ([zone for zone in _COMMON_ZONES if zone in known], rare_zones):
        if fitting := [zone for zone in zones if _explains(in_zone(starts, zone), unusual)]:
            # Neighbouring zones change their clocks together; midnight tells them apart.
            return min(fitting, key=lambda zone: not in_zone(starts, zone).is_normalized)
    return None


def _explains(starts: pd.DatetimeIndex, unusual_before: Array) -> bool:
    """Return whether all but a few single days begin at the usual time in the stamps' zone."""
    unusual = _unusual(starts)
    return _are_single(unusual) and bool(unusual.sum() <= _UNEXPLAINED * unusual_before.sum())


def _are_single(marks: Array) -> bool:
    return not (marks[1:] & marks[:-1]).any()


def _unusual(stamps: pd.DatetimeIndex) -> Array:
    times = _times_of_day(stamps)
    return times != times.value_counts().index[0]


def _times_of_day(stamps: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    local = stamps.tz_localize(None)
    return local - local.normalize()
