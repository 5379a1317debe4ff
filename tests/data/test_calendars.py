"""Indexes with pauses, moved stamps, changing clocks and dates written as integers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.compose import TransformedTargetForecaster
from sktime.transformations.series.exponent import ExponentTransformer

from sktime_varta import AutoVARTA, VARTAForecaster
from sktime_varta._data.frequency import timeline_of
from sktime_varta.exceptions import ModelWarning

FORECASTERS = [VARTAForecaster(marginals="normal"), AutoVARTA()]
every_forecaster = pytest.mark.parametrize("model", FORECASTERS, ids=lambda f: type(f).__name__)
pytestmark = pytest.mark.filterwarnings("ignore:.*(off its regular|move by an hour)")
QUICK = settings(derandomize=True, database=None, deadline=None, max_examples=60)

DAYS = pd.date_range("2020-01-06", "2024-12-31")
HOURS = pd.date_range("2023-02-20", periods=24 * 63, freq="h")
QUARTER_HOURS = pd.date_range("2023-02-20", periods=96 * 42, freq="15min")
MONTHS = pd.date_range("2012-01-01", periods=120, freq="MS")
WEEKS = pd.date_range("2019-01-07", periods=150, freq="W-MON")
YEAR = 365.25 / 7


def between(stamps, first, last):
    return stamps[(stamps.hour >= first) & (stamps.hour <= last)]


def on(stamps, *weekdays):
    return stamps[stamps.dayofweek.isin(weekdays)]


def integers(stamps, form):
    return stamps.strftime(form).astype(int)


def in_utc(stamps, zone):
    return stamps.tz_localize(zone).tz_convert("UTC")


def frame(index, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(50, 5, (len(index), 2)), index)


SHOP = between(HOURS, 9, 17)
SHORT_SATURDAYS = on(SHOP, *range(5)).union(on(between(HOURS, 10, 13), 5))
# Each index with its natural periods.
CALENDARS = {
    "Monday to Saturday": (on(DAYS[:210], *range(6)), (6, 6 * YEAR)),
    "Sunday to Thursday": (on(DAYS[:210], 6, 0, 1, 2, 3), (5, 5 * YEAR)),
    "Monday to Thursday": (on(DAYS[:210], *range(4)), (4, 4 * YEAR)),
    "Mondays and Thursdays": (on(DAYS[:420], 0, 3), (2, 2 * YEAR)),
    "daily periods": (on(DAYS[:210], *range(6)).to_period("D"), (6, 6 * YEAR)),
    "opening hours": (SHOP, (9, 63, 63 * YEAR)),
    "eight hours": (between(HOURS, 10, 17), (8, 56, 56 * YEAR)),
    "office hours": (on(between(HOURS, 10, 16), *range(5)), (7, 35, 35 * YEAR)),
    "a lunch break": (SHOP[SHOP.hour != 12], (8, 56, 56 * YEAR)),
    "short Saturdays": (SHORT_SATURDAYS, (49, 49 * YEAR)),
    "whole weekdays": (on(HOURS, *range(5)), (24, 120, 120 * YEAR)),
    "quarter hours": (between(QUARTER_HOURS, 8, 11), (16, 112, 112 * YEAR)),
    "hourly periods": (SHOP.to_period("h"), (9, 63, 63 * YEAR)),
    "local opening hours": (SHOP.tz_localize("Europe/Berlin"), (9, 63, 63 * YEAR)),
    "opening hours in UTC": (in_utc(SHOP, "America/New_York"), (9, 63, 63 * YEAR)),
    "three a month": (DAYS[DAYS.day.isin([1, 11, 21])], (3, 36)),
    "ends of thirds": (DAYS[DAYS.day.isin([10, 20]) | DAYS.is_month_end], (3, 36)),
    "two a month": (DAYS[DAYS.day.isin([5, 20])], (2, 24)),
    "midnights in UTC": (in_utc(DAYS[:500], "Europe/Berlin"), (7, 365.25)),
    "midnights in London": (in_utc(DAYS[:500], "Europe/London"), (7, 365.25)),
    "midnights in Adelaide": (in_utc(DAYS[:500], "Australia/Adelaide"), (7, 365.25)),
    "UTC without saying so": (in_utc(DAYS[:500], "America/Denver").tz_localize(None), (7, 365.25)),
    "six local hours": (HOURS[::6].tz_localize("Europe/Berlin"), (4, 28, 1461)),
    "six local hours in UTC": (in_utc(HOURS[::6], "Europe/Berlin"), (4, 28, 1461)),
    "months in UTC": (in_utc(MONTHS, "Europe/Berlin"), (12,)),
    "yyyymm": (integers(MONTHS, "%Y%m"), (12,)),
    "yyyyww": (integers(WEEKS, "%G%V"), (YEAR,)),
    "yyyymmdd": (integers(DAYS[:100], "%Y%m%d"), (7, 365.25)),
    "yyyymmdd, months": (integers(MONTHS, "%Y%m%d"), (12,)),
    "yyyymmddhh": (integers(HOURS[:300], "%Y%m%d%H"), (24, 168, 8766)),
    "yyyyq": (pd.Index([10 * y + q for y in range(1990, 2020) for q in (1, 2, 3, 4)]), (4,)),
    "yyyyqq": (pd.Index([100 * y + q for y in range(1990, 2020) for q in (1, 2, 3, 4)]), (4,)),
    "row numbers": (pd.Index(np.arange(202_101, 202_301)), ()),
    "years": (pd.Index(np.arange(1900, 2020)), ()),
}


@pytest.mark.parametrize("absent", [[], [3, 17, 18, 40]], ids=["complete", "with gaps"])
@pytest.mark.parametrize(("index", "periods"), CALENDARS.values(), ids=CALENDARS)
def test_a_timeline_continues_the_calendar(index, periods, absent):
    kept = np.delete(np.arange(len(index) * 3 // 4), absent)
    timeline, rows = timeline_of(index[kept])
    assert_array_equal(rows, kept)
    assert list(timeline.labels(np.arange(len(index)))) == list(index)
    assert_array_equal(timeline.rows(index, "y"), np.arange(len(index)))
    assert timeline.natural_periods() == pytest.approx(periods)


@pytest.mark.parametrize(
    ("freq", "periods"),
    [
        ("5min", (288, 2016, 2016 * YEAR)),
        ("h", (24, 168, 8766)),
        ("bh", (8, 40, 40 * YEAR)),
        ("B", (5, 5 * YEAR)),
        ("W", (YEAR,)),
        ("SMS", (2, 24)),
        ("BME", (12,)),
        ("QS", (4,)),
        ("YS", ()),
    ],
)
def test_one_row_with_a_frequency_is_a_timeline(freq, periods):
    index = pd.date_range("2021-01-04", periods=5, freq=freq)
    timeline, _ = timeline_of(index[:1])
    assert timeline.labels(np.arange(5)).equals(index)
    assert timeline.natural_periods() == pytest.approx(periods)


@QUICK
@given(
    weekdays=st.sets(st.integers(0, 6), min_size=2),
    hours=st.sets(st.integers(4, 23), min_size=1),
    start=st.integers(0, 20),
    absent=st.sets(st.integers(1, 60), max_size=1),
)
def test_any_weekly_pattern_is_continued(weekdays, hours, start, absent):
    grid = pd.date_range("2023-01-02", periods=24 * 7 * 60, freq="h", tz="Europe/Berlin")
    index = on(grid[grid.hour.isin(hours)], *weekdays)[start:]
    kept = np.delete(np.arange(len(index) * 3 // 4), list(absent))
    timeline, rows = timeline_of(index[kept])
    assert_array_equal(rows, kept)
    assert list(timeline.labels(np.arange(len(index)))[-50:]) == list(index[-50:])


@pytest.mark.parametrize("grid", [DAYS[:40], HOURS[:100], HOURS[:400]], ids=len)
@pytest.mark.parametrize("share", [0.05, 0.3])
def test_rows_that_are_missing_at_random_are_no_pattern(grid, share):
    rng = np.random.default_rng(0)
    for _ in range(30):
        assert not timeline_of(grid[rng.random(len(grid)) > share])[0].slots


@every_forecaster
@pytest.mark.parametrize("name", ["short Saturdays", "three a month", "midnights in UTC", "yyyymm"])
def test_forecasts_and_updates_keep_to_the_calendar(model, name):
    index = CALENDARS[name][0]
    y, X = frame(index), frame(index, seed=1)
    fitted = pickle.loads(pickle.dumps(model.clone().fit(y.iloc[:-20], X)))
    fitted.update(y.iloc[-20:-12], X, update_params=False)
    predicted = fitted.predict(range(1, 13), X)
    assert predicted.index.equals(index[-12:])
    at_stamps = fitted.predict(ForecastingHorizon(index[-12:], is_relative=False), X)
    assert_allclose(at_stamps, predicted)


@every_forecaster
def test_a_row_outside_the_pattern_is_refused(model):
    fitted = model.clone().fit(frame(CALENDARS["Monday to Saturday"][0]))
    with pytest.raises(ValueError, match=r"2020-08-02.*Drop it, or fit anew"):
        fitted.update(frame(DAYS[[209]]))
    with pytest.raises(ValueError, match="202213, which is no date of the form yyyymm"):
        model.clone().fit(frame(CALENDARS["yyyymm"][0])).update(frame([202213]))


def test_weeks_that_are_not_iso_weeks_are_refused():
    index = pd.Index([100 * year + week for year in (2013, 2014) for week in range(1, 54)])
    with pytest.raises(ValueError, match="201353 is no ISO week"):
        timeline_of(index)


def test_the_season_of_opening_hours_is_in_rows():
    season = 20 * np.cos(2 * np.pi * (SHOP.hour.to_numpy()[:, None] - 13) / 9)
    y = frame(SHOP) / 10 + season
    predicted = VARTAForecaster(marginals="normal", sp=9).fit(y[:-9]).predict(range(1, 10))
    assert_allclose(predicted, 5 + season[-9:].repeat(2, axis=1), atol=0.5)
    with pytest.warns(ModelWarning, match="sp=24.*sp=9"):
        by_the_clock = VARTAForecaster(marginals="normal", sp=24).fit(y[:-9])
    assert_allclose(by_the_clock.predict(range(1, 10)), predicted)


def moved(index, rows, days):
    return index + pd.to_timedelta(days * np.isin(np.arange(len(index)), rows), "D")


MOVED = {
    "Mondays": (WEEKS, [0, 13, 20, 65, 140], 1),
    "fortnights": (WEEKS[::2], [5, 30, 70], -3),
    "first of the month": (MONTHS, range(0, 120, 12), 2),
    "the day before": (MONTHS, range(12, 120, 12), -1),
    "month ends": (MONTHS + pd.offsets.MonthEnd(), range(11, 120, 12), -2),
    "first business days": (pd.date_range("2012", periods=120, freq="BMS"), [12, 24, 115], 1),
    "third Fridays": (pd.date_range("2012", periods=120, freq="WOM-3FRI"), [27, 87, 115], -1),
}


@every_forecaster
@pytest.mark.parametrize(("index", "rows", "days"), MOVED.values(), ids=MOVED)
def test_stamps_that_a_holiday_moved_count_as_their_step(model, index, rows, days):
    def forecast(stamps):
        y, X = frame(stamps), frame(stamps, seed=1)
        fitted = model.clone().fit(y[:-15], X).update(y[-15:-6], X, update_params=False)
        return fitted.predict(range(1, 7), X)

    with pytest.warns(ModelWarning, match="off its regular steps"):
        predicted = forecast(moved(index, rows, days))
    pd.testing.assert_frame_equal(predicted, forecast(index), check_freq=False)


def test_a_first_moved_stamp_may_come_in_an_update_but_other_steps_may_not():
    weeks, months = timeline_of(WEEKS[:50])[0], timeline_of(MONTHS[:50])[0]
    assert_array_equal(weeks.rows(moved(WEEKS, [51], 1)[50:53], "y"), [50, 51, 52])
    for timeline, index in [
        (weeks, DAYS[:3]),
        (weeks, WEEKS.shift(1, "D")),
        (months, MONTHS[[51]].shift(-1, "D")),
    ]:
        with pytest.raises(ValueError, match="off the training data's steps"):
            timeline.rows(index, "y")


def test_midnights_in_utc_may_first_move_after_the_training_rows():
    index = in_utc(DAYS[:120], "Europe/Berlin")
    assert_array_equal(timeline_of(index[:60])[0].rows(index[90:], "y"), np.arange(90, 120))


def test_the_dates_of_midnights_in_utc_are_the_local_ones():
    with pytest.warns(ModelWarning, match="Europe/Berlin"):
        timeline, rows = timeline_of(CALENDARS["midnights in UTC"][0])
    assert_array_equal(timeline.calendar(rows), DAYS[:500].to_numpy("M8[D]"))


@pytest.mark.parametrize(("period", "is_local"), [(24, True), (12.42, False)])
@pytest.mark.parametrize("last_day", ["2023-03-24", "2023-03-27"])
def test_a_daily_season_follows_the_local_clock_and_a_tide_does_not(period, is_local, last_day):
    index = pd.date_range("2023-02-12", "2023-03-31", freq="h", tz="Europe/Berlin")
    hours = index.hour.to_numpy() if is_local else np.arange(len(index))
    season = pd.Series(20 * np.cos(2 * np.pi * hours / period), index)
    y = (frame(index)[0] / 5 + season)[:last_day]
    predicted = VARTAForecaster(marginals="normal", sp=period).fit(y).predict(index[-24:])
    assert_allclose(predicted, 10 + season[-24:], atol=0.5)


@every_forecaster
@pytest.mark.parametrize(
    ("index", "freq"),
    [(DAYS, "W"), (DAYS, "h"), (DAYS, "B"), (DAYS, "2D"), (MONTHS.to_period(), "Q")],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_horizon_in_another_frequency_is_refused(model, index, freq):
    fitted = model.clone().fit(frame(index[:60]))
    with pytest.raises(ValueError, match=r"fh counts steps of the frequency.*Leave freq out"):
        fitted.predict(ForecastingHorizon([1, 2], freq=freq))


@every_forecaster
@pytest.mark.parametrize(
    "index",
    [MONTHS, MONTHS.to_period(), WEEKS, WEEKS.to_period("W"), on(DAYS[:84], *range(5))],
    ids=lambda index: str(index.dtype),
)
def test_the_frequency_that_a_pipeline_gives_its_horizon_passes(model, index):
    y = frame(index)
    pipeline = TransformedTargetForecaster([ExponentTransformer(1), model]).fit(y.iloc[:-5])
    pipeline.update(y.iloc[-5:-2], update_params=False)
    assert pipeline.predict([1, 2]).index.equals(index[-2:])


@every_forecaster
def test_a_forecast_for_moved_stamps_carries_them(model):
    index = moved(WEEKS, [20, 148], 1)
    fitted = model.clone().fit(frame(index[:-3]))
    predicted = fitted.predict_quantiles(index[-3:])
    assert predicted.index.equals(index[-3:])
    assert_allclose(predicted, fitted.predict_quantiles([1, 2, 3]))
