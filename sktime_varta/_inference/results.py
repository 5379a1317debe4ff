"""The results of a fit."""

import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from sktime_varta._data.record import Record
from sktime_varta._forecast import Forecast
from sktime_varta._inference import narrative, parameters
from sktime_varta._inference.diagnostics import Diagnostics
from sktime_varta._inference.hypothesis_tests import ChiSquaredTest
from sktime_varta._inference.parameter_uncertainty import with_parameter_uncertainty
from sktime_varta._inference.sampling import REPLICATES, Bootstrap, Information
from sktime_varta._inference.summary import Summary
from sktime_varta._limits import MAX_CELLS, check_choice, check_count
from sktime_varta._marginals.families.links import REAL, Range, from_free, link_slope, to_free
from sktime_varta._marginals.fitting.selection import Trial
from sktime_varta._origin import Origin
from sktime_varta._problem import Exogenous, Sample
from sktime_varta._stationary.fit import StationaryFit
from sktime_varta._stationary.least_squares import Order, criteria
from sktime_varta._typing import Array, Seed
from sktime_varta.exceptions import InferenceWarning

# On the link scale, a standard error this large spans a parameter's whole range.
_BOUNDARY = 3.0


class VARTAResults:
    """Estimates, standard errors, tests and diagnostics: a forecaster's ``results_``.

    It describes the rows of the last fit or refit, and computes nothing until asked. Parameters
    are labelled ``A1[to,from]``, ``rho[a,b]``, ``shape[a]`` and, for the effect of a term,
    ``scale[a]:term``.

    Where a method takes `cov_type`, "observed" is the inverse observed information, or a
    seeded bootstrap of both steps if any marginal is held. "robust" is a sandwich that stays
    valid under a wrong family.

    Attributes
    ----------
    loglik, aic, bic, hqic : float
    n_params : float
        The number of parameters; under shrinkage, the effective number.
    nobs : int
        The number of rows in the likelihood that have an observation.
    n_evaluations : int
        How often the fit evaluated a likelihood.

    Examples
    --------
    >>> from sktime_varta import VARTAForecaster
    >>> from sktime_varta.datasets import load_irish_wind
    >>> y = load_irish_wind(["VAL", "SHA", "RPT"])
    >>> results = VARTAForecaster(marginals="weibull").fit(y).results_
    >>> print(results.params["A1[SHA,VAL]"].round(3), results.bse["A1[SHA,VAL]"].round(3))
    0.231 0.021
    >>> results.granger(caused="SHA", causing="VAL").pvalue < 0.001
    True
    """

    def __init__(self, fit: StationaryFit, record: Record, stop: int, verbose: bool) -> None:
        self._fit, self._record, self._stop, self._verbose = fit, record, stop, verbose
        self.loglik, self.n_params, self.nobs = fit.loglik, fit.n_params, fit.rows
        self.aic, self.bic, self.hqic = criteria(fit.loglik, fit.n_params, fit.rows)
        self.n_evaluations = fit.evaluations

    def __reduce__(self) -> tuple:
        # What has been computed on demand is not saved.
        return type(self), (self._fit, self._record, self._stop, self._verbose)

    @property
    def params(self) -> pd.Series:
        """The estimates, on the natural scale."""
        labels = [parameter.label for parameter in self._parameters]
        return pd.Series(parameters.values(self._fit.process), labels)

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return self._table("observed")["std. error"].rename(None)

    @property
    def tvalues(self) -> pd.Series:
        """The estimates divided by their standard errors."""
        return self._table("observed")["t-value"].rename(None)

    @property
    def pvalues(self) -> pd.Series:
        """The two-sided normal p-values for each parameter being zero."""
        return self._table("observed")["p-value"].rename(None)

    @property
    def order_selection(self) -> pd.DataFrame:
        """The criteria of each lag order tried: for the scores, on the rows that all share."""
        return pd.DataFrame(self._fit.start.orders, columns=Order._fields).set_index("lags")

    @property
    def family_selection(self) -> pd.DataFrame:
        """Every family that "auto" tried on each series, with its BIC and whether it won."""
        laws, trials = self._fit.process.marginals, self._fit.trials
        table = pd.DataFrame(trials, columns=Trial._fields).assign(
            series=[self._record.names[trial.series] for trial in trials],
            chosen=[laws[trial.series].name == trial.family for trial in trials],
        )
        return table.set_index(["series", "family"])

    @property
    def terms(self) -> dict[str, Array]:
        """The harmonics, trend and centred covariates in the fitted rows, for `VARTAProcess`."""
        return dict(self._fit.design.terms(self._record.sample(self._stop).exogenous))

    def cov_params(self, cov_type: str = "observed") -> pd.DataFrame:
        """Return the covariance matrix of the estimates."""
        labels = self.params.index
        return pd.DataFrame(self._covariance(cov_type), labels, labels, copy=True)

    def conf_int(self, alpha: float = 0.05, cov_type: str = "observed") -> pd.DataFrame:
        """Return 1 - `alpha` confidence intervals, which stay within each parameter's range."""
        if not 0 < alpha < 1:
            raise ValueError(f"alpha must lie between 0 and 1, but is {alpha}.")
        table, reach = self._table(cov_type), ndtri([alpha / 2, 1 - alpha / 2])
        with np.errstate(over="ignore"):
            ends = [
                from_free(centre + reach * error, bounds)
                for bounds, centre, error in self._on_link_scale(table["std. error"])
            ]
        return pd.DataFrame(ends, table.index, ["lower", "upper"])

    def summary(self, cov_type: str = "observed") -> Summary:
        """Return the estimates, standard errors and t-values, with the likelihood and notes."""
        fit, sample = self._fit, self._record.sample(self._stop)
        groups = np.array([parameter.group for parameter in self._parameters])
        tables = dict(iter(self._table(cov_type).groupby(groups, sort=False)))
        source = "sandwich" if cov_type == "robust" else "observed information"
        if any(fit.fixed):
            source = f"bootstrap of both steps, {REPLICATES} replicates"
        facts = narrative.facts(fit, sample) | {"Std. errors": source}
        return Summary(
            "VARTA results", facts, tables, [*narrative.notes(fit, sample), *self._caveats]
        )

    def lr_test(self, restricted: "VARTAResults") -> ChiSquaredTest:
        """Test a `restricted` fit, to the same data, against this one by the likelihood ratio.

        That its model is a special case of this one is for the caller to know.
        """
        ours, theirs = (each._record.sample(each._stop) for each in (self, restricted))
        if ours.names != theirs.names or not np.array_equal(ours.x, theirs.x, equal_nan=True):
            raise ValueError("The two fits are to different data. Fit both to the same y.")
        fits = self._fit, restricted._fit
        if len({fit.process.var.lags * fit.settings.conditional for fit in fits}) > 1:
            raise ValueError("The two likelihoods cover different rows. Use likelihood='exact'.")
        if any(fit.start.prior or any(fit.fixed) for fit in fits):
            raise ValueError(
                "The test needs two joint maxima: no shrinkage and no held marginal. Name "
                "parametric families, since 'auto' may hold its choices, and use method='mle'."
            )
        if len({tuple(law.discrete for law in fit.process.marginals) for fit in fits}) > 1:
            raise ValueError("A density and a probability cannot be compared. Use like families.")
        if self.n_params <= restricted.n_params:
            raise ValueError("The restricted fit must have fewer parameters. Swap the two.")
        df = round(self.n_params - restricted.n_params)
        return ChiSquaredTest.of(2 * (self.loglik - restricted.loglik), df)

    def granger(self, caused: Any, causing: Any, cov_type: str = "observed") -> ChiSquaredTest:
        """Test that no lag of the `causing` series enters the `caused` ones (a Wald test).

        Each is a column name or a list of them.
        """
        coefs = self._fit.process.coefs
        if not coefs.size:
            raise ValueError("A model without lags has no Granger causality. Use lags >= 1.")
        to, source = (sorted(self._record.positions(each).values()) for each in (caused, causing))
        at = np.arange(coefs.size).reshape(coefs.shape)[:, to][:, :, source].ravel()
        if any(self._fit.fixed) and 4 * at.size > REPLICATES:
            raise ValueError("The bootstrap is too small for so many coefficients. Test fewer.")
        estimate, cov = coefs.ravel()[at], self._covariance(cov_type)[np.ix_(at, at)]
        return ChiSquaredTest.of(float(estimate @ np.linalg.solve(cov, estimate)), at.size)

    def granger_table(self, cov_type: str = "observed") -> pd.DataFrame:
        """Return the `granger` test for every ordered pair of series."""
        names = self._record.names
        pairs = [(a, b) for a in names for b in names if a != b]
        index = pd.MultiIndex.from_tuples(pairs, names=["caused", "causing"])
        tests = [self.granger(*pair, cov_type) for pair in pairs]
        return pd.DataFrame(tests, index, ChiSquaredTest._fields)

    def irf(self, steps: int = 10, orthogonal: bool = False) -> pd.DataFrame:
        """Return the latent responses (rows: step, series) to an impulse in each series (columns).

        The impulse is 1, or if `orthogonal` one standard deviation of the Cholesky shocks, which
        depend on the order of the columns.
        """
        return self._by_step(self._responses(steps, orthogonal), first=0)

    def fevd(self, steps: int = 10) -> pd.DataFrame:
        """Return the shares of the latent forecast variance (rows: step, series) by shock."""
        steps = check_count("steps", steps, 1, MAX_CELLS)
        parts = np.square(self._responses(steps - 1, orthogonal=True)).cumsum(axis=0)
        return self._by_step(parts / parts.sum(axis=2, keepdims=True), first=1)

    def diagnose(self, random_state: Seed = 0) -> Diagnostics:
        """Check the assumptions. Print the result to read which look wrong for which series."""
        return Diagnostics(self._fit, self._record, self._stop, random_state)

    @cached_property
    def _parameters(self) -> list[parameters.Parameter]:
        return parameters.describe(self._fit.process, self._record.names)

    @cached_property
    def _sampling(self) -> Information | Bootstrap:
        method = Bootstrap if any(self._fit.fixed) else Information
        return method(self._fit, self._record.sample(self._stop), self._verbose)

    @cached_property
    def _deviations(self) -> Array:
        """Rows whose outer products sum to the covariance; NaN for what is not determined."""
        rows, undetermined = self._sampling.deviations(parameters.values)
        return np.where(undetermined, np.nan, rows)

    @cached_property
    def _caveats(self) -> list[str]:
        """Why the standard errors may mislead. Working these out also warns of them."""
        found = []
        errors = np.sqrt(np.square(self._deviations).sum(axis=0))
        if lost := list(self.params.index[np.isnan(errors)]):
            found.append(
                f"The information matrix is singular: the data do not determine {lost}, whose "
                "standard errors are NaN. Use a simpler family or fewer lags."
            )
        wide = [
            bounds != REAL and error > _BOUNDARY for bounds, _, error in self._on_link_scale(errors)
        ]
        if edge := list(self.params.index[wide]):
            found.append(
                f"The estimates of {edge} are on the boundary of their range, or cannot be told "
                "from it, so their standard errors mean little. A simpler family would do."
            )
        if failures := getattr(self._sampling, "failures", 0):
            found.append(f"{failures} bootstrap replicates could not be fitted and are left out.")
        if not self._fit.converged:
            found.append("The fit did not converge, so all standard errors are unreliable.")
        for caveat in found:
            warnings.warn(caveat, InferenceWarning, stacklevel=2)
        return found

    @cached_property
    def _covariances(self) -> dict[str, Array]:
        self._caveats  # noqa: B018
        return {"observed": self._deviations.T @ self._deviations}

    def _covariance(self, cov_type: str) -> Array:
        check_choice("cov_type", cov_type, ("observed", "robust"))
        if cov_type == "robust" and any(self._fit.fixed):
            raise ValueError(
                "The sandwich needs a joint fit, but marginals are held. Use 'observed', or name "
                "parametric families and use method='mle'."
            )
        if cov_type not in self._covariances:
            assert isinstance(self._sampling, Information)
            filling = self._sampling.sandwich_filling()
            self._covariances[cov_type] = self._deviations.T @ filling @ self._deviations
        return self._covariances[cov_type]

    def _table(self, cov_type: str) -> pd.DataFrame:
        estimates, errors = self.params, np.sqrt(self._covariance(cov_type).diagonal())
        t = estimates / errors
        columns = {"estimate": estimates, "std. error": errors, "t-value": t}
        return pd.DataFrame(columns | {"p-value": 2 * ndtr(-t.abs())})

    def _on_link_scale(self, errors: Iterable[float]) -> Iterator[tuple[Range, Array, float]]:
        """Yield each parameter's range, and its estimate and standard error under that link."""
        for (*_, bounds), value, error in zip(self._parameters, self.params, errors, strict=True):
            free = to_free(value, bounds)
            yield bounds, free, error / link_slope(free, bounds)

    def _responses(self, steps: int, orthogonal: bool) -> Array:
        var = self._fit.process.var
        responses = var.responses(check_count("steps", steps, 0, MAX_CELLS // var.state_cov.size))
        return responses @ np.linalg.cholesky(var.noise) if orthogonal else responses

    def _by_step(self, matrices: Array, first: int) -> pd.DataFrame:
        columns = self._record.columns
        steps = range(first, first + len(matrices))
        index = pd.MultiIndex.from_product([steps, columns], names=["step", "series"])
        return pd.DataFrame(np.concatenate(matrices), index, columns.rename("shock"))


def widened_forecast(
    results: VARTAResults, origin: Origin, rows: Array, exogenous: Exogenous
) -> Forecast:
    """Return the forecast from `origin`, with the error of the estimates allowed for."""
    fit = results._fit
    used = fit.start.n_coefs / len(fit.marginals) + 1
    inflation = fit.rows / max(fit.rows - used, 1)
    draws = results._sampling.parameter_draws
    return with_parameter_uncertainty(fit.process, origin, rows, exogenous, draws, inflation)


def training_sample(results: VARTAResults) -> Sample:
    """Return the rows that were fitted."""
    return results._record.sample(results._stop)
