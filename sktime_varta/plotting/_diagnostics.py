"""Pictures of how well a model fits its training rows."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from sktime_varta._base.limits import check_count
from sktime_varta._base.typing import Array, Seed
from sktime_varta._forecasters.base import BaseVARTA
from sktime_varta._forecasters.varta import VARTAForecaster
from sktime_varta._inference.hypothesis_tests import lagged_correlations
from sktime_varta._inference.results import training_sample
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.laws import in_rows, laws_at
from sktime_varta.plotting._bins import bin_edges, densities, point_masses
from sktime_varta.plotting._canvas import (
    ACCENT,
    DATA,
    GUIDE,
    MODEL,
    PLAIN,
    Canvas,
    Subject,
    entitle,
    whole_ticks,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Bands hold 95% of what chance gives.
_BAND = ndtri(0.975)
# More rows than this would change a picture too little to be worth their time.
_MOST_ROWS = 2000
# The lags that are drawn by default. A day has 288 steps of five minutes.
_FEWEST_LAGS, _MOST_LAGS = 20, 300


def plot_marginals(
    forecaster: VARTAForecaster, *, series: Any = None, axes: Any = None, random_state: Seed = 0
) -> Figure:
    """Draw each series' histogram with its fitted law, and a normal QQ plot of its scores.

    A law that moves with a season, a trend or covariates is averaged over the observed rows.
    The scores allow for that movement, so they should lie on the diagonal for any model. Far
    outliers are left out of the histogram, and shown in the QQ plot.

    Parameters
    ----------
    forecaster, series : as in `plot_fan`
    axes : array of matplotlib Axes, optional
        Two for each series: the histogram's, then the QQ plot's.
    random_state : int or numpy.random.Generator, default 0
        Draws the scores of counts and point masses; see `VARTAResults.diagnose`.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from sktime_varta.datasets import load_irish_wind
    >>> figure = plot_marginals(VARTAForecaster(marginals="weibull").fit(load_irish_wind("VAL")))
    >>> [ax.get_title() for ax in figure.axes]
    ['VAL: weibull', 'VAL: QQ plot']
    >>> plt.close(figure)
    """
    chosen = (plot := Subject(forecaster, series)).chosen
    if not hasattr(forecaster, "results_"):
        raise ValueError(
            "plot_marginals has no meaning for a model whose marginals are links, and not the "
            "long-run laws. Use plot_pit or plot_components."
        )
    results = forecaster.results_
    scores = results.diagnose(random_state).scores.to_numpy()
    sample = training_sample(results)
    laws = laws_at(list(forecaster.marginals_.values()), results.terms)

    canvas = Canvas(
        axes, 2 * len(chosen), *((2, (4, 2.5)) if len(chosen) <= 4 else (6, (2.6, 2.3)))
    )
    pairs = zip(canvas.axes[::2], canvas.axes[1::2], chosen.items(), strict=True)
    for left, right, (name, i) in pairs:
        seen = np.flatnonzero(~np.isnan(sample.y[:, i]))
        # Evenly spaced rows could all fall in one phase of a season.
        rows = np.random.default_rng(0).permutation(seen)[:_MOST_ROWS]
        _draw_histogram(left, sample.y[seen, i], in_rows(laws[i], rows))
        _draw_quantiles(right, scores[seen, i])
        entitle(left, f"{plot.title(name)}: {laws[i].name}")
        entitle(right, f"{plot.title(name)}: QQ plot")
    return canvas.finish()


def plot_correlations(
    forecaster: BaseVARTA,
    of: str = "residuals",
    *,
    max_lag: int | None = None,
    series: Any = None,
    axes: Any = None,
    random_state: Seed = 0,
) -> Figure:
    """Draw a grid of the latent auto- and cross-correlations.

    Each panel has the correlation of its row's series with its column's, some steps earlier.
    The band holds 95% of the correlations of white noise.

    Parameters
    ----------
    forecaster, series : as in `plot_fan`
    of : "residuals" or "scores", default "residuals"
        The scores show the dependence in the data, and the residuals what the model left of it.
        Residuals may be correlated at lag 0, so theirs is not drawn.
    max_lag : int, optional
        By default two of the calendar's shortest seasons, such as 48 hours, or one if two are over
        300 lags. That is at least 20, but at most a quarter of the rows.
    axes : array of matplotlib Axes, optional
        One for each ordered pair of series, row by row.
    random_state : as in `plot_marginals`

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from sktime_varta.datasets import load_irish_wind
    >>> forecaster = VARTAForecaster(marginals="weibull").fit(load_irish_wind(["VAL", "SHA"]))
    >>> figure = plot_correlations(forecaster, "scores", max_lag=10)
    >>> len(figure.axes)
    4
    >>> plt.close(figure)
    """
    chosen = (plot := Subject(forecaster, series)).chosen
    checks, p = plot.fit.checks(plot.origin, random_state), len(chosen)
    seasons = plot.record.timeline.natural_periods()
    if max_lag is None:
        max_lag = min(_default_lags(seasons), max(len(checks.residuals) // 4, 1))
    max_lag = check_count("max_lag", max_lag, 1, len(checks.residuals) - 1)
    lags = np.arange(int(of == "residuals"), max_lag + 1)
    pairs = list(product(chosen, repeat=2))
    table = checks.correlations(of, max_lag).loc[lags, pairs].to_numpy()
    # With gaps, each correlation rests on its own number of rows.
    counts = lagged_correlations(getattr(checks, of)[list(chosen)].to_numpy(), max_lag)[1]
    counts = np.maximum(counts[lags], 1).reshape(table.shape)
    bands = _BAND * np.sqrt(counts) / (counts + lags[:, None])
    limits = 1.15 * min(table.min(), -np.median(bands)), 1.15 * max(table.max(), np.median(bands))

    sides = np.add.outer(lags, [-0.5, 0.5]).ravel()
    width = float(np.clip(9 / p, 1.2, 6))
    canvas = Canvas(axes, p * p, p, (width, max(0.65 * width, 0.95)))
    for at, (ax, (now, earlier)) in enumerate(zip(canvas.axes, pairs, strict=True)):
        band = bands[:, at].repeat(2)
        ax.fill_between(
            sides, -band, band, color=GUIDE, alpha=0.5, lw=0, label="95% of white noise"
        )
        colour, label = (ACCENT, "auto") if now == earlier else (MODEL, "cross")
        thickness = min(35 * width / len(lags), 4)
        ax.vlines(lags, 0, table[:, at], color=colour, lw=thickness, label=f"{label}-correlation")
        ax.set(xlim=(lags[0] - 0.7, max_lag + 0.7), ylim=limits)
        whole_ticks(ax.xaxis, 5 if p <= 5 else 3)
        if seasons and (season := seasons[0]) % 1 == 0 and 2 <= max_lag / season < 4:
            ax.set_xticks(np.arange(season, max_lag + 1, season))
        if at < p:
            entitle(ax, f"{earlier}, earlier" if p <= 5 else earlier)
        if at % p == 0:
            ax.set_ylabel(str(now), **PLAIN)
    canvas.hide_inner_ticks()
    return canvas.finish(xlabel=f"lag of the column's {of}")


def plot_pit(
    forecaster: BaseVARTA,
    *,
    bins: int = 10,
    series: Any = None,
    axes: Any = None,
    random_state: Seed = 0,
) -> Figure:
    """Draw histograms of the one-step probability integral transform (PIT).

    They are flat if the forecasts are calibrated. A U shape means that intervals are too narrow,
    a hump that they are too wide, and a slope that the forecasts are biased.

    Parameters
    ----------
    forecaster, series, axes : as in `plot_fan`
    bins : int, default 10
    random_state : as in `plot_marginals`

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> from sktime_varta.datasets import load_irish_wind
    >>> forecaster = VARTAForecaster(marginals="weibull").fit(load_irish_wind(["VAL", "SHA"]))
    >>> figure, axes = plt.subplots(1, 2)
    >>> plot_pit(forecaster, axes=axes) is figure
    True
    >>> plt.close(figure)
    """
    chosen = (plot := Subject(forecaster, series)).chosen
    bins = check_count("bins", bins, 2, 1000)
    pit, edges = plot.fit.checks(plot.origin, random_state).pit, list(np.linspace(0, 1, bins + 1))

    canvas = Canvas(axes, len(chosen), 4, (3, 2.3))
    for ax, name in zip(canvas.axes, chosen, strict=True):
        values = pit[name].dropna().to_numpy()
        reach = _BAND * np.sqrt((bins - 1) / len(values))
        ax.hist(values, edges, density=True, color=MODEL, alpha=0.6, ec="white", label="PIT")
        ax.axhspan(max(1 - reach, 0), 1 + reach, color=DATA, alpha=0.15, lw=0, label="95% of bars")
        ax.axhline(1, color=DATA, lw=1, label="calibrated")
        ax.set_xlim(0, 1)
        entitle(ax, plot.title(name))
    return canvas.finish(xlabel="one-step PIT", ylabel="density")


def _default_lags(seasons: tuple[float, ...]) -> int:
    """Return enough lags to show the shortest season twice, or else once, if they can be drawn."""
    reaches = [round(cycles * season) for season in seasons[:1] for cycles in (2, 1)]
    return max([_FEWEST_LAGS, *(lags for lags in reaches if lags <= _MOST_LAGS)])


def _draw_histogram(ax: Axes, x: Array, law: Family) -> None:
    """Draw values and the mean of their laws, less any point masses, which are given in words."""
    masses = point_masses(law, law.cdf)
    rest = x[~np.isin(x, list(masses))]
    first, last = np.quantile(rest, [0.02, 0.98], method="nearest")
    fence = (last - first) or np.inf
    low = law.support[0] if law.support[0] in masses else max(rest.min(), first - fence)
    high = min(rest.max(), last + fence)
    edges = bin_edges(law, low, high, 60 if law.discrete else min(int(len(rest) ** 0.5) + 3, 30))
    # The last edge may be a hair below the largest value, if that is on a bound.
    counts = np.histogram(np.where(rest == high, min(high, edges[-1]), rest), edges)[0]
    heights = counts / len(x) / np.diff(edges)
    ax.stairs(heights, edges, fill=True, color=GUIDE, label="data")

    fitted = densities(law.cdf, edges).mean(axis=1)
    top = max(heights.max(), fitted.max())
    if law.discrete:
        whole_ticks(ax.xaxis)
    else:
        edges = bin_edges(law, low, high, 150)
        fitted = densities(law.cdf, edges).mean(axis=1)
    style = ".-" if law.discrete else "-"
    ax.plot((edges[:-1] + edges[1:]) / 2, fitted, style, color=MODEL, label="fitted")
    ax.set_ylim(0, 1.15 * top)
    ax.set_ylabel("probability" if law.discrete else "density", fontsize="small")
    notes = [
        f"at {value:g}: {np.mean(x == value):.0%}, fitted {chances.mean():.0%}"
        for value, chances in masses.items()
    ]
    if notes:
        place: dict[str, Any] = {"transform": ax.transAxes, "ha": "right", "va": "top"}
        ax.text(0.98, 0.98, "\n".join(notes), fontsize="small", **place)


def _draw_quantiles(ax: Axes, scores: Array) -> None:
    n = len(scores)
    normal = ndtri((np.arange(n) + 0.5) / n)
    # Thinning evenly along the axis keeps every point in the tails.
    kept = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], _MOST_ROWS)))
    ax.axline((0, 0), slope=1, color=MODEL, lw=1)
    ax.plot(normal[kept], np.sort(scores)[kept], ".", color=DATA, ms=3)
    ax.set_xlabel("normal quantile", fontsize="small")
    ax.set_ylabel("score", fontsize="small")
