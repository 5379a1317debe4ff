"""Finding the few timelines on which many items lie."""

from collections.abc import Sequence

import numpy as np

from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._base.workers import naming
from sktime_varta._data.frequency import FEW_STAMPS, timeline_of
from sktime_varta._data.long import LongFrame
from sktime_varta._data.timeline import Timeline

# An item shows its step if it has over `FEW_STAMPS` stamps, or `_EVEN_STAMPS` evenly spaced ones.
_EVEN_STAMPS = 5
# Items with gaps may have a coarser step of their own. This is the most that are tried in vain.
_TRIES = 10


def timelines_of(
    y: LongFrame, known: Sequence[Timeline] = (), sizes: Sequence[int] = ()
) -> tuple[list[Timeline], Array, Array]:
    """Return the `known` timelines and further ones, each item's among them, and each row.

    An item lies on the timeline that holds its stamps in the fewest rows. If it has too few stamps
    to show a step, that is one of the others' timelines, and in a tie the one with the most items;
    the known ones have `sizes` items already.
    """
    if y.keys is None:
        timeline, rows = timeline_of(y.times)
        return [timeline], np.zeros(1, int), rows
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
    placement.settle(sizes)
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
        fits, spans, row = self._on(timeline, own, rows)
        moves = fits & ((self.group < 0) | (self.telling() & (spans < self.spans)))
        self._move(moves, len(self.timelines), spans, row)
        self.timelines.append(timeline)

    def settle(self, sizes: Sequence[int]) -> None:
        """Choose among the timelines in use for the items that cannot show a step."""
        if len(self.timelines) == 1 or not (young := ~self.telling()).any():
            return
        items = np.bincount(self.group[~young], minlength=len(self.timelines))
        items[: len(sizes)] += np.array(sizes, int)
        choices = np.zeros(len(young), int)
        for number in np.argsort(items, kind="stable")[np.count_nonzero(items == 0) :]:
            fits, spans, row = self._on(self.timelines[number])
            self._move(fits & young & (spans <= self.spans), number, spans, row)
            choices += fits
        if (doubtful := np.flatnonzero((choices > 1) & (self.counts == 1))).size:
            names = listed([self.y.key(each) for each in doubtful.tolist()])
            warn(
                f"The instances {names} have one row, which fits "
                "several of the panel's frequencies, and get the step that most instances have. "
                "To choose another, give them an empty row one step earlier."
            )

    def _move(self, moves: Array, number: int, spans: Array, row: Array) -> None:
        self.group[moves], self.spans[moves] = number, spans[moves]
        self.row = np.where(moves[self.y.item], row, self.row)

    def _on(
        self, timeline: Timeline, own: Array | None = None, rows: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """Return whether a timeline holds each item, in how many rows, and each stamp's row."""
        held, row = timeline.holds(self.y.times), np.zeros(len(self.y.times), np.int64)
        if held.any():
            row[held] = timeline.rows(self.y.times[held], "y")
        if own is not None and rows is not None:
            held[own], row[own] = True, rows
        row = row[self.y.time]
        repeats = np.append(False, (np.diff(row) == 0) & (np.diff(self.y.item) == 0))
        fits = np.logical_and.reduceat(held[self.y.time] & ~repeats, self.starts)
        return fits, row[self.starts + self.counts - 1] - row[self.starts] + 1, row

    def telling(self) -> Array:
        """Mark the items that have enough stamps to show a step."""
        return (self.counts > FEW_STAMPS) | (
            (self.counts >= _EVEN_STAMPS) & (self.unevenness() < 1.2)
        )

    def unevenness(self) -> Array:
        """Return the ratio of each item's longest step to its shortest."""
        steps = np.diff(self.row, prepend=0).astype(float)
        steps[self.starts] = np.nan
        longest, shortest = (each.reduceat(steps, self.starts) for each in (np.fmax, np.fmin))
        return longest / np.maximum(shortest, 1)
