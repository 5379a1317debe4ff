"""Everything that has been observed, with the labels it came under."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_varta._base.limits import MAX_CELLS, check_count
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._data import checks
from sktime_varta._data.categories import Categories
from sktime_varta._data.columns import Columns
from sktime_varta._data.frequency import timeline_of
from sktime_varta._data.history import History
from sktime_varta._data.timeline import Timeline
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.design import given_design


@dataclass(frozen=True, eq=False)
class Record:
    """The series and then the covariates, side by side, in every row of a timeline."""

    timeline: Timeline
    names: tuple[Hashable, ...]
    columns_name: Hashable
    # The columns of X. The history has a categorical one as codes.
    covariate_names: tuple[Hashable, ...]
    history: History
    # One entry a column of X, None for numbers; empty if all are numbers.
    categories: tuple[Categories | None, ...] = ()

    @classmethod
    def of(cls, y: pd.DataFrame, X: pd.DataFrame | None) -> Self:
        """Lay training data on their timeline; absent stamps become missing rows."""
        if y.empty:
            raise ValueError("y is empty. Give it rows and columns.")
        timeline, rows = timeline_of(y.index)
        columns = Columns.of(y, X)
        empty = History((np.empty((0, y.shape[1] + len(columns.covariates))),))
        record = cls.with_columns(timeline, columns, empty)
        record, table = record._table(y, X, rows, 0)
        if columns.covariates and np.isnan(table[:, y.shape[1] :]).all():
            raise ValueError(
                f"X has no value at any time of y, from {y.index[0]} to {y.index[-1]}. Give it "
                "the time stamps of y, or leave it out."
            )
        return replace(record, history=History((table,)))._trained()

    @classmethod
    def with_columns(cls, timeline: Timeline, columns: Columns, history: History) -> Self:
        """Return the record of a history with these columns."""
        kinds = columns.categories if any(columns.categories) else ()
        return cls(timeline, columns.names, columns.axis_name, columns.covariates, history, kinds)

    @property
    def columns(self) -> pd.Index:
        """The series' labels."""
        return pd.Index(self.names, name=self.columns_name)

    def stamp(self, row: int) -> object:
        """Return the time stamp of one row."""
        return self.timeline.labels(np.array([row]))[0]

    def frame(self, values: Array, rows: Array | None = None) -> pd.DataFrame:
        """Label one value a series in these rows, by default the first ones."""
        rows = np.arange(len(values)) if rows is None else rows
        return pd.DataFrame(values, self.timeline.labels(rows), self.columns)

    def read(self, start: int, stop: int) -> tuple[Array, Exogenous]:
        """Return the series in some rows, and what else is known of those rows."""
        x, covariates = np.hsplit(self.history.read(start, stop), [len(self.names)])
        return x, self.exogenous(np.arange(start, stop), covariates)

    def exogenous(self, rows: Array, covariates: Array) -> Exogenous:
        """Join the columns of X in some rows to their calendar; codes become indicators."""
        line, covariates = self.timeline, self._columns.indicators(covariates)
        return Exogenous(rows, covariates, line.positions, line.calendar, epoch=line.epoch)

    def positions(self, series: Any) -> dict[Hashable, int]:
        """Return the column number of one series or several, in the order given."""
        wanted = list(series) if pd.api.types.is_list_like(series) else [series]
        if not wanted or any(name not in self.names for name in wanted):
            raise ValueError(f"Unknown series in {wanted}. Choose from {list(self.names)}.")
        return {name: self.names.index(name) for name in wanted}

    def of_series(self, kept: Array) -> Self:
        """Return the record of the series that a mask keeps, with all covariates."""
        columns = np.append(kept, np.ones(len(self.covariate_names), bool))
        history = History(tuple(chunk[:, columns] for chunk in self.history.chunks))
        return replace(self, names=tuple(compress(self.names, kept)), history=history)

    def sample(self, stop: int) -> Sample:
        """Return the rows before `stop`."""
        x, exogenous = self.read(0, stop)
        names, sources = self._columns.indicator_names()
        periods = self.timeline.natural_periods if self.timeline.calendar else None
        return Sample(x, self.names, exogenous, names, sources, self.stamp, True, periods)

    def checked_sample(self, stop: int, settings: Settings, varied: bool = True) -> Sample:
        """Return the rows before `stop`, if a model with these settings can be fitted to them.

        It may need the series to be `varied`: none constant, and none a copy of another.
        """
        sample = self.sample(stop)
        checks.refuse_empty(sample.y, self.names)
        if varied and sample.observed_rows() != 1:
            checks.refuse_degenerate(sample.y, self.names)
        _refuse_unusable(sample.y, settings, self.names, self.stamp)
        return sample

    def complete_cases(self, stop: int, settings: Settings) -> Self:
        """Return the record without the values that a regression on X leaves out for its gaps."""
        if not self.covariate_names:
            return self
        table, width = self.history.read(0, stop), len(self.names)
        if not np.isnan(table[checks.has_values(table[:, :width]), width:]).any():
            return self
        sample = self.checked_sample(stop, settings)
        table[:, :width] = given_design(sample, settings).readable(sample.y, sample.exogenous)
        return replace(self, history=History((table,)))

    def refuse_unusable(self, start: int, stop: int, settings: Settings) -> None:
        """Refuse values in some rows that their family or their bounds rule out."""
        x = self.history.read(start, stop)[:, : len(self.names)]
        _refuse_unusable(x, settings, self.names, lambda row: self.stamp(start + row))

    def merged(
        self, y: pd.DataFrame, X: pd.DataFrame | None, refit: bool = False
    ) -> tuple[Self, int, int]:
        """Add or revise rows; a missing value leaves a known one alone.

        For a `refit`, every category seen so far becomes a training category. Returns the new
        record, the first row that changed, and the row after the last one given.
        """
        rows = self.timeline.rows(self.timeline.regular(y.index, "y"), "y")
        if rows[0] < 0:
            raise ValueError(
                f"y has the row {y.index[0]}, before the training data begin at {self.stamp(0)}. "
                "Drop the earlier rows, or fit anew."
            )
        start, stop = min(int(rows[0]), len(self.history)), int(rows[-1]) + 1
        record, table = self._table(y, X, rows, start)
        old = self.history.read(start, stop)
        table = np.where(np.isnan(table), old, table)
        changed = ((table != old) & ~np.isnan(table)).any(axis=1)
        changed[len(self.history) - start :] = True
        first = start + int(changed.argmax()) if changed.any() else stop
        if first < stop:
            record = replace(record, history=self.history.written(first, table[first - start :]))
        if refit:
            record = record._trained()
        if self.covariate_names:
            record._check_new_covariates(table[changed], start + np.flatnonzero(changed), X is None)
        return record, first, stop

    def exogenous_for(self, rows: Array, stop: int, X: pd.DataFrame | None) -> Exogenous:
        """Describe the `rows` to forecast, and all those from `stop` to the last of them.

        Covariates come from `X`, or else are as recorded. Only the `rows` must have them, and of
        those not the ones that the model has already read with their gaps.
        """
        every = np.concatenate([rows[rows < stop], np.arange(stop, rows[-1] + 1)])
        if not self.covariate_names:
            return self.exogenous(every, np.empty((len(every), 0)))
        stamps = self.timeline.labels(every)
        record, given = self._covariates(X, stamps)
        table = self.history.read(every[0], every[-1] + 1)[every - every[0]]
        x, recorded = np.hsplit(table, [len(self.names)])
        values = np.where(np.isnan(given), recorded, given)
        needed = np.isin(every, rows) & ~((every < stop) & checks.has_values(x))
        checks.refuse_missing_covariates(values, needed, self.covariate_names, stamps.__getitem__)
        record._columns.warn_of_unseen(values)
        return self.exogenous(every, values)

    def _table(
        self, y: pd.DataFrame, X: pd.DataFrame | None, rows: Array, start: int
    ) -> tuple[Self, Array]:
        """Return the record with any new categories, and its rows from `start` through `y`."""
        width, length = len(self.names) + len(self.covariate_names), int(rows[-1]) + 1 - start
        check_count(f"The number of cells up to {y.index[-1]}", length * width, 0, MAX_CELLS)
        table = checks.numbers(y, "y")
        if length > len(rows):
            values, table = table, np.full((length, len(self.names)), np.nan)
            table[rows - start] = values
        if not self.covariate_names:
            return self, table
        stamps = self.timeline.labels(np.arange(start, start + length))
        record, covariates = self._covariates(X, stamps)
        return record, np.hstack([table, covariates])

    def _covariates(self, X: pd.DataFrame | None, stamps: pd.Index) -> tuple[Self, Array]:
        """Return the record with any new categories, and the numbers and codes at these stamps."""
        if X is None:
            return self, np.full((len(stamps), len(self.covariate_names)), np.nan)
        self.timeline.refuse_other_kind(X.index, "X")
        X = checks.in_order(X, self.covariate_names, "X")
        if (found := X.index.get_indexer(stamps)).min() >= 0:
            X = X.take(found)
        else:
            X = X.set_axis(self.timeline.regular(X.index, "X")).reindex(stamps)
        columns, values = self._columns.encoded(X)
        return self.with_columns(self.timeline, columns, self.history), values

    def _trained(self) -> Self:
        """Return the record whose training categories are those of all its rows."""
        if not self.categories:
            return self
        codes = self.history.read(0, len(self.history))[:, len(self.names) :]
        return self.with_columns(self.timeline, self._columns.trained(codes), self.history)

    def _check_new_covariates(self, table: Array, rows: Array, X_is_absent: bool) -> None:
        """Refuse new observations without any X, and warn of gaps and new categories in it."""
        x, covariates = np.hsplit(table, [len(self.names)])
        gaps = np.isnan(covariates) & checks.has_values(x)[:, None]
        for row, column in np.argwhere(gaps)[:1]:
            name, stamp = self.covariate_names[column], self.stamp(rows[row])
            problem = f"X has no value for column {name!r} in row {stamp}"
            if X_is_absent and gaps[row].all():
                raise ValueError(f"{problem}. The model has covariates, so pass an X with y.")
            warn(f"{problem}, so the model does without it there. Update again once it is known.")
        self._columns.warn_of_unseen(covariates)

    @property
    def _columns(self) -> Columns:
        kinds = self.categories or (None,) * len(self.covariate_names)
        return Columns(self.names, self.columns_name, self.covariate_names, kinds)


def _refuse_unusable(y: Array, settings: Settings, names: tuple, stamp: checks.Stamp) -> None:
    if settings.bounds:
        checks.refuse_beyond(y, settings.bounds, names, stamp)
    checks.refuse_impossible(y, settings.families, names, stamp)
