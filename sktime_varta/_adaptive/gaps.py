"""What gaps leave unknown about later predictions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sktime_varta._base.limits import PIECE
from sktime_varta._base.typing import Array

# A series remembers this many of its gaps; older ones have next to no weight of their own.
_MOST_GAPS = 400
# Rows whose variance is worked out together, which bounds the memory.
_BLOCK = 200
# The row of a place that holds no gap, which no lag reaches.
_LONG_AGO = -(2**40)


class Loadings(NamedTuple):
    """For some `series`, the `rows` of their gaps, and the `effects` of a standard error in each.

    The effects are by series, gap and later row.
    """

    series: Array
    rows: Array
    effects: Array


class Gaps(NamedTuple):
    """The ascending rows in which each series was not seen, and the variance of its errors there.

    The filter fills a gap with its prediction and never revises that, so each later prediction
    is off by a known multiple of those unseen errors. A series with fewer gaps than another has
    places with no variance in front.
    """

    rows: Array
    variance: Array

    @classmethod
    def of(cls, rows: Array, variance: Array) -> "Gaps":
        """Gather the cells that have a `variance`, which is by series and row."""
        present = variance > 0
        if not present.any():
            return cls(np.empty((len(present), 0), int), np.empty((len(present), 0)))
        spare = present.shape[1] - present.sum(axis=1).max(initial=0)
        order = np.argsort(present, axis=1, kind="stable")[:, spare:]
        cells = np.arange(len(order))[:, None], order
        return cls(np.where(present, rows, _LONG_AGO)[cells], variance[cells])

    def joined(self, other: "Gaps") -> "Gaps":
        """Return these gaps and the later `other` ones."""
        return Gaps.of(*map(np.hstack, zip(self, other, strict=True)))

    def between(self, start: int, stop: int) -> "Gaps":
        """Return the gaps from the row `start` up to `stop`."""
        return Gaps.of(self.rows, self.variance * ((self.rows >= start) & (self.rows < stop)))

    def before(self, row: int, lags: int) -> "Gaps":
        """Keep the gaps that bear on the prediction of `row` by a polynomial with `lags` lags."""
        rows, variance = self.between(_LONG_AGO, row)
        places, distances = np.arange(rows.shape[1]), np.diff(rows, append=row)

        def after_last(marked: Array) -> Array:
            return (marked * (places + 1)).max(axis=1, keepdims=True, initial=0)

        start = np.maximum(after_last(distances > lags), len(places) - _MOST_GAPS)
        # The start of a long run moves the level like one large error.
        run = after_last((distances > 1) & (places < start))
        dropped = np.vecdot(variance, (places >= run) & (places < start))[:, None]
        return Gaps.of(rows, variance * (places >= start) + dropped * (places == start))

    def loadings(self, polynomial: Array, rows: Array) -> Iterator[Loadings]:
        """Yield the errors of the predictions in `rows`, for series with like numbers of gaps."""
        counts = np.count_nonzero(self.variance, axis=1)
        doublings = np.frexp(counts)[1]
        for size in np.unique(doublings[counts > 0]):
            alike = np.flatnonzero(doublings == size)
            width = counts[alike].max()
            step = max(PIECE // (width * (width + len(rows))), 1)
            for series in np.split(alike, range(step, len(alike), step)):
                gaps = Gaps(self.rows[series, -width:], self.variance[series, -width:])
                yield Loadings(series, gaps.rows, gaps._effects(polynomial[series], rows))

    def added_variance(self, polynomial: Array, rows: Array) -> Array:
        """Return what the gaps add to the variance of the one-step prediction in each row."""
        added = np.zeros((len(polynomial), len(rows)))
        for start in range(0, len(rows) if self.rows.size else 0, _BLOCK):
            part = slice(start, start + _BLOCK)
            first, last = rows[part][[0, -1]]
            gaps = self.before(first, polynomial.shape[1] - 1).joined(self.between(first, last))
            for series, _, effects in gaps.loadings(polynomial, rows[part]):
                added[series, part] = np.square(effects).sum(axis=1)
        return added

    def _effects(self, polynomial: Array, rows: Array) -> Array:
        weights = np.pad(polynomial, ((0, 0), (0, 1)))
        weights[:, 0] = 0

        def weights_in(later: Array) -> Array:
            lags = np.clip(later - self.rows[..., None], 0, polynomial.shape[1])
            return weights[np.arange(len(weights))[:, None, None], lags]

        # A gap acts on a prediction directly, and through the later gaps that it helped to fill.
        effects, among = -weights_in(rows), weights_in(self.rows[:, None])
        for gap in reversed(range(self.rows.shape[1] - 1)):
            effects[:, gap] -= (among[:, gap, None, gap + 1 :] @ effects[:, gap + 1 :])[:, 0]
        return effects * np.sqrt(self.variance)[..., None]
