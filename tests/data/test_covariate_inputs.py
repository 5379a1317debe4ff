"""Covariates as people have them: categories, gaps, full sets of dummies and useless columns."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from sktime_varta import AutoVARTA, VARTAForecaster
from sktime_varta.exceptions import ModelWarning
from tests.support import sample_of

N, FH = 150, [1, 2, 3]
RNG = np.random.default_rng(0)
DAYS = pd.date_range("2021-01-04", periods=N + 3)
X = pd.DataFrame(RNG.normal(size=(N + 3, 2)), DAYS, ["u", "v"])
SKY = pd.Series(np.append(RNG.choice(["sun", "rain", "fog"], N), ["fog", "sun", "rain"]), DAYS)
Y = pd.DataFrame(50 + RNG.normal(size=(N, 2)), DAYS[:N], ["a", "b"]) + 3 * X.to_numpy()[:N]
Y["a"] += SKY.map({"sun": 4, "rain": -2, "fog": 0})


def stationary(**arguments):
    return VARTAForecaster(marginals="normal", **arguments)


FORECASTERS = [stationary(), AutoVARTA()]
every_forecaster = pytest.mark.parametrize("model", FORECASTERS, ids=lambda f: type(f).__name__)


def forecast(model, X, y=Y):
    return model.clone().fit(y, X).predict(FH, X)


@pytest.mark.filterwarnings("error::sktime_varta.exceptions.VARTAWarning")
def test_categories_give_the_least_squares_forecast():
    table = X.assign(sky=SKY, open=X["v"] > 0)
    expected = smf.ols("a ~ u + v + sky + open", table.join(Y)).fit().predict(table[N:])
    assert_allclose(forecast(stationary(lags=0), table, Y["a"]), expected, rtol=1e-5)


@every_forecaster
@pytest.mark.parametrize(
    "column",
    [
        SKY.astype(object),
        SKY.astype("string"),
        SKY.astype(pd.CategoricalDtype(["snow", "fog", "rain", "sun"])),
        SKY.map({"sun": 7, "rain": 1, "fog": 3}).astype("category"),
        pd.cut(SKY.map({"sun": 7, "rain": 1, "fog": 3}), [0, 2, 4, 8]),
    ],
    ids=["object", "string", "unused category", "integers", "intervals"],
)
def test_the_type_of_the_labels_changes_nothing(model, column):
    saved = pickle.dumps(model.clone().fit(Y, X.assign(sky=column)))
    predicted = pickle.loads(saved).predict(FH, X.assign(sky=column))
    assert_frame_equal(predicted, forecast(model, X.assign(sky=SKY)))


def test_a_sample_names_the_source_of_each_indicator():
    table = pd.DataFrame({"sky": ["sun", None, "fog", "sun"], "u": [1, 2, np.nan, 4]})
    sample = sample_of(Y[:4].reset_index(drop=True), table)
    assert sample.covariate_names == ("sky=sun", "sky=fog", "u")
    assert sample.covariate_sources == ("sky", "sky", "u")
    expected = [[1, 0, 1], [np.nan, np.nan, 2], [0, 1, np.nan], [1, 0, 4]]
    assert_allclose(sample.exogenous.covariates, expected)


def test_an_unseen_category_gets_the_mean_effect():
    fitted = stationary(lags=0).fit(Y, SKY.to_frame("sky"))
    with pytest.warns(ModelWarning, match=r"'sky' of X has the categories \['hail'\]"):
        predicted = fitted.predict([1], pd.DataFrame({"sky": "hail"}, DAYS))
    assert_allclose(predicted.iloc[0], Y.mean(), rtol=1e-5)


@every_forecaster
def test_an_update_warns_of_a_new_category_and_of_a_gap(model):
    table = X.assign(sky=SKY)
    fitted = model.clone().fit(Y[:-2], table)
    with pytest.warns(ModelWarning, match="'hail'.*never saw"):
        fitted.update(Y[-2:-1], table.assign(sky="hail"), update_params=False)
    with pytest.warns(ModelWarning, match="no value for column 'v' in row 2021-06-02"):
        fitted.update(Y[-1:], table.assign(v=np.nan), update_params=False)
    assert np.isfinite(fitted.predict(FH, table)).all(axis=None)


@every_forecaster
def test_labels_that_never_repeat_are_refused(model):
    text = X.astype({"v": str})
    with pytest.raises(ValueError, match=r"'v' of X has 150 categories.*to_numeric"):
        forecast(model, text)
    with pytest.raises(TypeError, match="'v' of X holds labels, but held numbers"):
        model.clone().fit(Y, X).predict(FH, X.assign(v="high"))


USELESS = {
    "constant": (1.0, "constant in"),
    "a flag never raised": (np.arange(N + 3) > N, "constant in"),
    "one category": ("always", "constant in"),
    "empty": (np.where(np.arange(N + 3) < N, np.nan, 1), "empty"),
    "noise around 0": (np.sin(np.pi * np.arange(N + 3)), "rounding noise"),
    "noise around 0.3": (X["u"] + 0.3 - X["u"], "rounding noise"),
}


@every_forecaster
@pytest.mark.parametrize(("column", "message"), USELESS.values(), ids=USELESS)
def test_a_column_without_information_is_left_out(model, column, message):
    with pytest.warns(ModelWarning, match=f"'w.*' of X is .*{message}"):
        predicted = forecast(model, X.assign(w=column)[["u", "w", "v"]])
    assert_allclose(predicted, forecast(model, X), rtol=1e-8)


def test_small_units_are_not_noise():
    assert_allclose(forecast(stationary(), 1e-9 * X), forecast(stationary(), X), rtol=1e-4)


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (X.assign(w=2 * X["u"] - 1), {}, r"'w' of X is collinear with \['u'\]"),
        (pd.get_dummies(SKY), {}, r"'sun' of X is collinear with \['fog', 'rain'\]"),
        (X.assign(w=range(N + 3)), {"trend": True}, "'w'.*collinear with the trend"),
    ],
)
def test_a_collinear_column_is_left_out(table, arguments, message):
    with pytest.warns(ModelWarning, match=message):
        predicted = forecast(stationary(**arguments), table)
    assert_allclose(predicted, forecast(stationary(**arguments), table.iloc[:, :-1]), rtol=1e-8)


def test_a_column_is_left_out_only_for_the_series_that_never_saw_it_vary():
    y, table = Y.assign(b=Y["b"][50:]), X.assign(w=np.arange(N + 3) < 30)
    with pytest.warns(ModelWarning, match=r"'w' of X is constant .* series \['b'\]"):
        fitted = stationary().fit(y, table)
    effects = [list(law.effects["loc"]) for law in fitted.marginals_.values()]
    assert effects == [["u", "v", "w"], ["u", "v"]]


@every_forecaster
@pytest.mark.parametrize("holes", [[0], [17, 60, 61]])
def test_gaps_in_training_are_fitted_and_gaps_ahead_are_named(model, holes):
    holed = X.copy()
    holed.iloc[holes, 0] = np.nan
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        fitted = model.clone().fit(Y, holed)
    assert_allclose(fitted.predict(FH, X), forecast(model, X), atol=0.5)
    assert np.isfinite(fitted.predict_residuals()).all(axis=None)
    told = pytest.warns if isinstance(model, AutoVARTA) else pytest.raises
    kind = ModelWarning if isinstance(model, AutoVARTA) else ValueError
    with told(kind, match="no value for column 'v' in row 2021-06-04"):
        fitted.predict(FH, X.assign(v=X["v"].drop(DAYS[N + 1])))


def test_each_series_gets_only_its_own_covariates():
    y, table = Y.assign(c=Y["b"].to_numpy()[::-1]), X.assign(sky=SKY, twin=X["v"])
    own = {"a": ["u", "sky", "v"], "b": "twin"}
    fitted = stationary(lags=0, method="two_step", covariates=own).fit(y, table)
    predicted = fitted.predict(FH, table)
    for formula in ("a ~ u + sky + v", "b ~ twin", "c ~ 1"):
        expected = smf.ols(formula, table.join(y)).fit().predict(table[N:])
        assert_allclose(predicted[formula[0]], expected, rtol=1e-4)


@every_forecaster
@pytest.mark.parametrize("kind", ["flag", "category"])
def test_a_refit_learns_an_effect_that_training_never_saw(model, kind):
    event = pd.Series(np.isin(np.arange(N + 3), [N - 4, N - 2, N + 1]), DAYS)
    table = X.assign(sky=SKY.mask(event, "hail")) if kind == "category" else X.assign(fair=event)
    y = Y.add(20 * event[:N], axis=0)
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        fitted = model.clone().fit(y[:-5], table).update(y[-5:-3], table, update_params=False)
    assert_allclose(
        fitted.update(y, table).predict(FH, table), forecast(model, table, y), rtol=1e-3
    )


def test_a_gap_leaves_out_just_the_values_that_the_covariate_acts_on():
    holed = X.assign(u=X["u"].drop(DAYS[[0, 60, N - 1]]))
    y = Y.assign(a=Y["a"] + 30 * X["u"])
    model = stationary(covariates={"a": "u", "b": "v"})
    with pytest.warns(ModelWarning, match="X has"):
        fitted = model.clone().fit(y[:-2], holed).update(y, holed, update_params=False)
    y["a"] = y["a"].where(holed["u"].notna())
    expected = model.clone().fit(y[:-2], X).update(y, X, update_params=False)
    assert_allclose(fitted.predict_interval(FH, X), expected.predict_interval(FH, X), rtol=1e-4)
    assert fitted.results_.nobs == expected.results_.nobs


def test_gaps_in_most_rows_are_filled_with_the_mean():
    late = X["u"][100:]
    with pytest.warns(ModelWarning, match="too many to leave out"):
        predicted = forecast(stationary(), X.assign(u=late))
    filled = X.assign(u=late).fillna(late[:-3].mean())
    assert_allclose(predicted, forecast(stationary(), filled), rtol=1e-6)
