"""Long horizons and long gaps, against the Kalman filter and smoother of statsmodels."""

from dataclasses import replace

import exactness
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sktime_varta import VARTAForecaster, VARTAProcess
from sktime_varta._forecasters.access import instance_of
from sktime_varta._saving.old import format_3
from sktime_varta._stationary.copula import Observations
from sktime_varta.marginals import LogNormal, Normal, Poisson
from tests.support import frame

pytestmark = pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")

ORDINARY = [[[1.4, 0.1], [0.1, 1.1]], [[-0.6, -0.1], [0, -0.3]]]
SMOOTH = [np.diag([1.85, 1.8]), np.diag([-0.88, -0.84])]


def simulate(coefs, rows, corr=0.0, seed=0):
    root = np.linalg.cholesky([[1, corr], [corr, 1]])
    z = np.random.default_rng(seed).normal(size=(rows + 500, 2)) @ root.T
    for t in range(2, len(z)):
        z[t] += np.hstack(coefs) @ z[t - 2 : t][::-1].ravel()
    return frame(z[500:])


def stock_and_flow():
    rng = np.random.default_rng(1)
    stock = rng.normal(size=601)
    return pd.DataFrame({"stock": stock[1:], "flow": np.diff(stock) + 0.01 * rng.normal(size=600)})


def assert_exact(forecaster, y, steps):
    right, fh = exactness.exact(forecaster.process_, y, steps), range(1, steps + 1)
    expected = stats.norm.ppf(0.9, right.mean, right.sd)[len(y) :]
    assert_allclose(forecaster.predict_quantiles(fh, alpha=0.9), expected, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("seed", [1, 11])
def test_every_public_result_is_that_of_the_gaussian_var(seed):
    found = exactness.errors(seed, horizon=300)
    assert (found <= exactness.limits(found.index)).all(), found


def test_forecasts_are_exact_for_two_thousand_steps_after_a_long_gap():
    y = simulate(ORDINARY, 551)
    y.iloc[400:550] = np.nan
    assert_exact(VARTAForecaster(2, "normal").fit(y), y, 2000)


def test_the_state_that_an_earlier_release_saved_after_a_gap_is_worked_out_anew():
    y = simulate(ORDINARY, 500)
    y.iloc[400:] = np.nan
    forecaster = VARTAForecaster(2, "normal").fit(y)
    fit, origin = instance_of(forecaster).fit, instance_of(forecaster).origin
    spoilt = replace(origin, state=origin.state._replace(cov=1e4 * origin.state.cov))
    forecaster._instances = format_3.single(fit, spoilt)
    assert_exact(forecaster, y, 50)


def test_a_distant_forecast_of_a_skewed_series_is_its_marginal():
    forecaster = VARTAForecaster(2, "gamma").fit(np.exp(simulate(ORDINARY, 400) / 8))
    laws = [law.params for law in forecaster.marginals_.values()]
    right = [stats.gamma.ppf(0.95, law["shape"], scale=law["scale"]) for law in laws]
    assert_allclose(forecaster.predict_quantiles([365], alpha=0.95), [right])


@pytest.mark.parametrize("unseen", [50, 1100])
def test_a_stock_is_tracked_by_its_flows_from_its_last_count(unseen):
    y = stock_and_flow()
    forecaster = VARTAForecaster(1, "normal").fit(y)
    y = frame(forecaster.process_.simulate(1200, 0)).set_axis(y.columns, axis=1)
    y.iloc[-unseen:, 0] = np.nan
    right = exactness.exact(forecaster.process_, y, 1)
    assert_allclose(forecaster.process_.forecast(y, 1).var(), right.sd[-1:] ** 2, rtol=1e-7)
    assert_exact(forecaster.fit(y), y, 1)


def test_counts_far_back_are_forgotten_only_once_they_do_not_matter():
    process = VARTAProcess([[0.7, 0.2], [0, 0.5]], np.eye(2), [Poisson(mean=0.2)] * 2)
    x = process.simulate(250, 0)
    whole = process._copula.filter(Observations(np.vstack([x, [np.nan] * 2]), None))
    assert_allclose(process.forecast(x, 1).latent_mean, whole.mean[-1:], atol=1e-9)


@pytest.mark.parametrize("settings", [{"lags": 2}, {"lags": "bic", "max_lags": 3}])
@pytest.mark.parametrize("corr", [0.99, 0.999])
def test_a_ragged_end_does_not_pass_for_a_wrong_family(corr, settings):
    whole = simulate(SMOOTH, 400, corr, seed=6)
    y = whole.assign(a=whole["a"][:-20])
    forecaster = VARTAForecaster(marginals="normal", **settings).fit(y)
    assert forecaster.method_ == "joint"
    assert forecaster.loglik_ >= VARTAForecaster(2, "normal").fit(whole).process_.loglik(y)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_result_that_overflows_is_an_error():
    laws = [Normal(loc=0, scale=1), LogNormal(mu=700, sigma=9)]
    forecast = VARTAProcess([], np.eye(2), laws).forecast([[0.0, 1.0]], 2)
    for result in (forecast.mean, forecast.var, forecast.sample_paths, lambda: forecast.ppf(0.99)):
        with pytest.raises(ValueError, match=r"series number 2 .* overflows"):
            result()
    assert np.isinf(forecast.ppf(1)).all()
    assert np.isnan(forecast.cdf(np.nan)).all()
