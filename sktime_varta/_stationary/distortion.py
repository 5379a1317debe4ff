"""When the joint maximum counts as having pulled a marginal away from its data."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._marginals.fitting.selection import count_params
from sktime_varta._problem.sample import Sample
from sktime_varta._stationary.fitter import CopulaEstimator
from sktime_varta._stationary.var import LatentVAR

# Losses of log-likelihood a row; `allowed_losses` says what they mean for forecasts.
_NOTICEABLE, _RUNAWAY = 0.002, 0.25
# Sampling error never reaches this multiple of its expected loss.
_BEYOND_CHANCE = 10
# From this share of the rows on, a penalty can bend the marginals.
_HEAVY_PENALTY = 0.01
# Multiples of a limit: searches do not come back from the first, nor does chance give the second.
_NO_RETURN, _PLAIN_CASE = 3, 5
# From this many parameters on, chance alone takes some marginal past a strict limit.
_MANY_PARAMETERS = 80


def allowed_losses(
    n_params: Array, var: LatentVAR, rows: int, strict: Array
) -> tuple[Array, Array]:
    """Return the losses at which a marginal counts as distorted, and as having run away.

    The loss is of log-likelihood under independence, at the joint maximum against the fit alone.
    Per row, it is about the share by which the CRPS of a distant forecast grows: a fifth of a
    percent begins to matter, and at a quarter the law is off by 0.7 standard deviations. A right
    family also loses by chance, the more the longer the series' memory. That is no excuse for the
    `strict` ones, which are under a penalty that narrower marginals would ease.
    """
    by_chance = 0.5 * n_params * (np.abs(var.long_run_variances - 1) + 1)
    return np.maximum(_NOTICEABLE * rows, by_chance * ~strict), np.maximum(
        _RUNAWAY * rows, _BEYOND_CHANCE * by_chance
    )


@dataclass(frozen=True, eq=False)
class DistortionGuard:
    """How much each marginal may lose against its log-likelihood alone, `logliks`.

    The joint maximum may bend a wrong family to suit the steps, at the cost of the levels. We
    allow none of that where the family or a heavy penalty is `ours`. The user's choice stands
    unless it runs away from the data. If the guard is not `enforced`, it only warns.
    """

    logliks: Array
    ours: Array
    noticeable: Array
    runaway: Array
    enforced: bool
    # Whether the marginals are all but sure to be held, so that no search need show it.
    foregone: bool

    @classmethod
    def of(cls, fitter: CopulaEstimator, logliks: Array) -> Self:
        """Set the limits, given the two-step fit."""
        settings, rows = fitter.settings, len(fitter.sample.y)
        ours = np.array([family is None for family in settings.families])
        ours |= fitter.start.penalty_rows > _HEAVY_PENALTY * rows
        n_params = np.array([count_params(law) for law in fitter.laws])
        strict = ours & (settings.shrinkage != 0)
        limits = allowed_losses(n_params, fitter.start.var, rows, strict)
        foregone = strict.all() and n_params.sum() >= _MANY_PARAMETERS and not settings.joint
        return cls(logliks, ours, *limits, enforced=not settings.joint, foregone=bool(foregone))

    @property
    def allowed(self) -> Array:
        """The losses beyond which a marginal is fixed at its fit alone."""
        return np.where(self.ours, self.noticeable, self.runaway)

    def has_diverged(self, lost: Array) -> bool:
        """Return whether a search has gone too far to come back within the limits."""
        too_far = lost > np.minimum(_NO_RETURN * self.allowed, self.runaway)
        return self.enforced and bool(too_far.any())

    def to_fix(self, lost: Array) -> Array:
        """Mark the marginals to fix; correlated series would take over the distortion."""
        beyond = (lost > self.allowed) & self.enforced
        return (self.ours & beyond.any()) | beyond[~self.ours].any()

    def distorted(self, lost: Array) -> Array:
        """Mark the distorted marginals; the user's choice only when the case is plain."""
        return lost > np.minimum(_PLAIN_CASE * self.noticeable, self.allowed)

    def warn(self, sample: Sample, lost: Array, newly_fixed: Array) -> None:
        """Say which marginals were distorted, unless they were ours to hold in silence."""
        told = self.distorted(lost) & ~(self.ours & self.enforced)
        if names := [sample.names[i] for i in np.flatnonzero(told)]:
            outcome = (
                "so far that all marginals are held at their fits alone, as with method='two_step'"
                if (newly_fixed & ~self.ours).any()
                else "which biases distant forecasts"
            )
            remedy = (
                "The family is probably wrong: try marginals='auto' or method='two_step'"
                if self.enforced
                else "Use method='two_step' to hold them at their fits alone"
            )
            warn(
                f"The joint maximum pulls the marginals of {names} away from their data, "
                f"{outcome}. {remedy}."
            )
