"""How long a member's drift lasts, by the evidence of its series and of their pool.

Any drift may halt. Growth in percent may also slow down, at a damping factor that the hindcasts
choose. See "Growth" in docs/model.md.
"""

import numpy as np

from sktime_varta._adaptive import priors
from sktime_varta._adaptive.recent import RecentErrors, chance_of_halt
from sktime_varta._base.typing import Array
from sktime_varta._combination.weights import pooled_log_prior, weights_from


def damping_factors(damped: bool) -> Array:
    """Return the candidates, of which the first is 1."""
    return np.array(priors.DAMPINGS if damped else [1.0])


def damping_chances(
    losses: Array, n_horizons: Array, teaching: Array, pooled: Array | None
) -> tuple[Array, Array]:
    """Return the chances by factor and series, and the log prior of the `teaching` series.

    The `losses` are by factor, step and series. A log prior that was `pooled` before is kept.
    """
    if pooled is None:
        pooled = priors.DAMPING_SERIES * pooled_log_prior(losses[..., teaching])
    usable = np.ones(losses[:, 0].shape, bool)
    return weights_from(losses, usable, pooled[:, None], n_horizons), pooled


def pooled_halt_hazard(recent: RecentErrors, drift: Array, teaching: Array) -> float:
    """Scale the prior hazard by the halts that some series show, over those that it expects."""
    found, expected = (
        chance_of_halt(recent, each, priors.HALT_HAZARD)[teaching].sum() + priors.PRIOR_HALTS
        for each in (drift, 0 * drift)
    )
    return float(priors.HALT_HAZARD * found / expected)
