"""The law of future scores, given some of them."""

import numpy as np

from sktime_varta._base.limits import MAX_CELLS, check_count
from sktime_varta._base.typing import Array
from sktime_varta._latent.interface import ScoreLaw
from sktime_varta._numerics.linalg import matrix_root
from sktime_varta._numerics.propagation import within_intervals
from sktime_varta._numerics.truncated import skewness

# What is left of a variance once the score is known; it keeps later divisions finite.
KNOWN = 1e-24


class ConditionalLaw(ScoreLaw):
    """A `law`, given that each score lies between its bounds.

    It is exact for points. With intervals it is the normal law with the same mean and covariance,
    and `skewness` says how far each score departs from that.
    """

    def __init__(self, law: ScoreLaw, lower: Array, upper: Array) -> None:
        self.law = law
        self.cells = rows, series = np.nonzero(np.isfinite(lower) | np.isfinite(upper))
        check_count(
            "The number of assumed values times that of forecasts",
            len(rows) * law.mean.size,
            0,
            MAX_CELLS,
        )
        # In units of each given cell's standard deviation, which may differ by many orders.
        self.sd = np.sqrt(law.var[self.cells])
        cross = law.cov(rows, series) / self.sd[:, None, None]
        prior = cross[:, rows, series] / self.sd
        bounds = [(bound - law.mean)[self.cells] / self.sd for bound in (lower, upper)]
        self.given, left = posterior(prior, *bounds)
        self.gain = np.linalg.solve(prior, cross.reshape(len(rows), -1)).reshape(cross.shape)
        self.root, self.lost = matrix_root(left), np.tensordot(prior - left, self.gain, 1)
        self.mean = law.mean + np.tensordot(self.given, self.gain, 1)
        self.var = np.maximum(law.var - (self.gain * self.lost).sum(axis=0), KNOWN * law.var)
        # Each interval passes its skewness on by the cube of its correlation with a score.
        wide, own = _skewness_of_intervals(prior, self.given, left, *bounds)
        shared = np.tensordot(left[wide] / np.sqrt(left[wide, wide, None]), self.gain, 1)
        self.skewness = np.tensordot(own, np.clip(shared / np.sqrt(self.var), -1, 1) ** 3, 1)

    def sample(self, n_paths: int, rng: np.random.Generator) -> Array:
        # Matheron's rule: draw freely, and move each path by its miss at the given cells.
        z = self.law.sample(n_paths, rng)
        targets = self.given + rng.standard_normal((n_paths, len(self.given))) @ self.root
        drawn = (z - self.law.mean)[:, self.cells[0], self.cells[1]] / self.sd
        return z + np.tensordot(targets - drawn, self.gain, 1)

    def cov(self, rows: Array, series: Array) -> Array:
        return self.law.cov(rows, series) - np.tensordot(self.gain[:, rows, series].T, self.lost, 1)


def posterior(cov: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """Return the mean and the covariance of a centred normal law between the bounds."""
    wide = lower < upper
    mean, left = np.where(wide, 0, lower), np.zeros(cov.shape)
    if wide.any():
        precision, block = np.linalg.inv(cov), np.ix_(wide, wide)
        mean[wide], left[block] = within_intervals(
            precision[block], -precision[wide] @ mean, lower[wide], upper[wide]
        )
    return mean, left


def _skewness_of_intervals(
    prior: Array, mean: Array, cov: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """Return the cells with an interval and their skewness, from the posterior's moments."""
    wide = np.flatnonzero(lower < upper)
    if not wide.size:
        return wide, np.zeros(0)
    # Without its own interval, a cell would have this normal law: the cavity of the propagation.
    block, variance, precision = np.ix_(wide, wide), cov[wide, wide], np.linalg.inv(prior)
    added = (np.linalg.inv(cov[block]) - precision[block]).diagonal()
    spread = 1 / np.maximum(1 / variance - added, 1)
    centre = mean[wide] - spread * (precision @ mean)[wide]
    return wide, skewness(*((bound[wide] - centre) / np.sqrt(spread) for bound in (lower, upper)))
