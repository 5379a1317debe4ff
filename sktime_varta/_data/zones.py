"""Recognising local times that were stored in UTC, where they move when the clocks change."""

from datetime import tzinfo
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array

# One zone for each widespread rule of summer time. They come first, as many zones fit a short span.
_COMMON_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("Australia/Sydney", "Pacific/Auckland"),
)
# A day's first row comes after a pause of at least this.
_NIGHT = np.timedelta64(6, "h")
SUMMER_TIME = pd.Timedelta(hours=1)
_DAY = pd.Timedelta(days=1)
# Rows are evenly spaced if more than this share of their gaps agree; a pause each night is more.
_EVEN = 0.92
# Some days begin late because a row is missing, so a zone may leave this share of the odd ones.
_UNEXPLAINED = 0.25


def is_fixed(zone: tzinfo | None) -> bool:
    """Return whether the clocks never change in a zone, as they do not without one."""
    return zone is None or zone.utcoffset(None) is not None


def in_zone(index: pd.DatetimeIndex, zone: object) -> pd.DatetimeIndex:
    """Convert stamps to a zone. Those without one are in UTC, and so is the zone None."""
    return (index if index.tz else index.tz_localize("UTC")).tz_convert(zone)


def local_zone(index: pd.DatetimeIndex) -> str | None:
    """Return a zone in which the rows keep their times of day, if in the index's own they move."""
    if not is_fixed(index.tz) or len(index) < 3:
        return None
    starts, cycle = _starts(index)
    counts = _phases(starts, cycle).value_counts()
    shifts = (SUMMER_TIME, cycle - SUMMER_TIME)
    if len(counts) < 2 or abs(counts.index[0] - counts.index[1]) not in shifts:
        return None
    unusual = _unusual(starts, cycle)
    # A change of the clocks lasts, unless the data begin or end there.
    if _are_single(unusual) and not unusual[[0, -1]].any():
        return None

    def explains(zone: str) -> bool:
        try:
            left = _unusual(in_zone(starts, zone), cycle)
        except KeyError:
            # pandas 2 has a list of zones of its own.
            return False
        return _are_single(left) and bool(left.sum() <= _UNEXPLAINED * unusual.sum())

    known, years = available_timezones(), (starts[-1] - starts[0]).days // 365 + 1
    # Trying every zone is slow, and pointless if the time changes more than twice a year.
    rare_zones = sorted(known) if np.count_nonzero(np.diff(unusual)) <= 2 * years else []
    for zones in ([zone for zone in _COMMON_ZONES if zone in known], rare_zones):
        if fitting := list(filter(explains, zones)):
            # Neighbouring zones change their clocks together; midnight tells them apart.
            return min(fitting, key=lambda zone: not in_zone(starts, zone).is_normalized)
    return None


def _starts(index: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, pd.Timedelta]:
    """Return the stamps that should each begin a cycle, which is a day or an even part of one."""
    gaps = np.diff(index.tz_localize(None).to_numpy())
    usual = pd.Timedelta(np.median(gaps))
    # With no pause at night, the time from row to row is the cycle.
    if SUMMER_TIME < usual < _DAY and not _DAY % usual and (gaps == usual).mean() > _EVEN:
        return index, usual
    return index[1:][gaps >= _NIGHT], _DAY


def _are_single(marks: Array) -> bool:
    return not (marks[1:] & marks[:-1]).any()


def _unusual(stamps: pd.DatetimeIndex, cycle: pd.Timedelta) -> Array:
    phases = _phases(stamps, cycle)
    return phases != phases.value_counts().index[0]


def _phases(stamps: pd.DatetimeIndex, cycle: pd.Timedelta) -> pd.TimedeltaIndex:
    local = stamps.tz_localize(None)
    return local - local.floor(cycle)
