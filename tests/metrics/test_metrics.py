import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scoringrules as sr
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from skpro.distributions import Empirical, Normal
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.var import VAR
from sktime.performance_metrics.forecasting import MeanAbsoluteError
from sktime.split import ExpandingWindowSplitter, SingleWindowSplitter
from sktime.transformations.series.boxcox import LogTransformer
from sktime.transformations.series.exponent import ExponentTransformer
from sktime.utils.estimator_checks import check_estimator

from sktime_varta.metrics import CRPS, IntervalCoverage, PinballLoss, energy_score, variogram_score

quick = settings(max_examples=15, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 2**32 - 1)

DAYS = pd.date_range("2020-01-01", periods=6)
PANEL = pd.MultiIndex.from_product([["north", "east"], DAYS[:3]])
NAMES = ["s10", "s1", "a"]
layouts = st.tuples(
    st.sampled_from([DAYS, PANEL]), st.sampled_from([NAMES, [2, 0, 1], [1, "1", 0]])
)


def noise(seed=0, index=DAYS, columns=NAMES):
    values = np.random.default_rng(seed).normal(size=(len(index), len(columns)))
    return pd.DataFrame(values, index, columns)


def shuffled(frame, seed=0):
    rng = np.random.default_rng(seed)
    return frame.iloc[rng.permutation(len(frame)), rng.permutation(frame.shape[1])]


def normal_quantiles(mean, levels, sd=1.0):
    values = stats.norm.ppf(levels, mean.to_numpy()[..., None], sd).reshape(len(mean), -1)
    return pd.DataFrame(values, mean.index, pd.MultiIndex.from_product([mean.columns, levels]))


def normal_intervals(mean, coverages):
    table = normal_quantiles(mean, [0.5 + side * c / 2 for c in coverages for side in (-1, 1)])
    labels = pd.MultiIndex.from_product([mean.columns, coverages, ["lower", "upper"]])
    return table.set_axis(labels, axis=1)


def normal(mean, kind=Normal):
    return kind(mean.to_numpy(), 1.0, index=mean.index, columns=mean.columns)


def sample_paths(y, n=7, seed=1):
    """Return paths as an array (paths, cells) and as a table."""
    rows = pd.concat(dict.fromkeys(range(n), y)).index
    paths = noise(seed, rows, y.columns)
    return paths.to_numpy().reshape(n, -1), paths


def assert_close(actual, expected, atol=1e-10):
    np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=atol)


class StandardNormal(BaseForecaster):
    """Forecast N(0, sd ** 2) whatever the data, so that scores are known."""

    _tags = {
        "capability:pred_int": True,
        "capability:multivariate": True,
        "requires-fh-in-fit": False,
        "y_inner_mtype": "pd.DataFrame",
    }

    def __init__(self, sd=1.0):
        self.sd = sd
        super().__init__()

    def _fit(self, y, X, fh):
        self.columns_ = y.columns
        return self

    def _predict(self, fh, X):
        return pd.DataFrame(0.0, fh.to_absolute_index(self.cutoff), self.columns_)

    def _predict_quantiles(self, fh, X, alpha):
        return normal_quantiles(self._predict(fh, X), alpha, self.sd)


def history(n):
    return noise(3, pd.period_range("2020-01-01", periods=n, freq="D"))


