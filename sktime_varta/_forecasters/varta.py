"""The sktime forecaster."""

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_varta._adaptive.dynamics import AdaptiveDynamics
from sktime_varta._base.limits import check_choice
from sktime_varta._base.typing import Array
from sktime_varta._data.arguments import settings_from
from sktime_varta._data.record import Record
from sktime_varta._forecasters.base import BaseVARTA
from sktime_varta._inference.description import describe
from sktime_varta._inference.results import VARTAResults, widened_forecast
from sktime_varta._inference.summary import Summary
from sktime_varta._latent.forecast import Forecast
from sktime_varta._latent.interface import Dynamics, Fit
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._stationary.estimate import StationaryEstimate
from sktime_varta._stationary.estimation import StationaryDynamics
from sktime_varta._stationary.process import process_of

_DYNAMICS: dict[str, type[Dynamics]] = {
    "stationary": StationaryDynamics,
    "adaptive": AdaptiveDynamics,
}


class VARTAForecaster(BaseVARTA):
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
        "gamma", "generalized_gamma", "beta", "poisson", "negative_binomial", "bernoulli",
        "box_cox", "mixture" and "empirical", with the optional prefixes "zero_inflated_",
        "bound_inflated_" and "rounded_".
        "auto" chooses among the families that suit a series' values. If the joint maximum
        then distorts its choices, it holds them as in "two_step", and `method_` says so.
    dynamics : "stationary", "adaptive" or AdaptiveDynamics, default "stationary"
        The latent model. Under the adaptive one, the level, the seasons and the volatility move,
        and a marginal is a link, such as the logarithm, which "auto" chooses. It refuses the
        arguments that only the stationary one has: `lags`, `method`, `likelihood`, `max_lags`,
        `harmonics`, `trend`, `shrinkage` and `parameter_uncertainty`.
    method : "mle", "joint" or "two_step", default "mle"
        "joint" maximises the likelihood in all parameters. "two_step" fits each marginal alone
        and then the VAR. "mle" is "joint", unless that distorts the marginals.
    likelihood : "exact" or "conditional", default "exact"
        "conditional" takes the first `lags` rows as given.
    point : "mean" or "median", default "mean"
        What `predict` returns.
    max_lags : int, optional
        The highest order that a criterion may choose. By default ``12 * (rows / 100)**0.25``,
        or fewer if the rows cannot carry so many.
    sp : float, sequence of float or "auto", optional
        Seasonal periods, in steps. Harmonics of them move each family's level and spread, and
        its chance of a zero. "auto" keeps those of the calendar that the data show, and without
        a calendar looks for them in the data.
    harmonics : "auto", int or sequence of int, default "auto"
        The number of harmonics for each period.
    trend : bool, default False
        Whether each family's level moves linearly with time, on its link scale.
    covariates : dict, optional
        The columns of `X` that act on each series; one that is not listed gets none. By default
        all act on all.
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
    method_ : "joint", "two_step" or "mixed"
        Whether no marginal, every one or some stayed at their fit alone.
    sp_ : list of float
        The seasonal periods in use. The adaptive model has only this and `marginals_`.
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

    _derived = (
        *("marginals_", "sp_", "process_", "results_", "coefs_", "corr_", "noise_cov_", "lags_"),
        *("loglik_", "converged_", "method_", "aic_", "bic_"),
    )

    def __init__(
        self,
        lags: int | str = 1,
        marginals: Any = "auto",
        *,
        dynamics: Any = "stationary",
        method: str = "mle",
        likelihood: str = "exact",
        point: str = "mean",
        max_lags: int | None = None,
        sp: Any = None,
        harmonics: Any = "auto",
        trend: bool = False,
        covariates: Any = None,
        shrinkage: float | str | None = None,
        parameter_uncertainty: bool = False,
        verbose: bool = False,
    ) -> None:
        self.lags = lags
        self.marginals = marginals
        self.dynamics = dynamics
        self.method = method
        self.likelihood = likelihood
        self.point = point
        self.max_lags = max_lags
        self.sp = sp
        self.harmonics = harmonics
        self.trend = trend
        self.covariates = covariates
        self.shrinkage = shrinkage
        self.parameter_uncertainty = parameter_uncertainty
        self.verbose = verbose
        super().__init__()

    def __getattr__(self, name: str) -> Any:
        state = vars(self)
        if name in self._derived and "_origin" in state:
            raise AttributeError(
                f"{name} belongs to the stationary model of series that vary, and has no meaning "
                "for this one. See summary(), or use dynamics='stationary'."
            )
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def set_params(self, **params: Any) -> Self:
        """Set arguments, as in sktime. ``dynamics__`` also reaches into ``"adaptive"``."""
        dynamics = params.get("dynamics", self.dynamics)
        if dynamics == "adaptive" and any(name.startswith("dynamics__") for name in params):
            params["dynamics"] = AdaptiveDynamics()
        return super().set_params(**params)

    def summary(self, cov_type: str = "observed") -> Summary:
        """Return the estimates; see `VARTAResults.summary`. The adaptive model's is in words."""
        self._refuse_panel()
        if isinstance(self._origin.fit, StationaryEstimate):
            return self.results_.summary(cov_type)
        if cov_type != "observed":
            raise ValueError(
                "cov_type has no meaning for a model without standard errors. Leave it out."
            )
        record, stop = self._training
        return describe(self._origin, record.sample(stop))

    def _fit_instance(self, y: pd.DataFrame, X: pd.DataFrame | None) -> None:
        settings = self._settings(list(y.columns), [] if X is None else list(X.columns))
        record = Record.of(y, X)
        self._estimate(record, len(record.history), record.in_rows(settings))

    def _settings(self, names: Sequence[Hashable], columns_of_X: Sequence[Hashable]) -> Settings:
        defaults = type(self).get_param_defaults()
        for name in self._dynamics().unused_arguments:
            if name in defaults and np.ravel(value := getattr(self, name)).tolist() != [
                defaults[name]
            ]:
                raise ValueError(
                    f"{name}={value!r} has no meaning for dynamics={self.dynamics!r}. Leave it "
                    "out, or use dynamics='stationary'."
                )
        return settings_from(vars(self), names, columns_of_X)

    def _update_instance(self, y: pd.DataFrame, X: Any, update_params: bool) -> None:
        origin, fit = self._origin, self._origin.fit
        record, changed, stop = origin.record.merged(y, X, refit=update_params)
        stop = max(stop, origin.stop)
        if update_params:
            self._estimate(record, stop, fit.settings, fit)
        else:
            record.refuse_unusable(changed, stop, fit.settings)
            origin.warn_of_unsupported(record, changed, stop)
            self._move(record, changed, stop)

    def _estimate(
        self, record: Record, stop: int, settings: Settings, previous: Fit | None = None
    ) -> None:
        dynamics, settings = self._dynamics(), record.with_periods(stop, settings)
        training = record if dynamics.takes_any_data else record.complete_cases(stop, settings)
        sample = training.checked_sample(stop, settings, varied=not dynamics.takes_any_data)
        dynamics.warn_of(sample, settings)
        fit = dynamics.estimate(sample, settings, previous, self.verbose)
        self._start_at(Origin.at(fit, record, stop))
        self._training = training, stop
        self._describe()

    def _fit_to(self, sample: Sample) -> Fit:
        """Return the fit to rows that have been checked already, without following them."""
        settings = self._settings(sample.names, sample.covariate_sources)
        return self._dynamics().estimate(sample, settings, None, self.verbose)

    def _dynamics(self) -> Dynamics:
        if isinstance(self.dynamics, Dynamics):
            return self.dynamics
        check_choice("dynamics", self.dynamics, tuple(_DYNAMICS))
        return _DYNAMICS[self.dynamics]()

    def _describe(self) -> None:
        fit = self._origin.fit
        self.marginals_ = dict(zip(self._origin.record.names, fit.marginals, strict=True))
        self.sp_ = list(fit.settings.periods)
        if isinstance(fit, StationaryEstimate):
            self.process_ = process = process_of(fit.process)
            self.results_ = results = VARTAResults(fit, *self._training, self.verbose)
            self.coefs_, self.corr_ = process.coefs, process.corr
            self.noise_cov_, self.lags_ = process.noise_cov, len(self.coefs_)
            self.loglik_, self.converged_ = fit.loglik, fit.converged
            self.aic_, self.bic_, self.method_ = results.aic, results.bic, fit.method

    def _law(self, rows: Array, exogenous: Exogenous) -> Forecast:
        if self.parameter_uncertainty:
            return widened_forecast(self.results_, self._origin, rows, exogenous)
        return super()._law(rows, exogenous)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict]:
        """Return arguments for sktime's checks."""
        return [
            {},
            {"lags": "aic", "marginals": "normal", "point": "median", "shrinkage": "auto"},
            {"dynamics": "adaptive", "sp": 3},
        ]
