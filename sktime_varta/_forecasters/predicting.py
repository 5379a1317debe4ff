"""Every kind of forecast, read from one predictive law."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sktime.forecasting.base import ForecastingHorizon

from sktime_varta._base.limits import MAX_PATHS, check_count
from sktime_varta._base.typing import Array, Seed
from sktime_varta._data import checks
from sktime_varta._forecasters import inputs
from sktime_varta._forecasters.distribution import VARTADistribution
from sktime_varta._forecasters.updating import UpdatingForecaster
from sktime_varta._latent.forecast import Forecast, covariances
from sktime_varta._origin.plausibility import warn_if_wild, warn_of_far_covariates
from sktime_varta._problem.sample import Exogenous


class PredictingForecaster(UpdatingForecaster):
    """A forecaster whose points, quantiles, distribution and paths agree with one another."""

    point: str

    def sample_paths(
        self, fh: Any = None, n_paths: int = 1000, random_state: Seed = None, X: Any = None
    ) -> pd.DataFrame:
        """Draw future paths, jointly across times and series.

        Parameters
        ----------
        fh, X : as in `predict`
        n_paths : int, default 1000
        random_state : int or numpy.random.Generator, optional

        Returns
        -------
        pandas.DataFrame
            Rows (path, time), or (path, instance, time) for a panel; one column a series.

        Examples
        --------
        >>> from sktime_varta import VARTAForecaster
        >>> from sktime_varta.datasets import load_irish_wind
        >>> forecaster = VARTAForecaster(marginals="weibull").fit(load_irish_wind(["VAL", "SHA"]))
        >>> forecaster.sample_paths(fh=[1, 2, 3], n_paths=500, random_state=0).shape
        (1500, 2)
        """
        n_paths = check_count("n_paths", n_paths, 1, MAX_PATHS)
        paths = self.predict_proba(fh, X, marginal=False).sample(n_paths, random_state)
        paths.index = paths.index.set_names("path", level=0)
        return paths

    def predict_residuals(self, y: Any = None, X: Any = None) -> Any:
        """Return `y` less its point forecasts, which are one step ahead up to the cutoff.

        Parameters
        ----------
        y : as in `fit`, optional
            By default, all rows seen so far. An array begins with the first of them.
        X : as in `predict`
        """
        self.check_is_fitted()
        y, X = inputs.readable(y, "y"), inputs.readable(X, "X")
        return self._like_y(self._stacked(self._each(type(self)._residuals, y, X)))

    def _law(self, rows: Array, exogenous: Exogenous) -> Forecast:
        """Return the laws of one instance in these rows."""
        return self._origin.forecast(rows, exogenous)

    def _forecast(self, rows: Array, X: Any) -> Forecast:
        origin = self._origin
        exogenous = inputs.forecast_exogenous(X, rows, origin.record, origin.stop)
        forecast = self._law(rows, exogenous)
        warn_of_far_covariates(origin, exogenous)
        warn_if_wild(forecast, rows, origin)
        return forecast

    def _forecasts(self, fh: Any, X: Any) -> tuple[Sequence[Forecast], pd.Index, pd.Index]:
        """Return the laws of each instance, and the labels of all their rows and columns."""
        parts = self._each(partial(_forecast_of, fh=fh), X=X, parallel=True)
        forecasts, times, columns = zip(*parts.values(), strict=True)
        return forecasts, self._index(dict(zip(parts, times, strict=True))), columns[0]

    def _table(
        self, fh: Any, X: Any, read: Callable[[Forecast], Array], *inner: Sequence
    ) -> pd.DataFrame:
        """Label what is read from the laws; `inner` are column levels below the series."""
        forecasts, index, columns = self._forecasts(fh, X)
        values = np.concatenate([read(each) for each in forecasts]).reshape(len(index), -1)
        if inner:
            # Several times quicker than from_product, which sorts.
            levels = [columns, *inner]
            codes = np.indices([len(level) for level in levels]).reshape(len(levels), -1)
            columns = pd.MultiIndex(levels, codes, verify_integrity=False)
        return pd.DataFrame(values, index, columns)

    def _point(self, forecast: Forecast) -> Array:
        return forecast.mean() if self.point == "mean" else forecast.ppf(0.5)

    def _residuals(self, y: Any, X: Any) -> pd.DataFrame:
        record = self._origin.record
        y = record.read(0, self._origin.stop)[0] if y is None else y
        y = inputs.observations(y, record, 0)
        X = inputs.covariates(X, y.index, record.covariate_names)
        values, rows = checks.numbers(y, "y"), record.timeline.rows(y.index, "y")
        # An empty row may have no covariates.
        if (seen := checks.has_values(values)).any():
            values[seen] -= self._point(self._forecast(rows[seen], X))
        return record.frame(values, rows)

    def _predict(self, fh: ForecastingHorizon, X: Any) -> pd.DataFrame:
        return self._table(fh, X, self._point)

    def _predict_var(
        self, fh: ForecastingHorizon, X: Any = None, cov: bool = False
    ) -> pd.DataFrame:
        if cov:
            forecasts, index, columns = self._forecasts(fh, X)
            # Instances may end at different times, so only the horizon is common to all.
            times = index if self._levels is None else fh.to_pandas()
            values = np.concatenate(list(map(covariances, forecasts))).reshape(len(index), -1)
            return pd.DataFrame(values, index, pd.MultiIndex.from_product([columns, times]))
        return self._table(fh, X, Forecast.var)

    def _predict_quantiles(self, fh: ForecastingHorizon, X: Any, alpha: list) -> pd.DataFrame:
        return self._table(fh, X, partial(_quantiles, alpha), alpha)

    def _predict_interval(self, fh: ForecastingHorizon, X: Any, coverage: list) -> pd.DataFrame:
        alpha = 0.5 + np.outer(coverage, [-0.5, 0.5])
        return self._table(fh, X, partial(_quantiles, alpha), coverage, ["lower", "upper"])

    def _predict_proba(self, fh: Any, X: Any, marginal: bool = True) -> VARTADistribution:
        forecasts, index, columns = self._forecasts(fh, X)
        return VARTADistribution(list(forecasts), not marginal, index=index, columns=columns)


def _forecast_of(
    one: PredictingForecaster, _: None, X: Any, fh: Any
) -> tuple[Forecast, pd.Index, pd.Index]:
    record = one._origin.record
    rows = inputs.horizon_rows(fh, record, one._origin.stop)
    forecast = one._forecast(rows, X)
    return forecast, inputs.horizon_labels(fh, record, rows), record.columns


def _quantiles(alpha: ArrayLike, forecast: Forecast) -> Array:
    """Return quantiles of the shape (times, series, probabilities)."""
    return forecast.ppf(np.reshape(alpha, (-1, 1, 1))).transpose(1, 2, 0)
