"""A block of items, with the model that follows them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._base.series import of_series
from sktime_varta._base.typing import Array
from sktime_varta._catalogue.factors import Loadings
from sktime_varta._data.covariates import Covariates
from sktime_varta._data.history import History
from sktime_varta._data.record import Record
from sktime_varta._latent.forecast import Forecast
from sktime_varta._origin.following import known_ahead
from sktime_varta._origin.origin import Origin
from sktime_varta._origin.plausibility import warn_of_doubts
from sktime_varta._problem.settings import Settings


@dataclass(frozen=True, eq=False)
class Block:
    """Items of the catalogue's `group` that have one `origin`, and their `loadings`."""

    group: int
    origin: Origin
    loadings: Loadings
    # By item and column: whether it had no value in the fit.
    empty: Array
    # The row after the last that was fitted.
    fitted: int
    # The block that it was cut from, as that was then but without its rows; None if it is whole.
    whole: "Block | None" = None
    # The first row that has changed since then.
    changed: int = 0

    @property
    def record(self) -> Record:
        """The rows."""
        return self.origin.record

    @property
    def unknown(self) -> Array:
        """By item and column: whether it has neither values nor peers, and so no forecast."""
        error = cast(AdaptiveModel, self.origin.model.copulas[0].latent).level_error
        return self.empty if error is None else self.empty & (error == 0).reshape(self.empty.shape)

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

    def moved(self, record: Record, changed: int, stops: Array) -> Iterator[Self]:
        """Follow a record to each item's stop; items that part company get blocks of their own."""
        block = replace(self._with(record), changed=min(changed, self.changed))
        if self.whole is None and np.ptp(stops):
            whole = self._with(replace(record, history=History((record.history.read(0, 0),))))
            block = replace(block, whole=whole, changed=changed)
        for stop in np.unique(stops).tolist():
            part = block.take(np.flatnonzero(stops == stop))
            yield replace(part, origin=part.origin.moved(part.record, changed, stop))

    def forecast(self, rows: Array, wanted: Array, X: Covariates, asked: Settings) -> Forecast:
        """Return the laws in ascending `rows`. Only `wanted` rows of an item need covariates."""
        exogenous = known_ahead(self.origin, rows, wanted, X)
        forecast = self.origin.forecast(rows, exogenous)
        warn_of_doubts(forecast, rows, exogenous, self.origin, asked.for_items(len(self.empty)))
        return forecast

    def _with(self, record: Record) -> Self:
        return replace(self, origin=replace(self.origin, record=record))


def joined(blocks: Iterable[Block]) -> Iterator[Block]:
    """Join the parts of a block that have reached the same row again."""
    alike: dict[tuple[int, int], list[Block]] = {}
    for block in blocks:
        alike.setdefault((id(block.whole or block), block.origin.stop), []).append(block)
    for (_, stop), parts in alike.items():
        if len(parts) == 1 or (whole := parts[0].whole) is None:
            yield from parts
            continue
        records, changed = [part.record for part in parts], min(part.changed for part in parts)
        kept = np.isin(whole.record.items, np.concatenate([each.items for each in records]))
        block = whole.take(np.flatnonzero(kept))
        origin = block.origin.moved(block.record.with_rows_of(records), changed, stop)
        yield replace(block, origin=origin, whole=None if kept.all() else whole, changed=changed)
