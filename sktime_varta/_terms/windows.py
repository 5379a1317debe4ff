"""Candidates for a peak: windows of days, placed on the rows of each cycle that has them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._terms import robust, tuning
from sktime_varta._terms.dates import MONTH, WEEK, YEAR
from sktime_varta._terms.holidays import Holidays
from sktime_varta._terms.peaks import WEEKDAYS, Anchor, Peak

# The days after each kind of anchor at which a window may start.
_STARTS = {
    "month": range(-10, int(MONTH)),
    "business day": range(-3, 5),
    "payday or before": range(28),
    "payday or after": range(1, 28),
    "year": range(int(YEAR)),
    "weekday": range(int(YEAR)),
    "holiday": range(-35, 36),
}
# The kinds of window that may be longer than a day.
_LASTING = ("month", "year", "weekday", "holiday")


class Windows(NamedTuple):
    """Windows of one anchor, each with its first row and the row after it by cycle."""

    anchor: Anchor
    starts: Array
    widths: Array
    begin: Array
    end: Array

    def some(self, which: Any) -> "Windows":
        """Return some of the windows."""
        return Windows(self.anchor, *(each[which] for each in self[1:]))

    def effects(self, sums: Array) -> tuple[Array, Array]:
        """Return by series and window a winsorised mean of the cycles, and the squares it saves."""
        total, count = sums[..., self.end] - sums[..., self.begin]
        known = np.where(count, count, np.nan)
        centre = robust.median(total / known)
        reach = np.maximum(np.abs(centre), tuning.OUTLYING_CYCLE / np.sqrt(known))
        total = np.nansum(count * np.clip(total / known, centre - reach, centre + reach), axis=-1)
        effect = total / np.maximum(count.sum(axis=-1), 1)
        return effect, effect * total


class Grid(NamedTuple):
    """The ascending days that have rows, mostly a `step` apart, and their holidays."""

    days: Array
    step: int
    holidays: Holidays | None

    def candidates(self) -> Iterator[Windows]:
        """Yield the windows to test, by anchor and width."""
        for anchor in self._anchors():
            starts = np.array(_STARTS[anchor.kind])
            firsts = anchor.days(starts, self.days, self.holidays)
            widths = [each for each in _widths(anchor.kind) if each >= self.step]
            # What lasts for several weekly rows is within the reach of a season's harmonics.
            for width in widths[:1] if self.step > 1 and not anchor.name else widths:
                yield self._placed(anchor, starts, np.full(len(starts), width), firsts)

    def window(self, peak: Peak) -> Windows:
        """Return a peak's window, or none if fewer than two cycles have it."""
        starts = np.array([peak.start])
        firsts = peak.anchor.days(starts, self.days, self.holidays)
        return self._placed(peak.anchor, starts, np.array([peak.width]), firsts)

    def around(self, window: Windows) -> Windows:
        """Return a window with those whose ends lie near its own."""
        anchor, start, width = window.anchor, window.starts[0], window.widths[0]
        if anchor.kind not in _LASTING:
            return window
        reach = WEEK - 1 if anchor.kind == "weekday" else max(width // 2, self.step)
        starts = start + np.arange(-reach, reach + 1)
        if anchor.kind == "month":
            # Much the same days can be counted from the month's other end.
            starts = np.intersect1d(
                np.add.outer(round(MONTH) * np.arange(-1, 2), starts), _STARTS["month"]
            )
        # A holiday's window is shared out, so it need not be a whole number of rows.
        stride = 1 if anchor.kind == "holiday" else self.step
        widths = np.arange(self.step, width + reach + 1, stride)
        starts, widths = (each.ravel() for each in np.meshgrid(starts, widths))
        return self._placed(anchor, starts, widths, anchor.days(starts, self.days, self.holidays))

    def _anchors(self) -> Iterator[Anchor]:
        yield from (Anchor(kind) for kind in _STARTS if kind not in ("weekday", "holiday"))
        yield from (Anchor("weekday", name) for name in WEEKDAYS)
        yield from (Anchor("holiday", name) for name in moving_occasions(self.holidays))

    def _placed(self, anchor: Anchor, starts: Array, widths: Array, firsts: Array) -> Windows:
        """Place windows on the rows, and keep those that have rows in two cycles or more."""
        begin, end = np.searchsorted(self.days, [firsts, firsts + widths[:, None]])
        cycles = (end > begin).any(axis=0)
        windows = Windows(anchor, starts, widths, begin[:, cycles], end[:, cycles])
        return windows.some((end > begin).sum(axis=1) > 1)


def _widths(kind: str) -> tuple[int, ...]:
    """Return the widths that are tested; `Grid.around` then tries those in between."""
    if kind == "holiday":
        return tuning.WINDOW_DAYS
    return tuning.WINDOW_DAYS[:-1] if kind in ("month", "year") else (1,)


def moving_occasions(holidays: Holidays | None) -> tuple[str, ...]:
    """Name the events, and the holidays whose date moves; windows of the year serve the others."""
    return holidays.moving(2) if holidays else ()


def cumulative(x: Array) -> Array:
    """Return the sums and the numbers of the values before each row, and after the last."""
    sums = np.zeros((2, len(x), x.shape[1] + 1))
    np.cumsum([np.nan_to_num(x), np.isfinite(x)], axis=-1, out=sums[..., 1:])
    return sums
