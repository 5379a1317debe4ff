"""What the plots may ask of a fitted forecaster."""

from sktime_varta._forecasters.base import BaseVARTA
from sktime_varta._instances.separate import Instance, Separate


def instance_of(forecaster: object) -> Instance:
    """Return the one instance that a forecaster holds."""
    if not isinstance(forecaster, BaseVARTA):
        raise TypeError(
            f"Plots need a VARTAForecaster or an AutoVARTA, not a {type(forecaster).__name__}. "
            "Take it out of a search (best_forecaster_) or a pipeline (forecaster_)."
        )
    forecaster.check_is_fitted()
    if not isinstance(held := forecaster._instances, Separate) or held.items:
        raise ValueError("A panel has one model an instance. Plot one from forecasters_.")
    return held.instances[0]


def label_of(forecaster: BaseVARTA) -> str:
    """Return the label of a panel's item; nothing for a forecaster of its own frame."""
    return forecaster._instances.label if isinstance(forecaster._instances, Separate) else ""
