"""What may account for an apparent event, so that the model has to learn from it."""

from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._events import tuning
from sktime_varta._events.events import Found, Kind
from sktime_varta._events.robust import Sums, ratio


class Causes(NamedTuple):
    """The known causes of some series' ups and downs."""

    # By row and column, or by row, series and column; and those that act on each series.
    covariates: Array
    acts: Array
    # The cells around holidays and recurring peaks, and the values, by series and row.
    marks: Array
    y: Array
    # The periods that the user stated.
    stated: tuple[float, ...]

    def explain(self, found: Found) -> Array:
        """Mark the events that have a cause. Nothing accounts for the zeros before a launch."""
        passing = self._on_marked_days(found) | self._in_unseen_phase(found)
        explained = self._with_covariate(found) | (passing & (found.kind != Kind.SHIFT))
        return explained & (found.kind != Kind.LAUNCH)

    def _with_covariate(self, found: Found) -> Array:
        x = (
            self.covariates[:, found.series]
            if self.covariates.ndim > 2
            else self.covariates[:, None]
        )
        rows = np.maximum(found.first - np.arange(tuning.DELAY + 1)[:, None], 0)
        entries = np.arange(len(found.series)) % x.shape[1]
        changes = np.diff(x, axis=0, prepend=np.nan)
        unusual = _stands_out(x, tuning.UNUSUAL) | _stands_out(changes, tuning.UNUSUAL)
        slopes = _slopes(changes, np.diff(self.y[found.series], prepend=np.nan).T[..., None])
        size = (found.level - found.usual)[:, None]
        responds = slopes * changes[rows, entries] * size > tuning.RESPONSE_SHARE * size**2
        causes = unusual[rows, entries] | _stands_out(changes, 1)[rows, entries] & responds
        return np.any(causes & self.acts[found.series], axis=(0, 2))

    def _on_marked_days(self, found: Found) -> Array:
        marks = Sums(self.marks[found.series])
        return (
            marks.mean(np.arange(len(found.series)), found.first, found.last + 1) >= tuning.MARKED
        )

    def _in_unseen_phase(self, found: Found) -> Array:
        """Mark what may be a stated season, since no other cycle shows that part of it."""
        alone = np.zeros(len(found.series), bool)
        seen = np.pad(np.isfinite(self.y[found.series]), ((0, 0), (1, 1)))
        for period in self.stated:
            rows = found.first + 1 + round(period) * np.array([[-1], [1]])
            others = seen[np.arange(len(seen)), np.clip(rows, 0, seen.shape[1] - 1)]
            alone |= ~others.any(axis=0) & (period <= seen.sum(axis=1))
        return alone & ~found.gross


def due_to_censoring(found: Found, censored: Array) -> Array:
    """Mark the events that limits may have made: a fall into a stock-out, or a rise out of one."""
    side = np.sign(found.level - found.usual)
    before, first = censored[[np.maximum(found.first - 1, 0), found.first], found.series]
    return (side * first < 0) | ((side * before > 0) & (found.kind != Kind.OUTLIER))


def _slopes(x: Array, y: Array) -> Array:
    """Regress changes on changes along the first axis; 0 unless they correlate beyond chance."""
    products, squares = np.nansum(x * y, axis=0), np.nansum(x**2, axis=0)
    chance = tuning.RESPONSE**2 * squares * np.nansum(y**2, axis=0)
    return ratio(products, squares) * (products**2 * np.isfinite(x * y).sum(axis=0) > chance)


def _stands_out(x: Array, deviations: float) -> Array:
    """Mark the values that lie further than some `deviations` from the mean over the first axis."""
    count = np.isfinite(x).sum(axis=0)
    squares = (x - ratio(np.nansum(x, axis=0), count)) ** 2
    return squares * count > deviations**2 * np.nansum(squares, axis=0)
