import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

from sktime_varta import VARTAForecaster, VARTAProcess
from sktime_varta import marginals as m
from sktime_varta.datasets import load_irish_wind
from sktime_varta.exceptions import InferenceWarning
from tests.support import COEFS, CORR, WEIBULLS, frame, simulate

TWO_LAGS = np.array([[[0.5, 0.2], [0.0, 0.3]], [[-0.3, 0.0], [0.0, 0.25]]])


def fit(y, lags=1, marginals="weibull", **settings):
    return VARTAForecaster(lags, marginals, **settings).fit(y)


def test_tests_reject_one_true_null_in_twenty():
    pvalues = []
    for seed in range(300):
        y = simulate(WEIBULLS, 300, seed, TWO_LAGS)
        results = fit(y, 2).results_
        checks = results.diagnose()
        larger = fit(y, 3).results_.lr_test(results)
        pvalues.append(
            [
                results.granger("b", "a").pvalue,
                checks.portmanteau().pvalue,
                larger.pvalue,
                not checks.findings(),
            ]
        )
    *rates, alarms = np.mean(np.array(pvalues) < 0.05, axis=0)
    # A binomial share of 5% in 300 lies in this range 99 times in 100.
    assert all(0.02 <= rate <= 0.085 for rate in rates)
    assert alarms <= 0.085


def test_tests_catch_a_real_effect_and_a_missing_lag():
    y = simulate(WEIBULLS, 1000, 0, TWO_LAGS)
    short, right = fit(y, 1).results_, fit(y, 2).results_
    assert right.granger("a", "b").pvalue < 0.001
    assert short.diagnose().portmanteau().pvalue < 0.001
    assert right.lr_test(short) == pytest.approx(
        (2 * (right.loglik - short.loglik), 4, 0), abs=1e-6
    )
    assert any(
        finding.startswith("a: the residuals are autocorrelated")
        for finding in short.diagnose().findings()
    )


def test_the_report_names_the_series_with_the_wrong_family():
    y = simulate([m.Normal(loc=0, scale=1), m.Gamma(shape=3, scale=1)], 1000)
    findings = fit(y, marginals="normal").results_.diagnose().findings()
    assert any(
        "b: the normal family does not fit; its scores are skewed to the right" in f
        for f in findings
    )
    assert not any(finding.startswith("a:") for finding in findings)


def test_the_normality_test_of_the_scores_allows_for_dependence():
    process = VARTAProcess([[0.9]], [[1]], [m.Normal(loc=0, scale=1)])
    checks = [
        fit(process.simulate(600, seed), 1, "normal").results_.diagnose() for seed in range(100)
    ]
    assert np.mean([each.normality("scores")["pvalue"] < 0.05 for each in checks]) <= 0.08
    assert np.mean([stats.jarque_bera(each.scores[0]).pvalue < 0.05 for each in checks]) > 0.3


@pytest.mark.parametrize(("order", "coefs"), [(0, np.zeros((0, 2, 2))), (1, COEFS), (2, TWO_LAGS)])
def test_bic_finds_the_true_order(order, coefs):
    fits = [fit(simulate(WEIBULLS, 500, seed, coefs), "bic", max_lags=5) for seed in range(20)]
    assert sum(each.lags_ == order for each in fits) >= 19
    assert fits[0].results_.order_selection["bic"].idxmin() == order
    assert np.isfinite(fits[0].predict_interval([1, 2])).all(axis=None)


@pytest.mark.parametrize("criterion", ["aic", "bic", "hqic"])
def test_order_selection_agrees_with_statsmodels(criterion):
    y = load_irish_wind(["VAL", "SHA", "RPT"]).iloc[:1500]
    ours, theirs = fit(y, criterion, "normal", max_lags=8), VAR(y).select_order(8)
    assert ours.lags_ == getattr(theirs, criterion)
    steps = np.diff(ours.results_.order_selection[criterion]) / (len(y) - 8)
    np.testing.assert_allclose(steps, np.diff(theirs.ics[criterion]), atol=1e-4)


def test_the_sandwich_is_right_under_a_wrong_family_and_agrees_under_the_right_one():
    heavy = VARTAProcess([[0.4]], [[1]], [m.SinhArcsinh(loc=0, scale=1, skew=0, tail=0.55)])
    fits = [fit(heavy.simulate(800, seed), 1, "normal").results_ for seed in range(100)]
    truth = np.std([each.params["scale[0]"] for each in fits])
    observed, robust = (
        np.mean([each.cov_params(kind).loc["scale[0]", "scale[0]"] for each in fits]) ** 0.5
        for kind in ("observed", "robust")
    )
    assert robust == pytest.approx(truth, rel=0.15)
    assert observed < 0.75 * truth
    results = fit(simulate(WEIBULLS, 5000)).results_
    np.testing.assert_allclose(np.diag(results.cov_params("robust")) ** 0.5, results.bse, rtol=0.12)


