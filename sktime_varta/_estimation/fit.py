"""The record of a fit."""

from dataclasses import dataclass
from typing import Any

from sktime_varta._estimation.design import Design
from sktime_varta._estimation.dynamics import Dynamics
from sktime_varta._estimation.families import Trial, count_params
from sktime_varta._estimation.objective import Summit
from sktime_varta._estimation.problem import Settings
from sktime_varta._process import VARTAProcess


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted process, and how it came about."""

    settings: Settings
    process: VARTAProcess
    design: Design
    dynamics: Dynamics
    trials: tuple[Trial, ...]
    # The marginals that stayed at their fit alone, and those that the joint maximum distorted.
    held: tuple[bool, ...]
    distorted: tuple[bool, ...]
    loglik: float
    rows: int
    converged: bool
    evaluations: int
    summit: Summit | None

    @property
    def n_params(self) -> float:
        """The effective number of parameters."""
        p = len(self.held)
        marginal = sum(map(count_params, self.process.marginals))
        return self.dynamics.n_coefs + p * (p - 1) / 2 + marginal

    def __getstate__(self) -> dict[str, Any]:
        # The optimiser's memory only saves time.
        return vars(self) | {"summit": None}
