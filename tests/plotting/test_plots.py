"""The pictures show the model's own numbers, for every kind of data."""

import subprocess
import sys
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from numpy.testing import assert_allclose
from scipy import stats
from sktime.exceptions import NotFittedError
from sktime.forecasting.naive import NaiveForecaster

from sktime_varta import AutoVARTA, VARTAForecaster, VARTAProcess
from sktime_varta.datasets import load_irish_wind
from sktime_varta.exceptions import ModelWarning
from sktime_varta.marginals import Normal, Poisson, Weibull
from sktime_varta.plotting import (
    plot_correlations,
    plot_fan,
    plot_forecast_densities,
    plot_marginals,
    plot_pit,
)

FH = [1, 2, 3]
WIND = load_irish_wind(["VAL", "SHA"])[:400]
# Read as a formula, the first name cannot be drawn at all.
RAIN, COUNT, SEASONAL, POWER = NAMES = [r"$\rain_$", "_cases", "temp $", "power"]


def every_plot(**forecast):
    forecasts = [partial(plot, fh=FH, **forecast) for plot in (plot_fan, plot_forecast_densities)]
    return [*forecasts, plot_marginals, plot_correlations, plot_pit]


each_plot = pytest.mark.parametrize(
    "which", range(5), ids=["fan", "densities", "marginals", "correlations", "pit"]
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def wind():
    return VARTAForecaster(marginals="weibull").fit(WIND[:-10])


@pytest.fixture(scope="module")
def awkward():
    """Return a forecaster, its y and its future X: gaps, zeros, counts, bounds and a season."""
    n, rng = 603, np.random.default_rng(0)
    index = pd.period_range("1970-01", periods=n, freq="M")
    X = pd.DataFrame({"x": rng.normal(size=n)}, index)
    laws = [
        Weibull(shape=1, scale=5),
        Poisson(mean=3).with_effects(mean={"x": 0.4}),
        Normal(loc=0, scale=1),
        Normal(loc=0.5, scale=0.4),
    ]
    process = VARTAProcess(0.5 * np.eye(4), 0.3 + 0.7 * np.eye(4), laws)
    y = pd.DataFrame(process.simulate(n, rng, {"x": X["x"].to_numpy()}), index, NAMES)
    y[RAIN], y[POWER] = (y[RAIN] - 3).clip(0), y[POWER].clip(0, 1)
    y[SEASONAL] += 4 * np.sin(2 * np.pi * np.arange(n) / 12)
    y = y.mask(rng.uniform(size=y.shape) < 0.1)[:-3]
    families = ["zero_inflated_weibull", "poisson", "normal", "bound_inflated_beta"]
    return VARTAForecaster(marginals=families, sp=12, harmonics=1).fit(y, X[:-3]), y, X[-3:]


def drawn(ax, label):
    (artist, *_) = [each for each in ax.get_children() if each.get_label() == label]
    return artist


def band(ax, label):
    """Return the lowest and the highest point of a filled area, at each x."""
    points = pd.DataFrame(drawn(ax, label).get_paths()[0].vertices)
    return points.groupby(0)[1].agg(["min", "max"])


def bars(ax, label):
    return np.array(drawn(ax, label).get_segments())


def test_fan_shows_history_intervals_and_later_values(wind):
    (ax,) = plot_fan(wind, FH, y_true=WIND, history=5, coverage=[0.5, 0.9], series="SHA").axes
    assert_allclose(drawn(ax, "history").get_ydata(), WIND["SHA"][-15:-10])
    assert_allclose(drawn(ax, "observed later").get_ydata(), WIND["SHA"][-10:-7])
    assert_allclose(
        drawn(ax, "median").get_ydata(), wind.predict_quantiles(FH, alpha=0.5)["SHA", 0.5]
    )
    for coverage, label in (0.5, "50%"), (0.9, "90%"):
        assert_allclose(band(ax, label), wind.predict_interval(FH, coverage=coverage)["SHA"])
    assert_allclose(band(ax, "90%").index, date2num(WIND.index[-10:-7]))


def test_fan_follows_an_update_and_keeps_gaps():
    forecaster = VARTAForecaster(marginals="weibull").fit(WIND[:-10])
    ax = plot_fan(forecaster.update(WIND[-8:], update_params=False), FH, history=10).axes[0]
    assert_allclose(drawn(ax, "history").get_ydata(), [np.nan, np.nan, *WIND["VAL"][-8:]])


def test_fan_reaches_back_to_an_in_sample_horizon(wind):
    ax = plot_fan(wind, range(-49, 1), history=5).axes[0]
    assert_allclose(drawn(ax, "history").get_xydata()[:, 0], band(ax, "95%").index)


@pytest.mark.parametrize("name", [None, "wind"])
@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(0, 500, 5),
        pd.period_range("2000Q1", periods=100, freq="Q"),
        pd.date_range("2024-03-28", periods=100, freq="h", tz="Europe/Dublin"),
    ],
    ids=["integers", "periods", "zoned"],
)
def test_one_step_of_one_series_is_a_box_around_its_time(index, name):
    y = pd.Series(WIND["VAL"].to_numpy()[:100], index, name=name)
    figure = plot_fan(VARTAForecaster(marginals="weibull").fit(y.iloc[:-1]), 1, y_true=y)
    figure.canvas.draw()
    ((time, value),) = drawn(figure.axes[0], "observed later").get_xydata()
    left, right = band(figure.axes[0], "95%").index
    assert drawn(figure.axes[0], "history").get_xydata()[-1, 0] < left < time < right
    assert value == y.iloc[-1]


