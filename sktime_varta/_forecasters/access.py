"""What the plots may ask of a fitted forecaster."""

from sktime_varta._forecasters.base import BaseVARTA
from sktime_varta._origin import Origin


def origin_of(forecaster: object) -> Origin:
    """Return where a forecaster of one instance stands."""
    if not isinstance(forecaster, BaseVARTA):
        raise TypeError(
            f"Plots need a VARTAForecaster, not a {type(forecaster).__name__}. Take it out of a "
            "search (best_forecaster_) or a pipeline (forecaster_)."
        )
    forecaster.check_is_fitted()
    if hasattr(forecaster, "forecasters_"):
        raise ValueError("A panel has one model an instance. Plot one from forecasters_.")
    return forecaster._origin
