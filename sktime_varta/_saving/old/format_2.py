"""Loading format 2, of release 0.2.0, in which a forecaster held its origin or its members."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import product
from typing import Any

import numpy as np

from sktime_varta._adaptive.gaps import Gaps
from sktime_varta._adaptive.mask import Mask
from sktime_varta._adaptive.model import State as AdaptiveState
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._combination.model import CombinedModel
from sktime_varta._data.arguments import in_rows, settings_from
from sktime_varta._dynamics.combination import CombinationFit
from sktime_varta._dynamics.interface import Fit
from sktime_varta._dynamics.stationary import PartlyConstantFit, StationaryFit
from sktime_varta._events.events import Events, Found, Kind
from sktime_varta._instances.separate import Separate
from sktime_varta._latent.model import CopulaModel
from sktime_varta._latent.padding import PaddedModel
from sktime_varta._marginals import families
from sktime_varta._marginals.families.constant import Constant
from sktime_varta._origin.origin import Origin
from sktime_varta._saving.old import format_3
from sktime_varta._stationary.estimate import StationaryEstimate
from sktime_varta._terms.calendar import Calendar
from sktime_varta._terms.holiday_lists import ALL_YEARS, of_code, read
from sktime_varta._terms.holidays import Holidays, Occasion
from sktime_varta._terms.regressors import Regressors

# The least share of its letters that a holiday keeps when it is renamed.
_ALIKE = 0.6


def regressors_of_format_2(
    level_periods: tuple, spread_periods: tuple, splines: tuple, **others: Any
) -> Regressors:
    """Gather the fields that depend on time alone in a calendar."""
    calendar = Calendar(
        periods=spread_periods,
        fixed_seasons=bool(level_periods),
        spread_periods=spread_periods,
        anchored=False,
        **others,
    )
    return Regressors(calendar, splines)


def holidays_of_format_2(country: Any, days: tuple, days_a_row: float, names: tuple) -> Holidays:
    """Give the names their dates."""
    if country is None:
        (found,) = read(np.array(days, "M8[D]"), ALL_YEARS)
    else:
        found = of_code(country, ALL_YEARS)
    by_name = defaultdict(list)
    for day, name in found.entries:
        by_name[name].append(day)
    now = _present_names(names, by_name, country)
    named = (Occasion(name, np.unique(by_name[now.get(name, name)])) for name in names)
    every = np.unique([day for day, _ in found.entries])
    return Holidays(days_a_row, every, tuple(named), last_year=country and ALL_YEARS[-1])


def _present_names(saved: Iterable[str], present: Iterable[str], country: str) -> dict[str, str]:
    """Match each name that is gone with the likest new one, and say what became of them."""
    gone, new = sorted({*saved} - {*present}), sorted({*present} - {*saved})
    renamed: dict[str, str] = {}
    for old, name in sorted(product(gone, new), key=lambda pair: -_likeness(*pair)):
        if _likeness(old, name) >= _ALIKE and old not in renamed and name not in renamed.values():
            renamed[old] = name
    if gone:
        outcomes = (
            f"{old!r} is taken to be {renamed[old]!r}"
            if old in renamed
            else f"{old!r} loses its own effect"
            for old in gone
        )
        warn(
            f"This forecaster was saved with names that the holidays package no longer has for "
            f"{country!r}: {', '.join(outcomes)}. Refit it, and it will keep the dates themselves."
        )
    return renamed


def _likeness(old: str, new: str) -> float:
    """Compare two names. A day in lieu, or one that two holidays share, is no plain holiday."""
    if any((mark in old) != (mark in new) for mark in "(;"):
        return 0.0
    return SequenceMatcher(None, old.casefold(), new.casefold()).ratio()


def upgrade(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of a forecaster of format 2 as they are today."""
    levels, members = state.pop("_levels", None), state.pop("_members", None)
    origin, training = state.pop("_origin", None), state.pop("_training", None)
    if members:
        instances = {key: _in_panel(vars(each)["_instances"]) for key, each in members.items()}
        state["_instances"] = format_3.panel(instances, tuple(levels))
    elif origin:
        fit = _fit(origin, training, state)
        state["_instances"] = format_3.single(fit, origin, state.pop("_assumed", None))
    return {name: value for name, value in state.items() if not name.endswith("_")}


def _fit(origin: Origin, training: Any, arguments: dict[str, Any]) -> Fit:
    model, record = origin.model, origin.record
    asked = settings_from(arguments, record.names, record.covariate_names)
    if isinstance(model, CombinedModel):
        return CombinationFit(model, in_rows(asked, record.timeline, quiet=True), *training)
    settings = replace(
        model.settings, parameter_uncertainty=asked.parameter_uncertainty, verbose=asked.verbose
    )
    if isinstance(model.copulas[0].latent, PaddedModel):
        return PartlyConstantFit(model, replace(settings, in_panel=True), record, origin.stop)
    kind: type[Fit] = StationaryFit if isinstance(model, StationaryEstimate) else Fit
    return kind(model, settings, *training)


def _in_panel(single: Separate) -> Separate:
    (one,) = single.instances
    fit = replace(one.fit, settings=replace(one.fit.settings, in_panel=True))
    return replace(single, instances=(replace(one, fit=fit),))


def _combined_origin(members: tuple, origins: tuple[Origin, ...], weights: Array) -> Origin:
    model = CombinedModel(members, tuple(each.model.copulas[0] for each in origins), weights)
    return Origin(model, origins[0].record, origins[0].stop, tuple(each.state for each in origins))


def with_padded_gaps(fields: dict[str, Any]) -> dict[str, Any]:
    """Return the decoded fields of an "adaptive state", with the gaps of all series as one."""
    if not isinstance(by_series := fields["gaps"], dict):
        return fields
    shape = len(fields["past"]), max((len(each.rows) for each in by_series.values()), default=0)
    rows, variance = np.zeros(shape, int), np.zeros(shape)
    for series, gaps in by_series.items():
        rows[series, : len(gaps.rows)], variance[series, : len(gaps.rows)] = gaps
    return fields | {"gaps": Gaps.of(rows, variance)}


def mask_with_events(launch: Array, needs: Array, faults: dict[int, Array]) -> Mask:
    """Return a mask that hides the same cells. The events' sizes were not saved."""
    entries = [(i, Kind.LAUNCH, 0, row - 1) for i, row in enumerate(launch) if row]
    entries += [(i, Kind.OUTLIER, row, row) for i, rows in faults.items() for row in rows]
    series, kind, first, last = np.array(entries, int).reshape(-1, 4).T
    unknown = np.full(len(series), np.nan)
    found = Found(series, kind, first, last, unknown, unknown, np.ones(len(series)))
    return Mask.plain(needs, Events.of(len(launch), found))


def _family(cls: type[families.Family]) -> Callable[..., families.Family]:
    def from_attributes(**attributes: Any) -> families.Family:
        family = cls.__new__(cls)
        vars(family).update(attributes)
        return family

    return from_attributes


# What builds today's object from the fields of a record that has changed since.
CHANGED_RECORDS: dict[str, Callable[..., Any]] = {
    "record": format_3.record,
    "origin": lambda fit, **others: Origin(fit, **others),
    "combined origin": _combined_origin,
    "fit": CopulaModel,
    "mask": mask_with_events,
    "regressors": regressors_of_format_2,
    "holidays": holidays_of_format_2,
    "adaptive state": lambda **fields: AdaptiveState(**with_padded_gaps(fields)),
    "stationary fit": StationaryEstimate,
    "constant law": _family(Constant),
    **{name: _family(getattr(families, name)) for name in families.__all__},
}
