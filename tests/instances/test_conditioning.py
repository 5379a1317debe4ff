"""Forecasts given future values, and filled gaps, against dense algebra and rejection sampling."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from sktime_varta import AdaptiveDynamics, AutoVARTA, VARTAForecaster
from sktime_varta import marginals as m
from tests.support import (
    AdaptiveSystem,
    condition,
    dense_conditional,
    dense_cov,
    frame,
    quick,
    random_process,
    simulate,
    wandering,
)

ONE_SD = stats.norm.cdf(1)
FORECASTERS = {
    "stationary": VARTAForecaster(),
    "adaptive": VARTAForecaster(dynamics="adaptive"),
    "auto": AutoVARTA(),
}
SINGLE_MODELS = ["stationary", "adaptive"]
MIXED = [m.ZeroInflated(m.Gamma(shape=2, scale=2), p_zero=0.4), m.Poisson(mean=2)]


def moments(forecaster, fh):
    middle, high = (forecaster.predict_quantiles(fh, alpha=a).to_numpy() for a in (0.5, ONE_SD))
    return middle, high - middle


@pytest.fixture(scope="module")
def stationary():
    y = frame(np.exp(random_process(2, 3, 0).simulate(60, 0)))
    y.iloc[[0, 20, 21, 59], 1] = y.iloc[58, 0] = y.iloc[40] = np.nan
    forecaster = VARTAForecaster(2, "lognormal", method="two_step").fit(y)
    mu, sigma = np.array([list(law.params.values()) for law in forecaster.marginals_.values()]).T
    return forecaster, y, mu, sigma


@quick
@given(st.lists(st.booleans(), min_size=15, max_size=15).filter(any), st.integers(0, 99))
def test_given_agrees_with_a_dense_normal_law(stationary, known, seed):
    forecaster, y, mu, sigma = stationary
    z = np.where(known, np.random.default_rng(seed).normal(size=15), np.nan).reshape(5, 3)
    values = pd.DataFrame(np.exp(mu + sigma * z), range(60, 65), y.columns)
    everything = np.vstack([(np.log(y) - mu) / sigma, z]).ravel()
    cov = dense_cov(forecaster.coefs_, forecaster.noise_cov_, 65)
    mean, var = (a.reshape(65, 3)[60:64] for a in condition(np.zeros(195), cov, everything))
    law = forecaster.given(values).predict_proba([1, 2, 3, 4])
    sd = np.where(np.isnan(z[:4]), np.sqrt(var), 0)
    assert_allclose(law.ppf(ONE_SD), np.exp(mu + sigma * (mean + sd)), rtol=1e-8)
    assert_allclose(law.mean(), np.exp(mu + sigma * mean + (sigma * sd) ** 2 / 2), rtol=1e-8)


def test_impute_agrees_with_a_dense_normal_law(stationary):
    forecaster, y, mu, sigma = stationary
    _, mean, cov = dense_conditional(forecaster.process_, ((np.log(y) - mu) / sigma).to_numpy())
    gaps = y.isna().to_numpy()
    mu, sigma = (np.broadcast_to(a, y.shape)[gaps] for a in (mu, sigma))
    filled, high = forecaster.impute(), forecaster.impute(ONE_SD)
    assert_frame_equal(filled.mask(gaps), y)
    expected = np.exp(mu + sigma * mean + sigma**2 * cov.diagonal() / 2)
    assert_allclose(filled.to_numpy()[gaps], expected, rtol=1e-8)
    expected = np.exp(mu + sigma * (mean + np.sqrt(cov.diagonal())))
    assert_allclose(high.to_numpy()[gaps], expected, rtol=1e-8)


def test_the_adaptive_given_agrees_with_a_dense_normal_law():
    forecaster = VARTAForecaster(marginals="normal", dynamics="adaptive", sp=6).fit(wandering(450))
    system, z = AdaptiveSystem(forecaster), np.full((6, 3), np.nan)
    mean, cov = system.future(6)
    z[[1, 4, 5], [0, 0, 2]] = mean.reshape(6, 3)[[1, 4, 5], [0, 0, 2]] + [0.4, -0.2, 0.3]
    values = pd.DataFrame(system.loc + system.scale * z, range(450, 456), list("abc"))
    mean, var = (a.reshape(6, 3) for a in condition(mean, cov, z.ravel()))
    middle, sd = moments(forecaster.given(values), range(1, 7))
    assert_allclose(middle, system.loc + system.scale * mean, atol=1e-8)
    assert_allclose(sd, system.scale * np.sqrt(var) * np.isnan(z), atol=1e-8)


def test_the_adaptive_impute_agrees_with_a_dense_normal_law():
    y = wandering(90, seed=1)
    y.iloc[[30, 31, 32, 89], 1] = y.iloc[70] = y.iloc[88, 2] = np.nan
    dynamics = AdaptiveDynamics(volatility=False)
    forecaster = VARTAForecaster(marginals="normal", dynamics=dynamics, sp=6).fit(y)
    system, state = AdaptiveSystem(forecaster), forecaster._instances.origins[0].state
    assert np.abs(system.model.spillover.coefs).max() > 0.05
    level, sd, _ = system.model._regression(
        forecaster._instances.origins[0].record.read(0, 90)[1], None
    )
    mean, cov = system.dense(sd.T * system.model.inflation, 0 * state.past, 0 * state.spillover)
    z = ((y - system.loc) / system.scale).to_numpy().ravel()
    mean, var = (a.reshape(90, 3) for a in condition(level.T.ravel() + mean, cov, z))
    assert_allclose(forecaster.impute(), system.loc + system.scale * mean, atol=1e-8)
    spread = forecaster.impute(ONE_SD) - forecaster.impute()
    assert_allclose(spread, system.scale * np.sqrt(var) * y.isna(), atol=1e-8)


def test_many_gaps_in_blocks_give_nearly_what_one_block_gives(monkeypatch):
    y = wandering(1500, seed=2)
    y = y.mask(np.random.default_rng(0).random(y.shape) < 0.16)
    y.iloc[700:760, 0] = np.nan
    forecaster = VARTAForecaster(marginals="normal", dynamics="adaptive", sp=6).fit(y)
    blocks = forecaster.impute(0.9)
    monkeypatch.setattr("sktime_varta._adaptive.smoother._EXACT_CELLS", 10_000)
    assert 0 < np.abs(blocks - forecaster.impute(0.9)).max(axis=None) < 0.15


@pytest.mark.parametrize("forecaster", FORECASTERS.values(), ids=FORECASTERS)
def test_given_zeros_and_counts_agree_with_rejection_sampling(forecaster):
    y = simulate(MIXED, 400, corr=np.array([[1, 0.6], [0.6, 1]]))
    forecaster = forecaster.clone().fit(y, fh=[1, 2, 3])
    # The mean of a series that is mostly zero needs this many for a standard error near 1%.
    paths = forecaster.sample_paths(n_paths=1_500_000, random_state=0).to_numpy().reshape(-1, 3, 2)
    kept = paths[(paths[:, 1, 0] == 0) & (paths[:, 2, 1] == 3)]
    assumed = forecaster.given(pd.DataFrame({"a": [0, np.nan], "b": [np.nan, 3]}, [401, 402]))
    assert np.abs(kept.mean(axis=0) - paths.mean(axis=0))[0].max() > 0.2
    assert_allclose(assumed.predict(), kept.mean(axis=0), rtol=0.05)
    assert_allclose(assumed.predict_proba().cdf(1), (kept <= 1).mean(axis=0), atol=0.025)
    ours = assumed.sample_paths(n_paths=200_000, random_state=0).to_numpy().reshape(-1, 3, 2)
    assert_allclose(ours.mean(axis=0), assumed.predict(), rtol=0.04)
    assert assumed.predict_proba().pmf(3).iloc[2, 1] == 1


def test_given_a_zero_a_normal_series_beside_it_is_skew_normal():
    z = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 500)
    y = pd.DataFrame({"a": np.maximum(z[:, 0], 0), "b": z[:, 1]})
    forecaster = VARTAForecaster(0, [m.BoxCox(1), "normal"]).fit(y)
    law = forecaster.given(pd.DataFrame({"a": [0.0]}, [500])).predict_proba([1]).loc[:, ["b"]]
    dry, other = forecaster.marginals_.values()
    rho, edge = forecaster.corr_[0, 1], stats.norm.ppf(dry.cdf(0))
    for x in -2.0, -1.0, 0.0, 0.5:
        score = stats.norm.ppf(other.cdf(x))
        both = stats.multivariate_normal([0, 0], [[1, rho], [rho, 1]]).cdf([edge, score])
        # A normal law with the same mean and variance misses this.
        assert law.cdf(x).iat[0, 0] == pytest.approx(both / dry.cdf(0), abs=0.012)
        slope = (law.cdf(x + 1e-5) - law.cdf(x - 1e-5)) / 2e-5
        assert_allclose(law.pdf(x), slope, rtol=1e-6)
        assert_allclose(law.ppf(law.cdf(x)), x, atol=1e-9)


def filled_and_sampled(forecaster, seed, n_paths):
    """Return a gap's fill, the mean of the paths that match its neighbours, and that of all."""
    y = simulate(MIXED, 200, seed, corr=np.array([[1, 0.6], [0.6, 1]]))
    forecaster = forecaster.clone().fit(y)
    paths = forecaster.sample_paths([1, 2], n_paths, 0).to_numpy().reshape(-1, 4)
    kept = paths[(paths[:, 0] == 0) & (paths[:, 2] == 0) & (paths[:, 3] == 1), 1]
    new = pd.DataFrame({"a": [0, 0], "b": [np.nan, 1]}, [200, 201])
    filled = forecaster.update(new, update_params=False).impute()
    return filled.loc[200, "b"], kept.mean(), paths[:, 1].mean()


