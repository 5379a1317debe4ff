"""Pictures of forecasts."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sktime_varta._base.limits import MAX_CELLS, Levels, check_count, check_levels
from sktime_varta._base.typing import Array
from sktime_varta._data.record import Record
from sktime_varta._forecasters.base import BaseVARTA
from sktime_varta._latent.forecast import predictive_laws
from sktime_varta._marginals.predictive import Predictive
from sktime_varta.plotting._bins import bin_edges, densities, point_masses
from sktime_varta.plotting._canvas import (
    ACCENT,
    DATA,
    MODEL,
    Canvas,
    Subject,
    entitle,
    grid_for,
    whole_ticks,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A point mass that would be written as 0% at every horizon is not drawn.
_LEAST_CHANCE = 0.005


def plot_fan(
    forecaster: BaseVARTA,
    fh: Any = None,
    *,
    X: Any = None,
    y_true: pd.DataFrame | pd.Series | None = None,
    history: int | None = None,
    coverage: Levels = (0.5, 0.8, 0.95),
    series: Any = None,
    axes: Any = None,
) -> Figure:
    """Draw the recent history, the forecast median and central intervals.

    Parameters
    ----------
    forecaster : VARTAForecaster or AutoVARTA
        Fitted, and not to a panel.
    fh, X : as in `VARTAForecaster.predict`
    y_true : pandas.DataFrame or pandas.Series, optional
        What happened later. Its rows after the cutoff and within the horizon are drawn.
    history : int, optional
        How many past rows to show. By default three times the horizon, and at least 30.
    coverage : float or sequence of float, default (0.5, 0.8, 0.95)
    series : column name or list of them, optional
        The series to draw, in this order. By default all.
    axes : matplotlib Axes or array of them, optional
        One for each series. By default a new pyplot figure is made.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from sktime_varta import VARTAForecaster
    >>> from sktime_varta.datasets import load_irish_wind
    >>> y = load_irish_wind(["VAL", "SHA"])
    >>> forecaster = VARTAForecaster(marginals="weibull").fit(y[:-10])
    >>> figure = plot_fan(forecaster, fh=range(1, 11), y_true=y)
    >>> [ax.get_title() for ax in figure.axes]
    ['VAL', 'SHA']
    >>> plt.close(figure)
    """
    chosen = (plot := Subject(forecaster, series)).chosen
    coverages = check_levels(coverage, "coverage")
    laws, rows = _predict(forecaster, plot.record, fh, X)
    record, stop = plot.record, plot.origin.stop
    if history is None:
        history = max(30, 3 * (int(rows[-1]) + 1 - stop))
    start = max(min(stop - check_count("history", history, 0, MAX_CELLS), rows[0]), 0)
    past, before = record.read(start, stop)[0], plot.times(np.arange(start, stop))
    if y_true is not None:
        later = _later(y_true, plot, range(stop, rows[-1] + 1))
    ahead = plot.times(rows)
    if len(rows) == 1:
        # A band over one time would have no width.
        width = plot.times(rows + 1) - ahead
        ahead = ahead.repeat(2) + width.repeat(2) * [-0.4, 0.4]

    columns, size = grid_for(len(chosen), 2.1)
    canvas = Canvas(axes, len(chosen), columns, size)
    for ax, (name, i) in zip(canvas.axes, chosen.items(), strict=True):
        law = laws[i]
        step: Any = "mid" if law.marginal.discrete else None
        line: dict[str, Any] = {"drawstyle": "steps-mid" if step else "default"}
        # The markers show values that have a gap on either side.
        ax.plot(before, past[:, i], ".-", color=DATA, lw=1, ms=3, label="history", **line)
        median = np.broadcast_to(law.ppf(np.array(0.5)), len(ahead))
        ax.plot(ahead, median, color="#0b3558", lw=1.5, zorder=3, label="median", **line)
        for level, shade in zip(coverages[::-1], _shades(len(coverages)), strict=True):
            lower, upper = _interval(law, level)
            label = f"{100 * level:g}%"
            ax.fill_between(ahead, lower, upper, step=step, color=shade, lw=0, label=label)
        if y_true is not None:
            # Many dots would merge into a band.
            dots = 3.5 if len(later) < 10 * size[0] else 2
            ax.plot(later.index, later[name], "o", color=ACCENT, ms=dots, label="observed later")
        if step:
            whole_ticks(ax.yaxis, 5)
        ax.margins(x=0.015)
        time_ticks(ax, ahead, most=int(size[0]) + 2)
        entitle(ax, plot.title(name))
    return canvas.finish()


def plot_forecast_densities(
    forecaster: BaseVARTA,
    fh: Any = None,
    *,
    X: Any = None,
    coverage: float = 0.95,
    series: Any = None,
    axes: Any = None,
) -> Figure:
    """Draw the forecast density at each horizon, with its mean and a central interval.

    The densities of one series share a scale, and stand side by side. Counts are drawn as bars.
    The chance of a point mass, such as a dry day, is written beside it.

    Parameters
    ----------
    forecaster, fh, X, series, axes : as in `plot_fan`
    coverage : float, default 0.95

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from sktime_varta import VARTAForecaster
    >>> from sktime_varta.datasets import load_irish_wind
    >>> forecaster = VARTAForecaster(marginals="weibull").fit(load_irish_wind(["VAL", "SHA"]))
    >>> figure = plot_forecast_densities(forecaster, fh=[1, 2, 7], series="SHA")
    >>> [label.get_text() for label in figure.axes[0].get_xticklabels()]
    ['1', '2', '7']
    >>> plt.close(figure)
    """
    chosen = (plot := Subject(forecaster, series)).chosen
    (level,) = check_levels(float(coverage), "coverage")
    laws, rows = _predict(forecaster, plot.record, fh, X)
    steps, places = rows + 1 - plot.origin.stop, np.arange(len(rows))
    columns, size = grid_for(len(chosen), 2.4)
    ticks = slice(None, None, -(-len(rows) // min(14, int(3.2 * size[0]))))

    canvas = Canvas(axes, len(chosen), columns, size)
    for ax, (name, i) in zip(canvas.axes, chosen.items(), strict=True):
        law = laws[i]
        _draw_densities(ax, law, reach=max(0.996, (1 + level) / 2))
        label = f"{100 * level:g}% interval"
        ax.vlines(places, *_interval(law, level), color=DATA, lw=1.8, label=label)
        ax.plot(places, law.mean(), "o", color=ACCENT, ms=4.5, label="mean")
        ax.set_xticks(places[ticks], [str(step) for step in steps[ticks]])
        entitle(ax, plot.title(name))
    return canvas.finish(xlabel="steps ahead")


def plot_forecast_components(
    forecaster: BaseVARTA, fh: Any = None, *, X: Any = None, series: Any = None, axes: Any = None
) -> Figure:
    """Draw the parts of ``predict_components``, and the forecast that they add up to.

    The level is a line. Parts that raise the forecast are stacked above it, and parts that lower
    it below. A part that is 0 throughout is left out.

    Parameters
    ----------
    forecaster, fh, X, series, axes : as in `plot_fan`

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
    plot = Subject(forecaster, series)
    chosen, record = plot.chosen, plot.record
    # A forecaster remembers the last horizon it was given, and a plot must not change that.
    table = copy.copy(forecaster).predict_components(fh, X)
    rows = record.timeline.rows(table.index, "fh")
    times = plot.times(rows)
    width = 0.8 * (plot.times(rows + 1) - times).min()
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
        entitle(ax, plot.title(name))
    return canvas.finish()


