"""The observed information at a maximum of the likelihood."""

from collections.abc import Callable, Sequence

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._inference.sampling import STEP, DeltaMethod
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.laws import laws_at
from sktime_varta._marginals.reading import log_jacobian
from sktime_varta._numerics.linalg import symmetric
from sktime_varta._stationary.copula import CopulaVAR, Observations
from sktime_varta._stationary.likelihood import DummyRows
from sktime_varta._stationary.objective import Objective


class Information(DeltaMethod):
    """The curvature in all but the `fixed` marginals, from differences of the exact gradient."""

    name = "observed information"

    def __init__(
        self,
        process: CopulaVAR,
        data: Observations,
        fixed: Array,
        tick: Callable[[], object],
        conditional: bool = False,
        prior: DummyRows | None = None,
    ) -> None:
        self.process, self.data, self._fixed = process, data, fixed
        self._conditional, self._prior = conditional, prior
        objective = self._objective(process.marginals)
        self._transform = objective.transform
        origin = objective.centre(process.var, self._transform.start)
        self._coordinates, self._gradient = objective.coordinates, objective(origin)[1]
        hessian = np.empty((origin.size, origin.size))
        for row, step in zip(hessian, STEP * np.eye(origin.size), strict=True):
            tick()
            row[:] = -self._gradient_slope(objective, step)
        self.curvatures, axes = np.linalg.eigh(symmetric(hessian))
        self.axes = axes.T

    def process_at(self, point: Array) -> CopulaVAR:
        """Return the process at a point of the coordinates, whose origin is the fit."""
        var, free, _ = self._coordinates.unpack(point)
        return CopulaVAR(var, tuple(self._transform.laws_at(free)))

    def row_scores(self) -> Array:
        """Return the slopes of each row's log-likelihood; 0 in rows that are taken as given."""

        def by_row(process: CopulaVAR) -> Array:
            data, laws = self.data, laws_at(process.marginals, self.data.terms)
            return process.filter(data).loglik + log_jacobian(laws, data.x, *data.bounds(laws))

        scores = self.slopes(by_row, self.scaled_axes).T
        scores[: self.process.var.lags * self._conditional] = 0
        return scores

    def cross_slopes(self, series: int, law: Family) -> Array:
        """Return the gradient's slope in a fixed marginal, for which `law` is one `STEP` away."""
        marginals = list(self.process.marginals)
        marginals[series] = law
        objective = self._objective(marginals)
        objective.coordinates = self._coordinates
        return self._gradient_slope(objective, np.zeros_like(self._gradient))

    def _objective(self, marginals: Sequence[Family]) -> Objective:
        transform = self.data.transform(marginals, self._fixed)
        return Objective(transform, self.process.var.lags, self._conditional, self._prior)

    def _gradient_slope(self, objective: Objective, point: Array) -> Array:
        value, gradient = objective(point)
        return (gradient - self._gradient) / STEP if np.isfinite(value) else np.zeros_like(point)