class TestValues:
    @quick
    @given(seeds, layouts)
    def test_shuffled_forecasts_match_scoringrules(self, seed, layout):
        y, mean = noise(seed, *layout), noise(seed + 1, *layout)
        obs, mu = y.to_numpy(), mean.to_numpy()

        def cells(metric, y_pred):
            scores = metric.evaluate_by_index(y, y_pred, multioutput="raw_values")
            assert scores.index.equals(y.index)
            assert scores.columns.tolist() == y.columns.tolist()
            return scores

        levels = np.array(CRPS(9).alpha)
        table = shuffled(normal_quantiles(mean, levels), seed)
        expected = sr.crps_quantile(obs, stats.norm.ppf(levels, mu[..., None]), levels)
        assert_close(cells(CRPS(9), table), expected)
        assert_close(cells(CRPS(), normal(shuffled(mean, seed))), sr.crps_normal(obs, mu, 1.0))
        expected = sr.quantile_score(obs, stats.norm.ppf(levels[1], mu), levels[1])
        assert_close(cells(PinballLoss(levels[1]), table), expected)
        table = shuffled(normal_intervals(mean, [0.9, 0.5]), seed)
        assert_close(cells(IntervalCoverage(0.5), table), np.abs(obs - mu) < stats.norm.ppf(0.75))

    def test_default_levels_come_close_to_the_exact_crps(self):
        y, mean = noise(), noise(1)
        approximate = CRPS()(y, normal_quantiles(mean, CRPS().alpha))
        assert approximate == pytest.approx(CRPS()(y, normal(mean)), rel=1e-3)

    def test_crps_of_an_empirical_distribution(self):
        y = noise()
        draws, paths = sample_paths(y)
        expected = sr.crps_ensemble(y.to_numpy().ravel(), draws.T, estimator="nrg")
        assert_close(CRPS()(y, Empirical(paths)), expected.mean())

    def test_crps_uses_quantiles_when_the_energy_is_not_exact(self):
        class Inexact(Normal):
            _tags = {"capabilities:exact": ["ppf"]}

        y, mean = noise(), noise(1)
        table = normal_quantiles(mean, CRPS(5).alpha)
        assert_close(CRPS(5)(y, normal(mean, Inexact)), CRPS(5)(y, table))

    @pytest.mark.parametrize("metric", [PinballLoss, IntervalCoverage])
    def test_every_kind_of_forecast_scores_alike(self, metric):
        y, mean = noise(), noise(1)
        score = metric(score_average=False, multioutput="raw_values")
        expected = score(y, normal_quantiles(mean, [0.05, 0.95]))
        pd.testing.assert_series_equal(score(y, normal_intervals(mean, [0.9])), expected)
        pd.testing.assert_series_equal(score(y, normal(mean)), expected)

    def test_several_coverages_and_their_errors(self):
        y = pd.DataFrame({"b": [0.0, 0.1, 0.2, 0.3], "a": [0.0, 1.0, 1.0, 5.0]})
        table = normal_intervals(0 * y, [0.9, 0.5])
        shares = IntervalCoverage(score_average=False)(y, table)
        assert shares.to_dict() == {0.5: 0.625, 0.9: 0.875}
        errors = IntervalCoverage(score_average=False, absolute_error=True)(y, table)
        assert errors.to_dict() == pytest.approx({0.5: (0.5 + 0.25) / 2, 0.9: (0.1 + 0.15) / 2})
        assert IntervalCoverage()(y, table) == 0.75

    def test_an_interval_includes_its_ends(self):
        table = pd.DataFrame({(0, 0.9, "lower"): [0, 0], (0, 0.9, "upper"): [2, 2]})
        assert IntervalCoverage()(pd.Series([0, 2]), table) == 1

    @pytest.mark.parametrize("weights", [[3, 1, 0], {"a": 0, "s1": 1, "s10": 3}])
    def test_weights_follow_y_true(self, weights):
        y, law = noise(), normal(noise(1)[sorted(NAMES)])
        raw = CRPS(multioutput="raw_values")(y, law)
        metric = CRPS(multioutput=weights)
        assert_close(metric(y, law), 0.75 * raw["s10"] + 0.25 * raw["s1"])
        assert_close(metric.evaluate_by_index(y, law).mean(), metric(y, law))

    @pytest.mark.parametrize("dtype", ["float64", "Float64", "object"])
    @pytest.mark.parametrize("metric", [CRPS(), PinballLoss(), IntervalCoverage(0.5)], ids=str)
    def test_missing_outcomes_are_left_out(self, metric, dtype):
        y, mean = noise(), noise(1)
        holed = y.astype("Float64")
        holed.iloc[0, 0] = holed.iloc[:, 2] = pd.NA
        holed = holed.astype(dtype)
        first = metric(y.iloc[1:, [0]], normal(mean.iloc[1:, [0]]))
        second = metric(y.iloc[:, [1]], normal(mean.iloc[:, [1]]))
        assert_close(metric(holed, normal(mean)), (first + second) / 2)
        assert np.isnan(metric(y * np.nan, normal(mean)))

    def test_the_callers_data_are_not_changed(self):
        def inputs():
            return noise(), normal_quantiles(noise(1), [0.9, 0.1]), shuffled(noise(2))

        used = y, table, train = inputs()
        PinballLoss(scale="naive")(y, table, y_train=train)
        for after, before in zip(used, inputs(), strict=True):
            pd.testing.assert_frame_equal(after, before)


