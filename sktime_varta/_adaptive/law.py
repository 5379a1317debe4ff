"""The joint normal law of the adaptive model's future latent values."""

from collections.abc import Sequence

import numpy as np

from sktime_varta._adaptive.dependence import Correlation, Spillover
from sktime_varta._adaptive.gaps import Loadings
from sktime_varta._base.limits import PIECE
from sktime_varta._base.typing import Array
from sktime_varta._latent.interface import ScoreLaw
from sktime_varta._numerics.filters import convolve

# After this many steps, spillover from a shock is taken to have died out.
_SPILLOVER_STEPS = 48


class AdaptiveLaw(ScoreLaw):
    """Latent values as a linear function of future noise, and of the errors that gaps left unseen.

    The noise spills over into standardised errors. Times `sd`, these drive each series by its
    impulse `response`. `unseen` has the loadings of the series with gaps on those errors. All
    arguments cover every step up to the last of `steps`.
    """

    def __init__(
        self,
        steps: Array,
        mean: Array,
        response: Array,
        sd: Array,
        spillover: Spillover,
        noise: Correlation,
        unseen: Sequence[Loadings],
    ) -> None:
        self.kept, self.response, self.sd, self.noise = steps - 1, response, sd, noise
        self.directions, self.unseen = spillover.directions, unseen
        # The effect on each series, at each lag, of a unit of each component of the noise.
        lags = min(steps[-1] - 1, _SPILLOVER_STEPS) * bool(spillover.spans.size)
        unit = np.kron(1 / spillover.spans[:, None], np.eye(len(self.directions)))
        self.effects = spillover.expected(unit, lags)
        self.gap_rows = np.unique(np.concatenate([[], *(each.rows.ravel() for each in unseen)]))
        self.mean, self.var = mean.T[self.kept], self._variance().T[self.kept]

    def sample(self, n_paths: int, rng: np.random.Generator) -> Array:
        p, horizon = self.sd.shape
        z = np.empty((n_paths, *self.mean.shape))
        step = max(PIECE // (p * (horizon + len(self.gap_rows))), 1)
        for start in range(0, n_paths, step):
            count = min(step, n_paths - start)
            shocks = self.noise.draw((count, horizon + len(self.gap_rows)), rng)
            z[start : start + step] = self.mean + self._deviations(shocks)
        return z

    def cov(self, rows: Array, series: Array) -> Array:
        p, horizon = self.sd.shape
        cells, lags = np.arange(len(rows)), self.kept[rows, None] - np.arange(horizon)
        # How each cell depends on its own series' standardised errors, and so on the shocks.
        own = np.where(lags >= 0, self.response[series[:, None], lags], 0) * self.sd[series]
        loadings = np.zeros((len(rows), horizon + len(self.gap_rows), p))
        loadings[cells, :horizon, series] = own
        for lag, effect in enumerate(self.effects[series].swapaxes(0, 1), 1):
            loadings[:, : horizon - lag] += own[:, lag:, None] * (effect @ self.directions)[:, None]
        for gaps in self.unseen:
            places, effects = self._gap_loadings(gaps)
            cell, own = np.nonzero(series[:, None] == gaps.series)
            at = cell[:, None], places[own], series[cell, None]
            loadings[at] = effects[own, :, self.kept[rows[cell]]]
        return self._deviations(self.noise.times(loadings))

    def own_cov(self, series: Array) -> Array:
        if self.effects.shape[1]:
            return super().own_cov(series)
        lags = self.kept[:, None] - np.arange(self.sd.shape[1])
        sd = self.sd[series] * np.sqrt(self.noise.variance[series, None])
        loadings = np.where(lags >= 0, self.response[series][:, lags], 0) * sd[:, None]
        cov = loadings @ loadings.mT
        for gaps in self.unseen:
            wanted = np.isin(series, gaps.series)
            effects = gaps.effects[np.searchsorted(gaps.series, series[wanted])][..., self.kept]
            cov[wanted] += effects.mT @ effects
        return cov

    def _deviations(self, shocks: Array) -> Array:
        """Return the deviations from the mean that follow from noise by path, step and series."""
        horizon = self.sd.shape[1]
        errors = shocks[:, :horizon].copy()
        components = errors @ self.directions.T
        for lag, effect in enumerate(self.effects.swapaxes(0, 1), 1):
            errors[:, lag:] += components[:, :-lag] @ effect.T
        deviations = convolve(self.response, errors.mT * self.sd)
        for gaps in self.unseen:
            places, effects = self._gap_loadings(gaps)
            missed = shocks[:, places, gaps.series[:, None]].swapaxes(0, 1)
            deviations[:, gaps.series] += (missed @ effects).swapaxes(0, 1)
        return deviations[..., self.kept].mT

    def _gap_loadings(self, gaps: Loadings) -> tuple[Array, Array]:
        """Return where the shocks of some series' gaps stand, and the loadings on them."""
        places = self.sd.shape[1] + np.searchsorted(self.gap_rows, gaps.rows)
        return places, gaps.effects / np.sqrt(self.noise.variance[gaps.series, None, None])

    def _variance(self) -> Array:
        """Sum over the distance between two errors of a series, which spillover correlates."""
        horizon, reach = self.sd.shape[1], self.effects.shape[1]
        with_noise = self.noise.times(self.directions)
        spread = self.effects @ (with_noise @ self.directions.T)
        # The covariance of a series' noise with its effect on that series some steps later.
        first = np.hstack(
            [self.noise.variance[:, None], np.vecdot(self.effects, with_noise.T[:, None])]
        )
        total, batch = np.zeros(self.sd.shape), max(PIECE // self.sd.size, 1)
        for start in range(0, reach + 1, batch):
            distances = range(start, min(start + batch, reach + 1))
            pairs, cov = np.zeros((2, len(distances), *self.sd.shape))
            for i, apart in enumerate(distances):
                later = np.vecdot(spread[:, : reach - apart], self.effects[:, apart:])
                # Two errors share more shocks, the later the first of them comes.
                shared = np.hstack([first[:, apart, None], later]).cumsum(axis=1)
                count = horizon - apart
                shared = shared[:, np.minimum(np.arange(count), reach - apart)]
                cov[i, :, apart:] = (
                    (2 if apart else 1) * shared * self.sd[:, :count] * self.sd[:, apart:]
                )
                pairs[i, :, :count] = self.response[:, :count] * self.response[:, apart:]
            total += convolve(pairs, cov).sum(axis=0)
        for series, _, effects in self.unseen:
            total[series] += np.square(effects).sum(axis=1)
        # The newest shock is a floor, which rounding in the transforms could otherwise break.
        return np.maximum(total, self.sd**2 * self.noise.variance[:, None])
