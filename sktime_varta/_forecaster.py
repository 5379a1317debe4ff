"""The sktime forecaster."""

import copy
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_varta._analysis.results import VARTAResults
from sktime_varta._analysis.summary import Summary
from sktime_varta._base import CarefulForecaster
from sktime_varta._data import checks
from sktime_varta._data.arguments import settings_from
from sktime_varta._data.record import Record
from sktime_varta._distribution import VARTADistribution
from sktime_varta._estimation.fit import Fit
from sktime_varta._estimation.fitter import estimate
from sktime_varta._estimation.problem import Settings
from sktime_varta._forecast import Forecast
from sktime_varta._limits import MAX_HORIZON, MAX_PATHS, check_count
from sktime_varta._tracker import Tracker
from sktime_varta._typing import Array, Seed


class VARTAForecaster(CarefulForecaster):
    """Vector autoregression to anything: a latent Gaussian VAR with a marginal law a series.

    Series i is ``F_i^{-1}(Phi(Z_i))``, where Z is a stationary VAR with unit variances. The VAR
    and the laws are fitted together by maximum likelihood. Gaps, zeros and counts need no
    preparation.

    Parameters
    ----------
    lags : int, "aic", "bic" or "hqic", default 1
        The order of the VAR, 0 or more, or the criterion to choose it by.
    marginals : str, Family, list or dict, default "auto"
        One family for all series, or one for each, by position or by column. The names are
        "normal", "student_t", "sinh_arcsinh", "lognormal", "weibull", "gamma",
        "generalized_gamma", "beta", "poisson", "negative_binomial", "mixture" and "empirical",
        with the optional prefixes "zero_inflated_", "bound_inflated_" and "rounded_".
        "auto" chooses among the families that suit a series' values. If the joint maximum
        then distorts its choices, it holds them as in "two_step", and `summary` says so.
    method : "mle" or "two_step", default "mle"
        Fit everything jointly, or each marginal alone and then the VAR.
    likelihood : "exact" or "conditional", default "exact"
        "conditional" takes the first `lags` rows as given.
    point : "mean" or "median", default "mean"
        What `predict` returns.
    max_lags : int, optional
        The highest order that a criterion may choose. By default ``12 * (rows / 100)**0.25``,
        or fewer if the rows cannot carry so many.
    sp : float or sequence of float, optional
        Seasonal periods, in steps. Harmonics of them move each family's level and spread, and
        its chance of a zero.
    harmonics : "auto", int or sequence of int, default "auto"
        The number of harmonics for each period.
    trend : bool, default False
        Whether each family's level moves linearly with time, on its link scale.
    shrinkage : None, float or "auto", default None
        Pulls in cross-series and distant lags. A coefficient at lag l is held back with the
        weight of ``shrinkage * l**2`` rows. "auto" chooses by marginal likelihood.
    parameter_uncertainty : bool, default False
        Whether forecasts widen for the error in the estimates, which matters on short series.
    verbose : bool, default False
        Whether long computations show their progress.

    Attributes
    ----------
    lags_ : int
    coefs_ : ndarray of shape (k, p, p)
        ``coefs_[l, i, j]`` is the effect of series j on series i, l + 1 steps later.
    corr_, noise_cov_ : ndarray of shape (p, p)
        The correlation of the latent series, and the covariance of their innovations.
    marginals_ : dict
        The fitted law of each column, with its `name`, `params` and `effects`.
    loglik_, aic_, bic_ : float
    converged_ : bool
    process_ : VARTAProcess
    results_ : VARTAResults
        Standard errors, tests, diagnostics and the automatic choices, computed on demand.

    Notes
    -----
    The columns of `X` move each family's level, like a trend. They are needed for every time
    that is observed or forecast. On panel data, the fitted attributes belong to the members
    of ``forecasters_``.

    References
    ----------
    Andersson and Karlis, "Maximum Likelihood Estimation of the Vector AutoRegressive To
    Anything (VARTA) model", arXiv:2512.00631.

    Examples
    --------
    >>> from sktime_varta import VARTAForecaster
    >>> from sktime_varta.datasets import load_irish_wind
    >>> y = load_irish_wind(["VAL", "SHA", "RPT"])
    >>> forecaster = VARTAForecaster(lags=2, marginals="weibull").fit(y)
    >>> quantiles = forecaster.predict_quantiles(fh=[1, 2], alpha=[0.05, 0.95])
    >>> print(quantiles["VAL"].to_numpy().round(1))
    [[ 6.3 22.2]
     [ 4.4 21.5]]
    """

    _tags = {
        "authors": "sktime-varta developers",
        "maintainers": "sktime-varta developers",
        "y_inner_mtype": "pd.DataFrame",
        "X_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        # Our own check of X names the row and the column.
        "X-y-must-have-same-index": False,
        "capability:multivariate": True,
        "capability:exogenous": True,
        "capability:categorical_in_X": False,
        "capability:missing_values": True,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:update": True,
    }

    def __init__(
        self,
        lags: int | str = 1,
        marginals: Any = "auto",
        *,
        method: str = "mle",
        likelihood: str = "exact",
        point: str = "mean",
        max_lags: int | None = None,
        sp: Any = None,
        harmonics: Any = "auto",
        trend: bool = False,
        shrinkage: float | str | None = None,
        parameter_uncertainty: bool = False,
        verbose: bool = False,
    ) -> None:
        self.lags = lags
        self.marginals = marginals
        self.method = method
        self.likelihood = likelihood
        self.point = point
        self.max_lags = max_lags
        self.sp = sp
        self.harmonics = harmonics
        self.trend = trend
        self.shrinkage = shrinkage
        self.parameter_uncertainty = parameter_uncertainty
        self.verbose = verbose
        super().__init__()

    def predict_proba(self, fh: Any = None, X: Any = None, marginal: bool = True) -> Any:
        """Return the predictive distribution, also for panel data.

        Parameters
        ----------
        fh, X : as in `predict`
        marginal : bool, default True
            If False, the distribution's samples are joint across times and series.

        Returns
        -------
        VARTADistribution
        """
        self.check_is_fitted()
        if not self._is_vectorized:
            return super().predict_proba(fh, X, marginal)
        fh = self._check_fh(fh, pred_int=True)
        laws = {key: each.predict_proba(fh, own, marginal) for key, each, own in self._members(X)}
        labels = self._stacked({key: pd.DataFrame(index=law.index) for key, law in laws.items()})
        forecasts = [law.forecasts[0] for law in laws.values()]
        columns = next(iter(laws.values())).columns
        return VARTADistribution(forecasts, not marginal, index=labels.index, columns=columns)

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
            By default, all rows seen so far.
        X : as in `predict`
        """
        self.check_is_fitted()
        if self._is_vectorized:
            return self._stacked(
                {
                    key: each.predict_residuals(None if y is None else y.loc[key], own)
                    for key, each, own in self._members(X)
                }
            )
        record = self._tracker.record
        if y is None:
            y = record.frame(record.read(0, self._tracker.stop)[0])
            y = y.iloc[:, 0] if self._y_metadata["mtype"] == "pd.Series" else y
        index = record.timeline.labels(np.arange(len(y))) if isinstance(y, np.ndarray) else y.index
        fh = ForecastingHorizon(index, is_relative=False)
        predicted = self._predict(fh, None if X is None else pd.DataFrame(X))
        if isinstance(y, pd.DataFrame):
            return y - checks.in_order(predicted, list(y.columns), "y")
        return y - predicted.to_numpy().reshape(y.shape)

    def summary(self, cov_type: str = "observed") -> Summary:
        """Return the table of estimates; see `VARTAResults.summary`."""
        self.check_is_fitted()
        if self._is_vectorized:
            raise ValueError("A panel has one model an instance. Take one from forecasters_.")
        return self.results_.summary(cov_type)

    def _fit(self, y: pd.DataFrame, X: pd.DataFrame | None, fh: Any) -> None:
        settings = settings_from(vars(self), list(y.columns))
        record = Record.of(y, X)
        self._estimate(record, len(record.history), settings)

    def _update(self, y: pd.DataFrame, X: Any = None, update_params: bool = True) -> None:
        fit = self.results_._fit
        record, changed, stop = self._tracker.record.merged(y, X)
        stop = max(stop, self._tracker.stop)
        if update_params:
            return self._estimate(record, stop, fit.settings, fit)
        x, covariates = record.read(changed, max(stop, changed))

        def stamp(row: int) -> object:
            return record.stamp(changed + row)

        checks.refuse_impossible(x, fit.settings.families, record.names, stamp)
        seen = np.isfinite(x).sum(axis=1) > 0
        checks.refuse_missing_covariates(covariates, seen, record.covariate_names, stamp)
        self._tracker.warn_of_surprises(record, changed, max(stop, changed))
        return self._follow(self._tracker.moved(record, changed, stop))

    def _estimate(
        self, record: Record, stop: int, settings: Settings, previous: Fit | None = None
    ) -> None:
        fit = estimate(record.checked_sample(stop, settings), settings, previous, self.verbose)
        process = self.process_ = fit.process
        self._follow(Tracker.at(process, fit.design, record, stop))
        self.results_ = VARTAResults(fit, record, stop, self.verbose)
        self.coefs_, self.corr_, self.noise_cov_ = process.coefs, process.corr, process.noise_cov
        self.lags_ = len(self.coefs_)
        self.marginals_ = dict(zip(record.names, process.marginals, strict=True))
        self.loglik_, self.converged_ = fit.loglik, fit.converged
        self.aic_, self.bic_ = self.results_.aic, self.results_.bic

    def _follow(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._cutoff = tracker.record.timeline.labels(np.array([tracker.stop - 1]))

    def _predict_moving_cutoff(
        self,
        y: Any,
        cv: Any,
        X: Any = None,
        update_params: bool = True,
        reset_forecaster: bool = True,
    ) -> Any:
        """Replay `y` from its first row on, even where later rows are already known."""
        replay = copy.deepcopy(self) if reset_forecaster else self
        with replay._transaction(None, None):
            members = replay._members(y) if self._is_vectorized else [(None, replay, y)]
            for _, member, rows in members:
                assert rows is not None
                tracker = member._tracker
                first = tracker.record.timeline.rows(rows.index[:1], "y")[0]
                member._follow(
                    tracker.moved(tracker.record, tracker.stop, min(max(first, 0), tracker.stop))
                )
            return CarefulForecaster._predict_moving_cutoff(replay, y, cv, X, update_params, False)

    def _label_arrays(self, y: Array, X: Any) -> tuple[pd.DataFrame, Any]:
        record, stop = self._tracker.record, self._tracker.stop
        y = y.reshape(len(y), -1)
        if y.shape[1] != len(record.names):
            raise ValueError(
                f"y must have {len(record.names)} columns, as in fit, not {y.shape[1]}."
            )
        repeats = len(y) >= stop and np.array_equal(
            y[:stop], record.read(0, stop)[0], equal_nan=True
        )
        frame = record.frame(y, np.arange(len(y)) + (0 if repeats else stop))
        if isinstance(X, np.ndarray):
            X = pd.DataFrame(X[: len(y)], frame.index, list(record.covariate_names) or None)
        return frame, X

    def _forecast(self, fh: ForecastingHorizon, X: Any) -> tuple[Forecast, Array]:
        """Return the forecast for a horizon, and the horizon's rows."""
        tracker, wanted = self._tracker, fh.to_pandas()
        record, cutoff = tracker.record, tracker.stop - 1
        if pd.api.types.is_integer_dtype(wanted) and fh.is_relative:
            rows = cutoff + wanted.to_numpy(np.int64)
        else:
            stamps = pd.Index([self._cutoff[0] + t for t in wanted]) if fh.is_relative else wanted
            rows = record.timeline.rows(stamps, "fh")
        check_count("The horizon", max(int(rows[-1]) - cutoff, 0), 0, MAX_HORIZON)
        if rows[0] < 0:
            raise ValueError(f"fh reaches before the data, which begin at {record.stamp(0)}.")
        if X is not None and self._y_metadata["mtype"] == "np.ndarray" and len(X) == len(rows):
            # Arrays have no stamps, so their rows are taken to be the horizon's.
            X = X.set_axis(record.timeline.labels(rows))
        covariates = record.covariates_at(rows, X)
        if self.parameter_uncertainty:
            return self.results_._widened_forecast(tracker, rows, covariates), rows
        return tracker.forecast(rows, covariates), rows

    def _predict(self, fh: ForecastingHorizon, X: Any) -> pd.DataFrame:
        forecast, rows = self._forecast(fh, X)
        point = forecast.mean() if self.point == "mean" else forecast.ppf(0.5)
        return self._tracker.record.frame(point, rows)

    def _predict_var(
        self, fh: ForecastingHorizon, X: Any = None, cov: bool = False
    ) -> pd.DataFrame:
        if cov:
            raise NotImplementedError(
                "cov=True is not supported. Take covariances of sample_paths."
            )
        forecast, rows = self._forecast(fh, X)
        return self._tracker.record.frame(forecast.var(), rows)

    def _predict_quantiles(self, fh: ForecastingHorizon, X: Any, alpha: list) -> pd.DataFrame:
        return self._quantile_frame(fh, X, np.array(alpha), [alpha])

    def _predict_interval(self, fh: ForecastingHorizon, X: Any, coverage: list) -> pd.DataFrame:
        levels = 0.5 + np.outer(coverage, [-0.5, 0.5]).ravel()
        return self._quantile_frame(fh, X, levels, [coverage, ["lower", "upper"]])

    def _quantile_frame(self, fh: Any, X: Any, levels: Array, labels: list[list]) -> pd.DataFrame:
        forecast, rows = self._forecast(fh, X)
        record = self._tracker.record
        values = forecast.ppf(levels[:, None, None]).transpose(1, 2, 0).reshape(len(rows), -1)
        columns = pd.MultiIndex.from_product([list(record.names), *labels])
        return pd.DataFrame(values, record.timeline.labels(rows), columns)

    def _predict_proba(self, fh: Any, X: Any, marginal: bool = True) -> VARTADistribution:
        forecast, rows = self._forecast(fh, X)
        record = self._tracker.record
        index = record.timeline.labels(rows)
        return VARTADistribution([forecast], not marginal, index=index, columns=record.columns)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict]:
        """Return arguments for sktime's checks."""
        return [{}, {"lags": "aic", "marginals": "normal", "point": "median", "shrinkage": "auto"}]
