"""The predictive distribution, as skpro and sktime use it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from skpro.utils import check_estimator
from sktime.performance_metrics.forecasting.probabilistic import CRPS, LogLoss

from sktime_varta import VARTADistribution, VARTAForecaster
from sktime_varta.datasets import load_irish_wind

WIND = load_irish_wind(["VAL", "SHA", "RPT"]).to_numpy()[:304]
DATA = pd.DataFrame(WIND, pd.date_range("2020-01-01", periods=304), ["c", "a", "b"])
Y, TRUTH, FH = DATA.iloc[:300], DATA.iloc[300:], [1, 2, 3, 4]
T = TRUTH.index


@pytest.fixture(scope="module")
def forecaster():
    # The season gives each row a marginal of its own.
    families = ["weibull", "gamma", "poisson"]
    return VARTAForecaster(marginals=families, sp=7, harmonics=1).fit(Y.round({"b": 0}))


@pytest.fixture(scope="module")
def law(forecaster):
    return forecaster.predict_proba(FH)


@pytest.fixture(scope="module")
def gaussian():
    return VARTAForecaster(marginals="normal").fit(Y)


def test_skpro_accepts_it():
    assert set(check_estimator(VARTADistribution, True, verbose=False).values()) == {"PASSED"}


def test_it_agrees_with_the_other_forecasts(forecaster, law):
    assert_frame_equal(law.mean(), forecaster.predict(FH))
    assert_frame_equal(law.var(), forecaster.predict_var(FH))
    quantiles = forecaster.predict_quantiles(FH, alpha=[0.9, 0.1])
    assert_frame_equal(law.quantile([0.9, 0.1]), quantiles)
    interval = forecaster.predict_interval(FH, coverage=[0.8, 0.5])
    assert_allclose(interval["a"][0.8][["upper", "lower"]], quantiles["a"])
    assert_frame_equal(pickle.loads(pickle.dumps(law)).mean(), law.mean())


def test_quantiles_can_be_sorted_and_sliced_like_any_frame(forecaster):
    quantiles = forecaster.predict_quantiles(FH, alpha=[0.9, 0.1]).sort_index(axis=1)
    assert list(quantiles.loc[:, "a":"b"]) == [("a", 0.1), ("a", 0.9), ("b", 0.1), ("b", 0.9)]


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        (T[[3, 0]], ["b", "c"]),
        (list(T[[1, 1]]), slice(None)),
        (slice(T[1], T[2]), slice("a", None)),
        (slice("2020-10-28", None), ["a"]),
        (np.array([True, False, False, True]), slice(None)),
    ],
)
def test_loc_selects_as_pandas_does(law, rows, columns):
    expected = law.ppf(0.8).loc[rows, columns]
    assert_frame_equal(law.loc[rows, columns].ppf(0.8), expected, check_freq=False)


def test_cells_rows_and_subsets_of_subsets(law):
    mean = law.mean()
    for cell in (law.loc[T[2], "a"], law.at[T[2], "a"], law.iloc[2, 1], law.iat[-2, 1]):
        assert cell.mean() == pytest.approx(mean.iloc[2, 1])
    assert_allclose(law.loc[T[1]].mean(), mean.iloc[[1]])
    assert_allclose(law.iloc[::-1, 1:].iloc[[0, 2], [1]].mean(), mean.iloc[[3, 1], [2]])


@pytest.mark.parametrize(
    "call",
    [
        lambda law: law.loc[[Y.index[0]]],
        lambda law: law.loc[:, ["a", "stranger"]],
        lambda law: law.loc[T[0], "stranger"],
        lambda law: law.at[Y.index[0], "a"],
        lambda law: law.cdf(TRUTH.shift(1, "D")),
        lambda law: law.cdf(TRUTH["a"]),
    ],
)
def test_unknown_labels_are_refused(law, call):
    with pytest.raises(KeyError):
        call(law)


def test_arguments_are_matched_by_label(law):
    expected = law.cdf(TRUTH)
    assert_allclose(law.cdf(TRUTH.iloc[::-1, ::-1]), expected.iloc[::-1, ::-1])
    assert_allclose(law.loc[:, ["a"]].cdf(TRUTH["a"]), expected[["a"]])
    assert_frame_equal(law.cdf(pd.Series({"a": 5, "b": 9, "c": 12})), law.cdf([12, 5, 9]))


def test_a_missing_outcome_affects_only_its_cell(law):
    truth = TRUTH.round().astype("Float64")
    truth.iloc[1, 2] = pd.NA
    assert_frame_equal(law.log_pdf(truth).isna(), truth.isna())


def test_sktime_scores_are_those_of_the_normal_law(gaussian):
    law = gaussian.predict_proba(FH)
    sd = np.sqrt(law.var())
    z = (TRUTH - law.mean()) / sd
    crps = sd * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert CRPS(multivariate=True)(TRUTH, law) == pytest.approx(crps.sum(axis=1).mean(), rel=1e-6)
    log_loss = np.log(sd) - stats.norm.logpdf(z)
    assert LogLoss(multivariate=True)(TRUTH, law) == pytest.approx(log_loss.mean(axis=None))


def test_only_joint_samples_are_dependent(gaussian):
    def correlation(marginal):
        draws = gaussian.predict_proba([1, 2], marginal=marginal).sample(20_000, random_state=0)
        return np.corrcoef(draws.to_numpy().reshape(-1, 6).T)

    a, noise = gaussian.coefs_[0], gaussian.noise_cov_
    cov = np.block([[noise, noise @ a.T], [a @ noise, a @ noise @ a.T + noise]])
    sd = np.sqrt(cov.diagonal())
    assert_allclose(correlation(False), cov / np.outer(sd, sd), atol=0.03)
    assert_allclose(correlation(True), np.eye(6), atol=0.03)


def test_paths_are_labelled_repeatable_and_follow_the_law(forecaster, law):
    paths = forecaster.sample_paths([2, 4], n_paths=20_000, random_state=1)
    assert paths.index.names == ["path", None]
    assert list(paths.index[:3]) == [(0, T[1]), (0, T[3]), (1, T[1])]
    assert_frame_equal(paths, forecaster.sample_paths([2, 4], 20_000, np.random.default_rng(1)))
    assert_allclose(paths.groupby(level=1).mean(), law.mean().iloc[[1, 3]], rtol=0.02)
    assert (paths["b"] % 1 == 0).all()


def test_a_subset_of_a_joint_law_stays_joint(gaussian):
    law = gaussian.predict_proba(FH, marginal=False)
    whole = law.sample(5, random_state=0).to_numpy().reshape(5, 4, 3)
    part = law.iloc[[3, 0], [2]].sample(5, random_state=0)
    assert_allclose(part.to_numpy().reshape(5, 2), whole[:, [3, 0], 2])


def test_in_sample_horizons_are_one_step_forecasts():
    y = Y.mask(Y.round() % 5 == 0)
    forecaster = VARTAForecaster(lags=2, marginals="weibull").fit(y)
    means = forecaster.predict_proba([-299, -50, 0, 1]).mean()
    for row, stop in enumerate([249, 299, 300], start=1):
        assert_allclose(means.iloc[[row]], forecaster.process_.forecast(y[:stop], 1).mean())
    assert_allclose(means.iloc[0], forecaster.predict([1000]).iloc[0])
    with pytest.raises(ValueError, match="only after the cutoff"):
        forecaster.sample_paths([0, 1])


def test_residuals_are_the_data_less_their_forecasts(gaussian):
    expected = DATA - gaussian.predict(DATA.index)
    assert_frame_equal(gaussian.predict_residuals(), expected.iloc[:300])
    assert_frame_equal(gaussian.predict_residuals(DATA.iloc[290:, ::-1]), expected.iloc[290:])
    assert_allclose(gaussian.predict_residuals(WIND[:10]), expected.iloc[:10])


def test_residuals_of_absent_rows_are_missing_and_need_no_covariates():
    data = Y.drop(Y.index[5])
    forecaster = VARTAForecaster(marginals="normal").fit(data["a"], data["b"])
    residuals = forecaster.predict_residuals()
    assert residuals.name == "a"
    assert list(residuals.index[residuals.isna()]) == [Y.index[5]]
