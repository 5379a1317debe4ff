"""The sktime forecaster."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sktime.forecasting.base import ForecastingHorizon

from sktime_varta import _inputs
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
from sktime_varta._limits import MAX_PATHS, check_count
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
        "normal", "student_t", "sinh_arcsinh", "exponential", "lognormal", "weibull",
        "gamma", "generalized_gamma", "beta", "poisson", "negative_binomial", "mixture" and
        "empirical", with the optional prefixes "zero_inflated_", "bound_inflated_", "rounded_".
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
    of ``forecasters_``, and an `X` without instances serves them all.

    `predict_proba` returns a `VARTADistribution`. With ``marginal=False``, its samples are joint
    across times and series.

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
            By default, all rows seen so far. An array begins with the first of them.
        X : as in `predict`
        """
        self.check_is_fitted()
        y, X = _inputs.readable(y, "y"), _inputs.readable(X, "X")
        return self._like_y(self._stacked(self._each(type(self)._residuals, y, X)))

    def summary(self, cov_type: str = "observed") -> Summary:
        """Return the table of estimates; see `VARTAResults.summary`."""
        self.check_is_fitted()
        if self._levels is not None:
            raise ValueError("A panel has one model an instance. Take one from forecasters_.")
        return self.results_.summary(cov_type)

    def _fit_instance(self, y: pd.DataFrame, X: pd.DataFrame | None) -> None:
        settings = settings_from(vars(self), list(y.columns))
        record = Record.of(y, X)
        self._estimate(record, len(record.history), settings)

    def _update_instance(self, y: pd.DataFrame, X: Any, update_params: bool) -> None:
        fit, tracker = self.results_._fit, self._tracker
        record, changed, stop = tracker.record.merged(y, X)
        stop = max(stop, tracker.stop)
        if update_params:
            self._estimate(record, stop, fit.settings, fit)
        else:
            record.refuse_unusable(changed, stop, fit.settings)
            tracker.warn_of_surprises(record, changed, stop, fit.settings.families)
            self._follow(tracker.moved(record, changed, stop))

    def _estimate(
        self, record: Record, stop: int, settings: Settings, previous: Fit | None = None
    ) -> None:
        fit = estimate(record.checked_sample(stop, settings), settings, previous, self.verbose)
        process, results = fit.process, VARTAResults(fit, record, stop, self.verbose)
        self._follow(Tracker.at(process, fit.design, record, stop))
        self.process_, self.results_ = process, results
        self.coefs_, self.corr_, self.noise_cov_ = process.coefs, process.corr, process.noise_cov
        self.lags_ = len(self.coefs_)
        self.marginals_ = dict(zip(record.names, process.marginals, strict=True))
        self.loglik_, self.converged_ = fit.loglik, fit.converged
        self.aic_, self.bic_ = results.aic, results.bic

    def _forecast(self, rows: Array, X: Any) -> Forecast:
        """Return the laws of one instance in these rows."""
        tracker = self._tracker
        covariates = _inputs.forecast_covariates(X, rows, tracker.record, tracker.stop)
        if self.parameter_uncertainty:
            return self.results_._widened_forecast(tracker, rows, covariates)
        return tracker.forecast(rows, covariates)

    def _forecasts(self, fh: Any, X: Any) -> tuple[Sequence[Forecast], pd.Index, pd.Index]:
        """Return the laws of each instance, and the labels of all their rows and columns."""

        def forecast(one: VARTAForecaster, _: None, X: Any) -> tuple[Forecast, pd.Index, Record]:
            record = one._tracker.record
            rows = _inputs.horizon_rows(fh, record, one._tracker.stop)
            return one._forecast(rows, X), record.timeline.labels(rows), record

        parts = self._each(forecast, X=X)
        forecasts, times, records = zip(*parts.values(), strict=True)
        return forecasts, self._index(dict(zip(parts, times, strict=True))), records[0].columns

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
        record = self._tracker.record
        y = record.read(0, self._tracker.stop)[0] if y is None else y
        y = _inputs.observations(y, record, 0)
        X = _inputs.covariates(X, y.index, record.covariate_names)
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
            raise NotImplementedError(
                "cov=True is not supported. Take covariances of sample_paths."
            )
        return self._table(fh, X, Forecast.var)

    def _predict_quantiles(self, fh: ForecastingHorizon, X: Any, alpha: list) -> pd.DataFrame:
        return self._table(fh, X, partial(_quantiles, alpha), alpha)

    def _predict_interval(self, fh: ForecastingHorizon, X: Any, coverage: list) -> pd.DataFrame:
        alpha = 0.5 + np.outer(coverage, [-0.5, 0.5])
        return self._table(fh, X, partial(_quantiles, alpha), coverage, ["lower", "upper"])

    def _predict_proba(self, fh: Any, X: Any, marginal: bool = True) -> VARTADistribution:
        forecasts, index, columns = self._forecasts(fh, X)
        return VARTADistribution(list(forecasts), not marginal, index=index, columns=columns)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict]:
        """Return arguments for sktime's checks."""
        return [{}, {"lags": "aic", "marginals": "normal", "point": "median", "shrinkage": "auto"}]


def _quantiles(alpha: ArrayLike, forecast: Forecast) -> Array:
    """Return quantiles of the shape (times, series, probabilities)."""
    return forecast.ppf(np.reshape(alpha, (-1, 1, 1))).transpose(1, 2, 0)
