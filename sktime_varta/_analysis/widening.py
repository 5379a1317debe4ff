"""Forecasts that allow for the error in the estimates."""

from dataclasses import replace

import numpy as np

from sktime_varta._forecast import Forecast
from sktime_varta._latent.likelihood import residuals_of
from sktime_varta._latent.truncated import truncate
from sktime_varta._process import SCORE_LIMIT, VARTAProcess
from sktime_varta._tracker import Tracker
from sktime_varta._typing import Array, Terms


def widened(
    tracker: Tracker,
    rows: Array,
    covariates: Array,
    neighbours: tuple[list[VARTAProcess], float],
    inflation: float,
) -> Forecast:
    """Add to each latent variance the sampling variance of where the forecast is centred.

    That is the delta method, applied to the distance from the latent mean to the score of the
    forecast's median. `inflation` undoes the downward bias of the fitted noise covariance.
    """
    forecast = tracker.forecast(rows, covariates)
    median = forecast.ppf(0.5)
    start = max(min(rows[0], tracker.stop) - forecast._var.lags, 0)
    x, past_terms = tracker.rows(tracker.record, start, min(rows[-1], tracker.stop))
    terms = tracker.design.terms(rows, covariates)

    def offset(process: VARTAProcess) -> Array:
        scores = [
            np.where(column < law.support[1], law._score(column), law._score_below(column))
            for law, column in zip(process._at(terms), median.T, strict=True)
        ]
        return _plug_in_means(process, x, past_terms, rows - start) - np.transpose(scores)

    processes, weight = neighbours
    loadings = weight * (np.array([offset(each) for each in processes]) - offset(tracker.process))
    var, state = forecast._var, forecast._state
    return replace(
        forecast,
        latent_std=np.sqrt(inflation * forecast.latent_std**2 + np.square(loadings).sum(axis=0)),
        _var=replace(var, noise=inflation * var.noise),
        _state=state._replace(cov=inflation * state.cov),
        _loadings=loadings,
    )


def _plug_in_means(process: VARTAProcess, x: Array, terms: Terms, rows: Array) -> Array:
    """Predict the latent `rows`, in or after `x`, with a rough value for each hidden score.

    That is close enough for a derivative, and spares a filter for every neighbour.
    """
    lower, upper = (
        np.clip(bound, -SCORE_LIMIT, SCORE_LIMIT) for bound in process._bounds(x, terms)
    )
    coefs, lags = process._var.coefs, process._var.lags
    z = np.zeros((lags + rows[-1] + 1, x.shape[1]))
    z[lags:][: len(x)] = lower
    z[lags:][: len(x)][lower < upper] = truncate(lower[lower < upper], upper[lower < upper]).mean
    for row in range(len(x), rows[-1]):
        z[lags + row] = coefs @ z[row : lags + row][::-1].ravel()
    return (z[lags:] - residuals_of(z, coefs))[rows]
