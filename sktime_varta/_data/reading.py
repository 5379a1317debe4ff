"""From the frames of a fit or an update to checked rows of numbered items on their timelines."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from sktime_varta._base.limits import MAX_ITEMS, check_count
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._data import checks
from sktime_varta._data.columns import Columns
from sktime_varta._data.covariates import Covariates
from sktime_varta._data.labels import in_instance, item_numbers
from sktime_varta._data.long import LongFrame
from sktime_varta._data.places import Places
from sktime_varta._data.ragged import Ragged, grouped
from sktime_varta._data.timeline import Timeline
from sktime_varta._data.timelines import timelines_of
from sktime_varta._problem.settings import Settings


class Observed(NamedTuple):
    """Some `rows`, and each item's `group` among the `timelines`. Known items come first."""

    keys: pd.Index | None
    columns: Columns
    timelines: list[Timeline]
    group: Array
    rows: Ragged

    def by_timeline(self) -> Iterator[tuple[int, Timeline, Ragged]]:
        """Yield the number of each timeline that has rows, the timeline and the rows."""
        for number, at in grouped(self.group[self.rows.items]):
            yield number, self.timelines[number], self.rows.take(at)

    def where(self, at: int) -> tuple[str, object]:
        """Return the start of a message about a row of the table, and its time stamp."""
        place, row = (each[[at]] for each in self.rows.places())
        item = self.rows.items[place[0]]
        return in_instance(self.keys, item), self.timelines[self.group[item]].labels(row)[0]


def training_rows(long: LongFrame, X: pd.DataFrame | None, settings: Settings) -> Observed:
    """Read the rows of a fit."""
    if (y := long.frame).empty:
        raise ValueError("y is empty. Give it rows and columns.")
    timelines, group, row = timelines_of(long)
    rows = Ragged.of(long.item, row, checks.numbers(long.frame, "y"))
    found = _with_X(Observed(long.keys, Columns.of(y, X, settings), timelines, group, rows), X)
    refuse_empty_X(found.rows, timelines[group[0]], found.columns)
    _refuse_unusable(found, found.rows.table, settings, np.ones(len(group), bool))
    return found


def refuse_empty_X(rows: Ragged, timeline: Timeline, columns: Columns) -> None:
    """Refuse the rows of one fit if X misses them all. The first item lies on the `timeline`."""
    if columns.inputs and np.isnan(rows.table[:, len(columns.names) :]).all():
        first, last = timeline.labels(np.array([rows.first[0], rows.stop[0] - 1]))
        raise ValueError(
            f"X has no value at any time of y, such as {first} to {last}. Give it the time stamps "
            "of y, and any instances, or leave it out."
        )


def new_rows(
    y: LongFrame,
    X: pd.DataFrame | None,
    known: Places,
    columns: Columns,
    settings: Settings,
    stored: Callable[[Array, Array, Columns], Array],
) -> Observed:
    """Read the rows of an update, and check those that change the table `stored`."""
    number, count = item_numbers(y.keys, known.keys, "y"), len(known.group)
    keys, timelines, group = known.keys, list(known.timelines), known.group
    old, row = number[y.item] >= 0, np.empty(len(y.item), np.int64)
    if old.any():
        row[old] = known.cells(y.take(old), "y")[1]
    if not old.all():
        assert keys is not None
        new = y.take(~old)
        timelines, own, row[~old] = timelines_of(new, timelines, np.bincount(group).tolist())
        keys, group = keys.append(new.keys).set_names(keys.names), np.append(group, own)
        number[number < 0] = np.arange(count, len(keys))
    rows = Ragged.of(number[y.item], row, checks.numbers(y.frame, "y"))
    found = _with_X(Observed(keys, columns, timelines, group, rows), X)

    (place, row), table = found.rows.places(), found.rows.table
    item, before = found.rows.items[place], np.full(table.shape, np.nan)
    old = item < count
    for at in np.flatnonzero(old)[row[old] < known.first[item[old]]][:1]:
        who, stamp = found.where(at)
        raise ValueError(
            f"{who}y has the row {stamp}, before the training data begin at "
            f"{known.stamp(item[at], known.first[item[at]])}. Drop the earlier rows, or fit anew."
        )
    before[old] = stored(item[old], row[old], found.columns)
    changed = ((table != before) & ~np.isnan(table)).any(axis=1)
    # A missing value leaves a known one alone.
    merged = np.where(changed[:, None], np.where(np.isnan(table), before, table), np.nan)
    _check_gaps(found, merged, X is not None)
    _refuse_unusable(found, merged, settings, found.rows.items >= count)
    return found


