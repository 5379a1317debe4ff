"""When the joint maximum counts as having pulled a marginal away from its data."""

import numpy as np

from sktime_varta._estimation.doubts import warn
from sktime_varta._estimation.problem import Sample
from sktime_varta._latent.var import LatentVAR
from sktime_varta._typing import Array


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
    p = var.n_series
    gain = np.linalg.inv(var.whitener.reshape(p, -1, p).sum(axis=1))
    long_run = (gain @ var.noise @ gain.T).diagonal()
    by_chance = 0.5 * n_params * (np.abs(long_run - 1) + 1)
    return np.maximum(0.002 * rows, by_chance * ~strict), np.maximum(0.25 * rows, 10 * by_chance)


def warn_of(sample: Sample, marked: Array, now_held: bool) -> None:
    """Say that the joint maximum has moved the marked marginals, and what was done about it."""
    if names := [sample.names[i] for i in np.flatnonzero(marked)]:
        outcome = (
            "so far that all marginals are held at their fits alone, as with method='two_step'"
            if now_held
            else "which biases distant forecasts"
        )
        warn(
            f"The joint maximum pulls the marginals of {names} away from their data, {outcome}. "
            "The family is probably wrong: try marginals='auto' or method='two_step'."
        )
