"""Fitting the members, and weighing them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sktime_varta._adaptive.estimation import Switches, fit_copula, is_simple
from sktime_varta._adaptive.preparation import Prepared
from sktime_varta._base.progress import Progress
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._combination.members import MEMBERS, Member
from sktime_varta._combination.model import CombinedModel
from sktime_varta._combination.weights import calibrated, horizon_for, weights_from
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.fitting.links import fit_links, links_by_name
from sktime_varta._marginals.support import Support


def fit_combination(
    prepared: Prepared, supports: Sequence[Support], progress: Progress
) -> CombinedModel:
    """Fit every member, and keep those that have a weight for some series."""
    links = {
        name: fit_links(prepared.sample, replace(prepared.settings, families=families), progress)
        for name, families in links_by_name(prepared.sample.y, supports).items()
    }
    y = prepared.recent.y
    horizon = horizon_for(len(y), prepared.asked.periods)
    if not (found := list(_fit_members(prepared, links, horizon, progress))):
        raise ValueError(
            "No member could be fitted; the warnings say why. Check y and X for extreme values."
        )
    members, models, losses = zip(*found, strict=True)
    weights = weights_from(members, models, np.array(losses), y, horizon)
    used = np.flatnonzero(weights.any(axis=1))
    return CombinedModel(
        tuple(members[i] for i in used), tuple(models[i] for i in used), weights[used]
    )


def _fit_members(
    prepared: Prepared, links: Mapping[str, Sequence[Family]], horizon: int, progress: Progress
) -> Iterator[tuple[Member, CopulaModel, Array]]:
    """Yield each member that can be fitted, with its model and its loss on each series."""
    for member in MEMBERS[: 1 if is_simple(prepared.recent.y).all() else None]:
        progress.stage(member.name)
        switches = Switches(
            member.moving_level, member.long_memory, member.fixed_seasons, True, member.volatility
        )
        try:
            model = fit_copula(prepared, links[member.link], switches)
            model, loss = calibrated(model, prepared.recent, horizon)
            if not np.isfinite(loss).all():
                raise FloatingPointError("its forecasts of the training rows are not finite")
        except (ArithmeticError, ValueError, RuntimeError) as error:
            warn(f"The member {member.name!r} failed and is left out: {error}")
        else:
            yield member, model, loss
        progress()
