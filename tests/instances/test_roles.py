"""The parts that a column of X may play: a flag of censoring, an attribute, or a past covariate."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sktime.forecasting.compose import ForecastingPipeline, TransformedTargetForecaster
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import SingleWindowSplitter
from sktime.transformations.compose import Id

from sktime_varta import AutoVARTA, VARTAForecaster
from sktime_varta.exceptions import ModelWarning

WEEKS = pd.period_range("2023-01-02", periods=44, freq="W")
INDEX = pd.MultiIndex.from_product([list("abcd"), WEEKS], names=["item", "week"])
RNG = np.random.default_rng(0)
DEMAND, STOCK = RNG.gamma(25, 2, len(INDEX)), RNG.uniform(45, 75, len(INDEX))
Y = pd.DataFrame({"sales": np.minimum(DEMAND, STOCK)}, INDEX)
X = pd.DataFrame({"out": DEMAND > STOCK, "visits": RNG.normal(9, 1, len(INDEX))}, INDEX)
X["price"], X["pack"] = RNG.uniform(4, 6, len(X)), np.repeat(["small", "large"], len(X) // 2)
TRAIN, NEW = Y.groupby("item").head(40), Y.groupby("item").nth([40, 41])
ROLES = {"right_censored": "out", "past_covariates": ["visits"]}


@pytest.fixture(scope="module")
def saved():
    return pickle.dumps(AutoVARTA(sp=None, **ROLES).fit(TRAIN, X))


@pytest.fixture
def fitted(saved):
    return pickle.loads(saved)


def test_each_column_reaches_the_model_in_its_own_role(fitted):
    record = fitted.update(NEW, X, update_params=False)._instances.origins[0].record
    sample, wide = record.sample(42), X.unstack("item")[:42]
    assert sample.covariate_names == ("visits", "price")
    assert_array_equal(sample.exogenous.censored, wide["out"][record.keys])
    assert_array_equal(sample.groups["item"], record.keys)
    assert_array_equal(sample.groups["pack"], wide["pack"][record.keys].iloc[0])


def test_a_forecast_reads_only_the_covariates_that_are_known_ahead(fitted):
    expected = fitted.predict_quantiles([1, 2], X[["price"]])
    assert_frame_equal(fitted.predict_quantiles([1, 2], X.assign(out=True, visits=99)), expected)
    with pytest.raises(ValueError, match=r"lacks \['price'\]"):
        fitted.predict([1], X[["visits"]])


def test_an_attribute_that_changes_is_named(fitted):
    with pytest.warns(ModelWarning, match="instance '[ab]': Column 'pack' of X has changed"):
        fitted.predict([1], X.assign(pack="large"))


def test_an_item_that_only_the_future_names_gets_a_forecast_and_is_not_kept(fitted):
    plan = X.groupby("item").tail(4).rename(index={"d": "new"}).combine_first(X)
    with pytest.warns(ModelWarning, match=r"X names the instances \['new'\]") as caught:
        forecast = fitted.predict([1], plan)
    assert len(caught) == 1
    assert forecast.loc["new"].iloc[0, 0] == pytest.approx(DEMAND.mean(), rel=0.2)
    assert list(fitted.predict([1], X).index.unique("item")) == [*"abcd"]


@pytest.mark.parametrize("model", [AutoVARTA, VARTAForecaster])
@pytest.mark.parametrize(
    ("arguments", "flags", "message"),
    [
        ({"right_censored": "gone"}, X["out"], r"right_censored names \['gone'\]"),
        ({"left_censored": {"cost": "out"}}, X["out"], r"left_censored names \['cost'\]"),
        ({"right_censored": ["out"]}, X["out"], "must be the name of a column"),
        ({"right_censored": "out"}, 3.5 * X["out"], "'out' of X has 3.5 in row"),
        ({"right_censored": "out"}, X["pack"], "'out' of X has 'small' in row"),
        (
            {"right_censored": "out"},
            X["pack"] == "large",
            "'c': Column 'sales' is censored in every",
        ),
        ({"right_censored": "out", "left_censored": "out"}, X["out"], "both right and left"),
    ],
)
def test_bad_flags_are_refused_by_name(model, arguments, flags, message):
    with pytest.raises(ValueError, match=message):
        model(**arguments).fit(TRAIN, flags.to_frame("out"))


def test_an_update_needs_the_flags(fitted):
    with pytest.raises(ValueError, match="'out' of X has nan in row"):
        fitted.update(NEW, X.drop(columns="out"))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda model: TransformedTargetForecaster([Id(), model]),
        lambda model: ForecastingPipeline([Id(), model]),
        lambda model: ForecastingGridSearchCV(model, SingleWindowSplitter(1), {"point": ["mean"]}),
    ],
    ids=["of y", "of X", "search"],
)
def test_wrappers_pass_the_roles_on(wrap):
    y, own = TRAIN.loc["a"], X.loc["a"].drop(columns="pack")
    models = wrap(AutoVARTA(sp=None, **ROLES)), AutoVARTA(sp=None, **ROLES)
    assert_allclose(*(each.fit(y, own[:40]).predict([1, 2], own[40:]) for each in models))


def test_an_item_with_several_columns_and_covariates_has_a_forecaster_of_its_own():
    whole = AutoVARTA(sp=None).fit(TRAIN.assign(cost=TRAIN["sales"] * X["price"]), X[["price"]])
    member, own = whole.forecasters_.loc["b", "forecasters"], X.loc["b", ["price"]]
    assert_allclose(member.predict([1, 2, 3], own), whole.predict([1, 2, 3], X[["price"]]).loc["b"])
    assert "price" in str(member.summary())


@pytest.mark.parametrize("pack", ["small", "large"])
def test_a_lone_item_takes_the_lift_that_was_pretrained_for_its_attribute(pack):
    index = pd.MultiIndex.from_product([range(40), WEEKS])
    rng, lifts = np.random.default_rng(1), {"small": 2.0, "large": 1.2}
    own = pd.DataFrame({"promoted": rng.random(len(index)) < 0.25}, index)
    own["pack"] = np.repeat(list(lifts), len(index) // 2)
    y = 100 * own["pack"].map(lifts) ** own["promoted"] * rng.lognormal(0, 0.05, len(index))
    plan = pd.DataFrame({"promoted": [False] * 5 + [True], "pack": pack}, WEEKS[:6])
    young = pd.Series([52.0, 48, 51, 49, 50], WEEKS[:5])
    fitted = AutoVARTA(sp=None).pretrain(y.to_frame(), own).fit(young, plan)
    assert fitted.predict([1], plan).item() == pytest.approx(50 * lifts[pack], rel=0.12)


@pytest.mark.filterwarnings("error::sktime_varta.exceptions.ExtrapolationWarning")
def test_a_borrowed_lift_is_not_called_wild():
    rng = np.random.default_rng(1)
    own = pd.DataFrame({"promoted": rng.random(len(INDEX)) < 0.25}, INDEX)
    own.loc["a", "promoted"] = np.arange(len(WEEKS)) >= 40
    y = (100 * 3 ** own["promoted"] * rng.lognormal(0, 0.01, len(INDEX))).to_frame()
    forecast = AutoVARTA(sp=None).fit(y.loc[TRAIN.index], own).predict([1], own)
    assert forecast.iloc[0, 0] > 200
