"""Errors, tests and criteria of every kind of fit keep their promise, or say that they cannot."""

from contextlib import contextmanager
from warnings import catch_warnings, simplefilter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from sktime.performance_metrics.forecasting.probabilistic import LogLoss
from statsmodels.api import OLS
from statsmodels.tsa.api import VAR

from sktime_varta import VARTAForecaster, VARTAProcess
from sktime_varta import marginals as m
from sktime_varta._inference import covariance
from sktime_varta._inference.hypothesis_tests import portmanteau, wald
from sktime_varta.exceptions import InferenceWarning
from tests.support import WEIBULLS, dense_cov, frame, quick, simulate

STANDARD = m.Normal(loc=0, scale=1)
RAIN = m.ZeroInflated(m.Gamma(shape=1.5, scale=4), p_zero=0.5)
LEAD = np.array([[0.7, 0.0], [0.4, 0.3]])


def fit(y, lags=1, marginals="normal", X=None, **settings):
    return VARTAForecaster(lags, marginals, **settings).fit(y, X)


def unrelated(p, rows, seed=0):
    return pd.DataFrame(
        VARTAProcess(0.5 * np.eye(p), np.eye(p), [STANDARD] * p).simulate(rows, seed)
    )


@contextmanager
def no_warning():
    with catch_warnings():
        simplefilter("error", InferenceWarning)
        yield


def test_two_step_errors_of_a_regression_equal_the_dense_formula():
    y = simulate([STANDARD] * 2, 200, 0, LEAD)
    y = y.mask(np.random.default_rng(0).random(y.shape) < 0.2)
    X = pd.DataFrame({"wave": np.sin(np.arange(200) / 3)})
    fitted = fit(y, X=X, method="two_step")
    design = np.column_stack([np.ones(200), fitted.results_.terms["wave"]])
    weights = np.zeros((2, 2, 200, 2))
    for i, (name, law) in enumerate(fitted.marginals_.items()):
        seen = y[name].notna().to_numpy()
        weights[i, :, :, i] = law.params["scale"] * np.linalg.pinv(design * seen[:, None])
    weights = weights.reshape(4, -1)
    expected = weights @ dense_cov(fitted.coefs_, fitted.noise_cov_, 200) @ weights.T
    labels = ["loc[a]", "loc[a]:wave", "loc[b]", "loc[b]:wave"]
    found = fitted.results_.cov_params().loc[labels, labels]
    np.testing.assert_allclose(found, expected, atol=2e-3 * expected.max())


def test_the_two_step_error_of_a_share_of_zeros_equals_a_sum_of_orthant_chances():
    fitted = fit(simulate([RAIN], 300, 0, [[0.8]], [[1]]), 1, RAIN, method="two_step")
    share, lags = fitted.marginals_["a"].params["p_zero"], np.arange(1, 50)
    edge = [stats.norm.ppf(share)] * 2
    both = [
        stats.multivariate_normal(cov=[[1, r], [r, 1]], seed=0).cdf(edge)
        for r in fitted.coefs_.item() ** lags
    ]
    total = share * (1 - share) + 2 * (1 - lags / 300) @ (np.array(both) - share**2)
    assert fitted.results_.bse["p_zero[a]"] == pytest.approx(np.sqrt(total / 300), rel=0.02)


@pytest.mark.parametrize("likelihood", ["exact", "conditional"])
@pytest.mark.parametrize("cov_type", ["observed", "robust"])
def test_two_steps_have_the_joint_errors_where_they_are_efficient(cov_type, likelihood):
    y = simulate([STANDARD] * 2, 6000, 0, LEAD)
    joint = fit(y, likelihood=likelihood).results_.bse
    held = fit(y, method="two_step", likelihood=likelihood).results_.cov_params(cov_type)
    np.testing.assert_allclose(
        np.diag(held) ** 0.5, joint, rtol={"observed": 0.02, "robust": 0.15}[cov_type]
    )


