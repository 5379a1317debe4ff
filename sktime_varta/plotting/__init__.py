"""Pictures of a fitted forecaster. Each returns a matplotlib figure; see the ``plot`` extra."""

from sktime_varta.plotting._components import plot_components, plot_effects
from sktime_varta.plotting._diagnostics import plot_correlations, plot_marginals, plot_pit
from sktime_varta.plotting._forecasts import (
    plot_fan,
    plot_forecast_components,
    plot_forecast_densities,
)

__all__ = [
    "plot_components",
    "plot_correlations",
    "plot_effects",
    "plot_fan",
    "plot_forecast_components",
    "plot_forecast_densities",
    "plot_marginals",
    "plot_pit",
]
