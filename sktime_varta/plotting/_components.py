"""Pictures of what a model sees in the data."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sktime_varta._base.limits import MAX_CELLS, check_count
from sktime_varta._base.typing import Array
from sktime_varta._forecasters.access import origin_of
from sktime_varta._forecasters.base import BaseVARTA
from sktime_varta.plotting._canvas import (
    ACCENT,
    GUIDE,
    MODEL,
    PLAIN,
    Canvas,
    chosen_series,
    entitle,
)
from sktime_varta.plotting._forecasts import plottable_times, time_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# By default the components are shown over so many cycles of the longest season, or so many rows.
_CYCLES, _ROWS = 6, 500
# A curve passes through the covariate's quantiles at these levels.
_LEVELS = np.linspace(0.01, 0.99, 21)
# An effect is averaged over a season of at most this length, or else over so many steps, and as
# many steps before let delayed effects build up.
_LONGEST_SEASON, _STEPS = 168, 24


def plot_components(
    forecaster: BaseVARTA, *, history: int | None = None, series: Any = None, axes: Any = None
) -> Figure:
    """Draw the level, the seasons and the volatility that an adaptive model sees in each series.

    All are in the series' own units. The level is the mean over the longest season, with the
    covariates at their average effect. The volatility is the typical size of a one-step error.

    Parameters
    ----------
    forecaster : AutoVARTA, or VARTAForecaster with adaptive dynamics
    history : int, optional
        How many of the last rows to show. By default six cycles, and at least 500.
    series : as in `plot_fan`
    axes : array of matplotlib Axes, optional
        Three for each series.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from sktime.datasets import load_airline
    >>> from sktime_varta import AutoVARTA
    >>> figure = plot_components(AutoVARTA().fit(load_airline().rename("air")))
    >>> [ax.get_title() for ax in figure.axes]
    ['air: level', 'air: seasons', 'air: volatility']
    >>> plt.close(figure)
    """
    chosen, origin = chosen_series(forecaster, series), origin_of(forecaster)
    if history is None:
        history = int(max([_ROWS, *(_CYCLES * period for period in origin.model.settings.periods)]))
    start = max(origin.stop - check_count("history", history, 1, MAX_CELLS), 0)
    parts = dict(zip(("level", "seasons", "volatility"), origin.components(), strict=True))
    x, exogenous = origin.record.read(start, origin.stop)
    times = plottable_times(origin.record, exogenous.rows)

    canvas = Canvas(axes, 3 * len(chosen), 3, (4, 2.1))
    for ax, ((name, i), part) in zip(canvas.axes, product(chosen.items(), parts), strict=True):
        if part == "level":
            ax.plot(times, x[:, i], color=GUIDE, lw=0.8, label="data")
        ax.plot(times, parts[part][start:, i], color=MODEL, lw=1.2, label="model")
        if part == "volatility":
            ax.set_ylim(bottom=0)
        time_ticks(ax, times, most=5)
        entitle(ax, f"{name}: {part}")
    return canvas.finish()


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

    Returns
    -------
    matplotlib.figure.Figure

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
    chosen, origin = chosen_series(forecaster, series), origin_of(forecaster)
    known, lists = origin.record.covariate_names, origin.model.settings.covariates
    wanted = list(known) if covariates is None else covariates
    wanted = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
    if strangers := [name for name in wanted if name not in known]:
        raise ValueError(f"Unknown covariates {strangers}. Choose from {list(known)}.")
    pairs = [(s, c) for s, c in product(chosen, wanted) if not lists or c in lists[chosen[s]]]
    if not pairs:
        raise ValueError("No covariate acts on these series. Fit with an X, or choose others.")
    curves = {name: _curve(forecaster, name) for name in dict.fromkeys(c for _, c in pairs)}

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
        ax.set_ylabel(str(name), **PLAIN)
    return canvas.finish()


def _curve(forecaster: BaseVARTA, name: Any) -> tuple[Any, Array, Array]:
    """Return values of a covariate, each series' median under them, and any deciles."""
    origin = origin_of(forecaster)
    sample = origin.record.sample(origin.stop)
    columns = [i for i, source in enumerate(sample.covariate_sources) if source == name]
    table = sample.exogenous.covariates
    seen = table[~np.isnan(table[:, columns[0]]), columns[0]]
    values: Any = np.unique(np.quantile(seen, _LEVELS, method="nearest"))
    if len(np.unique(seen)) < len(_LEVELS):
        values = np.unique(seen)
    settings, deciles = (
        values[:, None],
        np.quantile(seen, np.arange(1, 10) / 10)[: 9 * (len(values) > 2)],
    )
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
