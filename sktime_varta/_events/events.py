"""The events of some series, as they are stored."""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._events import tuning


class Kind(IntEnum):
    """What happened. Saved files hold these numbers."""

    NONE = 0
    OUTLIER = 1
    EPISODE = 2
    LAUNCH = 3
    SHIFT = 4
    # Too near the end to tell whether it will last.
    JUMP = 5


# The kinds whose values are read as gaps.
GAPS = (Kind.LAUNCH, Kind.OUTLIER, Kind.EPISODE)


class Found(NamedTuple):
    """A list of events; see `Events`."""

    series: Array
    kind: Array
    first: Array
    last: Array
    usual: Array
    level: Array
    stretch: Array

    @classmethod
    def joined(cls, *lists: "Found") -> "Found":
        """Return the events of any number of lists."""
        none = cls(*np.empty((4, 0), int), *np.empty((3, 0)))
        return cls(*map(np.concatenate, zip(none, *lists, strict=True)))

    def among(self, series: Array) -> "Found":
        """Return the events with the numbers that their `series` have among all."""
        return self._replace(series=series[self.series])

    @property
    def gross(self) -> Array:
        """Which lie further from their usual level than any season or holiday would take them."""
        return np.abs(self.level) > tuning.GROSS * np.abs(self.usual)

    @property
    def passing(self) -> Array:
        """Which are outliers or episodes that could be the series' own dips and spikes."""
        return np.isin(self.kind, (Kind.OUTLIER, Kind.EPISODE)) & ~self.gross

    def where(self, kept: Array) -> "Found":
        """Return some of the events."""
        return Found(*(each[kept] for each in self))


@dataclass(frozen=True, eq=False)
class Events:
    """Each series' events in the order of time, padded with `Kind.NONE`.

    From the row `first` to `last`, a series was at `level` and not at its `usual` one. A shift has
    only the row in which it took place, and made the series' swings `stretch` times as large.
    """

    kind: Array
    first: Array
    last: Array
    usual: Array
    level: Array
    stretch: Array

    @classmethod
    def of(cls, count: int, *lists: Found) -> Self:
        """Arrange lists of events by series, of which there are `count`."""
        found = Found.joined(*lists)
        order = np.lexsort((found.first, found.series))
        series = found.series[order]
        places = places_within(series)
        tables = []
        for column in found[1:]:
            tables.append(np.zeros((count, places.max(initial=-1) + 1), column.dtype))
            tables[-1][series, places] = column[order]
        return cls(*tables)

    def listed(self, *kinds: Kind) -> Found:
        """Return the events of some kinds, or of all, by series and then by time."""
        cells = np.nonzero(np.isin(self.kind, kinds) if kinds else self.kind)
        return Found(cells[0], *(getattr(self, each.name)[cells] for each in fields(self)))

    def cover(self, rows: Array, *kinds: Kind) -> Array:
        """Mark, by series and ascending row, the cells within events of some kinds."""
        found = self.listed(*kinds)
        starts, stops = np.searchsorted(rows, [found.first, found.last + 1])
        return spans((len(self.kind), len(rows)), found.series, starts, stops)


def spans(shape: tuple[int, ...], series: Array, starts: Array, stops: Array) -> Array:
    """Mark the cells of each listed series from its start up to its stop."""
    if not series.size:
        return np.zeros(shape, bool)
    depth = np.zeros((shape[0], shape[1] + 1), np.int32)
    np.add.at(depth, (series, starts), 1)
    np.add.at(depth, (series, stops), -1)
    return depth.cumsum(axis=1)[:, :-1] > 0


def places_within(series: Array) -> Array:
    """Return the place of each entry within its series, in a list that is sorted by series."""
    return np.arange(len(series)) - np.searchsorted(series, series)
