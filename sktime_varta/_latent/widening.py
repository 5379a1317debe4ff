"""A law of future scores made wider, for what its model takes as known."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._latent.interface import ScoreLaw


class WidenedLaw(ScoreLaw):
    """A law with its covariance times `inflation`, plus shocks that shift whole paths.

    The shocks are independent and standard normal, with `loadings` by shock, row and series.
    """

    def __init__(self, law: ScoreLaw, inflation: float, loadings: Array) -> None:
        self.law, self.inflation, self.loadings = law, inflation, loadings
        self.mean, self.var = law.mean, inflation * law.var + np.square(loadings).sum(axis=0)

    def sample(self, n_paths: int, rng: np.random.Generator) -> Array:
        z = self.mean + np.sqrt(self.inflation) * (self.law.sample(n_paths, rng) - self.mean)
        shocks = rng.standard_normal((n_paths, len(self.loadings)))
        return z + np.tensordot(shocks, self.loadings, 1)

    def cov(self, rows: Array, series: Array) -> Array:
        shared = np.tensordot(self.loadings[:, rows, series].T, self.loadings, 1)
        return self.inflation * self.law.cov(rows, series) + shared
