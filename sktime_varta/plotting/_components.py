"""Pictures of what a model sees in the data."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sktime_varta._base.limits import MAX_CELLS, check_count
from sktime_varta._base.typing import Array
from sktime_varta._events.events import Kind
from sktime_varta._forecasters.base import BaseVARTA
from sktime_varta._origin.origin import Origin
from sktime_varta.plotting._canvas import ACCENT, GUIDE, MODEL, PLAIN, Canvas, Subject, entitle
from sktime_varta.plotting._forecasts import time_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# By default the components are shown over so many cycles of the longest season, or so many rows.
_CYCLES, _ROWS = 6, 500
# A part that stays within so many one-step errors gets no panel. So many fit side by side.
_NEGLIGIBLE, _MOST_COLUMNS = 1.0, 3
# A curve passes through the covariate's quantiles at these levels.
_LEVELS = np.linspace(0.01, 0.99, 21)
# An effect is averaged over a season of at most this length, or else over so many steps, and as
# many steps before let delayed effects build up.
_LONGEST_SEASON, _STEPS = 168, 24


def plot_components(
    forecaster: BaseVARTA, *, history: int | None = None, series: Any = None, axes: Any = None
) -> Figure:
    """Draw the level, the seasons and the volatility that an adaptive model sees in each series.

    Each season, the calendar, the holidays and each column of `X` get a panel of their own, if
    they matter. The level's panel marks the events of ``events_``.

    All are in the series' own units. The level is the mean over the longest season, with the
    covariates at their average effect. The volatility is the typical size of a one-step error.

    Parameters
    ----------
    forecaster : AutoVARTA, or VARTAForecaster with adaptive dynamics
    history : int, optional
        How many of the last rows to show. By default six cycles, and at least 500.
    series : as in `plot_fan`
    axes : array of matplotlib Axes, optional
        One for each panel, series by series. With three for each series, the seasons share one.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from sktime.datasets import load_airline
    >>> from sktime_varta import AutoVARTA
    >>> figure = plot_components(AutoVARTA().fit(load_airline().rename("air")))
    >>> [ax.get_title() for ax in figure.axes]
    ['air: level', 'air: season of 12', 'air: calendar', 'air: volatility']
    >>> plt.close(figure)
    """
    plot = Subject(forecaster, series)
    chosen, origin = plot.chosen, plot.origin
    if history is None:
        history = int(max([_ROWS, *(_CYCLES * period for period in origin.model.settings.periods)]))
    start = max(origin.stop - check_count("history", history, 1, MAX_CELLS), 0)
    level, season, sd, parts = origin.components()
    x, exogenous = origin.record.read(start, origin.stop)
    times = plot.times(exogenous.rows)
    columns = list(chosen.values())
    least = _NEGLIGIBLE * sd[start:, columns].mean(axis=0)
    middle = [
        (name, part)
        for name, part in parts.items()
        if (np.abs(part[start:, columns]).max(axis=0) > least).any()
    ]
    only_a_season = len(middle) == 1 and middle[0][0].startswith("season of")
    if not middle or only_a_season or (axes is not None and np.size(axes) == 3 * len(chosen)):
        middle = [("seasons", season)]
    panels = [("level", level), *middle, ("volatility", sd)]

    # A series has a row of panels, unless they are too many for one.
    wide = len(panels) <= _MOST_COLUMNS
    across, size = (
        (len(panels), (4, 2.1)) if wide else (len(chosen), (max(8 / len(chosen), 4), 1.5))
    )
    canvas = Canvas(axes, len(panels) * len(chosen), across, size)
    grid = np.reshape(np.array(canvas.axes), (-1, across))
    grid = grid if wide or axes is not None else grid.T
    for row, (name, i) in zip(grid.reshape(len(chosen), -1), chosen.items(), strict=True):
        row[0].plot(times, x[:, i], color=GUIDE, lw=0.8, label="data")
        _mark_events(row[0], plot, i, start)
        for ax, (title, table) in zip(row, panels, strict=True):
            ax.plot(times, table[start:, i], color=MODEL, lw=1.2, label="model")
            time_ticks(ax, times, most=5)
            entitle(ax, f"{plot.title(name)}: {title}")
        row[-1].set_ylim(bottom=0)
    return canvas.finish()


def _mark_events(ax: Axes, plot: Subject, series: int, start: int) -> None:
    """Shade the rows that were read as gaps, and draw a line at each shift."""
    if (events := plot.origin.model.copulas[0].latent.events) is None:
        return
    found = events.listed()
    found = found.where((found.series == series) & (found.last >= start))
    for kind, first, last in zip(found.kind, found.first, found.last, strict=True):
        ends = plot.times(np.array([max(first, start), last]))
        if kind == Kind.SHIFT:
            ax.axvline(ends[0], color=ACCENT, lw=1, ls="--", label="level shift")
        else:
            ax.axvspan(*ends, color=ACCENT, alpha=0.25, lw=3, label="read as a gap")


def plot_effects(
    forecaster: BaseVARTA, *, covariates: Any = None, series: Any = None, axes: Any = None
) -> Figure:
    """Draw how each covariate moves each series, in the series' own units.

    A curve is the median forecast if the covariate stayed at one value, averaged over a season.
    It includes the delayed effects. The other covariates repeat their latest values. The ticks
    below it mark the covariate's deciles.

    Parameters
    ----------
    forecaster, series : as in `plot_fan`
    covariates : column name of X or list of them, optional
        By default all. One that does not act on a series is not drawn for it.
    axes : array of matplotlib Axes, optional
        One for each curve, series by series.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from sktime_varta import AutoVARTA
    >>> from sktime_varta.datasets import load_seattle_weather
    >>> weather = load_seattle_weather()
    >>> figure = plot_effects(AutoVARTA().fit(weather["temp_max"], weather[["wind"]]))
    >>> figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()
    ('wind', 'temp_max')
    >>> plt.close(figure)
    """
    plot = Subject(forecaster, series)
    chosen, origin = plot.chosen, plot.origin
    known, lists = origin.record.covariate_names, origin.model.settings.covariates
    wanted = list(known) if covariates is None else covariates
    wanted = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
    if strangers := [name for name in wanted if name not in known]:
        raise ValueError(f"Unknown covariates {strangers}. Choose from {list(known)}.")
    pairs = [(s, c) for s, c in product(chosen, wanted) if not lists or c in lists[chosen[s]]]
    if not pairs:
        raise ValueError("No covariate acts on these series. Fit with an X, or choose others.")
    curves = {name: _curve(origin, name) for name in dict.fromkeys(c for _, c in pairs)}

    canvas = Canvas(axes, len(pairs), min(len(wanted), 4) if len(wanted) > 1 else 4, (3.2, 2.4))
    for ax, (name, covariate) in zip(canvas.axes, pairs, strict=True):
        values, medians, deciles = curves[covariate]
        curve, style = medians[:, chosen[name]], "-" if len(deciles) else "o"
        ax.plot(values, curve, style, color=MODEL, label="median forecast")
        edge: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "color": ACCENT}
        ax.vlines(deciles, 0, 0.05, lw=1, **edge)
        # On one scale, a useless covariate looks flat beside a strong one.
        if ax is not (first := canvas.axes[[s for s, _ in pairs].index(name)]):
            ax.sharey(first)
            ax.autoscale_view()
        ax.set_xlabel(str(covariate), **PLAIN)
        ax.set_ylabel(plot.title(name), **PLAIN)
    return canvas.finish()


def _curve(origin: Origin, name: Any) -> tuple[Any, Array, Array]:
    """Return values of a covariate, each series' median under them, and any deciles."""
    sample = origin.record.sample(origin.stop)
    columns = [i for i, source in enumerate(sample.covariate_sources) if source == name]
    table = origin.record.schema.indicators(origin.record.table(0, origin.stop))[:, 0]
    seen = table[~np.isnan(table[:, columns[0]]), columns[0]]
    values: Any = np.unique(np.quantile(seen, _LEVELS, method="nearest"))
    if len(np.unique(seen)) < len(_LEVELS):
        values = np.unique(seen)
    settings = values[:, None]
    deciles = np.quantile(seen, np.arange(1, 10) / 10)[: 9 * (len(values) > 2)]
    if sample.covariate_names[columns[0]] != name:
        values = [str(sample.covariate_names[i]).removeprefix(f"{name}=") for i in columns]
        settings, deciles = np.eye(len(columns)), np.empty(0)

    seasons = [period for period in origin.model.settings.periods if period <= _LONGEST_SEASON]
    steps = round(max(seasons, default=_STEPS))
    rows = origin.stop + np.arange(2 * steps)
    latest = table[len(table) - 1 - np.arange(2 * steps)[::-1] % len(table)]
    latest = np.where(
        np.isnan(latest), np.nan_to_num(pd.DataFrame(table).mean().to_numpy()), latest
    )
    medians = []
    for setting in settings:
        held = latest.copy()
        held[:, columns] = setting
        forecast = origin.forecast(
            rows[steps:], replace(sample.exogenous, rows=rows, covariates=held)
        )
        medians.append(forecast.ppf(0.5).mean(axis=0))
    return values, np.array(medians), deciles
