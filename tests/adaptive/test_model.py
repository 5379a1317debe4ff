"""The adaptive latent model, against loops, dense algebra and simulation."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal, stats
from scipy.optimize import lsq_linear
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import ExpandingWindowSplitter

from sktime_varta import AdaptiveDynamics, VARTAForecaster
from sktime_varta._adaptive.hidden import interval_mean
from sktime_varta._adaptive.pooling import Layout, PooledRegression
from sktime_varta._numerics.filters import is_stable
from sktime_varta._numerics.linalg import nonnegative_least_squares
from sktime_varta._numerics.ridge import Spectrum, averaged, moments_of, ridge
from sktime_varta.marginals import BoxCox, Rounded
from sktime_varta.metrics import CRPS
from tests.support import AdaptiveSystem, frame, quick, wandering


def adaptive(marginals="normal", sp=None, **switches):
    return VARTAForecaster(marginals=marginals, sp=sp, dynamics=AdaptiveDynamics(**switches))


@pytest.fixture(scope="module")
def fitted():
    return adaptive(sp=6).fit(wandering(450, seed=1))


def test_the_joint_law_is_that_of_the_model_run_step_by_step(fitted):
    system, steps = AdaptiveSystem(fitted), 9
    assert np.abs(system.model.spillover.coefs).max() > 0.05
    mean, cov = system.future(steps)
    forecast = fitted.predict_proba(range(1, steps + 1)).forecasts[0]
    assert_allclose(forecast.latent_mean.ravel(), mean, atol=1e-9)
    assert_allclose(forecast.latent_std.ravel() ** 2, cov.diagonal(), rtol=1e-9)
    ours = forecast._joint.cov(*np.divmod(np.arange(len(mean)), 3))
    assert_allclose(ours.reshape(cov.shape), cov, atol=1e-10)
    draws = forecast._joint.sample(40_000, np.random.default_rng(0)).reshape(40_000, -1)
    sd = np.sqrt(cov.diagonal())
    assert_allclose(np.cov(draws.T) / np.outer(sd, sd), cov / np.outer(sd, sd), atol=0.03)


def test_a_row_in_sample_has_the_law_that_was_forecast_for_it():
    y = wandering(300, seed=2)
    y.iloc[[250, 281, 282], 0] = y.iloc[283] = np.nan
    forecaster = adaptive(sp=6).fit(y[:280])
    ahead = []
    for row in range(280, 288):
        ahead.append(forecaster.predict_quantiles([1], alpha=[0.1, 0.9]))
        forecaster.update(y.iloc[[row]], update_params=False)
    seen = forecaster.predict_quantiles(range(-7, 1), alpha=[0.1, 0.9])
    assert_allclose(seen, pd.concat(ahead), rtol=1e-9)


@pytest.mark.parametrize("gap", [3, 450])
def test_a_gap_at_the_end_is_a_longer_horizon(gap):
    y = wandering(200, seed=3)
    forecaster = adaptive(spillover=False, volatility=False).fit(y)
    expected = forecaster.predict_proba([gap + 1, gap + 4]).forecasts[0]
    empty = pd.DataFrame(np.nan, range(200, 200 + gap), y.columns)
    after = forecaster.update(empty, update_params=False).predict_proba([1, 4]).forecasts[0]
    assert_allclose(after.latent_mean, expected.latent_mean, atol=1e-8)
    assert_allclose(after.latent_std, expected.latent_std, rtol=1e-6)


def test_a_gap_leaves_unknown_what_spills_over_into_it():
    forecaster = adaptive(sp=6, volatility=False).fit(y := wandering(800))
    expected = forecaster.predict_var([16])
    forecaster.update(pd.DataFrame(np.nan, range(800, 815), y.columns), update_params=False)
    assert_allclose(forecaster.predict_var([1]), expected, rtol=0.15)


def test_a_late_series_follows_its_neighbour():
    rng = np.random.default_rng(0)
    common = rng.normal(size=400)
    y = frame(np.cumsum(common[:, None] + 0.2 * rng.normal(size=(400, 2)), axis=0))
    forecaster = adaptive().fit(y)
    before = forecaster.predict([2])["b"].item()
    forecaster.update(pd.DataFrame({"a": y.iloc[-1, 0] + 3, "b": np.nan}, [400]), None, False)
    assert forecaster.predict([1])["b"].item() - before == pytest.approx(3 / 1.04, abs=0.3)


@pytest.mark.parametrize("gap", [0, 15])
def test_intervals_cover_as_stated_on_data_from_the_model(gap):
    inside = []
    for seed in range(40):
        y = wandering(1300, seed=seed)
        forecaster = adaptive(sp=6).fit(y[:800])
        for origin in range(830, 1280, 30):
            new = y[origin - 30 : origin].copy()
            new.iloc[30 - gap :] = np.nan
            forecaster.update(y[origin - 60 : origin - 30], update_params=False)
            ends = forecaster.update(new, update_params=False).predict_interval([1, 20]).to_numpy()
            truth = y.iloc[[origin, origin + 19]].to_numpy()
            inside.append((ends[:, ::2] < truth) & (truth < ends[:, 1::2]))
    assert_allclose(np.mean(inside, axis=(0, 2)), 0.9, atol=0.035)


def test_the_level_follows_a_shift_and_the_season_a_new_shape():
    rng, t = np.random.default_rng(0), np.arange(24 * 38)
    shapes = np.cumsum(0.4 * rng.normal(size=(38, 24)), axis=0) + 3 * np.sin(np.arange(24) / 4)
    truth = 20 + 15 * (t > 500) + shapes.ravel()
    y = pd.Series(truth + 0.3 * rng.normal(size=len(t)))

    def error(**switches):
        forecaster = adaptive(sp=24, **switches).fit(y[:-24])
        return np.abs(forecaster.predict(range(1, 25)) - truth[-24:]).mean()

    assert error() < 0.5 < 0.8 < error(moving_seasons=False)


def test_two_seasons_at_once():
    t = np.arange(24 * 7 * 10 + 168)
    truth = 50 + 10 * np.sin(2 * np.pi * t / 24) - 8 * (t % 168 >= 120)
    y = pd.Series(truth + np.random.default_rng(0).normal(size=len(t)))[:-168]
    forecast = adaptive(sp=[24, 168]).fit(y).predict(range(1, 169))
    assert np.abs(forecast - truth[-168:]).mean() < 0.7


def test_a_drift_goes_on_and_a_fixed_level_returns():
    steps = np.random.default_rng(0).normal(size=300)
    rising = pd.Series(np.cumsum(2 + steps))
    assert adaptive().fit(rising).predict([50]).item() - rising[299] == pytest.approx(100, rel=0.1)
    stationary = pd.Series(signal.lfilter([1], [1, -0.6], steps))
    forecaster = adaptive(moving_level=False).fit(stationary)
    forecaster.update(pd.Series([8.0], [300]), update_params=False)
    assert_allclose(forecaster.predict([1, 200]), [4.8, stationary.mean()], atol=0.7)


def test_intervals_widen_in_a_rough_spell():
    rng = np.random.default_rng(0)
    sd = np.tile(np.repeat([1, 3], 60), 10)
    y = pd.Series(sd * rng.normal(size=1200))

    def ratio(forecaster):
        calm = forecaster.fit(y[:1140]).predict_var([1]).iloc[0, 0]
        return np.sqrt(forecaster.update(y[1140:], None, False).predict_var([1]).iloc[0, 0] / calm)

    assert ratio(adaptive()) > 1.8
    assert ratio(adaptive(volatility=False)) == pytest.approx(1)


def test_zeros_and_counts_keep_their_chances():
    z = signal.lfilter([0.8], [1, -0.6], np.random.default_rng(0).normal(size=(3000, 2)), axis=0)
    y = frame(
        np.c_[np.maximum(z[:, 0] - 0.3, 0) ** 2, stats.poisson.ppf(stats.norm.cdf(z[:, 1]), 1)]
    )
    law = adaptive("auto", moving_level=False).fit(y).predict_proba([60])
    assert_allclose(law.cdf(0), [[stats.norm.cdf(0.3), np.exp(-1)]], atol=0.04)
    assert_allclose(law.mean(), [y.mean()], rtol=0.15)


@pytest.mark.parametrize("name", ["lognormal", "empirical", "gamma", "box_cox", "poisson"])
def test_any_family_is_a_link(name):
    z = wandering(200, seed=4)
    forecaster = adaptive(name, sp=6).fit(np.exp(z / 10 + 2).round())
    assert {law.name for law in forecaster.marginals_.values()} == {name}
    season = np.outer(np.sin(np.arange(201) * np.pi / 3), [2, 1, 3])
    best = (z - season[:-1]).ewm(alpha=0.4).mean()[-1:] + season[-1]
    assert_allclose(forecaster.predict([1]), np.exp(best / 10 + 2), rtol=0.15)


@pytest.mark.parametrize(("bend", "power"), [(lambda z: z + 200, 1), (lambda z: np.exp(z / 6), 0)])
def test_auto_finds_the_link(bend, power):
    z = 30 * np.sin(np.arange(600) / 40) + np.random.default_rng(0).normal(size=600)
    law = adaptive("auto").fit(pd.Series(bend(z * (1 + 4 * power)), name="a")).marginals_["a"]
    assert law.power == power


@pytest.mark.parametrize(
    "argument",
    [
        *({"lags": 2}, {"method": "two_step"}, {"likelihood": "conditional"}, {"max_lags": 3}),
        *({"harmonics": 1}, {"trend": True}, {"shrinkage": "auto"}),
        {"parameter_uncertainty": True},
    ],
)
def test_arguments_of_the_stationary_model_are_refused_by_name(argument):
    with pytest.raises(ValueError, match=f"^{next(iter(argument))}=.* has no meaning"):
        VARTAForecaster(dynamics="adaptive", sp=6, **argument).fit(wandering(50))


@pytest.mark.parametrize("name", ["results_", "coefs_", "aic_", "process_", "method_"])
def test_results_of_the_stationary_model_are_refused_by_name(fitted, name):
    with pytest.raises(AttributeError, match=f"^{name} .*no meaning"):
        getattr(fitted, name)


def test_bad_dynamics_are_refused(fitted):
    with pytest.raises(ValueError, match="dynamics must be one of"):
        VARTAForecaster(dynamics="moving").fit(wandering(50))
    with pytest.raises(ValueError, match="moving_level must be one of"):
        adaptive(moving_level="yes").fit(wandering(50))
    with pytest.raises(ValueError, match="cov_type has no meaning"):
        fitted.summary("robust")
    assert (
        "a: Real values. It shows seasons of 6 steps. Its link is normal"
        in fitted.summary().notes[0]
    )


def test_a_grid_search_reaches_the_switches():
    y = pd.Series(np.cumsum(1 + np.random.default_rng(0).normal(size=120)))
    cv = ExpandingWindowSplitter([10], initial_window=80, step_length=15)
    grid = {"dynamics__moving_level": [False, True]}
    search = ForecastingGridSearchCV(
        VARTAForecaster(dynamics="adaptive"), cv, grid, CRPS(), error_score="raise"
    ).fit(y)
    assert search.best_params_ == {"dynamics__moving_level": True}


def test_an_update_or_a_revision_reads_only_recent_rows(monkeypatch):
    y = wandering(3000, seed=5)
    forecaster = adaptive().fit(y[:2990])
    model, rows = type(forecaster._instances.origins[0].model.latent), []
    trace = model.trace
    monkeypatch.setattr(
        model, "trace", lambda s, t, a, *b: rows.append(len(a)) or trace(s, t, a, *b)
    )
    forecaster.update(y[2990:], update_params=False)
    forecaster.update(y[2950:2951] + 1, update_params=False)
    assert rows[0] == 10
    assert sum(rows) < 300
    fresh = pickle.loads(pickle.dumps(adaptive().fit(y[:2990])))
    revised = y.add(pd.Series(y.index == 2950), axis=0)
    fresh.update(revised[2950:], update_params=False)
    assert_allclose(forecaster.predict([1, 9]), fresh.predict([1, 9]), rtol=1e-9)


@quick
@given(st.lists(st.floats(-1.2, 1.2), min_size=1, max_size=5))
def test_stability_agrees_with_the_roots(coefs):
    polynomial = np.array([1, *coefs]).round(2)
    largest = np.abs(np.roots(polynomial)).max(initial=0)
    if abs(largest - 1) > 0.02:
        assert is_stable(polynomial[None])[0] == (largest < 1)


@quick
@given(st.floats(-30, 30), st.floats(0.01, 40), st.sampled_from([(1, 1), (np.inf, 1), (1, np.inf)]))
def test_the_mean_of_an_interval_is_scipys(middle, width, stretch):
    lower, upper = middle - stretch[0] * width / 2, middle + stretch[1] * width / 2
    ours = interval_mean(np.array([lower]), np.array([upper]))[0]
    assert ours == pytest.approx(stats.truncnorm.mean(lower, upper), abs=1e-7)


def test_ridge_regression_agrees_with_scikit_learns_bayesian_one():
    from sklearn.linear_model import BayesianRidge

    rng = np.random.default_rng(0)
    table = rng.normal(size=(1, 30, 80))
    target = 0.3 * rng.normal(size=30) @ table + rng.normal(size=(1, 80))
    moments = moments_of(table.__getitem__, 30, target, np.ones((1, 80)))
    expected = BayesianRidge(fit_intercept=False, tol=1e-8).fit(table[0].T, target[0]).coef_
    least_squares = np.linalg.lstsq(table[0].T, target[0])[0]
    assert np.abs(least_squares - expected).max() > 0.1
    assert_allclose(ridge(moments, np.ones(30))[0], expected, atol=0.01)
    layout = Layout(list(map(str, range(30))), np.ones(30), np.zeros(30), *np.ones((2, 30), bool))
    alone = PooledRegression(layout, 1, {}, None, learn=True)
    for _ in range(3):
        alone.fit(moments, np.ones((1, 30)), steps=50)
    assert_allclose(alone.coefs[0], expected, atol=1e-4)


@pytest.mark.parametrize("true", [0, 1])
def test_of_two_priors_the_one_that_made_the_coefficients_prevails(true):
    rng, priors = np.random.default_rng(0), np.array([np.ones(30), 0.7 ** np.arange(30)])
    table = rng.normal(size=(1, 30, 80))
    target = (priors[true] * rng.normal(size=30)) @ table + rng.normal(size=(1, 80))
    moments = moments_of(table.__getitem__, 30, target, np.ones((1, 80)))
    right, wrong = (ridge(moments, priors[i]) for i in (true, 1 - true))
    assert np.abs(right - wrong).max() > 0.05
    assert_allclose(
        averaged([Spectrum.of(moments, each).posterior() for each in priors]).coefs,
        right,
        atol=1e-3,
    )


@pytest.mark.parametrize("power", [0, 0.3, 1])
def test_box_cox_is_scipys_transformation_censored(power):
    law = BoxCox(power, 0, 30, shift=2, loc=1.5, scale=2)
    x = np.array([0, 0.5, 7, 29])
    expected = stats.norm.cdf(
        stats.boxcox(x + 2, power) - stats.boxcox(np.array([2.0]), power), 1.5, 2
    )
    assert_allclose(law.cdf(x), expected)
    assert_allclose(law.ppf([expected[0] / 2, *expected[1:3], 1]), [0, 0.5, 7, 30])
    assert_allclose(
        law.pdf(x[1:]), (law.cdf(x[1:] + 1e-6) - law.cdf(x[1:] - 1e-6)) / 2e-6, atol=1e-8
    )


@quick
@given(st.sampled_from([0, 0.5, 1]), st.floats(-60, 60))
def test_box_cox_is_smooth_and_invertible_past_its_centre_and_its_reach(power, x):
    law = BoxCox(power, -np.inf, centre=3, shift=2, linear_beyond=20, loc=0, scale=30)
    assert law.ppf(law.cdf(x)) == pytest.approx(x, abs=1e-6)
    assert law.pdf(x) == pytest.approx((law.cdf(x + 1e-5) - law.cdf(x - 1e-5)) / 2e-5, rel=1e-4)


def test_rounded_box_cox_keeps_both_bounds():
    law = Rounded(BoxCox(1, 1, 5, loc=2, scale=2))
    assert_allclose(
        law.cdf([0, 1, 4, 5]), [0, stats.norm.cdf(1.5, 3, 2), stats.norm.cdf(4.5, 3, 2), 1]
    )
    assert_allclose(law.ppf([1e-6, 0.5, 1 - 1e-6]), [1, 3, 5])


def test_the_stationary_model_fits_box_cox_too():
    z = signal.lfilter([0.8], [1, -0.6], np.random.default_rng(0).normal(size=2000))
    law = VARTAForecaster(marginals="box_cox").fit(pd.Series(np.maximum(z + 0.5, 0) ** 2, name="a"))
    assert_allclose(list(law.marginals_["a"].params.values()), [1, 2], atol=0.2)


@pytest.mark.parametrize("size", [1, 2, 4])
def test_nonnegative_least_squares_agree_with_scipys_bounded_ones(size):
    rng = np.random.default_rng(0)
    tables, targets = 1 + rng.normal(size=(50, 9, size)), rng.normal(size=(50, 9, 1))
    found = nonnegative_least_squares(tables.mT @ tables, (tables.mT @ targets)[..., 0])
    for ours, table, target in zip(found, tables, targets[..., 0], strict=True):
        assert_allclose(ours, lsq_linear(table, target, (0, np.inf), "bvls").x, atol=1e-9)
