"""The components of a forecast, with their labels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from sktime_varta import VARTAForecaster

RNG, DAYS, FH = np.random.default_rng(0), pd.date_range("2024", periods=83, name="day"), [1, 3]
X = pd.DataFrame({"price": RNG.normal(5, 1, 83), "sale": np.arange(83) % 4 == 2}, DAYS)
NOISE = RNG.normal(size=(80, 2)) @ [[1, 0.8], [0, 0.6]]
Y = pd.DataFrame(50 + X[:80].to_numpy(float) @ [[-3, 1], [10, 0]] + NOISE, DAYS[:80], ["a", "b"])


def regression():
    return VARTAForecaster(lags=0, marginals="normal")


def test_the_parts_of_a_panel_are_the_terms_of_each_items_regression():
    items = {"z": Y, "k": 2 * Y[:78]}
    parts = regression().fit(pd.concat(items), X).predict_components(DAYS[80:], X)
    for key, y in items.items():
        effects = smf.ols("a ~ price + sale", y.join(X)).fit().params
        centred = X["price"][80:] - X["price"][: len(y)].mean()
        assert_allclose(parts.loc[key, ("a", "price")], effects["price"] * centred, atol=1e-3)
        lift = effects["sale[T.True]"] * X["sale"][80:]
        assert_allclose(parts.loc[key, ("a", "sale")], lift, atol=1e-3)


def test_what_is_given_is_a_part_of_its_own():
    plain = regression().fit(Y, X)
    assuming = plain.given(pd.DataFrame({"b": [60.0]}, DAYS[80:81]))
    parts = assuming.predict_components(FH, X)["a"]
    assert_allclose(parts.drop(columns="given"), plain.predict_components(FH, X)["a"])
    assert_allclose(parts.sum(axis=1), assuming.predict(FH, X)["a"])
    assert abs(parts["given"].iloc[0]) > 1


def test_the_past_and_a_covariate_with_the_name_of_a_part_are_refused():
    with pytest.raises(ValueError, match="not after the cutoff"):
        regression().fit(Y, X).predict_components([0, 1], X)
    clashing = X.rename(columns={"sale": "holidays"})
    with pytest.raises(ValueError, match="'holidays' of X has the name of a component"):
        regression().fit(Y, clashing).predict_components(FH, clashing)