@pytest.mark.parametrize("settings", [{"method": "two_step"}, {"marginals": "empirical"}], ids=str)
def test_standard_errors_of_held_fits_account_for_the_first_step(settings):
    fits = [fit(simulate(WEIBULLS, 400, seed), **settings).results_ for seed in range(150)]
    truth = pd.DataFrame([each.params for each in fits]).std()
    np.testing.assert_allclose(fits[0].bse, truth, rtol=0.3)
    assert ("Godambe" if "method" in settings else "bootstrap") in str(fits[0].summary())


def test_intervals_stay_within_each_range():
    y = simulate(
        [m.Gamma(shape=0.3, scale=1)] * 2, 14, 1, np.zeros((0, 2, 2)), [[1, 0.95], [0.95, 1]]
    )
    results = fit(y, 0, "gamma").results_
    intervals = results.conf_int(alpha=1e-4)
    assert (results.params - 3.89 * results.bse).min() < 0 < intervals["lower"].min()
    assert (
        intervals.loc["rho[a,b]", "upper"] < 1 < (results.params + 3.89 * results.bse)["rho[a,b]"]
    )


def test_a_boundary_estimate_is_said_plainly():
    light = np.random.default_rng(0).uniform(size=300)
    results = fit(light, 0, "student_t").results_
    with pytest.warns(InferenceWarning, match=r"df\[0\]"):
        text = " ".join(results.summary().notes)
    assert "boundary" in text
    assert results.bse["loc[0]"] == pytest.approx(light.std() / np.sqrt(300), rel=0.02)


def test_a_singular_information_matrix_is_said_plainly():
    y = simulate(WEIBULLS, 200)
    y.iloc[:100, 0] = y.iloc[100:, 1] = np.nan
    results = fit(y, 0).results_
    with pytest.warns(InferenceWarning, match=r"singular.*rho\[a,b\]"):
        assert list(results.bse.index[results.bse.isna()]) == ["rho[a,b]"]


def test_results_are_lazy_and_their_caches_are_not_saved():
    forecaster = fit(simulate(WEIBULLS, 100))
    forecaster.get_fitted_params()
    forecaster.predict([1])
    assert "_sampling" not in vars(forecaster.results_)
    size, errors = len(pickle.dumps(forecaster)), forecaster.results_.bse
    assert len(pickle.dumps(forecaster)) == size
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(forecaster)).results_.bse, errors)


def test_the_summary_keeps_column_names_as_text():
    summary = fit(simulate(WEIBULLS, 100).set_axis(["<b>x</b>", "$y_1$"], axis=1)).summary()
    assert list(summary.tables) == ["Dynamics", "Correlations", "Marginals"]
    assert "A1[<b>x</b>,$y_1$]" in str(summary)
    assert "<b>" not in summary._repr_html_()
    assert "A1[&lt;b&gt;x&lt;/b&gt;,$y_1$]" in summary._repr_html_()


def test_misuse_of_the_tests_is_refused():
    y = simulate(WEIBULLS, 100)
    one, two = fit(y).results_, fit(y, 2).results_
    for call, message in [
        (lambda: one.lr_test(two), "Swap"),
        (lambda: two.lr_test(fit(y.iloc[1:]).results_), "different data"),
        (lambda: two.lr_test(fit(y, likelihood="conditional").results_), "different rows"),
        (lambda: two.lr_test(fit(y, shrinkage=5).results_), "no shrinkage"),
        (lambda: one.granger("a", "z"), "Unknown series"),
        (lambda: fit(y, 0).results_.granger("a", "b"), "without lags"),
        (lambda: one.cov_params("hc0"), "cov_type"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_parameter_uncertainty_equals_the_regression_formula_one_step_ahead():
    y = simulate([m.Normal(loc=5, scale=2)] * 2, 60)
    forecaster = fit(y, 1, "normal", likelihood="conditional", parameter_uncertainty=True)
    past = np.column_stack([np.ones(60), y])
    leverage = past[-1] @ np.linalg.solve(past[:-1].T @ past[:-1], past[-1])
    theirs = VAR(y).fit(1)
    expected = np.diag(theirs.sigma_u + leverage * theirs.sigma_u_mle)
    np.testing.assert_allclose(forecaster.predict_var([1]).iloc[0], expected, rtol=2e-3)
    paths = forecaster.sample_paths([1, 4], 40_000, random_state=0)
    np.testing.assert_allclose(
        paths.groupby(level=1).var(), forecaster.predict_var([1, 4]), rtol=0.025
    )


@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.ModelWarning")
def test_parameter_uncertainty_mends_the_coverage_of_short_series():
    process, covered = VARTAProcess(COEFS, CORR, WEIBULLS), []
    for seed in range(100):
        x = process.simulate(30, seed)
        truth = process.forecast(x, 3)
        for widen in (False, True):
            ends = fit(frame(x), parameter_uncertainty=widen).predict_interval([1, 2, 3]).to_numpy()
            covered.append(np.mean(truth.cdf(ends[:, 1::2]) - truth.cdf(ends[:, ::2])))
    plain, widened = np.reshape(covered, (-1, 2)).mean(axis=0)
    assert plain < 0.85 < 0.87 < widened < 0.92
