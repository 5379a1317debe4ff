"""Everything that has been observed, with the labels it came under."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_varta._data import checks
from sktime_varta._data.history import History
from sktime_varta._data.timeline import Timeline
from sktime_varta._limits import MAX_CELLS, check_count
from sktime_varta._problem import Exogenous, Sample, Settings
from sktime_varta._terms.design import given_design
from sktime_varta._typing import Array


@dataclass(frozen=True, eq=False)
class Record:
    """The series and then the covariates, side by side, in every row of a timeline."""

    timeline: Timeline
    names: tuple[Hashable, ...]
    columns_name: Hashable
    covariate_names: tuple[Hashable, ...]
    history: History

    @classmethod
    def of(cls, y: pd.DataFrame, X: pd.DataFrame | None) -> Self:
        """Lay training data on their timeline; absent stamps become missing rows."""
        if y.empty:
            raise ValueError("y is empty. Give it rows and columns.")
        timeline, rows = Timeline.of(y.index)
        covariates = () if X is None else tuple(X.columns)
        empty = History((np.empty((0, y.shape[1] + len(covariates))),))
        record = cls(timeline, tuple(y.columns), y.columns.name, covariates, empty)
        return replace(record, history=History((record._table(y, X, rows, 0),)))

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
        """Join the covariates of some rows to their calendar."""
        return Exogenous(rows, covariates, self.timeline.positions, self.timeline.calendar)

    def positions(self, series: Any) -> dict[Hashable, int]:
        """Return the column number of one series or several, in the order given."""
        wanted = list(series) if pd.api.types.is_list_like(series) else [series]
        if not wanted or any(name not in self.names for name in wanted):
            raise ValueError(f"Unknown series in {wanted}. Choose from {list(self.names)}.")
        return {name: self.names.index(name) for name in wanted}

    def sample(self, stop: int) -> Sample:
        """Return the rows before `stop`."""
        (x, exogenous), covariates = self.read(0, stop), self.covariate_names
        return Sample(x, self.names, exogenous, covariates, covariates, self.stamp)

    def checked_sample(self, stop: int, settings: Settings) -> Sample:
        """Return the rows before `stop`, if a model with these settings can be fitted to them."""
        sample = self.sample(stop)
        if sample.observed_rows() != 1:
            checks.refuse_degenerate(sample.x, self.names)
        self.refuse_unusable(0, stop, settings)
        if self.covariate_names:
            seen = checks.has_values(sample.x)
            design = replace(given_design(sample, settings), covariates=())
            labels = [*design.moving()["level"], *map(str, self.covariate_names)]
            if len(set(labels)) < len(labels):
                raise ValueError(
                    f"The names of the terms, {labels}, repeat. Rename the columns of X."
                )
            terms = design.terms(self.exogenous(np.arange(stop), np.empty((stop, 0))))
            others = np.column_stack([np.empty((stop, 0)), *terms.values()])
            covariates = sample.exogenous.covariates[seen]
            checks.refuse_collinear(covariates, self.covariate_names, others[seen])
        return sample

    def refuse_unusable(self, start: int, stop: int, settings: Settings) -> None:
        """Refuse values in some rows that their family cannot give, or that lack covariates."""
        x, exogenous = self.read(start, stop)

        def stamp(row: int) -> object:
            return self.stamp(start + row)

        checks.refuse_impossible(x, settings.families, self.names, stamp)
        if self.covariate_names:
            seen, covariates = checks.has_values(x), exogenous.covariates
            checks.refuse_missing_covariates(covariates, seen, self.covariate_names, stamp)

    def merged(self, y: pd.DataFrame, X: pd.DataFrame | None) -> tuple[Self, int, int]:
        """Add or revise rows; a missing value leaves a known one alone.

        Returns the new record, the first row that changed, and the row after the last one given.
        """
        rows = self.timeline.rows(y.index, "y")
        if rows[0] < 0:
            raise ValueError(
                f"y has the row {y.index[0]}, before the training data begin at {self.stamp(0)}. "
                "Drop the earlier rows, or fit anew."
            )
        start, stop = min(int(rows[0]), len(self.history)), int(rows[-1]) + 1
        table = self._table(y, X, rows, start)
        old = self.history.read(start, stop)
        table = np.where(np.isnan(table), old, table)
        changed = ((table != old) & ~np.isnan(table)).any(axis=1)
        changed[len(self.history) - start :] = True
        if not changed.any():
            return self, stop, stop
        first = start + int(changed.argmax())
        return (
            replace(self, history=self.history.written(first, table[first - start :])),
            first,
            stop,
        )

    def exogenous_for(self, rows: Array, stop: int, X: pd.DataFrame | None) -> Exogenous:
        """Describe the `rows` to forecast, and all those from `stop` to the last of them.

        Covariates come from `X`, or else are as recorded. Only the `rows` must have them.
        """
        every = np.concatenate([rows[rows < stop], np.arange(stop, rows[-1] + 1)])
        if not self.covariate_names:
            return self.exogenous(every, np.empty((len(every), 0)))
        stamps = self.timeline.labels(every)
        given = self._covariates(X, stamps)
        recorded = self.read(every[0], every[-1] + 1)[1].covariates[every - every[0]]
        values = np.where(np.isnan(given), recorded, given)
        checks.refuse_missing_covariates(
            values, np.isin(every, rows), self.covariate_names, stamps.__getitem__
        )
        return self.exogenous(every, values)

    def _table(self, y: pd.DataFrame, X: pd.DataFrame | None, rows: Array, start: int) -> Array:
        """Return the rows from `start` to the last of `rows`, which are those of `y`."""
        width, length = len(self.names) + len(self.covariate_names), int(rows[-1]) + 1 - start
        check_count(f"The number of cells up to {y.index[-1]}", length * width, 0, MAX_CELLS)
        table, stamps = checks.numbers(y, "y"), y.index
        if length > len(rows):
            values, table = table, np.full((length, len(self.names)), np.nan)
            table[rows - start] = values
            stamps = self.timeline.labels(np.arange(start, start + length))
        return np.hstack([table, self._covariates(X, stamps)]) if self.covariate_names else table

    def _covariates(self, X: pd.DataFrame | None, stamps: pd.Index) -> Array:
        if X is None:
            return np.full((len(stamps), len(self.covariate_names)), np.nan)
        self.timeline.refuse_other_kind(X.index, "X")
        return checks.numbers(checks.in_order(X, self.covariate_names, "X").reindex(stamps), "X")
