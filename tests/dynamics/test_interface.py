"""A latent model from outside the package needs nothing but the interface."""

import pickle

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from sktime_varta import VARTAForecaster
from sktime_varta._dynamics.interface import Dynamics, Fit
from sktime_varta._latent.interface import Filtered, LatentModel, ScoreLaw
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.fitting.margins import fit_margins
from sktime_varta._marginals.reading import score_bounds
from tests.support import WEIBULLS, simulate


class IndependentRows(ScoreLaw):
    def __init__(self, cov, rows):
        self.noise = cov
        self.mean, self.var = np.zeros((rows, len(cov))), np.tile(cov.diagonal(), (rows, 1))

    def sample(self, n_paths, rng):
        return rng.multivariate_normal(self.mean[0], self.noise, (n_paths, len(self.mean)))


class WhiteNoise(LatentModel):
    def __init__(self, cov):
        self.cov = cov

    def filter(self, state, lower, upper, exogenous):
        law = IndependentRows(self.cov, len(lower))
        return Filtered(law.mean, law.var, None)

    def forecast(self, state, steps, exogenous):
        return IndependentRows(self.cov, len(steps))


class WhiteNoiseDynamics(Dynamics):
    def fit(self, record, stop, settings, previous):
        sample = record.sample(stop)
        design, marginals = fit_margins(sample, settings, lambda: None)
        lower, upper = score_bounds(marginals, sample.y)
        latent = WhiteNoise(np.corrcoef(lower[(lower == upper).all(axis=1)].T))
        return Fit(CopulaModel(settings, marginals, design, latent), settings, record, stop)


def test_white_noise_runs_through_the_whole_forecaster():
    y = simulate(WEIBULLS, 600)
    y.iloc[17, 0] = np.nan
    forecaster = VARTAForecaster(marginals="weibull", dynamics=WhiteNoiseDynamics()).fit(y[:500])
    forecaster.update(y[500:550], update_params=False).update(y[550:])
    forecaster = pickle.loads(pickle.dumps(forecaster))

    shape, _, scale = stats.weibull_min.fit(y["b"], floc=0)
    quantiles = forecaster.predict_quantiles([0, 1, 5], alpha=[0.1, 0.9])["b"]
    assert list(quantiles.index) == [599, 600, 604]
    assert_allclose(quantiles, [stats.weibull_min.ppf([0.1, 0.9], shape, 0, scale)] * 3, rtol=1e-3)
    paths = forecaster.sample_paths([1, 2], n_paths=20_000, random_state=0)
    assert_allclose(paths.corr("spearman"), y.corr("spearman"), atol=0.03)
