"""polars frames, panels as Series, numbers kept as objects, and rows without time stamps."""

import pickle
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from sktime.forecasting.compose import ForecastingPipeline, TransformedTargetForecaster
from sktime.transformations.series.exponent import ExponentTransformer

from sktime_varta import AutoVARTA, VARTAForecaster
from sktime_varta.exceptions import ModelWarning
from tests.support import WEIBULLS, simulate

FORECASTERS = [VARTAForecaster(marginals="normal"), AutoVARTA()]
pytestmark = pytest.mark.parametrize("model", FORECASTERS, ids=lambda f: type(f).__name__)

N, TRAIN, FH = 120, 100, [1, 2, 3]
DAYS = pd.date_range("2021-01-04", periods=N + 3, name="day")
Y = simulate(WEIBULLS, N).round(2).set_axis(DAYS[:N])
RNG = np.random.default_rng(1)
X = pd.DataFrame({"u": RNG.normal(size=N + 3), "sky": RNG.choice(["sun", "fog"], N + 3)}, DAYS)
PLAIN = Y.reset_index(drop=True)


def updated(model, y, X=None, split=TRAIN):
    """Fit and update, with a saved copy in between, and return the forecaster."""
    old, new = (None, None) if X is None else (X[:split], X[split:N])
    fitted = pickle.loads(pickle.dumps(model.clone().fit(y[:split], old)))
    return fitted.update(y[split:], new, update_params=False)


def dated(frame, kind=pl.Date):
    return pl.from_pandas(frame.reset_index()).cast({"day": kind})


@pytest.mark.parametrize("kind", [pl.Date, pl.Datetime("us")])
def test_polars_frames_with_dates_come_back_with_dates(model, kind):
    covariates, expected = dated(X, kind), updated(model, Y, X)
    fitted = updated(model, dated(Y, kind), covariates)
    predicted = fitted.predict(FH, covariates)
    assert predicted.schema == dated(Y, kind).schema
    assert predicted["day"].equals(covariates["day"][N:])
    assert_allclose(predicted["a", "b"], expected.predict(FH, X))
    assert_allclose(fitted.predict_quantiles(FH, covariates), expected.predict_quantiles(FH, X))


@pytest.mark.parametrize("lazy", [False, True])
def test_polars_frames_without_dates_are_appended(model, lazy):
    y, covariates = (pl.from_pandas(each) for each in (Y, X))
    y, covariates = (y.lazy(), covariates.lazy()) if lazy else (y, covariates)
    fitted = model.clone().fit(y[:TRAIN], covariates[:TRAIN])
    fitted.update(y[TRAIN:].select("b", "a"), covariates[TRAIN:N], update_params=False)
    expected = updated(model, PLAIN, X.reset_index(drop=True))
    assert fitted.cutoff[0] == N - 1
    assert_allclose(
        fitted.predict(FH, covariates[N:])["a", "b"], expected.predict(FH, X.reset_index(drop=True))
    )


def test_a_polars_series_and_polars_decimals_are_numbers(model):
    y = pl.Series("a", [Decimal(f"{value:.2f}") for value in Y["a"]])
    assert_allclose(updated(model, y).predict(FH)["a"], updated(model, PLAIN["a"]).predict(FH))


def test_a_polars_frame_with_two_time_columns_is_refused(model):
    with pytest.raises(ValueError, match=r"time columns \['day', 'again'\]. Keep the one"):
        model.clone().fit(dated(Y).with_columns(again="day"))


@pytest.mark.parametrize("name", ["sales", None])
def test_a_panel_as_a_series_gives_a_series(model, name):
    y = pd.concat({"k": Y["a"], "m": Y["b"]}, names=["item"]).rename(name)
    old, new = y.groupby("item").head(TRAIN), y.groupby("item").tail(N - TRAIN)
    fitted = model.clone().fit(old).update(new, update_params=False)
    expected = model.clone().fit(old.to_frame()).update(new.to_frame(), update_params=False)
    for method in (lambda f: f.predict(FH), lambda f: f.predict_residuals()):
        assert_series_equal(method(fitted), method(expected).iloc[:, 0].rename(name))


@pytest.mark.parametrize("kind", [float, Decimal, lambda text: int(float(text))])
def test_numbers_in_an_object_column_are_numbers(model, kind):
    def boxed(column):
        values = [None if i == 5 else kind(str(value)) for i, value in enumerate(column)]
        return pd.Series(values, column.index, dtype=object)

    y, covariates = Y.assign(a=boxed(10 * Y["a"])), X.assign(u=boxed(10 * X["u"]))
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        predicted = updated(model, y, covariates).predict(FH, covariates)
        expected = updated(model, y.astype(float), covariates.astype({"u": float}))
    assert_frame_equal(predicted, expected.predict(FH, covariates.astype({"u": float})))
    assert y["a"].dtype == object


def test_an_array_of_objects_is_numbers(model):
    values = Y.to_numpy()
    assert_allclose(
        updated(model, values.astype(object)).predict(FH), updated(model, values).predict(FH)
    )


def piped(model):
    return TransformedTargetForecaster([ExponentTransformer(1, offset=0), model])


@pytest.mark.parametrize("split", [TRAIN, N - 1, N // 2, N // 3])
@pytest.mark.parametrize("y", [Y, Y.where(Y > 4.5, 0)], ids=["continuous", "mostly zeros"])
def test_an_array_is_appended_through_a_pipeline(model, y, split):
    values = y.to_numpy()
    with pytest.warns(ModelWarning, match="counts from 0 again.*appended"):
        predicted = updated(piped(model), values, split=split).predict(FH)
    assert_allclose(predicted, updated(model, values, split=split).predict(FH))


def test_arrays_of_covariates_are_appended_with_their_rows(model):
    y, covariates = Y.to_numpy(), X[["u"]].reset_index(drop=True).set_axis([0], axis=1)
    with pytest.warns(ModelWarning, match="appended"):
        fitted = updated(ForecastingPipeline([model]), y, covariates.to_numpy())
    expected = updated(model, y, covariates.to_numpy()).predict(FH, covariates)
    assert_allclose(fitted.predict(FH, covariates), expected)


def test_a_panel_of_arrays_is_appended_through_a_pipeline(model):
    y = np.stack([Y.to_numpy().T, 3 * Y.to_numpy().T])
    old, new = y[..., :TRAIN], y[..., TRAIN:]
    with pytest.warns(ModelWarning, match=r"instances \[0, 1\].*appended"):
        fitted = piped(model).fit(old).update(new, update_params=False)
    expected = model.clone().fit(old).update(new, update_params=False)
    assert_allclose(fitted.predict(FH), expected.predict(FH))


def test_rows_that_count_from_0_can_still_revise(model):
    def cutoff_after(new):
        return model.clone().fit(PLAIN[:TRAIN]).update(new, update_params=False).cutoff[0]

    corrected = PLAIN.copy()
    corrected.iloc[3] += 1
    with warnings.catch_warnings(action="error", category=ModelWarning):
        assert cutoff_after(corrected) == N - 1
        assert cutoff_after(PLAIN[:20]) == TRAIN - 1
        assert cutoff_after((PLAIN[:20] + 1).rename_axis("row")) == TRAIN - 1
    with pytest.warns(ModelWarning, match="overwrite the first 20 rows"):
        assert cutoff_after(corrected[:20]) == TRAIN - 1
    with pytest.warns(ModelWarning, match="overwrite the first 100 rows"):
        assert cutoff_after(1.1 * PLAIN) == N - 1
