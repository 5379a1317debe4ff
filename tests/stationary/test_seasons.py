"""Seasons, trends and covariates."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from sktime_varta import VARTAForecaster
from sktime_varta import marginals as m
from sktime_varta.exceptions import ModelWarning
from tests.support import WEIBULLS, simulate


def waves(n, period, harmonics=1):
    return {
        f"{wave.__name__}{h}({period:g})": wave(2 * np.pi * h * np.arange(n) / period)
        for h in range(1, harmonics + 1)
        for wave in (np.sin, np.cos)
    }


def test_effects_are_recovered_with_intervals_that_cover():
    n, truth = 500, {}
    laws = [
        WEIBULLS[0].with_effects(
            scale={"sin1(24.5)": 0.3, "heat": 0.1, "trend": 1e-3}, shape={"cos1(24.5)": 0.2}
        ),
        m.ZeroInflated(m.Gamma(shape=1, scale=4), p_zero=0.4).with_effects(
            p_zero={"cos1(24.5)": 0.8, "heat": -0.3}
        ),
    ]
    for name, law in zip("ab", laws, strict=True):
        for parameter, effects in law.effects.items():
            truth |= {f"{parameter}[{name}]:{term}": value for term, value in effects.items()}
    covered, errors = [], []
    for seed in range(30):
        X = pd.DataFrame({"heat": np.random.default_rng(100 + seed).normal(size=n)})
        terms = waves(n, 24.5) | {"heat": X["heat"], "trend": np.arange(n) - n / 2}
        forecaster = VARTAForecaster(marginals=laws, sp=24.5, harmonics=1, trend=True)
        results = forecaster.fit(simulate(laws, n, seed, terms=terms), X).results_
        intervals = results.conf_int().filter(like=":", axis=0)
        expected = pd.Series(truth).reindex(intervals.index, fill_value=0)
        covered.append(expected.between(intervals["lower"], intervals["upper"]))
        errors.append(((results.params - expected) / results.bse)[list(truth)])
    assert 0.92 < np.mean(covered) < 0.975
    assert pd.DataFrame(errors).mean().abs().max() < 3 / np.sqrt(30)
    assert "scale[a]:heat" in str(results.summary())


def test_covariates_without_lags_give_statsmodels_poisson_regression():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {"pressure": rng.normal(1013, 10, 400), "holiday": rng.random(400) < 0.2}
    ).astype(float)
    y = pd.Series(rng.poisson(np.exp(1 + 0.03 * (X["pressure"] - 1013) - X["holiday"])), name="n")
    ours = VARTAForecaster(0, "poisson").fit(y.iloc[:390], X.iloc[:390])
    theirs = sm.Poisson(y.iloc[:390], sm.add_constant(X.iloc[:390])).fit(disp=False)
    assert ours.loglik_ == pytest.approx(theirs.llf, abs=1e-6)
    np.testing.assert_allclose(ours.results_.params.iloc[1:], theirs.params.iloc[1:], rtol=1e-3)
    np.testing.assert_allclose(ours.results_.bse.iloc[1:], theirs.bse.iloc[1:], rtol=1e-3)
    expected = theirs.predict(sm.add_constant(X).iloc[390:])
    np.testing.assert_allclose(ours.predict(list(range(1, 11)), X.iloc[390:]), expected, rtol=1e-3)


def test_the_harmonics_of_several_periods_are_chosen_from_the_data():
    n = 2000
    effects = {"sin1(24)": 0.3, "cos2(24)": 0.2, "cos1(168)": 0.3}
    laws = [law.with_effects(scale=effects) for law in WEIBULLS]
    y = simulate(laws, n, terms=waves(n, 24, 2) | waves(n, 168))
    fitted = VARTAForecaster(marginals="weibull", sp=[24, 168]).fit(y)
    found = fitted.marginals_["a"].effects
    assert list(found) == ["scale"]
    assert found["scale"] == pytest.approx(dict.fromkeys(found["scale"], 0) | effects, abs=0.1)
    assert len(found["scale"]) <= 8


def test_a_seasonal_spread_is_found_even_without_a_seasonal_level():
    laws = [m.Normal(loc=0, scale=1).with_effects(scale={"sin1(50)": 0.6})] * 2
    fitted = VARTAForecaster(marginals="normal", sp=50).fit(
        simulate(laws, 1000, terms=waves(1000, 50))
    )
    assert fitted.marginals_["a"].effects["scale"]["sin1(50)"] == pytest.approx(0.6, abs=0.1)


def test_slow_weather_is_not_taken_for_a_season():
    fits = [
        VARTAForecaster(marginals="weibull", sp=200).fit(
            simulate(WEIBULLS, 800, seed, 0.9 * np.eye(2))
        )
        for seed in range(20)
    ]
    assert sum(not fit.marginals_["a"].effects for fit in fits) >= 14


def test_the_phase_follows_the_index_through_gaps_and_updates():
    n, level = 700, m.LogNormal(mu=0, sigma=0.1).with_effects(mu={"sin1(30.4)": 1.0})
    y = simulate([level] * 2, n, terms=waves(n, 30.4)).set_axis(
        pd.date_range("2020-03-05", periods=n)
    )
    fitted = VARTAForecaster(marginals="lognormal", sp=30.4, point="median")
    fitted.fit(y.iloc[:400].drop(y.index[100:147])).update(y.iloc[531:600], update_params=False)
    expected = np.exp(waves(n, 30.4)["sin1(30.4)"][620:])
    np.testing.assert_allclose(fitted.predict(list(range(21, 101)))["a"], expected, rtol=0.08)


def test_a_short_period_has_no_vanishing_wave():
    y = simulate(WEIBULLS, 400) * np.tile([1, 3, 1, 2], 100)[:, None]
    fitted = VARTAForecaster(marginals="weibull", sp=4).fit(y)
    assert list(fitted.marginals_["a"].effects["scale"]) == ["sin1(4)", "cos1(4)", "cos2(4)"]
    distant = fitted.predict([41, 42, 43, 44])["a"]
    np.testing.assert_allclose(distant / distant.iloc[0], [1, 3, 1, 2], rtol=0.12)


def test_a_period_longer_than_the_data_is_left_out_with_a_warning():
    with pytest.warns(ModelWarning, match="season of 365.25"):
        fitted = VARTAForecaster(sp=365.25).fit(simulate(WEIBULLS, 200))
    assert not fitted.marginals_["a"].effects


@pytest.mark.parametrize("family", ["auto", "zero_inflated_gamma", "empirical"])
def test_zeros_that_are_certain_at_night_converge(family):
    hour = np.arange(24 * 30) % 24
    sun = np.maximum(np.sin(np.pi * (hour - 6.5) / 12), 0)
    y = simulate([m.Gamma(shape=8, scale=10)] * 2, len(hour)) * sun[:, None]
    fitted = VARTAForecaster(marginals=family, sp=24).fit(y)
    assert fitted.converged_
    dark = fitted.predict_proba(list(range(1, 25))).pmf(0)["a"]
    np.testing.assert_allclose(dark, sun[:24] == 0, atol=0.1)


def test_a_short_series_does_not_take_the_season_from_the_others():
    laws = [law.with_effects(scale={"sin1(100)": 0.5}) for law in WEIBULLS]
    y = simulate(laws, 800, terms=waves(800, 100))
    y.iloc[:-70, 1] = np.nan
    with pytest.warns(ModelWarning, match=r"columns \['b'\]"):
        fitted = VARTAForecaster(marginals="weibull", sp=100).fit(y)
    assert fitted.marginals_["a"].effects["scale"]["sin1(100)"] == pytest.approx(0.5, abs=0.1)
    assert not fitted.marginals_["b"].effects
    assert fitted.process_.loglik(y, terms=fitted.results_.terms) == pytest.approx(fitted.loglik_)


def test_a_season_is_not_extrapolated_to_phases_never_seen():
    laws = [law.with_effects(scale={"sin1(100)": 0.5, "cos3(100)": 0.5}) for law in WEIBULLS]
    y = simulate(laws, 1000, terms=waves(1000, 100, 3))
    y[np.arange(1000) % 100 > 25] = np.nan
    with pytest.warns(ModelWarning, match="left out"):
        fitted = VARTAForecaster(sp=100).fit(y)
    assert (fitted.predict([60]).iloc[0] < y.max()).all()
    with pytest.warns(ModelWarning, match="can be absurd"):
        VARTAForecaster(marginals="weibull", sp=100, harmonics=2).fit(y)


def test_a_family_without_a_level_refuses_terms():
    class Fixed(m.Weibull):
        level = ()

    with pytest.raises(ValueError, match=r"column 'a'.*level"):
        VARTAForecaster(marginals=Fixed(), trend=True).fit(simulate(WEIBULLS, 100))
