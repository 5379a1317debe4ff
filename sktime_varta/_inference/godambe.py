"""The Godambe sandwich for a fit in two steps (inference for margins).

The first step's errors are those of each marginal fitted alone, widened for the dependence
that it ignores. The second step has the errors that it would have under known marginals, plus
its response to those of the first. If the model is right, the two parts are uncorrelated.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from sktime_varta._base.progress import working
from sktime_varta._base.typing import Array
from sktime_varta._inference.hermite import HermiteSeries, score_covariance
from sktime_varta._inference.information import Information
from sktime_varta._inference.sampling import STEP, DeltaMethod, long_run_covariance
from sktime_varta._numerics.linalg import matrix_root
from sktime_varta._stationary.copula import CopulaVAR
from sktime_varta._stationary.var import LatentVAR

_WHITE_NOISE = LatentVAR.from_noise(np.empty((1, 0)), np.eye(1))


class Godambe(DeltaMethod):
    """The coordinates are those of each `held` marginal alone, then those of the second step."""

    name = "Godambe sandwich of both steps"

    def __init__(self, second: Information, held: Array, tick: Callable) -> None:
        self.process, self._second, self._first = second.process, second, {}
        for i in np.flatnonzero(held).tolist():
            alone = CopulaVAR(_WHITE_NOISE, (self.process.marginals[i],))
            self._first[i] = Information(alone, second.data.column(i), np.zeros(1, bool), tick)
        steps = [*self._first.values(), second]
        self._ends = np.cumsum([len(step.axes) for step in steps[:-1]])
        self.curvatures = np.concatenate([step.curvatures for step in steps])
        self.axes = block_diag(*(step.axes for step in steps))

        # An axis of the first step takes the second step's maximum along with it.
        size, scaled = self._ends[-1], second.scaled_axes
        owners = [(i, step, axis) for i, step in self._first.items() for axis in step.axes]
        for row in np.flatnonzero(~self.flat[:size]):
            tick()
            series, step, axis = owners[row]
            slopes = second.cross_slopes(series, step.process_at(STEP * axis).marginals[0])
            self.axes[row, size:] = scaled @ slopes @ scaled

    def process_at(self, point: Array) -> CopulaVAR:
        """Return the process at a point of the coordinates, whose origin is the fit."""
        *parts, rest = np.split(point, self._ends)
        process = self._second.process_at(rest)
        laws = list(process.marginals)
        for (series, step), part in zip(self._first.items(), parts, strict=True):
            if part.any():
                laws[series] = step.process_at(part).marginals[0]
        return CopulaVAR(process.var, tuple(laws))

    def row_scores(self) -> Array:
        """Return what each row adds to the equations of both steps."""
        return np.hstack([step.row_scores() for step in (*self._first.values(), self._second)])

    def scattered(self, rows: Array) -> Array:
        """Allow for the dependence among the first step's scores."""
        size = len(self._first_root)
        return np.concatenate([self._first_root @ rows[:size], rows[size:]])

    @cached_property
    def _first_root(self) -> Array:
        x, terms, _ = self._second.data
        with working():
            if any(np.any(step.data.censored) for step in self._first.values()):
                # The model does not say how limits come about, so the rows' own scatter must do.
                scores = np.hstack([step.row_scores() for step in self._first.values()])
                return matrix_root(long_run_covariance(scores)[0])
            expansions = {
                series: HermiteSeries(
                    self.process.marginals[series],
                    [step.process_at(STEP * axis).marginals[0] for axis in step.scaled_axes],
                    terms or {},
                    seen=~np.isnan(x[:, series]),
                )
                for series, step in self._first.items()
            }
            return matrix_root(score_covariance(expansions, self.process.var, len(x)))