class TestScale:
    @pytest.mark.parametrize(
        ("scale", "divisors"),
        [("std", [2, 20]), ("naive", [3, 30]), ({"a": 5, "unused": 1, "b": 4}, [4, 5])],
    )
    def test_each_column_is_divided_by_its_scale(self, scale, divisors):
        train = pd.DataFrame({"a": [0, 40, 20, np.nan], "b": [0, 4, 2, np.nan]}).iloc[[0, 2, 1, 3]]
        y, law = noise(columns=["b", "a"]), normal(noise(1, columns=["a", "b"]))
        scaled = CRPS(scale=scale, multioutput="raw_values")(y, law, y_train=train)
        assert_close(scaled * divisors, CRPS(multioutput="raw_values")(y, law))

    @pytest.mark.parametrize("scale", ["std", "naive"])
    @pytest.mark.parametrize("columns", [NAMES, ["a"]])
    def test_each_instance_of_a_panel_has_its_own_scale(self, scale, columns):
        y, mean, train = (noise(seed, PANEL, columns) for seed in range(3))
        metric = PinballLoss(scale=scale)
        apart = [
            metric(y.loc[key], normal(mean.loc[key]), y_train=train.loc[key])
            for key in ("north", "east")
        ]
        assert_close(metric(y, normal(mean), y_train=shuffled(train)), np.mean(apart))


class TestErrors:
    y = noise(index=pd.RangeIndex(3))
    table = normal_quantiles(y, [0.25, 0.75])

    @pytest.mark.parametrize(
        ("y_true", "y_pred", "message"),
        [
            (y.set_axis([1, 2, 3]), table, "y_true has row 3, which is not in y_pred"),
            (y.iloc[:2], table, "y_pred has row 2, which is not in y_true"),
            (y.rename(columns={"a": "b"}), table, "y_true has column 'b'"),
            (y[["s1", "a"]], table, "y_pred has column 's10'"),
            (y["a"], table[["s1"]], "y_true has column 'a'"),
            (y.set_axis([0, 1, 1]), table, "row 1 more than once"),
            (noise(index=PANEL), table, r"2 level\(s\) in y_true but 1 in y_pred"),
            (y.iloc[:0], table, "y_true is empty"),
            (y.assign(a=[0, np.inf, 0]), table, "infinite in column 'a', row 1"),
            (y.assign(a=[0, 0, "calm"]), table, "not a number in column 'a', row 2"),
            (y, normal_quantiles(y.assign(a=[0, np.nan, 0]), [0.25, 0.75]), "NaN.*'a', row 1"),
            (y, normal(y.assign(a=[0, np.nan, 0])), "NaN in column 'a', row 1"),
            (y, table.iloc[:, :-1], "no 0.75 quantile of column 'a'.*predict_quantiles"),
            (y, normal_intervals(y, [0.5]).rename(columns={"upper": "hi"}), "'lower' and 'upper'"),
        ],
    )
    def test_bad_data(self, y_true, y_pred, message):
        with pytest.raises(ValueError, match=message):
            CRPS(2)(y_true, y_pred)

    @pytest.mark.parametrize(
        ("y_true", "y_pred", "message"), [(y.to_numpy(), table, "by label"), (y, y, "Point")]
    )
    def test_bad_types(self, y_true, y_pred, message):
        with pytest.raises(TypeError, match=message):
            CRPS(2)(y_true, y_pred)

    @pytest.mark.parametrize(
        ("metric", "y_train", "message"),
        [
            (CRPS(0), None, "n_quantiles"),
            (PinballLoss(1.0), None, "alpha must be"),
            (IntervalCoverage(90), None, "coverage must be"),
            (IntervalCoverage(0.8), None, r"predict_interval\(coverage=\[0.8\]\)"),
            (PinballLoss(multioutput="mean"), None, "'raw_values'"),
            (PinballLoss(multioutput=[1, 1]), None, "one finite weight"),
            (PinballLoss(multioutput=[1, 1, -1]), None, "none negative"),
            (PinballLoss(scale="mad"), y, "'std', 'naive'"),
            (PinballLoss(scale="std"), None, "Pass y_train"),
            (PinballLoss(scale="std"), y.assign(a=0.1), "column 'a'.*constant"),
            (PinballLoss(scale="std"), y[["s10", "a"]], "column 's1'.*absent"),
            (PinballLoss(scale="std"), noise(index=PANEL), "2 in y_train"),
            (PinballLoss(scale={"s10": 1}), None, "no entry for column 's1'"),
            (PinballLoss(scale=dict.fromkeys(NAMES, -1)), None, "above zero"),
        ],
    )
    def test_bad_settings(self, metric, y_train, message):
        with pytest.raises(ValueError, match=message):
            metric(self.y, self.table, y_train=y_train)


