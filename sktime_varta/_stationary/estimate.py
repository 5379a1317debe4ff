"""The record of a fit of the stationary model."""

from dataclasses import dataclass, field

from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.fitting.selection import Trial, count_params
from sktime_varta._stationary.copula import CopulaVAR
from sktime_varta._stationary.least_squares import StartValues
from sktime_varta._stationary.model import StationaryModel
from sktime_varta._stationary.objective import JointOptimum


@dataclass(frozen=True, eq=False)
class StationaryEstimate(CopulaModel):
    """A fit, and how it came about."""

    latent: StationaryModel
    start: StartValues
    trials: tuple[Trial, ...]
    # The marginals that stayed at their fit alone, and those that the joint maximum distorted.
    fixed: tuple[bool, ...]
    distorted: tuple[bool, ...]
    loglik: float
    rows: int
    converged: bool
    evaluations: int
    # The optimiser's memory only saves time.
    optimum: JointOptimum | None = field(default=None, metadata={"saved": False})

    @property
    def process(self) -> CopulaVAR:
        """The model at the estimates."""
        return CopulaVAR(self.latent.var, tuple(self.marginals))

    @property
    def method(self) -> str:
        """Whether no marginal, every one or some stayed at their fit alone."""
        if any(self.fixed):
            return "two_step" if all(self.fixed) else "mixed"
        return "joint"

    @property
    def n_params(self) -> float:
        """The effective number of parameters."""
        p = len(self.fixed)
        return self.start.n_coefs + p * (p - 1) / 2 + sum(map(count_params, self.marginals))
