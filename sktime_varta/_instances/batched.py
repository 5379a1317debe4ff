"""Items that are fitted together, as a catalogue."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._base.workers import Backend, caught_warnings, one_warning_a_kind
from sktime_varta._catalogue import report
from sktime_varta._catalogue.catalogue import Catalogue
from sktime_varta._catalogue.prediction import forecast
from sktime_varta._combination.model import CombinedModel
from sktime_varta._data.covariates import Covariates
from sktime_varta._data.labels import item_numbers
from sktime_varta._data.long import LongFrame, long_index
from sktime_varta._data.places import Places
from sktime_varta._data.reading import Observed
from sktime_varta._dynamics.combination import CombinationDynamics, CombinationFit
from sktime_varta._dynamics.interface import Dynamics, Fit
from sktime_varta._inference.summary import Summary
from sktime_varta._instances.containers import is_unstamped
from sktime_varta._instances.instances import Instances, Point
from sktime_varta._instances.separate import Instance, Separate
from sktime_varta._origin.following import imputed
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.settings import Settings

# An instance with more columns is a batch in itself, and gains more from spillover among them.
_MOST_COLUMNS = 25


def fitted(data: Observed, dynamics: Dynamics, settings: Settings, backend: Backend) -> Instances:
    """Fit a panel as a catalogue if the dynamics can, and anything else item by item."""
    if isinstance(dynamics, CombinationDynamics) and dynamics.pretrained:
        columns = data.columns.with_attributes(data.rows, dynamics.pretrained.attributes)
        data = data._replace(columns=columns)
    is_wide = len(data.columns.names) > _MOST_COLUMNS
    if data.keys is None or is_wide or not isinstance(dynamics, CombinationDynamics):
        return Separate.of(data, dynamics, settings, backend)
    with one_warning_a_kind():
        return Batched(Catalogue.of(data, dynamics, settings, backend))


@dataclass(frozen=True, eq=False)
class Batched(Instances):
    """The items of a `catalogue`."""

    catalogue: Catalogue

    @property
    def places(self) -> Places:
        return self.catalogue.places

    @cached_property
    def origins(self) -> Sequence[Origin]:  # type: ignore[override]
        return [block.origin for block in self.catalogue.blocks]

    @cached_property
    def fits(self) -> Sequence[Fit]:  # type: ignore[override]
        settings = self.catalogue.settings
        return [
            CombinationFit(cast(CombinedModel, b.origin.model), settings, b.record, b.fitted)
            for b in self.catalogue.blocks
        ]

    @cached_property
    def attributes(self) -> Mapping[str, Any]:  # type: ignore[override]
        catalogue = self.catalogue
        return {"sp_": report.periods_of(catalogue), "events_": report.events_of(catalogue)}

    def summary(self, cov_type: str) -> Summary:
        return report.summary_of(self.catalogue)

    def alone(self, item: int) -> Instances:
        places, assumed = self.places, self.assumed
        if assumed and (assumed.item[assumed.row >= places.stop[assumed.item]] != item).any():
            warn(
                f"{places.about(item)}Its own forecaster ignores what was given of other "
                "instances. Forecast with the catalogue, and select the instance from the result."
            )
        one = Instance(*report.alone(self.catalogue, item))
        own = self._assumed_of(item, places.stop[item] - one.origin.stop)
        return Separate(None, (one,), places.label(item), assumed=own)

    def with_new_items(self, X: Any, dynamics: Dynamics, backend: Backend) -> Self:
        places, X = self.places, self._X(X)
        if X is None or X.index.nlevels == 1 or is_unstamped(X) or not len(X):
            return self
        long = LongFrame.of(X, "X")
        places.timelines[0].refuse_other_kind(long.times, "X")
        is_new = item_numbers(long.keys, places.keys, "X") < 0
        # An item that X has at earlier times too was left out of y.
        is_new[long.item[(long.times <= places.cutoff[0])[long.time]]] = False
        if not is_new.any():
            return self
        long, item = long.take(is_new[long.item]), np.arange(is_new.sum())
        assert long.keys is not None
        index = long_index(long.keys, item, places.cutoff, 0 * item)
        attributes = long.frame.reindex(columns=self.columns.attributes).groupby(long.item).first()
        X = attributes.set_axis(index).reindex(columns=self.columns.inputs)
        y = pd.DataFrame(np.nan, index, self.columns.index)
        warn(
            f"X names the instances {listed(long.keys.tolist())}, which y lacks, so they are "
            "forecast from the instances that are like them. If they are not new, check the labels."
        )
        # The empty row is not the user's.
        with caught_warnings():
            return self.updated(y, X, dynamics, False, backend)

    def _followed(self, new: Observed, dynamics: Dynamics, refit: bool, backend: Backend) -> Self:
        change = self.catalogue.refitted if refit else self.catalogue.updated
        with one_warning_a_kind():
            catalogue = change(new, cast(CombinationDynamics, dynamics), backend)
        return replace(self, catalogue=catalogue)

    def _at(self, stops: Array) -> Self:
        return replace(self, catalogue=self.catalogue.rewound(stops))

    def _forecasts(self, item: Array, row: Array, X: Covariates, backend: Backend) -> list:
        with one_warning_a_kind():
            return [forecast(self.catalogue, item, row, X, self.assumed)]

    def _filled(self, point: Point, backend: Backend) -> Array:
        item, row = self.places.seen()
        gaps = np.isnan(values := self._values(item, row))
        for number, at in self.places.by_block(item):
            block, place = self.catalogue.blocks[number], self.places.place[item[at]]
            table = imputed(block.origin, point, block.empty.ravel())
            own = row[at] - block.record.offsets[place]
            values[at] = table.reshape(len(table), *block.empty.shape)[own, place]
        # The series of a block are unrelated, so an item whose columns can help is filled alone.
        for each in np.unique(item[gaps.any(axis=1) & ~gaps.all(axis=1)]):
            alone = Instance(*report.alone(self.catalogue, each))
            values[slice(*np.searchsorted(item, [each, each + 1]))] = alone.imputed(point)
        return values
