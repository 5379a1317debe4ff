"""The picture of why a forecast is what it is."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from sktime_varta._forecasters.access import origin_of
from sktime_varta._forecasters.base import BaseVARTA
from sktime_varta.plotting._canvas import DATA, Canvas, chosen_series, entitle, grid_for, title_of
from sktime_varta.plotting._forecasts import plottable_times, time_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_forecast_components(
    forecaster: BaseVARTA, fh: Any = None, *, X: Any = None, series: Any = None, axes: Any = None
) -> Figure:
    """Draw the parts of ``predict_components``, and the forecast that they add up to.

    The level is a line. Parts that raise the forecast are stacked above it, and parts that lower
    it below. A part that is 0 throughout is left out.

    Parameters
    ----------
    forecaster, fh, X, series, axes : as in `plot_fan`

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from sktime_varta import VARTAForecaster
    >>> from sktime_varta.datasets import load_irish_wind
    >>> forecaster = VARTAForecaster(marginals="weibull", sp=365.25).fit(load_irish_wind("VAL"))
    >>> figure = plot_forecast_components(forecaster, fh=range(1, 8))
    >>> [text.get_text() for text in figure.legends[0].get_texts()]
    ['level', 'forecast', 'season']
    >>> plt.close(figure)
    """
    chosen, record = chosen_series(forecaster, series), origin_of(forecaster).record
    # A forecaster remembers the last horizon it was given, and a plot must not change that.
    table = copy.copy(forecaster).predict_components(fh, X)
    rows = record.timeline.rows(table.index, "fh")
    times = plottable_times(record, rows)
    width = 0.8 * (plottable_times(record, rows + 1) - times).min()
    values = table.to_numpy().reshape(len(rows), len(record.names), -1)
    names = table.columns.get_level_values(-1)[: values.shape[-1]]
    shown = [k for k in range(1, len(names)) if values[:, list(chosen.values()), k].any()]

    columns, size = grid_for(len(chosen), 2.6)
    canvas = Canvas(axes, len(chosen), columns, size)
    from matplotlib import colormaps

    colours = colormaps["tab10"](np.arange(len(shown)))
    if len(shown) > colormaps["tab10"].N:
        colours = colormaps["turbo"](np.linspace(0, 1, len(shown)))
    for ax, (name, i) in zip(canvas.axes, chosen.items(), strict=True):
        # Bars would pin the axis to their bases.
        ax.use_sticky_edges = False
        above = below = values[:, i, 0]
        ax.plot(times, above, color=DATA, lw=1, label="level")
        ax.plot(times, values[:, i].sum(axis=1), "o", color=DATA, ms=4, label="forecast")
        for k, colour in zip(shown, colours, strict=True):
            part = values[:, i, k]
            base = np.where(part > 0, above, below)
            ax.bar(times, part, width, base, color=colour, label=_literal(names[k]))
            above, below = above + np.maximum(part, 0), below + np.minimum(part, 0)
        time_ticks(ax, times, most=int(size[0]) + 2)
        entitle(ax, title_of(forecaster, name))
    return canvas.finish()


def _literal(name: object) -> str:
    """Keep a legend from reading a column's name as a formula, or hiding it for its underscore."""
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text
