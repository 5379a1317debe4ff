"""The joint log-likelihood of the VAR and the marginals, and the climb to its top."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sktime_varta._estimation.chart import Chart
from sktime_varta._estimation.optimiser import Pairs, maximise
from sktime_varta._estimation.transform import Transform, Transformed
from sktime_varta._latent.likelihood import Evaluation, LatentLikelihood, Prior
from sktime_varta._latent.var import LatentVAR
from sktime_varta._typing import Array

# In standard errors; the estimate ends closer than this to the maximum.
TOLERANCE = 3e-3
_ROUNDS, _STEPS = 10, 30


class Summit(NamedTuple):
    """Where a climb ended, with all that a later one on similar data can resume from."""

    var: LatentVAR
    free: Array
    converged: bool
    chart: Chart
    point: Array
    pairs: Pairs


class Objective:
    """The penalised log-likelihood as a function of a chart's coordinates."""

    def __init__(
        self,
        transform: Transform,
        lags: int,
        conditional: bool,
        prior: Prior | None,
        tick: Callable[[], object] = lambda: None,
    ) -> None:
        self.transform, self.prior, self.tick = transform, prior, tick
        if conditional:
            transform.count_from(lags)
        self.likelihood = LatentLikelihood(transform.hidden, transform.bounded, lags, conditional)
        self._at_origin: tuple[Transformed, Evaluation] | None = None

    def centre(self, var: LatentVAR, free: Array) -> Array:
        """Take a new chart around these parameters, and return their coordinates."""
        self._at_origin = result, latent = self._evaluate(var, free)
        self.chart = Chart.around(var, free, self.transform, result, latent, self.prior)
        return np.zeros(self.chart.size)

    def __call__(self, point: Array) -> tuple[float, Array]:
        """Return the value and the gradient; the value is -inf where there is no model."""
        known, self._at_origin = self._at_origin, None
        try:
            var, free, pullback = self.chart.unpack(point)
            result, latent = known if known and not point.any() else self._evaluate(var, free)
        except np.linalg.LinAlgError:
            return -np.inf, point
        gradient = pullback(latent.d_var, self.transform.gradient(result, latent.d_scores))
        value = latent.value + result.log_jacobian
        sound = latent.converged and np.isfinite(value + gradient.sum())
        return (value if sound else -np.inf), gradient

    def climb(
        self,
        var: LatentVAR,
        free: Array,
        tolerance: float,
        resume: Summit | None,
        astray: Callable[[Array], bool],
    ) -> Summit:
        """Maximise from these parameters, whitening afresh after every round of steps.

        It ends early if the marginals' free parameters have gone `astray`.
        """
        self.likelihood.tolerance = tolerance / 100
        if resume:
            self.chart, point, pairs = resume.chart, resume.point, resume.pairs
        else:
            point, pairs = self.centre(var, free), ()
        for _ in range(_ROUNDS):
            optimum = maximise(
                self, point, tolerance, _STEPS, pairs, lambda at: astray(self.chart.unpack(at)[1])
            )
            var, free, _ = self.chart.unpack(optimum.point)
            summit = Summit(var, free, optimum.converged, self.chart, optimum.point, optimum.pairs)
            stuck = not (pairs or optimum.gain > tolerance**2)
            if optimum.converged or stuck or astray(free):
                break
            try:
                point, pairs = self.centre(var, free), ()
            except np.linalg.LinAlgError:
                break
        return summit

    def _evaluate(self, var: LatentVAR, free: Array) -> tuple[Transformed, Evaluation]:
        self.tick()
        result = self.transform.checked(free)
        return result, self.likelihood(var, result.scores, self.prior)