def test_densities_have_the_shape_mean_and_interval_of_the_forecast(wind):
    ax = plot_forecast_densities(wind, [1, 5]).axes[1]
    assert_allclose(drawn(ax, "mean").get_ydata(), wind.predict([1, 5])["SHA"])
    interval = wind.predict_interval([1, 5], coverage=0.95)["SHA"]
    assert_allclose(bars(ax, "95% interval")[..., 1], interval)
    widths, values = drawn(ax, "density").get_paths()[0].vertices.T
    law = wind.predict_proba(1).iat[0, 1]
    ratios = (widths / [law.pdf(value) for value in values])[widths > 0.1]
    assert_allclose(ratios, ratios[0], rtol=0.01)


def test_densities_show_point_masses_and_counts(awkward):
    forecaster, _, X = awkward
    rain, count, _, power = plot_forecast_densities(forecaster, FH, X=X).axes
    law = forecaster.predict_proba(FH, X)
    assert [text.get_text() for text in rain.texts] == [f"{p:.0%}" for p in law.pmf(0)[RAIN]]
    chances = [*law.pmf(0)[POWER], *law.pmf(1)[POWER]]
    assert [text.get_text() for text in power.texts] == [f"{p:.0%}" for p in chances]
    widths = drawn(count, "probability").get_paths()[0].vertices[:, 0]
    pmf = np.array([law.pmf(value)[COUNT].iloc[0] for value in range(6)])
    for width in pmf / pmf.max() * widths.max():
        assert np.isclose(widths, width).any()


def test_marginals_show_the_fitted_density_and_the_scores(wind):
    left, right = plot_marginals(wind, series="SHA").axes
    params = wind.marginals_["SHA"].params
    x, density = drawn(left, "fitted").get_xydata().T
    assert_allclose(density, stats.weibull_min.pdf(x, params["shape"], 0, params["scale"]), 0.01)
    heights, edges, _ = drawn(left, "data").get_data()
    assert_allclose(heights, np.histogram(WIND["SHA"][:-10], edges, density=True)[0])
    assert_allclose(right.lines[-1].get_ydata(), np.sort(wind.results_.diagnose().scores["SHA"]))


def test_marginals_average_a_moving_law_and_set_point_masses_apart(awkward):
    forecaster, y, _ = awkward
    histograms = plot_marginals(forecaster).axes[::2]
    apart = [y[RAIN].dropna().eq(0).mean(), 0, 0, y[POWER].dropna().isin([0, 1]).mean()]
    for ax, share in zip(histograms, apart, strict=True):
        heights, edges, _ = drawn(ax, "data").get_data()
        assert heights @ np.diff(edges) == pytest.approx(1 - share, abs=0.01)
        fitted = np.interp((edges[1:] + edges[:-1]) / 2, *drawn(ax, "fitted").get_xydata().T)
        assert np.abs(fitted - heights) @ np.diff(edges) < 0.2
    assert histograms[0].texts[0].get_text().startswith(f"at 0: {apart[0]:.0%}, fitted")


def test_an_outlier_leaves_the_histogram_but_not_the_qq_plot():
    y = pd.Series([*np.random.default_rng(0).normal(size=200), 300])
    with pytest.warns(ModelWarning, match="outlier"):
        forecaster = VARTAForecaster(0, "student_t").fit(y)
    left, right = plot_marginals(forecaster).axes
    assert left.get_xlim()[1] < 10
    assert len(right.lines[-1].get_ydata()) == len(y)


@pytest.mark.parametrize(("of", "first"), [("scores", 0), ("residuals", 1)])
def test_correlations_pair_the_row_with_the_column_earlier(wind, of, first):
    ax = plot_correlations(wind, of, max_lag=4, series=["SHA", "VAL"]).axes[1]
    values = getattr(wind.results_.diagnose(), of)
    lags, heights = bars(ax, "cross-correlation")[:, 1].T
    assert list(lags) == list(range(first, 5))
    expected = [values["SHA"].corr(values["VAL"].shift(int(lag))) for lag in lags]
    assert_allclose(heights, expected, atol=0.01)
    assert ax.get_title() == "VAL, earlier"


def test_correlation_bands_widen_for_a_late_series():
    y = WIND.assign(SHA=WIND["SHA"][300:])
    axes = plot_correlations(VARTAForecaster(marginals="weibull").fit(y), max_lag=1).axes
    reaches = [band(ax, "95% of white noise")["max"].max() for ax in axes]
    assert_allclose(reaches, 1.96 / np.sqrt([400, 100, 100, 100]), rtol=0.02)


