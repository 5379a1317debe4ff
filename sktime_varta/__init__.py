"""Calibrated probabilistic forecasts of related, non-Gaussian time series."""

from sktime_varta._analysis.results import VARTAResults
from sktime_varta._distribution import VARTADistribution
from sktime_varta._forecaster import VARTAForecaster
from sktime_varta._process import VARTAProcess

__all__ = ["VARTADistribution", "VARTAForecaster", "VARTAProcess", "VARTAResults"]
__version__ = "0.1.0"