def test_a_fit_with_some_marginals_held_has_errors_between_those_of_its_kin():
    y = simulate([STANDARD] * 2, 2000, 0, LEAD)
    results = fit(y).results_
    partly = type(results)(
        type(results._fit)(**vars(results._fit) | {"fixed": (True, False)}),
        results._record,
        len(y),
        False,
    )
    np.testing.assert_allclose(partly.bse, results.bse, rtol=0.03)
    assert partly.summary().facts["Method"].startswith("mixed")


def test_a_large_block_test_after_two_steps_equals_statsmodels():
    y, (first, second) = unrelated(14, 500), np.arange(14).reshape(2, 7).tolist()
    expected = VAR(y.to_numpy()).fit(1).test_causality(first, second, "wald")
    results = fit(y, method="two_step").results_
    with no_warning():
        test = results.granger(first, second)
    assert test.statistic == pytest.approx(expected.test_statistic, rel=0.03)
    assert "Godambe" in results.summary().facts["Std. errors"]


@pytest.mark.parametrize(("size", "dof"), [(1, 10), (49, 199), (150, 199)])
def test_a_wald_test_with_a_noisy_covariance_keeps_its_level(size, dof):
    rng = np.random.default_rng(0)
    draws = (rng.standard_normal((dof + 1, size)) for _ in range(300))
    tests = [wald(each[0], each[1:].T @ each[1:] / dof, dof) for each in draws]
    assert stats.kstest([test.pvalue for test in tests], "uniform").pvalue > 0.01
    assert wald(np.full(size, 1e40), np.eye(size), dof).pvalue < 1e-100


def test_a_model_too_large_for_the_sandwich_is_bootstrapped(monkeypatch):
    y = simulate([STANDARD] * 2, 300)
    analytic = fit(y, method="two_step").results_.granger("b", "a")
    monkeypatch.setattr(covariance, "_MOST_PARAMETERS", 5)
    results = fit(y, method="two_step").results_
    assert results.granger("b", "a").statistic == pytest.approx(analytic.statistic, rel=0.3)
    assert "bootstrap" in results.summary().facts["Std. errors"]
    with pytest.raises(ValueError, match="method='joint'"):
        results.cov_params("robust")


def test_a_robust_test_of_too_many_coefficients_warns_or_is_refused():
    results = fit(unrelated(16, 200), method="two_step").results_
    with pytest.warns(InferenceWarning, match="robust test of 25"):
        results.granger(range(5), range(5, 10), "robust")
    with pytest.raises(ValueError, match="cov_type='observed'"):
        results.granger(range(16), range(16), "robust")


def test_a_portmanteau_test_ignores_what_the_fitted_lags_could_remove():
    process = VARTAProcess(LEAD, [[1, 0.5], [0.5, 1]], [STANDARD] * 2)
    wrong = LEAD + 0.035
    responses = np.array([np.linalg.matrix_power(wrong, lag) for lag in range(8)])
    plain, projected = [], []
    for z in process.simulate(200_000, 0).reshape(100, -1, 2):
        residuals = z[1:] - z[:-1] @ wrong.T
        plain.append(portmanteau(residuals, 8, 1).pvalue)
        projected.append(portmanteau(residuals, 8, 1, responses * residuals.std(axis=0)).pvalue)
    assert np.mean(np.less(plain, 0.05)) > 0.3
    assert stats.kstest(projected, "uniform").pvalue > 0.01


def test_the_portmanteau_test_keeps_its_level_with_gaps():
    process = VARTAProcess(0.5 * np.eye(6), 0.7 + 0.3 * np.eye(6), [STANDARD] * 6)
    tests = []
    for seed in range(15):
        x = process.simulate(300, seed)
        x[np.random.default_rng(seed + 100).random(x.shape) < 0.3] = np.nan
        tests.append(fit(x, method="two_step").results_.diagnose().portmanteau(2))
    # The mean of 15 statistics on 36 degrees of freedom has a standard deviation of 2.2.
    assert np.mean([test.statistic for test in tests]) == pytest.approx(tests[0].df, abs=6)