@pytest.mark.parametrize("name", SINGLE_MODELS)
def test_impute_among_zeros_and_counts_agrees_with_rejection_sampling(name):
    filled, matching, free = filled_and_sampled(FORECASTERS[name], 0, 200_000)
    assert abs(matching - free) > 0.3
    assert filled == pytest.approx(matching, abs=0.08)


def test_the_mean_of_the_members_fills_is_near_that_of_the_combined_paths():
    # Each member fills by its own law, so the two are not one quantity.
    found = [filled_and_sampled(AutoVARTA(), seed, 60_000) for seed in range(5)]
    filled, matching, free = np.transpose(found)
    assert np.abs(matching - free).mean() > 0.3
    assert np.abs(filled - matching).mean() < 0.08


@pytest.fixture(scope="module", params=FORECASTERS)
def fitted(request):
    y = np.exp(frame(random_process(1, 2, 3).simulate(150, 0)) / 2 + 1)
    return (
        FORECASTERS[request.param].clone().fit(y.set_axis(pd.date_range("2024-01-01", periods=150)))
    )


def assume(forecaster, steps, **columns):
    return pd.DataFrame(columns, forecaster.cutoff[0] + pd.to_timedelta(steps, "D"))


def test_given_leaves_the_original_alone_and_can_be_chained_saved_and_updated(fitted):
    before, first, second = (
        fitted.predict([1, 2]),
        assume(fitted, [1], a=5.0),
        assume(fitted, [3], b=1.0),
    )
    both = fitted.given(pd.concat([first, second]))
    assert_frame_equal(fitted.predict([1, 2]), before)
    assert both.predict([1]).iloc[0, 0] == pytest.approx(5, abs=1e-12)
    assert both.predict_var([1]).iloc[0, 0] < 1e-20
    assert_frame_equal(fitted.given(first).given(second["b"]).predict([1, 2]), both.predict([1, 2]))
    assert_frame_equal(pickle.loads(pickle.dumps(both)).predict([0, 2]), both.predict([0, 2]))
    real = assume(fitted, [1], a=2.0, b=2.0)
    plain = pickle.loads(pickle.dumps(fitted)).update(real, update_params=False)
    expected = plain.given(second).predict([1, 2])
    assert_frame_equal(both.update(real, update_params=False).predict([1, 2]), expected)


