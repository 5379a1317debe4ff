"""The forecaster among sktime's and scikit-learn's tools."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn.base
import sklearn.exceptions
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.preprocessing import StandardScaler
from sklearn.utils.validation import check_is_fitted
from sktime.base import load
from sktime.forecasting.compose import ForecastingPipeline, ForecastX, TransformedTargetForecaster
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import ExpandingWindowSplitter
from sktime.transformations.series.adapt import TabularToSeriesAdaptor
from sktime.transformations.series.boxcox import LogTransformer
from sktime.utils import check_estimator

from sktime_varta import VARTAForecaster, VARTAProcess
from sktime_varta.marginals import Weibull
from sktime_varta.metrics import CRPS

N, FH = 300, [1, 2, 3]
DAYS = pd.date_range("2020-01-01", periods=N + 3, name="day")
LAWS = [Weibull(shape=1.2, scale=5), Weibull(shape=1.5, scale=2)]
PROCESS = VARTAProcess([[0.7, 0.1], [0.2, 0.6]], [[1, 0.5], [0.5, 1]], LAWS)


def simulated(seed):
    return pd.DataFrame(PROCESS.simulate(N, random_state=seed), DAYS[:N], ["b", "a"])


Y = simulated(0)
X = pd.DataFrame(
    {"u": np.random.default_rng(1).normal(10, 2, N + 3), "holiday": DAYS.dayofweek == 2}, DAYS
)
DRIVEN = Y.mul(np.exp(0.2 * X["u"] + X["holiday"]).iloc[:N], axis=0)
PAST, FUTURE = X.iloc[:N], X.iloc[N:]


def model(**arguments):
    return VARTAForecaster(marginals="weibull", **arguments)


# sktime's test data are a few rows of noise, ramps and random walks.
@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")
@pytest.mark.parametrize("arguments", VARTAForecaster.get_test_params())
def test_sktime_accepts_it(arguments):
    assert set(check_estimator(VARTAForecaster(**arguments), True, verbose=False).values()) == {
        "PASSED"
    }


@pytest.mark.parametrize("strategy", ["refit", "update", "no-update_params"])
def test_evaluate_scores_what_a_loop_would(strategy):
    cv = ExpandingWindowSplitter(FH, initial_window=240, step_length=25)
    scores = evaluate(model(), cv, DRIVEN, PAST, strategy, CRPS(), error_score="raise")
    expected = []
    for stop in (240, 265, 290):
        forecaster = model().fit(DRIVEN.iloc[: 240 if strategy == "no-update_params" else stop], X)
        forecaster.update(DRIVEN.iloc[:stop], X, update_params=False)
        expected.append(CRPS()(DRIVEN.iloc[stop : stop + 3], forecaster.predict_proba(FH, X)))
    assert_allclose(scores["test_CRPS"], expected, rtol=2e-3)


def test_a_grid_search_finds_the_lag_and_the_family():
    search = ForecastingGridSearchCV(
        VARTAForecaster(),
        ExpandingWindowSplitter([1], initial_window=200, step_length=3),
        {"lags": [0, 1], "marginals": ["normal", "weibull"]},
        scoring=CRPS(),
        strategy="no-update_params",
        error_score="raise",
    ).fit(Y)
    assert search.best_params_ == {"lags": 1, "marginals": "weibull"}
    assert_frame_equal(search.predict_interval(FH), model().fit(Y).predict_interval(FH))


def test_a_normal_model_of_logs_is_the_lognormal_model():
    pipeline = TransformedTargetForecaster([LogTransformer(), VARTAForecaster(marginals="normal")])
    forecasts = [
        each.fit(Y.iloc[:280]).update(Y.iloc[280:], update_params=False).predict_quantiles(FH)
        for each in (pipeline, VARTAForecaster(marginals="lognormal"))
    ]
    assert_frame_equal(*forecasts, rtol=2e-3, check_like=True, check_freq=False)


def test_a_boolean_flag_moves_the_forecast():
    forecaster = model().fit(DRIVEN, PAST)
    on, off = (forecaster.predict(FH, FUTURE.assign(holiday=flag)) for flag in (True, False))
    assert_allclose(np.log(on / off), 1, atol=0.15)


@pytest.mark.parametrize(
    ("past", "future"),
    [
        (X, X),
        (PAST, FUTURE[["holiday", "u"]]),
        (PAST.astype({"holiday": "boolean"}), FUTURE.astype(float)),
        (PAST.to_numpy(float), FUTURE.to_numpy(float)),
        (PAST, FUTURE.to_numpy(float)[1:]),
    ],
    ids=["all rows", "reordered", "nullable", "arrays", "array of the horizon"],
)
def test_covariates_come_in_many_forms(past, future):
    expected = model().fit(DRIVEN, PAST).predict([2, 3], FUTURE)
    assert_frame_equal(model().fit(DRIVEN, past).predict([2, 3], future), expected)
    assert_frame_equal(model().fit_predict(DRIVEN, past, [2, 3], future), expected)


def test_covariates_of_absent_rows_are_kept():
    y = DRIVEN.drop(DAYS[100])
    expected = model().fit(y.reindex(DAYS[:N]), X).predict(DAYS[[100]], X)
    assert_frame_equal(model().fit(y, X).predict(DAYS[[100]]), expected)


def test_scaling_covariates_in_a_pipeline_changes_nothing():
    pipeline = ForecastingPipeline([TabularToSeriesAdaptor(StandardScaler()), model()])
    forecasts = [
        each.fit(DRIVEN.iloc[:280], PAST.iloc[:280])
        .update(DRIVEN.iloc[280:], PAST.iloc[280:], update_params=False)
        .predict_quantiles(FH, FUTURE)
        for each in (pipeline, model())
    ]
    assert_frame_equal(*forecasts, rtol=2e-3)


def test_forecast_x_supplies_the_future_covariates():
    past, normal = PAST[["u"]], VARTAForecaster(marginals="normal")
    both = ForecastX(model(), normal).fit(DRIVEN, past, fh=FH)
    expected = model().fit(DRIVEN, past).predict_interval(FH, normal.fit(past).predict(FH))
    assert_frame_equal(both.predict_interval(), expected)


@pytest.fixture(
    params=[["z", "k", "m"], [("n", 2), ("n", 1), ("e", 1)]], ids=["panel", "hierarchy"]
)
def instances(request):
    """Return the data, the covariates and the index names; one instance ends early."""
    keys = request.param
    ys = {key: 10**i * simulated(i).iloc[: N - 2 * (i == 1)] for i, key in enumerate(keys)}
    covariates = {key: X.assign(u=np.roll(X["u"], i)) for i, key in enumerate(keys)}
    names = ["site"] if isinstance(keys[0], str) else ["region", "site"]
    return ys, covariates, names


@pytest.mark.filterwarnings("ignore::pandas.errors.PerformanceWarning")
def test_a_panel_is_its_instances_alone(instances):
    ys, covariates, names = instances
    # The covariates list the instances in another order.
    y, X = pd.concat(ys, names=names), pd.concat(dict(reversed(covariates.items())), names=names)
    panel = model().fit(y, X)
    law = panel.predict_proba(FH, X)
    assert law.index.names == [*names, "day"]
    assert_frame_equal(law.mean(), panel.predict(FH, X))
    for key, own in covariates.items():
        alone = model().fit(ys[key], own)
        for method in ("predict", "predict_var", "predict_quantiles", "predict_interval"):
            expected = getattr(alone, method)(FH, own)
            assert_frame_equal(getattr(panel, method)(FH, X).loc[key], expected, check_freq=False)
        assert_allclose(law.loc[key].ppf(0.9), alone.predict_proba(FH, own).ppf(0.9))
        assert_allclose(panel.predict_residuals().loc[key], alone.predict_residuals())
        assert panel.forecasters_.loc[key, "forecasters"].loglik_ == alone.loglik_
    with pytest.raises(ValueError, match="Take one from forecasters_"):
        panel.summary()


def test_paths_of_a_panel_are_independent_across_instances(instances):
    ys, _, names = instances
    panel = model().fit(pd.concat(ys, names=names))
    paths = panel.sample_paths([1, 2], n_paths=10_000, random_state=0)
    assert paths.index.names == ["path", *names, "day"]
    assert list(paths.loc[0].index) == list(panel.predict([1, 2]).index)
    draws = paths.to_numpy().reshape(10_000, -1)
    assert_allclose(draws.mean(axis=0), panel.predict([1, 2]).to_numpy().ravel(), rtol=0.05)
    correlation = np.corrcoef(draws.T)
    assert correlation[0, 2] > 0.3
    assert np.abs(correlation[:4, 4:]).max() < 0.05


def test_one_x_can_serve_a_whole_panel():
    y = pd.concat({"k": DRIVEN, "m": Y})
    shared = model().fit(y, X).update(y, X, update_params=False).predict(FH, X)
    assert_allclose(shared.loc["k"], model().fit(DRIVEN, X).predict(FH, X))


@pytest.mark.parametrize("strategy", ["refit", "update"])
def test_evaluate_takes_a_panel(strategy):
    ys, cv = {"m": Y, "k": simulated(1)}, ExpandingWindowSplitter(FH, 280, step_length=10)

    def score(y):
        return evaluate(model(), cv, y, None, strategy, CRPS(), error_score="raise")["test_CRPS"]

    assert_allclose(score(pd.concat(ys)), sum(map(score, ys.values())) / 2)


def test_a_panel_is_fitted_and_refitted_on_a_parallel_back_end():
    y = pd.concat({"m": Y, "k": simulated(1)})
    config = {"backend:parallel": "threading", "backend:parallel:params": {"n_jobs": 2}}
    forecasts = [
        each.fit(y.groupby(level=0).head(250)).update(y).predict(FH)
        for each in (model(), model().set_config(**config))
    ]
    assert_frame_equal(*forecasts)


def test_scikit_learn_clones_it_and_knows_whether_it_is_fitted():
    forecaster = VARTAForecaster(2, {"a": Weibull(), "b": "gamma"}, sp=[7]).fit(Y)
    check_is_fitted(forecaster)
    clone = sklearn.base.clone(forecaster)
    with pytest.raises(sklearn.exceptions.NotFittedError):
        check_is_fitted(clone)
    assert_frame_equal(clone.fit(Y).predict(FH), forecaster.predict(FH))


@pytest.mark.parametrize("y", [DRIVEN, pd.concat({"k": DRIVEN, "m": Y})], ids=["one", "panel"])
def test_a_saved_forecaster_forecasts_and_updates_alike(y, tmp_path):
    old = y[y.index.get_level_values("day") < DAYS[280]]
    forecaster = model(sp=30, harmonics=1).fit(old, X)
    forecaster.save(tmp_path / "model").close()
    copies = [pickle.loads(pickle.dumps(forecaster)), load(tmp_path / "model.zip")]
    before = forecaster.predict_interval(FH, X)
    after = forecaster.update(y, X).predict_interval(FH, X)
    for each in copies:
        assert_frame_equal(each.predict_interval(FH, X), before)
        assert_frame_equal(each.update(y, X).predict_interval(FH, X), after, rtol=2e-3)


def test_our_saved_state_is_free_of_pandas_and_autograd():
    days = pd.date_range("2000-01-31", periods=N, freq="BME", tz="Europe/Dublin")
    forecaster = model().fit(DRIVEN.set_axis(days), PAST.set_axis(days))
    forecaster.summary()
    saved = pickle.dumps(forecaster)
    assert b"pandas" not in saved
    assert b"autograd" not in saved


def test_a_newer_format_is_refused():
    state = model().__getstate__() | {"_format_version": 99}
    with pytest.raises(ValueError, match=r"format 99.*Upgrade"):
        model().__setstate__(state)


def test_the_callers_data_and_the_global_generator_are_left_alone():
    y = DRIVEN.mask(DRIVEN < 1).set_axis(pd.DatetimeIndex(DAYS[:N], freq=None))
    data = {"old": y.iloc[:280].copy(), "new": y.iloc[280:].copy(), "X": X.copy()}
    originals, state = copy.deepcopy(data), np.random.get_state()  # noqa: NPY002
    forecaster = VARTAForecaster(parameter_uncertainty=True).fit(data["old"], data["X"])
    forecaster.update(data["new"], data["X"], update_params=False)
    forecaster.predict_residuals(data["new"])
    forecaster.sample_paths(FH, 10, 0, data["X"])
    forecaster.predict_proba(FH, data["X"]).sample(random_state=0)
    for name, frame in data.items():
        assert_frame_equal(frame, originals[name])
        assert frame.index.freq == originals[name].index.freq
    np.testing.assert_equal(np.random.get_state(), state)  # noqa: NPY002


@pytest.mark.parametrize("wrap", [np.asarray, lambda a: pd.DataFrame(a, copy=False)])
def test_changing_the_data_or_the_results_afterwards_changes_no_forecast(wrap):
    y, covariates, fh = DRIVEN.to_numpy().copy(), PAST.to_numpy(float).copy(), [-30, -1, 0]
    forecaster = model().fit(wrap(y[:280]), covariates[:280])
    forecaster.update(y[280:], covariates[280:], update_params=False)
    before = np.array(forecaster.predict(fh))
    y[:], covariates[:], forecaster.coefs_[:] = 1, 0, 0
    assert_array_equal(forecaster.predict(fh), before)
