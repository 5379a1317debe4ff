"""The Gaussian copula that joins the combined forecasts of all series and times."""

from collections.abc import Sequence

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._latent.interface import ScoreLaw

# The members' correlations are so alike that the weightiest few stand for all.
_MOST_MEMBERS = 3


class AverageCopula(ScoreLaw):
    """Standard normal scores, whose correlation is a weighted mean of that of several laws.

    The `weights` are by law and series. Between series, only their means can count.
    """

    def __init__(self, laws: Sequence[ScoreLaw], weights: Array) -> None:
        self.laws, self.weights, overall = laws, weights, weights.mean(axis=1)
        chosen = np.argsort(-overall, kind="stable")[:_MOST_MEMBERS]
        shares = overall[chosen] / overall[chosen].sum()
        self.parts = [
            (laws[i], np.sqrt(share / laws[i].var)) for i, share in zip(chosen, shares, strict=True)
        ]
        self.mean, self.var = np.zeros(laws[0].mean.shape), np.ones(laws[0].mean.shape)

    def sample(self, n_paths: int, rng: np.random.Generator) -> Array:
        z = np.zeros((n_paths, *self.mean.shape))
        for law, scale in self.parts:
            z += (law.sample(n_paths, rng) - law.mean) * scale
        return z

    def cov(self, rows: Array, series: Array) -> Array:
        cov = np.zeros((len(rows), *self.mean.shape))
        for law, scale in self.parts:
            cov += law.cov(rows, series) * scale * scale[rows, series, None, None]
        return cov

    def own_cov(self, series: Array) -> Array:
        """Weigh the laws as each series does, so that the others have no say in its own paths."""
        cov = np.zeros((len(series), len(self.mean), len(self.mean)))
        for law, weights in zip(self.laws, self.weights[:, series], strict=True):
            scale = np.sqrt(weights / law.var[:, series]).T
            cov += law.own_cov(series) * scale[:, None] * scale[..., None]
        return cov
