"""Forecasts that allow for the error in the estimates."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._inference.degrees_of_freedom import DegreesOfFreedom
from sktime_varta._latent.forecast import Forecast, joint_law
from sktime_varta._latent.interface import ScoreLaw
from sktime_varta._marginals.laws import finite_score, laws_at, spread_effects, width_if_shrunk
from sktime_varta._marginals.reading import SCORE_LIMIT
from sktime_varta._numerics.linalg import residuals_of
from sktime_varta._numerics.truncated import truncate
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.sample import Exogenous
from sktime_varta._stationary.copula import CopulaVAR, Observations
from sktime_varta._stationary.estimate import StationaryEstimate

# An effect on the spread adds 2 / rows to the variance of the log variance, twice a level's cost.
# Shrunk away, it adds no error to a forecast, but it has still let the level fit too closely.
_SPREAD_COST, _SHRUNK_COST = 2, 1.5


def with_parameter_uncertainty(
    fit: StationaryEstimate,
    used: DegreesOfFreedom,
    origin: Origin,
    rows: Array,
    exogenous: Exogenous,
    parameter_draws: tuple[list[CopulaVAR], float],
) -> Forecast:
    """Add to each latent variance the sampling variance of where the forecast is centred.

    That is the delta method, applied to the distance from the latent mean to the score of the
    forecast's median. The fitted noise is too small by the degrees of freedom that the fit used,
    which is undone. Seasons, a trend and covariates can use many, so the sampling variance,
    which rests on that noise, is corrected for them too. A seasonal spread that is partly noise
    is far too narrow in some rows, which no common factor mends, so it is shrunk towards its mean.
    """
    fitted, inflation = fit.process, fit.rows / max(fit.rows - used.by_lags, 1)
    forecast, design = origin.forecast(rows, exogenous), fit.design
    median = forecast.ppf(0.5)
    start = max(min(rows[0], origin.stop) - fitted.var.lags, 0)
    x, past = origin.record.read(start, min(rows[-1], origin.stop))
    data = Observations(x, design.terms(past), past.censored)
    terms = design.terms(exogenous[np.searchsorted(exogenous.rows, rows)])

    def offset(process: CopulaVAR) -> Array:
        scores = list(map(finite_score, laws_at(process.marginals, terms), median.T))
        return _plug_in_means(process, data, rows - start) - np.transpose(scores)

    processes, weight = parameter_draws
    loadings = weight * (np.array([offset(each) for each in processes]) - offset(fitted))
    seen, joint = rows < origin.stop, joint_law(forecast)
    var = inflation * forecast.latent_std[seen] ** 2 + np.square(loadings[:, seen]).sum(axis=0)
    kept = _kept_of_spread(fitted, parameter_draws, _for_terms(used, _SPREAD_COST))
    for_terms = _for_terms(used, kept * _SPREAD_COST + (1 - kept) * _SHRUNK_COST)
    factors = np.tile(for_terms, (len(rows), 1))
    for i, law in enumerate(fitted.marginals):
        factors[:, i] *= width_if_shrunk(law, kept[i], terms) ** 2
    ahead = joint and _WidenedLaw(joint, inflation, loadings[:, ~seen], factors[~seen])
    in_sample = forecast.latent_mean[seen], factors[seen] * var
    return Forecast.of(forecast.marginals, ahead, in_sample)


def _for_terms(used: DegreesOfFreedom, spread_cost: Array | float) -> Array:
    """Return the factor that each series' variance needs for the terms that were fitted."""
    left = np.maximum(used.observed - used.by_lags, 1)
    return left / np.maximum(left - used.by_level - spread_cost * used.by_spread, 1)


def _kept_of_spread(
    fitted: CopulaVAR, parameter_draws: tuple[list[CopulaVAR], float], inflation: Array
) -> Array:
    """Return the share of each series' effects on the spread that is no noise (James and Stein)."""
    processes, weight = parameter_draws
    kept = np.ones(len(fitted.marginals))
    for i, law in enumerate(fitted.marginals):
        if not law.discrete and (effects := spread_effects(law)).any():
            draws = np.array([spread_effects(each.marginals[i]) for each in processes])
            noise = inflation[i] * np.square(weight * (draws - effects)).sum()
            kept[i] = max(1 - noise / np.square(effects).sum(), 0)
    return kept


class _WidenedLaw(ScoreLaw):
    """A law with its covariance times `inflation`, plus shocks that shift whole paths.

    The shocks are standard normal, with `loadings` by shock, row and series. The variance of each
    row and series is then multiplied by its `factors`.
    """

    def __init__(self, law: ScoreLaw, inflation: float, loadings: Array, factors: Array) -> None:
        self.law, self.stretch = law, np.sqrt(inflation * factors)
        self.mean, self.loadings = law.mean, loadings * np.sqrt(factors)
        self.var = self.stretch**2 * law.var + np.square(self.loadings).sum(axis=0)

    def sample(self, n_paths: int, rng: np.random.Generator) -> Array:
        z = self.mean + self.stretch * (self.law.sample(n_paths, rng) - self.mean)
        shocks = rng.standard_normal((n_paths, len(self.loadings)))
        return z + np.tensordot(shocks, self.loadings, 1)

    def cov(self, rows: Array, series: Array) -> Array:
        own = self.stretch[rows, series, None, None] * self.law.cov(rows, series) * self.stretch
        return own + np.tensordot(self.loadings[:, rows, series].T, self.loadings, 1)


def _plug_in_means(process: CopulaVAR, data: Observations, rows: Array) -> Array:
    """Predict the latent `rows`, in or after the data, with a rough value for each hidden score.

    That is close enough for a derivative, and spares a filter for every draw.
    """
    x, (lower, upper) = (
        data.x,
        np.clip(data.bounds(process.marginals), -SCORE_LIMIT, SCORE_LIMIT),
    )
    coefs, lags = process.var.coefs, process.var.lags
    z = np.zeros((lags + rows[-1] + 1, x.shape[1]))
    z[lags:][: len(x)] = lower
    z[lags:][: len(x)][lower < upper] = truncate(lower[lower < upper], upper[lower < upper]).mean
    for row in range(len(x), rows[-1]):
        z[lags + row] = coefs @ z[row : lags + row][::-1].ravel()
    return (z[lags:] - residuals_of(z, coefs))[rows]