def _literal(name: object) -> str:
    """Keep a legend from reading a column's name as a formula, or hiding it for its underscore."""
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def _predict(
    forecaster: BaseVARTA, record: Record, fh: Any, X: Any
) -> tuple[list[Predictive], Array]:
    """Return the laws of each series, and their row numbers."""
    # A forecaster remembers the last horizon it was given, and a plot must not change that.
    law = copy.copy(forecaster).predict_proba(fh, X)
    return predictive_laws(law.forecasts[0]), record.timeline.rows(law.index, "fh")


def _interval(law: Predictive, coverage: float) -> Array:
    return law.ppf(0.5 + np.array([[-0.5], [0.5]]) * coverage)


def _later(y_true: Any, plot: Subject, shown: range) -> pd.DataFrame:
    """Return the part of `y_true` that lies in the rows shown."""
    names, record = list(plot.chosen), plot.record
    if isinstance(y_true, pd.Series) and len(names) == 1 and y_true.name not in record.names:
        y_true = y_true.rename(names[0])
    frame = pd.DataFrame(y_true)
    if missing := [name for name in names if name not in frame.columns]:
        raise ValueError(f"y_true has no column {missing}. Add it, or leave it out of series.")
    rows = record.timeline.rows(frame.index, "y_true")
    inside = (rows >= shown.start) & (rows < shown.stop)
    if not inside.any():
        raise ValueError(
            f"y_true has no row in the horizon after the cutoff, {record.stamp(shown.start - 1)}. "
            "Give it later rows, or leave it out."
        )
    return frame.loc[inside, names].astype(float).set_axis(plot.times(rows[inside]))


