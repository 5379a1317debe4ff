"""Scores for probabilistic forecasts of several series, matched to the truth by label."""

from sktime_varta.metrics._marginal import CRPS, IntervalCoverage, PinballLoss
from sktime_varta.metrics._paths import energy_score, variogram_score

__all__ = ["CRPS", "IntervalCoverage", "PinballLoss", "energy_score", "variogram_score"]
