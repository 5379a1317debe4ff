"""Where rows belong that came without time stamps, or with an index that only counts from 0."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._data import checks
from sktime_varta._data.labels import item_numbers
from sktime_varta._data.long import LongFrame, long_index
from sktime_varta._data.places import Places
from sktime_varta._data.ragged import grouped, ranges
from sktime_varta._instances.containers import is_unstamped

# The names that pandas and sktime give to an index that only counts rows.
_COUNTER_NAMES = (None, "timepoints")
# New rows differ from old ones in at least this share of values; a revision in fewer.
_NEW_ROWS = 0.5
# Rows that a refitted transformer has changed stay correlated with the old ones above this.
_SAME_ROWS = 0.9


def may_count_from_0(y: pd.DataFrame) -> bool:
    """Return whether some item has no time stamps, or perhaps only row numbers."""
    times = y.index.get_level_values(-1)
    return is_unstamped(y) or (_is_counter(times) and 0 in times)


def cells(y: LongFrame, places: Places) -> tuple[Array, Array]:
    """Return the cells of rows without time stamps that begin with each item's first."""
    item = places.numbers(y, "y")[y.item]
    return item, places.first[item] + y.time


def appended(y: LongFrame, places: Places, known: Callable[[Array, Array], Array]) -> pd.DataFrame:
    """Label the rows of an update: after an item's `known` values, unless they are those again.

    A pipeline numbers the rows of every array from 0, as does `reset_index`. Whether such rows
    are new, or are the first rows again, only their values can tell.
    """
    number, is_bare = item_numbers(y.keys, places.keys, "y"), is_unstamped(y.frame)
    values, times = checks.numbers(y.frame, "y"), y.times.to_numpy()[y.time]
    shift, outcomes = np.zeros(len(number), int), dict[str, list[int]]()
    for each, at in grouped(y.item):
        first, stop = places.first[item := number[each]], places.stop[item]
        if item < 0 or stop == first or not np.array_equal(times[at], np.arange(len(at))):
            continue
        shared = min(len(at), stop - first)
        new, old = values[at[:shared]], known(np.full(shared, item), first + np.arange(shared))
        is_whole, start = shared == stop - first, places.timelines[places.group[item]]
        if is_bare:
            # Backtests pass the whole window again.
            shift[each] = (stop - first) * (not (is_whole and np.array_equal(new, old, True)))
        elif _is_counter(start := start.labels(first + np.arange(2))) and list(start) == [0, 1]:
            changed = _share_changed(new, old)
            if changed == 0 or (is_whole and not changed >= _NEW_ROWS):
                continue
            outcome = f"overwrite the first {shared} rows, which they resemble"
            if not (changed < _NEW_ROWS or (is_whole and _are_correlated(new, old))):
                shift[each], outcome = stop - first, "are appended after the last known row"
            outcomes.setdefault(outcome, []).append(each)
    for outcome, items in outcomes.items():
        warn(
            ("" if y.keys is None else f"In instances {listed(y.keys[items].tolist())}: ")
            + "The index of y counts from 0 again, as a pipeline makes it for an array, so its "
            f"rows {outcome}. Give y an index that goes on counting to add rows, or a named one "
            "to revise rows."
        )
    if is_bare:
        item, row = cells(y, places)
        return y.frame.set_axis(places.index(item, row + shift[y.item]))
    index = pd.Index(times + shift[y.item], name=y.times.name)
    if y.keys is not None:
        index = long_index(y.keys, y.item, index, np.arange(len(index)))
    return y.frame.set_axis(index)


def beside(X: pd.DataFrame, y: LongFrame, places: Places | None = None) -> pd.DataFrame:
    """Give X the labels of y. If its `places` are known, X may go on after each item's rows."""
    lengths = np.bincount(y.item)
    if places is None or (extra := _length(X) - lengths).min() <= 0:
        return stamped(X, y.frame.index, y.item)
    (item, row), last = places.cells(y, "y"), np.cumsum(lengths) - 1
    order = np.argsort(own := np.append(y.item, np.arange(len(last)).repeat(extra)), kind="stable")
    item = np.append(item, item[last].repeat(extra))
    row = np.append(row, ranges(row[last] + 1, extra))
    return stamped(X, places.index(item[order], row[order]), own)


def ahead(X: pd.DataFrame, item: Array, row: Array, places: Places) -> pd.DataFrame:
    """Label an X with a row for each cell to forecast, or for each step up to the last."""
    count, last = _length(X), row.reshape(len(places.stop), -1)[:, -1]
    if len(row) < count * len(last) and (last + 1 - places.stop == count).all():
        item, row = np.arange(len(last)).repeat(count), ranges(places.stop, last + 1 - places.stop)
    return stamped(X, places.index(item, row), item)


def stamped(X: pd.DataFrame, index: pd.Index, item: Array) -> pd.DataFrame:
    """Give X an `index`, in which each `item` has its rows together. X may serve all items."""
    count, lengths = _length(X), np.unique(item, return_counts=True)[1]
    if X.index.nlevels == 1:
        X = X.take(np.tile(np.arange(count), len(lengths)))
    if (lengths != count).any() or len(X) != len(index):
        times = index.get_level_values(-1)
        raise ValueError(
            f"X is an array of {count} rows, but there are {max(lengths, key=lambda n: n != count)}"
            f" times from {times.min()} to {times.max()}"
            + f" for each of {len(lengths)} instances" * (index.nlevels > 1)
            + ". Give a row for each, or a DataFrame with time stamps."
        )
    return X.set_axis(index)


def _length(X: pd.DataFrame) -> int:
    return len(X.index.unique(-1))


def _is_counter(times: pd.Index) -> bool:
    return times.dtype.kind == "i" and times.name in _COUNTER_NAMES


def _share_changed(new: Array, old: Array) -> float:
    """Return the share of changed values among those that can tell; NaN if none can."""
    with np.errstate(invalid="ignore"):
        # New rows repeat a series' usual value, such as 0, by chance.
        is_usual = (new == old) & (old == pd.DataFrame(old).median().to_numpy())
        telling = ~(np.isnan(new - old) | is_usual)
        return float((new != old)[telling].sum() / telling.sum())


def _are_correlated(new: Array, old: Array) -> bool:
    with np.errstate(invalid="ignore", divide="ignore"):
        return bool(pd.DataFrame(new).corrwith(pd.DataFrame(old)).min() > _SAME_ROWS)
