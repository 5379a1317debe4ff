"""How far the members' drifts are trusted beyond the last row."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from sktime_varta._adaptive import priors
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._base.typing import Array
from sktime_varta._combination.members import Member
from sktime_varta._latent.model import CopulaModel


def with_doubted_drifts(
    members: Sequence[Member], fits: Sequence[CopulaModel], usable: Array, values: Array
) -> tuple[CopulaModel, ...]:
    """Let drifts fade, and allow for their error after so many `values` of each series.

    The members that are `usable` for a series decide together: the smoothed trend of its plain
    values says whether it has slowed, and the clearest of the logarithms whether it compounds.
    """
    models = [cast(AdaptiveModel, fit.latent) for fit in fits]
    errors = [np.sqrt(model.profile.variance[:, 0] / values) for model in models]
    damping, clarity = np.ones(len(values)), np.zeros(len(values))
    for member, model, error, counts in zip(members, models, errors, usable, strict=True):
        if member.link == "log":
            clarity = np.maximum(clarity, counts * np.abs(model.drift) / error)
        elif model.damping is not None:
            damping = np.where(counts, model.damping, damping)
    in_percent = damping * (1 - priors.FADE_IN_PERCENT / (1 + (clarity / priors.CLEAR_GROWTH) ** 4))
    return tuple(
        replace(
            fit,
            latent=replace(
                model,
                damping=in_percent if member.link == "log" else damping,
                drift_error=priors.SLOPE_DOUBT * error * (model.drift != 0),
            ),
        )
        for member, fit, model, error in zip(members, fits, models, errors, strict=True)
    )
