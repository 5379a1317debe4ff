"""The parts of adaptive forecasts and the table of effects, against those that made the data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sktime_varta import AutoVARTA, VARTAForecaster
from tests.adaptive.test_leads import WEEKS, led, panel

pytestmark = pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")


@pytest.fixture(scope="module")
def shop():
    """Twenty items with a lift of 1.5 and an elasticity of -2. The first was never promoted."""
    rng = np.random.default_rng(3)
    promoted, price = 1.0 * (rng.random((104, 20)) < 0.2), rng.uniform(8, 12, (104, 20))
    promoted[:, 0] = 0
    y = panel(sales=100 * 1.5**promoted * (price / 10) ** -2 * rng.lognormal(0, 0.05, (104, 20)))
    return AutoVARTA().fit(
        y, panel(promoted=promoted, price=price, idle=rng.normal(size=(104, 20)))
    )


def test_each_covariate_gets_its_part(shop):
    columns = {"promoted": [0, 1, 0], "price": [10, 10, 9], "idle": [1, -1, 2]}
    plan = panel(104, **{name: np.outer(each, np.ones(20)) for name, each in columns.items()})
    parts = shop.predict_components([1, 2, 3], plan)["sales"]
    assert_allclose(parts.sum(axis=1), shop.predict([1, 2, 3], plan)["sales"], rtol=1e-9)
    found = parts.groupby("week").mean()[["level", "promoted", "price", "idle"]]
    assert_allclose(found, [[100, 0, 0, 0], [100, 50, 0, 0], [100, 0, 23.5, 0]], atol=2.5)


def test_the_table_has_lifts_elasticities_and_what_was_borrowed(shop):
    table = shop.effects_.xs("sales", level="series").unstack("covariate")
    assert_allclose(table["lift", "promoted"], 1.5, atol=0.05)
    assert_allclose(table["elasticity", "price"], -2, atol=0.15)
    assert_allclose(table["change", "price"], -22, atol=3)
    assert_allclose(table["lift", "idle"], 1, atol=0.01)
    assert table["elasticity"][["promoted", "idle"]].isna().all(axis=None)
    assert table.loc[0, ("borrowed", "promoted")] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "forecaster", [AutoVARTA(sp=4), VARTAForecaster(dynamics="adaptive", sp=4)]
)
def test_one_series_has_its_season_and_its_categories(forecaster):
    rng, season = np.random.default_rng(0), np.tile([10, -20, 0, 10], 51)
    X = pd.DataFrame({"sky": rng.choice(["sun", "rain"], 204)}, WEEKS[:204])
    sky = np.where(X["sky"] == "sun", 15, -15)
    y = pd.Series(200 + season + sky + rng.normal(size=204), WEEKS[:204], name="sales")
    parts = forecaster.fit(y[:200], X).predict_components([2, 4], X)["sales"]
    truth = np.c_[season, sky - sky[:200].mean()][[201, 203]]
    assert_allclose(parts[["season", "sky"]], truth, atol=2)
    if isinstance(forecaster, AutoVARTA):
        effects = forecaster.effects_
        assert np.ptp(effects["change"]) == pytest.approx(30, abs=1)
        assert (effects["borrowed"] == 0).all()


def test_a_past_covariate_has_a_part_as_far_as_it_leads():
    sales, visits = led(104, 10)
    forecaster = AutoVARTA(past_covariates=["visits"]).fit(panel(sales=sales), panel(visits=visits))
    part = forecaster.predict_components([1, 2, 6])["sales", "visits"].unstack("item")
    truth = 10 * np.vstack([visits[-2:] - visits.mean(axis=0), np.zeros(10)])
    assert np.abs(part - truth).mean(axis=None) < 5
