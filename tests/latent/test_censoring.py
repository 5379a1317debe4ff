"""Values that are only bounds, against SciPy's censored fits and truncated laws."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, signal, stats
from statsmodels.tools.numdiff import approx_hess

from sktime_varta import AutoVARTA, VARTAForecaster

WEEKS = pd.period_range("2022-01-03", periods=104, freq="W", name="week")


def panel(**tables):
    frames = {name: pd.DataFrame(table, WEEKS) for name, table in tables.items()}
    return pd.DataFrame({k: v.rename_axis(columns="item").unstack() for k, v in frames.items()})


def cut(demand, stock):
    return pd.Series(np.minimum(demand, stock)), pd.DataFrame({"out": demand >= stock})


def autoregression(rows, coef=0.7):
    noise = np.random.default_rng(0).normal(size=rows)
    return signal.lfilter([np.sqrt(1 - coef**2)], [1, -coef], noise)


@pytest.mark.parametrize("method", ["joint", "two_step"])
def test_without_lags_the_fit_is_the_tobit_model(method):
    x = np.random.default_rng(0).normal(10, 2, 600)
    y, X = pd.Series(x.clip(8, 11)), pd.DataFrame({"low": x < 8, "high": x > 11})
    sides = {"left_censored": "low", "right_censored": "high"}
    results = VARTAForecaster(0, "normal", method=method, **sides).fit(y, X).results_

    def loglik(theta):
        law = stats.norm(*theta)
        return np.select([x < 8, x > 11], [law.logcdf(8), law.logsf(11)], law.logpdf(x)).sum()

    best = stats.norm.fit(stats.CensoredData(y[~X.any(axis=1)], left=y[x < 8], right=y[x > 11]))
    assert_allclose(results.params, best, rtol=1e-3)
    assert results.loglik == pytest.approx(loglik(best), abs=1e-3)
    errors = np.sqrt(np.linalg.inv(-approx_hess(best, loglik)).diagonal())
    # The first of two steps has a sandwich estimate, which is noisy.
    assert_allclose(results.bse, errors, rtol=0.01 if method == "joint" else 0.15)
    assert "censored values enter" in str(results.summary())


def test_a_censored_count_is_at_least_that_count():
    y, X = cut(np.random.default_rng(0).poisson(3, 300), 3)
    forecaster = VARTAForecaster(0, "poisson", right_censored="out").fit(y, X)
    best = optimize.minimize_scalar(
        lambda m: -np.where(X["out"], stats.poisson.logsf(2, m), stats.poisson.logpmf(y, m)).sum(),
        bounds=(1, 9),
    )
    assert forecaster.loglik_ == pytest.approx(-best.fun, abs=1e-4)
    assert forecaster.predict([1]).item() == pytest.approx(best.x, rel=1e-3)


def test_a_detection_limit_that_hides_half_the_values_leaves_the_whole_law():
    x, limit = 10 * np.exp(autoregression(3000)), np.repeat([14.0, 7.0], 1500)
    forecaster = VARTAForecaster(marginals="lognormal", left_censored="below")
    forecaster.fit(pd.Series(np.maximum(x, limit)), pd.DataFrame({"below": x < limit}))
    assert forecaster.coefs_.item() == pytest.approx(0.7, abs=0.04)
    found = forecaster.predict_quantiles([100], alpha=[0.1, 0.5, 0.9])
    assert_allclose(found, [10 * np.exp(stats.norm.ppf([0.1, 0.5, 0.9]))], rtol=0.15)


def test_a_censored_last_row_is_imputed_and_followed_as_a_truncated_normal():
    y, X = cut(autoregression(300), np.inf)
    forecaster = VARTAForecaster(1, "normal", right_censored="out").fit(y, X)
    mean, sd = forecaster.predict([1]).item(), forecaster.predict_var([1]).iloc[0, 0] ** 0.5
    last = pd.Series([mean + 0.3 * sd], [300])
    forecaster.update(last, pd.DataFrame({"out": True}, [300]), update_params=False)
    law, coef = stats.truncnorm(0.3, np.inf, mean, sd), forecaster.coefs_.item()
    assert forecaster.impute()[300] == pytest.approx(law.mean(), abs=1e-3)
    for level in (0.1, 0.5, 0.9):
        assert forecaster.impute(level)[300] == pytest.approx(law.ppf(level), abs=0.08 * sd)
    assert forecaster.impute(1e-6)[300] >= last[300]
    assert forecaster.predict_var([1]).iloc[0, 0] == pytest.approx(sd**2 + coef**2 * law.var())


@pytest.mark.parametrize(
    "forecaster", [AutoVARTA(), VARTAForecaster(), VARTAForecaster(dynamics="adaptive")]
)
@pytest.mark.parametrize(
    ("law", "stock"), [(stats.gamma(25, scale=3.6), 100), (stats.poisson(1.5), 2)]
)
def test_a_constant_stock_is_no_ceiling(forecaster, law, stock):
    forecaster = forecaster.clone().set_params(right_censored="out")
    forecaster.fit(*cut(law.rvs(300, random_state=0), stock))
    assert forecaster.predict_quantiles([1], alpha=0.97).iloc[0, 0] > 1.1 * stock


def test_an_empirical_marginal_is_refused():
    with pytest.raises(ValueError, match="empirical marginal, which cannot"):
        VARTAForecaster(1, "empirical", right_censored="out").fit(*cut(autoregression(99), 1))


@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.ModelWarning")
@pytest.mark.parametrize("counts", [False, True])
@pytest.mark.parametrize("updated", [0, 26])
def test_a_catalogue_that_sells_out_gives_demand_and_the_lost_sales(counts, updated):
    rng = np.random.default_rng(0)
    usual = rng.uniform(2, 8, 40)
    law = stats.poisson(usual) if counts else stats.gamma(9, scale=usual / 9)
    demand, stock = law.rvs((104, 40), random_state=rng), usual * rng.uniform(0.7, 1.7, (104, 40))
    stock = np.ceil(stock) if counts else stock
    y, X = panel(sales=np.minimum(demand, stock)), panel(out=demand >= stock)
    early = y.index.get_level_values("week") <= WEEKS[-1 - updated]
    forecaster = AutoVARTA(right_censored="out").fit(y[early], X[early])
    if updated:
        forecaster.update(y[~early], X[~early], update_params=False)
    assert np.mean(forecaster.predict([1])["sales"] / usual) == pytest.approx(1, abs=0.04)
    lost = (forecaster.impute() - y)["sales"]
    assert (lost[~X["out"]] == 0).all()
    assert (lost[X["out"]] > 0).all()
    # The log link has a longer tail than Poisson counts, which no sold-out week can show.
    assert 0.9 < lost.sum() / np.maximum(demand - stock, 0).sum() < (1.4 if counts else 1.2)


@pytest.mark.parametrize("stock", [0, 20])
@pytest.mark.parametrize("short", [slice(60, 70), slice(85, None), slice(40)])
def test_a_long_shortage_is_neither_an_event_nor_a_fall_in_demand(stock, short):
    limit = np.full(104, np.inf)
    limit[short] = stock
    y, X = cut(np.random.default_rng(0).normal(100, 8, 104), limit)
    forecaster = AutoVARTA(right_censored="out").fit(y, X)
    assert forecaster.events_.empty
    assert_allclose(forecaster.predict_quantiles([1], alpha=[0.1, 0.9]), [[90, 110]], atol=7)
    assert_allclose(forecaster.impute()[short], 100, atol=10)


def test_promotions_that_mostly_sell_out_keep_their_lift():
    rng = np.random.default_rng(0)
    promoted = rng.random((104, 20)) < 0.15
    demand = 100 * 2.0**promoted * rng.lognormal(0, 0.15, (104, 20))
    stock = rng.uniform(130, 230, (104, 20))
    X = panel(promoted=promoted, out=demand >= stock)
    forecaster = AutoVARTA(right_censored="out").fit(panel(sales=np.minimum(demand, stock)), X)
    assert forecaster.effects_["lift"].mean() == pytest.approx(2, abs=0.06)
