"""The joint log-likelihood of the VAR and the marginals, and its maximum."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.fitting.transform import Transform, Transformed
from sktime_varta._numerics.lbfgs import ROUNDS, Pairs, maximise, tolerance_for
from sktime_varta._stationary.likelihood import DummyRows, Evaluation, LatentLikelihood
from sktime_varta._stationary.parameterisation import Parameterisation
from sktime_varta._stationary.var import LatentVAR

# Steps of L-BFGS before the preconditioner is renewed.
_STEPS = 30
# Expectation propagation is settled to this share of the distance to the maximum, or to that share
# of one standard error while the maximum is further.
_EP_SHARE = 0.01


class JointOptimum(NamedTuple):
    """Where a search ended, with all that a later one on similar data can resume from."""

    var: LatentVAR
    free: Array
    converged: bool
    coordinates: Parameterisation
    point: Array
    pairs: Pairs


class Objective:
    """The penalised log-likelihood as a function of whitened coordinates."""

    def __init__(
        self,
        transform: Transform,
        lags: int,
        conditional: bool,
        prior: DummyRows | None,
        tick: Callable[[], object] = lambda: None,
        likelihood: LatentLikelihood | None = None,
    ) -> None:
        """Take the `likelihood` of an earlier search, if any, to start where it left off."""
        self.transform, self.prior, self.tick = transform, prior, tick
        if conditional:
            transform.count_from(lags)
        self.likelihood = likelihood or LatentLikelihood(
            transform.hidden, transform.bounded, lags, conditional
        )
        self._at_origin: tuple[Transformed, Evaluation] | None = None

    def centre(self, var: LatentVAR, free: Array) -> Array:
        """Whiten afresh around these parameters, and return their coordinates."""
        self._at_origin = result, latent = self._evaluate(var, free)
        self.coordinates = Parameterisation.around(
            var, free, self.transform, result, latent, self.prior
        )
        return np.zeros(self.coordinates.size)

    def __call__(self, point: Array) -> tuple[float, Array]:
        """Return the value and the gradient; the value is -inf where there is no model."""
        known, self._at_origin = self._at_origin, None
        try:
            var, free, pullback = self.coordinates.unpack(point)
            result, latent = known if known and not point.any() else self._evaluate(var, free)
        except np.linalg.LinAlgError:
            return -np.inf, point
        gradient = pullback(latent.d_var, self.transform.gradient(result, latent.d_scores))
        value = latent.value + result.log_jacobian
        sound = latent.converged and np.isfinite(value + gradient.sum())
        return (value if sound else -np.inf), gradient

    def maximise(
        self,
        var: LatentVAR,
        free: Array,
        tolerance: float,
        resume: JointOptimum | None,
        diverged: Callable[[Array], bool],
    ) -> JointOptimum:
        """Maximise from these parameters, whitening afresh after every round of steps.

        It ends early if the marginals' free parameters have `diverged` at the end of a round.
        """
        self.likelihood.tolerance = _EP_SHARE * (tolerance if resume else 1)
        if resume:
            self.coordinates, point, pairs = resume.coordinates, resume.point, resume.pairs
        else:
            point, pairs = self.centre(var, free), ()
        tolerance = tolerance_for(len(point), tolerance)

        def objective(point: Array) -> tuple[float, Array]:
            value, gradient = self(point)
            if np.isfinite(value):
                distance = max(tolerance, float(np.linalg.norm(gradient)))
                self.likelihood.tolerance = min(self.likelihood.tolerance, _EP_SHARE * distance)
            return value, gradient

        for _ in range(ROUNDS):
            optimum = maximise(objective, point, tolerance, _STEPS, pairs)
            var, free, _ = self.coordinates.unpack(optimum.point)
            found = JointOptimum(
                var, free, optimum.converged, self.coordinates, optimum.point, optimum.pairs
            )
            stuck = not (pairs or optimum.gain > tolerance**2)
            if optimum.converged or stuck or diverged(free):
                break
            try:
                point, pairs = self.centre(var, free), ()
            except np.linalg.LinAlgError:
                break
        return found

    def _evaluate(self, var: LatentVAR, free: Array) -> tuple[Transformed, Evaluation]:
        self.tick()
        result = self.transform.checked(free)
        return result, self.likelihood(var, result.scores, self.prior)