@pytest.mark.parametrize(
    ("steps", "columns", "message"),
    [
        ([0], {"a": 1.0}, "row 2024-05-29.*not after the cutoff.*update"),
        ([2], {"c": 1.0}, r"values names \['c'\], which y lacks"),
        ([2], {"b": -1.0}, "'b' has -1 in row 2024-05-31.*cannot be negative.*Assume"),
        ([2], {"b": np.inf}, "'b' of values has inf in row 2024-05-31"),
    ],
)
def test_bad_values_are_refused(fitted, steps, columns, message):
    with pytest.raises(ValueError, match=message):
        fitted.given(assume(fitted, steps, **columns))


def test_a_bad_quantile_is_refused(fitted):
    with pytest.raises(ValueError, match="quantile must be None or between 0 and 1"):
        fitted.impute(95)


def test_covariances_between_times_are_those_of_the_paths(fitted):
    cov = fitted.predict_var([1, 2, 4], cov=True)
    paths = fitted.sample_paths([1, 2, 4], 100_000, random_state=0)
    for name in "ab":
        assert_allclose(np.diag(cov[name]), fitted.predict_var([1, 2, 4])[name])
        expected = np.cov(paths[name].to_numpy().reshape(-1, 3).T)
        assert_allclose(cov[name], expected, atol=0.04 * expected.max())


