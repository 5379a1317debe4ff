"""Gaps, zeros and counts."""

import numpy as np
import pytest
from scipy import stats

from sktime_varta import VARTAForecaster, VARTAProcess
from sktime_varta import marginals as m
from sktime_varta.datasets import load_irish_wind, load_seattle_weather
from sktime_varta.exceptions import SupportWarning
from tests.support import COEFS, CORR, WEIBULLS, dense_conditional, frame, random_process, simulate

RAIN = m.ZeroInflated(m.Gamma(shape=0.8, scale=5), p_zero=0.6)
COUNTS = m.Poisson(mean=2)
POWER = m.BoundInflated(m.Beta(0, 3, mean=0.4, precision=3), p_lower=0.2, p_upper=0.1)
STANDARD = m.Normal(loc=0, scale=1)


def integrated(process, x):
    """Return the log-likelihood by scipy's integral of a normal law over a box."""
    upper, lower = (
        stats.norm.ppf([law.cdf(v) for law, v in zip(process.marginals, values.T, strict=True)]).T
        for values in (x, x - 1e-9)
    )
    wide = upper - lower > 1e-4
    density, mean, cov = dense_conditional(process, np.where(wide, np.nan, upper))
    pdf = np.column_stack([law.pdf(v) for law, v in zip(process.marginals, x.T, strict=True)])
    jacobian = np.sum(np.log(pdf[~wide]) - stats.norm.logpdf(upper[~wide]))
    law = stats.multivariate_normal(mean, cov, seed=0)
    law.maxpts, law.abseps = 20_000 * len(mean), 1e-30  # not yet arguments in scipy 1.15
    return density + jacobian + np.log(law.cdf(upper[wide], lower_limit=lower[wide])), wide.sum()


@pytest.mark.parametrize(
    "laws", [[RAIN, RAIN], [COUNTS, COUNTS], [RAIN, COUNTS], [POWER, STANDARD]], ids=str
)
@pytest.mark.parametrize(
    ("coefs", "rho", "bound"), [(COEFS, 0.4, 0.003), (0.9 * np.eye(2), 0.8, 0.01)]
)
def test_the_approximate_likelihood_is_close_to_numerical_integration(laws, coefs, rho, bound):
    process = VARTAProcess(coefs, [[1, rho], [rho, 1]], laws)
    samples = [
        x for x in (process.simulate(6, seed) for seed in range(8)) if (x == x.round()).any()
    ]
    assert len(samples) >= 3
    for x in samples[:3]:
        expected, intervals = integrated(process, x)
        assert process.loglik(x) == pytest.approx(expected, abs=bound * intervals)
        assert process.loglik(x) == process.loglik(x)


def test_a_single_interval_is_exact():
    process = random_process(2, 2, 0, [RAIN, STANDARD])
    x = np.array([[1.0, 0.3], [4.0, -1.0], [0.0, 0.2], [2.0, 0.0], [0.5, 1.0]])
    assert process.loglik(x) == pytest.approx(integrated(process, x)[0], abs=1e-9)


def test_the_forecast_after_counts_is_close_to_that_of_matching_simulations():
    process = VARTAProcess([[0.8]], [[1]], [COUNTS])
    x = process.simulate(200_000, 0).ravel()
    following = x[2:][(x[:-2] == 2) & (x[1:-1] == 0)]
    expected = [(following <= count).mean() for count in range(4)]
    ours = process.forecast([2, 0], 1).cdf(np.arange(4)[:, None, None]).ravel()
    np.testing.assert_allclose(ours, expected, atol=0.02)


@pytest.mark.parametrize(
    ("laws", "missing"),
    [(WEIBULLS, 0.2), ([RAIN, RAIN], 0), ([COUNTS, COUNTS], 0), ([RAIN, COUNTS], 0.2)],
    ids=["gaps", "zeros", "counts", "all"],
)
def test_coefficients_are_recovered_unshrunk_and_forecasts_are_calibrated(laws, missing):
    y = simulate(laws, 7000)
    y = y.mask(np.random.default_rng(1).random(y.shape) < missing)
    fitted = VARTAForecaster(marginals=laws).fit(y.iloc[:4000])
    truth = [*COEFS.ravel(), CORR[0, 1]]
    errors, bse = fitted.results_.params[:5] - truth, fitted.results_.bse[:5]
    assert (errors / bse).abs().max() < 3

    ranks = stats.norm.ppf(y.rank() / (y.count() + 1))
    filled = np.nan_to_num(ranks - np.nanmean(ranks, axis=0))
    naive = np.linalg.lstsq(filled[:-1], filled[1:])[0].T
    assert abs(errors.iloc[[0, 3]].mean()) < 0.5 * np.diag(COEFS - naive).mean()

    later = y.iloc[4000:]
    law = fitted.update(later, update_params=False).predict_proba(list(range(-2999, 1)))
    pit = law.cdf(later) - np.random.default_rng(2).random(later.shape) * law.pmf(later)
    for level in (0.05, 0.25, 0.5, 0.75, 0.95):
        # The fit's own error counts beside that of the test rows.
        error = np.sqrt(level * (1 - level) * (1 / pit.count() + 1 / y.iloc[:4000].count()))
        assert (((pit < level).sum() / pit.count() - level).abs() < 3 * error).all()


