"""From the frames of a panel to checked rows of numbered items on their timelines."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sktime_varta._base.limits import MAX_ITEMS, check_count
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._base.workers import naming
from sktime_varta._catalogue.covariates import Covariates
from sktime_varta._catalogue.long import LongFrame
from sktime_varta._catalogue.ragged import Ragged
from sktime_varta._catalogue.timelines import timelines_of
from sktime_varta._data import checks
from sktime_varta._data.columns import Columns
from sktime_varta._data.timeline import Timeline
from sktime_varta._problem.settings import Settings


class Known(NamedTuple):
    """The labels of the items so far, their `timelines`, and each one's `group` among those."""

    keys: pd.Index
    timelines: Sequence[Timeline]
    group: Array


class Observed(NamedTuple):
    """The `rows` on each of the `timelines`. Those and the `keys` begin with the known ones."""

    keys: pd.Index
    columns: Columns
    timelines: list[Timeline]
    rows: list[Ragged]


def observed(
    y: LongFrame,
    X: pd.DataFrame | None,
    columns: Columns,
    settings: Settings,
    known: Known | None = None,
) -> Observed:
    """Read the rows of a fit, or those of an update of the `known` items."""
    assert y.keys is not None
    known = known or Known(y.keys[:0], [], np.empty(0, int))
    number = numbers_of(y, known.keys)
    keys = known.keys.append(y.keys[number < 0]) if len(known.keys) else y.keys
    check_count("The number of instances", len(keys), 1, MAX_ITEMS)
    values = checks.numbers(checks.in_order(y.frame, columns.names, "y"), "y")
    checks.refuse_beyond(values, settings.bounds, columns.names, y.frame.index.__getitem__)

    timelines, group, row = list(known.timelines), *np.zeros((2, len(y.item)), np.int64)
    if (old := number[y.item] >= 0).any():
        group[old] = known.group[number[y.item[old]]]
        row[old] = rows_on(known.timelines, group[old], y.take(old), "y")
    if not old.all():
        new = y.take(~old)
        timelines, own, row[~old] = timelines_of(new, known.timelines)
        group[~old] = own[new.item]
    number[number < 0] = np.arange(len(known.keys), len(keys))
    item, covariates = number[y.item], Covariates(X, columns, keys)
    rows = [
        _with_covariates(Ragged.of(*(a[group == i] for a in (item, row, values))), each, covariates)
        for i, each in enumerate(timelines)
    ]
    found = Observed(
        keys.set_names(y.keys.names if not len(known.keys) else known.keys.names),
        covariates.columns,
        timelines,
        rows,
    )
    if columns.covariates and len(known.keys):
        _check_new_covariates(found, covariates.is_given)
    elif columns.covariates and all(
        np.isnan(each.table[:, values.shape[1] :]).all() for each in rows
    ):
        raise ValueError(
            "X has no value for any instance at any time of y. Give it the instances and the time "
            "stamps of y, or leave it out."
        )
    return found


def numbers_of(frame: LongFrame, keys: pd.Index) -> Array:
    """Return the number of each of a frame's items among the `keys`; -1 for a new one."""
    if frame.keys is None or frame.keys.nlevels != keys.nlevels:
        raise ValueError(
            f"The model is of a panel with the instance levels {list(keys.names)}, but these data "
            f"have {0 if frame.keys is None else frame.keys.nlevels}. Give them those levels."
        )
    return keys.get_indexer(frame.keys)


def rows_on(timelines: Sequence[Timeline], group: Array, frame: LongFrame, what: str) -> Array:
    """Return each row of a frame on the timeline of its `group`."""
    rows = np.empty(len(group), np.int64)
    for number in np.unique(group).tolist():
        own, timeline = group == number, timelines[number]
        times, inverse = np.unique(frame.time[own], return_inverse=True)
        stamps = frame.times[times]
        if (held := timeline.holds(stamps)).all():
            rows[own] = timeline.rows(stamps, what)[inverse]
            continue
        # A holiday may have moved a stamp, which only the item's other stamps can tell.
        if held.any():
            rows[np.flatnonzero(own)[held[inverse]]] = timeline.rows(
                stamps[inverse][held[inverse]], what
            )
        for item in np.unique(frame.item[own][~held[inverse]]).tolist():
            with naming(frame.key(item)):
                stamps = timeline.regular(frame.rows_of(item).index, what)
                rows[frame.item == item] = timeline.rows(stamps, what)
    return rows


def _with_covariates(rows: Ragged, timeline: Timeline, covariates: Covariates) -> Ragged:
    if not covariates.columns.covariates:
        return rows
    item, row = rows.places()
    codes = covariates.at(timeline, rows.items[item], row)
    return rows._replace(table=np.hstack([rows.table, codes]))


def _check_new_covariates(new: Observed, X_is_given: bool) -> None:
    """Refuse new observations without any X, and warn of gaps and new categories in it."""
    for timeline, rows in zip(new.timelines, new.rows, strict=True):
        y, codes = np.hsplit(rows.table, [len(new.columns.names)])
        for at, column in np.argwhere(np.isnan(codes) & checks.has_values(y)[:, None])[:1]:
            item, row = (each[[at]] for each in rows.places())
            problem = (
                f"In instance {new.keys[rows.items[item]].tolist()[0]!r}: X has no value for "
                f"column {new.columns.covariates[column]!r} in row {timeline.labels(row)[0]}"
            )
            if not X_is_given:
                raise ValueError(f"{problem}. The model has covariates, so pass an X with y.")
            warn(f"{problem}, so the model does without it there. Update again once it is known.")
        new.columns.warn_of_unseen(codes)
