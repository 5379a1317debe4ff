"""`update` ends where a fresh fit would, or changes nothing."""

import copy
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.split import ExpandingWindowSplitter, SlidingWindowSplitter

from sktime_varta import VARTAForecaster, VARTAProcess
from sktime_varta.exceptions import SupportWarning
from sktime_varta.marginals import Poisson, Weibull

N, TRAIN, FH = 260, 200, [1, 2, 5]
DAYS = pd.date_range("2020-01-01", periods=N + 5)


def simulated(second, seed=0):
    laws = [Weibull(shape=2, scale=5), second]
    process = VARTAProcess([[0.6, 0.1], [0.2, 0.5]], [[1, 0.4], [0.4, 1]], laws)
    return pd.DataFrame(process.simulate(N, random_state=seed), DAYS[:N], ["b", "a"])


Y = simulated(Weibull(shape=1.5, scale=2))
OLD = Y.iloc[:TRAIN]
X = pd.DataFrame({"u": np.sin(np.arange(N + 5.0)), "holiday": DAYS.day % 9 == 0}, DAYS)
GAPPED = Y.mask(np.random.default_rng(0).random(Y.shape) < 0.15).drop(DAYS[[30, 200, 201, 240]])
SEASONAL = Y.mul(np.exp(0.4 * np.cos(2 * np.pi * np.arange(N) / 7) + 0.3 * X["u"][:N]), axis=0)
CASES = {
    "plain": (Y, None, {"lags": 2, "marginals": "weibull"}),
    "no lags": (Y, None, {"lags": 0, "marginals": "gamma"}),
    "auto": (Y, None, {"lags": "aic", "shrinkage": "auto"}),
    "empirical": (Y, None, {"marginals": "empirical"}),
    "two steps": (Y, None, {"marginals": "weibull", "method": "two_step"}),
    "gaps": (GAPPED, None, {"lags": 2, "marginals": "weibull"}),
    "counts": (simulated(Poisson(mean=2)), None, {"marginals": ["weibull", "poisson"]}),
    "seasons": (SEASONAL, None, {"marginals": "weibull", "sp": 7, "trend": True}),
    "covariates": (SEASONAL, X, {"marginals": "weibull", "sp": 7, "harmonics": 1, "trend": True}),
}
every_case = pytest.mark.parametrize(("y", "X", "arguments"), CASES.values(), ids=CASES)


def fitted(y=OLD, X=None):
    return VARTAForecaster(lags=2, marginals="weibull").fit(y, X)


def quantiles(forecaster, X=None):
    return forecaster.predict_quantiles(FH, X, alpha=[0.1, 0.5, 0.9])


def assert_follows(forecaster, y):
    """Assert that the forecast is that of the fitted process after all of `y`."""
    assert forecaster.cutoff[0] == y.index[-1]
    expected = forecaster.process_.forecast(y, steps=3).mean()
    assert_allclose(forecaster.predict([1, 2, 3]), expected, rtol=1e-9)


@every_case
def test_a_refit_ends_where_a_fresh_fit_does(y, X, arguments):
    forecaster = VARTAForecaster(**arguments).fit(y.loc[: DAYS[TRAIN]], X)
    forecaster.update(y.loc[DAYS[TRAIN + 1] : DAYS[230]], X, update_params=False)
    forecaster.update(y.loc[DAYS[231] :], X)
    fresh = VARTAForecaster(**arguments).fit(y, X)
    assert forecaster.loglik_ == pytest.approx(fresh.loglik_, abs=0.01)
    assert_frame_equal(quantiles(forecaster, X), quantiles(fresh, X), rtol=2e-3)


@every_case
def test_row_by_row_is_all_at_once_and_keeps_the_parameters(y, X, arguments):
    start = VARTAForecaster(**arguments).fit(y.iloc[:-25], X)
    stepwise = copy.deepcopy(start)
    for row in range(-25, 0):
        stepwise.update(y.iloc[[row]], X, update_params=False)
    at_once = copy.deepcopy(start).update(y, X, update_params=False)
    assert_frame_equal(quantiles(stepwise, X), quantiles(at_once, X), rtol=1e-8)
    assert stepwise.cutoff[0] == DAYS[N - 1]
    assert_allclose(stepwise.coefs_, start.coefs_, rtol=0)


@pytest.mark.parametrize(
    "new",
    [Y.iloc[TRAIN:], Y.iloc[150:], Y, Y.iloc[TRAIN:, ::-1], Y.to_numpy()[TRAIN:], Y.to_numpy()],
    ids=["new", "overlap", "all", "reordered", "array", "array from the start"],
)
def test_forecasts_start_from_the_new_rows(new):
    forecaster = fitted().update(new, update_params=False)
    assert_follows(forecaster, Y)
    assert list(forecaster.predict(FH).columns) == ["b", "a"]