def _with_X(y: Observed, X: pd.DataFrame | None) -> Observed:
    check_count("The number of instances", len(y.group), 1, MAX_ITEMS)
    if not y.columns.inputs:
        return y
    covariates, (place, row) = Covariates.of(X, y.columns, y.keys), y.rows.places()
    item, width = y.rows.items[place], len(y.columns.names)
    table = np.hstack([y.rows.table, np.empty((len(row), len(y.columns.inputs)))])
    for number, at in grouped(y.group[item]):
        table[at, width:] = covariates.at(y.timelines[number], item[at], row[at])[0]
    return y._replace(columns=covariates.columns, rows=y.rows._replace(table=table))


def _check_gaps(new: Observed, table: Array, X_is_given: bool) -> None:
    """Refuse new observations without any X, and warn of gaps in its covariates."""
    if not (names := new.columns.covariates):
        return
    gaps = np.isnan(table[:, new.columns.places(names)])
    gaps &= checks.has_values(table[:, : len(new.columns.names)])[:, None]
    for at, column in np.argwhere(gaps)[:1]:
        who, stamp = new.where(at)
        problem = f"{who}X has no value for column {names[column]!r} in row {stamp}"
        if not X_is_given and gaps[at].all():
            raise ValueError(f"{problem}. The model has covariates, so pass an X with y.")
        warn(f"{problem}, so the model does without it there. Update again once it is known.")


def _refuse_unusable(data: Observed, table: Array, settings: Settings, whole: Array) -> None:
    """Refuse values that the arguments rule out. The table has all rows of the `whole` items."""
    columns = data.columns
    y = table[:, : len(columns.names)]
    checks.refuse_unusable(y, settings.bounds, settings.families, columns.names, data.where)
    flagged = np.zeros(y.shape, int)
    for name, flag, _ in columns.censoring:
        series, (at,) = columns.names.index(name), columns.places((flag,))
        faulty = ~np.isin(table[:, at], (0, 1)) | bool(columns.kind_of(flag))
        for row in np.flatnonzero(faulty & ~np.isnan(y[:, series]))[:1]:
            (who, stamp), value = data.where(row), columns.decoded(flag, table[[row], at]).item()
            raise ValueError(
                f"{who}Column {flag!r} of X has {value!r} in row {stamp}, but it flags censored "
                f"values of {name!r}. Make it True or False wherever that has a value."
            )
        flagged[:, series] += (table[:, at] == 1) & ~np.isnan(y[:, series])
    if not flagged.any():
        return
    for row, series in np.argwhere(flagged > 1)[:1]:
        who, stamp = data.where(row)
        raise ValueError(
            f"{who}Column {columns.names[series]!r} is flagged as both right and left censored in "
            f"row {stamp}. Keep one of the flags {list(columns.flags)}, or set the value to NaN."
        )
    censored, seen = (
        np.add.reduceat(each, data.rows.starts, dtype=int) for each in (flagged, ~np.isnan(y))
    )
    for place, series in np.argwhere((censored == seen) & (seen > 0) & whole[:, None])[:1]:
        raise ValueError(
            f"{in_instance(data.keys, data.rows.items[place])}Column {columns.names[series]!r} is "
            f"censored in every row, so its level is unknown. Check the flags "
            f"{list(columns.flags)} in X, or drop the series until it has an uncensored value."
        )
