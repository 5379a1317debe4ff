"""Everything that has been observed of a block of items, with the labels it came under."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, product, starmap
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from sktime_varta._base.limits import MAX_CELLS, check_count
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._data import checks
from sktime_varta._data.columns import Columns
from sktime_varta._data.covariates import Covariates
from sktime_varta._data.history import History
from sktime_varta._data.labels import in_instance
from sktime_varta._data.ragged import Ragged, ranges
from sktime_varta._data.timeline import Timeline
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.design import given_design


class SeriesName(NamedTuple):
    """A column of an item, as messages name it."""

    key: Hashable
    column: Hashable

    def __repr__(self) -> str:
        return f"{self.column!r} of instance {self.key!r}"


@dataclass(frozen=True, eq=False)
class Record:
    """Row r of an item is row ``r + offset`` of the timeline, and NaN before its `first`.

    The series are the columns of the first item, then those of the second, and so on. An item
    with a model of its own is *alone*: it has no `keys`, the number 0 and the offset 0.
    """

    timeline: Timeline
    schema: Columns
    # Each item's table, side by side.
    history: History
    # The items' labels, and their numbers in the catalogue.
    keys: pd.Index | None = None
    items: Array = field(default_factory=lambda: np.zeros(1, int))
    offsets: Array = field(default_factory=lambda: np.zeros(1, int))
    first: Array = field(default_factory=lambda: np.zeros(1, int))
    # By item and attribute, its number or code; None if there are no attributes.
    attributes: Array | None = None
    # Whether an item alone was cut from a block, whose model reads covariates series by series.
    is_cut_out: bool = False

    @classmethod
    def of(cls, rows: Ragged, timeline: Timeline, columns: Columns) -> Self:
        """Return the record of one item alone, whose timeline starts with it."""
        timeline = timeline.from_row(rows.first[0]) if rows.first[0] else timeline
        columns, rows = columns.trained(rows)
        return cls(timeline, columns, History((rows.table,)), attributes=_attributes(rows, columns))

    @classmethod
    def aligned(
        cls,
        rows: Ragged,
        timeline: Timeline,
        columns: Columns,
        keys: pd.Index,
        length: int | None = None,
    ) -> Self:
        """Align items at the end of `length` rows; `keys` are those of the whole catalogue."""
        length = length or int(rows.length.max())
        offsets, (item, row) = rows.stop - length, rows.places()
        table = np.full((length, len(offsets), rows.table.shape[1]), np.nan)
        table[row - offsets[item], item] = rows.table
        by_item = keys[rows.items], rows.items, offsets, length - rows.length
        history = History((table.reshape(length, -1),))
        return cls(timeline, columns, history, *by_item, _attributes(rows, columns))

    @cached_property
    def names(self) -> tuple[Hashable, ...]:
        """The series' labels."""
        if self.keys is None:
            return self.schema.names
        return tuple(starmap(SeriesName, product(self.keys.tolist(), self.schema.names)))

    @property
    def columns(self) -> pd.Index:
        """The labels of an item's series."""
        return self.schema.index

    @property
    def covariate_names(self) -> tuple[Hashable, ...]:
        """The columns of X that act on the series."""
        return self.schema.covariates

    @property
    def width(self) -> int:
        """The number of series that an item has."""
        return len(self.schema.names)

    def stamp(self, row: int) -> object:
        """Return the time stamp of a row of the timeline."""
        return self.timeline.labels(np.array([row]))[0]

    def stamp_of(self, row: int, series: int = 0) -> object:
        """Return the time stamp that a row has for one series."""
        return self.stamp(row + self.offsets[series // self.width])

    def frame(self, values: Array) -> pd.DataFrame:
        """Label one value a series in the first rows of an item alone."""
        return pd.DataFrame(values, self.timeline.labels(np.arange(len(values))), self.columns)

    def positions(self, series: Any) -> dict[Hashable, int]:
        """Return the column number of one series or several, in the order given."""
        wanted = list(series) if pd.api.types.is_list_like(series) else [series]
        if not wanted or any(name not in self.names for name in wanted):
            raise ValueError(f"Unknown series in {wanted}. Choose from {list(self.names)}.")
        return {name: self.names.index(name) for name in wanted}

    def table(self, start: int, stop: int) -> Array:
        """Return some rows, by row, item and column."""
        columns = self.width + len(self.schema.inputs)
        return self.history.read(start, stop).reshape(stop - start, len(self.items), columns)

    def read(self, start: int, stop: int) -> tuple[Array, Exogenous]:
        """Return the series in some rows, and what else is known of those rows."""
        table = self.table(start, stop)
        return self._by_series(table), self._exogenous(np.arange(start, stop), table)

    def sample(self, stop: int) -> Sample:
        """Return the rows before `stop`."""
        (y, exogenous), names = self.read(0, stop), self.schema.indicator_names()
        periods = self.timeline.natural_periods if self.timeline.calendar else None
        labels = _labels(self.keys, self.schema, self.attributes).items()
        groups = {name: each.astype(object).repeat(self.width) for name, each in labels} or None
        alone = self.keys is None
        width = 1 if alone else self.width
        return Sample(y, self.names, exogenous, *names, self.stamp, alone, periods, groups, width)

    def checked_sample(self, stop: int, varied: bool = True) -> Sample:
        """Return the rows before `stop`, if no series is empty.

        A model may need the series to be `varied` too: none constant, and none a copy of another.
        """
        sample = self.sample(stop)
        checks.refuse_empty(sample.y, self.names)
        if varied and sample.observed_rows() != 1:
            checks.refuse_degenerate(sample.y, self.names)
        return sample

    def complete_cases(self, stop: int, settings: Settings) -> Self:
        """Return an item alone, less the values that a regression leaves out for gaps in X."""
        if not self.covariate_names:
            return self
        table, places = self.history.read(0, stop), self.schema.places(self.covariate_names)
        if not np.isnan(table[checks.has_values(table[:, : self.width])][:, places]).any():
            return self
        sample = self.checked_sample(stop)
        table[:, : self.width] = given_design(sample, settings).readable(sample.y, sample.exogenous)
        return replace(self, history=History((table,)))

    def ahead(
        self, rows: Array, wanted: Array, stop: int, X: Covariates, allows_gaps: bool
    ) -> Exogenous:
        """Describe the `rows` to forecast, and all those from `stop` to the last of them.

        Covariates come from `X`, or else are as recorded. They are needed only in the rows that
        are `wanted` of an item, and of those not in the ones that the model has already read.
        """
        every = np.concatenate([rows[rows < stop], np.arange(stop, rows[-1] + 1)])
        if not self.schema.inputs:
            return self._exogenous(every, np.empty((len(every), len(self.items), self.width)))
        table, future = self.table(every[0], every[-1] + 1)[every - every[0]], every >= stop
        given, is_given = X.at(self.timeline, self.items, every[:, None] + self.offsets)
        given = np.concatenate([table[..., : self.width], given], axis=2)
        columns, given = self.schema.recoded(given, X.columns)
        self._warn_of_other_attributes(given)
        table = np.where(np.isnan(given), table, given)
        # A replay has the future on record, and a backtest passes it in X.
        table[future, :, : self.width] = np.nan
        table[np.count_nonzero(~future) :, :, columns.places(columns.past)] = np.nan
        needed = np.zeros(is_given.shape, bool)
        needed[np.searchsorted(every, rows)] = wanted
        needed &= np.isnan(table[..., : self.width]).all(axis=2)
        gaps = np.isnan(table[..., columns.places(columns.known_ahead)]) & needed[..., None]
        refused = gaps & ~(is_given[..., None] & allows_gaps)
        for row, item, column in np.argwhere(refused if refused.any() else gaps)[:1]:
            stamp = self.stamp(every[row] + self.offsets[item])
            problem = (
                f"{in_instance(self.keys, item)}X has no value for column "
                f"{columns.known_ahead[column]!r} in row {stamp}"
            )
            if refused.any():
                raise ValueError(
                    f"{problem}. The model has covariates, so pass an X that covers every time "
                    "that is forecast or assumed."
                )
            warn(f"{problem}, so the forecast allows for any usual value. Fill it in if you can.")
        columns.warn_of_unseen(table)
        return self._exogenous(every, table)

    def merged(self, new: Ragged, places: Array, columns: Columns) -> tuple[Self, int]:
        """Write rows, in the codes of `columns`, for the items at some `places`.

        A missing value leaves a known one alone. Returns the first row that changed as well.
        """
        (item, row), (schema, values) = new.places(), self.schema.recoded(new.table, columns)
        item = places[item]
        row = row - self.offsets[item]
        start = min(int(row.min()), len(self.history))
        cells = (int(row.max()) + 1 - start) * len(self.items) * values.shape[1]
        check_count("The number of cells, with all gaps filled in,", cells, 0, MAX_CELLS)
        table = self.table(start, int(row.max()) + 1)
        old = table[row - start, item]
        table[row - start, item] = np.where(np.isnan(values), old, values)
        differs = ((values != old) & ~np.isnan(values)).any(axis=1)
        changed, history = int(row[differs].min(initial=len(self.history))), self.history
        if (rows := table[changed - start :]).size:
            history = history.written(changed, rows.reshape(len(rows), -1))
        return replace(self, schema=schema, history=history), changed

    def warn_of_news(self, start: int, stop: int) -> None:
        """Warn of categories and attributes in some rows that are not those of the training."""
        if self.schema.inputs:
            self.schema.warn_of_unseen(table := self.table(start, stop))
            self._warn_of_other_attributes(table)

    def ragged(self, stops: Array) -> Ragged:
        """Return each item's own rows before its stop, of which there is at least one."""
        length = np.maximum(stops - self.first, 1)
        rows, item = ranges(self.first, length), np.repeat(np.arange(len(length)), length)
        table = self.table(0, (self.first + length).max())[rows, item]
        table[rows >= stops[item]] = np.nan
        return Ragged(self.items, self.first + self.offsets, length, table)

    def retrained(self) -> Self:
        """Return an item alone as a new fit reads it, with the categories of all its rows."""
        table = self.history.read(0, len(self.history))
        rows = Ragged(self.items, self.offsets, np.array([len(table)]), table)
        return replace(self.of(rows, self.timeline, self.schema), first=self.first)

    def of_series(self, which: Array) -> Self:
        """Keep the items that some series, all of each, belong to; of an item alone, a mask's."""
        if self.keys is None:
            columns = np.append(which, np.ones(len(self.schema.inputs), bool))
            history = History(tuple(chunk[:, columns] for chunk in self.history.chunks))
            schema = replace(self.schema, names=tuple(compress(self.names, which)))
            return replace(self, schema=schema, history=history)
        kept = which[:: self.width] // self.width
        table = self.table(0, len(self.history))[:, kept]
        history = History((table.reshape(len(table), table.shape[1] * table.shape[2]),))
        by_item = {name: getattr(self, name) for name in _BY_ITEM}
        cut = {name: each[kept] for name, each in by_item.items() if each is not None}
        return replace(self, history=history, **cut)

    def with_rows_of(self, parts: Sequence[Self]) -> Self:
        """Return this record with the rows of others, which have its items between them."""
        length, place = max(len(part.history) for part in parts), pd.Index(self.items).get_indexer
        table = self.table(0, length)
        for part in parts:
            table[:, place(part.items)] = part.table(0, length)
        return replace(self, schema=parts[0].schema, history=History((table.reshape(length, -1),)))

    def alone(self) -> Self:
        """Return the record of a block's only item alone, with the same row numbers."""
        timeline, zero = self.timeline.from_row(self.offsets[0]), np.zeros(1, int)
        return replace(
            self, timeline=timeline, keys=None, items=zero, offsets=zero, is_cut_out=True
        )

    def _by_series(self, table: Array) -> Array:
        return table[..., : self.width].reshape(len(table), len(self.items) * self.width)

    def _exogenous(self, rows: Array, table: Array) -> Exogenous:
        line, covariates, offsets = self.timeline, np.empty((len(rows), 0)), None
        if self.covariate_names:
            own = self.schema.indicators(table)
            is_shared = self.keys is None and not self.is_cut_out
            covariates = own[:, 0] if is_shared else own.repeat(self.width, axis=1)
        if self.keys is not None:
            offsets = self.offsets.repeat(self.width)
        censored = self._by_series(self.schema.censored(table)) if self.schema.censoring else None
        calendar = line.positions, line.calendar, offsets, line.epoch
        return Exogenous(rows, covariates, *calendar, censored, line.tz)

    def _warn_of_other_attributes(self, table: Array) -> None:
        if self.attributes is None:
            return
        values = table[..., self.schema.places(self.schema.attributes)]
        for _, item, column in np.argwhere(np.abs(values - self.attributes) > 0)[:1]:
            warn(
                f"{in_instance(self.keys, item)}Column {self.schema.attributes[column]!r} of X has "
                "changed. It was constant within each instance in the fit, so it is an attribute, "
                "and the change has no effect. Check it, or refit once it has changed in y's rows."
            )


_BY_ITEM = ("keys", "items", "offsets", "first", "attributes")


def item_labels(rows: Ragged, columns: Columns, keys: pd.Index) -> pd.DataFrame:
    """Return each item's label in each level of the index and in each attribute; NaN if unknown."""
    return pd.DataFrame(_labels(keys[rows.items], columns, _attributes(rows, columns)))


def _attributes(rows: Ragged, columns: Columns) -> Array | None:
    return rows.first_values(columns.places(columns.attributes)) if columns.attributes else None


def _labels(keys: pd.Index | None, columns: Columns, codes: Array | None) -> dict[Hashable, Array]:
    """Return the labels by the name of their attribute or level; without one, by its number."""
    levels = () if keys is None else keys.to_frame(index=False).items()
    found = {name: labels.to_numpy(object) for name, labels in levels}
    if codes is not None:
        own = zip(columns.attributes, codes.T, strict=True)
        found |= {name: columns.decoded(name, each) for name, each in own}
    return found