def test_rows_that_are_skipped_are_missing_until_they_come():
    forecaster = fitted().update(Y.iloc[[-1]], update_params=False)
    holed = Y.copy()
    holed.iloc[TRAIN:-1] = np.nan
    assert_follows(forecaster, holed)
    assert_follows(forecaster.update(Y.iloc[TRAIN:-1], update_params=False), Y)


def test_a_revision_replaces_values_but_a_missing_one_does_not():
    revision = pd.DataFrame({"b": [9.0, np.nan], "a": [np.nan, 0.5]}, DAYS[[5, N - 2]])
    revised = revision.combine_first(Y)[["b", "a"]]
    assert_follows(fitted(Y).update(revision, update_params=False), revised)
    assert fitted(Y).update(revision).loglik_ == pytest.approx(fitted(revised).loglik_, abs=0.01)


def test_forecasts_keep_the_type_of_the_training_data():
    series = Y["a"]
    for new in (series.to_frame(), series.rename(None), series.to_numpy()):
        forecaster = fitted(series[:TRAIN]).update(new[TRAIN:], update_params=False)
        assert forecaster.predict(FH).name == "a"
        assert_follows(fitted(series[:TRAIN].to_frame()).update(new[TRAIN:]), series.to_frame())


def test_an_empty_update_changes_nothing():
    forecaster = fitted()
    with pytest.warns(UserWarning, match="empty y"):
        forecaster.update(Y.iloc[:0])
    assert_follows(forecaster, Y.iloc[:TRAIN])


def test_a_refit_starts_warm():
    warm = fitted(Y.iloc[:-1]).update(Y.iloc[-1:])
    assert warm.results_.n_evaluations < fitted(Y).results_.n_evaluations


NEW = Y.iloc[TRAIN : TRAIN + 3]
FAILURES = {
    "inf": (NEW.assign(a=[1, np.inf, 1]), X, "'a' of y has inf"),
    "negative": (NEW.assign(a=[1, -1, 1]), X, "'a' has -1 in row 2020-07-20"),
    "other columns": (NEW.rename(columns={"a": "c"}), X, r"lacks \['a'\] and adds \['c'\]"),
    "fewer columns": (NEW[["a"]], X, r"lacks \['b'\]"),
    "wide array": (np.ones((3, 3)), X, "has 3 columns, but had 2"),
    "duplicates": (NEW.iloc[[0, 1, 1]], X, "duplicate time stamp 2020-07-20"),
    "unsorted": (NEW.iloc[::-1], X, "sort_index"),
    "off the steps": (NEW.shift(1, "h"), X, "off the training data's steps"),
    "too early": (NEW.shift(-300, "D"), X, "before the training data"),
    "another index": (NEW.to_period(), X, "same kind of index"),
    "a time zone": (NEW.tz_localize("UTC"), X, "same kind of index"),
    "a panel": (pd.concat({"k": NEW}), X, "y is a panel"),
    "no X": (NEW, None, "X has no value for column 'u' in row 2020-07-19"),
}


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize(("new", "new_X", "message"), FAILURES.values(), ids=FAILURES)
def test_a_failed_update_says_why_and_changes_nothing(new, new_X, message, refit):
    forecaster = fitted(X=X)
    untouched = copy.deepcopy(forecaster)
    with pytest.raises(ValueError, match=message):
        forecaster.update(new, new_X, update_params=refit)
    assert forecaster.cutoff.equals(untouched.cutoff)
    assert_frame_equal(quantiles(forecaster, X), quantiles(untouched, X))
    forecasts = [quantiles(f.update(Y.iloc[[-1]], X), X) for f in (forecaster, untouched)]
    assert_frame_equal(*forecasts, rtol=2e-3)


def test_a_warning_turned_into_an_error_changes_nothing():
    forecaster = fitted()
    with warnings.catch_warnings(action="error"), pytest.raises(SupportWarning):
        forecaster.update(NEW * 1e6, update_params=False)
    assert_follows(forecaster, Y.iloc[:TRAIN])


def test_a_failed_forecast_undoes_the_updates_before_it():
    forecaster = fitted(X=X)
    before = quantiles(forecaster, X)
    with pytest.raises(ValueError, match="X has no value"):
        forecaster.update_predict_single(NEW, [1], X.loc[NEW.index])
    with pytest.raises(ValueError, match="X has no value"):
        forecaster.update_predict(NEW, X=X.loc[NEW.index[:2]], reset_forecaster=False)
    assert_frame_equal(quantiles(forecaster, X), before)