@pytest.mark.parametrize(
    "ask",
    [
        lambda results: results.conf_int(),
        lambda results: results.pvalues,
        lambda results: results.cov_params("robust"),
        lambda results: results.granger("a", "b"),
        lambda results: results.granger_table(),
        lambda results: results.summary(),
    ],
)
def test_every_call_for_inference_under_shrinkage_warns(ask):
    y = simulate([STANDARD] * 2, 300)
    shrunk = fit(y, shrinkage="auto", parameter_uncertainty=True)
    for _ in range(2):
        with pytest.warns(InferenceWarning, match="intervals.*shrinkage=None") as caught:
            ask(shrunk.results_)
        assert [each.filename for each in caught] == [__file__]
    with no_warning():
        shrunk.predict_interval([1])
        ask(fit(y, shrinkage=None).results_)


def test_too_few_rows_and_too_long_a_memory_are_warned_of():
    with pytest.warns(InferenceWarning, match="for each coefficient"):
        fit(unrelated(4, 70), 2).results_.granger(0, 1)
    results = fit(simulate([STANDARD] * 2, 200, 0, np.diag([0.95, 0.2]), np.eye(2))).results_
    with pytest.warns(InferenceWarning, match=r"\['a'\] are worth fewer"):
        results.conf_int()
    with no_warning():
        results.granger("a", "b")


@quick
@given(unit=st.floats(1e-3, 1e3), family=st.sampled_from(["zero_inflated_gamma", "weibull"]))
def test_a_change_of_units_moves_the_criteria_as_it_moves_those_of_a_density(unit, family):
    y = simulate([RAIN], 80, 0, [[0.3]], [[1]]).round(1)
    before, after = (fit(y * factor, 0, family).results_ for factor in (1, unit))
    for name in ("aic", "bic", "hqic"):
        shift = getattr(after, name) - getattr(before, name)
        assert shift == pytest.approx(2 * len(y) * np.log(unit), abs=0.01)


def test_criteria_compare_the_chances_of_the_recorded_values():
    y = simulate([RAIN], 300, 0, [[0.0]], [[1]]).round(1)
    # A sum can differ from the same decimal in its last bit.
    y.iloc[:2, 0] = 0.1 + 0.2, 0.3
    for family in ("zero_inflated_gamma", "normal"):
        fitted = fit(y, 0, family)
        law = fitted.marginals_["a"]
        chances = law.cdf(y + 0.05) - law.cdf(y - 0.05)
        expected = 2 * fitted.results_.n_params - 2 * np.log(chances / 0.1).sum()
        assert fitted.aic_ == pytest.approx(expected, abs=1.5)
        assert fitted.loglik_ == pytest.approx(fitted.process_.loglik(y))


def test_criteria_of_counts_and_under_conditioning_need_no_other_correction():
    counts = fit(5 * simulate([m.Poisson(mean=2)] * 2, 100), 0, "negative_binomial")
    assert counts.aic_ == pytest.approx(2 * counts.results_.n_params - 2 * counts.loglik_)
    y = simulate(WEIBULLS, 100)
    y.iloc[0, 0] = 0
    given_zero = fit(y, 1, "weibull", likelihood="conditional")
    assert given_zero.aic_ == pytest.approx(2 * 9 - 2 * given_zero.loglik_)


@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.ModelWarning")
def test_a_negative_correction_of_a_count_is_a_gap_in_the_results():
    y = simulate([m.Poisson(mean=2)] * 2, 200)
    y.iloc[50, 0] = -3
    results = fit(y, 1, "auto", method="two_step").results_
    assert "1 missing values are integrated out." in results.summary().notes
    assert results.diagnose().pit.isna().equals(y < 0)


