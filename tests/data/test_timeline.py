"""Placing stamps on a timeline, moving its row 0, and readings that must predict their index."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sktime_varta._data.frequency import timeline_of
from tests.data.test_calendars import (
    CALENDARS,
    DAYS,
    HOURS,
    MONTHS,
    QUICK,
    WEEKS,
    every_forecaster,
    frame,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*(off its regular|move by an hour)")


def from_new_year(step, count, first=0):
    days = pd.to_timedelta(first + step * np.arange(count), "D")
    return pd.DatetimeIndex(
        np.concatenate([pd.Timestamp(y, 1, 1) + days for y in range(2018, 2024)])
    )


NO_LEAP_DAYS = DAYS[DAYS.strftime("%m%d") != "0229"][-4 * 365 - 360 :]
YEARLY = {
    "52 weeks": from_new_year(7, 52),
    "53 weeks": from_new_year(7, 53),
    "ends of weeks": from_new_year(7, 52, 6),
    "fortnights": from_new_year(14, 26),
    "eight days": from_new_year(8, 46),
    "zoned weeks": from_new_year(7, 52).tz_localize("Europe/Berlin"),
    "pentads": NO_LEAP_DAYS[::5],
}
FREQUENCIES = ["3h", "B", "W", "QE", "bh", "BME", "SMS", "WOM-3FRI"]
INDEXES = {
    **{name: index for name, (index, _) in CALENDARS.items()},
    **{freq: pd.date_range("2001-03-05", periods=120, freq=freq) for freq in FREQUENCIES},
    **YEARLY,
    "local hours": pd.date_range("2023-03-23", periods=200, freq="h", tz="Europe/Berlin"),
    "periods": MONTHS.to_period(),
    "every third number": pd.RangeIndex(-20, 280, 3),
}
every_index = pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)


@every_index
def test_a_timeline_from_another_row_has_the_same_stamps_and_phases(index):
    line, rows = timeline_of(index)
    for start in (len(index) - 8, -3):
        later = line.from_row(start)
        assert list(later.labels(rows - start)) == list(index)
        assert_allclose(
            later.positions(rows - start) + later.epoch, line.positions(rows) + line.epoch, 1e-12
        )
        shuffled = np.random.default_rng(0).integers(len(index), size=500)
        assert later.holds(index[shuffled]).all()
        assert_array_equal(later.rows(index[shuffled], "y"), shuffled - start)


@pytest.mark.parametrize("freq", FREQUENCIES)
def test_a_timeline_holds_its_own_stamps_alone(freq):
    index = INDEXES[freq]
    line = timeline_of(index[60:])[0]
    stamps = (
        pd.date_range(index[0], index[-1], freq="D").union(index).union(index + pd.Timedelta("1s"))
    )
    stamps = stamps[::-1].insert(5, pd.NaT)
    assert_array_equal(line.holds(stamps), stamps.isin(index))
    for other in (pd.Index([1, "a"]), index.tz_localize("UTC"), index[:0]):
        assert line.holds(other).tolist() == [False] * len(other)


def test_an_integer_that_is_no_date_is_not_held():
    line = timeline_of(CALENDARS["yyyymm"][0])[0]
    assert line.holds(pd.Index([201513, 199001, 201500])).tolist() == [False, True, False]


def test_the_epoch_is_1970_in_any_unit():
    assert timeline_of(MONTHS)[0].epoch == timeline_of(MONTHS.to_period())[0].epoch == 42 * 12
    assert timeline_of(HOURS.as_unit("s"))[0].epoch == timeline_of(HOURS.as_unit("ns"))[0].epoch


@pytest.mark.parametrize("index", YEARLY.values(), ids=YEARLY)
def test_steps_that_start_anew_each_year_are_continued(index):
    kept = np.delete(np.arange(len(index) * 3 // 4), [3, 17])
    line, rows = timeline_of(index[kept])
    assert_array_equal(rows, kept)
    assert list(line.labels(np.arange(len(index)))) == list(index)
    assert line.natural_periods() == ((index.year == 2022).sum(),)


@every_forecaster
@pytest.mark.parametrize("start", [0, 190])
def test_weeks_from_new_year_are_forecast_over_the_turn_of_the_year(model, start):
    y = frame(YEARLY["52 weeks"])[start:265]
    fitted = model.clone().fit(y[:-12]).update(y[-12:-8], update_params=False)
    assert list(fitted.predict(range(1, 9)).index) == list(y.index[-8:])


CHANGED = {
    "days to weeks": DAYS[:100].append(DAYS[105:200:7]),
    "days to three a week": DAYS[:98].append(DAYS[98:140][DAYS[98:140].dayofweek.isin([0, 2, 4])]),
    "hours to days": HOURS[:200].append(HOURS[216::24]),
    "months to quarters": MONTHS[:60].append(MONTHS[60::3]),
    "Mondays to Wednesdays": WEEKS[:120].append(WEEKS[120:] + pd.Timedelta(days=2)),
    "weeks as daily periods": YEARLY["52 weeks"].to_period("D"),
    "numbers": pd.Index([*range(50), *range(50, 100, 5)]),
}


@pytest.mark.parametrize("index", CHANGED.values(), ids=CHANGED)
def test_a_reading_that_misses_the_last_stamps_is_refused(index):
    with pytest.raises(ValueError, match=r"no regular step.*Resample"):
        timeline_of(index)


@QUICK
@given(st.lists(st.integers(2, 40), min_size=1, max_size=3), st.integers(0, 6))
def test_gaps_that_repeat_are_predicted_or_refused(gaps, start):
    index = DAYS[start] + pd.to_timedelta(np.cumsum(gaps * 60), "D")
    try:
        line, rows = timeline_of(index[:-6])
    except ValueError as error:
        assert "Resample" in str(error)
    else:
        # No stamp is lost, and the reading's own next stamp is the true one at least at times.
        assert (np.diff(line.rows(index, "y")[rows.size - 1 :]) == 1).any()


def test_days_that_are_mostly_absent_at_random_are_still_days():
    rng = np.random.default_rng(0)
    for _ in range(50):
        assert timeline_of(DAYS[:400][rng.random(400) < 0.45])[0].step == 1
