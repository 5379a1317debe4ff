"""Marginals as links: fixed transformations under which a moving level is modelled."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import BoxCox, Family, Rounded
from sktime_varta._marginals.families.power import PowerTransform
from sktime_varta._marginals.fitting.margins import fit_margins
from sktime_varta._marginals.links import Links
from sktime_varta._marginals.support import Support, supports_of
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms import robust

POWERS = {"identity": 1.0, "root": 0.5, "log": 0.0}
# The logarithm's shift, as a share of the typical distance from a bound that values reach. Less
# gives the smallest values too much say.
_SHIFT_ON_BOUND = 0.3
# The same, of the least distance from a bound that no value reaches.
_SHIFT_OFF_BOUND = 0.01
# A series without a bound is left nearly straight within this many mean deviations of its median.
_SHIFT_WITHOUT_BOUND = 2.0
# A link is straight beyond this multiple of the furthest training value.
_REACH = 3.0


def links_by_name(y: Array, supports: Support) -> dict[str, Links]:
    """Return, for each of the `POWERS`, every series' link, bent around its nearer bound."""
    lower, upper, whole = supports
    x = np.where(y >= lower, y, np.nan)
    median = robust.median(x.T)[:, 0]
    nearer = np.where((lower > -np.inf) & (upper - median < median - lower), upper, lower)
    centre = np.where(np.isfinite(nearer), nearer, median)
    distance = np.abs(x - centre)
    least = np.fmin.reduce(distance)
    away = np.where(distance > 0, distance, np.where(np.fmax.reduce(distance) > 0, np.nan, 1))
    on_bound = np.maximum(_SHIFT_ON_BOUND * robust.median(away.T)[:, 0], whole)
    for_log = np.where(least > 0, _SHIFT_OFF_BOUND * least, on_bound)
    without_bound, reach = _SHIFT_WITHOUT_BOUND * np.nanmean(away, 0), _REACH * np.fmax.reduce(away)
    has_corrections, links = whole & (y < 0).any(axis=0), {}
    for name, power in POWERS.items():
        shift = np.where(lower == -np.inf, without_bound, 0.0 if power else for_log)
        moments = _moments(PowerTransform(power, centre, shift, reach), x)
        links[name] = Links(
            power, lower, upper, whole, has_corrections, centre, shift, reach, *moments
        )
    return links


def fit_links(sample: Sample, settings: Settings, tick: Callable[[], object]) -> list[Family]:
    """Return each series' law, which only has to put its scores on a scale near 1."""
    families = [
        family or _automatic(column, censored)
        for family, column, censored in zip(
            settings.families, sample.y.T, sample.censored.T, strict=True
        )
    ]
    others = [i for i, family in enumerate(families) if not isinstance(unrounded(family), BoxCox)]
    fitted = {}
    if others:
        names = tuple(sample.names[i] for i in others)
        bare = replace(
            sample.exogenous,
            covariates=sample.exogenous.covariates[:, :0],
            censored=sample.censored[:, others],
        )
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


def _moments(transform: PowerTransform, x: Array) -> tuple[Array, Array]:
    """Return the mean and the standard deviation of each column, once it is transformed."""
    transformed, least = transform.apply(x), np.fmin.reduce(x)
    stand_in = transform.apply(_varied(least)).std(axis=0)
    scale = np.where(least < np.fmax.reduce(x), np.nanstd(transformed, axis=0), stand_in)
    return np.nanmean(transformed, axis=0), scale


def _varied(constant: Array) -> Array:
    """Return two values whose spread stands in for a constant's: its own size, or else 1."""
    return np.array([constant, constant + 2 * np.where(constant, np.abs(constant), 1)])


def all_unrounded(laws: Sequence[Family]) -> Sequence[Family]:
    """Return each of the laws `unrounded`."""
    return laws.unrounded() if isinstance(laws, Links) else list(map(unrounded, laws))


def _standardised(family: Family, column: Array) -> Family:
    x = column[column >= family.support[0]]
    loc, scale = unrounded(family).start(x)
    if np.ptp(x) == 0:
        scale = unrounded(family).start(_varied(x[0]))[1]
    law = family._given((float(loc), float(scale)))
    return law._replace(_has_corrections=True) if law.discrete and (column < 0).any() else law


def _automatic(column: Array, censored: Array) -> Family:
    """Choose the power under which the changes are likeliest to be normal with one variance."""
    y = column[:, None]
    support = Support.of(y, supports_of(y, upper=np.inf if (censored > 0).any() else np.nan))
    x, links = column[column >= support.lower], links_by_name(y, support)
    # Values on a bound have no density, and the root suits most series that have them.
    if len(np.unique(x)) < 3 or np.isin(x, support[:2]).any():
        return links["root"][0]._bare()

    def spread(link: Links) -> float:
        changes = np.diff(link.transform.apply(x))
        return np.log(np.mean(changes**2)) / 2 + np.log(link.transform.stretch(x)).mean()

    return min(links.values(), key=spread)[0]._bare()
