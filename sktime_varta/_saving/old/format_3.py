"""Loading format 3, of release 0.3.0, which had classes of their own for a single frame."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._catalogue.prediction import Assumed
from sktime_varta._combination.estimation import Pool
from sktime_varta._data.columns import Columns
from sktime_varta._data.history import History
from sktime_varta._data.record import Record
from sktime_varta._data.timeline import Timeline
from sktime_varta._dynamics.interface import Fit
from sktime_varta._instances.separate import Instance, Separate
from sktime_varta._origin.origin import Origin
from sktime_varta._stationary.var import State


def record(
    timeline: Timeline,
    names: tuple,
    columns_name: Hashable,
    covariate_names: tuple,
    history: History,
    categories: tuple = (),
) -> Record:
    """Return the record of a single frame."""
    kinds = categories or (None,) * len(covariate_names)
    return Record(timeline, Columns(names, columns_name, covariate_names, kinds), history)


def single(
    fit: Fit, origin: Origin, assumed: tuple[Array, Array] | None = None, first: int = 0
) -> Separate:
    """Return a single frame's instances."""
    origin = replace(origin, record=replace(origin.record, first=np.array([first])))
    if isinstance(origin.state, State):
        # After gaps, these releases saved a VAR's state with large rounding errors.
        origin = Origin.at(origin.model, origin.record, origin.stop)
    values = assumed and Assumed(0 * assumed[0], *assumed)
    return Separate(None, (Instance(fit, origin),), assumed=values)


def panel(instances: dict[Hashable, Separate], levels: tuple) -> Separate:
    """Join single frames."""
    parts = list(instances.values())
    given = [p.assumed._replace(item=p.assumed.item + i) for i, p in enumerate(parts) if p.assumed]
    assumed = Assumed(*map(np.concatenate, zip(*given, strict=True))) if given else None
    keys = pd.Index(list(instances)).set_names(levels[:-1])
    return Separate(keys, tuple(part.instances[0] for part in parts), assumed=assumed)


# What builds today's object from the fields of a record that has changed since.
CHANGED_RECORDS: dict[str, Callable[..., Any]] = {
    "record": record,
    "block record": lambda columns, **others: Record(schema=columns, **others),
    "columns": lambda covariates, **others: Columns(inputs=covariates, **others),
    "pool": lambda regrets, **others: Pool(
        log_priors={name: -each for name, each in regrets.items()}, **others
    ),
    "instance": single,
    "panel": panel,
}