def test_forecasts_widen_after_a_ragged_end():
    y = simulate(WEIBULLS, 300)
    y.iloc[:120, 1] = np.nan
    y.iloc[-2:, 0] = np.nan
    fitted = VARTAForecaster(marginals="weibull").fit(y)
    z = stats.norm.ppf([law.cdf(y[name]) for name, law in fitted.marginals_.items()]).T
    _, mean, cov = dense_conditional(fitted.process_, np.vstack([z[-60:], [np.nan, np.nan]]))
    assert cov[-2, -2] > 1.3 * fitted.noise_cov_[0, 0]
    expected = fitted.marginals_["a"].ppf(
        stats.norm.cdf(mean[-2] + np.sqrt(cov[-2, -2]) * stats.norm.ppf(0.9))
    )
    assert fitted.predict_quantiles([1], alpha=0.9).iloc[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "record", [lambda x: x.round(), lambda x: x.where(x > 1.5, 0)], ids=["rounded", "cut"]
)
def test_a_zero_is_a_value_below_the_resolution(record):
    y = record(simulate([m.Weibull(shape=1.2, scale=8)] * 2, 3000))
    fitted = VARTAForecaster(marginals="weibull").fit(y)
    assert fitted.marginals_["a"].params == pytest.approx({"shape": 1.2, "scale": 8}, rel=0.06)
    assert f"{(y == 0).sum().sum()} zeros" in str(fitted.summary())


def test_values_on_both_bounds_are_read_likewise():
    y = simulate([m.Beta(0, 10, mean=0.5, precision=1.2)] * 2, 2000).round(1)
    assert (y == 0).any(axis=None)
    assert (y == 10).any(axis=None)
    law = VARTAForecaster(marginals=m.Beta(0, 10)).fit(y).marginals_["a"]
    assert law.params == pytest.approx({"mean": 0.5, "precision": 1.2}, rel=0.1)


def test_all_irish_stations_fit_with_their_calm_days():
    fitted = VARTAForecaster(lags=0, marginals="weibull", method="two_step").fit(load_irish_wind())
    assert fitted.converged_
    assert np.isfinite(fitted.loglik_)


def test_a_mixed_model_has_a_summary_and_seeded_uniform_pit_values():
    process = random_process(1, 4, 0, [RAIN, COUNTS, POWER, WEIBULLS[0]])
    y = frame(process.simulate(500, 0))
    y = y.mask(np.random.default_rng(0).random(y.shape) < 0.05)
    results = VARTAForecaster(marginals=list(process.marginals)).fit(y).results_
    assert np.isfinite(results.bse).all()
    assert "approximate" in results.summary().facts["Log-likelihood"]
    checks = results.diagnose(random_state=3)
    assert checks.pit.equals(results.diagnose(random_state=3).pit)
    assert checks.pit.isna().equals(y.isna())
    assert min(stats.kstest(checks.pit[name].dropna(), "uniform").pvalue for name in y) > 0.005
    assert checks.findings() == []


def test_seattle_fits_as_it_is_and_forecasts_dry_days():
    y = load_seattle_weather()
    fitted = VARTAForecaster().fit(y)
    dry = fitted.predict_proba([200]).pmf(0).iloc[0]
    assert dry["precipitation"] == pytest.approx((y["precipitation"] == 0).mean(), abs=0.03)
    assert dry["temp_min"] == 0


def test_gaps_do_not_call_for_more_lags():
    y = simulate(WEIBULLS, 3000, coefs=0.85 * np.eye(2))
    y = y.mask(np.random.default_rng(0).random(y.shape) < 0.25)
    assert VARTAForecaster("bic", "weibull", max_lags=4).fit(y).lags_ == 1


@pytest.mark.filterwarnings("error::sktime_varta.exceptions.SupportWarning")
def test_only_a_first_zero_under_an_automatic_family_is_a_surprise():
    y = simulate(WEIBULLS, 300)
    y.iloc[[250, 299], 0] = 0
    with pytest.warns(SupportWarning, match="'a' has 0 in row 250"):
        VARTAForecaster().fit(y.iloc[:250]).update(y.iloc[250:], update_params=False)
    VARTAForecaster().fit(y.iloc[:280]).update(y.iloc[280:], update_params=False)
    VARTAForecaster(marginals="weibull").fit(y.iloc[:250]).update(y, update_params=False)
