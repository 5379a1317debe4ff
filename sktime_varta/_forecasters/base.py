"""What both forecasters are: sktime's methods, in front of the instances that do the work."""

import copy
import numbers
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Tags, TargetTags
from sktime.forecasting.base import ForecastingHorizon
from sktime.performance_metrics.forecasting import mean_absolute_percentage_error
from sktime.split import ExpandingWindowSplitter
from sktime.utils.validation.forecasting import check_alpha, check_cv, check_fh

from sktime_varta._base.limits import MAX_PATHS, check_count, check_flag
from sktime_varta._base.private_names import Forecaster
from sktime_varta._base.typing import Array, Seed
from sktime_varta._base.workers import Backend
from sktime_varta._data.long import LongFrame
from sktime_varta._dynamics.interface import Dynamics
from sktime_varta._forecasters.distribution import VARTADistribution
from sktime_varta._instances import containers, inputs
from sktime_varta._instances.batched import fitted
from sktime_varta._instances.explanation import components
from sktime_varta._instances.instances import Instances, Laws, Point
from sktime_varta._instances.totals import totals
from sktime_varta._latent.table import ForecastTable
from sktime_varta._saving.format import read, write


class BaseVARTA(Forecaster):
    """Translates frames and horizons for its instances, which it replaces and never changes."""

    _tags = {
        "authors": "sktime-varta developers",
        "maintainers": "sktime-varta developers",
        "y_inner_mtype": inputs.FRAME_TYPES,
        "X_inner_mtype": inputs.FRAME_TYPES,
        "requires-fh-in-fit": False,
        # Our own check of X names the row and the column.
        "X-y-must-have-same-index": False,
        "capability:multivariate": True,
        "capability:exogenous": True,
        "capability:categorical_in_X": True,
        "capability:missing_values": True,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:update": True,
    }

    point: str
    _instances: Instances
    # Empty unless the training data came in a container that sktime cannot convert to.
    _container: containers.Container = ()

    def predict(self, fh: Any = None, X: Any = None) -> Any:
        """Return point forecasts, in the container that `y` had in `fit`.

        Parameters
        ----------
        fh : int, sequence or ForecastingHorizon, optional
            Steps after the cutoff, or time stamps. By default the horizon given last.
        X : as in `fit`, optional
            The covariates at those times, if the model has any.
        """
        return containers.restored(super().predict(fh, X), self._container)

    def fit_predict(self, y: Any, X: Any = None, fh: Any = None, X_pred: Any = None) -> Any:
        """Call `fit` and then `predict`, the latter with `X_pred` if given and else with `X`."""
        # sktime's shortcut would keep the attributes of an earlier fit.
        return self.fit(y, X, fh).predict(X=X if X_pred is None else X_pred)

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
        if isinstance(n_paths, pd.DataFrame | pd.Series | np.ndarray):
            raise ValueError(
                "The second argument of sample_paths is n_paths, but it got a table. Pass "
                "covariates by name: sample_paths(fh, X=X)."
            )
        n_paths = check_count("n_paths", n_paths, 1, MAX_PATHS)
        paths = self.predict_proba(fh, X, marginal=False).sample(n_paths, random_state)
        paths.index = paths.index.set_names("path", level=0)
        return paths

    def predict_totals(
        self,
        fh: Any = None,
        X: Any = None,
        *,
        over: Any,
        alpha: Any = None,
        n_paths: int = 2000,
        random_state: Seed = None,
        cumulative: bool | None = None,
    ) -> pd.DataFrame:
        """Return quantiles of sums of future values, which are not the sums of their quantiles.

        They are those of `sample_paths`, summed. A catalogue is worked through in pieces, so its
        paths never have to fit into memory.

        Parameters
        ----------
        fh, X : as in `predict`
        over : str or list of str
            What to sum over: "time", "series" (the columns), or the names of a panel's instance
            levels.
        alpha : float or list of float, default [0.05, 0.95]
            The levels of the quantiles.
        n_paths : int, default 2000
            More paths make far quantiles more exact.
        random_state : int or numpy.random.Generator, optional
        cumulative : bool, optional
            Whether to give the running total up to each time, which serves every lead time in one
            call. `over` must include "time".

        Returns
        -------
        pandas.DataFrame
            Laid out like the result of `predict_quantiles`, less what was summed. If no level of
            the rows is left, the one row is labelled "total". A series that is still empty adds
            nothing.

        Examples
        --------
        >>> from sktime_varta import VARTAForecaster
        >>> from sktime_varta.datasets import load_irish_wind
        >>> forecaster = VARTAForecaster(marginals="weibull").fit(load_irish_wind(["VAL", "SHA"]))
        >>> week = forecaster.predict_totals(range(1, 8), over="time", alpha=0.9, random_state=0)
        >>> print(week.round(-1))
                 VAL    SHA
                 0.9    0.9
        total  110.0  110.0
        """
        self.check_is_fitted()
        alpha = check_alpha([0.05, 0.95] if alpha is None else alpha)
        n_paths = check_count("n_paths", n_paths, 1, MAX_PATHS)
        cumulative = cumulative is not None and check_flag("cumulative", cumulative)
        laws = self._laws(self._horizon(fh), inputs.readable(X, "X"))
        return totals(laws, over, alpha, n_paths, random_state, cumulative)

    def predict_components(self, fh: Any = None, X: Any = None) -> pd.DataFrame:
        """Split the forecasts of `predict` into parts that add up to them, in the data's units.

        The parts are the "level", with the trend and the pull of recent rows, the "season", the
        "calendar", the "holidays", and each covariate by its name. A flag counts from 0, and any
        other covariate from its training mean. What `given` changes is a part of that name.

        Parameters
        ----------
        fh, X : as in `predict`
            The times must lie after the cutoff.

        Returns
        -------
        pandas.DataFrame
            The rows of `predict`, and the columns (series, part).

        Examples
        --------
        >>> from sktime_varta import VARTAForecaster
        >>> from sktime_varta.datasets import load_irish_wind
        >>> forecaster = VARTAForecaster(marginals="weibull", sp=365.25)
        >>> parts = forecaster.fit(load_irish_wind(["VAL"])).predict_components([30])
        >>> print(parts["VAL"].round())
                    level  season  calendar  holidays
        date
        1979-01-30   11.0     2.0       0.0       0.0
        """
        self.check_is_fitted()
        fh, X = self._horizon(fh), inputs.readable(X, "X")
        return components(self._with_new_items(X), fh, X, self._point, self._backend)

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
        return self._like_y(self._instances.residuals(y, X, self._point))

    def score(self, y: Any, X: Any = None, fh: Any = None) -> float:
        """Return the mean absolute percentage error of `predict`, with `y` matched by label."""
        self.check_is_fitted()
        forecast = self._predict(self._horizon(fh), inputs.readable(X, "X"))
        return mean_absolute_percentage_error(inputs.outcomes(y, forecast), forecast)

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
        values = inputs.readable(values, "values")
        if not isinstance(values, pd.DataFrame | pd.Series):
            raise TypeError("values needs time stamps and column names. Pass a DataFrame.")
        return copy.copy(self)._hold(self._instances.given(values))

    def impute(self, quantile: float | None = None) -> Any:
        """Return the rows seen so far, with each gap filled from the values around it.

        The values before it, beside it and after it all count. In the last row, that is the
        nowcast of a series that reports late. A censored value is replaced too, by one beyond its
        limit: for sales that sold out, the demand.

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
        return self._like_y(self._instances.imputed(partial(_point, quantile), self._backend))

    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        """Take in new or revised rows, and by default refit.

        The rows may overlap what is known, leave a gap, and have their columns in any order; a
        panel may have only some of its instances, and that of `AutoVARTA` new ones too. A missing
        value leaves a known one alone, and a revision never moves the cutoff back.

        Rows without time stamps, as in a NumPy array, are appended, unless they begin with all
        the rows known so far. Forecasts keep the type of the data in `fit`. If anything fails,
        the forecaster is as it was.

        Parameters
        ----------
        y, X : as in `fit`
        update_params : bool, default True
            Whether to refit on all rows so far, which ends where a fresh fit would.
        """
        self.check_is_fitted()
        y = inputs.readable(y, "y")
        if y is None or not len(y):
            return super().update(y)
        y, X = self._instances.labelled(y, inputs.readable(X, "X"), ahead=False)
        trial = copy.copy(self)
        trial._update(y, X, update_params)
        return self._adopt(trial)

    def update_predict_single(
        self, y: Any = None, fh: Any = None, X: Any = None, update_params: bool = True
    ) -> Any:
        """Call `update` and then `predict`; if either fails, the forecaster is as it was.

        `X` covers the rows of `y` and then the horizon.
        """
        self.check_is_fitted()
        y, trial = inputs.readable(y, "y"), copy.copy(self)
        if y is None or not len(y):
            trial.update(y)
        else:
            y, X = self._instances.labelled(y, inputs.readable(X, "X"), ahead=True)
            trial._update(y, X, update_params)
        forecast = trial.predict(fh, X)
        self._adopt(trial)
        return forecast

    def update_predict(
        self,
        y: Any,
        cv: Any = None,
        X: Any = None,
        update_params: bool = True,
        reset_forecaster: bool = True,
    ) -> Any:
        """Update and predict at each split of `y`, seeing no later rows even if they are known.

        Parameters
        ----------
        y, update_params : as in `update`
        cv : sktime splitter, optional
            The windows and the horizon. By default one row at a time, and one step ahead.
        X : as in `fit`, optional
            It covers the rows of `y` and then the last horizon.
        reset_forecaster : bool, default True
            Whether the forecaster stays as it is now. It does anyway if anything fails.

        Returns
        -------
        pandas.DataFrame or pandas.Series
            If a forecast has several rows, there is a group of columns for each cutoff.
        """
        self.check_is_fitted()
        y = inputs.readable(y, "y")
        if not len(y):
            raise ValueError("y is empty. Give it the rows to update with.")
        cv = ExpandingWindowSplitter(initial_window=1) if cv is None else check_cv(cv)
        y, X = self._instances.labelled(y, inputs.readable(X, "X"), ahead=True)
        replay, fh = copy.copy(self)._hold(self._instances.rewound(y)), check_fh(cv.get_fh())
        is_series = self._fitted_mtype() == "pd.Series" or self._container[:1] == ("series",)
        forecasts = []
        for window, _ in cv.split(y):
            if len(window):
                replay._update(y.iloc[window], X, update_params)
            forecast = replay._predict(fh, X)
            forecasts.append((replay.cutoff[0], self._like_y(forecast) if is_series else forecast))
        result = _in_replay_layout(forecasts)
        if not reset_forecaster:
            self._adopt(replay)
            self._keep_horizon(fh)
        return result

    def get_fitted_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the fitted attributes; for a panel also each member's, under sktime's keys."""
        params = super().get_fitted_params(deep)
        for key, member in params.get("forecasters", {}).get("forecasters", {}).items():
            prefix = f"forecasters.loc[{key!r},'forecasters']"
            params[prefix] = member
            params |= {f"{prefix}__{k}": v for k, v in member.get_fitted_params(deep).items()}
        return params

    def __getattr__(self, name: str) -> Any:
        """Build a fitted attribute, or a member of a panel, only when it is wanted."""
        state = self.__dict__
        if name in ("_instances", "_cutoff") and "_build" in state:
            return getattr(self._hold(state.pop("_build")()), name)
        if name.endswith("_") and not name.startswith("_") and hasattr(self, "_instances"):
            if name == "forecasters_" and (items := self._instances.items):
                if name not in self._cache:
                    members = [copy.copy(self)._narrowed_to(items, key) for key in items]
                    self._cache[name] = pd.DataFrame({"forecasters": members}, pd.Index([*items]))
                return self._cache[name]
            if name in self._instances.attributes:
                return self._instances.attributes[name]
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        names = set()
        if instances := getattr(self, "_instances", None):
            names = {*instances.attributes, *["forecasters_"] * bool(instances.items)}
        return sorted(names.union(super().__dir__()))

    def __delattr__(self, name: str) -> None:
        # A reset deletes all that `dir` lists, and fitted attributes go with the instances.
        if name in vars(self) or not name.endswith("_"):
            super().__delattr__(name)

    def __copy__(self) -> Self:
        # The default would take the long way through the saved format.
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        built = {"_instances": self._instances} if hasattr(self, "_instances") else {}
        state = vars(self) | built | {"_cutoff": None}
        state.pop("_cache", None)
        return write(state)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        # An argument that is newer than the file has its default.
        self.__dict__.update(read(self.get_param_defaults() | saved))
        if "_instances" in vars(self):
            self._hold(self._instances)

    def __sklearn_tags__(self) -> Tags:
        return Tags(estimator_type=None, target_tags=TargetTags(required=True))

    def __sklearn_is_fitted__(self) -> bool:
        return self.is_fitted

    def _dynamics(self) -> Dynamics:
        """Return the kind of model that the arguments ask for."""
        raise NotImplementedError

    def _accept_y(self, y: Any) -> Any:
        y, self._container = containers.for_sktime(y)
        return y

    def _readable(self, data: Any, what: str) -> Any:
        data = inputs.readable(data, what)
        if what == "y" and isinstance(getattr(data, "index", None), pd.MultiIndex):
            # It names the instance whose stamps are at fault.
            LongFrame.of(pd.DataFrame(data), what)
        return data

    def _fit(self, y: pd.DataFrame, X: Any, fh: Any) -> None:
        dynamics = self._dynamics()
        data, settings = inputs.training(y, X, vars(self))
        self._hold(fitted(data, dynamics, settings, self._backend))

    def _update(self, y: pd.DataFrame, X: Any = None, update_params: bool = True) -> None:
        self._hold(self._instances.updated(y, X, self._dynamics(), update_params, self._backend))
        self._keep_data(y, X)

    def _predict(self, fh: ForecastingHorizon, X: Any) -> pd.DataFrame:
        return self._table(fh, X, self._point)

    def _predict_var(
        self, fh: ForecastingHorizon, X: Any = None, cov: bool = False
    ) -> pd.DataFrame:
        if not cov:
            return self._table(fh, X, ForecastTable.var)
        forecasts, rows, columns = self._laws(fh, X)
        # Instances may end at different times, so only the horizon is common to all.
        times = fh.to_pandas() if rows.nlevels > 1 else rows
        values = np.concatenate([each.covariances(len(fh)) for each in forecasts])
        values = values.reshape(len(rows), -1)
        return pd.DataFrame(values, rows, pd.MultiIndex.from_product([columns, times]))

    def _predict_quantiles(self, fh: ForecastingHorizon, X: Any, alpha: list) -> pd.DataFrame:
        return self._table(fh, X, partial(_quantiles, alpha), alpha)

    def _predict_interval(self, fh: ForecastingHorizon, X: Any, coverage: list) -> pd.DataFrame:
        alpha = 0.5 + np.outer(coverage, [-0.5, 0.5])
        return self._table(fh, X, partial(_quantiles, alpha), coverage, ["lower", "upper"])

    def _predict_proba(self, fh: Any, X: Any, marginal: bool = True) -> VARTADistribution:
        forecasts, rows, columns = self._laws(fh, X)
        return VARTADistribution(list(forecasts), not marginal, index=rows, columns=columns)

    @property
    def _backend(self) -> Backend:
        config = self.get_config()
        return Backend(config.get("backend:parallel"), config.get("backend:parallel:params"))

    @property
    def _point(self) -> Point:
        return partial(_point, None if self.point == "mean" else 0.5)

    def _hold(self, instances: Instances) -> Self:
        self._cache: dict[str, pd.DataFrame] = {}
        self._keep_cutoff(instances.places.cutoff)
        self._instances = instances
        return self

    def _adopt(self, trial: Self) -> Self:
        """Become a shallow copy on which a change has succeeded."""
        self.__dict__ = trial.__dict__
        return self

    def _narrowed_to(self, items: Mapping[Hashable, Instances], key: Hashable) -> Self:
        """Turn a copy of a panel's forecaster into that of one of its items."""
        del self._instances, self.__dict__["_cutoff"]
        self._container, self._build = (), partial(items.__getitem__, key)
        self._forget_panel()
        return self

    def _laws(self, fh: ForecastingHorizon, X: Any) -> Laws:
        return self._with_new_items(X).laws(fh, X, self._backend)

    def _with_new_items(self, X: Any) -> Instances:
        if X is None:
            return self._instances
        return self._instances.with_new_items(X, self._dynamics(), self._backend)

    def _table(
        self, fh: Any, X: Any, read: Callable[[ForecastTable], Array], *inner: Sequence
    ) -> pd.DataFrame:
        """Label what is read from the laws; `inner` are column levels below the series."""
        forecasts, rows, columns = self._laws(fh, X)
        values = np.concatenate([read(each) for each in forecasts]).reshape(len(rows), -1)
        return pd.DataFrame(values, rows, containers.nested_columns(columns, *inner))

    def _like_y(self, frame: pd.DataFrame) -> Any:
        """Convert to the type that `y` had in `fit`."""
        return containers.restored(self._in_fitted_mtype(frame), self._container)


def _point(quantile: float | None, forecast: ForecastTable) -> Array:
    return forecast.mean() if quantile is None else forecast.ppf(quantile)


def _quantiles(alpha: ArrayLike, forecast: ForecastTable) -> Array:
    """Return quantiles of the shape (times, series, probabilities)."""
    return forecast.ppf(np.reshape(alpha, (-1, 1, 1))).transpose(1, 2, 0)


def _in_replay_layout(forecasts: Sequence[tuple[Any, Any]]) -> Any:
    """Join (cutoff, forecast) pairs: one below another, or if they have several rows beside it."""
    if not forecasts:
        raise ValueError("cv makes no split of y. Give more rows, or a shorter window.")
    cutoffs, tables = map(list, zip(*forecasts, strict=True))
    layout = {} if len(tables[0]) == 1 else {"axis": 1, "keys": cutoffs, "sort": False}
    return pd.concat(tables, **layout).sort_index()
