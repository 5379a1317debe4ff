"""Loading format 2, of release 0.2.0, in which a forecaster held its origin or its members."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sktime_varta._adaptive.gaps import Gaps
from sktime_varta._adaptive.mask import Mask
from sktime_varta._adaptive.model import State as AdaptiveState
from sktime_varta._base.typing import Array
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
from sktime_varta._saving.old.format_2_terms import holidays_of_format_2, regressors_of_format_2
from sktime_varta._stationary.estimate import StationaryEstimate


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
