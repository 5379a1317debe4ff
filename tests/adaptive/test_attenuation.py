"""The correlation of errors in intervals, against simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sktime_varta import AdaptiveDynamics, VARTAForecaster
from sktime_varta._adaptive.attenuation import Attenuation
from sktime_varta._adaptive.hidden import interval_mean

READINGS = {
    "point": lambda z: (z, z),
    "censored": lambda z: (np.where(z < 0.5, -np.inf, z), np.maximum(z, 0.5)),
    "flag": lambda z: (np.where(z < 1.2, -np.inf, 1.2), np.where(z < 1.2, 1.2, np.inf)),
    "rounded": lambda z: (np.floor(z), np.floor(z) + 1),
}


@pytest.mark.parametrize("rho", [0, 0.3, 0.85])
def test_the_correlation_of_the_errors_is_recovered_from_any_readings(rho):
    rng, readings = np.random.default_rng(0), 2 * [*READINGS.values()]
    z = np.sqrt(rho) * rng.normal(size=30_000) + np.sqrt(1 - rho) * rng.normal(size=(8, 30_000))
    lower, upper = np.swapaxes([read(each) for read, each in zip(readings, z, strict=True)], 0, 1)
    seen = np.corrcoef(np.where(lower < upper, interval_mean(lower, upper), z))
    found = Attenuation.of(lower, upper, np.ones(z.shape, bool)).undone(seen)
    pairs = np.triu_indices(8, 1)
    assert found[pairs] == pytest.approx(rho, abs=0.035)
    assert seen[pairs].min() < 0.75 * rho + 0.01


def test_paths_of_rare_events_are_as_correlated_as_the_data():
    rng = np.random.default_rng(3)
    z = 0.8 * rng.normal(size=(900, 1)) + 0.6 * rng.normal(size=(900, 3))
    y = pd.DataFrame(stats.nbinom.ppf(stats.norm.cdf(z), 0.5, 0.7))
    forecaster = VARTAForecaster(dynamics=AdaptiveDynamics(moving_level=False), sp=None).fit(y)
    paths = forecaster.sample_paths([1], 20_000, random_state=0)
    found, seen = (each.corr().to_numpy()[np.triu_indices(3, 1)].mean() for each in (paths, y))
    assert found == pytest.approx(seen, abs=0.07)
