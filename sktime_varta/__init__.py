"""Calibrated probabilistic forecasts of related, non-Gaussian time series."""

from sktime_varta._base.naming import publish
from sktime_varta._dynamics.adaptive import AdaptiveDynamics
from sktime_varta._forecasters.auto import AutoVARTA
from sktime_varta._forecasters.distribution import VARTADistribution
from sktime_varta._forecasters.varta import VARTAForecaster
from sktime_varta._inference.results import VARTAResults
from sktime_varta._saving.old import format_1
from sktime_varta._stationary.process import VARTAProcess

__all__ = [
    "AdaptiveDynamics",
    "AutoVARTA",
    "VARTADistribution",
    "VARTAForecaster",
    "VARTAProcess",
    "VARTAResults",
]
__version__ = "0.4.0"

publish(__name__, AdaptiveDynamics, AutoVARTA, VARTAForecaster, VARTAProcess)
format_1.install_aliases()
