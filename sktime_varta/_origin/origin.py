"""The forecast origin: a model, the rows seen so far, and the latent state after them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Self

from sktime_varta._base.limits import MAX_LAGS
from sktime_varta._base.progress import one_blas_thread
from sktime_varta._base.typing import Array
from sktime_varta._data.record import Record
from sktime_varta._latent.forecast import Forecast
from sktime_varta._latent.interface import Components
from sktime_varta._latent.model import Followed, Model, OutOfRange
from sktime_varta._problem.sample import Exogenous

# Revisions and late reports seldom reach back further than this.
_REVISED_ROWS = 200


@dataclass(frozen=True, eq=False)
class Origin:
    """The latent `state` given the rows of `record` before `stop`."""

    model: Model
    record: Record
    stop: int
    state: Any
    # Earlier (stop, state) pairs, from which a revision of recent rows can start.
    checkpoints: tuple[tuple[int, Any], ...] = field(default=(), metadata={"saved": False})
    # For each series, the last of the rows just filtered with an outlier; -1 if there is none.
    outliers: Array | None = field(default=None, metadata={"saved": False})

    @classmethod
    def at(cls, model: Model, record: Record, stop: int, checkpoints: tuple = ()) -> Self:
        """Work out the state from only as many rows as bear on it."""
        first = model.first_row(stop, *record.read(max(stop - MAX_LAGS, 0), stop))
        origin = cls(model, record, first, None)
        if checkpoints and checkpoints[-1][0] > first:
            origin = cls(model, record, checkpoints[-1][0], checkpoints[-1][1], checkpoints)
        if stop - _REVISED_ROWS > origin.stop:
            origin = origin._advanced(record, stop - _REVISED_ROWS)
        return origin._advanced(record, stop)

    def moved(self, record: Record, unchanged: int, stop: int) -> Self:
        """Return the origin at `stop` in a record that is the same before row `unchanged`."""
        if (valid := min(unchanged, stop)) < self.stop:
            usable = tuple(each for each in self.checkpoints if each[0] <= valid)
            return self.at(self.model, record, stop, usable)
        return (
            self._advanced(record, stop)
            if stop > self.stop
            else replace(self, record=record, outliers=None)
        )

    def forecast(self, rows: Array, exogenous: Exogenous) -> Forecast:
        """Return the laws in ascending `rows`; one step ahead for those already seen.

        `exogenous` covers the rows asked for, and every row from the cutoff to the last of them.
        """
        moments = None
        if (past := rows[rows < self.stop]).size:
            earlier = self.moved(self.record, self.stop, past[0])
            found = earlier._filter(self.record, past[-1] + 1)
            moments = found.mean[..., past - past[0], :], found.var[..., past - past[0], :]
        with self._working():
            return self.model.forecast(self.state, rows, exogenous, moments)

    def smoothed(self, rows: Array) -> Forecast:
        """Return the laws of the gaps in some known rows, given all rows up to the cutoff."""
        with self._working():
            return self.model.smoothed(*self.record.read(0, self.stop), rows)

    def components(self) -> Components:
        """Return the level, the seasons and the volatility so far, in the series' own units."""
        with self._working():
            return self.model.components(self.record.sample(self.stop))

    def _filter(self, record: Record, stop: int) -> Followed:
        with self._working():
            return self.model.filter(self.state, *record.read(self.stop, stop))

    def _advanced(self, record: Record, stop: int) -> Self:
        kept = self.checkpoints
        if self.state is not None and not (kept and self.stop - kept[-1][0] < _REVISED_ROWS):
            kept = (*kept[-1:], (self.stop, self.state))
        found = self._filter(record, stop)
        return type(self)(self.model, record, stop, found.state, kept, found.outliers)

    @contextmanager
    def _working(self) -> Iterator[None]:
        try:
            with one_blas_thread:
                yield
        except OutOfRange as error:
            parameter, series, row = error.args
            raise ValueError(
                f"The {parameter} of column {self.record.names[series]!r} leaves its range in row "
                f"{self.record.stamp(row)}: a covariate or the trend is too far from its training "
                "values. Check X, or shorten the horizon."
            ) from None
