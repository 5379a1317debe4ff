"""Effects and seasons that the items of a catalogue share, against those that made the data."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from sktime_varta import AutoVARTA

pytestmark = pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")

WEEKS = pd.period_range("2022-01-03", periods=108, freq="W", name="week")
MONTHS = pd.period_range("2020-01", periods=72, freq="M", name="month")
YEAR = np.array([0.7, 0.7, 0.85, 1, 1.1, 1.3, 1.5, 1.45, 1.1, 0.9, 0.7, 0.9])
FAMILIES = pd.MultiIndex.from_product([["ice", "soup"], range(15)], names=["family", "item"])


def panel(values, times, name="sales", items=None):
    """Values by time and item as a catalogue, in which NaN is an absent row."""
    items = pd.RangeIndex(values.shape[1], name="item") if items is None else items
    return pd.DataFrame(values, times[: len(values)], items).unstack().dropna().to_frame(name)


def noise(shape, spread, seed=1):
    """Log-normal factors around 1."""
    return np.exp(np.random.default_rng(seed).normal(0, spread, shape))


def response(sales, x, usual, changed):
    """Each item's next four weeks with x held at `changed`, over those at `usual`."""
    forecaster = AutoVARTA().fit(panel(sales, WEEKS), panel(x, WEEKS, "x"))
    plans = (
        panel(np.full((4, x.shape[1]), value), WEEKS[len(x) :], "x") for value in (usual, changed)
    )
    before, after = (
        forecaster.predict(range(1, 5), X)["sales"].groupby("item").sum() for X in plans
    )
    return (after / before).to_numpy()


def prices():
    return np.random.default_rng(0).choice(
        [8.0, 9.0, 10.0, 11.0], (104, 30), p=[0.15, 0.15, 0.55, 0.15]
    )


def elasticities(price, true=-1.8, spread=0.15):
    sales = 200 * (price / 10) ** true * noise(price.shape, spread)
    return np.log(response(sales, price, 10.0, 8.0)) / np.log(0.8)


def test_an_item_that_was_never_promoted_takes_the_lift_of_the_others():
    promoted = (np.random.default_rng(0).random((104, 31)) < 0.15).astype(float)
    promoted[:, 0] = 0
    sales = 100 * 1.6**promoted * noise(promoted.shape, 0.1)
    assert response(sales, promoted, 0.0, 1.0)[0] == pytest.approx(1.6, abs=0.2)


def test_a_store_that_never_closed_sells_nothing_when_it_closes():
    is_open = (np.random.default_rng(0).random((104, 21)) > 0.08).astype(float)
    is_open[:, 0] = 1
    sales = 500 * is_open * noise(is_open.shape, 0.1)
    assert response(sales, is_open, 1.0, 0.0)[0] < 0.1


def test_young_items_take_the_elasticity_of_the_others():
    price = prices()
    price[:-8, :6] = np.nan
    assert elasticities(price)[:6].mean() == pytest.approx(-1.8, abs=0.4)


def test_an_item_whose_price_never_changed_takes_the_elasticity_of_the_others():
    price = prices()
    price[:, 0] = 10
    assert elasticities(price)[0] == pytest.approx(-1.8, abs=0.4)


def test_an_item_with_a_long_history_keeps_its_opposite_effect():
    true = np.r_[1.0, np.full(29, -1.8)]
    assert elasticities(prices(), true, spread=0.05)[0] == pytest.approx(1, abs=0.4)


def test_a_lasting_price_cut_has_its_whole_effect():
    cut = np.arange(104)[:, None] >= np.random.default_rng(0).integers(20, 90, 60)
    sales = (
        200
        * np.exp(0.1 * cut)
        * noise(cut.shape, 0.03)
        * noise(cut.shape, 0.03, seed=2).cumprod(axis=0)
    )
    assert response(sales, 10.0 - cut, 10.0, 9.0).mean() == pytest.approx(1.105, abs=0.03)


def test_a_lasting_warm_spell_has_its_whole_effect():
    shocks = np.random.default_rng(0).normal(0, 0.5, (304, 60))
    degrees = 15 + signal.lfilter([1], [1, -0.98], shocks, axis=0)[200:]
    sales = 200 * np.exp(0.02 * (degrees - 15)) * noise(degrees.shape, 0.05).cumprod(axis=0)
    assert response(sales, degrees, 12.5, 17.5).mean() == pytest.approx(1.105, abs=0.03)


def test_flagged_promotions_are_not_taken_for_episodes():
    promoted = ((np.arange(20)[:, None] + np.arange(12) % 3) % 8 >= 5).astype(float)
    sales = 200 * 2**promoted * noise(promoted.shape, 0.06)
    assert response(sales, promoted, 0.0, 1.0) == pytest.approx(np.full(12, 2), abs=0.3)


def test_an_index_level_gives_a_few_items_their_lift():
    promoted = (np.random.default_rng(0).random((44, 16)) < 0.2).astype(float)
    promoted[:, [0, 8]] = 0
    sales = 100 * np.repeat([2, 1.2], 8) ** promoted * noise(promoted.shape, 0.05)
    items = pd.MultiIndex.from_product([["small", "large"], range(8)], names=["pack", "shelf"])
    y, X = panel(sales, WEEKS, items=items), panel(promoted, WEEKS, "x", items)
    lifts = AutoVARTA().fit(y, X).effects_["lift"].xs(0, level="shelf").droplevel([1, 2])
    assert lifts[["small", "large"]].tolist() == pytest.approx([2, 1.2], abs=0.15)


def test_a_new_item_takes_the_season_of_its_family():
    truth = np.repeat(np.c_[400 * YEAR, 60 * np.roll(YEAR, 6)], 15, axis=1)
    sales = np.tile(truth, (5, 1)) * noise((60, 30), 0.08)
    sales[:-3, [0, 15]], sales[-3:, [0, 15]] = np.nan, truth[-3:, [0, 15]]
    found = AutoVARTA().fit(panel(sales, MONTHS, items=FAMILIES)).predict(range(1, 13))["sales"]
    assert np.abs(np.c_[found["ice", 0], found["soup", 0]] / truth[:, [0, 15]] - 1).mean() < 0.06