def test_covariances_of_lognormal_series_are_the_closed_form(stationary):
    forecaster, y, mu, sigma = stationary
    z = np.vstack([(np.log(y) - mu) / sigma, np.full((3, 3), np.nan)])
    latent = dense_conditional(forecaster.process_, z)[2][-9::3, -9::3]
    mean = forecaster.predict([1, 2, 3])["a"]
    expected = np.outer(mean, mean) * np.expm1(sigma[0] ** 2 * latent)
    assert_allclose(forecaster.predict_var([1, 2, 3], cov=True)["a"], expected, rtol=1e-8)


def two_instances():
    parts = {key: simulate(MIXED, 80, seed) for seed, key in enumerate("km")}
    parts["m"].iloc[40, 0] = np.nan
    return parts


@pytest.mark.parametrize("name", SINGLE_MODELS)
def test_a_panel_is_given_and_imputed_by_instance(name):
    forecaster, parts = FORECASTERS[name], two_instances()
    panel, alone = forecaster.clone().fit(pd.concat(parts)), forecaster.clone().fit(parts["m"])
    values = pd.DataFrame({"b": [6]}, [81])
    assumed = panel.given(pd.concat({"m": values})).predict([1])
    assert_allclose(assumed.loc["m"], alone.given(values).predict([1]))
    assert_allclose(assumed.loc["k"], panel.predict([1]).loc["k"])
    assert_allclose(panel.impute().loc["m"], alone.impute())


def test_a_catalogue_is_given_as_by_rejection_sampling_and_imputed_as_its_items():
    catalogue = AutoVARTA().fit(pd.concat(two_instances()))
    assumed = catalogue.given(pd.concat({"m": pd.DataFrame({"b": [4]}, [81])})).predict([1])
    paths = catalogue.sample_paths([1, 2], 100_000, 0)
    paths = np.stack([paths.xs(key, level=-2).to_numpy().reshape(-1, 2, 2) for key in "km"], 1)
    assert_allclose(assumed, paths[paths[:, 1, 1, 1] == 4, :, 0].mean(axis=0), rtol=0.02, atol=0.04)
    assert assumed.loc[("m", 80), "b"] > paths[:, 1, 0, 1].mean() + 0.2
    assert_allclose(catalogue.impute().loc["m"], catalogue.forecasters_.loc["m"].item().impute())


def test_the_nowcast_of_a_late_series_uses_its_neighbour():
    z = np.random.default_rng(0).multivariate_normal([50, 50], [[25, 22.5], [22.5, 25]], 400)
    y = frame(np.vstack([z, [np.nan, 60]]))
    for forecaster in FORECASTERS.values():
        fitted = forecaster.clone().fit(y)
        mean = fitted.impute().iloc[-1, 0]
        assert mean == pytest.approx(59, abs=1)
        assert fitted.impute(ONE_SD).iloc[-1, 0] - mean == pytest.approx(2.2, abs=0.5)


def test_a_new_fit_forgets_what_was_assumed(fitted):
    y = fitted.impute()
    refitted = fitted.given(assume(fitted, [1], a=9.0)).fit(y)
    assert_frame_equal(refitted.predict([1]), fitted.clone().fit(y).predict([1]))


def test_gaps_before_a_series_starts_widen_backwards_and_follow_a_neighbour():
    rng = np.random.default_rng(0)
    y = frame(100 + rng.normal(size=(200, 1)).cumsum(axis=0) + [0, 0])
    y["b"] += 0.1 * rng.normal(size=200).cumsum()
    late = y.assign(a=y["a"].mask(y.index < 50))
    alone = VARTAForecaster(marginals="normal", dynamics="adaptive").fit(late["a"])
    spread = (alone.impute(ONE_SD) - alone.impute(0.5)).iloc[[0, 25, 49]]
    assert_allclose(spread, np.sqrt([50, 25, 1]), rtol=0.3)
    filled = AutoVARTA().fit(late).impute()["a"][:50]
    assert np.std(filled - y["a"][:50]) < 0.35 * np.std(y["a"][:50])
