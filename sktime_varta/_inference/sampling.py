"""The sampling error of the estimates, as processes scattered around the fitted one.

For any smooth function g, the covariance of g(estimate) is the sum of the outer products of
``weight * (g(draw) - g(fitted))``. Standard errors and wider forecasts both rest on that.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sktime_varta._base.progress import working
from sktime_varta._base.typing import Array
from sktime_varta._numerics.linalg import matrix_root
from sktime_varta._stationary.copula import CopulaVAR

# A standard error from this many random draws is right to 5%.
DRAWS = 200
# Of a finite difference. It is in whitened coordinates, so about this many standard errors.
STEP = 1e-3
# Whitened curvatures are near 1; one below this is the noise of the differences.
_SINGULAR = 1e-5
# A statistic is undetermined if flat axes carry more than this share of its squared slope.
_FLAT_SHARE = 1e-3
# Andrews' (1991) constant for the bandwidth of the Bartlett kernel.
_ANDREWS = 1.1447
# The rows must hold this many windows, or their average would be too noisy.
_FEWEST_WINDOWS = 10
# The integral of the squared Bartlett kernel, which sets the variance of its estimate.
_BARTLETT_SQUARE = 2 / 3

Statistic = Callable[[CopulaVAR], Array]


class Deviations(NamedTuple):
    """Rows whose outer products sum to a covariance, with NaN for what is not determined.

    The covariance is as noisy as that of a sample with `dof` degrees of freedom.
    """

    rows: Array
    dof: float = np.inf

    @property
    def errors(self) -> Array:
        """The standard errors."""
        return np.linalg.norm(self.rows, axis=0)


class Sampling(ABC):
    """A way to the sampling error of a fit."""

    # What the summary calls it.
    name: str

    @abstractmethod
    def deviations(self, statistic: Statistic) -> Deviations:
        """Return the covariance of a statistic of the estimates, if the model is right."""

    @property
    @abstractmethod
    def parameter_draws(self) -> tuple[list[CopulaVAR], float]:
        """At most `DRAWS` processes, and their weight."""


class DeltaMethod(Sampling):
    """Estimates that solve equations, linearised around the solution.

    There is one equation for each of the `axes`, with the slope `curvatures` along it. Scaled
    to a slope of 1, the equations on the curved axes have the covariance of the estimates.
    """

    process: CopulaVAR
    axes: Array
    curvatures: Array

    @abstractmethod
    def process_at(self, point: Array) -> CopulaVAR:
        """Return the process at a point of the coordinates, whose origin is the fit."""

    @abstractmethod
    def row_scores(self) -> Array:
        """Return what each row adds to each scaled equation."""

    def scattered(self, rows: Array) -> Array:
        """Multiply a row for each curved axis by a root of the scaled equations' covariance."""
        return rows

    @property
    def flat(self) -> Array:
        """Marks the axes along which the data determine nothing."""
        return self.curvatures < _SINGULAR

    @property
    def scaled_axes(self) -> Array:
        """The curved axes, each as long as gives it a curvature of 1."""
        return self.axes[~self.flat] / np.sqrt(self.curvatures[~self.flat, None])

    def deviations(self, statistic: Statistic) -> Deviations:
        """Return the covariance of a statistic of the estimates, if the model is right."""
        return Deviations(self.scattered(self._scaled_slopes(statistic)))

    def robust_deviations(self, statistic: Statistic) -> Deviations:
        """Return the covariance that the scatter of the rows' own scores gives.

        Under a wrong family they are serially correlated, so they are averaged over windows
        (Newey and West).
        """
        cov, dof = long_run_covariance(self.row_scores())
        return Deviations(matrix_root(cov) @ self._scaled_slopes(statistic), dof)

    @cached_property
    def parameter_draws(self) -> tuple[list[CopulaVAR], float]:
        """At most `DRAWS` processes, and their weight."""
        steps = self.scattered(self.scaled_axes)
        if len(steps) > DRAWS:
            signs = np.random.default_rng(0).choice([-1, 1], (DRAWS, len(steps)))
            steps = signs @ steps / np.sqrt(DRAWS)
        return [self.process_at(STEP * step) for step in steps], 1 / STEP

    def slopes(self, statistic: Statistic, directions: Array) -> Array:
        """Return the derivative of a statistic along each direction."""
        with working():
            centre = statistic(self.process)
            moved = [statistic(self.process_at(STEP * each)) for each in directions]
            return (np.reshape(moved, (len(moved), len(centre))) - centre) / STEP

    def _scaled_slopes(self, statistic: Statistic) -> Array:
        slopes, flat = self.slopes(statistic, self.axes), self.flat
        squares = np.square(slopes)
        undetermined = squares[flat].sum(axis=0) > _FLAT_SHARE * squares.sum(axis=0)
        return np.where(undetermined, np.nan, slopes[~flat] / np.sqrt(self.curvatures[~flat, None]))


def long_run_covariance(scores: Array) -> tuple[Array, float]:
    """Return the Newey-West covariance of the sum of the rows, and its degrees of freedom."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    scores = scores - scores.mean(axis=0)
    # Andrews' bandwidth for the most persistent column.
    n, r = len(scores), np.abs((scores[1:] * scores[:-1]).sum(0) / (scores**2).sum(0)).max()
    lags = int(min(_ANDREWS * (4 * r**2 / (1 - r**2) ** 2 * n) ** (1 / 3), n / _FEWEST_WINDOWS))
    return S_hac_simple(scores, nlags=lags), n / max(_BARTLETT_SQUARE * (lags + 1), 1)
