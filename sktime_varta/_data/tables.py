"""The line of pandas that turns a table with a date column into a frame or a panel."""

import re
import warnings
from collections.abc import Hashable, Sequence
from datetime import date

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from sktime_varta._base.limits import FIRST_FEW

# Spreadsheets write these, and pandas does not guess them.
_SHORT_FORMATS = ("%m/%d/%y", "%d/%m/%y", "%d.%m.%y", "%d-%b-%y", "%b-%y", "%b %Y", "%B %Y")
_QUARTER = re.compile(r"\d{4}-?Q[1-4]")


def reshaping(table: pd.DataFrame, what: str) -> str | None:
    """Say how to index a table by its items and times; None if it has no column of either."""
    start, index = what, table.index
    if isinstance(index, pd.MultiIndex):
        return None
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        if index.is_unique or index.name in table.columns:
            return None
        table, start = table.reset_index(), f"{what}.reset_index()"
    if (found := _time_column(table)) is None:
        return None
    time, conversion, doubt = found
    keys = _item_columns(table, time)
    others = table.drop(columns=[*keys, time])
    # Only X may hold more than numbers.
    usable = "biufOSU" if what == "X" else "biuf"
    dropped = [name for name, column in others.items() if column.dtype.kind not in usable]

    stamps = repr(time) if conversion is None else f"pd.to_datetime({what}[{time!r}]{conversion})"
    levels = f"[{', '.join([*map(repr, keys), stamps])}]" if keys else stamps
    gone = dropped if conversion is None else [time, *dropped]
    line = f"{start}.set_index({levels})" + (f".drop(columns={gone})" if gone else "")
    notes = [f"{what} has its times in the column {time!r}, but they belong in the index."]
    if keys:
        notes = [
            f"{what} is a long table, but its items {keys} and times {time!r} belong in the index."
        ]
    if table.duplicated([*keys, time]).any():
        notes.append("Some rows share their time, so the line below adds them up.")
        line += f".groupby(level={list(range(len(keys) + 1))}, observed=True).sum(min_count=1)"
    else:
        line += ".sort_index()"
    if dropped:
        notes.append(f"The columns {dropped} hold no numbers, and are left out.")
    if keys and what == "y":
        notes.append("An absent row is read as a gap, and not as 0.")
    return " ".join([*notes, *doubt, f"Use:\n    {what} = {line}"])


def _time_column(table: pd.DataFrame) -> tuple[Hashable, str | None, list[str]] | None:
    """Return the column of times, the arguments that convert it if it must be, and any doubt."""
    for name, column in table.items():
        if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
            return name, None, []
    for name in (labels := _labels(table)):
        values = pd.Index(table[name].dropna().unique().tolist(), dtype=object)
        if len(values) and all(isinstance(v, date) or _QUARTER.fullmatch(str(v)) for v in values):
            return name, "", []
        if formats := _formats(values):
            doubt = [f"The dates could also be {other!r}; check that." for other in formats[1:]]
            return name, f", format={formats[0]!r}" + ", utc=True" * ("%z" in formats[0]), doubt
    # Numbered times are known by recurring in the items, and rising in each.
    if labels and table.shape[1] > len(labels) + 1:
        for name, column in table.select_dtypes("integer").items():
            steps = table.groupby(labels, observed=True)[name].diff().dropna()
            if len(steps) and (steps > 0).all() and not column.is_unique:
                return name, None, []
    return None


def _formats(texts: pd.Index) -> list[str]:
    """Return the formats in which all texts are dates, that with the evenest steps first."""
    if texts.inferred_type != "string" or texts.str.fullmatch(r"\d{1,5}").any():
        return []
    # pandas warns when it cannot follow `dayfirst`, which is only being tried here.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        guesses = dict.fromkeys(
            guess_datetime_format(text, dayfirst)
            for dayfirst in (False, True)
            for text in texts[:FIRST_FEW]
        )
    spread = {}
    # No one writes the day between the year and the month.
    usual = [each for each in guesses if each and not each.startswith(("%Y-%d", "%Y/%d", "%Y%d"))]
    for form in usual or _SHORT_FORMATS:
        dates = pd.to_datetime(texts, format=form, errors="coerce", utc=True).sort_values()
        if not dates.hasnans:
            gaps = dates[1:] - dates[:-1]
            spread[form] = gaps.max() - gaps.min() if len(gaps) else pd.Timedelta(0)
    return sorted(spread, key=spread.__getitem__)


def _item_columns(table: pd.DataFrame, time: Hashable) -> list[Hashable]:
    """Return the columns that tell apart the rows of one time, and the groups of those items."""

    def repeats(keys: Sequence[Hashable]) -> int:
        return int(table.duplicated([*keys, time]).sum())

    labels = [name for name in _labels(table) if name != time]
    numbers = [name for name in table.columns if name != time and name not in labels]
    # Items may be numbered. Unlike a count, such a number recurs at most times.
    codes = [name for name in numbers if table[name].dtype.kind in "iu"]
    codes = [name for name in codes if 2 * table[name].nunique() <= len(table)]
    keys = labels if repeats(labels + codes) else labels + codes
    fewest = repeats(keys)
    for name in sorted(keys, key=lambda name: (name in labels, -table[name].nunique())):
        if repeats(rest := [each for each in keys if each != name]) == fewest:
            keys = rest
    # Some numbers must be left to forecast.
    if set(numbers) <= set(keys):
        keys = [name for name in keys if name in labels]
    if not keys:
        return []
    is_group = table.groupby(keys, observed=True)[labels].nunique().max() == 1
    chosen = [name for name in table.columns if name in keys or is_group.get(name, False)]
    return sorted(chosen, key=lambda name: table[name].nunique())


def _labels(table: pd.DataFrame) -> list[Hashable]:
    kinds = table.dtypes.items()
    return [n for n, kind in kinds if kind.kind in "OSU" and not isinstance(kind, pd.PeriodDtype)]
