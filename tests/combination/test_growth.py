"""Trends that go on, and trends that end."""

import numpy as np
import pandas as pd
import pytest

from sktime_varta import AutoVARTA

T = np.arange(70)


def median_ratio(truth, noise, steps):
    """Return the forecast of the last value over the truth, in three noisy copies."""
    ratios = []
    for rng in map(np.random.default_rng, range(3)):
        y = pd.Series(truth + noise * rng.normal(size=len(truth)))[:-steps]
        ratios.append(AutoVARTA(sp=None).fit(y).predict([steps]).item() / truth[-1])
    return np.median(ratios)


def test_a_straight_line_stays_straight():
    assert median_ratio(80 + 5.0 * T, 3, 20) == pytest.approx(1, abs=0.02)


def test_steady_growth_in_percent_goes_on():
    truth = 50 * 1.04**T
    assert median_ratio(truth, 0.015 * truth, 20) == pytest.approx(1, abs=0.06)


def test_growth_that_has_ended_stays_ended():
    truth = 300 + 20.0 * np.minimum(T, 36)
    assert median_ratio(truth, 8, 20) == pytest.approx(1, abs=0.06)


def test_noise_does_not_hide_that_an_s_curve_has_levelled_off():
    truth = 5000 / (1 + np.exp(-(np.arange(84) - 28) / 6))
    assert median_ratio(truth, 0.03 * truth, 24) == pytest.approx(1, abs=0.12)


def test_six_rising_values_rise_further_and_six_noisy_ones_do_not():
    assert median_ratio(40 + 3.0 * T[:10], 0.3, 4) == pytest.approx(1, abs=0.06)
    assert median_ratio(np.full(10, 40.0), 3, 4) == pytest.approx(1, abs=0.1)


def test_four_values_on_a_line_leave_some_doubt():
    low, high = AutoVARTA().fit(pd.Series([3.5, 5.5, 7.5, 9.5])).predict_interval([1]).iloc[0]
    assert 7.5 < low < 10.5
    assert 12.5 < high < 16


@pytest.mark.parametrize("n", [8, 25])
def test_intervals_allow_for_an_uncertain_slope(n):
    rng = np.random.default_rng(0)
    slopes = rng.normal(2, 2, 150) + 0.2 * rng.normal(size=(n + 6, 150)).cumsum(axis=0)
    y = pd.DataFrame(500 + (slopes + 2 * rng.normal(size=slopes.shape)).cumsum(axis=0))
    ends = AutoVARTA(sp=None).fit(y[:n]).predict_interval([6], coverage=0.8).to_numpy()[0]
    assert 0.75 <= np.mean((ends[::2] < y.iloc[-1]) & (y.iloc[-1] < ends[1::2])) <= 0.92
