"""Fitting the members, and weighing them; see "The combination" in docs/model.md."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np

from sktime_varta._adaptive.effects import Units
from sktime_varta._adaptive.fitter import fit_pooled
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._adaptive.pool import ModelPool
from sktime_varta._adaptive.preparation import Prepared
from sktime_varta._adaptive.traits import Traits
from sktime_varta._base.progress import Progress
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._combination.calibration import with_tails
from sktime_varta._combination.hindcasts import Cells, Hindcast, calibrated
from sktime_varta._combination.members import MEMBERS, Member
from sktime_varta._combination.model import CombinedModel
from sktime_varta._combination.peers import Peers
from sktime_varta._combination.weights import log_odds_of_moving, pooled_log_prior, weights_from
from sktime_varta._events.events import Kind
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.fitting.links import links_by_name
from sktime_varta._marginals.links import Links
from sktime_varta._marginals.support import Support
from sktime_varta._terms.calendar import Common
from sktime_varta._terms.scales import Scale


@dataclass(frozen=True, eq=False)
class Pool:
    """What some series have in common: their `periods`, and by the name of a member the rest."""

    periods: tuple[float, ...]
    models: dict[str, ModelPool]
    log_priors: dict[str, float]
    # The quantile spacings of their errors.
    tails: Array | None = None
    calendar: Common | None = None
    scales: tuple[Scale, ...] = ()
    # The levels of a catalogue's items, by column.
    peers: dict[Hashable, Peers] = field(default_factory=dict)
    # Whether outliers are so common that they are no events.
    habitual: bool = False


class _Fitted(NamedTuple):
    member: Member
    model: CopulaModel
    hindcast: Hindcast
    pool: ModelPool


def fit_combination(
    prepared: Prepared, supports: Support, progress: Progress, pool: Pool | None = None
) -> tuple[CombinedModel, Pool]:
    """Fit the members, and keep those that have a weight for some series.

    With a `pool`, the fit of a series does not depend on the others. Without, they lean on one
    another, and what they have in common is returned.
    """
    y, traits = prepared.sample.y, prepared.traits
    cells, allowed = Cells.of(y, prepared.asked.periods), _allowed(traits, supports, pool)
    # The pool of a catalogue must also serve young items that are not in this sample.
    for_others = pool is None and not prepared.sample.related
    members = [m for m in MEMBERS if allowed[m].any() or (for_others and m.smoothed_trend)]
    fits = _fit_members(members, prepared, supports, cells, pool, progress)
    usable = np.array([allowed[each.member] for each in fits])
    # A series whose members all failed takes the others.
    usable |= ~usable.any(axis=0)
    pool = pool or _pool_of(fits, prepared)
    losses = np.array([each.hindcast.loss for each in fits])
    weights = weights_from(losses, usable, _log_prior(fits, prepared, pool), cells.n_horizons)
    fitted, models, hindcasts, _ = zip(*fits, strict=True)
    used = np.flatnonzero(weights.any(axis=1))
    fitted, models, hindcasts = (
        tuple(each[i] for i in used) for each in (fitted, models, hindcasts)
    )
    model = CombinedModel(fitted, models, weights[used])
    observed = np.where(traits.constant | traits.young, np.nan, prepared.observed)
    model, tails = with_tails(
        model, hindcasts, cells, observed, prepared.sample.censored, pool.tails
    )
    return model, replace(pool, tails=tails)


def _allowed(traits: Traits, supports: Support, pool: Pool | None) -> dict[Member, Array]:
    """Mark the series that each member may forecast."""
    naive = traits.naive(pooled=bool(pool and any(each.scale for each in pool.models.values())))
    allowed = {
        member: member.suits(traits, np.isfinite(supports.lower)) & ~naive for member in MEMBERS
    }
    return allowed | {MEMBERS[0]: allowed[MEMBERS[0]] | naive}


def _fit_members(
    members: Sequence[Member],
    prepared: Prepared,
    supports: Support,
    cells: Cells,
    pool: Pool | None,
    progress: Progress,
) -> list[_Fitted]:
    """Return the members that can be fitted."""
    y, fits = prepared.sample.y, list[_Fitted]()
    links = links_by_name(y, supports)
    for member in members:
        progress.stage(member.name)
        own, units = links[member.link], _relative_units(links[member.link], y)
        shared = pool.models.get(member.name, ModelPool(len(y))) if pool else None
        earlier = [each.pool for each in fits if each.member.fixed_seasons]
        try:
            model, shared = fit_pooled(
                prepared, own, member.switches, units, shared, member.smoothed_trend, *earlier[-1:]
            )
            model, hindcast, shared = calibrated(model, prepared, cells, shared, pool is None)
            if not np.isfinite(hindcast.loss).all():
                raise FloatingPointError("its forecasts of the training rows are not finite")
        except (ArithmeticError, ValueError, RuntimeError) as error:
            warn(f"The member {member.name!r} failed and is left out: {error}")
        else:
            fits.append(_Fitted(member, model, hindcast, shared))
        progress()
    if not fits:
        raise ValueError(
            "No member could be fitted; the warnings say why. Check y and X for extreme values."
        )
    return fits


def _log_prior(fits: Sequence[_Fitted], prepared: Prepared, pool: Pool) -> Array:
    """Return the log of the members' prior weights, by member and series."""
    sums = [
        1 - cast(AdaptiveModel, each.model.latent).polynomial.sum(axis=1)
        for each in fits
        if each.member.link != "identity" and not each.member.moving_level
    ]
    moved = np.isin(prepared.mask.events.kind, (Kind.SHIFT, Kind.EPISODE)).any(axis=1)
    odds = log_odds_of_moving(np.array(sums or [[1.0]]), prepared.traits.values * ~moved)
    pooled = [[pool.log_priors.get(each.member.name, 0.0)] for each in fits]
    return np.outer([each.member.moving_level for each in fits], odds) + pooled


def _pool_of(fits: Sequence[_Fitted], prepared: Prepared) -> Pool:
    traits, names = prepared.traits, [each.member.name for each in fits]
    losses = np.array([each.hindcast.loss for each in fits])[..., ~traits.constant & ~traits.young]
    return Pool(
        prepared.settings.periods,
        models={name: each.pool for name, each in zip(names, fits, strict=True)},
        log_priors=dict(zip(names, pooled_log_prior(losses).tolist(), strict=True)),
        calendar=prepared.regressors.calendar.common,
        scales=prepared.scales,
        habitual=prepared.habitual,
    )


def _relative_units(links: Links, y: Array) -> Units:
    """Return the latent change for one by each series' mean; 1 for a series without a floor."""
    level = np.nanmean(y, axis=0)
    units = level / (links.transform.stretch(level) * links.scale)
    relative = (links.lower >= 0) & (level > 0) & np.isfinite(units)
    return Units(np.where(relative, units, 1), relative * links.power)
