"""A block of items, with the model that follows them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sktime_varta._base.limits import MAX_HORIZON, check_count
from sktime_varta._base.series import of_series
from sktime_varta._base.typing import Array
from sktime_varta._catalogue.covariates import Covariates
from sktime_varta._catalogue.factors import Loadings
from sktime_varta._catalogue.record import BlockRecord
from sktime_varta._latent.forecast import Forecast
from sktime_varta._origin.following import imputed, warn_of_doubts
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.settings import Settings


@dataclass(frozen=True, eq=False)
class Block:
    """Items of the catalogue's `group` that have one `origin`, and their `loadings`."""

    group: int
    origin: Origin[BlockRecord]
    loadings: Loadings
    # By item and column: whether it had no value in the fit, and so has no forecast.
    empty: Array
    # The row after the last that was fitted.
    fitted: int

    @property
    def record(self) -> BlockRecord:
        """The rows."""
        return self.origin.record

    def take(self, places: Array) -> Self:
        """Return the block of the items at some ascending places."""
        if len(places) == len(self.empty):
            return self
        origin = of_series(self.origin, self.series_of(places))
        loadings = of_series(self.loadings, places)
        return replace(self, origin=origin, loadings=loadings, empty=self.empty[places])

    def series_of(self, places: Array) -> Array:
        """Return the numbers of the series that some items have."""
        return (places[:, None] * self.record.width + np.arange(self.record.width)).ravel()

    def moved(self, record: BlockRecord, unchanged: int, stops: Array) -> Iterator[Self]:
        """Follow a record to each item's stop; items that part company get blocks of their own."""
        written = replace(self, origin=replace(self.origin, record=record))
        for stop in np.unique(stops).tolist():
            part = written.take(np.flatnonzero(stops == stop))
            yield replace(part, origin=part.origin.moved(part.record, unchanged, stop))

    def forecast(self, rows: Array, wanted: Array, X: Covariates, asked: Settings) -> Forecast:
        """Return the laws in ascending `rows`. Only `wanted` rows of an item need covariates."""
        origin, record = self.origin, self.record
        check_count("The horizon", max(int(rows[-1]) + 1 - origin.stop, 0), 0, MAX_HORIZON)
        every = np.concatenate([rows[rows < origin.stop], np.arange(origin.stop, rows[-1] + 1)])
        codes = X.at(record.timeline, record.items, every[:, None] + record.offsets)
        if codes.size:
            table = record.table(every[0], every[-1] + 1)[every - every[0]]
            y, recorded = np.split(table, [record.width], axis=2)
            codes = np.where(np.isnan(codes), recorded, codes)
            needed = np.zeros(codes.shape[:2], bool)
            needed[np.searchsorted(every, rows)] = wanted
            needed &= (every[:, None] >= origin.stop) | np.isnan(y).all(axis=2)
            self._refuse_missing(np.isnan(codes) & needed[..., None], every)
            X.columns.warn_of_unseen(codes)
        exogenous = record.exogenous(every, codes)
        forecast = origin.forecast(rows, exogenous)
        warn_of_doubts(forecast, rows, exogenous, origin, asked.for_items(len(record.items)))
        return forecast

    def observed(self) -> Array:
        """Return the rows so far."""
        return self.record.read(0, self.origin.stop)[0]

    def imputed(self, point: Callable[[Forecast], Array]) -> Array:
        """Return the rows so far, with a `point` of each gap's law in its place."""
        return imputed(self.origin, point, self.empty.ravel())

    def _refuse_missing(self, missing: Array, rows: Array) -> None:
        record = self.record
        for row, item, column in np.argwhere(missing)[:1]:
            raise ValueError(
                f"In instance {record.keys[[item]].tolist()[0]!r}: X has no value for column "
                f"{record.columns.covariates[column]!r} in row "
                f"{record.stamp(rows[row] + record.offsets[item])}. The model has covariates, so "
                "pass an X that covers every time that is forecast or assumed."
            )