def panel(rows, order="zkm"):
    parts = {"z": Y * 100, "k": Y[::-1].set_axis(Y.index), "m": Y / 100}
    return pd.concat({key: parts[key].iloc[rows] for key in order}, names=["site", "day"])


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize("order", ["zkm", "mkz", "k"])
def test_a_panel_is_updated_by_label(order, refit):
    old, new = panel(slice(TRAIN)), panel(slice(TRAIN, None), order)
    forecaster = fitted(old).update(new, update_params=refit)
    assert forecaster.cutoff[0] == DAYS[N - 1]
    for key in "zkm":
        alone = fitted(old.loc[key])
        if key in order:
            alone.update(new.loc[key], update_params=refit)
        assert_frame_equal(quantiles(forecaster).loc[key], quantiles(alone))


def test_the_cutoff_of_a_panel_does_not_move_back():
    forecaster = fitted(panel(slice(N))).update(panel(slice(10)), update_params=False)
    assert forecaster.cutoff[0] == DAYS[N - 1]


@pytest.mark.parametrize("refit", [False, True])
def test_a_failed_update_of_a_panel_changes_no_member(refit):
    forecaster, new = fitted(panel(slice(TRAIN))), panel(slice(TRAIN, None))
    before, negative = quantiles(forecaster), new.copy()
    negative.iloc[-1, 1] = -1
    for bad, message in (
        (negative, "In instance 'm': Column 'a' has -1"),
        (new.rename({"m": "q"}), "instance 'q' was not there"),
        (new.loc["k"], "y is not one"),
    ):
        with pytest.raises(ValueError, match=message):
            forecaster.update(bad, update_params=refit)
        assert forecaster.cutoff[0] == DAYS[TRAIN - 1]
        assert_frame_equal(quantiles(forecaster), before)


def test_a_panel_of_arrays_is_appended_to():
    array = np.stack([Y.to_numpy().T, 3 * Y.to_numpy().T])
    forecaster = fitted(array[..., :TRAIN]).update(array[..., TRAIN:], update_params=False)
    expected = fitted().update(Y, update_params=False).predict(FH).to_numpy().T
    assert_allclose(forecaster.predict(FH), [expected, 3 * expected], rtol=1e-6)


@pytest.mark.parametrize("known", [TRAIN, N])
def test_update_predict_sees_no_later_rows(known):
    forecaster = fitted(Y.iloc[:known], X)
    forecast = forecaster.update_predict(Y.iloc[TRAIN:220], X=X, update_params=False)
    assert forecaster.cutoff[0] == DAYS[known - 1]
    one_step = forecaster.update(Y, X, update_params=False).predict(DAYS[TRAIN + 1 : 220])
    assert_frame_equal(forecast, one_step, check_freq=False)


def test_update_predict_refits_at_each_cutoff_and_can_stay_there():
    forecaster, cv = fitted(), SlidingWindowSplitter(fh=[1, 2], window_length=20, step_length=20)
    forecast = forecaster.update_predict(Y.iloc[TRAIN:], cv, reset_forecaster=False)
    assert forecaster.cutoff[0] == DAYS[239]
    for stop in (220, 240):
        expected = fitted(Y.iloc[:stop]).predict([1, 2])
        assert_allclose(forecast[DAYS[stop - 1]].loc[expected.index], expected, rtol=2e-3)


def test_update_predict_takes_arrays_series_and_panels():
    new, options = Y.iloc[TRAIN:210], {"update_params": False}
    expected = fitted(X=X).update_predict(new, X=X, **options)
    y, covariates = Y.to_numpy(), X.to_numpy(float)
    forecaster = fitted(y[:TRAIN], covariates[:TRAIN])
    assert_allclose(
        forecaster.update_predict(y[TRAIN:210], X=covariates[TRAIN:], **options), expected
    )
    single = forecaster.update_predict_single(y[[TRAIN]], [1], covariates[TRAIN:], **options)
    assert_allclose(single, expected[:1])

    assert fitted(Y["a"][:TRAIN]).update_predict(new["a"], **options).name == "a"

    cv = ExpandingWindowSplitter(fh=[1, 2], initial_window=3, step_length=3)
    old, new = panel(slice(TRAIN)), panel(slice(TRAIN, 210))
    together = fitted(old).update_predict(new, cv, **options)
    assert_allclose(
        together.loc["k"], fitted(old.loc["k"]).update_predict(new.loc["k"], cv, **options)
    )
