"""Why a forecast is what it is: its components, and the effects of covariates, with labels."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_varta._base.typing import Array
from sktime_varta._base.workers import Backend, caught_warnings
from sktime_varta._combination.explanation import effect_sizes
from sktime_varta._combination.model import CombinedModel
from sktime_varta._instances import inputs
from sktime_varta._instances.containers import nested_columns
from sktime_varta._instances.instances import Instances, Point
from sktime_varta._origin.following import known_ahead

_TERMS, _GIVEN = ("level", "season", "calendar", "holidays"), "given"


def components(
    instances: Instances, fh: ForecastingHorizon, X: Any, point: Point, backend: Backend
) -> pd.DataFrame:
    """Split point forecasts into parts that add up to them."""
    places, columns = instances.places, instances.columns
    item, row, index = inputs.horizon(fh, places)
    for at in np.flatnonzero(row < places.stop[item])[:1]:
        raise ValueError(
            f"{places.about(item[at])}fh has {places.stamp(item[at], row[at])}, which is not after "
            "the cutoff. Ask for later times; plotting.plot_components shows the past."
        )
    own = (*_TERMS, *[_GIVEN] * bool(instances.assumed))
    for clash in set(own).intersection(columns.covariates):
        raise ValueError(
            f"Column {clash!r} of X has the name of a component. Rename it, and refit."
        )

    def points(of: Instances) -> Array:
        return np.concatenate([point(e) for e in of.laws(fh, X, backend).forecasts])

    whole = points(instances)
    parts: dict[Hashable, Array] = {
        name: np.zeros_like(whole) for name in (*_TERMS, *columns.covariates)
    }
    # The forecast above has given its warnings.
    with caught_warnings():
        plain = points(replace(instances, assumed=None)) if instances.assumed else whole
        covariates = instances.ahead(X, item, row)
        for number, at in places.by_block(item):
            origin, place = instances.origins[number], places.place[item[at]]
            rows, step = np.unique(row[at] - origin.record.offsets[place], return_inverse=True)
            exogenous = known_ahead(origin, rows, np.array(False), covariates)
            found = instances.fits[number].contributions(origin, rows, exogenous, point)
            for name, values in found.items():
                parts[name][at] += values.reshape(len(rows), -1, whole.shape[1])[step, place]
    # The level is the rest, which for an item without history comes from its peers.
    parts["level"] += plain - sum(parts.values())
    if instances.assumed:
        parts[_GIVEN] = whole - plain
    table = np.stack(list(parts.values()), axis=2).reshape(len(index), -1)
    return pd.DataFrame(table, index, nested_columns(columns.index, list(parts)))


def effect_table(instances: Instances) -> pd.DataFrame:
    """Return the effect of each covariate on each series of each item."""
    places, series = instances.places, instances.columns.index
    tables = []
    for number, at in places.by_block(np.arange(len(places.stop))):
        fit, at = instances.fits[number], at[np.argsort(places.place[at])]
        sample = fit.record.sample(fit.stop)
        sizes = effect_sizes(cast(CombinedModel, fit.model), sample)
        index = pd.MultiIndex.from_product([at, series, sample.covariate_names])
        tables.append(pd.DataFrame({name: each.ravel() for name, each in sizes.items()}, index))
    table = pd.concat(tables)
    table = table.take(np.argsort(table.index.get_level_values(0), kind="stable"))
    item, *levels = map(table.index.get_level_values, range(3))
    levels = [levels[0].rename("series"), levels[1].rename("covariate")]
    if (keys := places.keys) is not None:
        levels[:0] = map(keys[item.astype(int)].get_level_values, range(keys.nlevels))
    return table.set_axis(pd.MultiIndex.from_arrays(levels))
