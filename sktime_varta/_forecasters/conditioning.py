"""What a joint law can answer: forecasts given future values, and the gaps in the past."""

import copy
import numbers
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._data import checks
from sktime_varta._data.arguments import refuse_strangers
from sktime_varta._forecasters import inputs
from sktime_varta._forecasters.predicting import PredictingForecaster
from sktime_varta._latent.forecast import Forecast, conditional, in_some_rows


class ConditioningForecaster(PredictingForecaster):
    """A forecaster that can assume future values, and fill past ones."""

    # The ascending rows with an assumed value, and the values there; NaN where there is none.
    # It has no default, since a new fit clears only the attributes that the class lacks.
    _assumed: tuple[Array, Array]

    def given(self, values: Any) -> Self:
        """Return a forecaster whose forecasts are conditional on some future values.

        A value informs every series, at earlier steps as well as later ones. A zero or a count
        stands for its interval of scores, as it does in `fit`. This forecaster stays as it is.

        Parameters
        ----------
        values : pandas.DataFrame or pandas.Series
            Some of the columns of `y`, at times after the cutoff, with NaN where nothing is
            assumed. For a panel, some of its instances.

        Returns
        -------
        forecaster
            It also keeps what was assumed before. An update that passes a time replaces what was
            assumed there by what happened. With covariates, `X` must cover the assumed times too.

        Examples
        --------
        >>> import pandas as pd
        >>> from sktime_varta import VARTAForecaster
        >>> from sktime_varta.datasets import load_irish_wind
        >>> forecaster = VARTAForecaster(marginals="weibull").fit(load_irish_wind(["VAL", "SHA"]))
        >>> gale = pd.DataFrame({"VAL": [30.0]}, index=pd.to_datetime(["1979-01-02"]))
        >>> print(forecaster.given(gale).predict([1, 2, 3]).round(1))
                     VAL   SHA
        date
        1979-01-01  21.3  17.3
        1979-01-02  30.0  24.9
        1979-01-03  20.4  19.2
        """
        self.check_is_fitted()
        values, twin = inputs.readable(values, "values"), copy.copy(self)
        if not isinstance(values, pd.DataFrame | pd.Series):
            raise TypeError("values needs time stamps and column names. Pass a DataFrame.")
        if self._levels is None:
            return _assuming(twin, values, None)
        if not isinstance(values.index, pd.MultiIndex):
            raise ValueError("The model is of a panel, but values is not one. Add its instances.")
        twin._change(_assuming, values)
        return twin

    def impute(self, quantile: float | None = None) -> Any:
        """Return the rows seen so far, with each gap filled from the values around it.

        The values before it, beside it and after it all count. In the last row, that is the
        nowcast of a series that reports late.

        Parameters
        ----------
        quantile : float, optional
            The quantile of each gap's law to fill in. By default its mean.

        Returns
        -------
        like `y` in `fit`

        Examples
        --------
        >>> from sktime_varta import VARTAForecaster
        >>> from sktime_varta.datasets import load_irish_wind
        >>> y = load_irish_wind(["VAL", "SHA"])
        >>> y.iloc[-1, 1] = float("nan")
        >>> print(VARTAForecaster(marginals="weibull").fit(y).impute().tail(1).round(1))
                     VAL   SHA
        date
        1978-12-31  17.4  15.7
        """
        self.check_is_fitted()
        if not (
            quantile is None or (isinstance(quantile, numbers.Real) and 0 < float(quantile) < 1)
        ):
            raise ValueError(f"quantile must be None or between 0 and 1, but is {quantile!r}.")
        frames = self._each(partial(_imputed, quantile=quantile), parallel=True)
        return self._like_y(self._stacked(frames))

    def _forecast(self, rows: Array, X: Any) -> Forecast:
        origin = self._origin
        if not hasattr(self, "_assumed") or min(self._assumed[0][-1], rows[-1]) < origin.stop:
            return super()._forecast(rows, X)
        assumed, values = (each[self._assumed[0] >= origin.stop] for each in self._assumed)
        every = np.union1d(rows, assumed)
        table = np.full((len(every), values.shape[1]), np.nan)
        table[np.searchsorted(every, assumed)] = values
        whole = conditional(super()._forecast(every, X), table, origin.score_limit)
        return in_some_rows(whole, np.searchsorted(every, rows))


def _assuming(one: Any, values: pd.DataFrame | pd.Series, _: None) -> Any:
    origin, record = one._origin, one._origin.record
    if isinstance(values.index, pd.MultiIndex):
        raise ValueError("values is a panel, but the model is not. Pass one instance of it.")
    if values.ndim == 1:
        nameless = values.name is None and len(record.names) == 1
        values = values.to_frame(record.names[0] if nameless else values.name)
    refuse_strangers("values", values.columns, record.names, "y")
    one = copy.copy(one)
    values = values.dropna(how="all").reindex(columns=record.columns)
    if values.empty:
        return one
    rows = record.timeline.rows(record.timeline.regular(values.index, "values"), "values")
    if rows[0] < origin.stop:
        raise ValueError(
            f"values has the row {values.index[0]}, which is not after the cutoff, "
            f"{origin.cutoff[0]}. Drop it, or pass known rows to update."
        )
    table = checks.numbers(values, "values")
    for law, column, name in zip(origin.fit.marginals, table.T, record.names, strict=True):
        if problem := checks.first_impossible(law, column, name, values.index.__getitem__):
            raise ValueError(
                f"{problem} Assume a value that the series can take, or fit anew with a "
                "marginal or with bounds that allow for it."
            )
    assumed = pd.DataFrame(table, rows)
    if hasattr(one, "_assumed"):
        assumed = assumed.combine_first(pd.DataFrame(one._assumed[1], one._assumed[0]))
    one._assumed = assumed.index.to_numpy(), assumed.to_numpy()
    return one


def _imputed(one: ConditioningForecaster, *_: None, quantile: float | None) -> pd.DataFrame:
    record = one._origin.record
    x = record.read(0, one._origin.stop)[0]
    if (rows := np.flatnonzero(np.isnan(x).any(axis=1))).size:
        laws = one._origin.smoothed(rows)
        filled = laws.mean() if quantile is None else laws.ppf(quantile)
        x[rows] = np.where(np.isnan(x[rows]), filled, x[rows])
    return record.frame(x)
