"""Dates written as integers, such as 202112 for December 2021."""

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._data.periods import MONTHS

# Integers that would be dates outside these years are more likely row numbers.
_FIRST_YEAR, _LAST_YEAR = 1800, 2199
_PARTS_OF_A_YEAR = ("yyyyq", "yyyyqq", "yyyymm")
_FORMATS = {"yyyyww": "%G%V", "yyyymmdd": "%Y%m%d", "yyyymmddhh": "%Y%m%d%H"}


def notation_of(index: pd.Index) -> str | None:
    """Return the notation in which ascending integers are dates, if there is one."""
    for notation in (*_PARTS_OF_A_YEAR, *_FORMATS):
        first, last = (int(index[at]) // 10 ** (len(notation) - 4) for at in (0, -1))
        # The quarters of a single year could as well be months, or row numbers.
        if not _FIRST_YEAR <= first <= last <= _LAST_YEAR or ("q" in notation and first == last):
            continue
        if not parsed(index, notation).hasnans:
            return notation
        weeks = index.to_numpy() % 100
        if notation == "yyyyww" and first < last and weeks.max() in (52, 53) and len(index) > 52:
            raise ValueError(
                f"The index of y looks like years and weeks, but "
                f"{index[parsed(index, notation).isna()][0]} is no ISO week. Give y the date on "
                "which each week begins, or use reset_index(drop=True)."
            )
    return None


def decoded(index: pd.Index, notation: str, what: str) -> pd.DatetimeIndex:
    """Return the times at which the integers' periods begin."""
    dates = parsed(index, notation)
    if dates.hasnans:
        raise ValueError(
            f"{what} has the stamp {index[dates.isna()][0]}, which is no date of the form "
            f"{notation}, as those of the training data are. Correct it."
        )
    return dates


def encoded(dates: pd.DatetimeIndex, notation: str) -> pd.Index:
    """Return the integers that stand for these times."""
    if notation in _FORMATS:
        return dates.strftime(_FORMATS[notation]).astype(np.int64)
    digits, months = _part(notation)
    return (dates.year * 10**digits + (dates.month - 1) // months + 1).astype(np.int64)


def parsed(index: pd.Index, notation: str) -> pd.DatetimeIndex:
    """Return the times of the integers, and NaT for those that are none."""
    numbers: Array = index.to_numpy(np.int64)
    if notation in _PARTS_OF_A_YEAR:
        digits, months = _part(notation)
        year, part = np.divmod(numbers, 10**digits)
        month = (12 * (year - 1970) + months * (part - 1)).astype("M8[M]")
        dates = pd.DatetimeIndex(month.astype("M8[s]"))
    else:
        # A week is a date only together with a day.
        day, day_format = ("1", "%u") if notation == "yyyyww" else ("", "")
        text, form = np.char.add(numbers.astype(str), day), _FORMATS[notation] + day_format
        dates = pd.to_datetime(text, format=form, errors="coerce").as_unit("s")
    # Parsers take month 13 for the next January, and are lax about digits.
    valid = ~dates.isna()
    valid[valid] = encoded(dates[valid], notation) == numbers[valid]
    return dates.where(valid).rename(index.name)


def _part(notation: str) -> tuple[int, int]:
    """Return the digits that follow the year, and the months in the unit that they count."""
    return len(notation.removeprefix("yyyy")), MONTHS[notation[-1].upper()]
