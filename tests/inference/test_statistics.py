"""Every public statistic equals that of statsmodels or scipy, where the model is a normal VAR."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.api import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tools.eval_measures import aic, bic, hqic
from statsmodels.tsa.api import VAR, AutoReg
from statsmodels.tsa.stattools import acf, ccf

from sktime_varta import VARTAForecaster
from sktime_varta.marginals import Normal
from tests.support import simulate

ROWS = 600


def fit(y, lags, **settings):
    return VARTAForecaster(lags, "normal", likelihood="conditional", **settings).fit(y)


@pytest.fixture(scope="module")
def y():
    """Effects so weak that no p-value is next to 0, where a wrong one would pass."""
    coefs = np.array([[0.4, 0.05, 0], [0, -0.3, 0.05], [-0.08, 0, 0.1]])
    laws = [Normal(loc=loc, scale=scale) for loc, scale in [(0, 1), (5, 2), (-1, 30)]]
    return simulate(laws, ROWS, 0, coefs, 0.3 + 0.7 * np.eye(3))


@pytest.fixture(scope="module")
def pair(y):
    ours = fit(y, 2)
    sd = np.array([law.params["scale"] for law in ours.marginals_.values()])
    return ours.results_, VAR(y / sd).fit(2)


def test_likelihood_and_criteria(y):
    ours, theirs = fit(y, 2), VAR(y).fit(2)
    counts = theirs.nobs, theirs.params.size + 6
    results = ours.results_
    assert (results.nobs, results.n_params) == counts
    expected = [theirs.llf, *(each(theirs.llf, *counts) for each in (aic, bic, hqic))]
    assert [results.loglik, results.aic, results.bic, results.hqic] == pytest.approx(
        expected, abs=1e-3
    )
    assert [ours.loglik_, ours.aic_, ours.bic_] == pytest.approx(expected[:3], abs=1e-3)
    printed = results.summary().facts["Criteria"].replace(",", "").split()
    assert printed[::2] == ["AIC", "BIC", "HQIC"]
    assert list(map(float, printed[1::2])) == pytest.approx(expected[1:], abs=0.01)


@pytest.mark.parametrize("cov_type", ["observed", "robust"])
def test_the_table_of_an_autoregression(y, cov_type):
    ours = fit(y["b"], 3).results_
    theirs = AutoReg(y["b"], 3).fit(cov_type={"observed": "nonrobust", "robust": "HC0"}[cov_type])
    # The robust errors also allow for serial correlation, of which there is only noise.
    close = {"rtol": {"observed": 2e-3, "robust": 0.05}[cov_type]}
    table = ours.summary(cov_type).tables["Dynamics"]
    np.testing.assert_allclose(table["estimate"], theirs.params[1:], atol=1e-4)
    np.testing.assert_allclose(table["std. error"], theirs.bse[1:], **close)
    np.testing.assert_allclose(table["t-value"], theirs.tvalues[1:], atol=3e-3, **close)
    np.testing.assert_allclose(table["p-value"], theirs.pvalues[1:], atol=close["rtol"])
    reach = close["rtol"] * 2 * theirs.bse.iloc[1]
    np.testing.assert_allclose(ours.conf_int(0.1, cov_type)[:3], theirs.conf_int(0.1)[1:], 0, reach)
    np.testing.assert_allclose(
        ours.cov_params(cov_type).iloc[:3, :3],
        theirs.cov_params().iloc[1:, 1:],
        atol=reach * theirs.bse.iloc[1],
    )


def test_the_attributes_of_a_var(pair):
    ours, theirs = pair
    cells = [(lag, to, source) for lag in (1, 2) for to in "abc" for source in "abc"]
    labels = [f"A{lag}[{to},{source}]" for lag, to, source in cells]

    def expected(table):
        return np.array([table.loc[f"L{lag}.{source}", to] for lag, to, source in cells])

    # statsmodels divides the noise covariance by fewer rows.
    ratio = np.sqrt(theirs.df_resid / theirs.nobs)
    np.testing.assert_allclose(ours.params[labels], expected(theirs.params), atol=1e-4)
    # Our coefficients are divided by estimated scales, which adds to the errors of large ones.
    np.testing.assert_allclose(ours.bse[labels], expected(theirs.bse) * ratio, rtol=0.03)
    np.testing.assert_allclose(ours.tvalues[labels], expected(theirs.tvalues) / ratio, 0.03, 0.01)
    np.testing.assert_allclose(ours.pvalues[labels], expected(theirs.pvalues), atol=0.01)
    cov = theirs.acf(2)[0]
    assert ours.params["rho[a,c]"] == pytest.approx(
        cov[0, 2] / np.sqrt(cov[0, 0] * cov[2, 2]), abs=1e-4
    )


@pytest.mark.parametrize("method", ["joint", "two_step"])
def test_the_effects_of_covariates_and_the_errors_of_a_normal_sample(y, method):
    ours = VARTAForecaster(0, "normal", method=method).fit(y["c"], y[["a", "b"]]).results_
    theirs = OLS(y["c"], (y[["a", "b"]] - y[["a", "b"]].mean()).assign(one=1)).fit()
    labels, ratio = ["loc[c]:a", "loc[c]:b", "loc[c]"], np.sqrt(theirs.df_resid / ROWS)
    np.testing.assert_allclose(ours.params[labels], theirs.params, rtol=5e-3)
    np.testing.assert_allclose(ours.bse[labels], theirs.bse * ratio, rtol=5e-3)
    # The interval of a scale is symmetric in its logarithm.
    reach = stats.norm.ppf([0.025, 0.975]) / np.sqrt(2 * ROWS)
    expected = np.sqrt(theirs.ssr / ROWS) * np.exp(reach)
    np.testing.assert_allclose(ours.conf_int().loc["scale[c]"], expected, rtol=1e-3)


@pytest.mark.parametrize(("caused", "causing"), [("a", "b"), ("b", "a"), (["a", "b"], "c")])
def test_granger_tests(pair, caused, causing):
    ours, theirs = pair
    test, expected = ours.granger(caused, causing), theirs.test_causality(caused, causing, "wald")
    assert test[:2] == pytest.approx((expected.test_statistic, expected.df), rel=0.03)
    assert test.pvalue == pytest.approx(expected.pvalue, abs=0.005)
    if isinstance(caused, str):
        assert ours.granger_table().loc[(caused, causing)].tolist() == list(test)


def test_a_granger_test_on_few_rows_allows_for_the_degrees_of_freedom(y):
    test = fit(y[:110], 3).results_.granger("b", "a")
    expected = VAR(y[:110]).fit(3).test_causality("b", "a", "wald")
    assert test.statistic == pytest.approx(expected.test_statistic, rel=0.04)


def test_the_likelihood_ratio(y):
    full, restricted = (
        VARTAForecaster(0, "normal").fit(y["a"], X).results_
        for X in (y[["b", "c"]].shift(fill_value=0), None)
    )
    design = y[["b", "c"]].shift(fill_value=0).assign(one=1)
    statistic, pvalue, df = (
        OLS(y["a"], design).fit().compare_lr_test(OLS(y["a"], design["one"]).fit())
    )
    assert full.lr_test(restricted) == pytest.approx((statistic, df, pvalue), abs=1e-3)


def test_portmanteau_tests(pair, y):
    checks, theirs = pair[0].diagnose(), pair[1]
    for test, lags in [(checks.portmanteau(), 12), (checks.portmanteau(5), 5)]:
        expected = theirs.test_whiteness(lags, adjusted=True)
        assert test == pytest.approx((expected.test_statistic, expected.df, expected.pvalue), 5e-3)
    checks = fit(y["a"], 1).results_.diagnose()
    expected = acorr_ljungbox(checks.residuals.dropna(), [8], model_df=1).iloc[0]
    assert checks.portmanteau(8) == pytest.approx((expected.iloc[0], 7, expected.iloc[1]), 0.01)


def test_residuals_their_correlations_and_their_normality(pair):
    checks, theirs = pair[0].diagnose(), pair[1]
    residuals = theirs.resid
    np.testing.assert_allclose(checks.residuals[2:], residuals, atol=1e-3)
    np.testing.assert_allclose(checks.pit[2:], stats.norm.cdf(stats.zscore(residuals)), atol=1e-3)
    expected = pd.DataFrame(
        [(stats.skew(e), stats.kurtosis(e), *stats.jarque_bera(e)) for _, e in residuals.items()],
        list("abc"),
        ["skewness", "kurtosis", "statistic", "pvalue"],
    )
    pd.testing.assert_frame_equal(checks.normality(), expected, atol=2e-3)
    found = checks.correlations("scores", 4)
    np.testing.assert_allclose(found["a", "a"], acf(checks.scores["a"], nlags=4))
    np.testing.assert_allclose(
        found["c", "a"], ccf(checks.scores["c"], checks.scores["a"], adjusted=False, nlags=5)
    )


def test_responses_and_variance_shares(pair):
    ours, theirs = pair
    np.testing.assert_allclose(ours.irf(5), np.concatenate(theirs.irf(5).irfs), atol=1e-4)
    orthogonal = theirs.irf(5).orth_irfs * np.sqrt(theirs.df_resid / theirs.nobs)
    np.testing.assert_allclose(ours.irf(5, orthogonal=True), np.concatenate(orthogonal), atol=1e-4)
    shares = ours.fevd(4).xs("b", level="series")
    np.testing.assert_allclose(shares, theirs.fevd(4).decomp[1], atol=1e-4)
