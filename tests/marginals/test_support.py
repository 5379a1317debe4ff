"""Guessing bounds, and warning when a guessed one cuts a forecast."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.signal import lfilter
from scipy.special import expit

from sktime_varta import VARTAForecaster
from sktime_varta._marginals.support import Support, supports_of
from sktime_varta._origin.plausibility import warn_if_capped
from sktime_varta.exceptions import SupportWarning

RNG = np.random.default_rng(0)
NOISE, OTHER = RNG.normal(size=(2, 300, 100))
PERSISTENT = lfilter([0.7], [1, -0.7], NOISE, axis=0)
TIME = np.arange(300)[:, None]


def up_to(top, y):
    return y - y.max(axis=0) + top


EPIDEMICS = np.exp(1.5 * np.sin(TIME * np.pi / 26) + 0.05 * NOISE.cumsum(axis=0))
FREE = {
    "walk": up_to(99.9, NOISE.cumsum(axis=0)),
    "walk below 1": up_to(0.999, NOISE.cumsum(axis=0) / 100),
    "noisy walk": up_to(99.9, 0.2 * NOISE.cumsum(axis=0) + OTHER),
    "season": up_to(96, 25 * np.sin(TIME * np.pi / 6) + NOISE),
    "epidemics in millions": 0.98 * EPIDEMICS / EPIDEMICS.max(axis=0),
    "counts that touch 100": up_to(100.0, RNG.poisson(70, (300, 100))),
    "counts with closed days": up_to(99.0, RNG.poisson(75, (300, 100))) * (TIME % 7 > 0),
}
BOUNDED = {
    "uniform": RNG.random((300, 100)),
    "logistic": expit(3 + 1.5 * PERSISTENT),
    "clipped": np.clip(0.7 + 0.3 * PERSISTENT, 0, 1),
    "successes in 20": RNG.binomial(20, 0.9, (300, 100)) / 20,
}


@pytest.mark.parametrize("y", FREE.values(), ids=FREE)
def test_a_series_that_happens_to_stay_below_a_round_number_has_no_ceiling(y):
    assert np.isfinite(supports_of(y)[:, 1]).mean() <= 0.05


@pytest.mark.parametrize("ceiling", [1, 100])
@pytest.mark.parametrize("y", BOUNDED.values(), ids=BOUNDED)
def test_shares_and_percentages_have_their_ceiling(y, ceiling):
    assert (supports_of(ceiling * y) == (0, ceiling)).all(axis=1).mean() >= 0.95


def test_solar_output_has_a_ceiling_once_many_days_have_shown_it():
    sun = np.maximum(np.sin(np.arange(720) * np.pi / 12), 0)
    y = (sun * np.linspace(0.93, 0.91, 720))[:, None]
    assert supports_of(y)[0, 1] == 1
    assert supports_of(y[:72])[0, 1] == np.inf


def test_stated_bounds_hold_and_the_rest_are_guessed():
    counts = np.arange(30.0) % 7
    corrected, empty = np.r_[counts[1:], -1], np.full(30, np.nan)
    y = np.column_stack([counts > 3, counts, counts, corrected, counts / 2, -counts, empty])
    lower, upper = np.full((2, 7), np.nan)
    lower[2], upper[1] = -5, 9
    bounds = supports_of(y, lower, upper)
    assert_array_equal(bounds[:, 0], [0, 0, -5, 0, 0, -np.inf, -np.inf])
    assert_array_equal(bounds[:, 1], [1, 9, *[np.inf] * 5])
    assert_array_equal(Support.of(y, bounds).whole, [1, 1, 0, 1, 0, 0, 0])


@settings(derandomize=True, database=None, deadline=None, max_examples=30)
@given(st.lists(st.tuples(st.sampled_from([*FREE, *BOUNDED]), st.integers(1, 300)), min_size=1))
def test_a_series_in_a_block_has_the_bounds_that_it_has_alone(items):
    columns = [(FREE | BOUNDED)[kind][:rows, 0] for kind, rows in items]
    block = np.column_stack([np.r_[np.full(300 - len(x), np.nan), x] for x in columns])
    assert_array_equal(supports_of(block), [supports_of(x[:, None])[0] for x in columns])


@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.ModelWarning")
def test_the_stationary_model_lets_a_walk_pass_100():
    walks = FREE["walk"]
    nearest = np.argsort(walks[-1])[-3:]
    fitted = VARTAForecaster().fit(pd.DataFrame(walks[:, nearest]))
    assert (fitted.predict_quantiles([20], alpha=[0.999]) > 100).all(axis=None)


def test_only_a_guessed_ceiling_that_is_unreached_and_in_the_way_is_named():
    ceilings, highest = np.array([100, 100, 100, np.inf]), np.array([99, 100, 99, 99])
    quantiles = np.array([[90, 100, 90, 100], [100, 100, 98, 100]])
    with pytest.warns(SupportWarning, match=r"\['a'\] are cut off.*bounds=\(0, 100\)"):
        warn_if_capped(lambda _: quantiles, ceilings, highest, "abcd")
    with warnings.catch_warnings(action="error"):
        warn_if_capped(lambda _: quantiles[:1], ceilings, highest, "abcd")
