"""What the items share, against simulations whose totals have a known variance."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import norm

from sktime_varta import AutoVARTA
from sktime_varta._catalogue.factors import fit_factors, groupings

pytestmark = pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def panel(values, items=None):
    times = pd.period_range("2010-01", periods=len(values), freq="M", name="month")
    items = pd.RangeIndex(values.shape[1], name="item") if items is None else items
    return pd.DataFrame(values, times, items).unstack().to_frame("sales")


def deviations(totals):
    return np.ptp(totals.to_numpy(), axis=1) / (2 * norm.ppf(0.95))


def variance_of_total(errors, groups, marked, steps=1, periods=()):
    """Return the fitted variance of the sum of some items' next errors."""
    stop = errors.shape[1]
    (common, own), factors = fit_factors(errors[:, None], groups, stop, periods=periods)
    assert_allclose(np.vecdot(common, common) + np.vecdot(own, own), 1)
    white, grouped = np.hsplit(common[marked, 0], [common.shape[2] - len(factors)])
    found = steps * (np.square(white.sum(axis=0)).sum() + np.square(own[marked]).sum())
    for factor, loadings in zip(factors, grouped.T, strict=True):
        sums = np.bincount(groups[factor.levels][marked], loadings)
        found += sums @ sums * factor.cov(stop + np.arange(steps)).sum()
    return found


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("share", [0, 0.05, 0.4])
def test_the_loadings_give_the_variance_of_totals(share, labelled):
    rng, store = np.random.default_rng(0), np.arange(300) % 3
    shocks = rng.normal(size=(3, 400))
    errors = np.sqrt(share) * shocks[store] + np.sqrt(1 - share) * rng.normal(size=(300, 400))
    errors[:50, :390] = np.nan
    groups = {(): 0 * store} | ({(0,): store} if labelled else {})
    for marked in (store >= 0, (store == 1) & (np.arange(300) >= 50)):
        counts = np.bincount(store[marked])
        true = share * counts @ counts + (1 - share) * counts.sum()
        assert variance_of_total(errors, groups, marked) == pytest.approx(true, rel=0.2)


def test_items_that_do_not_follow_the_market_stay_independent():
    follows = np.arange(40) < 20
    errors = np.where(
        follows[:, None], 0.8 * noise(400) + 0.6 * noise(40, 400, seed=1), noise(40, 400, seed=2)
    )
    found = [
        variance_of_total(errors, {(): np.zeros(40, int)}, each) for each in (follows, ~follows)
    ]
    assert_allclose(found, [400 * 0.64 + 20 * 0.36, 20], rtol=0.25)


def test_crossed_levels_each_have_their_factors():
    keys = pd.MultiIndex.from_product([range(40), range(25)])
    store, product = keys.codes
    shared = noise(200) + noise(40, 200, seed=1)[store] + 2 * noise(25, 200, seed=2)[product]
    errors = (shared + 2 * noise(1000, 200, seed=3)) / np.sqrt(10)
    for marked in (store >= 0, store == 3, product == 3):
        squares = [np.square(np.bincount(each[marked])).sum() for each in (store, product)]
        true = (marked.sum() ** 2 + squares[0] + 4 * squares[1] + 4 * marked.sum()) / 10
        assert variance_of_total(errors, groupings(keys), marked) == pytest.approx(true, rel=0.25)


def test_a_slow_factor_adds_up_over_time_and_a_seasonal_one_does_not():
    groups, every = {(): np.zeros(200, int)}, np.ones(200, bool)
    slow = 0.2 * lfilter([0.6], [1, -0.8], noise(480, seed=1))
    true = 200**2 * np.convolve(slow, np.ones(12), "valid").var() + 2400
    found = variance_of_total(slow + noise(200, 480), groups, every, 12, (12.0,))
    assert found == pytest.approx(true, rel=0.35)
    errors = 0.3 * np.cos(np.arange(480) * np.pi / 6) + noise(200, 480)
    month, year = (variance_of_total(errors, groups, every, n, (12.0,)) for n in (1, 12))
    assert month == pytest.approx(200**2 * 0.045 + 200, rel=0.25)
    assert year < 2 * 2400


def test_a_total_is_as_wide_as_the_walk_that_all_items_share():
    y = panel(200 + 0.7 * noise(104, 1, seed=3).cumsum(axis=0) + 10 * noise(104, 400))
    total = AutoVARTA(sp=None).fit(y).predict_totals([52], over="item", n_paths=500, random_state=0)
    assert 0.65 < deviations(total)[0] / np.sqrt(52 * 280**2 + 400 * 100) < 2


def test_each_of_many_stores_has_a_total_as_wide_as_its_shared_noise():
    values = 200 + 10 * noise(150, 30, seed=1).repeat(8, axis=1) + 5 * noise(150, 240)
    y = panel(values, pd.MultiIndex.from_product([range(30), range(8)], names=["store", "item"]))
    totals = AutoVARTA().fit(y).predict_totals([1], over="item", random_state=0)
    assert np.median(deviations(totals)) == pytest.approx(np.sqrt(80**2 + 8 * 25), rel=0.2)


def test_an_item_keeps_its_own_correlation_between_its_columns():
    rho, first = np.array([-0.9] + 19 * [0.9]), noise(60, 20)
    second = rho * first + np.sqrt(1 - rho**2) * noise(60, 20, seed=1)
    y = panel(100 + 10 * first).assign(other=panel(100 + 10 * second)["sales"])
    paths = AutoVARTA().fit(y).sample_paths([1], 4000, random_state=0)
    assert paths.xs(0, level="item").corr().iloc[0, 1] < -0.7
    assert paths.xs(1, level="item").corr().iloc[0, 1] > 0.7
