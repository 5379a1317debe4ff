"""Items with little or no history, against the laws that their peers were drawn from."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm
from statsmodels.regression.mixed_linear_model import MixedLM

from sktime_varta import AutoVARTA
from sktime_varta._combination.peers import Peers
from sktime_varta.exceptions import VARTAWarning

pytestmark = pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")

MONTHS = pd.period_range("2020-01", periods=40, freq="M", name="month")
FAMILIES = pd.MultiIndex.from_product([["ice", "soup"], range(15)], names=["family", "item"])
LEVELS = [0.1, 0.5, 0.9]


def panel(values, items=None, name="sales", times=MONTHS):
    items = pd.RangeIndex(values.shape[1], name="item") if items is None else items
    return pd.DataFrame(values, times[: len(values)], items).unstack().to_frame(name)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def test_the_offsets_are_those_of_a_mixed_model():
    group = np.random.default_rng(0).integers(30, size=200)
    x = noise(30, seed=1)[group] + 0.5 * noise(200, seed=2)
    labels = {"group": group, "useless": np.arange(200) % 7}
    mean, variance = Peers.of(pd.Series(x), labels, 1).law({"group": np.arange(31)}, 31)
    fit = MixedLM(x, np.ones(200), group).fit()
    offsets = [fit.random_effects[each].iloc[0] for each in range(30)]
    assert_allclose(mean[:30], fit.fe_params[0] + offsets, atol=0.03)
    assert variance[30] == pytest.approx(fit.scale + fit.cov_re[0, 0], rel=0.06)
    assert np.median(variance[:30]) == pytest.approx(fit.scale * (1 + 30 / 200), rel=0.06)


@pytest.mark.parametrize("kind", ["positive", "counts", "real"])
def test_an_item_of_empty_rows_takes_the_law_of_its_peers(kind):
    x = norm.ppf(np.linspace(0.01, 0.99, 60)) * 0.6 + 0.2 * noise(36, 60)
    counts = np.random.default_rng(0).poisson(20 * np.exp(x))
    values = {"positive": 100 * np.exp(x), "counts": counts, "real": 1000 * (x + 0.2)}[kind]
    with pytest.warns(VARTAWarning, match="instance 60.* have no values, so they are forecast"):
        forecaster = AutoVARTA().fit(panel(np.c_[values, np.full(36, np.nan)]))
    found = forecaster.predict_quantiles([1], alpha=LEVELS).loc[60].to_numpy()[0]
    assert_allclose((values[..., None] <= found).mean(axis=(0, 1)), LEVELS, atol=0.06)
    assert (found % 1 == 0).all() == (kind == "counts")
    mean = forecaster.predict([1]).loc[60].iloc[0, 0]
    assert mean == pytest.approx(values.mean(), abs=0.15 * values.std())
    # Its level is unknown, but lasts.
    paths = forecaster.sample_paths([1, 3], 500, 0)["sales"].xs(60, level="item").unstack()
    assert paths.corr("spearman").iloc[0, 1] > 0.7
    assert forecaster.predict([0]).loc[60].isna().all(axis=None)


def test_attributes_place_an_item_that_only_the_future_names():
    size, colour = np.exp(noise(122)), np.array(["red", "blue"] * 61)
    size[-2:], level = 1.0, lambda: 100 * size * np.where(colour == "red", 1, 10)
    X = panel(np.tile(size, (37, 1)), name="size").assign(colour=colour.repeat(37))
    y = panel((level() * np.exp(0.1 * noise(36, 122, seed=1)))[:, :120])
    forecaster = AutoVARTA().fit(y, X.loc[y.index])
    plan = X.xs(MONTHS[36], level="month", drop_level=False)
    found = forecaster.predict_quantiles(MONTHS[36:37], plan, LEVELS).loc[[120, 121]].to_numpy()
    assert_allclose(found[:, 1], [100, 1000], rtol=0.2)
    assert (found[:, 2] / found[:, 0] < 2.5).all()


def test_a_new_item_takes_its_peers_base_and_lift_with_one_warning():
    promoted = 1.0 * (noise(38, 31) > 0.5)
    promoted[36], promoted[37] = 0, 1
    y, X = (
        panel((100 * 2**promoted * np.exp(0.1 * noise(38, 31, seed=1)))[:36, :30]),
        panel(promoted, name="promoted"),
    )
    forecaster = AutoVARTA().fit(y, X.loc[y.index])
    with pytest.warns(VARTAWarning, match="instances that are like them") as caught:
        found = forecaster.predict([1, 2], X[X.index.get_level_values("month") >= MONTHS[36]])
    assert len(caught) == 1
    assert_allclose(found.loc[30, "sales"], [100, 200], rtol=0.1)


def test_a_few_equal_values_do_not_make_a_young_item_constant():
    values = np.random.default_rng(0).poisson(0.7, (40, 30)) * 1.0
    values[:, 0], values[-4:, 0], values[:, 1], values[[-4, -1], 1] = np.nan, 0, np.nan, 1
    found = AutoVARTA().fit(panel(values)).predict_quantiles([6], alpha=0.95).loc[[0, 1]]
    assert found.isin([1, 2, 3, 4, 5]).all(axis=None)


def launches():
    """Return items of two families, of which the first four of each have one month."""
    level, new = np.repeat([500.0, 50.0], 15), np.r_[0:4, 15:19]
    sales = level * np.exp(0.3 * noise(36, 30))
    sales[:, new] = np.nan
    sales[-1, new] = level[new] * np.tile([0.65, 1.45, 0.65, 20], 2)
    return panel(sales, FAMILIES).dropna(), FAMILIES[new], level[new] * np.tile([1, 1, 1, 20], 2)


@pytest.mark.parametrize("way", ["fit", "update", "pretrain"])
def test_a_young_item_leans_on_its_family_unless_it_is_plainly_unlike_it(way):
    (y, new, level), forecaster = launches(), AutoVARTA()
    young = y.index.droplevel("month").isin(new)
    if way == "update":
        forecaster = pickle.loads(pickle.dumps(forecaster.fit(y[~young])))
        forecaster.update(y[young], update_params=False)
    elif way == "pretrain":
        forecaster.pretrain(y[~young]).fit(y[young])
    else:
        forecaster.fit(y)
    assert_allclose(forecaster.predict([1])["sales"].droplevel("month")[new], level, rtol=0.2)


def test_three_values_on_a_line_are_no_trend_where_no_peer_has_one():
    values = 100 * np.exp(noise(30, seed=1) + 0.08 * noise(40, 30))
    values[:, 0], values[-3:, 0] = np.nan, [95.5, 104, 112.5]
    found = AutoVARTA().fit(panel(values).dropna()).predict_quantiles([12], alpha=LEVELS).loc[0]
    assert_allclose(found, 104 * np.exp(0.1 * norm.ppf([LEVELS])), rtol=0.15)


def test_pretraining_forecasts_a_catalogue_without_any_value():
    y, new, _ = launches()
    young = y.index.droplevel("month").isin(new)
    forecaster = AutoVARTA(point="median").pretrain(y[~young]).fit(y[young] * np.nan)
    assert_allclose(forecaster.predict([1])["sales"], np.repeat([500, 50], 4), rtol=0.2)


def test_the_first_values_of_a_new_item_replace_the_law_of_its_peers():
    values = 100 * np.exp(noise(21) + 0.05 * noise(38, 21, seed=1))
    values[:36, 20], values[36:, 20] = np.nan, [300.5, 310.5]
    forecaster = AutoVARTA().fit(panel(values[:36]))
    forecaster.update(panel(values[36:], times=MONTHS[36:]), update_params=False)
    assert_allclose(forecaster.predict_interval([1]).loc[20], 305, rtol=0.25)
