"""Seasonal periods come from the calendar where the data support them, or from the data alone."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from sktime_varta import VARTAForecaster
from sktime_varta._terms.periods import find_periods


def noise(n, memory=0.5, seed=0):
    return signal.lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=n))


def wave(n, period):
    return np.sin(2 * np.pi * np.arange(n) / period)


CASES = {
    "a day": ("h", 2 * wave(1000, 24), [24]),
    "a day and a week": ("h", 3 * wave(2500, 24) + 3 * (np.arange(2500) % 168 >= 120), [24, 168]),
    "a week and a year": ("D", 2 * (np.arange(1500) % 7 > 4) + 3 * wave(1500, 365.25), [7, 365.25]),
    "a year only": ("D", 3 * wave(1500, 365.25), [365.25]),
    "December on a trend": ("MS", 6 * (np.arange(120) % 12 == 11) + np.arange(120), [12]),
    "quarters": ("QS", 3 * (np.arange(60) % 4 == 0), [4]),
    "nothing": ("D", np.zeros(900), []),
}


@pytest.mark.parametrize("calendar", [True, False])
@pytest.mark.parametrize(("freq", "season", "periods"), CASES.values(), ids=CASES)
def test_auto_finds_the_periods(freq, season, periods, calendar):
    index = pd.date_range("2001-01-01", periods=len(season), freq=freq) if calendar else None
    y = pd.Series(season + noise(len(season)), index)
    assert VARTAForecaster(marginals="normal", dynamics="adaptive", sp="auto").fit(y).sp_ == periods


def test_a_period_that_no_calendar_has():
    assert find_periods((3 * wave(900, 17) + noise(900))[:, None], None) == (17,)
    (period,) = find_periods((3 * wave(3000, 30.44) + noise(3000))[:, None], None)
    assert period == pytest.approx(30.44, abs=0.05)


@pytest.mark.parametrize("memory", [0, 0.9, 1])
def test_noise_seldom_has_a_season(memory):
    series = [noise(300, memory, seed)[:, None] for seed in range(60)]
    assert sum(bool(find_periods(x, None)) for x in series) <= 3
    assert sum(bool(find_periods(x, (12.0,))) for x in series) <= 8


def test_the_stationary_model_uses_what_is_found_and_a_refit_looks_again():
    y = pd.Series(3 * wave(120, 12) + noise(120), pd.period_range("2001", periods=120, freq="M"))
    automatic = VARTAForecaster(marginals="normal", sp="auto").fit(y[:20])
    assert automatic.sp_ == []
    expected = VARTAForecaster(marginals="normal", sp=12).fit(y).predict([1, 6])
    np.testing.assert_allclose(automatic.update(y[20:]).predict([1, 6]), expected, atol=0.01)
    with pytest.raises(ValueError, match="harmonics needs known periods"):
        VARTAForecaster(sp="auto", harmonics=2).fit(y)


def test_a_strong_cycle_is_found_beside_those_of_the_calendar():
    rows, hourly = np.arange(1000), (24.0, 168.0, 8766.0)
    spikes = 8 * (rows % 38 == 0) + noise(1000)
    assert find_periods(spikes[:, None], hourly) == (38,)
    both = 4 * wave(1000, 24) + (rows % 53) / 8 + noise(1000)
    assert find_periods(both[:, None], hourly) == (24, 53)
    waves = signal.lfilter([1], [1, -1.7, 0.85], np.random.default_rng(0).normal(size=1000))
    assert set(find_periods(waves[:, None], hourly)) <= set(hourly)


def test_a_year_shows_in_104_weeks():
    year = 365.25 / 7
    assert find_periods((4 * wave(104, year) + noise(104))[:, None], (year,)) == (year,)


@pytest.mark.parametrize(("rows", "size"), [(20, 0.0), (20, 0.6), (36, 0.6)])
def test_many_short_series_that_begin_late_show_a_season_together(rows, size):
    rng = np.random.default_rng(0)
    seasons = size * np.tile(rng.normal(size=(12, 500)), (3, 1))[:rows]
    x = 100 + seasons + rng.normal(size=(rows, 500)) + np.arange(rows)[:, None] / 4
    x[np.arange(rows)[:, None] < rng.integers(rows // 3, size=500)] = np.nan
    assert find_periods(x, (12.0,)) == ((12,) if size else ())


def test_a_stated_season_counts_from_one_cycle_on():
    truth = pd.Series(50 + 20 * wave(26, 12), pd.period_range("2001", periods=26, freq="M"))
    forecaster = VARTAForecaster(dynamics="adaptive", sp=12).fit((truth + noise(26, 0) / 2)[:14])
    np.testing.assert_allclose(forecaster.predict(range(1, 13)), truth[14:], atol=4)
