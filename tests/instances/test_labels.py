"""Levels, items and columns are matched by name, wherever they come in."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal
from sktime.forecasting.model_evaluation import evaluate
from sktime.split import SingleWindowSplitter

from sktime_varta import AutoVARTA, VARTAForecaster, metrics
from sktime_varta.exceptions import ModelWarning

MONTHS = pd.period_range("2021-01", periods=33, freq="M")
INDEX = pd.MultiIndex.from_product([[1, 2], [1, 2], MONTHS], names=["store", "product", "month"])
RNG, FH = np.random.default_rng(0), [1, 2, 3]
X = pd.DataFrame({"promotion": 1.0 * (RNG.random(len(INDEX)) < 0.3)}, INDEX)
LEVELS = np.repeat([100, 200, 400, 800], len(MONTHS)) * (1 + X["promotion"])
Y = pd.DataFrame(
    {name: LEVELS * RNG.lognormal(size, 0.03, len(X)) for size, name in enumerate("ab")}
)
IS_NEW = INDEX.get_level_values("month") >= MONTHS[-3]
OLD, NEW = Y[~IS_NEW], Y[IS_NEW]


def swapped(frame):
    """Return the same facts with the levels of the items, and the columns, in another order."""
    return frame.swaplevel("store", "product").sort_index().iloc[:, ::-1]


def normal():
    return VARTAForecaster(lags=0, marginals="normal")


@pytest.fixture(
    scope="module", params=[AutoVARTA(sp=None), normal()], ids=["catalogue", "separate"]
)
def fitted(request):
    return request.param.fit(OLD, swapped(X))


def test_covariates_and_assumed_values(fitted):
    assert np.abs(fitted.predict(FH, swapped(X)) / NEW - 1).max(axis=None) < 0.2
    values = NEW.loc[[1], [2], :]
    assert_frame_equal(*(fitted.given(v).predict(FH, X) for v in (values, swapped(values))))


def test_an_update(fitted):
    rows = NEW.groupby(["store", "product"]).head(1)
    twins = (pickle.loads(pickle.dumps(fitted)) for _ in range(2))
    found = [
        f.update(y, X, False).predict([1], X)
        for f, y in zip(twins, (rows, swapped(rows)), strict=True)
    ]
    assert_frame_equal(*found)


def test_scores(fitted):
    error = np.abs(fitted.predict(FH, X) / NEW - 1).mean(axis=None)
    assert fitted.score(swapped(NEW), X, FH) == pytest.approx(error)
    with pytest.warns(ModelWarning, match="matched in their order"):
        fitted.score(OLD.groupby(["store", "product"]).tail(3), X, FH)


def test_metrics(fitted):
    quantiles, paths = (
        fitted.predict_quantiles(FH, X, [0.25, 0.75]),
        fitted.sample_paths(FH, 9, 0, X),
    )
    crps = metrics.CRPS(n_quantiles=2, scale="std")
    turned, train = swapped(NEW), swapped(OLD)
    assert crps(turned, quantiles, y_train=train) == pytest.approx(
        crps(NEW, quantiles, y_train=OLD)
    )
    assert metrics.energy_score(turned, paths, scale="std", y_train=train) == pytest.approx(
        metrics.energy_score(NEW, paths, scale="std", y_train=OLD)
    )


def test_labels_of_another_type_are_refused(fitted):
    with pytest.raises(ValueError, match="'1', which had another type"):
        fitted.update(NEW.rename(index=str, level="store"), X)


@pytest.mark.parametrize("dtype", ["category", "int32", "string"])
def test_saving_keeps_the_dtype_of_labels(dtype):
    y = OLD.loc[1]
    fitted = normal().fit(y.set_axis(y.index.set_levels(y.index.levels[0].astype(dtype), level=0)))
    before, after = fitted.predict([1]), pickle.loads(pickle.dumps(fitted)).predict([1])
    assert after.index.levels[0].dtype == before.index.levels[0].dtype == dtype


def test_the_remedy_for_a_long_polars_table_runs():
    table = OLD.loc[1].reset_index()
    table = table.assign(month=table["month"].dt.to_timestamp(), product=table["product"].map(str))
    names = {"y": pl.from_pandas(table)}
    with pytest.raises(TypeError, match="long table") as error:
        normal().fit(names["y"])
    exec(str(error.value).splitlines()[-1].strip(), names)
    assert len(normal().fit(names["y"]).predict([1])) == 2


def test_a_score_of_paths_says_why_evaluate_cannot_use_it():
    cv, score = SingleWindowSplitter([1]), metrics.energy_score
    with pytest.raises(TypeError, match="sample_paths in each fold"):
        evaluate(normal(), cv, OLD.loc[1, 1], scoring=score, error_score="raise")
