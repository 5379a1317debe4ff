"""Quantiles of sums over times, series and instances, from joint paths that come in pieces."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from sktime_varta._base.limits import MAX_CELLS, check_count
from sktime_varta._base.typing import Array, Seed
from sktime_varta._base.warn import warn
from sktime_varta._data.labels import group_numbers
from sktime_varta._instances.containers import nested_columns
from sktime_varta._instances.instances import Laws


def totals(
    laws: Laws, over: Any, alpha: list, n_paths: int, random_state: Seed, cumulative: bool = False
) -> pd.DataFrame:
    """Return the quantiles of the sums `over` some levels; if `cumulative`, up to each time."""
    (summed, over_series), time = _summed_levels(over, list(laws.rows.names)), laws.rows.nlevels - 1
    if cumulative and time not in summed:
        raise ValueError(
            f"cumulative=True gives running totals over time, but over is {over!r}. Add 'time'."
        )
    group, labels = _groups(laws.rows, summed - {time} if cumulative else summed)
    # The totals of a run are accumulated, and so are finished together.
    run = np.arange(len(labels))
    if cumulative:
        run[group] = _groups(laws.rows, summed)[0]
    if summed - {time}:
        _warn_of_instances(laws, summed)
    steps = laws.rows.size // len(_groups(laws.rows, {time})[1])
    cells = steps * len(laws.columns) * n_paths
    check_count("The number of values in the paths of one instance", cells, 0, MAX_CELLS)
    quantiles = np.empty((len(labels), 1 if over_series else len(laws.columns), len(alpha)))
    sums = _Sums(run, np.bincount(run[group]), (quantiles.shape[1], n_paths))
    for rows, paths in _pieces(laws, n_paths, np.random.default_rng(random_state)):
        # A cell without a law adds nothing, and a total has none only if no cell of it has.
        paths = np.moveaxis(paths, 0, -1)
        values, known = np.nan_to_num(paths, posinf=np.inf), ~np.isnan(paths[..., :1])
        table = np.concatenate([values, known], axis=-1)
        done, found = sums.add(
            group[rows], table.sum(axis=1, keepdims=True) if over_series else table
        )
        if cumulative:
            for each in np.split(found, np.flatnonzero(np.diff(run[done])) + 1):
                each.cumsum(axis=0, out=each)
        found = np.where(found[..., -1:] > 0, found[..., :-1], np.nan)
        quantiles[done] = np.moveaxis(np.quantile(found, alpha, axis=-1), 0, -1)
    columns = pd.Index(alpha) if over_series else nested_columns(laws.columns, alpha)
    return pd.DataFrame(quantiles.reshape(len(labels), -1), labels, columns)


class _Sums:
    """Keeps the sums of only those groups whose `run` still waits for some of its rows."""

    def __init__(self, run: Array, counts: Array, shape: tuple[int, int]) -> None:
        self.run, self.waiting, self.slot = run, counts, np.full(len(run), -1)
        self.open, self.used = np.zeros((0, shape[0], shape[1] + 1)), 0

    def add(self, group: Array, rows: Array) -> tuple[Array, Array]:
        """Take in some rows; return the ascending groups that they complete, and their sums."""
        order = np.argsort(group, kind="stable")
        group, starts, counts = np.unique(group[order], return_index=True, return_counts=True)
        np.subtract.at(self.waiting, self.run[group], counts)
        # A run may end with rows that lack some of its times.
        touched = np.flatnonzero(np.isin(self.run, self.run[group]))
        touched = np.union1d(group, touched[self.waiting[self.run[touched]] == 0])
        sums = np.zeros((len(touched), *rows.shape[1:]))
        sums[np.searchsorted(touched, group)] = np.add.reduceat(rows[order], starts)
        done, begun = self.waiting[self.run[touched]] == 0, self.slot[touched] >= 0
        sums[begun] += self.open[self.slot[touched[begun]]]
        self._make_room(touched[~done & ~begun])
        self.open[self.slot[touched[~done]]] = sums[~done]
        return touched[done], sums[done]

    def _make_room(self, groups: Array) -> None:
        self.slot[groups] = self.used + np.arange(len(groups))
        self.used += len(groups)
        if self.used > len(self.open):
            cells = self.used * int(np.prod(self.open.shape[1:]))
            check_count("The number of totals times n_paths", cells, 0, MAX_CELLS)
            room = min(2 * self.used, len(self.slot)) - len(self.open)
            self.open = np.concatenate([self.open, np.empty((room, *self.open.shape[1:]))])


def _summed_levels(over: Any, names: list[Hashable]) -> tuple[set[int], bool]:
    """Return the numbers of the row levels that are summed, and whether the columns are."""
    places: dict[Hashable, int] = {"series": -1, "time": len(names) - 1}
    places |= {name: level for level, name in enumerate(names) if name is not None}
    wanted = list(over) if is_list_like(over) else [over]
    if not wanted or any(name not in places for name in wanted):
        raise ValueError(
            f"over must be one or a list of {list(places)}, but is {over!r}."
            + " Name the levels of y's index to sum over them." * (None in names[:-1])
        )
    levels = {places[name] for name in wanted}
    return levels - {-1}, -1 in levels


def _groups(rows: pd.Index, summed: set[int]) -> tuple[Array, pd.Index]:
    """Return the number of each row's total, and the labels of the totals."""
    if len(summed) == rows.nlevels:
        return np.zeros(len(rows), int), pd.Index(["total"])
    if not summed:
        return np.arange(len(rows)), rows
    number = group_numbers(rows, (each for each in range(rows.nlevels - 1) if each not in summed))
    if rows.nlevels - 1 not in summed:
        # Instances keep their order, and times ascend within them.
        number = number * len(rows) + pd.factorize(rows.get_level_values(-1), sort=True)[0]
    _, first, group = np.unique(number, return_index=True, return_inverse=True)
    return group, rows[first].droplevel(sorted(summed))


def _warn_of_instances(laws: Laws, summed: set[int]) -> None:
    if len(laws.forecasts) > 1:
        warn(
            "The instances of this panel have independent models, so a sum over them is too narrow "
            "if they move together. AutoVARTA joins them by common factors."
        )
    time = laws.rows.nlevels - 1
    instances, by_time, whole = (
        len(_groups(laws.rows, each)[1]) for each in ({time}, summed - {time}, summed | {time})
    )
    if by_time * instances > laws.rows.size * whole:
        warn(
            "The instances end at different times, so their horizons differ, and a total over them "
            "mixes periods or lacks some instances. Give fh as time stamps, or drop the instances "
            "that ended."
        )


def _pieces(laws: Laws, n_paths: int, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
    start = 0
    for table in laws.forecasts:
        yield from ((start + rows, paths) for rows, paths in table.paths_in_pieces(n_paths, rng))
        start += table.shape[0]
