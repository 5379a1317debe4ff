"""The Gaussian copula that joins the combined forecasts of all series and times."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sktime_varta._adaptive.dependence import Spillover
from sktime_varta._adaptive.law import AdaptiveLaw
from sktime_varta._base.series import of_series
from sktime_varta._base.typing import Array
from sktime_varta._latent.interface import ScoreLaw

# The members' correlations are so alike that the weightiest few stand for all.
_MOST_MEMBERS = 3


class AverageCopula(ScoreLaw):
    """Standard normal scores, whose correlation is a weighted mean of that of several laws.

    The `weights` are by law and series, and each law has one of the `spillovers`.
    """

    def __init__(
        self, laws: Sequence[AdaptiveLaw], spillovers: Sequence[Spillover], weights: Array
    ) -> None:
        self.laws, self.spillovers, self.weights = laws, spillovers, weights
        self.mean, self.var = np.zeros(laws[0].mean.shape), np.ones(laws[0].mean.shape)

    @cached_property
    def parts(self) -> list[tuple[AdaptiveLaw, Array]]:
        """Independent laws and their scales. In the n-th, each series follows its n-th member."""
        ranked = np.argsort(-self.weights, axis=0, kind="stable")[:_MOST_MEMBERS]
        weights = np.take_along_axis(self.weights, ranked, axis=0)
        overall = np.argsort(-self.weights.mean(axis=1), kind="stable")
        laws = map(self._spliced, np.where(weights > 0, ranked, ranked[0]), overall)
        shares = weights.sum(axis=1) / weights.sum()
        return [(law, np.sqrt(share / law.var)) for law, share in zip(laws, shares, strict=True)]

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

    def _spliced(self, members: Array, host: int) -> AdaptiveLaw:
        """Return the law in which each series responds as in its member to the noise of `host`."""
        law = self.laws[host]
        if (members == host).all():
            return law
        response, sd, unseen = law.response.copy(), law.sd.copy(), []
        for member in np.unique(members):
            guest, own = self.laws[member], members == member
            response[own], sd[own] = guest.response[own], guest.sd[own]
            unseen += [of_series(gaps, own[gaps.series]) for gaps in guest.unseen]
        steps, spillover = law.kept + 1, self.spillovers[host]
        return AdaptiveLaw(steps, np.zeros(sd.shape), response, sd, spillover, law.noise, unseen)
