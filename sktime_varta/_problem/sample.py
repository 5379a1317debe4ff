"""The rows that a model is fitted to, as plain arrays."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any, Self

import numpy as np

from sktime_varta._base.typing import Array


@dataclass(frozen=True, eq=False)
class Exogenous:
    """What is known in advance of some ascending rows: their covariates and their calendar."""

    rows: Array
    # By row and column, or by row, series and column if each series has its own.
    covariates: Array
    # Gives the position of rows on the clock that seasons follow, in steps.
    clock: Callable[[Array], Array] = np.asarray
    # Gives the local dates of rows, as datetime64[D]; None without a calendar.
    dates: Callable[..., Array] | None = None
    # For series that end at different times: what to add to `rows` for each one's calendar.
    offsets: Array | None = None
    # What to add to the clock for a position that is the same on every timeline of this step.
    epoch: float = 0
    # By row and series: 1 if the value is only a lower bound, -1 if only an upper bound, else 0.
    censored: Array | None = None
    # The time zone of the local dates.
    zone: tzinfo | None = None

    def __getitem__(self, which: Any) -> Self:
        rows, covariates = self.rows[which], self.covariates[which]
        censored = None if self.censored is None else self.censored[which]
        return replace(self, rows=rows, covariates=covariates, censored=censored)

    def with_covariate(self, column: int, values: Array | float) -> Self:
        """Return these rows with other `values` of one covariate."""
        covariates = self.covariates.copy()
        covariates[..., column] = values
        return replace(self, covariates=covariates)

    def own_row(self, row: int, series: int) -> int:
        """Return where one series' row lies on the timeline."""
        return int(row if self.offsets is None else row + self.offsets[series])


@dataclass(frozen=True, eq=False)
class Sample:
    """Evenly spaced rows of the series, with NaN for gaps, and of the covariates."""

    y: Array
    names: tuple[Hashable, ...]
    exogenous: Exogenous
    covariate_names: tuple[Hashable, ...]
    # The column of X that each covariate comes from; a categorical one gives several.
    covariate_sources: tuple[Hashable, ...]
    # Gives a row's label, for messages.
    stamp: Callable[[int], object]
    # Whether the series are those of one instance, whose errors hang together row by row.
    related: bool = True
    # Gives the seasonal periods that the calendar suggests; None without a calendar.
    natural_periods: Callable[[], tuple[float, ...]] | None = None
    # Each series' label in each index level and attribute, by their names; None for one instance.
    groups: Mapping[Hashable, Array] | None = None
    # The number of series that each item of a catalogue has.
    width: int = 1

    @property
    def censored(self) -> Array:
        """The side on which each value is censored, as in `Exogenous`; 0 in a gap."""
        if self.exogenous.censored is None:
            return np.broadcast_to(np.int8(0), self.y.shape)
        return self.exogenous.censored * ~np.isnan(self.y)

    def stamp_of(self, row: int, series: int) -> object:
        """Return the label that a row has for one series."""
        return self.stamp(self.exogenous.own_row(row, series))

    def observed_rows(self, start: int = 0) -> int:
        """Return the number of rows from `start` on that have an observation."""
        y = self.y[start:]
        return len(y) - int(np.isnan(y[np.isnan(y[:, 0])]).all(axis=1).sum())
