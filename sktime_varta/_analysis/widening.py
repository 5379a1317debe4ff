"""Forecasts that allow for the error in the estimates."""

from dataclasses import replace

import numpy as np

from sktime_varta._forecast import Forecast
from sktime_varta._process import VARTAProcess
from sktime_varta._tracker import Tracker
from sktime_varta._typing import Array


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

    def offset(other: Forecast) -> Array:
        scores = [
            np.where(column < law.support[1], law._score(column), law._score_below(column))
            for law, column in zip(other.marginals, median.T, strict=True)
        ]
        return other.latent_mean - np.transpose(scores)

    processes, weight = neighbours
    trackers = (
        Tracker.at(each, tracker.design, tracker.record, tracker.stop) for each in processes
    )
    offsets = np.array([offset(each.forecast(rows, covariates)) for each in trackers])
    loadings = weight * (offsets - offset(forecast))
    var, state = forecast._var, forecast._state
    return replace(
        forecast,
        latent_std=np.sqrt(inflation * forecast.latent_std**2 + np.square(loadings).sum(axis=0)),
        _var=replace(var, noise=inflation * var.noise),
        _state=state._replace(cov=inflation * state.cov),
        _loadings=loadings,
    )
