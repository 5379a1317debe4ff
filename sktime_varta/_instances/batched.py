"""A panel whose instances are the items of a catalogue."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_varta._base.series import of_series
from sktime_varta._base.typing import Array
from sktime_varta._base.workers import Backend, naming, one_warning_a_kind
from sktime_varta._catalogue import report
from sktime_varta._catalogue.block import Block
from sktime_varta._catalogue.catalogue import Catalogue
from sktime_varta._catalogue.covariates import Covariates
from sktime_varta._catalogue.long import LongFrame
from sktime_varta._catalogue.prediction import Assumed, forecast
from sktime_varta._catalogue.ragged import ranges
from sktime_varta._catalogue.reading import Known, numbers_of, observed, rows_on
from sktime_varta._data import checks, panel
from sktime_varta._dynamics.combination import CombinationDynamics
from sktime_varta._dynamics.interface import Dynamics
from sktime_varta._inference.summary import Summary
from sktime_varta._instances import containers, inputs
from sktime_varta._instances.interface import Instances, Laws, Point
from sktime_varta._instances.panel import Panel
from sktime_varta._instances.single import Instance
from sktime_varta._latent.table import ForecastTable
from sktime_varta._marginals.reading import impossible_cells


@dataclass(frozen=True, eq=False)
class BatchedPanel(Instances):
    """Translates between frames and a `catalogue`'s numbered items and rows."""

    catalogue: Catalogue
    assumed: Assumed | None = None

    @property
    def cutoff(self) -> pd.Index:
        return self.catalogue.cutoff

    @cached_property
    def attributes(self) -> Mapping[str, Any]:  # type: ignore[override]
        return {
            "sp_": report.periods_of(self.catalogue),
            "events_": report.events_of(self.catalogue),
        }

    @property
    def items(self) -> Mapping[Hashable, Instance]:
        return _Items(self)

    def labelled(self, y: Any, X: Any, ahead: bool) -> tuple[pd.DataFrame, Any]:
        if not panel.is_panel(y):
            raise ValueError(
                "The model is of a panel, but y is not one. Give y its instance levels."
            )
        # Where rows without stamps belong is for each item's own values to tell.
        if containers.is_unstamped(X) or inputs.may_count_from_0(y):
            return self._one_by_one.labelled(y, X, ahead)
        return self._frame(y, "y"), self._frame(X, "X")

    def updated(
        self, y: pd.DataFrame, X: Any, dynamics: Dynamics, refit: bool, backend: Backend
    ) -> Self:
        old = self.catalogue
        known = Known(old.keys, [group.timeline for group in old.groups], old.places.group)
        new = observed(LongFrame.of(y, "y"), self._frame(X, "X"), old.columns, old.settings, known)
        change = old.refitted if refit else old.updated
        with one_warning_a_kind():
            return replace(
                self, catalogue=change(new, cast(CombinationDynamics, dynamics), backend)
            )

    def rewound(self, y: pd.DataFrame, row: int) -> Self:
        long = LongFrame.of(y, "y")
        long = long.take(numbers_of(long, self.catalogue.keys)[long.item] >= 0)
        item, rows = self._cells(long, "y")
        starts = np.flatnonzero(np.diff(item, prepend=-1))
        at = starts if row == 0 else np.append(starts[1:], len(item))[: len(starts)] + row
        return replace(self, catalogue=self.catalogue.rewound(item[at], rows[at]))

    def given(self, values: pd.DataFrame | pd.Series) -> Self:
        if not panel.is_panel(values):
            raise ValueError("The model is of a panel, but values is not one. Add its instances.")
        if (values := inputs.assumed_columns(values, self.catalogue.columns.index)).empty:
            return self
        long = LongFrame.of(values, "values")
        item, row = self._cells(long, "values")
        table = checks.numbers(long.frame, "values")
        for at in np.flatnonzero(self._cannot_be_assumed(item, row, table))[:1]:
            with naming(key := long.key(long.item[at])):
                self.items[key].given(long.rows_of(long.item[at]))
        frame = pd.DataFrame(table, [item, row])
        if old := self.assumed:
            frame = frame.combine_first(pd.DataFrame(old.values, [old.item, old.row]))
        item, row = (frame.index.get_level_values(level).to_numpy() for level in (0, 1))
        return replace(self, assumed=Assumed(item, row, frame.to_numpy()))

    def laws(self, fh: ForecastingHorizon, X: Any, backend: Backend) -> Laws:
        catalogue = self.catalogue
        rows = np.empty((len(catalogue.keys), len(fh)), np.int64)
        for timeline, at in catalogue.by_group(np.arange(len(rows))):
            stops, inverse = np.unique(catalogue.places.stop[at], return_inverse=True)
            rows[at] = inputs.horizon_rows(fh, timeline, stops)[inverse]
        item, row = np.arange(len(rows)).repeat(len(fh)), rows.ravel()
        index = catalogue.index(item, row)
        return Laws([self._forecast(item, row, X)], index, catalogue.columns.index)

    def residuals(self, y: Any, X: Any, point: Point) -> pd.DataFrame:
        if isinstance(y, np.ndarray) or containers.is_unstamped(X):
            return self._one_by_one.residuals(y, X, point)
        if y is None:
            item, row, values = self._rows_so_far(Block.observed)
        else:
            long = LongFrame.of(self._frame(y, "y"), "y")
            (item, row), values = self._cells(long, "y"), checks.numbers(long.frame, "y")
        # An empty row may have no covariates.
        if (seen := checks.has_values(values)).any():
            values[seen] -= point(self._forecast(item[seen], row[seen], X))
        return pd.DataFrame(values, self.catalogue.index(item, row), self.catalogue.columns.index)

    def imputed(self, point: Point, backend: Backend) -> pd.DataFrame:
        item, row, values = self._rows_so_far(lambda block: block.imputed(point))
        # The series of a block are unrelated, so an item whose columns can help is filled alone.
        gaps = np.isnan(self._rows_so_far(Block.observed)[2])
        for each in np.unique(item[gaps.any(axis=1) & ~gaps.all(axis=1)]):
            own = slice(*np.searchsorted(item, [each, each + 1]))
            values[own] = self.items[self.catalogue.keys[each]].imputed(point, backend)
        return pd.DataFrame(values, self.catalogue.index(item, row), self.catalogue.columns.index)

    def summary(self, cov_type: str) -> Summary:
        return report.summary_of(self.catalogue)

    @property
    def _one_by_one(self) -> Panel:
        names = (*self.catalogue.keys.names, self.catalogue.groups[0].timeline.name)
        return Panel(cast(dict, self.items), names)

    def _frame(self, data: Any, what: str) -> Any:
        """Return y or X as a frame with the columns of the fit."""
        columns = self.catalogue.columns
        if what == "y":
            return inputs.with_columns(data, columns.names, what)
        inputs.refuse_unexpected(data, columns.covariates)
        return (
            inputs.with_columns(data, columns.covariates, what)
            if columns.covariates and data is not None
            else None
        )

    def _cells(self, long: LongFrame, what: str) -> tuple[Array, Array]:
        """Return the item and the timeline row of each row of a frame of known items."""
        catalogue = self.catalogue
        for stranger in np.flatnonzero((number := numbers_of(long, catalogue.keys)) < 0)[:1]:
            raise ValueError(
                f"The instance {long.key(stranger)!r} was not there in fit. Drop it, or pass its "
                "rows to update."
            )
        item, timelines = number[long.item], [group.timeline for group in catalogue.groups]
        return item, rows_on(timelines, catalogue.places.group[item], long, what)

    def _cannot_be_assumed(self, item: Array, row: Array, values: Array) -> Array:
        catalogue = self.catalogue
        marked = row < catalogue.places.stop[item]
        for number, at in catalogue.by_block(item):
            block = catalogue.blocks[number]
            series = block.series_of(catalogue.places.place[item[at]])
            laws = of_series(block.origin.model.marginals, series)
            faults = impossible_cells(laws, values[at].reshape(1, -1))
            marked[at] |= faults.reshape(len(at), -1).any(axis=1)
        return marked

    def _forecast(self, item: Array, row: Array, X: Any) -> ForecastTable:
        catalogue = self.catalogue
        if containers.is_unstamped(X):
            X = self._stamped(X, item, row)
        covariates = Covariates(self._frame(X, "X"), catalogue.columns, catalogue.keys)
        with one_warning_a_kind():
            return forecast(catalogue, item, row, covariates, self.assumed)

    def _stamped(self, X: Any, item: Array, row: Array) -> pd.DataFrame:
        """Label an array with a row for each time that is forecast, or each step up to those."""
        catalogue, items = self.catalogue, len(self.catalogue.keys)
        table, row = np.asarray(X), row.reshape(items, -1)
        table = (
            table.mT if table.ndim == 3 else np.tile(table.reshape(len(table), -1), (items, 1, 1))
        )
        stop, count = catalogue.places.stop, table.shape[1]
        if row.shape[1] < count and (row[:, -1] + 1 - stop == count).all():
            row = stop[:, None] + np.arange(count)
        if table.shape[:2] != row.shape:
            raise ValueError(
                f"X is an array of {count} rows for {len(table)} instances, but there are "
                f"{row.shape[1]} times for {items}. Give a row for each, or a DataFrame."
            )
        index = catalogue.index(np.arange(items).repeat(count), row.ravel())
        frame = inputs.with_columns(
            table.reshape(len(index), -1), catalogue.columns.covariates, "X"
        )
        return frame.set_axis(index)

    def _rows_so_far(self, read: Callable[[Block], Array]) -> tuple[Array, Array, Array]:
        """Return the item, the timeline row and what is `read` by row and series from its block."""
        catalogue, places = self.catalogue, self.catalogue.places
        lengths = places.stop - places.first
        item, row = np.arange(len(lengths)).repeat(lengths), ranges(places.first, lengths)
        values = np.empty((len(item), len(catalogue.columns.names)))
        for number, at in catalogue.by_block(item):
            block, place = catalogue.blocks[number], places.place[item[at]]
            table = read(block).reshape(block.origin.stop, *block.empty.shape)
            values[at] = table[row[at] - block.record.offsets[place], place]
        return item, row, values


class _Items(Mapping):
    """Builds an item's instance when it is asked for."""

    def __init__(self, whole: BatchedPanel) -> None:
        self.catalogue, self.assumed = whole.catalogue, whole.assumed

    def __len__(self) -> int:
        return len(self.catalogue.keys)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.catalogue.keys)

    def __contains__(self, key: object) -> bool:
        return key in self.catalogue.keys

    def __getitem__(self, key: Hashable) -> Instance:
        item, assumed = self.catalogue.keys.get_loc(key), self.assumed
        fit, origin = report.alone(self.catalogue, item)
        places = self.catalogue.places
        offset, values = places.stop[item] - origin.stop, None
        if assumed and (own := assumed.item == item).any():
            values = assumed.row[own] - offset, assumed.values[own]
        return Instance(fit, origin, values, int(places.first[item] - offset))