class TestInSktime:
    @pytest.mark.parametrize("backend", [None, "loky", "dask"])
    def test_metrics_share_one_evaluate(self, backend):
        y = history(14)
        metrics = [
            CRPS(),
            CRPS(scale="std", name="Scaled"),
            PinballLoss([0.1, 0.8]),
            IntervalCoverage(0.5),
            IntervalCoverage(0.9, name="Wide"),
        ]
        result = evaluate(
            StandardNormal(),
            ExpandingWindowSplitter(fh=[1, 2], initial_window=10, step_length=2),
            y,
            scoring=[*metrics, MeanAbsoluteError()],
            error_score="raise",
            backend=backend,
            backend_params={"n_jobs": 2} if backend == "loky" else None,
        )
        train, test = y.iloc[:12], y.iloc[12:]
        for metric in metrics:
            expected = metric(test, normal(0 * test), y_train=train)
            assert result[f"test_{metric.name}"].iloc[-1] == pytest.approx(expected, rel=1e-3)

    @pytest.mark.parametrize(
        "y",
        [
            history(12)["a"].rename(None),
            history(12).set_axis([2, 0, 1], axis=1),
            pd.concat({"north": history(12), "east": 5 * history(12)})[["s10", "s1"]],
        ],
        ids=["unnamed", "integer names", "panel"],
    )
    def test_layouts_in_evaluate(self, y):
        # The median of a naive forecast is the last value, which makes this the MASE.
        metrics = [CRPS(1, scale="naive"), PinballLoss(0.5, scale="naive")]
        cv = SingleWindowSplitter(fh=[1])
        result = evaluate(NaiveForecaster(), cv, y, scoring=metrics, error_score="raise")
        wide = y.unstack(0) if y.index.nlevels > 1 else y
        change = np.abs(np.diff(wide, axis=0))
        mase = np.mean(change[-1] / change[:-1].mean(axis=0))
        assert_close(result.loc[0, ["test_CRPS", "test_PinballLoss"]].tolist(), [mase, mase / 2])

    @pytest.mark.parametrize("piped", [False, True])
    def test_a_forecaster_with_only_intervals_keeps_its_series_apart(self, piped):
        y = noise(index=pd.RangeIndex(60), columns=["c", "a", "b"]) + np.array([10, 30, 20])
        forecaster = ExponentTransformer(1) * VAR(maxlags=1) if piped else VAR(maxlags=1)
        metrics = [CRPS(5), PinballLoss([0.025, 0.8]), PinballLoss(name="Default")]
        cv = SingleWindowSplitter(fh=[1])
        result = evaluate(forecaster, cv, y, scoring=metrics, error_score="raise")
        fit = sm.tsa.VAR(y.to_numpy()[:-1]).fit(1)
        mean = pd.DataFrame(fit.forecast(y.to_numpy()[-2:-1], 1), y.index[-1:], y.columns)
        law = Normal(mean.to_numpy(), np.sqrt([fit.sigma_u.diagonal()]), mean.index, y.columns)
        for metric, levels in zip(
            metrics, [CRPS(5).alpha, [0.025, 0.8], [0.05, 0.95]], strict=True
        ):
            expected = metric(y.iloc[-1:], law.quantile(levels))
            assert result.loc[0, f"test_{metric.name}"] == pytest.approx(expected, rel=1e-4)

    def test_crps_sees_the_skew_that_a_pipeline_adds(self):
        y = np.exp(history(12))
        cv = SingleWindowSplitter(fh=[1, 2])
        pipeline = LogTransformer() * StandardNormal()
        result = evaluate(pipeline, cv, y, scoring=CRPS(), error_score="raise")
        expected = sr.crps_lognormal(y.iloc[-2:].to_numpy(), 0.0, 1.0).mean()
        assert result.loc[0, "test_CRPS"] == pytest.approx(expected, rel=2e-3)

    @pytest.mark.parametrize(
        ("metric", "best"),
        [
            (CRPS(9, scale="std"), 1),
            (PinballLoss(), 1),
            (IntervalCoverage(0.8, absolute_error=True), 1),
            (IntervalCoverage(0.8), 5),
        ],
        ids=str,
    )
    def test_grid_search(self, metric, best):
        cv = SingleWindowSplitter(fh=range(1, 51))
        search = ForecastingGridSearchCV(
            StandardNormal(), cv, {"sd": [0.2, 1, 5]}, scoring=metric, error_score="raise"
        )
        assert search.fit(history(60)).best_params_ == {"sd": best}

    @pytest.mark.parametrize("metric", [CRPS, PinballLoss, IntervalCoverage])
    def test_estimator_checks(self, metric):
        assert check_estimator(metric, raise_exceptions=True, verbose=False)


