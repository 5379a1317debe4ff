"""Parameter uncertainty under a seasonal spread, which few rows hardly determine."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sktime_varta import VARTAForecaster

pytestmark = pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")
YEAR = range(1, 13)


def fitted(y, family, **arguments):
    model = VARTAForecaster(marginals=family, sp=12, parameter_uncertainty=True, **arguments)
    return model.fit(pd.Series(y))


@pytest.mark.parametrize(
    ("family", "law"), [("normal", stats.norm(5, 2)), ("gamma", stats.gamma(9))]
)
def test_intervals_hold_when_the_seasonal_spread_is_all_noise(family, law):
    covered = []
    for seed in range(25):
        forecaster = fitted(law.rvs(40, random_state=seed), family, harmonics=4)
        lower, upper = forecaster.predict_interval(YEAR).to_numpy().T
        covered.append(law.cdf(upper) - law.cdf(lower))
    assert 0.86 < np.mean(covered) < 0.94
    # Too wide in most months and far too narrow in a few would give the same mean.
    assert np.mean(np.less(covered, 0.5)) < 0.05


def test_a_real_seasonal_spread_is_kept():
    sd = np.exp(np.cos(np.arange(612) * np.pi / 6))
    forecaster = fitted(sd[:600] * np.random.default_rng(0).normal(size=600), "normal", harmonics=1)
    assert_allclose(np.sqrt(forecaster.predict_var(YEAR)).iloc[:, 0], sd[600:], rtol=0.12)


@pytest.mark.parametrize("family", ["normal", "empirical", "zero_inflated_gamma"])
def test_paths_and_covariances_agree_with_the_quantiles(family):
    y = np.random.default_rng(0).gamma(9, size=60) * (np.arange(60) % 7 > 0)
    forecaster = fitted(y, family, harmonics=2)
    paths = forecaster.sample_paths([2, 5, 9], 20_000, random_state=0).iloc[:, 0].unstack()
    quantiles = forecaster.predict_quantiles([-3, 2, 5, 9], alpha=[0.9]).iloc[1:, 0]
    assert_allclose((paths <= quantiles).mean(), 0.9, atol=0.01)
    covariances = forecaster.predict_var([2, 5, 9], cov=True)
    assert_allclose(covariances, paths.cov(), atol=0.05 * paths.var().max())
