"""Bad input is refused with its cause and remedy; doubtful input is forecast with a warning."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from sktime.exceptions import NotFittedError
from sktime.forecasting.model_evaluation import evaluate
from sktime.split import ExpandingWindowSplitter

from sktime_varta import VARTAForecaster
from sktime_varta._base import workers
from sktime_varta.datasets import load_irish_wind
from sktime_varta.exceptions import ModelWarning, SupportWarning
from sktime_varta.metrics import CRPS

N = 200
DAYS = pd.date_range("2020-01-01", periods=N + 10)
Y = pd.DataFrame(load_irish_wind(["VAL", "DUB"]).to_numpy()[:N], DAYS[:N], ["a", "b"])
NOISE = np.random.default_rng(0).standard_normal((N + 10, 2))
X = pd.DataFrame(NOISE, DAYS, ["u", "v"])


def with_value(value, frame=Y):
    """Return the frame with this value in the last column on 11 January."""
    frame = frame.copy()
    frame.iloc[10, -1] = value
    return frame


def with_stamp(stamp):
    return Y.set_axis(Y.index.delete(10).insert(10, pd.Timestamp(stamp)))


RANDOM_TIMES = pd.to_datetime(np.cumsum(np.abs(NOISE[:N, 0]) * 1e5 + 1).astype(int), unit="s")
BAD_DATA = {
    "inf": (with_value(np.inf), "auto", "'b' of y has inf in row 2020-01-11.*Replace it"),
    "negative": (with_value(-1), "weibull", "'b' has -1 in row 2020-01-11.*negative.*Correct"),
    "fraction": (with_value(2.5, Y.round()), "poisson", "'b' has 2.5 in row 2020-01-11.*whole"),
    "out of bounds": (
        with_value(2, Y / 50),
        "beta",
        "'b' has 2 in row 2020-01-11.*between 0 and 1",
    ),
    "empty column": (Y.assign(b=np.nan), "auto", "'b' is empty.*Drop it"),
    "constant": (Y.assign(b=3), "auto", "'b' is constant at 3.*Drop it"),
    "copy": (Y.assign(c=Y["a"]), "auto", "'c' duplicates column 'a'. Drop one"),
    "copy with gaps": (Y.assign(c=Y["a"][20:50]), "auto", "'c' duplicates column 'a'. Drop one"),
    "sum": (Y.assign(c=Y["a"] + Y["b"]), "normal", "determine one another.*Drop one"),
    "duplicate stamp": (with_stamp("2020-01-10"), "auto", "duplicate time stamp 2020-01-10.*Keep"),
    "stray stamp": (with_stamp("2020-01-11 07:13"), "auto", "no regular step.*2020-01-11 07:13"),
    "half step": (with_stamp("2020-01-11 12:00"), "auto", "no regular step.*2020-01-11 12:00"),
    "random stamps": (Y.set_axis(RANDOM_TIMES), "auto", "no regular step.*Resample"),
    "no stamp": (with_stamp(None), "auto", "no time stamp in row 10"),
    "unsorted": (with_stamp("2019-01-01"), "auto", "2019-01-01.* comes after.*sort_index"),
    "no rows": (Y.iloc[:0], "auto", "y is empty"),
    "one row": (Y.iloc[:1], "auto", r"Too few rows: 2 series with 1 lags need at least \d+"),
    "same names": (Y.set_axis(["a", "a"], axis=1), "auto", "several columns named 'a'"),
    "column levels": (pd.concat({"k": Y}, axis=1), "auto", "MultiIndex columns. Flatten"),
    "in a panel": (
        pd.concat({"k": Y, "m": Y.assign(b=np.nan)}),
        "normal",
        "instance 'm'.*'b' is e",
    ),
}


@pytest.mark.parametrize(("y", "family", "message"), BAD_DATA.values(), ids=BAD_DATA)
def test_bad_data_are_refused(y, family, message):
    forecaster = VARTAForecaster(marginals=family)
    with pytest.raises(ValueError, match=message):
        forecaster.fit(y)
    assert not forecaster.is_fitted


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (Y.assign(b="calm"), "Column 'b' of y holds.*Convert it"),
        (Y.assign(b=Y.index), "Column 'b' of y holds datetime"),
        (Y.to_numpy() * 1j, "Column 0 of y holds complex"),
        (Y.set_axis(Y.index.astype(str)), "index of y.*to_datetime"),
        (Y.set_axis(Y.index - Y.index[0]), "index of y has the type timedelta"),
        (Y.to_numpy().tolist(), "type list.*Pass a DataFrame"),
    ],
)
def test_other_types_are_refused(y, message):
    with pytest.raises(TypeError, match=message):
        VARTAForecaster().fit(y)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"marginals": "weibul"}, "Unknown.*'weibul'.*normal, .*student_t, weibull"),
        ({"marginals": {"a": "gamma"}}, r"misses the columns \['b'\]"),
        ({"marginals": dict.fromkeys("abc", "gamma")}, r"names \['c'\], which y lacks"),
        ({"marginals": ["gamma"]}, "lists 1 families, but y has 2"),
        ({"lags": -1}, "lags must be a whole number"),
        ({"lags": 1.5}, "lags must be a whole number"),
        ({"lags": "best"}, "'aic', 'bic', 'hqic'"),
        ({"lags": 1001}, "beyond the limit of 1,000"),
        ({"lags": "aic", "max_lags": 150}, "Too few rows"),
        ({"method": "ols"}, "method must be one of"),
        ({"likelihood": "full"}, "likelihood must be one of"),
        ({"point": "mode"}, "point must be one of"),
        ({"trend": "c"}, "trend must be one of"),
        ({"sp": 0}, "sp must be"),
        ({"sp": "7"}, "sp must be"),
        ({"sp": 7, "harmonics": 4}, "harmonics for the period 7"),
        ({"sp": [7, 30], "harmonics": [1]}, "one for each"),
        ({"shrinkage": -1}, "shrinkage must be"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        VARTAForecaster(**arguments).fit(Y)


def test_arguments_may_come_from_numpy():
    arguments = {"lags": np.int64(2), "trend": np.True_, "marginals": np.array(["gamma"] * 2)}
    assert VARTAForecaster(**arguments, sp=np.array([7])).fit(Y).lags_ == 2


@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")
def test_the_number_of_rows_asked_for_is_enough():
    forecaster = VARTAForecaster(lags=3, marginals="normal")
    with pytest.raises(ValueError, match="Too few rows") as caught:
        forecaster.fit(Y.iloc[:5])
    needed = int(str(caught.value).split("at least ")[1].split(",")[0])
    with pytest.raises(ValueError, match=f"at least {needed}, but y has {needed - 1}"):
        forecaster.fit(Y.iloc[: needed - 1])
    assert np.isfinite(forecaster.fit(Y.iloc[:needed]).predict([1])).all(axis=None)


BAD_COVARIATES = {
    "a term's name": (X.rename(columns={"v": "trend"}), {"trend": True}, "Rename"),
    "inf": (with_value(np.inf, X), {}, "'v' of X has inf in row 2020-01-11"),
    "late": (X.iloc[N:], {}, "no value at any time of y, such as 2020-01-01"),
    "another index": (X.to_period(), {}, "X is indexed by period"),
    "short array": (NOISE[:50], {}, "array of 50 rows, but there are 200 times"),
    "a panel": (pd.concat({"k": X}), {}, "X is a panel"),
}


@pytest.mark.parametrize(("X", "arguments", "message"), BAD_COVARIATES.values(), ids=BAD_COVARIATES)
def test_bad_covariates_are_refused(X, arguments, message):
    with pytest.raises(ValueError, match=message):
        VARTAForecaster(marginals="gamma", **arguments).fit(Y, X)


def test_every_instance_of_a_panel_needs_covariates():
    with pytest.raises(ValueError, match="instance 'm': X has no value"):
        VARTAForecaster().fit(pd.concat({"m": Y, "k": Y}), pd.concat({"k": X, "q": X}))


@pytest.mark.parametrize(
    ("future", "message"),
    [
        (None, "no value for column 'u' in row 2020-07-19.*pass an X"),
        (X.iloc[: N + 1], "no value for column 'u' in row 2020-07-20"),
        (X[["u"]], r"lacks \['v'\]"),
        (NOISE[:5], "array of 5 rows, but there are 2 times"),
        (NOISE[:2, :1], "has 1 columns, but had 2"),
        (X * 1e9, "leaves its range in row 2020-07-19.*Check X"),
    ],
)
def test_bad_future_covariates_are_refused(future, message):
    forecaster = VARTAForecaster(marginals="gamma").fit(Y, X)
    with pytest.raises(ValueError, match=message):
        forecaster.predict([1, 2], future)


@pytest.fixture
def forecaster():
    return VARTAForecaster(marginals="gamma").fit(Y)


def test_covariates_are_not_ignored(forecaster):
    for call in (lambda: forecaster.predict([1], X), lambda: forecaster.update(Y, X)):
        with pytest.raises(ValueError, match="fitted without X"):
            call()


@pytest.mark.parametrize(
    ("fh", "message"),
    [
        ([-N], "before the data, which begin at 2020-01-01"),
        (DAYS[-1:].shift(1, "h"), "off the training data's steps"),
        (DAYS[-1:].to_period(), "same kind of index"),
    ],
)
def test_bad_horizons_are_refused(forecaster, fh, message):
    with pytest.raises(ValueError, match=message):
        forecaster.predict(fh)


@pytest.mark.parametrize(
    "method", ["sample_paths", "predict_residuals", "summary", "update_predict_single"]
)
def test_our_methods_need_a_fit(method):
    with pytest.raises(NotFittedError):
        getattr(VARTAForecaster(), method)()


def test_limits_are_refused_before_allocating(forecaster):
    wide, counted = np.resize(NOISE, (5, 1001)), VARTAForecaster(marginals="gamma")
    counted.fit(Y.reset_index(drop=True))
    for call in (
        lambda: VARTAForecaster().fit(wide),
        lambda: VARTAForecaster(lags=100).fit(wide[:, :100]),
        lambda: forecaster.predict([10**9]),
        lambda: forecaster.sample_paths([1], n_paths=10**9),
        lambda: forecaster.sample_paths(range(1, 1000), n_paths=10**6),
        lambda: counted.update(Y.iloc[:1].set_axis([10**12])),
    ):
        tracemalloc.start()
        try:
            with pytest.raises(ValueError, match="beyond the limit"):
                call()
            assert tracemalloc.get_traced_memory()[1] < 20e6
        finally:
            tracemalloc.stop()


def assert_forecasts_are_finite(forecaster):
    fh = [1, 2, 30]
    assert np.isfinite(forecaster.predict(fh)).all(axis=None)
    assert np.isfinite(forecaster.predict_quantiles(fh, alpha=[0.001, 0.999])).all(axis=None)
    assert np.isfinite(forecaster.sample_paths(fh, 20, random_state=0)).all(axis=None)


DOUBTFUL = {
    "trend": (Y.assign(b=Y["b"] + np.arange(N)), r"\['b'\] look like a trend"),
    "random walk": (Y.assign(b=100 + NOISE[:N, 0].cumsum()), r"\['b'\] look like a trend"),
    "outlier": (with_value(100 * Y["b"].mean()), "'b' has an outlier"),
    "twins": (Y.assign(b=Y["a"] * np.exp(0.04 * NOISE[:N, 0])), "correlated at 0.99"),
}


@pytest.mark.parametrize("family", ["auto", "normal", "weibull"])
@pytest.mark.parametrize(("y", "message"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_doubtful_data_are_forecast_with_a_warning(y, message, family):
    with pytest.warns(ModelWarning) as caught:
        forecaster = VARTAForecaster(marginals=family).fit(y)
    assert any(pd.Series([str(each.message) for each in caught]).str.contains(message))
    assert_forecasts_are_finite(forecaster)


SKEWED = pd.DataFrame(np.exp(NOISE[:N]), Y.index, Y.columns)
COUNTS = pd.DataFrame(np.random.default_rng(0).poisson(2, Y.shape), Y.index, Y.columns)


@pytest.mark.parametrize(
    ("y", "value"), [(SKEWED, -3.0), (SKEWED, 1e300), (COUNTS, 2.5), (COUNTS, -1.0)]
)
def test_a_value_that_an_automatic_family_rules_out_is_survived(y, value):
    forecaster, new = VARTAForecaster().fit(y), pd.DataFrame({"a": 1, "b": value}, DAYS[[N]])
    with pytest.warns(SupportWarning, match="'b' has .* in row 2020-07-19"):
        forecaster.update(new, update_params=False)
    assert_forecasts_are_finite(forecaster)


@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.SupportWarning")
@pytest.mark.parametrize("strategy", ["update", "no-update_params"])
@pytest.mark.parametrize("value", [0.0, -3.0])
def test_a_backtest_survives_the_first_zero_and_the_first_frost(value, strategy):
    y = SKEWED.copy()
    y.iloc[N - 3, 1] = value
    cv = ExpandingWindowSplitter(initial_window=N - 3)
    scores = evaluate(VARTAForecaster(), cv, y, None, strategy, CRPS(), error_score="raise")
    assert scores["test_CRPS"].between(0, 10).all()


def test_covariates_in_the_place_of_n_paths_are_recognised():
    y = pd.Series(np.random.default_rng(0).normal(size=30))
    with pytest.raises(ValueError, match=r"sample_paths\(fh, X=X\)"):
        VARTAForecaster().fit(y).sample_paths([1], y.to_frame())


def test_a_missing_dask_names_its_extra(monkeypatch):
    monkeypatch.setattr(workers, "find_spec", lambda name: None)
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 1)))
    with pytest.raises(ImportError, match=r"sktime-varta\[dask\]"):
        VARTAForecaster().set_config(**{"backend:parallel": "dask"}).fit(pd.concat({1: y, 2: y}))
