"""Marginals as links: fixed transformations under which a moving level is modelled."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import BoxCox, Family, Rounded
from sktime_varta._marginals.fitting.margins import fit_margins
from sktime_varta._marginals.support import Support, support_of
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings

POWERS = {"identity": 1.0, "root": 0.5, "log": 0.0}
# The logarithm's shift, as a share of the typical distance from a bound that values reach. Less
# gives the smallest values too much say.
_SHIFT_ON_BOUND = 0.3
# The same, of the least distance from a bound that no value reaches.
_SHIFT_OFF_BOUND = 0.01
# A series without a bound is left nearly straight within so many mean deviations of its median.
_SHIFT_WITHOUT_BOUND = 2.0
# A link is straight beyond this multiple of the furthest training value.
_REACH = 3.0


def link_for(column: Array, support: Support, power: float) -> Family:
    """Return a Box-Cox family, bent around the bound that is nearer to the series."""
    lower, upper, whole = support
    x = column[column >= lower]
    median = float(np.median(x))
    centre = upper if lower > -np.inf and upper - median < median - lower else lower
    centre = centre if np.isfinite(centre) else median
    distance = np.abs(x - centre)
    away = distance[distance > 0] if distance.any() else np.ones(1)
    if lower == -np.inf:
        shift = _SHIFT_WITHOUT_BOUND * away.mean()
    elif power:
        shift = 0.0
    elif distance.min() > 0:
        shift = _SHIFT_OFF_BOUND * distance.min()
    else:
        shift = max(_SHIFT_ON_BOUND * np.median(away), whole)
    reach = _REACH * float(away.max())
    link = BoxCox(power, lower, upper, centre=centre, shift=float(shift), linear_beyond=reach)
    return Rounded(link) if whole else link


def links_by_name(x: Array, supports: Sequence[Support]) -> dict[str, tuple[Family, ...]]:
    """Return, for each of the `POWERS`, a link for every series."""
    return {
        name: tuple(link_for(*each, power) for each in zip(x.T, supports, strict=True))
        for name, power in POWERS.items()
    }


def fit_links(sample: Sample, settings: Settings, tick: Callable[[], object]) -> list[Family]:
    """Return each series' law, which only has to put its scores on a scale near 1."""
    families = [
        family or _automatic(column)
        for family, column in zip(settings.families, sample.y.T, strict=True)
    ]
    others = [i for i, family in enumerate(families) if not isinstance(unrounded(family), BoxCox)]
    fitted = {}
    if others:
        names = tuple(sample.names[i] for i in others)
        bare = replace(sample.exogenous, covariates=sample.exogenous.covariates[:, :0])
        alone = Sample(sample.y[:, others], names, bare, (), (), sample.stamp)
        chosen = tuple(families[i] for i in others)
        plain = replace(settings, families=chosen, periods=(), harmonics=None, covariates=None)
        fitted = dict(zip(others, fit_margins(alone, plain, tick)[1], strict=True))
    return [fitted.get(i) or _standardised(families[i], x) for i, x in enumerate(sample.y.T)]


def link_name(law: Family) -> str:
    """Return the everyday name of a link."""
    power = getattr(unrounded(law), "power", None)
    names = {value: name for name, value in POWERS.items()}
    return law.name if power is None else names.get(power, f"power {power:g}")


def unrounded(law: Family) -> Family:
    """Return the continuous law that a rounded one comes from, and any other as it is."""
    return law.base._replace(params=law.params) if isinstance(law, Rounded) else law


def _standardised(family: Family, column: Array) -> Family:
    x = column[column >= family.support[0]]
    loc, scale = unrounded(family).start(x)
    if np.ptp(x) == 0:
        # A constant has no spread; its own size, or else 1, stands in for one.
        scale = unrounded(family).start(x[0] + np.array([0, 2 * abs(x[0]) or 2]))[1]
    law = family._given((float(loc), float(scale)))
    return law._replace(_has_corrections=True) if law.discrete and (column < 0).any() else law


def _automatic(column: Array) -> Family:
    """Choose the power under which the changes are likeliest to be normal with one variance."""
    support = support_of(column)
    x = column[column >= support.lower]
    # Values on a bound have no density, and the root suits most series that have them.
    if len(np.unique(x)) < 3 or np.isin(x, support[:2]).any():
        return link_for(column, support, POWERS["root"])

    def spread(family: Family) -> float:
        link = unrounded(family)
        assert isinstance(link, BoxCox)
        changes = np.diff(link._transform(x))
        return np.log(np.mean(changes**2)) / 2 + np.log(link._stretch(x)).mean()

    return min((link_for(column, support, power) for power in POWERS.values()), key=spread)
