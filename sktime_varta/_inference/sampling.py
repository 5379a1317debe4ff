"""The sampling error of the estimates, as processes scattered around the fitted one.

For any smooth function g, the covariance of g(estimate) is the sum of the outer products of
``weight * (g(draw) - g(fitted))``. Standard errors and wider forecasts both rest on that.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from sktime_varta._marginals.fitting.transform import Transform
from sktime_varta._marginals.laws import laws_at
from sktime_varta._marginals.reading import log_jacobian, score_bounds
from sktime_varta._problem import Sample
from sktime_varta._progress import working
from sktime_varta._stationary.copula import CopulaVAR
from sktime_varta._stationary.estimation import replicate
from sktime_varta._stationary.fit import StationaryFit
from sktime_varta._stationary.objective import Objective
from sktime_varta._typing import Array

# A standard error is then right to 5%.
REPLICATES = 200
# In whitened coordinates, so about this many standard errors.
_STEP = 1e-3
_SINGULAR = 1e-5

Statistic = Callable[[CopulaVAR], Array]


class Information:
    """The inverse of the observed information, from differences of the exact gradient."""

    def __init__(self, fit: StationaryFit, sample: Sample, verbose: bool) -> None:
        self.process, self.x, self.terms = fit.process, sample.x, fit.design.terms(sample.exogenous)
        var = fit.process.var
        with working(verbose) as progress:
            progress.stage("Standard errors")
            self.transform = Transform(fit.process.marginals, sample.x, self.terms, fit.fixed)
            objective = Objective(
                self.transform, var.lags, fit.settings.conditional, fit.start.prior, progress
            )
            origin = objective.centre(var, self.transform.start)
            gradient = objective(origin)[1]
            hessian = np.empty((origin.size, origin.size))
            for row, step in zip(hessian, _STEP * np.eye(origin.size), strict=True):
                value, moved = objective(step)
                row[:] = (gradient - moved) / _STEP if np.isfinite(value) else 0
        self.coordinates, self.first_row = (
            objective.coordinates,
            var.lags if fit.settings.conditional else 0,
        )
        self.curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
        self.flat = self.curvatures < _SINGULAR
        self.axes = axes.T

    def deviations(self, statistic: Statistic) -> tuple[Array, Array]:
        """Return one row for each curved axis, and mark the entries that a flat axis moves."""
        slopes = self._slopes(statistic, self.axes)
        squares = np.square(slopes)
        undetermined = squares[self.flat].sum(axis=0) > 1e-3 * squares.sum(axis=0)
        return slopes[~self.flat] / np.sqrt(self.curvatures[~self.flat, None]), undetermined

    def sandwich_filling(self) -> Array:
        """Return the long-run covariance of the rows' gradients, along the curved axes.

        It is the identity if the model is right. Under a wrong family the gradients are
        serially correlated, so they are averaged over windows (Newey and West).
        """
        from statsmodels.stats.sandwich_covariance import S_hac_simple

        def by_row(process: CopulaVAR) -> Array:
            laws = laws_at(process.marginals, self.terms)
            jacobian = log_jacobian(laws, self.x, *score_bounds(laws, self.x))
            return (process.filter(self.x, self.terms).loglik + jacobian)[self.first_row :]

        gradients = self.deviations(by_row)[0].T
        gradients -= gradients.mean(axis=0)
        # Andrews' bandwidth for the most persistent of them.
        r = np.abs((gradients[1:] * gradients[:-1]).sum(0) / np.square(gradients).sum(0)).max()
        width = 1.1447 * (4 * r**2 / (1 - r**2) ** 2 * len(gradients)) ** (1 / 3)
        return S_hac_simple(gradients, nlags=int(min(width, len(gradients) / 10)))

    @cached_property
    def parameter_draws(self) -> tuple[list[CopulaVAR], float]:
        """At most `REPLICATES` processes, and their weight."""
        steps = self.axes[~self.flat] / np.sqrt(self.curvatures[~self.flat, None])
        if len(steps) > REPLICATES:
            signs = np.random.default_rng(0).choice([-1, 1], (REPLICATES, len(steps)))
            steps = signs @ steps / np.sqrt(REPLICATES)
        return list(self._processes(steps)), 1 / _STEP

    def _slopes(self, statistic: Statistic, directions: Array) -> Array:
        with working():
            centre = statistic(self.process)
            return (
                np.array([statistic(each) - centre for each in self._processes(directions)]) / _STEP
            )

    def _processes(self, directions: Array) -> Iterator[CopulaVAR]:
        for direction in directions:
            var, free, _ = self.coordinates.unpack(_STEP * direction)
            yield CopulaVAR(var, tuple(self.transform.laws_at(free)))


class Bootstrap:
    """Both steps of the fit, repeated on seeded simulations with the data's gaps."""

    def __init__(self, fit: StationaryFit, sample: Sample, verbose: bool) -> None:
        rng, terms = np.random.default_rng(0), fit.design.terms(sample.exogenous)
        self.processes = []
        with working(verbose) as progress:
            progress.stage("Bootstrap")
            for _ in range(REPLICATES // 20):
                for x in fit.process.simulate(len(sample.x), 20, rng, terms):
                    progress()
                    x[np.isnan(sample.x)] = np.nan
                    # A replicate can be degenerate, such as a rare event that never happens.
                    with suppress(ValueError):
                        self.processes.append(replicate(fit, replace(sample, x=x)))
        self.failures = REPLICATES - len(self.processes)
        if len(self.processes) < 2:
            raise ValueError(
                "The bootstrap failed: the simulated data cannot be fitted. Use more rows."
            )

    def deviations(self, statistic: Statistic) -> tuple[Array, Array]:
        """Return one row for each replicate; nothing is undetermined."""
        draws = np.array([statistic(each) for each in self.processes])
        return (draws - draws.mean(axis=0)) / np.sqrt(len(draws) - 1), np.zeros(
            draws.shape[1], bool
        )

    @property
    def parameter_draws(self) -> tuple[list[CopulaVAR], float]:
        """The replicates, and their weight."""
        return self.processes, len(self.processes) ** -0.5
