"""The search finds the events that were put into a series, and no others."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from sktime_varta._events.events import Kind
from sktime_varta._events.search import are_habitual, find_events
from tests.support import quick

SHAPE = np.array([0.8, 0.75, 0.9, 1.0, 1.05, 1.2, 1.4, 1.35, 1.1, 0.95, 0.8, 1.25])
T = np.arange(96)


def sales(factor, count=1, seed=0, sd=0.04):
    noise = np.random.default_rng(seed).normal(0, sd, (count, len(factor)))
    return 200 * np.resize(SHAPE, len(factor)) * factor * np.exp(noise)


def described(y, *periods):
    found = find_events(np.atleast_2d(y).astype(float), *periods).listed()
    return list(zip(found.kind, found.first, found.last, strict=True))


def between(first, last, factor):
    return np.where((first <= T) & (last >= T), factor, 1.0)


HISTORIES = {
    "outlier": (between(40, 40, 4), [(Kind.OUTLIER, 40, 40)]),
    "first value": (between(0, 0, 30), [(Kind.OUTLIER, 0, 0)]),
    "shift up": (between(61, 95, 2.5), [(Kind.SHIFT, 61, 61)]),
    "shift down": (between(30, 95, 0.4), [(Kind.SHIFT, 30, 30)]),
    "closure": (between(50, 54, 0.1), [(Kind.EPISODE, 50, 54)]),
    "stock-out": (between(70, 84, 0), [(Kind.EPISODE, 70, 84)]),
    "launch": (between(0, 19, 0), [(Kind.LAUNCH, 0, 19)]),
    "last value": (between(95, 95, 3), [(Kind.JUMP, 95, 95)]),
    "closed for good": (between(80, 95, 0), []),
    "two closures close together": (
        between(40, 45, 0.1) * between(48, 54, 0.1),
        [(Kind.EPISODE, 40, 45), (Kind.EPISODE, 48, 54)],
    ),
    "sold out by degrees": (between(40, 52, 0.1) * between(42, 50, 0), [(Kind.EPISODE, 40, 52)]),
    "reopened smaller": (
        between(50, 53, 0.1) * between(54, 95, 0.5),
        [(Kind.EPISODE, 50, 53), (Kind.SHIFT, 54, 54)],
    ),
    "shift in two rows": (
        between(79, 95, 2) * between(80, 95, 2),
        [(Kind.SHIFT, 79, 79), (Kind.SHIFT, 80, 80)],
    ),
    "one of each": (
        between(0, 7, 0) * between(30, 30, 9) * between(65, 95, 3),
        [(Kind.LAUNCH, 0, 7), (Kind.OUTLIER, 30, 30), (Kind.SHIFT, 65, 65)],
    ),
    "a peak each year": (np.where(T % 12 == 4, 3 + T / 24, 1), []),
    "closed each summer": (np.where(T // 3 % 4 == 2, 0, 1), []),
}


@pytest.mark.parametrize(("factor", "expected"), HISTORIES.values(), ids=HISTORIES)
def test_each_kind_is_found_where_it_was_put(factor, expected):
    assert np.mean([described(y, (12,)) == expected for y in sales(factor, 20)]) >= 0.9


def test_the_size_of_a_shift_and_its_effect_on_the_swings():
    found = find_events(sales(between(48, 95, 3), 30), (12,)).listed()
    assert np.median(found.level / found.usual) == pytest.approx(3, rel=0.03)
    assert np.median(found.stretch) == pytest.approx(3, rel=0.05)
    added = find_events(np.random.default_rng(0).normal(size=(30, 96)) + 20 * (T >= 48)).listed()
    assert np.median(added.level - added.usual) == pytest.approx(20, abs=0.3)
    assert_array_equal(added.stretch, 1)


def test_a_slow_recovery_is_an_episode_and_no_shift():
    factor = np.where(T < 50, 1, 1 - 0.9 * 0.7 ** np.maximum(T - 50, 0))
    [(kind, first, last)] = described(sales(factor), (12,))
    assert (kind, first) == (Kind.EPISODE, 50) and 51 <= last <= 58


def test_a_stock_out_among_small_counts_is_told_by_its_length():
    y = np.random.default_rng(0).poisson(2, 400)
    y[[199, 240]], y[200:240] = 1, 0
    assert described(y) == [(Kind.EPISODE, 200, 239)]


def test_a_few_sales_that_happen_to_lie_together_are_no_launch():
    assert described(np.isin(np.arange(40), [14, 39])) == []


def test_a_last_value_like_an_earlier_outlier_is_left_to_the_model():
    assert described(sales(between(40, 40, 5) * between(95, 95, 3)), (12,)) == [
        (Kind.OUTLIER, 40, 40)
    ]


def test_a_first_sale_may_be_a_launch_or_not():
    assert described(np.r_[np.zeros(20), 7]) == [(Kind.JUMP, 20, 20)]
    assert described(np.r_[np.zeros(20), 7, 0]) == []


def test_a_running_total_keeps_its_steps_but_not_a_gross_outlier():
    y = (np.random.default_rng(0).poisson(20, 96) + 300 * (T == 60)).cumsum()
    assert described(y) == []
    assert described(y + 5000) == [(Kind.SHIFT, 60, 60)]
    assert described(np.where(T == 30, 99_999, y)) == [(Kind.OUTLIER, 30, 30)]


def test_a_peak_on_a_day_of_the_month_is_no_outlier():
    y = 100 + np.random.default_rng(0).normal(size=100)
    y[[20, 51, 81]] = 300
    assert len(described(y, (7,))) == 3
    assert described(y, (7,), (30.44,)) == []


@pytest.mark.parametrize("n", [15, 40, 120, 600])
def test_series_without_events_seldom_get_one(n):
    rng, size = np.random.default_rng(n), (100, n)
    z, t = rng.normal(size=size), np.arange(n)
    slow = signal.lfilter([0.3], [1, -0.95], rng.normal(size=size))
    kinds = {
        "noise": z,
        "walk": z.cumsum(axis=1),
        "smooth": slow.cumsum(axis=1),
        "seasonal": sales(1 + t / n, 100),
        "skewed": np.exp(z),
        "counts": rng.poisson(3 * np.resize(SHAPE, n), size),
        "intermittent": rng.poisson(3, size) * (z > 0.5),
        "volatile": z * np.exp(slow / 3),
        "s-curve": np.exp(0.02 * z) / (1 + np.exp(5 - 12 * t / n)),
        "gaps": np.where(z > 1, np.nan, sales(np.ones(n), 100)),
    }
    for name, y in kinds.items():
        assert find_events(y.astype(float), (12,)).kind.any(axis=1).mean() <= 0.05, name


@settings(quick, max_examples=25)
@given(
    st.sampled_from(list(HISTORIES)), st.integers(0, 30), st.integers(-20, 20), st.integers(0, 99)
)
def test_units_neighbours_and_empty_first_rows_change_nothing(history, empty, exponent, seed):
    y = sales(HISTORIES[history][0], seed=seed)
    alone = find_events(y, (12,)).listed()
    padded = np.pad(y * 10.0**exponent, ((0, 0), (empty, 0)), constant_values=np.nan)
    neighbour = sales(np.where(np.arange(96 + empty) == 9, 5, 1))
    found = find_events(np.vstack([neighbour, padded, np.nan * padded]), (12,)).listed()
    found = found.where(found.series > 0)
    assert_array_equal([found.kind, found.last - empty], [alone.kind, alone.last])
    assert_allclose(found.usual / 10.0**exponent, alone.usual, rtol=0.01)


def test_outliers_on_many_dates_are_habitual_and_those_on_one_are_not():
    y = np.random.default_rng(0).normal(100, 2, (40, 36))
    scattered, common = y.copy(), y.copy()
    scattered[np.arange(40), 5 + np.arange(40) % 25] = common[:, 20] = 200
    found = [are_habitual(find_events(each).listed(), y.size) for each in (scattered, common)]
    assert found == [True, False]