class TestPaths:
    @quick
    @given(seeds, layouts, st.integers(1, 9), st.sampled_from([0.5, 1.0, 2.0]))
    def test_shuffled_paths_match_scoringrules(self, seed, layout, n, order):
        y = noise(seed, *layout)
        draws, paths = sample_paths(y, n, seed + 1)
        y.iloc[seed % 6, seed % 3] = np.nan
        seen = y.notna().to_numpy().ravel()
        obs, draws, paths = y.to_numpy().ravel()[seen], draws[:, seen], shuffled(paths, seed)
        assert_close(energy_score(y, paths), sr.es_ensemble(obs, draws))
        assert_close(variogram_score(y, paths, order), sr.vs_ensemble(obs, draws, p=order))

    def test_energy_is_the_same_in_blocks(self):
        y = noise(index=DAYS[:1], columns=["a"])
        draws, paths = sample_paths(y, 1500)
        expected = sr.crps_ensemble(y.iloc[0, 0], draws.ravel(), estimator="nrg")
        assert_close(energy_score(y["a"].rename(None), paths), expected)

    @pytest.mark.parametrize("score", [energy_score, variogram_score])
    def test_scale_divides_the_series(self, score):
        y, train = noise(), noise(2) * [1, 10, 100]
        _, paths = sample_paths(y)
        expected = score(y / train.std(), paths / train.std())
        assert_close(score(y, paths, scale="std", y_train=train), expected)

    @pytest.mark.parametrize("score", [energy_score, variogram_score])
    def test_nothing_observed_scores_nan(self, score):
        assert np.isnan(score(noise() * np.nan, sample_paths(noise())[1]))

    @pytest.mark.parametrize("score", [energy_score, variogram_score])
    def test_memory_is_bounded(self, score):
        y = noise(index=pd.RangeIndex(20))
        paths = noise(1, pd.MultiIndex.from_product([range(4000), y.index]))
        tracemalloc.start()
        try:
            score(y, paths)
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
        # All pairs of paths, or of cells in every path, would take over 50 MB.
        assert peak < 30e6

    def test_bad_input(self):
        y = noise(index=pd.RangeIndex(3))
        _, paths = sample_paths(y)
        with pytest.raises(ValueError, match="Path 4 lacks row 1"):
            energy_score(y, paths.drop((4, 1)))
        with pytest.raises(ValueError, match="paths has row 2, which is not in y_true"):
            energy_score(y.iloc[:2], paths)
        with pytest.raises(ValueError, match=r"not finite in column 'a', row \(0, 0\)"):
            energy_score(y, paths.assign(a=np.inf))
        with pytest.raises(ValueError, match=r"rows \(path, time\)"):
            energy_score(y, y)
        with pytest.raises(ValueError, match="order must be"):
            variogram_score(y, paths, order=0)
