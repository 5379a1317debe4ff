"""Items that each have a model of their own, and are independent. A single frame is one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._base.workers import SERIAL, Backend, run
from sktime_varta._catalogue.prediction import Assumed
from sktime_varta._data.arguments import in_rows
from sktime_varta._data.columns import Columns
from sktime_varta._data.covariates import Covariates
from sktime_varta._data.labels import label_at
from sktime_varta._data.places import Places
from sktime_varta._data.ragged import Ragged
from sktime_varta._data.reading import Observed, refuse_empty_X
from sktime_varta._data.record import Record
from sktime_varta._data.timeline import Timeline
from sktime_varta._dynamics.interface import Dynamics, Fit
from sktime_varta._inference.summary import Summary
from sktime_varta._instances.instances import Instances, Point
from sktime_varta._latent.forecast import Forecast, conditional
from sktime_varta._origin import following
from sktime_varta._origin.origin import Origin
from sktime_varta._origin.plausibility import warn_of_doubts, warn_of_outliers
from sktime_varta._problem.settings import Settings


@dataclass(frozen=True, eq=False)
class Instance:
    """The `fit` of one item, and the `origin` that it has reached."""

    fit: Fit
    origin: Origin

    @classmethod
    def of(
        cls, rows: Ragged, timeline: Timeline, columns: Columns, dynamics: Dynamics, asked: Settings
    ) -> Self:
        """Fit to the rows of one item."""
        refuse_empty_X(rows, timeline, columns)
        record, stop = Record.of(rows, timeline, columns), len(rows.table)
        fit = dynamics.fit(record, stop, in_rows(asked, record.timeline), None)
        return cls(fit, following.started(fit.model, record, stop))

    def updated(self, rows: Ragged, columns: Columns, dynamics: Dynamics, refit: bool) -> Self:
        """Follow new and revised rows, or fit anew with them."""
        origin, settings = self.origin, self.fit.settings
        record, changed = origin.record.merged(rows, np.zeros(1, int), columns)
        stop = max(int(rows.stop[0]), origin.stop)
        if refit or following.shifts_taken_back(origin, record, changed, self.fit.stop).any():
            fit = dynamics.fit(record := record.retrained(), stop, settings, self.fit)
            return type(self)(fit, following.started(fit.model, record, stop))
        following.warn_of_new_rows(origin, record, changed, stop, settings.families)
        origin = origin.moved(record, changed, stop)
        if origin.outliers is not None:
            origin = replace(origin, outliers=np.where(self._empty, -1, origin.outliers))
        warn_of_outliers(origin, changed)
        return replace(self, origin=origin)

    def forecast(self, rows: Array, X: Covariates, assumed: Assumed | None) -> Forecast:
        """Return the laws in ascending rows, given any `assumed` values."""
        origin = self.origin
        if rows[0] < 0:
            raise ValueError(
                f"fh reaches before the data, which begin at {origin.record.stamp(0)}. Ask for "
                "later times."
            )
        if assumed is None or min(assumed.row[-1], rows[-1]) < origin.stop:
            forecast = self._unconditional(rows, X)
        else:
            _, row, values = (each[assumed.row >= origin.stop] for each in assumed)
            every = np.union1d(rows, row)
            table = np.full((len(every), values.shape[1]), np.nan)
            table[np.searchsorted(every, row)] = values
            whole = conditional(self._unconditional(every, X), table, origin.model.score_limit)
            forecast = whole.select(np.searchsorted(every, rows), np.arange(table.shape[1]))
        if not origin.model.settings.empty:
            return forecast
        warn(
            f"Columns {listed(list(origin.record.columns[self._empty]))} were still empty in "
            "the fit, so their forecasts are NaN. Refit once they have values."
        )
        return replace(forecast, latent_mean=np.where(self._empty, np.nan, forecast.latent_mean))

    def imputed(self, point: Point) -> Array:
        """Return the item's rows so far, with a `point` of each gap's law in its place."""
        return following.imputed(self.origin, point, self._empty)[self.origin.record.first[0] :]

    @cached_property
    def _empty(self) -> Array:
        empty = np.zeros(self.origin.record.width, bool)
        empty[list(self.origin.model.settings.empty)] = True
        return empty

    def _unconditional(self, rows: Array, X: Covariates) -> Forecast:
        exogenous = following.known_ahead(self.origin, rows, np.array(True), X)
        forecast = self.fit.forecast(self.origin, rows, exogenous)
        warn_of_doubts(forecast, rows, exogenous, self.origin, self.fit.settings)
        return forecast


@dataclass(frozen=True, eq=False)
class Separate(Instances):
    """The `instances` with their `keys`, which a single frame lacks. Each is a block of its own."""

    keys: pd.Index | None
    instances: tuple[Instance, ...]
    # What a single frame was called in the panel that it was taken from.
    label: str = ""

    @classmethod
    def of(cls, data: Observed, dynamics: Dynamics, settings: Settings, backend: Backend) -> Self:
        """Fit to each item."""
        settings = replace(settings, in_panel=data.keys is not None)
        jobs = {
            item: (rows, data.timelines[data.group[item]], data.columns, dynamics, settings)
            for item, rows in data.rows.by_item()
        }
        return cls(data.keys, tuple(_each(Instance.of, jobs, data.keys, backend)))

    @cached_property
    def places(self) -> Places:  # type: ignore[override]
        records, each = [one.record for one in self.origins], np.arange(len(self.instances))
        first = np.concatenate([record.first for record in records])
        stop = np.array([origin.stop for origin in self.origins])
        return Places(self.keys, [r.timeline for r in records], each, each, 0 * each, first, stop)

    @cached_property
    def origins(self) -> Sequence[Origin]:  # type: ignore[override]
        return [each.origin for each in self.instances]

    @cached_property
    def fits(self) -> Sequence[Fit]:  # type: ignore[override]
        return [each.fit for each in self.instances]

    @property
    def attributes(self) -> Mapping[str, Any]:
        return self.instances[0].fit.attributes if self.keys is None else {}

    def summary(self, cov_type: str) -> Summary:
        if self.keys is not None:
            raise ValueError("A panel has one model an instance. Take one from forecasters_.")
        return self.instances[0].fit.summary(cov_type)

    def alone(self, item: int) -> Instances:
        label = self.places.label(item)
        return Separate(None, (self.instances[item],), label, assumed=self._assumed_of(item))

    def _followed(self, new: Observed, dynamics: Dynamics, refit: bool, backend: Backend) -> Self:
        if new.keys is not None and len(new.keys) > len(self.instances):
            stranger = label_at(new.keys, len(self.instances))
            raise ValueError(
                f"The instance {stranger!r} was not there in fit. Drop it, or fit anew."
            )
        update = partial(Instance.updated, columns=new.columns, dynamics=dynamics, refit=refit)
        jobs = {item: (self.instances[item], rows) for item, rows in new.rows.by_item()}
        return self._with(jobs, _each(update, jobs, self.keys, backend))

    def _at(self, stops: Array) -> Self:
        def back(one: Instance, stop: int) -> Instance:
            return replace(one, origin=one.origin.moved(one.origin.record, one.origin.stop, stop))

        jobs = dict(enumerate(zip(self.instances, stops.tolist(), strict=True)))
        return self._with(jobs, _each(back, jobs, self.keys, SERIAL))

    def _forecasts(self, item: Array, row: Array, X: Covariates, backend: Backend) -> list:
        jobs = {
            each: (self.instances[each], row[at], X.only(each), self._assumed_of(each))
            for each, at in sorted(self.places.by_block(item), key=lambda pair: pair[1][0])
        }
        return _each(Instance.forecast, jobs, self.keys, backend)

    def _filled(self, point: Point, backend: Backend) -> Array:
        jobs = {item: (each, point) for item, each in enumerate(self.instances)}
        return np.concatenate(_each(Instance.imputed, jobs, self.keys, backend))

    def _with(self, items: Mapping[int, Any], changed: list[Instance]) -> Self:
        instances = dict(enumerate(self.instances)) | dict(zip(items, changed, strict=True))
        return replace(self, instances=tuple(instances.values()))


def _each(call: Callable, jobs: dict[int, tuple], keys: pd.Index | None, backend: Backend) -> list:
    """Return ``call(*arguments)`` for each item, whose label its errors and warnings get."""
    if keys is None:
        return [call(*jobs[0])]
    labelled = dict(zip(keys[list(jobs)].tolist(), jobs.values(), strict=True))
    return list(run(call, labelled, backend).values())
