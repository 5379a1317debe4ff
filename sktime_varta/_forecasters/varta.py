"""The sktime forecaster."""

from typing import Any, Self

import numpy as np

from sktime_varta._base.limits import check_choice
from sktime_varta._dynamics.adaptive import AdaptiveDynamics
from sktime_varta._dynamics.interface import Dynamics
from sktime_varta._dynamics.stationary import StationaryDynamics
from sktime_varta._forecasters.base import BaseVARTA
from sktime_varta._inference.summary import Summary

_DYNAMICS: dict[str, type[Dynamics]] = {
    "stationary": StationaryDynamics,
    "adaptive": AdaptiveDynamics,
}
_OF_THE_STATIONARY_MODEL = (
    *("process_", "results_", "coefs_", "corr_", "noise_cov_", "lags_"),
    *("loglik_", "converged_", "method_", "aic_", "bic_"),
)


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
    right_censored, left_censored : str, or a dict of such by series, optional
        The column of `X` that marks the values which are only bounds, as in `AutoVARTA`. The
        marginals are of the uncensored quantity too.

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
        The seasonal periods in use.
    events_ : pandas.DataFrame
        As in `AutoVARTA`. The adaptive model has only this, `sp_` and `marginals_`, and the
        stationary one all but this.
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
        right_censored: Any = None,
        left_censored: Any = None,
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
        self.right_censored = right_censored
        self.left_censored = left_censored
        super().__init__()

    def __getattr__(self, name: str) -> Any:
        one = name in _OF_THE_STATIONARY_MODEL and getattr(self, "_instances", None)
        if one and not (one.items or name in one.attributes):
            raise AttributeError(
                f"{name} belongs to the stationary model of series that vary, and has no meaning "
                "for this one. See summary(), or use dynamics='stationary'."
            )
        return super().__getattr__(name)

    def set_params(self, **params: Any) -> Self:
        """Set arguments, as in sktime.

        ``dynamics__`` also reaches into ``"adaptive"``, and ``marginals__`` into a dict by column.
        """
        dynamics = params.get("dynamics", self.dynamics)
        if dynamics == "adaptive" and any(name.startswith("dynamics__") for name in params):
            params["dynamics"] = AdaptiveDynamics()
        marginals = params.get("marginals", self.marginals)
        nested = [name for name in params if name.startswith("marginals__")]
        if nested and not hasattr(marginals, "set_params"):
            entries = {name.removeprefix("marginals__"): params.pop(name) for name in nested}
            params["marginals"] = _with_entries(marginals, entries)
        return super().set_params(**params)

    def summary(self, cov_type: str = "observed") -> Summary:
        """Return the estimates; see `VARTAResults.summary`. The adaptive model's is in words."""
        self.check_is_fitted()
        return self._instances.summary(cov_type)

    def _dynamics(self) -> Dynamics:
        if not isinstance(dynamics := self.dynamics, Dynamics):
            check_choice("dynamics", dynamics, tuple(_DYNAMICS))
            dynamics = _DYNAMICS[dynamics]()
        for name in dynamics.unused_arguments:
            value, defaults = getattr(self, name), type(self).get_param_defaults()
            if name in defaults and np.ravel(value).tolist() != [defaults[name]]:
                raise ValueError(
                    f"{name}={value!r} has no meaning for dynamics={self.dynamics!r}. Leave it "
                    "out, or use dynamics='stationary'."
                )
        return dynamics

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict]:
        """Return arguments for sktime's checks."""
        return [
            {},
            {"lags": "aic", "marginals": "normal", "point": "median", "shrinkage": "auto"},
            {"dynamics": "adaptive", "sp": 3, "right_censored": {}, "left_censored": {}},
        ]


def _with_entries(marginals: Any, entries: dict[str, Any]) -> dict:
    """Return a copy of a dict of marginals with some entries replaced, named as strings."""
    columns = {str(column): column for column in marginals} if isinstance(marginals, dict) else {}
    for name in entries.keys() - columns.keys():
        raise ValueError(
            f"marginals__{name} names no entry of marginals={marginals!r}. Set marginals as a "
            "whole, or make it a dict with an entry for that column."
        )
    return marginals | {columns[name]: family for name, family in entries.items()}
