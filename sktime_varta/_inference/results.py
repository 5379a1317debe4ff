"""The results of a fit."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from sktime_varta._base.limits import MAX_CELLS, check_choice, check_count
from sktime_varta._base.typing import Array, Seed
from sktime_varta._base.warn import warn
from sktime_varta._data.record import Record
from sktime_varta._inference import caveats, narrative, parameters
from sktime_varta._inference.covariance import deviations_of, sampling_of
from sktime_varta._inference.criteria import comparable_criteria
from sktime_varta._inference.degrees_of_freedom import DegreesOfFreedom
from sktime_varta._inference.diagnostics import Diagnostics
from sktime_varta._inference.fit_tests import granger, likelihood_ratio
from sktime_varta._inference.hypothesis_tests import ChiSquaredTest
from sktime_varta._inference.parameter_uncertainty import with_parameter_uncertainty
from sktime_varta._inference.sampling import Deviations, Sampling
from sktime_varta._inference.summary import Summary
from sktime_varta._latent.forecast import Forecast
from sktime_varta._marginals.families.links import from_free
from sktime_varta._marginals.fitting.selection import Trial
from sktime_varta._marginals.reading import gaps
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._stationary.estimate import StationaryEstimate
from sktime_varta._stationary.least_squares import Order
from sktime_varta.exceptions import InferenceWarning


class VARTAResults:
    """Estimates, standard errors, tests and diagnostics: a forecaster's ``results_``.

    It describes the rows of the last fit or refit, and computes nothing until asked. Parameters
    are labelled ``A1[to,from]``, ``rho[a,b]``, ``shape[a]`` and, for the effect of a term,
    ``scale[a]:term``.

    Where a method takes `cov_type`, "observed" assumes that the model is right. It is the inverse
    observed information of a joint fit, the Godambe sandwich if marginals are held, and a seeded
    bootstrap if one is empirical. "robust" is a sandwich that stays valid under a wrong family.
    A call whose errors, intervals or tests cannot be trusted gives an `InferenceWarning`.

    Attributes
    ----------
    loglik : float
    aic, bic, hqic : float
        In these, the probability of a zero or of a value on a bound counts as a density over one
        recording step. So fits to the same data rank alike in any units.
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

    def __init__(self, fit: StationaryEstimate, record: Record, stop: int, verbose: bool) -> None:
        self._fit, self._record, self._stop, self._verbose = fit, record, stop, verbose
        self.loglik, self.n_params, self.nobs = fit.loglik, fit.n_params, fit.rows
        self.aic, self.bic, self.hqic = comparable_criteria(fit, self._sample)
        self.n_evaluations = fit.evaluations
        self._covariances: dict[str, tuple[Deviations, list[caveats.Caveat]]] = {}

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
        return dict(self._fit.design.terms(self._sample.exogenous))

    def cov_params(self, cov_type: str = "observed") -> pd.DataFrame:
        """Return the covariance matrix of the estimates."""
        labels, rows = self.params.index, self._deviations(cov_type).rows
        return pd.DataFrame(rows.T @ rows, labels, labels)

    def conf_int(self, alpha: float = 0.05, cov_type: str = "observed") -> pd.DataFrame:
        """Return 1 - `alpha` confidence intervals, which stay within each parameter's range."""
        if not 0 < alpha < 1:
            raise ValueError(f"alpha must lie between 0 and 1, but is {alpha}.")
        table, reach = self._table(cov_type), ndtri([alpha / 2, 1 - alpha / 2])
        links = parameters.on_link_scale(self._parameters, table["estimate"], table["std. error"])
        with np.errstate(over="ignore"):
            ends = [from_free(centre + reach * error, bounds) for bounds, centre, error in links]
        return pd.DataFrame(ends, table.index, ["lower", "upper"])

    def summary(self, cov_type: str = "observed") -> Summary:
        """Return the estimates, standard errors and t-values, with the likelihood and notes."""
        fit, sample = self._fit, self._sample
        groups = np.array([parameter.group for parameter in self._parameters])
        tables = dict(iter(self._table(cov_type).groupby(groups, sort=False)))
        source = "robust sandwich" if cov_type == "robust" else self._sampling.name
        facts = narrative.facts(fit, sample) | {"Std. errors": source}
        cautions = [caveat.text for caveat in self._covariances[cov_type][1]]
        return Summary("VARTA results", facts, tables, [*narrative.notes(fit, sample), *cautions])

    def lr_test(self, restricted: "VARTAResults") -> ChiSquaredTest:
        """Test a `restricted` fit, to the same data, against this one by the likelihood ratio.

        That its model is a special case of this one is for the caller to know.
        """
        return likelihood_ratio(self._fit, self._sample, restricted._fit, restricted._sample)

    def granger(self, caused: Any, causing: Any, cov_type: str = "observed") -> ChiSquaredTest:
        """Test that no lag of the `causing` series enters the `caused` ones (a Wald test).

        Each is a column name or a list of them. The statistic is corrected for the degrees of
        freedom that the fit used, and for the noise of a robust or bootstrap covariance.
        """
        return self._granger([(caused, causing)], cov_type)[0]

    def granger_table(self, cov_type: str = "observed") -> pd.DataFrame:
        """Return the `granger` test for every ordered pair of series."""
        names = self._record.names
        pairs = [(a, b) for a in names for b in names if a != b]
        index = pd.MultiIndex.from_tuples(pairs, names=["caused", "causing"])
        tests = self._granger([([a], [b]) for a, b in pairs], cov_type) if pairs else []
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

    @property
    def _sample(self) -> Sample:
        sample, laws = self._record.sample(self._stop), self._fit.marginals
        if not any(law.discrete for law in laws):
            return sample
        # A negative correction of a count was fitted as a gap.
        unread = np.column_stack(list(map(gaps, laws, sample.y.T)))
        return replace(sample, y=np.where(unread, np.nan, sample.y))

    @cached_property
    def _used(self) -> DegreesOfFreedom:
        return DegreesOfFreedom.of(self._fit, self._sample)

    @cached_property
    def _sampling(self) -> Sampling:
        return sampling_of(self._fit, self._sample, self._verbose)

    def _deviations(self, cov_type: str, lags_only: bool = False) -> Deviations:
        """Return the covariance, and warn on every call of what makes it unreliable."""
        check_choice("cov_type", cov_type, ("observed", "robust"))
        if cov_type not in self._covariances:
            found = deviations_of(self._sampling, robust=cov_type == "robust")
            raised = caveats.of(self._fit, self._sample, self._sampling, found)
            self._covariances[cov_type] = found, list(raised)
        deviations, known = self._covariances[cov_type]
        for caveat in known:
            if caveat.of_lags or not lags_only:
                warn(caveat.text, InferenceWarning)
        return deviations

    def _table(self, cov_type: str) -> pd.DataFrame:
        estimates, errors = self.params, self._deviations(cov_type).errors
        t = estimates / errors
        columns = {"estimate": estimates, "std. error": errors, "t-value": t}
        return pd.DataFrame(columns | {"p-value": 2 * ndtr(-t.abs())})

    def _granger(self, pairs: list[tuple[Any, Any]], cov_type: str) -> list[ChiSquaredTest]:
        if not self._fit.process.var.lags:
            raise ValueError("A model without lags has no Granger causality. Use lags >= 1.")
        blocks = [
            [sorted(self._record.positions(each).values()) for each in pair] for pair in pairs
        ]
        deviations = self._deviations(cov_type, lags_only=True)
        return granger(self._fit, self._used, blocks, deviations, self._sampling)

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
    draws = results._sampling.parameter_draws
    return with_parameter_uncertainty(results._fit, results._used, origin, rows, exogenous, draws)


def training_sample(results: VARTAResults) -> Sample:
    """Return the rows that were fitted."""
    return results._sample