def _shades(count: int) -> Array:
    """Return colours from light to dark. They are opaque, so that the legend matches."""
    from matplotlib.colors import to_rgb

    strength = np.linspace(0.2, 0.6, count)[:, None]
    return 1 - strength * (1 - np.array(to_rgb(MODEL)))


def time_ticks(ax: Axes, times: pd.Index, most: int) -> None:
    """Put at most so many short labels on a time axis."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    if isinstance(times, pd.DatetimeIndex):
        locator = AutoDateLocator(times.tz, minticks=2, maxticks=most)
        ax.xaxis.set_major_locator(locator)
        # By default the corner names the month of the last tick, which may be past the data.
        formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"]
        firsts = ["", "%Y", "%d %b\n%Y", "%d %b", "%H:%M", "%H:%M"]
        ax.xaxis.set_major_formatter(
            ConciseDateFormatter(locator, times.tz, formats, zero_formats=firsts, show_offset=False)
        )
    else:
        whole_ticks(ax.xaxis, most)


def _draw_densities(ax: Axes, law: Predictive, reach: float) -> None:
    """Draw the law in row r to the right of x = r, over its central `reach` at least."""
    family, (lows, highs) = law.marginal, _interval(law, reach)
    # If a point mass takes up the whole interval, its figure is all there is to show.
    if family.discrete or highs.max() > lows.min():
        edges = bin_edges(family, lows.min(), highs.max(), most=200)
        heights = densities(law.cdf, edges)
        # A pole on a bound would flatten everything else, so it is cut off.
        tallest = heights.max() if family.discrete else min(heights.max(), 2 * heights[4:-4].max())
        widths = 0.85 * np.minimum(heights / (tallest or 1), 1)
        if family.discrete:
            values, widths = edges.repeat(2)[1:-1], widths.repeat(2, axis=0)
        else:
            values = (edges[:-1] + edges[1:]) / 2
        label = "probability" if family.discrete else "density"
        for place, width in enumerate(widths.T):
            ax.fill_betweenx(
                values, place, place + width, color=MODEL, alpha=0.45, lw=0, label=label
            )
    for value, chances in point_masses(family, law.cdf).items():
        if chances.max() < _LEAST_CHANCE:
            continue
        below = value == family.support[0]
        for place, chance in enumerate(chances):
            ax.annotate(
                f"{chance:.0%}",
                (place, value),
                xytext=(2, -4 if below else 3),
                textcoords="offset points",
                va="top" if below else "bottom",
                fontsize="x-small",
                color=MODEL,
            )
        places = np.arange(len(chances))
        ends, label = places + 0.85 * chances, "chance of a point mass"
        ax.hlines([value] * len(places), places, ends, color=MODEL, lw=3, label=label)
        ax.margins(y=0.14)
    if family.discrete:
        whole_ticks(ax.yaxis)
