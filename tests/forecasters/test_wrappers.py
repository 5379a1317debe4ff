"""The forecaster inside sktime's wrappers, and among its conventions."""

import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sktime.forecasting.compose import (
    EnsembleForecaster,
    ForecastingPipeline,
    MultiplexForecaster,
    TransformedTargetForecaster,
)
from sktime.forecasting.naive import NaiveForecaster, NaiveVariance
from sktime.split import SlidingWindowSplitter
from sktime.transformations.series.boxcox import LogTransformer
from sktime.transformations.series.exponent import ExponentTransformer
from sktime.transformations.series.lag import Lag
from threadpoolctl import ThreadpoolController

from sktime_varta import AutoVARTA, VARTAForecaster
from sktime_varta._base.progress import one_blas_thread
from sktime_varta.exceptions import ModelWarning
from tests.support import WEIBULLS, simulate

FORECASTERS = [VARTAForecaster(marginals="normal"), AutoVARTA()]
every_forecaster = pytest.mark.parametrize("model", FORECASTERS, ids=lambda f: type(f).__name__)

N, FH = 100, [1, 2, 3]
DAYS = pd.date_range("2021-01-04", periods=N + 3)
Y = simulate(WEIBULLS, N).set_axis(DAYS[:N])
X = pd.DataFrame({"price": np.random.default_rng(1).normal(size=N + 3)}, DAYS)

# Each wrapper leaves the forecasts as they are.
WRAPPERS = {
    "pipeline": lambda inner: TransformedTargetForecaster([ExponentTransformer(1, 0), inner]),
    "pipeline of X": lambda inner: ForecastingPipeline([inner]),
    "multiplexer": lambda inner: MultiplexForecaster([("ours", inner)], "ours"),
    "ensemble": lambda inner: EnsembleForecaster([("one", inner), ("two", inner.clone())]),
}


@every_forecaster
@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
@pytest.mark.parametrize("refit", [False, True])
def test_a_wrapper_replays_known_rows_as_the_bare_forecaster_does(model, wrap, refit):
    def replay(forecaster):
        fitted = forecaster.fit(Y[:-2])
        forecasts = fitted.update_predict(Y[-5:], update_params=refit)
        assert fitted.predict([1]).index[0] == DAYS[N - 2]
        return forecasts

    bare, wrapped = replay(model.clone()), replay(wrap(model))
    assert list(wrapped.index) == list(DAYS[N - 4 : N])
    assert_allclose(wrapped, bare, rtol=1e-3 if refit else 1e-10)


@every_forecaster
def test_a_wrapper_replays_a_panel_in_sliding_windows(model):
    y = pd.concat({"k": Y, "m": 2 * Y[::-1].set_axis(Y.index)})
    cv, rows = SlidingWindowSplitter([1, 2], 3, 2), y.groupby(level=0).tail(10)
    bare, wrapped = (
        each.fit(y).update_predict(rows, cv, update_params=False)
        for each in (model.clone(), WRAPPERS["pipeline"](model))
    )
    assert_allclose(wrapped, bare)


@every_forecaster
def test_a_mixed_ensemble_replays_the_mean_of_its_members(model):
    def replay(forecaster):
        return forecaster.fit(Y["a"][:95]).update_predict(Y["a"][90:], update_params=False)

    both = EnsembleForecaster([("ours", model), ("naive", NaiveForecaster())])
    assert_allclose(replay(both), (replay(model.clone()) + replay(NaiveForecaster())) / 2)


@every_forecaster
def test_naive_variance_takes_covariates(model):
    y = Y["a"][:40]
    expected = NaiveVariance(model, initial_window=32).fit(y).predict_var(FH)
    with pytest.warns(ModelWarning, match="fitted without X"):
        variances = NaiveVariance(model, initial_window=32).fit(y, X[:40]).predict_var(FH, X[40:])
    assert np.isfinite(expected).all(axis=None)
    assert_frame_equal(variances, expected)


@every_forecaster
def test_lagged_covariates_in_a_pipeline_leave_a_gap_that_does_no_harm(model):
    shifted = X.shift(1)
    y = Y + 3 * shifted[:N].fillna(0).to_numpy()
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        pipeline = ForecastingPipeline([Lag(1, index_out="original"), model]).fit(y, X[:N])
    expected = model.clone().fit(y[1:], shifted).predict(FH, shifted)
    assert_allclose(pipeline.predict(FH, X[N:]), expected, atol=0.2)


@every_forecaster
def test_unseeded_samples_follow_the_global_seed(model):
    law = TransformedTargetForecaster([LogTransformer(), model]).fit(Y).predict_proba(FH)
    fitted, draws = model.clone().fit(Y), []
    for seed in (0, 0, 1):
        np.random.seed(seed)  # noqa: NPY002
        draws.append(np.concatenate([law.sample(2), fitted.sample_paths(FH, 2)]))
    assert_array_equal(draws[0], draws[1])
    # Only the bound, 0, can be drawn twice.
    inner = [value for value in np.ravel(draws[1:]) if value != 0]
    assert len(np.unique(inner)) == len(inner) > 1.5 * draws[0].size


def test_blas_gets_its_threads_back_whichever_thread_leaves_last():
    blas = ThreadpoolController().select(user_api="blas")
    entered, release = threading.Event(), threading.Event()

    def work():
        with one_blas_thread:
            entered.set()
            release.wait()

    with blas.limit(limits=3):
        before, other = blas.info(), threading.Thread(target=work)
        with one_blas_thread:
            other.start()
            entered.wait()
        release.set()
        other.join()
        assert blas.info() == before
