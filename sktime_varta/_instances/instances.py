"""The one path from a user's frames to numbered items and rows, and back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_varta._base.private_names import in_a_wrappers_replay
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._base.workers import SERIAL, Backend
from sktime_varta._catalogue.prediction import Assumed
from sktime_varta._data import checks
from sktime_varta._data.columns import Columns
from sktime_varta._data.covariates import Covariates
from sktime_varta._data.labels import item_numbers
from sktime_varta._data.long import LongFrame
from sktime_varta._data.places import Places
from sktime_varta._data.reading import Observed, new_rows
from sktime_varta._dynamics.interface import Dynamics, Fit
from sktime_varta._inference.summary import Summary
from sktime_varta._instances import inputs, unstamped
from sktime_varta._instances.containers import is_unstamped
from sktime_varta._latent.table import ForecastTable
from sktime_varta._marginals.reading import impossible_cells
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.settings import Settings

# Reads one value for each time and series from their laws.
Point = Callable[[ForecastTable], Array]


class Laws(NamedTuple):
    """Independent `forecasts`, and the labels of their stacked rows and of their columns."""

    forecasts: Sequence[ForecastTable]
    rows: pd.Index
    columns: pd.Index


@dataclass(frozen=True, eq=False)
class Instances(ABC):
    """Fitted items with the rows that they have seen. Nothing changes them in place.

    This class reads and labels. A subclass fits and forecasts, and sees no frame.
    """

    assumed: Assumed | None = field(default=None, kw_only=True)

    @property
    @abstractmethod
    def places(self) -> Places:
        """Where each item is."""

    @property
    @abstractmethod
    def origins(self) -> Sequence[Origin]:
        """The origin of each block."""

    @property
    @abstractmethod
    def fits(self) -> Sequence[Fit]:
        """The fit of each block."""

    @property
    def settings(self) -> Settings:
        """The checked arguments."""
        return self.fits[0].settings

    @property
    @abstractmethod
    def attributes(self) -> Mapping[str, Any]:
        """The fitted attributes of a forecaster."""

    @abstractmethod
    def summary(self, cov_type: str) -> Summary:
        """Say what the fit found."""

    @abstractmethod
    def alone(self, item: int) -> "Instances":
        """Return one item as a single frame."""

    @abstractmethod
    def _followed(self, new: Observed, dynamics: Dynamics, refit: bool, backend: Backend) -> Self:
        """Take in rows, which are new or revised."""

    @abstractmethod
    def _at(self, stops: Array) -> Self:
        """Move each item back, so that it has seen no row from its stop on."""

    @abstractmethod
    def _forecasts(
        self, item: Array, row: Array, X: Covariates, backend: Backend
    ) -> Sequence[ForecastTable]:
        """Return the laws in some cells, those of each item together and ascending."""

    @abstractmethod
    def _filled(self, point: Point, backend: Backend) -> Array:
        """Return the values in all cells so far, with a point of each gap's law in its place."""

    @property
    def columns(self) -> Columns:
        """The columns of y and X."""
        return self.origins[0].record.schema

    @property
    def items(self) -> Mapping[Hashable, "Instances"]:
        """Each instance of a panel by its label; empty for a single frame."""
        return {} if self.places.keys is None else _Items(self.places.keys, self.alone)

    def labelled(self, y: Any, X: Any, ahead: bool) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """Return new data as frames; with `ahead`, an array `X` may go on after `y`."""
        y, X = self._y(y), self._X(X)
        if unstamped.may_count_from_0(y):
            old, y = y, unstamped.appended(LongFrame.of(y, "y"), self.places, self._values)
            if X is not None and X.index.equals(old.index) and not y.index.equals(old.index):
                return y, LongFrame.of(X, "X").frame.set_axis(y.index)
        if is_unstamped(X):
            X = unstamped.beside(X, LongFrame.of(y, "y"), self.places if ahead else None)
        return y, X

    def updated(
        self, y: pd.DataFrame, X: Any, dynamics: Dynamics, refit: bool, backend: Backend
    ) -> Self:
        """Take in labelled rows, which are new or revised, or else a wrapper's replay."""
        known, start = self.places, self
        new = new_rows(LongFrame.of(y, "y"), X, known, self.columns, self.settings, self._stored)
        stops, old = known.stop.copy(), new.rows.items < len(known.stop)
        np.minimum.at(stops, new.rows.items[old], new.rows.stop[old])
        if (stops < known.stop).any():
            if is_replay := in_a_wrappers_replay():
                start = self._at(stops)
            elif is_replay is None:
                warn(
                    f"A parallel wrapper updates with rows that end before the cutoff, "
                    f"{known.cutoff[0]}. They are taken as a revision, so forecasts start at the "
                    "cutoff. For update_predict over known rows, switch the wrapper's back end off."
                )
        return start._followed(new, dynamics, refit, backend)

    def rewound(self, y: pd.DataFrame) -> Self:
        """Move each item's cutoff back to just before its part of `y`."""
        long, places = LongFrame.of(y, "y"), self.places
        long = long.take(item_numbers(long.keys, places.keys, "y")[long.item] >= 0)
        stops = places.stop.copy()
        np.minimum.at(stops, *places.cells(long, "y"))
        return self._at(np.maximum(stops, places.first))

    def given(self, values: pd.DataFrame | pd.Series) -> Self:
        """Assume some future values, beside those assumed before."""
        places, values = self.places, inputs.assumed(values, self.columns.index)
        long = LongFrame.of(inputs.frame(values, "values", levels=places.levels), "values")
        if values.empty:
            return self
        (item, row), table = places.cells(long, "values"), checks.numbers(long.frame, "values")
        for at in np.flatnonzero(row < places.stop[item])[:1]:
            own = item[at]
            raise ValueError(
                f"{places.about(own)}values has the row {places.stamp(own, row[at])}, which is not "
                f"after the cutoff, {places.stamp(own, places.stop[own] - 1)}. Drop it, or pass "
                "known rows to update."
            )
        self._refuse_impossible(item, row, table)
        frame = pd.DataFrame(table, [item, row]).sort_index()
        if old := self.assumed:
            frame = frame.combine_first(pd.DataFrame(old.values, [old.item, old.row]))
        item, row = (frame.index.get_level_values(level).to_numpy() for level in (0, 1))
        return replace(self, assumed=Assumed(item, row, frame.to_numpy()))

    def with_new_items(self, X: Any, dynamics: Dynamics, backend: Backend) -> Self:
        """Add the items that only the future of `X` names, if the model can forecast such."""
        return self

    def laws(self, fh: ForecastingHorizon, X: Any, backend: Backend) -> Laws:
        """Forecast a horizon."""
        item, row, index = inputs.horizon(fh, self.places)
        forecasts = self._forecasts(item, row, self.ahead(X, item, row), backend)
        return Laws(forecasts, index, self.columns.index)

    def ahead(self, X: Any, item: Array, row: Array) -> Covariates:
        """Read the X of a forecast of some cells."""
        if is_unstamped(X := self._X(X)):
            if self.assumed and self.places.keys is None:
                row = np.union1d(row, self.assumed.row[self.assumed.row >= self.places.stop])
                item = np.zeros(len(row), int)
            X = unstamped.ahead(X, item, row, self.places)
        return Covariates.of(X, self.columns, self.places.keys)

    def residuals(self, y: Any, X: Any, point: Point) -> pd.DataFrame:
        """Return `y`, by default all rows so far, less its point forecasts."""
        places = self.places
        if X is not None and X.shape[1:] != (0,) and not self.columns.inputs:
            # sktime's NaiveVariance fits without X, and then asks for residuals with it.
            warn("The model was fitted without X, so X has no effect here.")
            X = None
        if y is None:
            values = self._values(*(cells := places.seen()))
        else:
            long = LongFrame.of(self._y(y), "y")
            cells = unstamped.cells(long, places) if is_unstamped(y) else places.cells(long, "y")
            values = checks.numbers(long.frame, "y")
        (item, row), index = cells, places.index(*cells)
        if is_unstamped(X := self._X(X)):
            X = unstamped.stamped(X, index, item)
        # An empty row may have no covariates.
        if (seen := checks.has_values(values)).any():
            X = Covariates.of(X, self.columns, places.keys)
            forecasts = self._forecasts(item[seen], row[seen], X, SERIAL)
            values[seen] -= np.concatenate([point(each) for each in forecasts])
        return pd.DataFrame(values, index, self.columns.index)

    def imputed(self, point: Point, backend: Backend) -> pd.DataFrame:
        """Return the rows so far, with a point of each gap's law in its place."""
        index = self.places.index(*self.places.seen())
        return pd.DataFrame(self._filled(point, backend), index, self.columns.index)

    def _y(self, y: Any) -> pd.DataFrame:
        return inputs.frame(y, "y", self.columns.names, self.places.levels)

    def _X(self, X: Any) -> pd.DataFrame | None:
        return inputs.covariates(X, self.columns, self.places.levels)

    def _stored(self, item: Array, row: Array, columns: Columns) -> Array:
        """Return the table in some cells, in the codes of `columns`."""
        found = np.empty((len(item), len(columns.names) + len(columns.inputs)))
        for number, at in self.places.by_block(item):
            record, place = self.origins[number].record, self.places.place[item[at]]
            # All rows after the last are alike, however far they go.
            own = np.minimum(row[at] - record.offsets[place], len(record.history))
            table = record.table(start := int(own.min()), int(own.max()) + 1)
            found[at] = columns.recoded(table[own - start, place], record.schema)[1]
        return found

    def _values(self, item: Array, row: Array) -> Array:
        return self._stored(item, row, self.columns)[:, : len(self.columns.names)]

    def _assumed_of(self, item: int, offset: int = 0) -> Assumed | None:
        """Return what is assumed of one item, for that item alone."""
        if self.assumed is None or not (own := self.assumed.item == item).any():
            return None
        _, row, values = (each[own] for each in self.assumed)
        return Assumed(0 * row, row - offset, values)

    def _refuse_impossible(self, item: Array, row: Array, values: Array) -> None:
        places, width = self.places, values.shape[1]
        for number, at in places.by_block(item):
            laws, place = self.origins[number].model.marginals, places.place[item[at]]
            step = np.unique(row[at], return_inverse=True)[1]
            table = np.full((step.max() + 1, len(laws) // width, width), np.nan)
            table[step, place] = values[at]
            faults = impossible_cells(laws, table.reshape(len(table), -1)).reshape(table.shape)
            for i, column in np.argwhere(faults[step, place])[:1]:
                own, name = item[at[i]], self.columns.names[column]
                law, stamp = laws[place[i] * width + column], places.stamp(own, row[at[i]])
                problem = checks.impossibility(law, values[at[i], column], name, stamp)
                raise ValueError(
                    f"{places.about(own)}{problem} Assume a value that the series can take, or "
                    "fit anew with a marginal or with bounds that allow for it."
                )


class _Items(Mapping):
    """Builds an item's instances when they are asked for."""

    def __init__(self, labels: pd.Index, build: Callable[[int], Instances]) -> None:
        self.labels, self.build = labels, build

    def __len__(self) -> int:
        return len(self.labels)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.labels)

    def __getitem__(self, key: Hashable) -> Instances:
        return self.build(self.labels.get_loc(key))
