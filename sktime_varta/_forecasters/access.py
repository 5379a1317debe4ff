"""What the plots may ask of a fitted forecaster."""

from typing import Any

from sktime_varta._base.typing import Seed
from sktime_varta._combination.origin import CombinedOrigin
from sktime_varta._forecasters.base import BaseVARTA
from sktime_varta._inference.diagnostics import OneStepChecks
from sktime_varta._origin.origin import Origin


def origin_of(forecaster: object) -> Origin | CombinedOrigin:
    """Return where a forecaster of one instance stands."""
    if not isinstance(forecaster, BaseVARTA):
        raise TypeError(
            f"Plots need a VARTAForecaster or an AutoVARTA, not a {type(forecaster).__name__}. "
            "Take it out of a search (best_forecaster_) or a pipeline (forecaster_)."
        )
    forecaster.check_is_fitted()
    if hasattr(forecaster, "forecasters_"):
        raise ValueError("A panel has one model an instance. Plot one from forecasters_.")
    return forecaster._origin


def checks_of(forecaster: Any, random_state: Seed) -> OneStepChecks:
    """Return the one-step residuals of any model, and for the stationary one its scores too."""
    if hasattr(forecaster, "results_"):
        return forecaster.results_.diagnose(random_state)
    return OneStepChecks(origin_of(forecaster), random_state)
