"""Quantiles of sums over times, series and instances, from joint paths that come in pieces."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from sktime_varta._base.limits import MAX_CELLS, check_count
from sktime_varta._base.typing import Array, Seed
from sktime_varta._base.warn import warn
from sktime_varta._instances.containers import nested_columns
from sktime_varta._instances.interface import Laws
from sktime_varta._latent.table import table_of


def totals(laws: Laws, over: Any, alpha: list, n_paths: int, random_state: Seed) -> pd.DataFrame:
    """Return the quantiles of the sums `over` some levels."""
    summed, over_series = _summed_levels(over, list(laws.rows.names))
    group, labels = _groups(laws.rows, summed)
    if summed - {laws.rows.nlevels - 1}:
        _warn_of_instances(laws, group, summed)
    quantiles = np.empty((len(labels), 1 if over_series else len(laws.columns), len(alpha)))
    sums = _Sums(np.bincount(group), (quantiles.shape[1], n_paths))
    for rows, paths in _pieces(laws, n_paths, np.random.default_rng(random_state)):
        # A cell without a law adds nothing, and a total has none only if no cell of it has.
        paths = np.moveaxis(paths, 0, -1)
        values, known = np.nan_to_num(paths, posinf=np.inf), ~np.isnan(paths[..., :1])
        table = np.concatenate([values, known], axis=-1)
        done, found = sums.add(
            group[rows], table.sum(axis=1, keepdims=True) if over_series else table
        )
        found = np.where(found[..., -1:] > 0, found[..., :-1], np.nan)
        quantiles[done] = np.moveaxis(np.quantile(found, alpha, axis=-1), 0, -1)
    columns = pd.Index(alpha) if over_series else nested_columns(laws.columns, alpha)
    return pd.DataFrame(quantiles.reshape(len(labels), -1), labels, columns)


class _Sums:
    """Keeps the sums of only those groups that still wait for some of their rows."""

    def __init__(self, counts: Array, shape: tuple[int, int]) -> None:
        self.waiting, self.slot = counts, np.full(len(counts), -1)
        self.open, self.used = np.zeros((0, shape[0], shape[1] + 1)), 0

    def add(self, group: Array, rows: Array) -> tuple[Array, Array]:
        """Take in some rows; return the groups that they complete, and their sums."""
        order = np.argsort(group, kind="stable")
        group, starts, counts = np.unique(group[order], return_index=True, return_counts=True)
        sums = np.add.reduceat(rows[order], starts)
        self.waiting[group] -= counts
        done, begun = self.waiting[group] == 0, self.slot[group] >= 0
        sums[begun] += self.open[self.slot[group[begun]]]
        self._make_room(group[~done & ~begun])
        self.open[self.slot[group[~done]]] = sums[~done]
        return group[done], sums[done]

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
    kept, number = [level for level in range(rows.nlevels) if level not in summed], 0
    for level in kept[:-1] if rows.nlevels - 1 in kept else kept:
        number = pd.factorize(number * (len(rows.levels[level]) + 1) + rows.codes[level])[0]
    if rows.nlevels - 1 in kept:
        # Instances keep their order, and times ascend within them.
        number = number * len(rows) + pd.factorize(rows.get_level_values(-1), sort=True)[0]
    _, first, group = np.unique(number, return_index=True, return_inverse=True)
    return group, rows[first].droplevel(sorted(summed))


def _warn_of_instances(laws: Laws, group: Array, summed: set[int]) -> None:
    if len(laws.forecasts) > 1:
        warn(
            "The instances of this panel have independent models, so a sum over them is too narrow "
            "if they move together. AutoVARTA joins them by common factors."
        )
    time = laws.rows.nlevels - 1
    if time not in summed:
        times = laws.rows.size // len(_groups(laws.rows, {time})[1])
        if group.max() + 1 > times * len(_groups(laws.rows, summed | {time})[1]):
            warn(
                "The instances end at different times, so the total at a time has only those whose "
                "horizon includes it. Give fh as time stamps, or drop the instances that ended."
            )


def _pieces(laws: Laws, n_paths: int, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
    start = 0
    for table in map(table_of, laws.forecasts):
        yield from ((start + rows, paths) for rows, paths in table.paths_in_pieces(n_paths, rng))
        start += table.shape[0]
