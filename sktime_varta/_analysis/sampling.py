"""The sampling error of the estimates, as processes scattered around the fitted one.

For any smooth function g, the covariance of g(estimate) is the sum of the outer products of
``weight * (g(neighbour) - g(fitted))``. Standard errors and wider forecasts both rest on that.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from sktime_varta._estimation.effort import working
from sktime_varta._estimation.fit import Fit
from sktime_varta._estimation.fitter import replicate
from sktime_varta._estimation.margins import terms_of
from sktime_varta._estimation.objective import Objective
from sktime_varta._estimation.problem import Sample
from sktime_varta._estimation.transform import Transform
from sktime_varta._process import VARTAProcess
from sktime_varta._typing import Array

REPLICATES = 200
# In whitened coordinates, so about this many standard errors.
_STEP = 1e-3
_SINGULAR = 1e-5

Statistic = Callable[[VARTAProcess], Array]


class Information:
    """The inverse of the observed information, from differences of the exact gradient."""

    def __init__(self, fit: Fit, sample: Sample, verbose: bool) -> None:
        self.process, self.x, self.terms = fit.process, sample.x, terms_of(fit.design, sample)
        var = fit.process._var
        with working(verbose) as effort:
            effort.stage("Standard errors")
            self.transform = Transform(fit.process.marginals, sample.x, self.terms, fit.held)
            objective = Objective(
                self.transform, var.lags, fit.settings.conditional, fit.dynamics.prior, effort
            )
            origin = objective.centre(var, self.transform.start)
            gradient = objective(origin)[1]
            hessian = np.empty((origin.size, origin.size))
            for row, step in zip(hessian, _STEP * np.eye(origin.size), strict=True):
                value, moved = objective(step)
                row[:] = (gradient - moved) / _STEP if np.isfinite(value) else 0
        self.chart, self.first_row = objective.chart, var.lags if fit.settings.conditional else 0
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

        def by_row(process: VARTAProcess) -> Array:
            bounds = process._bounds(self.x, self.terms)
            jacobian = process._log_jacobian(self.x, *bounds, self.terms)
            return (process._filter(self.x, self.terms).loglik + jacobian)[self.first_row :]

        gradients = self.deviations(by_row)[0].T
        gradients -= gradients.mean(axis=0)
        # Andrews' bandwidth for the most persistent of them.
        r = np.abs((gradients[1:] * gradients[:-1]).sum(0) / np.square(gradients).sum(0)).max()
        width = 1.1447 * (4 * r**2 / (1 - r**2) ** 2 * len(gradients)) ** (1 / 3)
        return S_hac_simple(gradients, nlags=int(min(width, len(gradients) / 10)))

    @cached_property
    def neighbours(self) -> tuple[list[VARTAProcess], float]:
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

    def _processes(self, directions: Array) -> Iterator[VARTAProcess]:
        for direction in directions:
            var, free, _ = self.chart.unpack(_STEP * direction)
            yield VARTAProcess._assemble(var, self.transform.laws_at(free))


class Bootstrap:
    """Both steps of the fit, repeated on seeded simulations with the data's gaps."""

    def __init__(self, fit: Fit, sample: Sample, verbose: bool) -> None:
        rng, terms = np.random.default_rng(0), terms_of(fit.design, sample)
        self.processes = []
        with working(verbose) as effort:
            effort.stage("Bootstrap")
            for _ in range(REPLICATES // 20):
                for x in fit.process._simulate(len(sample.x), 20, rng, terms):
                    effort()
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
    def neighbours(self) -> tuple[list[VARTAProcess], float]:
        """The replicates, and their weight."""
        return self.processes, len(self.processes) ** -0.5
