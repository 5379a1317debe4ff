"""Finding the few timelines on which many items lie."""

from collections.abc import Sequence

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._base.workers import naming
from sktime_varta._catalogue.long import LongFrame
from sktime_varta._data.frequency import timeline_of
from sktime_varta._data.panel import EVEN_STAMPS, FEW_STAMPS
from sktime_varta._data.timeline import Timeline

# Items with gaps may have a coarser step of their own. So many of them are tried in vain.
_TRIES = 10


def timelines_of(
    y: LongFrame, known: Sequence[Timeline] = ()
) -> tuple[list[Timeline], Array, Array]:
    """Return the `known` timelines and further ones, each item's among them, and each row.

    An item lies on the first timeline that holds its stamps, unless it has enough of them to show
    that one with fewer rows fits.
    """
    placement = _Placement(y)
    for timeline in known:
        placement.offer(timeline)
    while (unplaced := placement.group < 0).any():
        placement.offer_that_of(int(np.argmax(placement.counts * unplaced)))
    untried = np.ones(len(placement.counts), bool)
    while len(untried) - untried.sum() < _TRIES:
        if not (
            gappy := untried & placement.telling() & (placement.spans > placement.counts)
        ).any():
            break
        item = int(np.argmin(np.where(gappy, placement.unevenness(), np.inf)))
        untried[item] = placement.try_that_of(item)
    return placement.timelines, placement.group, placement.row


class _Placement:
    """The best timeline so far for each item."""

    def __init__(self, y: LongFrame) -> None:
        self.y, self.starts = y, np.flatnonzero(np.diff(y.item, prepend=-1))
        self.counts = np.diff(self.starts, append=len(y.item))
        self.timelines: list[Timeline] = []
        self.group, self.spans = np.full((2, len(self.starts)), -1)
        self.row = np.zeros(len(y.item), np.int64)

    def offer_that_of(self, item: int) -> None:
        """Offer an item's own timeline, on which stamps that holidays moved have a row too."""
        with naming(self.y.key(item)):
            timeline, rows = timeline_of(self.y.rows_of(item).index)
        self.offer(timeline, self.y.time[self.y.item == item], rows)

    def try_that_of(self, item: int) -> bool:
        """Return whether an item's own timeline suits it better."""
        before = self.spans[item]
        try:
            self.offer_that_of(item)
        except ValueError:
            return False
        if self.spans[item] == before and len(self.timelines) - 1 not in self.group:
            self.timelines.pop()
        return bool(self.spans[item] < before)

    def offer(
        self, timeline: Timeline, own: Array | None = None, rows: Array | None = None
    ) -> None:
        """Move to a timeline the items that have none, or that it suits better."""
        held, row = timeline.holds(self.y.times), np.zeros(len(self.y.times), np.int64)
        if held.any():
            row[held] = timeline.rows(self.y.times[held], "y")
        if own is not None and rows is not None:
            held[own], row[own] = True, rows
        row = row[self.y.time]
        repeats = np.append(False, (np.diff(row) == 0) & (np.diff(self.y.item) == 0))
        fits = np.logical_and.reduceat(held[self.y.time] & ~repeats, self.starts)
        spans = row[self.starts + self.counts - 1] - row[self.starts] + 1
        moves = fits & ((self.group < 0) | (self.telling() & (spans < self.spans)))
        self.group[moves], self.spans[moves] = len(self.timelines), spans[moves]
        self.row = np.where(moves[self.y.item], row, self.row)
        self.timelines.append(timeline)

    def telling(self) -> Array:
        """Mark the items that have enough stamps to show a step."""
        return (self.counts > FEW_STAMPS) | (
            (self.counts >= EVEN_STAMPS) & (self.unevenness() < 1.2)
        )

    def unevenness(self) -> Array:
        """Return the ratio of each item's longest step to its shortest."""
        steps = np.diff(self.row, prepend=0).astype(float)
        steps[self.starts] = np.nan
        longest, shortest = (each.reduceat(steps, self.starts) for each in (np.fmax, np.fmin))
        return longest / np.maximum(shortest, 1)
