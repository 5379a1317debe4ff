"""The pictures of adaptive models show the values that made the data."""

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import make_lsq_spline

from sktime_varta import AutoVARTA, VARTAForecaster, plotting
from sktime_varta.exceptions import ModelWarning

matplotlib.use("Agg")
T = np.arange(720)
RNG = np.random.default_rng(0)
LEVEL, SEASON = 50 + 10 * np.sin(T / 100), 4 * np.sin(2 * np.pi * T / 12)
SD = np.where(T % 240 < 120, 0.5, 1.5)
Y = pd.Series(LEVEL + SEASON + SD * RNG.normal(size=720), name="a")
MODELS = {"auto": AutoVARTA(), "adaptive": VARTAForecaster(dynamics="adaptive", sp=12)}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module", params=MODELS)
def fitted(request):
    return MODELS[request.param].clone().fit(Y)


def test_components_are_the_level_the_season_and_the_volatility(fitted):
    figure = plotting.plot_components(fitted, history=600)
    level, season, sd = (ax.lines[-1].get_ydata() for ax in figure.axes)
    assert np.abs(level - LEVEL[120:]).mean() < 0.35
    assert np.abs(season - SEASON[120:]).mean() < 0.35
    assert sd[SD[120:] > 1].mean() > 1.3 > 0.95 > sd[SD[120:] < 1].mean()


def test_each_season_and_covariate_has_a_panel_and_events_are_marked():
    hours = pd.date_range("2024-01-01", periods=720, freq="h")
    X = pd.DataFrame({"u": np.random.default_rng(1).uniform(-2, 2, 720)}, hours)
    day, week = 4 * np.sin(T * np.pi / 12), 3 * np.sin(T * np.pi / 84)
    noise = np.random.default_rng(2).normal(0, 0.2, 720)
    y = (60 + day + week + X["u"] + 30 * (T >= 500) + noise).rename("a")
    y.iloc[200:210] = 0
    with pytest.warns(ModelWarning):
        forecaster = AutoVARTA(sp=[24, 168]).fit(y, X)
    panels = {ax.get_title(): ax for ax in plotting.plot_components(forecaster).axes}
    truths = {
        "level": 60 + 30 * (T >= 500),
        "season of 24": day,
        "season of 168": week,
        "u": X["u"],
    }
    assert list(panels) == [f"a: {name}" for name in (*truths, "volatility")]
    for name, truth in truths.items():
        assert np.abs(panels[f"a: {name}"].lines[-1].get_ydata() - truth).mean() < 0.5
    assert {"read as a gap", "level shift"} < {*panels["a: level"].get_legend_handles_labels()[1]}
    three = plotting.plot_components(forecaster, axes=plt.subplots(3)[1])
    assert three.axes[1].get_title() == "a: seasons"


def test_the_other_plots_work_or_say_why_not(fitted):
    fan = plotting.plot_fan(fitted, fh=[1, 2, 3], coverage=0.9)
    median = fitted.predict_quantiles([1, 2, 3], alpha=0.5).to_numpy().ravel()
    assert_allclose(fan.axes[0].lines[1].get_ydata(), median)
    densities = plotting.plot_forecast_densities(fitted, fh=[1, 2])
    assert_allclose(densities.axes[0].lines[0].get_ydata(), fitted.predict([1, 2]))
    assert not densities.axes[0].texts
    heights = [bar.get_height() for bar in plotting.plot_pit(fitted, bins=5).axes[0].patches[:5]]
    assert_allclose(heights, 1, atol=0.25)
    segments = plotting.plot_correlations(fitted).axes[0].collections[1].get_segments()
    assert max(abs(segment[1, 1]) for segment in segments) < 0.15
    with pytest.raises(ValueError, match="plot_marginals has no meaning"):
        plotting.plot_marginals(fitted)
    with pytest.raises(ValueError, match=r"no correlations. Use 'residuals'"):
        plotting.plot_correlations(fitted, "scores")
    with pytest.raises(ValueError, match="No covariate acts"):
        plotting.plot_effects(fitted)


def test_the_stationary_model_has_no_components():
    with pytest.raises(ValueError, match=r"no moving level.*Use AutoVARTA"):
        plotting.plot_components(VARTAForecaster().fit(Y.diff()[1:]))


def test_effects_are_in_the_units_of_the_series():
    X = pd.DataFrame({"u": RNG.uniform(-2, 2, 720), "sky": RNG.choice(["rain", "sun"], 720)})
    y = pd.DataFrame({"a": 30 + 5 * X["u"] ** 2, "b": 10.0 + 4 * (X["sky"] == "sun")})
    forecaster = AutoVARTA(covariates={"a": "u", "b": "sky"})
    forecaster.fit(y + 0.3 * RNG.normal(size=y.shape), X)
    curve, points = (ax.lines[0] for ax in plotting.plot_effects(forecaster).axes)
    # An effect is a broken line, and the best one with these knots misses the parabola by 0.9.
    u = np.sort(X["u"])
    knots = np.repeat(np.quantile(u, [0, 0.15, 0.4, 0.65, 0.85, 0.95, 1]), [2, 1, 1, 1, 1, 1, 2])
    best = make_lsq_spline(u, 30 + 5 * u**2, knots, k=1)
    assert_allclose(curve.get_ydata(), best(curve.get_xdata()), atol=0.35)
    assert list(points.get_xdata()) in (["rain", "sun"], ["sun", "rain"])
    assert dict(zip(*points.get_data(), strict=True)) == pytest.approx(
        {"rain": 10, "sun": 14}, abs=0.2
    )
    with pytest.raises(ValueError, match=r"Unknown covariates \['v'\]"):
        plotting.plot_effects(forecaster, covariates="v")
