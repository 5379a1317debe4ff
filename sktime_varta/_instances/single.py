"""One instance: a frame of related series."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._base.workers import Backend
from sktime_varta._data import checks
from sktime_varta._data.arguments import in_rows
from sktime_varta._data.record import Record
from sktime_varta._dynamics.interface import Dynamics, Fit
from sktime_varta._inference.summary import Summary
from sktime_varta._instances import containers, inputs
from sktime_varta._instances.interface import Instances, Laws, Point
from sktime_varta._latent.forecast import Forecast, conditional, in_some_rows
from sktime_varta._latent.table import table_of, without_series
from sktime_varta._origin.following import imputed, started, warn_of_doubts
from sktime_varta._origin.origin import Origin
from sktime_varta._origin.plausibility import warn_of_outliers
from sktime_varta._problem.settings import Settings


@dataclass(frozen=True, eq=False)
class Instance(Instances):
    """A `fit`, and the `origin` that it has reached."""

    fit: Fit
    origin: Origin[Record]
    # The ascending rows with an assumed value, and the values there; NaN where there is none.
    assumed: tuple[Array, Array] | None = None
    # The first row that is its own; an item of a catalogue has blank ones before it.
    first: int = 0

    @classmethod
    def of(cls, y: pd.DataFrame, X: Any, dynamics: Dynamics, settings: Settings) -> Self:
        """Fit to one instance."""
        record = Record.of(y, inputs.covariates(X, y.index))
        stop = len(record.history)
        fit = dynamics.fit(record, stop, in_rows(settings, record.timeline), None)
        return cls(fit, started(fit.model, record, stop))

    @property
    def cutoff(self) -> pd.Index:
        return self.origin.cutoff

    @property
    def attributes(self) -> Mapping[str, Any]:
        return self.fit.attributes

    @property
    def items(self) -> Mapping[Hashable, Instances]:
        return {}

    def labelled(self, y: Any, X: Any, ahead: bool) -> tuple[pd.DataFrame, Any]:
        record = self.origin.record
        frame = inputs.new_observations(y, record, self.origin.stop)
        if inputs.counts_from_0(X) and inputs.counts_from_0(y) and frame.index[0] != 0:
            X = containers.unstamped(X)
        return frame, inputs.new_covariates(X, frame, record, ahead)

    def updated(
        self, y: pd.DataFrame, X: Any, dynamics: Dynamics, refit: bool, backend: Backend
    ) -> Self:
        origin, settings = self.origin, self.fit.settings
        X = inputs.new_covariates(X, y, origin.record)
        record, changed, stop = origin.record.merged(y, X, refit)
        stop = max(stop, origin.stop)
        if refit:
            fit = dynamics.fit(record, stop, settings, self.fit)
            return replace(self, fit=fit, origin=started(fit.model, record, stop))
        record.refuse_unusable(changed, stop, settings)
        origin.warn_of_unsupported(record, changed, stop, settings.families)
        origin = origin.moved(record, changed, stop)
        if origin.outliers is not None:
            origin = replace(origin, outliers=np.where(self._empty, -1, origin.outliers))
        warn_of_outliers(origin, changed)
        return replace(self, origin=origin)

    def rewound(self, y: pd.DataFrame, row: int) -> Self:
        return replace(self, origin=self.origin.before(y.index[[row]]))

    def given(self, values: pd.DataFrame | pd.Series) -> Self:
        if (assumed := inputs.assumptions(values, self.origin)).empty:
            return self
        if self.assumed:
            assumed = assumed.combine_first(pd.DataFrame(self.assumed[1], self.assumed[0]))
        return replace(self, assumed=(assumed.index.to_numpy(), assumed.to_numpy()))

    def laws(self, fh: ForecastingHorizon, X: Any, backend: Backend) -> Laws:
        record = self.origin.record
        rows = inputs.horizon_rows(fh, record.timeline, np.array([self.origin.stop]))[0]
        forecast = self._forecast(rows, X)
        return Laws([forecast], inputs.horizon_labels(fh, record, rows), record.columns)

    def residuals(self, y: Any, X: Any, point: Point) -> pd.DataFrame:
        record = self.origin.record
        y = record.read(self.first, self.origin.stop)[0] if y is None else y
        y = inputs.observations(y, record, self.first)
        X = inputs.covariates(X, y.index, record.covariate_names)
        values, rows = checks.numbers(y, "y"), record.timeline.rows(y.index, "y")
        # An empty row may have no covariates.
        if (seen := checks.has_values(values)).any():
            values[seen] -= point(table_of(self._forecast(rows[seen], X)))
        return record.frame(values, rows)

    def imputed(self, point: Point, backend: Backend) -> pd.DataFrame:
        return self.origin.record.frame(imputed(self.origin, point, self._empty)).iloc[self.first :]

    def summary(self, cov_type: str) -> Summary:
        return self.fit.summary(cov_type)

    @property
    def _empty(self) -> Array:
        return np.isin(np.arange(len(self.origin.record.names)), self.origin.model.settings.empty)

    def _forecast(self, rows: Array, X: Any) -> Forecast:
        forecast = self._conditional(rows, X)
        if not self._empty.any():
            return forecast
        warn(
            f"Columns {listed(list(self.origin.record.columns[self._empty]))} were still empty in "
            "the fit, so their forecasts are NaN. Refit once they have values."
        )
        return without_series(forecast, self._empty)

    def _conditional(self, rows: Array, X: Any) -> Forecast:
        stop = self.origin.stop
        if not self.assumed or min(self.assumed[0][-1], rows[-1]) < stop:
            return self._unconditional(rows, X)
        assumed, values = (each[self.assumed[0] >= stop] for each in self.assumed)
        every = np.union1d(rows, assumed)
        table = np.full((len(every), values.shape[1]), np.nan)
        table[np.searchsorted(every, assumed)] = values
        whole = conditional(self._unconditional(every, X), table, self.origin.model.score_limit)
        return in_some_rows(whole, np.searchsorted(every, rows))

    def _unconditional(self, rows: Array, X: Any) -> Forecast:
        origin = self.origin
        exogenous = inputs.forecast_exogenous(X, rows, origin.record, origin.stop)
        forecast = self.fit.forecast(origin, rows, exogenous)
        warn_of_doubts(forecast, rows, exogenous, origin, self.fit.settings)
        return forecast
