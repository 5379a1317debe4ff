"""Data that say nothing of a parameter in some rows, and values of special kinds."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, special, stats

from sktime_varta import VARTAForecaster, VARTAProcess
from sktime_varta import marginals as m
from sktime_varta._marginals.fitting.transform import Transform
from sktime_varta.exceptions import ModelWarning, VARTAWarning
from tests.support import frame, quick

pytestmark = pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")
AUTOMATIC = {"lags": "aic", "shrinkage": "auto"}


def latent(n, p=1, seed=0, memory=0.5):
    noise = np.random.default_rng(seed).normal(size=(n, p))
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)


def poisson(mean, z):
    return stats.poisson.ppf(stats.norm.cdf(z), mean)


def daylight(n, period=12):
    return np.maximum(np.sin(2 * np.pi * np.arange(n) / period) - 1e-9, 0)


def burst(n, rng):
    return np.exp(-0.5 * ((np.arange(n) - rng.integers(n)) / 1.5) ** 2)


SHAPES = {
    "sunshine": lambda z, _: daylight(len(z)) ** 3 * 7 * special.expit(1 + 2 * z),
    "shop": lambda z, _: (daylight(len(z)) > 0) * poisson(30, z),
    "takings": lambda z, _: (daylight(len(z)) > 0.6) * np.exp(5 + z),
    "outbreak": lambda z, rng: poisson(0.05 + 300 * burst(len(z), rng), z),
    "flood": lambda z, rng: np.exp(0.3 * z) + 1000 * burst(len(z), rng),
    "step": lambda z, rng: (
        np.exp(0.1 * z) * np.where(np.arange(len(z)) < rng.integers(len(z)), 1, 50)
    ),
    "stuck": lambda z, _: 20 + z * np.where(np.arange(len(z)) < 0.7 * len(z), 1e-6, 3),
    "stuck at night": lambda z, _: 5 + (1e-5 + daylight(len(z))) * np.exp(z),
    "rare": lambda z, _: np.maximum(z - 1.2, 0) ** 2,
}


@settings(quick, max_examples=60)
@given(
    st.sampled_from(list(SHAPES)),
    st.sampled_from([5, 9, 26, 60, 200]),
    st.integers(0, 1000),
    st.sampled_from([{}, {"sp": 12}, {"sp": 12, **AUTOMATIC}]),
)
def test_every_fit_gives_sane_forecasts_or_a_clear_refusal(shape, n, seed, arguments):
    y = pd.Series(SHAPES[shape](latent(n, seed=seed)[:, 0], np.random.default_rng(seed)), name="a")
    try:
        fitted = VARTAForecaster(**arguments).fit(y, fh=list(range(1, 25)))
    except ValueError as refusal:
        assert "Too few rows" in str(refusal) or "'a' is constant" in str(refusal)
        return
    for forecast in (fitted.predict(), fitted.predict_quantiles(alpha=[0.05, 0.95])):
        assert 0 <= np.min(forecast.to_numpy()) <= np.max(forecast.to_numpy()) <= 10 * y.max()
    assert np.isfinite(fitted.predict_var()).all(axis=None)


@pytest.mark.parametrize("family", ["auto", "negative_binomial", "zero_inflated_negative_binomial"])
def test_a_shop_is_empty_at_night(family):
    hour = np.arange(24 * 40)[:, None] % 24
    is_open = (hour >= 7) & (hour < 20)
    y = frame(
        is_open * poisson(30 * np.exp(0.3 * latent(len(hour), seed=50)), latent(len(hour), 2))
    )
    predicted = VARTAForecaster(1, family, sp=24).fit(y).predict(range(1, 25)).to_numpy()
    by_day = is_open[:24, 0]
    assert predicted[~by_day].max() < 1
    assert 15 < predicted[by_day].min() < predicted[by_day].max() < 60


@pytest.mark.parametrize("seed", [0, 1])
def test_yearly_outbreaks_are_forecast_at_their_size_and_in_their_season(seed):
    rng, week = np.random.default_rng(seed), np.arange(364)[:, None]
    peaks = 52 * np.arange(7) + 8 + rng.normal(0, 2.5, 7)
    mean = 0.002 + np.exp(-0.5 * ((week - peaks) / 2) ** 2) @ rng.lognormal(2.7, 0.9, (7, 3))
    y = frame(rng.poisson(mean * rng.gamma(4, 1 / 4, mean.shape)))
    predicted = VARTAForecaster(sp=52, **AUTOMATIC).fit(y).predict(range(1, 53))
    assert (predicted <= y.max()).all(axis=None)
    assert predicted.iloc[28:36].max(axis=None) < 0.5 < 2 < predicted.iloc[6:10].min(axis=None)


def penalty(law, x, terms, free=None):
    transform = Transform([law], x, None, terms, [False])
    excess = transform(transform.start if free is None else free).excesses[0]
    return transform, excess.values @ excess.values / 2, excess.values @ excess.slopes


def test_the_penalty_is_zero_for_an_ordinary_law_and_has_its_gradient_for_a_wild_one():
    terms = {"u": np.sin(np.arange(300.0))}
    ordinary = m.Gamma(shape=2, scale=3).with_effects(scale={"u": 1}, shape={"u": 0.5})
    x = VARTAProcess([[0.5]], [[1]], [ordinary]).simulate(300, 0, terms)
    assert penalty(ordinary, x, terms)[1] == 0
    wild = ordinary.with_effects(scale={"u": 5.5}, shape={"u": -2.5})
    transform, value, gradient = penalty(wild, x, terms)
    assert value > 10
    ends = [
        [penalty(wild, x, terms, transform.start + sign * step)[1] for step in 1e-6 * np.eye(4)]
        for sign in (1, -1)
    ]
    np.testing.assert_allclose(gradient, np.subtract(*ends) / 2e-6, rtol=1e-5)


def test_booleans_stay_0_or_1():
    fitted = VARTAForecaster().fit(frame(latent(100, 2) > 1.3), fh=[1, 2])
    paths = fitted.sample_paths(n_paths=500, random_state=0)
    assert np.union1d(fitted.predict_quantiles(alpha=[0.01, 0.999]), paths).tolist() == [0, 1]


@pytest.mark.parametrize("mean", [2, 60, 5000])
def test_a_negative_correction_is_read_as_a_gap(mean):
    y = frame(poisson(mean, latent(200, 2)))
    y.iloc[[100, 199], 0] = -40
    with pytest.warns(ModelWarning, match="'a' holds counts, but has -40 in row 100") as caught:
        fitted = VARTAForecaster().fit(y, fh=[1, 2])
    assert len(caught) == 1
    gapped = VARTAForecaster().fit(y.mask(y < 0), fh=[1, 2])
    assert fitted.loglik_ == pytest.approx(gapped.loglik_)
    np.testing.assert_allclose(fitted.predict(), gapped.predict(), rtol=1e-5)


@pytest.mark.parametrize("bound", [1, 100])
def test_shares_stay_within_their_bound(bound):
    y = frame(bound * special.expit(3 + 1.5 * latent(300, 2)))
    fitted = VARTAForecaster().fit(y, fh=[1, 50])
    assert fitted.predict_quantiles(alpha=0.999).max(axis=None) <= bound
    np.testing.assert_allclose(fitted.predict().iloc[1], y.mean(), rtol=0.03)


def test_a_series_that_outgrows_its_past_does_not_upset_its_neighbour():
    z, growth = latent(400, 2), np.r_[1 - np.exp(-np.arange(300) / 80), np.linspace(1, 1.5, 100)]
    y = frame(np.column_stack([2000 + 9000 * growth + 150 * z[:, 0], np.exp(z[:, 1] + growth)]))
    fitted = VARTAForecaster().fit(y.iloc[:300])
    assert fitted.results_.family_selection["note"].str.contains("too abrupt").any()
    fitted.update(y.iloc[300:], update_params=False)
    assert (fitted.predict_quantiles([1, 5], alpha=0.95).max().to_numpy() < 3 * y.max()).all()


def fit_in_silence(y, **arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("error", VARTAWarning)
        return VARTAForecaster(**arguments).fit(y)


@pytest.mark.parametrize("pace", [2, 20, 500.5])
def test_a_running_total_goes_on_at_its_pace(pace):
    y = frame(poisson(20, latent(100)).cumsum(axis=0) * pace / 20)
    with pytest.warns(ModelWarning, match="running total.*Difference") as caught:
        forecast = VARTAForecaster(trend=True).fit(y).predict([60]).iloc[0, 0]
    assert not any("trend=True" in str(each.message) for each in caught)
    assert forecast == pytest.approx(y.iloc[-1, 0] + 60 * pace, rel=0.1)
    fit_in_silence(y.diff().iloc[1:].round(6))


@pytest.mark.parametrize("zeros", [20, 140])
@pytest.mark.parametrize("spread", [0.1, 0.3])
def test_zeros_before_a_launch_are_named(zeros, spread):
    y = frame(np.round(50 * np.exp(spread * latent(200))))
    y.iloc[:zeros] = 0
    with pytest.warns(ModelWarning, match=f"begins with {zeros} zeros.*row {zeros}, set them"):
        fitted = VARTAForecaster(trend=True).fit(y)
    for each in (fitted, fit_in_silence(y.mask(y == 0), trend=True)):
        assert each.predict(range(1, 61))["a"].between(25, 100).all()


def test_a_trend_is_advised_only_where_it_helps():
    noise = latent(300)
    rising, walk = frame(noise + np.arange(300)[:, None] / 20), frame(noise.cumsum(axis=0))
    with pytest.warns(ModelWarning, match="Set trend=True"):
        VARTAForecaster().fit(rising)
    fit_in_silence(rising, trend=True)
    with pytest.warns(ModelWarning, match=r"fixed law\. Difference"):
        VARTAForecaster().fit(walk)


@pytest.mark.parametrize(
    ("n", "p", "lags"), [(3, 1, 1), (4, 1, 1), (6, 3, 1), (9, 2, 3), (8, 1, 4)]
)
def test_each_remedy_for_too_few_rows_works(n, p, lags):
    y = frame(np.exp(latent(n, p)))
    with pytest.raises(ValueError, match="Too few rows") as refusal:
        VARTAForecaster(lags).fit(y)
    message = str(refusal.value)
    remedies = {f"lags={k}": {"lags": k} for k in range(lags)}
    remedies["shrinkage='auto'"] = {"lags": lags, "shrinkage": "auto"}
    named = [arguments for text, arguments in remedies.items() if text in message]
    assert bool(named) == (n > 3)
    for arguments in named:
        assert np.isfinite(VARTAForecaster(**arguments).fit(y).predict([1])).all(axis=None)
