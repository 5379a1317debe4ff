"""Seasons keep the calendar's phase, the sun's or the clock's time, and closed hours."""

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sktime_varta import AutoVARTA, VARTAForecaster
from sktime_varta._base.series import of_series
from sktime_varta._data.frequency import timeline_of
from sktime_varta._dynamics.adaptive import AdaptiveDynamics
from sktime_varta._terms.calendar import Calendar, Common
from sktime_varta._terms.habits import counter_notices
from sktime_varta.exceptions import ModelWarning
from tests.terms.samples import sample_of

US = list(holidays.US(years=range(2021, 2025)))
HOURS = pd.date_range("2023-10-08", "2024-04-01 23:00", freq="h", tz="Europe/Berlin")
DAYS = pd.date_range("2021-01-01", "2022-12-11")


def noisy(truth, spread=0.05):
    return truth * np.exp(np.random.default_rng(0).normal(0, spread, truth.shape))


@pytest.mark.parametrize("freq", ["BME", "SMS", "C", "bh"])
def test_a_business_frequency_has_attributes(freq):
    y = noisy(pd.Series(100.0, pd.date_range("2015-01-05", periods=40, freq=freq)))
    assert VARTAForecaster(dynamics="adaptive").fit(y).events_.empty


@pytest.mark.parametrize(
    ("offset", "a_day"), [(pd.offsets.CustomBusinessDay, 1), (pd.offsets.CustomBusinessHour, 8)]
)
def test_holidays_do_not_move_the_phase_of_the_week(offset, a_day):
    stamps = pd.date_range("2021-12-20", periods=200, freq=offset(holidays=US))
    line, rows = timeline_of(stamps)
    days = np.busday_count("1970-01-01", stamps.to_numpy().astype("M8[D]"))
    assert_array_equal((line.positions(rows) + line.epoch) // a_day, days)
    assert line.week == (0, 1, 2, 3, 4)


def test_business_days_without_holidays_keep_their_week():
    days = pd.date_range("2022-01-03", "2024-03-01", freq=pd.offsets.CDay(holidays=US))
    truth = pd.Series(np.where(days.dayofweek == 4, 160, 100), days)
    forecaster = AutoVARTA().fit(noisy(truth, 0.03)[:-12])
    assert forecaster.sp_ == [5]
    assert_allclose(forecaster.predict(range(1, 13)), truth[-12:], rtol=0.04)


def test_a_season_that_is_not_the_calendars_counts_rows():
    days = pd.date_range("2022-01-03", periods=300, freq=pd.offsets.CDay(holidays=US))
    truth = pd.Series(100 + 30 * np.sin(2 * np.pi * np.arange(300) / 21), days)
    forecaster = VARTAForecaster(dynamics="adaptive", sp=21).fit(noisy(truth, 0.02)[:-40])
    assert_allclose(forecaster.predict(range(1, 41)), truth[-40:], rtol=0.04)


def test_each_series_follows_the_sun_or_the_clock():
    hours = {"sun": HOURS.tz_convert("UTC").hour, "people": HOURS.hour}
    truth = pd.DataFrame(hours, HOURS).map(lambda hour: 2 + np.cos(np.pi * (hour - 11) / 12))
    forecaster = VARTAForecaster(dynamics="adaptive", sp=24).fit(noisy(truth)[:"2024-03-30"])
    assert_allclose(forecaster.predict(HOURS[-24:]), truth[-24:], rtol=0.05)


@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin"], ids=["sun", "people"])
def test_the_stationary_model_follows_the_sun_or_the_clock(zone):
    truth = pd.Series(2 + np.cos(np.pi * (HOURS.tz_convert(zone).hour - 11) / 12), HOURS)
    forecaster = VARTAForecaster(marginals="normal", sp=24, harmonics=1)
    forecaster.fit(noisy(truth)[:"2024-03-30"])
    assert_allclose(forecaster.predict(HOURS[-24:]), truth[-24:], rtol=0.03)


def test_a_series_that_has_seen_no_change_takes_the_suns_phase_from_its_pool():
    waves = []
    for start in ("2023-07-01", "2023-12-01"):
        hours = pd.date_range(start, periods=48, freq="h", tz="UTC").tz_convert("Europe/Berlin")
        sample = sample_of(noisy(pd.Series(1.0, hours)))
        calendar = Calendar.of(sample, None, Common(solar=True)).with_seasons([24], 48)
        waves.append(calendar.at(sample.exogenous, False).seasons[0].values)
    assert_allclose(*waves, atol=1e-9)


def test_a_closed_day_stays_closed_on_a_holiday():
    dates = ["01-06", "03-19", "05-01", "08-15", "10-12", "12-19", "12-25"]
    feasts = pd.to_datetime([f"{year}-{date}" for year in (2021, 2022) for date in dates])
    usual = np.where(DAYS.isin(feasts), 320, 200)
    truth = pd.DataFrame({day: usual * (DAYS.dayofweek != day) for day in (6, 0)}, DAYS)
    found = AutoVARTA(holidays=list(feasts)).fit(noisy(truth)).predict(range(1, 15))
    assert found.loc["2022-12-25", 6] < 1
    assert found.loc["2022-12-19", 0] < 1
    assert found.loc["2022-12-19", 6] == pytest.approx(320, rel=0.15)


def test_a_slow_seller_is_not_closed_and_a_night_is():
    rng, hours = np.random.default_rng(0), HOURS[:1000]
    y = pd.DataFrame({"slow": rng.poisson(0.1, 1000), "shop": 50 * (hours.hour > 7)}, hours)
    sample = sample_of(y)
    calendar = Calendar.of(sample, {"fair": ["2023-10-20", "2024-10-20"]})
    owns = (of_series(calendar, np.array([i])).at(sample.exogenous, False) for i in range(2))
    on = [term.values.sum() for own in owns for term in own.dated if term.kind == "on"]
    assert on == [24, 16]


def test_an_event_with_a_time_of_day_acts_at_that_time():
    hours = pd.date_range("2024-01-01", periods=24 * 48, freq="h", tz="Asia/Tokyo")
    matches = hours[24 * np.array([3, 9, 13, 22, 26, 34, 39, 47]) + np.resize([15, 19, 12], 8)]
    during = hours.isin(matches) | hours.isin(matches + pd.Timedelta(hours=1))
    truth = pd.Series((100 + 30 * np.sin(np.pi * hours.hour / 12)) * (1 + during), hours)
    dynamics = AdaptiveDynamics(holidays={"match": matches})
    forecaster = VARTAForecaster(marginals="lognormal", dynamics=dynamics, sp=24)
    forecast = forecaster.fit(noisy(truth)[:-24]).predict(range(1, 25))
    assert_allclose(forecast, truth[-24:], rtol=0.08)


@pytest.mark.parametrize(
    ("stamps", "first"), [(DAYS, 1), (DAYS, 15), (DAYS[DAYS.dayofweek < 5], 1)]
)
def test_a_monthly_counter_is_named(stamps, first):
    daily = noisy(pd.Series(100.0, stamps))
    months = (stamps - pd.Timedelta(days=first - 1)).to_period("M")
    y = {
        "counter": daily.groupby(months).cumsum(),
        "daily": daily,
        "total": daily.cumsum(),
        "weekly": daily.groupby(stamps.to_period("W")).cumsum(),
        "rent": 1.0 * (stamps.day == 3),
    }
    (message,) = counter_notices(sample_of(pd.DataFrame(y)))
    assert message.startswith("Columns ['counter'] rise")


def test_a_fit_to_a_monthly_counter_points_to_totals():
    counter = noisy(pd.Series(100.0, DAYS[:130])).groupby(DAYS[:130].month).cumsum()
    with pytest.warns(ModelWarning, match="start again.*predict_totals"):
        AutoVARTA().fit(counter)