def test_pit_is_a_histogram_of_the_seeded_values(awkward):
    forecaster = awkward[0]
    (ax,) = plot_pit(forecaster, bins=5, series=COUNT, random_state=3).axes
    pit = forecaster.results_.diagnose(3).pit[COUNT].dropna()
    expected = np.histogram(pit, 5, (0, 1), density=True)[0]
    assert_allclose([bar.get_height() for bar in ax.containers[0]], expected)


@each_plot
def test_awkward_data_and_names_are_drawn(awkward, which):
    forecaster, _, X = awkward
    figure = every_plot(X=X)[which](forecaster)
    figure.canvas.draw()
    titles = " ".join(ax.get_title() for ax in figure.axes)
    assert all(name in titles for name in NAMES)


@each_plot
def test_given_axes_are_used_and_their_figure_is_left_alone(wind, which):
    figure = plt.figure()
    axes = figure.subfigures(2)[0].subplots(1, 2 if which == 2 else 1)
    assert every_plot()[which](wind, series=["SHA"], axes=axes) is figure
    assert plt.get_fignums() == [figure.number]
    assert all(ax.has_data() and "SHA" in ax.get_title() for ax in figure.axes)
    assert not figure.legends


def test_a_plot_leaves_the_remembered_horizon_alone():
    forecaster = VARTAForecaster(marginals="weibull").fit(WIND, fh=[7])
    plot_fan(forecaster, FH)
    assert len(forecaster.predict()) == 1


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (partial(plot_pit, series="DUB"), r"Unknown series.*Choose from \['VAL', 'SHA'\]"),
        (partial(plot_pit, series=[]), "Unknown series"),
        (partial(plot_pit, bins=1), "bins must be"),
        (partial(plot_correlations, of="pit"), "of must be"),
        (partial(plot_correlations, max_lag=0), "max_lag must be"),
        (partial(plot_fan, fh=FH, coverage=95), "coverage must be"),
        (partial(plot_fan, fh=FH, history=-1), "history must be"),
        (partial(plot_fan, fh=FH, y_true=WIND["VAL"]), r"no column \['SHA'\]"),
        (partial(plot_fan, fh=FH, y_true=WIND[:50]), "no row in the horizon"),
        (partial(plot_marginals, axes=[]), "needs 4 axes, but got 0"),
    ],
)
def test_bad_arguments_are_refused_before_a_figure_opens(wind, plot, message):
    with pytest.raises(ValueError, match=message):
        plot(wind)
    assert not plt.get_fignums()


def test_only_one_fitted_model_can_be_plotted():
    with pytest.raises(NotFittedError):
        plot_pit(VARTAForecaster())
    with pytest.raises(TypeError, match="not a NaiveForecaster"):
        plot_pit(NaiveForecaster())
    panel = pd.concat({"a": WIND, "b": WIND}, names=["site"])
    with pytest.raises(ValueError, match="forecasters_"):
        plot_pit(VARTAForecaster(marginals="weibull").fit(panel))


def test_without_matplotlib_the_import_works_and_a_plot_names_the_extra():
    script = """
import sys
sys.modules["matplotlib"] = None
from sktime_varta import AutoVARTA, VARTAForecaster, datasets, plotting
plotting.plot_pit(VARTAForecaster(marginals="weibull").fit(datasets.load_irish_wind("VAL")))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "pip install 'sktime-varta[plot]'" in run.stderr.splitlines()[-1]


@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.ModelWarning")
def test_a_fan_of_many_series_fits_a_page():
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(150, 60)))
    figure = plot_fan(VARTAForecaster(0, "normal").fit(y), FH)
    assert len(figure.axes) == 60 and figure.get_size_inches().max() < 17


@pytest.mark.parametrize(("freq", "last"), [("h", 48), ("5min", 288), ("D", 20), ("MS", 24)])
def test_correlations_reach_past_the_shortest_season(freq, last):
    y = pd.Series(
        np.random.default_rng(0).normal(size=1200), pd.date_range("1900", None, 1200, freq)
    )
    figure = plot_correlations(VARTAForecaster(marginals="normal").fit(y))
    assert figure.axes[0].collections[1].get_segments()[-1][0, 0] == last


@pytest.mark.parametrize(
    ("forecaster", "columns", "titles"),
    [
        (AutoVARTA(), ["VAL"], ["south, 7"]),
        (VARTAForecaster(marginals="normal"), ["VAL", "SHA"], ["south, 7: VAL", "south, 7: SHA"]),
    ],
)
def test_an_item_is_titled_with_its_label(forecaster, columns, titles):
    y = pd.concat({("north", 7): WIND[:30], ("south", 7): WIND[30:60]})[columns]
    item = forecaster.fit(y).forecasters_.loc[("south", 7), "forecasters"]
    item.update(WIND[60:62][columns], update_params=False)
    assert [ax.get_title() for ax in plot_fan(item, FH).axes] == titles


def test_the_median_is_drawn_over_the_outcomes(wind):
    lines = {line.get_label(): line for line in plot_fan(wind, FH, y_true=WIND).axes[0].lines}
    assert lines["median"].zorder > lines["observed later"].zorder
