import numpy as np
import pytest
from scipy import stats

from sktime_varta import VARTAForecaster, VARTAProcess
from sktime_varta._stationary.estimation import replicate
from sktime_varta.marginals import Gamma
from tests.support import WEIBULLS, frame, random_process, simulate


def network(p, cross):
    corr = 0.7 * np.eye(p) + 0.3
    return VARTAProcess(0.5 * np.eye(p) + cross / p, corr, [Gamma(shape=3, scale=2)] * p)


def one_step_crps(forecaster, y, train):
    forecaster.fit(y.iloc[:train]).update(y.iloc[train:], update_params=False)
    law = forecaster.predict_proba(list(range(train - len(y) + 1, 1)))
    levels = (np.arange(19) + 0.5) / 19
    misses = [(level, y.iloc[train:] - law.ppf(level)) for level in levels]
    return sum(np.maximum(level * miss, (level - 1) * miss).mean().sum() for level, miss in misses)


def test_more_shrinkage_pulls_in_cross_series_and_distant_lags():
    y = frame(random_process(2, 3, 0, [WEIBULLS[0]] * 3).simulate(300, 0))
    fits = [VARTAForecaster(2, "weibull", shrinkage=s).fit(y) for s in (None, 1e-6, 30, 300, 1e7)]
    np.testing.assert_allclose(fits[1].coefs_, fits[0].coefs_, atol=1e-4)
    kept = np.array([np.eye(3), np.zeros((3, 3))], bool)
    sizes = [np.linalg.norm(fit.coefs_[~kept]) for fit in fits[1:]]
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[-1] < 1e-3
    lag_one = stats.norm.ppf(y.rank() / 301)
    np.testing.assert_allclose(
        fits[-1].coefs_[kept], (lag_one[1:] * lag_one[:-1]).mean(axis=0), atol=0.03
    )

    counts = [fit.results_.n_params for fit in fits]
    assert counts == sorted(counts, reverse=True)
    assert (counts[1], counts[-1]) == pytest.approx((18 + 3 + 6, 3 + 3 + 6), abs=0.05)
    assert fits[2].aic_ == pytest.approx(2 * counts[2] - 2 * fits[2].process_.loglik(y))
    assert "effective" in str(fits[2].summary())


@pytest.mark.parametrize("cross", [0.0, 0.3])
def test_twenty_series_on_a_year_do_not_lose_to_one_autoregression_each(cross):
    y = frame(network(20, cross).simulate(865, 0))
    shrunk = one_step_crps(VARTAForecaster(2, "gamma", shrinkage="auto"), y, 365)
    alone = sum(one_step_crps(VARTAForecaster(2, "gamma"), y[[name]], 365) for name in y)
    assert shrunk < 1.002 * alone
    assert shrunk < 0.97 * one_step_crps(VARTAForecaster(2, "gamma"), y, 365)


def test_auto_leaves_strong_cross_effects_nearly_alone():
    coefs = np.array([[0.2, 0.6], [0.0, 0.5]])
    fitted = VARTAForecaster(marginals="weibull", shrinkage="auto").fit(
        simulate(WEIBULLS, 1000, coefs=coefs)
    )
    np.testing.assert_allclose(fitted.coefs_[0], coefs, atol=0.06)


@pytest.mark.parametrize("marginals", ["gamma", "auto"])
def test_more_series_than_rows_fit_only_with_shrinkage(marginals):
    process = network(50, 0.2)
    x = process.simulate(40, 0)
    with pytest.raises(ValueError, match="shrinkage"):
        VARTAForecaster(marginals=marginals).fit(x)
    fitted = VARTAForecaster(marginals=marginals, shrinkage="auto").fit(x)
    assert fitted.converged_
    ends, truth = fitted.predict_interval([1]).to_numpy(), process.forecast(x, 1)
    assert 0.8 < np.mean(truth.cdf(ends[:, 1::2]) - truth.cdf(ends[:, ::2])) < 0.93


def test_the_bootstrap_keeps_the_chosen_strengths():
    y = frame(random_process(1, 3, 0, [WEIBULLS[0]] * 3).simulate(200, 0))
    fitted = VARTAForecaster(4, "weibull", shrinkage="auto", method="two_step").fit(y)
    fit, sample = fitted.results_._fit, fitted.results_._record.sample(200)
    assert fit.start.minnesota.own != fit.start.minnesota.cross
    np.testing.assert_allclose(replicate(fit, sample).coefs, fitted.coefs_, atol=2e-3)
