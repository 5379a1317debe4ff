"""Awkward indexes and containers give the same result as the clean frame."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.model_evaluation import evaluate
from sktime.split import ExpandingWindowSplitter

from sktime_varta import VARTAForecaster
from sktime_varta._data.frequency import timeline_of
from sktime_varta._data.history import History
from sktime_varta.datasets import load_irish_wind
from sktime_varta.metrics import CRPS

N, TRAIN = 60, 48
VALUES = load_irish_wind(["VAL", "SHA"]).to_numpy()[:N]
ABSENT = [1, 7, 8, 20, 46]
QUICK = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def dates(start, freq, **options):
    return pd.date_range(start, periods=N, freq=freq, **options)


def local_days(start, zone):
    days = dates(start, "D")
    return days.tz_localize(zone, ambiguous=np.ones(N, bool), nonexistent="shift_forward")


# Where the clocks change, they do so just after the training rows.
WITH_FREQ = {
    "days": dates("2021-01-01", "D"),
    "seconds as the unit": dates("2021-01-01", "15min", unit="s"),
    "milliseconds": dates("2021-01-01", "250ms"),
    "weeks": dates("2021-01-06", "W-WED"),
    "month starts": dates("2001-01-01", "MS"),
    "month ends": dates("2001-01-31", "ME"),
    "quarters": dates("2001-01-01", "QS"),
    "years": dates("1950-12-31", "YE"),
    "mid-month": dates("2001-01-15 12:00", pd.DateOffset(months=1)),
    "business days": dates("2021-01-01", "B"),
    "business month ends": dates("2001-01-31", "BME"),
    "half months": dates("2001-01-01", "SMS"),
    "business hours": dates("2021-01-04 09:00", "bh"),
    "hours into summer": dates("2021-03-26", "h", tz="Europe/Dublin"),
    "hours into winter": dates("2021-10-29", "h", tz="Europe/Dublin"),
    "days into summer": dates("2021-02-06", "D", tz="Europe/Dublin"),
    "days into winter": dates("2021-09-11 09:00", "D", tz="Europe/Dublin"),
}
INDEXES = {
    **{
        f"{name}, no freq": pd.DatetimeIndex(index, freq=None, name="time")
        for name, index in WITH_FREQ.items()
    },
    **WITH_FREQ,
    "a midnight that is skipped": local_days("2018-09-15", "America/Sao_Paulo"),
    "an hour that repeats": local_days("2021-09-11 01:30", "Europe/Dublin"),
    "UTC days in local time": dates("2021-03-01", "D", tz="UTC").tz_convert("Europe/Oslo"),
    "periods": pd.period_range("2001-01", periods=N, freq="M"),
    "double periods": pd.period_range("2001-01-01", periods=N, freq="2D"),
    "range in steps": pd.RangeIndex(100, 100 + 5 * N, 5),
    "integers in steps": pd.Index(np.arange(N) * 5 - 20),
}
every_index = pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)


def model():
    return VARTAForecaster(marginals="normal", sp=7, harmonics=1)


def absolute(stamps):
    return ForecastingHorizon(stamps, is_relative=False)


@pytest.fixture(scope="module")
def clean():
    return pickle.dumps(model().fit(pd.DataFrame(VALUES[:TRAIN])))


@every_index
def test_horizons_and_single_rows_follow_the_index(index, clean):
    y, reference = pd.DataFrame(VALUES, index), pickle.loads(clean)
    forecaster = model().fit(y.iloc[:TRAIN])
    for stop in range(TRAIN, TRAIN + 6):
        steps = np.array([-2, 0, 1, 2, 6])
        stamps, expected = index[stop - 1 + steps], reference.predict(steps)
        for fh in (steps, absolute(stamps)):
            forecast = forecaster.predict(fh)
            assert list(forecast.index) == list(stamps)
            assert forecast.index.name == index.name
            assert_allclose(forecast, expected, rtol=1e-10)
        assert list(forecaster.predict([1, 2, 3, 4]).index) == list(index[stop : stop + 4])
        forecaster.update(pd.DataFrame(VALUES[[stop]], [index[stop]]), update_params=False)
        reference.update(VALUES[[stop]], update_params=False)
        assert forecaster.cutoff[0] == index[stop]


@pytest.fixture(scope="module")
def gapped():
    y = pd.DataFrame(VALUES[:TRAIN].copy())
    y.iloc[ABSENT] = np.nan
    return model().fit(y).predict([1, 2, 5])


@pytest.mark.parametrize("name", [name for name in INDEXES if name not in WITH_FREQ])
def test_absent_stamps_are_missing_rows(name, gapped):
    index = INDEXES[name]
    y = pd.DataFrame(VALUES, index).iloc[np.delete(np.arange(TRAIN), ABSENT)]
    forecast = model().fit(y).predict([1, 2, 5])
    assert list(forecast.index) == list(index[[TRAIN, TRAIN + 1, TRAIN + 4]])
    assert_allclose(forecast, gapped, rtol=1e-10)


def backtest(y):
    cv = ExpandingWindowSplitter(fh=[1, 2, 3], initial_window=TRAIN, step_length=4)
    options = {"strategy": "no-update_params", "scoring": CRPS(), "error_score": "raise"}
    return evaluate(model(), cv, y, **options).filter(like="test_").to_numpy()


@pytest.mark.parametrize(
    "name",
    [
        *("mid-month, no freq", "business days, no freq", "quarters, no freq", "periods"),
        *("hours into summer", "hours into winter", "days into summer", "integers in steps"),
    ],
)
def test_evaluate_scores_the_same(name):
    assert_allclose(backtest(pd.DataFrame(VALUES, INDEXES[name])), backtest(pd.DataFrame(VALUES)))


def test_a_holiday_calendar_is_followed():
    index = dates("2021-01-04", pd.offsets.CustomBusinessDay(holidays=["2021-01-18", "2021-03-15"]))
    y = pd.DataFrame(VALUES, index)
    forecaster = pickle.loads(pickle.dumps(model().fit(y.iloc[:TRAIN])))
    forecaster.update(y.iloc[[TRAIN]], update_params=False)
    assert list(forecaster.predict([1, 2, 3]).index) == list(index[TRAIN + 1 : TRAIN + 4])


def test_sparse_periods_keep_their_step():
    rows = [0, 1, *range(4, N, 3)]
    y = pd.DataFrame(VALUES, INDEXES["periods"]).iloc[rows]
    forecaster = VARTAForecaster(lags=0, marginals="normal").fit(y)
    assert forecaster.predict([1]).index[0] == y.index[-1] + 1


def test_stamps_in_another_zone_and_durations_name_the_same_rows():
    index = INDEXES["hours into winter"]
    forecaster = model().fit(pd.DataFrame(VALUES, index).iloc[:TRAIN])
    expected = forecaster.predict([1, 3, 5])
    elsewhere = absolute(expected.index.tz_convert("Asia/Tokyo"))
    for fh in (elsewhere, pd.to_timedelta([1, 3, 5], unit="h")):
        pd.testing.assert_frame_equal(forecaster.predict(fh), expected)


def test_a_horizon_is_not_tied_to_one_frequency():
    fh = ForecastingHorizon([1, 2])
    for name in ("days", "weeks"):
        forecaster = model().fit(pd.DataFrame(VALUES, INDEXES[name]))
        assert len(forecaster.predict(fh)) == 2
        assert len(forecaster.predict(absolute(INDEXES[name][::2]))) == N // 2


@pytest.mark.parametrize("freq", ["YS", "1000h"])
def test_stamps_beyond_the_calendar_are_refused(freq):
    forecaster = model().fit(pd.DataFrame(VALUES, dates("1950", freq, unit="ns")))
    with pytest.raises(pd.errors.OutOfBoundsDatetime):
        forecaster.predict([5000])


WHOLE = pd.DataFrame(VALUES.round(), columns=["a", "b"])
CONTAINERS = {
    "array": WHOLE.to_numpy(),
    "int": WHOLE.astype(int),
    "float32": WHOLE.astype("float32"),
    "nullable": WHOLE.astype({"a": "Int64", "b": "Float64"}),
    "integer names": WHOLE.set_axis([1, 0], axis=1),
    "mixed names": WHOLE.set_axis(["a", 0], axis=1),
    "names within names": WHOLE.set_axis(["s10", "s1"], axis=1),
}


def outputs(y):
    forecaster = model().fit(y[:TRAIN]).update(y[TRAIN:], update_params=False)
    methods = ("predict", "predict_interval", "predict_quantiles", "predict_var")
    return [getattr(forecaster, name)([1, 2]) for name in methods]


@pytest.mark.parametrize("y", CONTAINERS.values(), ids=CONTAINERS)
def test_containers_and_column_names_change_nothing(y):
    point, *tables = results = outputs(y)
    assert type(point) is type(y)
    for result, expected in zip(results, outputs(WHOLE), strict=True):
        assert_allclose(result, expected, rtol=1e-10)
    for table in tables:
        assert list(table.columns.unique(0)) == list(pd.DataFrame(y).columns)


def test_pandas_na_is_a_gap():
    hidden = WHOLE.mask(WHOLE % 7 == 0)
    assert_allclose(outputs(hidden.astype("Int64"))[1], outputs(hidden)[1], rtol=1e-10)


@pytest.mark.parametrize("name", ["a", None])
def test_a_series_gives_a_series(name):
    point, interval, *_ = outputs(WHOLE["a"].rename(name))
    expected = outputs(WHOLE[["a"]])
    pd.testing.assert_series_equal(point, expected[0]["a"].rename(name))
    assert_allclose(interval, expected[1])


@QUICK
@given(
    start=st.dates(pd.Timestamp("1990-01-01").date(), pd.Timestamp("2030-01-01").date()),
    freq=st.sampled_from(
        ["7min", "h", "6h", "D", "3D", "B", "W", "2W", "MS", "ME", "BMS", "BQE", "QE", "YS"]
    ),
    zone=st.sampled_from([None, "UTC", "America/New_York", "Australia/Lord_Howe"]),
    absent=st.sets(st.integers(1, 39), max_size=10),
)
def test_a_timeline_recovers_the_grid_from_some_of_its_stamps(start, freq, zone, absent):
    grid, kept = dates(start, freq, tz=zone), np.delete(np.arange(40), list(absent))
    index = pd.DatetimeIndex(grid[kept], freq=None)
    timeline, rows = timeline_of(index)
    assert_array_equal(rows, kept)
    assert list(timeline.labels(np.arange(N))) == list(grid)
    assert_array_equal(timeline.rows(grid[50::3], "y"), np.arange(50, N, 3))


@QUICK
@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 12)), max_size=40))
def test_a_history_is_the_array_that_was_written_and_stays_so(writes):
    array = np.zeros((3, 2))
    versions = [(History((array,)), array)]
    for number, (back, length) in enumerate(writes):
        history, array = versions[-1]
        start = max(len(array) - back * (back % 3 == 0), 0)
        rows = 100.0 * number + np.arange(2 * length).reshape(-1, 2)
        array = np.concatenate([array[:start], rows, array[start + length :]])
        versions.append((history.written(start, rows), array))
    for history, array in versions:
        n = len(array)
        assert len(history) == n
        assert len(history.chunks) <= np.log2(n) + 1
        padded = np.pad(array, ((0, 2), (0, 0)), constant_values=np.nan)
        for start, stop in ((0, n), (n // 3, n // 2), (n - 1, n + 2)):
            assert_array_equal(history.read(start, stop), padded[start:stop])
