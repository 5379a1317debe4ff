"""Checks of a fit's assumptions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, ndtr, ndtri_exp

from sktime_varta._base.limits import check_choice, check_count
from sktime_varta._base.progress import one_blas_thread
from sktime_varta._base.typing import Array, Seed
from sktime_varta._data.record import Record
from sktime_varta._inference.hypothesis_tests import (
    ChiSquaredTest,
    lagged_correlations,
    normality,
    portmanteau,
)
from sktime_varta._inference.summary import Summary
from sktime_varta._marginals.reading import limited, score_bounds
from sktime_varta._origin.origin import Origin
from sktime_varta._stationary.copula import Observations
from sktime_varta._stationary.estimate import StationaryEstimate

# Hyndman's rule for a portmanteau test: ten lags, but no more than a fifth of the rows.
_EXTRA_LAGS, _ROWS_PER_LAG = 10, 5
# Autocorrelation, the family, the residuals' normality, and clusters of large residuals.
_TESTS_PER_SERIES = 4


class OneStepChecks:
    """The standardised one-step `residuals` of any model, and their `pit`, in all rows so far."""

    def __init__(self, origin: Origin, random_state: Seed) -> None:
        x, exogenous = origin.record.read(0, origin.stop)
        forecast = origin.forecast(exogenous.rows, exogenous)
        bounds = score_bounds(forecast.marginals, x, exogenous.censored)
        lower, upper = limited(*bounds, origin.model.score_limit)
        mean, sd = forecast.latent_mean, forecast.latent_std
        uniform = _uniform(lower, upper, random_state)
        innovations = _draw_between((lower - mean) / sd, (upper - mean) / sd, uniform)
        self.residuals, self.pit = map(origin.record.frame, (innovations, ndtr(innovations)))

    def correlations(self, of: str = "residuals", max_lag: int = 20) -> pd.DataFrame:
        """Return the auto- and cross-correlations of the "residuals" or the "scores".

        The rows are lags. Column (a, b) is the correlation of a with b that many steps earlier.
        """
        check_choice("of", of, ("residuals", "scores"))
        if not hasattr(self, of):
            raise ValueError("The scores of a moving level have no correlations. Use 'residuals'.")
        frame = getattr(self, of)
        max_lag = check_count("max_lag", max_lag, 0, len(frame) - 1)
        corr = lagged_correlations(frame.to_numpy(), max_lag)[0].reshape(max_lag + 1, -1)
        pairs = pd.MultiIndex.from_product([frame.columns] * 2, names=["to", "from"])
        return pd.DataFrame(corr, pd.RangeIndex(max_lag + 1, name="lag"), pairs)


class Diagnostics(OneStepChecks):
    """Scores, residuals and tests for the training rows, from `VARTAResults.diagnose`.

    Printing it gives the `report`. A count, a censored value or a value on a bound has no single
    score; it gets a random one from its interval, so that everything below is exactly normal or
    uniform if the model is right. Gaps stay NaN.

    Attributes
    ----------
    scores : pandas.DataFrame
        The latent values. Each column should be standard normal.
    residuals : pandas.DataFrame
        The latent values less their one-step predictions, NaN in the first `lags` rows. They
        should be white and normal.
    pit : pandas.DataFrame
        The one-step predictive distribution function at each value. It should be uniform.

    Examples
    --------
    >>> from sktime_varta import VARTAForecaster
    >>> from sktime_varta.datasets import load_irish_wind
    >>> y = load_irish_wind(["VAL", "SHA"])
    >>> checks = VARTAForecaster(lags=0, marginals="weibull").fit(y).results_.diagnose()
    >>> checks.portmanteau().pvalue < 0.01
    True
    >>> print(checks.findings()[0])
    VAL: the residuals are autocorrelated ...
    """

    def __init__(
        self, fit: StationaryEstimate, record: Record, stop: int, random_state: Seed
    ) -> None:
        sample, process = record.sample(stop), fit.process
        data = Observations(sample.y, fit.design.terms(sample.exogenous), sample.censored)
        lower, upper = data.bounds(process.marginals)
        with one_blas_thread:
            mean, var, *_ = process.filter(data)
        sd = np.sqrt(var)
        uniform = _uniform(lower, upper, random_state)
        innovations = _draw_between((lower - mean) / sd, (upper - mean) / sd, uniform)
        self.scores = record.frame(_draw_between(lower, upper, uniform))
        self.pit = record.frame(ndtr(innovations))
        self._lags, self._var = process.var.lags, process.var
        self._is_least_squares = not (fit.start.prior or (lower < upper).any())
        innovations[: self._lags] = np.nan
        self.residuals = record.frame(innovations * sd)
        self._innovations = innovations[self._lags :]
        self._families = [law.name for law in process.marginals]

    def portmanteau(self, max_lag: int | None = None) -> ChiSquaredTest:
        """Test that all residuals are uncorrelated up to `max_lag`, by default `lags` + 10."""
        max_lag, responses = self._max_lag(max_lag), None
        if not self._is_least_squares:
            responses = self._var.responses(max_lag) * np.sqrt(self._var.noise.diagonal())
        return portmanteau(self._innovations, max_lag, self._lags, responses)

    def normality(self, of: str = "residuals") -> pd.DataFrame:
        """Test the skewness and excess kurtosis of each series' "residuals" or "scores".

        The test of the scores allows for their serial dependence.
        """
        check_choice("of", of, ("residuals", "scores"))
        values = self._innovations if of == "residuals" else self.scores.to_numpy()
        tests = [normality(column, dependent=of == "scores") for column in values.T]
        rows = [
            (skewness, kurtosis, test.statistic, test.pvalue) for skewness, kurtosis, test in tests
        ]
        return pd.DataFrame(
            rows, self.scores.columns, ["skewness", "kurtosis", "statistic", "pvalue"]
        )

    def findings(self, level: float = 0.05) -> list[str]:
        """Say which assumption looks wrong for which series.

        `level` is shared among all the tests, so a right model has a finding that rarely.
        """
        return list(self._findings(level / (_TESTS_PER_SERIES * len(self._families) + 1)))

    def report(self, level: float = 0.05) -> Summary:
        """Return the `findings` with the figures behind them."""
        test = self.portmanteau()
        facts = {"Portmanteau": f"{test.statistic:.1f} on {test.df:.0f} df, p = {test.pvalue:.3g}"}
        tables = {"Scores": self.normality("scores"), "Residuals": self.normality()}
        notes = self.findings(level) or ["No assumption looks wrong."]
        return Summary("VARTA diagnostics", facts, tables, notes)

    def __repr__(self) -> str:
        return repr(self.report())

    def _repr_html_(self) -> str:
        return self.report()._repr_html_()

    def _max_lag(self, max_lag: int | None) -> int:
        if max_lag is None:
            max_lag = self._lags + max(1, min(_EXTRA_LAGS, len(self._innovations) // _ROWS_PER_LAG))
        return check_count("max_lag", max_lag, self._lags + 1, len(self._innovations) - 1)

    def _findings(self, level: float) -> Iterator[str]:
        scores, residuals = self.normality("scores"), self.normality()
        max_lag, p = self._max_lag(None), len(self._families)
        any_autocorrelated = False
        for i, (name, family) in enumerate(zip(self.scores.columns, self._families, strict=True)):
            own = self._innovations[:, [i]]
            # Alone among several series, its own lags take up less than a degree of freedom each.
            test = self.portmanteau() if p == 1 else portmanteau(own, max_lag)
            if test.pvalue < level:
                any_autocorrelated = True
                yield (
                    f"{name}: the residuals are autocorrelated (p = {test.pvalue:.1g}). A lag, a "
                    "season or a trend is missing: raise lags, or set sp or trend."
                )
            if scores["pvalue"].iloc[i] < level:
                yield (
                    f"{name}: the {family} family does not fit; its scores are "
                    f"{_shape(scores.iloc[i])}. Try a more flexible family."
                )
            if residuals["pvalue"].iloc[i] < level:
                yield (
                    f"{name}: the residuals are not normal but {_shape(residuals.iloc[i])}. The "
                    "tails of short-range forecasts will be off."
                )
            if (test := portmanteau(np.abs(own), max_lag)).pvalue < level:
                yield (
                    f"{name}: large residuals come in clusters (p = {test.pvalue:.1g}). Intervals "
                    "will be too wide in calm spells and too narrow in rough ones."
                )
        if not any_autocorrelated and (test := self.portmanteau()).pvalue < level:
            yield f"One series' residuals predict another's (p = {test.pvalue:.1g}). Raise lags."


def _shape(test: pd.Series) -> str:
    if test["skewness"] ** 2 / 6 > test["kurtosis"] ** 2 / 24:
        words = f"skewed to the {'right' if test['skewness'] > 0 else 'left'}"
    else:
        words = "heavy-tailed" if test["kurtosis"] > 0 else "light-tailed"
    return f"{words} (p = {test['pvalue']:.1g})"


def _uniform(lower: Array, upper: Array, random_state: Seed) -> Array:
    """Return a uniform draw for each value, and NaN for each gap."""
    draws = np.random.default_rng(random_state).uniform(size=lower.shape)
    return np.where(np.isinf(lower) & np.isinf(upper), np.nan, draws)


def _draw_between(lower: Array, upper: Array, uniform: Array) -> Array:
    """Return the `uniform` quantile of the standard normal law between bounds."""
    side = np.where(lower > -upper, -1, 1)
    with np.errstate(invalid="ignore"):
        log_cdf = np.logaddexp(
            np.log1p(-uniform) + log_ndtr(side * lower), np.log(uniform) + log_ndtr(side * upper)
        )
    return np.where(lower == upper, lower, side * ndtri_exp(log_cdf))
