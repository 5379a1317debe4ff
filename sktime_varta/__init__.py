"""Calibrated probabilistic forecasts of related, non-Gaussian time series."""

from sktime_varta._adaptive.dynamics import AdaptiveDynamics
from sktime_varta._distribution import VARTADistribution
from sktime_varta._forecasters.auto import AutoVARTA
from sktime_varta._forecasters.varta import VARTAForecaster
from sktime_varta._inference.results import VARTAResults
from sktime_varta._naming import publish
from sktime_varta._process import VARTAProcess
from sktime_varta._saving import format_1

__all__ = [
    "AdaptiveDynamics",
    "AutoVARTA",
    "VARTADistribution",
    "VARTAForecaster",
    "VARTAProcess",
    "VARTAResults",
]
__version__ = "0.2.0"

publish(__name__, AdaptiveDynamics, AutoVARTA, VARTAForecaster, VARTAProcess)
format_1.install_aliases()
