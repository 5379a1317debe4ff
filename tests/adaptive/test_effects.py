"""Covariates and holidays in the adaptive model, against the curves that made the data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from sktime_varta import AutoVARTA, VARTAForecaster
from sktime_varta.exceptions import ExtrapolationWarning, ModelWarning

N, H = 1500, 24
HOURS = pd.date_range("2024-01-01", periods=N + H, freq="h")
FH = range(1, H + 1)


def series(seed, memory=0.8):
    noise = np.random.default_rng(seed).normal(size=N + H)
    return pd.Series(signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise), HOURS)


def adaptive(**arguments):
    return VARTAForecaster(marginals="normal", dynamics="adaptive", **arguments)


U, NOISE = series(0), 0.3 * series(1, 0)
EFFECTS = {
    "a curve": 3 * np.abs(U),
    "a delay": 4 * U.ewm(alpha=1 / 5).mean(),
    "a product with the day": 3 * U * np.sin(2 * np.pi * HOURS.hour / 24),
}


@pytest.mark.parametrize("effect", EFFECTS.values(), ids=EFFECTS)
def test_effects_are_learnt(effect):
    X = U.to_frame("u")
    forecaster = adaptive(sp=24).fit((effect + NOISE)[:N], X[:N])
    assert np.abs(forecaster.predict(FH, X) - effect[N:]).mean() < 0.2 * effect.std()


def test_useless_covariates_cost_next_to_nothing():
    y, X = EFFECTS["a curve"] + series(1), U.to_frame("u")
    padded = X.assign(**{f"noise{i}": series(10 + i, 0.9 * (i % 2)) for i in range(10)})
    plain, noisy = (adaptive(sp=24).fit(y[:N], each).predict(FH, each) for each in (X, padded))
    assert np.mean((plain - noisy) ** 2) < 0.03


def test_a_covariate_moves_the_spread_and_its_effect_is_bounded():
    X = U.to_frame("u")
    forecaster = adaptive().fit((2 * U + np.exp(U / 2) * series(1, 0))[:N], X)
    low, high = (np.sqrt(forecaster.predict_var([1], X * 0 + u).iloc[0, 0]) for u in (-1, 1))
    assert high / low == pytest.approx(np.e, rel=0.3)
    far, further = (forecaster.predict([1], X * 0 + u).item() for u in (100, 1e9))
    assert far == further < 2 * 2 * (U.max() + np.ptp(U))


def test_categories_and_flags_are_taken_as_they_are():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"sky": rng.choice(["sun", "rain", "fog"], N + H), "sale": U > 1}, HOURS)
    effect = X["sky"].map({"sun": 3, "rain": -3, "fog": 0}) + 2 * X["sale"]
    forecaster = AutoVARTA().fit((effect + NOISE)[:N], X[:N])
    assert_allclose(forecaster.predict(FH, X), effect[N:], atol=0.3)
    with pytest.warns(ModelWarning, match="snow"):
        unseen = forecaster.predict([1], X.assign(sky="snow", sale=False))
    assert unseen.item() == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize("make", [AutoVARTA, adaptive])
def test_covariates_act_only_on_the_series_that_list_them(make):
    X = pd.DataFrame({"u": U, "v": series(2)})
    y = pd.DataFrame({"a": X["u"] + X["v"] + NOISE, "b": X["u"] + 0.3 * series(3, 0)})[:400]
    forecaster = make(covariates={"a": ["v"], "b": "u"}).fit(y, X)
    change = forecaster.predict([1, 2], X.assign(u=X["u"] + 1)) - forecaster.predict([1, 2], X)
    assert_allclose(change, [[0, 1]] * 2, atol=0.2)
    assert (change["a"] == 0).all()


def test_delayed_effects_carry_over_updates_and_saving():
    y, X = EFFECTS["a delay"] + NOISE, U.to_frame("u")
    by_row = adaptive().fit(y[: N - 20], X)
    at_once = pickle.loads(pickle.dumps(by_row)).update(y[N - 20 : N], X, False)
    for row in range(N - 20, N):
        by_row.update(y[row : row + 1], X, False)
    assert_allclose(by_row.predict(FH, X), at_once.predict(FH, X), rtol=1e-9)
    assert_allclose(by_row.predict([5], X), at_once.predict(FH, X)[4:5], rtol=1e-9)


@pytest.mark.parametrize("code", [True, False])
def test_holidays_and_the_day_before(code):
    import holidays

    days = pd.date_range("2019-01-01", "2024-10-07")
    listed = list(holidays.country_holidays("DE", years=range(2019, 2025)))
    free = days.isin(pd.to_datetime(listed))
    workday = days.dayofweek < 5
    truth = pd.Series(50 + workday * (30 - 30 * free + 8 * np.append(free[1:], False)), days)
    y = (truth + np.random.default_rng(0).normal(size=len(days)))[:-10]
    forecaster = AutoVARTA(holidays="DE" if code else listed).fit(y)
    assert_allclose(
        pickle.loads(pickle.dumps(forecaster)).predict(range(1, 11)), truth[-10:], atol=2
    )
    assert truth["2024-10-02":"2024-10-03"].tolist() == [88, 50]


def test_holidays_need_dates():
    with pytest.raises(ValueError, match="holidays needs dates"):
        AutoVARTA(holidays="DE").fit(U.reset_index(drop=True))


def test_weekly_totals_feel_the_holidays_in_them():
    days = pd.date_range("2015-01-05", periods=7 * 300)
    listed = days[np.random.default_rng(0).random(len(days)) < 0.03]
    truth = (
        pd.Series(10 - 9 * days.isin(listed), days)
        .resample("W-MON", label="left", closed="left")
        .sum()
    )
    y = (truth + np.random.default_rng(1).normal(size=300))[:-20]
    assert truth[-20:].min() < 65
    assert_allclose(AutoVARTA(holidays=listed).fit(y).predict(range(1, 21)), truth[-20:], atol=1.5)


def test_monthly_totals_allow_for_a_leap_year():
    months = pd.period_range("2009-01", "2024-03", freq="M")
    y = pd.Series(
        100.0 * months.days_in_month + np.random.default_rng(0).normal(0, 8, len(months)), months
    )
    assert_allclose(AutoVARTA().fit(y[:-3]).predict([1, 2, 3]), [3100, 2900, 3100], atol=20)


def monthly(n, seed=0):
    rng = np.random.default_rng(seed)
    months = pd.period_range("2020-01", periods=n, freq="M")
    return rng, months, pd.Series(rng.normal(size=n), months)


def test_a_line_goes_on_past_the_training_values_and_then_warns():
    rng, months, noise = monthly(49)
    X = pd.DataFrame({"price": rng.choice([10.0, 11, 12], 49)}, months)
    forecaster = AutoVARTA().fit((300 - 15 * X["price"] + noise)[:48], X)
    assert forecaster.predict([1], X.assign(price=13.5)).item() == pytest.approx(97.5, abs=5)
    with pytest.warns(ExtrapolationWarning, match="'price' of X has 20 in row 2024-01"):
        forecaster.predict([1], X.assign(price=20))


def test_unrelated_random_walks_do_little_harm_on_short_series():
    errors = []
    for seed in range(8):
        rng, months, noise = monthly(48, seed)
        y, X = 100 + noise.cumsum(), pd.DataFrame(rng.normal(size=(48, 5)).cumsum(axis=0), months)
        forecasts = (
            AutoVARTA().fit(y[:36], each).predict(range(1, 13), each) for each in (X, None)
        )
        errors.append([np.abs(each - y[36:]).mean() for each in forecasts])
    with_walks, without = np.mean(errors, axis=0)
    assert with_walks < 1.2 * without


def test_a_gap_in_a_strong_covariate_does_not_widen_the_forecast():
    rng, months, noise = monthly(49)
    X = pd.DataFrame({"u": rng.normal(size=49)}, months)
    y, holed = (100 + 20 * X["u"] + noise)[:48], X.copy()
    holed.iloc[[20, 47]] = np.nan
    with pytest.warns(
        ModelWarning, match="no value for column 'u' in row 2021-09.*count as missing"
    ):
        ends = AutoVARTA().fit(y, holed).predict_interval([1], X)
    assert_allclose(ends, AutoVARTA().fit(y, X).predict_interval([1], X), atol=1)


def test_holidays_as_an_object_count_and_lists_that_cannot_work_are_named():
    import holidays

    y = (U + 10).set_axis(pd.date_range("2020-01-01", periods=N + H))[:400]
    by_object, by_code = (AutoVARTA(holidays=each).fit(y) for each in (holidays.DE(), "DE"))
    assert_allclose(by_object.predict([57]), by_code.predict([57]))
    for unseen in [20201225], ["2021-02-05"]:
        with pytest.warns(ModelWarning, match="holidays has no date in the training rows"):
            young = AutoVARTA(holidays=unseen).fit(y)
        assert_allclose(young.predict([1, 2]), AutoVARTA().fit(y).predict([1, 2]), rtol=0.01)
    with pytest.warns(ModelWarning, match="no date after the training rows"):
        AutoVARTA(holidays=["2020-12-25"]).fit(y)