def test_a_likelihood_ratio_needs_the_same_point_masses_in_both_fits():
    y = simulate([RAIN], 200, 0, [[0.3]], [[1]]).round(1)
    with pytest.raises(ValueError, match=r"column 'a' a point mass.*aic_"):
        fit(y, 1, RAIN).results_.lr_test(fit(y).results_)
    mm, inches = (
        fit(y / unit, 1, RAIN).results_.lr_test(fit(y / unit, 0, RAIN).results_)
        for unit in (1, 25.4)
    )
    assert mm == pytest.approx(inches, abs=0.01)


def test_a_likelihood_ratio_names_remedies_that_work():
    y = simulate(WEIBULLS, 300)
    with pytest.raises(ValueError, match="method='joint'"):
        fit(y, 2, "auto", method="two_step").results_.lr_test(fit(y, 1, "auto").results_)
    full, restricted = (fit(y, lags, "weibull", method="joint").results_ for lags in (2, 1))
    assert full.lr_test(restricted).df == 4
    with pytest.warns(InferenceWarning, match="no special case"):
        fit(y, 2, "lognormal", method="joint").results_.lr_test(restricted)


@pytest.mark.parametrize("calm_days", [[], [20, 100, 200]], ids=["first zero", "earlier zeros"])
@pytest.mark.parametrize("family", ["auto", "gamma", "lognormal", "empirical"])
def test_the_log_loss_of_a_calm_day_is_finite(family, calm_days):
    y = simulate([m.Gamma(shape=4, scale=3)], 305, 0, [[0.5]], [[1]]).round(1)
    y.iloc[[*calm_days, 302]] = 0.0
    law = fit(y[:300], 1, family).predict_proba(range(1, 6))
    assert np.isfinite(LogLoss()(y[300:], law))
    assert (law.pdf(-1.0) == 0).all(axis=None)


@pytest.mark.parametrize(("end", "limit"), [(0, 0.05), (10, 9.95)])
def test_the_density_on_a_bound_is_the_mean_density_beyond_the_detection_limit(end, limit):
    y = simulate([m.Beta(0, 10, mean=0.5, precision=2)], 1500, 0, [[0.5]], [[1]]).round(1)
    law = fit(y, 1, m.Beta(0, 10)).predict_proba([1])
    mass = integrate.quad(lambda x: law.pdf(x).iloc[0, 0], *sorted((end, limit)), epsabs=1e-6)[0]
    assert law.pdf(end).iloc[0, 0] == pytest.approx(mass / 0.05, rel=1e-3)


def test_parameter_uncertainty_equals_the_formula_for_a_regression():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((43, 8))).add_prefix("x")
    y = X.sum(axis=1) + rng.standard_normal(43)
    design = X.assign(one=1, trend=np.arange(43))
    theirs = OLS(y[:40], design[:40]).fit()
    expected = theirs.get_prediction(design[38:]).se_obs ** 2
    for method in ("joint", "two_step"):
        ours = fit(y[:40], 0, X=X[:40], trend=True, method=method, parameter_uncertainty=True)
        # The share of the mean in the correction is left out of the sampling variance.
        np.testing.assert_allclose(ours.predict_var(range(-1, 4), X).iloc[:, 0], expected, 0.015)
    paths = ours.sample_paths([1, 2, 3], 20_000, X=X, random_state=0)
    np.testing.assert_allclose(np.ravel(paths.groupby(level=1).var()), expected[2:], rtol=0.05)


@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.ModelWarning")
def test_parameter_uncertainty_counts_seasons_in_the_level_and_the_spread():
    season, covered = 2 * np.sin(2 * np.pi * np.arange(52) / 12)[:, None], []
    truth = stats.norm(season[40:])
    for seed in range(30):
        y = frame(season[:40] + np.random.default_rng(seed).standard_normal((40, 2)))
        fitted = fit(y, sp=12, harmonics=2, parameter_uncertainty=True)
        ends = fitted.predict_interval(range(1, 13)).to_numpy()
        covered.append(truth.cdf(ends[:, 1::2]) - truth.cdf(ends[:, ::2]))
    assert 0.86 < np.mean(covered) < 0.94
