"""The forms of `holidays`, and what a saved forecaster remembers of them."""

import pickle

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.compose import ForecastingPipeline

from sktime_varta import AutoVARTA, VARTAForecaster
from sktime_varta._dynamics.adaptive import AdaptiveDynamics
from sktime_varta._saving.old.format_2 import holidays_of_format_2
from sktime_varta._terms import holiday_lists
from sktime_varta._terms.calendar import Calendar
from sktime_varta._terms.holidays import Holidays
from sktime_varta.exceptions import ModelWarning
from tests.terms.samples import sample_of

DAYS = pd.date_range("2019-01-01", "2024-06-30")
NOISE = pd.Series(np.random.default_rng(0).normal(100, 2, len(DAYS)), DAYS)
FASTS = pd.to_datetime(
    ["2019-05-06", "2020-04-24", "2021-04-13", "2022-04-02", "2023-03-23", "2024-03-11"]
)


def read(given, stamps=DAYS):
    return Holidays.of(given, sample_of(pd.Series(1.0, stamps)).exogenous)


def has(days, date):
    return np.datetime64(date, "D").astype(int) in days


def test_a_list_mixes_codes_objects_dates_and_events():
    own = holidays.FR()
    own["2020-08-03"] = "Works holiday"
    before = dict(own)
    found = read(["DE-BY", own, "2021-02-17", {"fair": ["2022-09-09", "2025-09-12"]}])
    for date in "2030-01-06", "2031-07-14", "2020-08-03", "2021-02-17":
        assert has(found.days, date)
    assert not has(found.days, "2022-09-09")
    assert [(name, len(days)) for name, days in found.events] == [("fair", 2)]
    assert dict(own) == before


def test_an_object_keeps_its_rules_in_a_clone_of_a_pipeline():
    adaptive = VARTAForecaster(dynamics=AdaptiveDynamics(holidays=[holidays.NYSE()]))
    for forecaster in AutoVARTA(holidays=holidays.NYSE()), adaptive:
        clone = ForecastingPipeline([forecaster]).clone().steps[0]
        given = getattr(clone, "dynamics", clone).holidays
        assert has(read(pickle.loads(pickle.dumps(given))).days, "2027-03-26")


def test_holidays_that_share_a_day_keep_their_own_names():
    named = dict(read("DE", pd.date_range("2007", "2009")).named)
    assert has(named["Ascension Day"], "2008-05-01")
    assert not any(";" in name for name in named)


@pytest.mark.parametrize("listed", ["first days", "all days"])
def test_an_event_may_last_a_month(listed):
    lasting = DAYS.isin([day + pd.Timedelta(days=k) for day in FASTS for k in range(29)])
    y, dates = NOISE - 30 * lasting, FASTS if listed == "first days" else DAYS[lasting]
    forecaster = VARTAForecaster(dynamics=AdaptiveDynamics(holidays={"fast": dates}))
    forecast = forecaster.fit(y[:"2024-02-29"]).predict(range(1, 61))
    assert_allclose(forecast, 100 - 30 * lasting[DAYS.isin(forecast.index)], atol=4)


def test_the_week_before_a_moving_holiday_is_found():
    easter = pd.to_datetime(
        holidays.DE(years=range(2019, 2025), language="de").get_named("Ostermontag")
    )
    week = DAYS.isin([day - pd.Timedelta(days=k) for day in easter for k in range(2, 9)])
    sample = sample_of(NOISE + 20 * week)
    assert Calendar.of(sample, "DE").marks(sample.exogenous)[week].all()


def test_years_without_holidays_are_named():
    with pytest.warns(ModelWarning, match=r"'DE' do not cover the years \[1988, 1989"):
        read("DE", pd.date_range("1988", "1993"))
    found = read(holidays.US(years=range(2019, 2026), expand=False))
    with pytest.warns(ModelWarning, match="only up to 2025, so those of 2026"):
        found.terms(np.array(["2025-12-31", "2026-01-01"], "M8[D]").astype(int), ())
    with pytest.warns(ModelWarning, match=r"no date for \['new'\] in the training rows"):
        read({"old": ["2020-01-05"], "new": "2025-01-05"})


@pytest.mark.parametrize(
    ("given", "message"),
    [({"fair": []}, "'fair' in holidays has no dates"), ({"fair": [pd.NaT]}, "but has NaT")],
)
def test_an_event_without_proper_dates_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        read(given)


def test_a_fit_needs_the_holidays_package_no_more(monkeypatch):
    y = NOISE - 50 * DAYS.isin(pd.to_datetime(list(holidays.US(years=range(2019, 2025)))))
    fitted = VARTAForecaster(dynamics=AdaptiveDynamics(holidays="US")).fit(y)
    holiday_lists.of_code.cache_clear()
    monkeypatch.delattr(holidays, "country_holidays")
    assert pickle.loads(pickle.dumps(fitted)).predict([4]).item() == pytest.approx(50, abs=4)


def test_the_names_in_a_file_of_format_2_are_matched_or_named():
    names = ("Christmas Day", "Festival of Jam", "Memorial")
    with pytest.warns(ModelWarning, match="Jam' loses.*'Memorial' is taken to be 'Memorial Day'"):
        found = holidays_of_format_2("US", (), 1.0, names)
    assert tuple(name for name, _ in found.named) == names
    assert [has(days, "2024-05-27") for _, days in found.named] == [False, False, True]


@pytest.mark.parametrize("language", ["en_US", "id", "th"])
def test_a_holiday_is_the_same_when_its_date_is_estimated(language):
    found = read(holidays.ID(language=language))
    name = holidays.ID(language=language)["2022-05-02"]
    assert np.diff(dict(found.named)[name]).max() < 360
    assert dict(found.named)[name][-1] > np.datetime64("2050-01-01").astype(int)


def test_rules_are_pickled_as_plain_dates_that_read_the_same():
    given = AutoVARTA(holidays=holidays.ID()).holidays
    saved = pickle.dumps(given)
    assert b"holidays" not in saved
    before, after = read(given), read(pickle.loads(saved))
    assert after.last_year == before.last_year
    for (name, days), (same, kept) in zip(before.named, after.named, strict=True):
        assert (name, days.tolist()) == (same, kept[np.isin(kept, before.days)].tolist())


@pytest.mark.parametrize(("freq", "rows"), [("MS", 12), ("W", 52)])
def test_a_long_moving_holiday_is_shared_out_over_its_rows(freq, rows):
    first_days = pd.date_range("2016-06-06", periods=10, freq="8505h").normalize()
    days = pd.date_range("2016-01-01", "2024-12-31")
    during = days.isin(np.concatenate([pd.date_range(day, periods=30) for day in first_days]))
    truth = pd.Series(np.where(during, 160, 100), days).resample(freq).sum()[1:-1]
    y = truth * np.exp(np.random.default_rng(0).normal(0, 0.02, len(truth)))
    forecaster = AutoVARTA(holidays={"fast": first_days}).fit(y[:-rows])
    assert_allclose(forecaster.predict(range(1, rows + 1)), truth[-rows:], rtol=0.07)
