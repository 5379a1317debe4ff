"""Finding the windows of days in which series peak or dip in every month, year or holiday.

This is matching pursuit. Each round takes the window that explains most among those that pass two
tests, and takes its effect out. One test is on the ranks of the window's mean in each cycle, so
that nothing that happened once can pass it. The other is on their size.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sktime_varta._base.typing import Array
from sktime_varta._problem.sample import Sample
from sktime_varta._terms import robust
from sktime_varta._terms.dates import days_a_row
from sktime_varta._terms.deviations import daily_deviations
from sktime_varta._terms.harmonics import rank_scores
from sktime_varta._terms.holidays import Holidays
from sktime_varta._terms.peaks import Anchor, Peak

_WEEK = 7
# The days after each kind of anchor at which a window may start, and the widths that are tested.
_STARTS = {
    "month": range(-10, 30),
    "business day": range(-3, 5),
    "payday or before": range(28),
    "payday or after": range(1, 28),
    "year": range(365),
    "holiday": range(-35, 36),
}
_WIDTHS = {"month": (1, 2, 4, 7, 14), "year": (1, 2, 4, 7, 14), "holiday": (1, 2, 4, 7, 14, 28)}
# The level is a median over so many days and at least so many rows. A window beside a holiday may
# last a month, which must not move it.
_SPAN, _SPAN_BESIDE_HOLIDAYS, _FEWEST_ROWS = 35, 105, 9
# The chance of a needless window, for each of the month, the year and the holidays.
_LEVEL = 0.03
# In so few cycles, that even the least rank is extreme says more than their sum can.
_FEW_CYCLES = 4
# Once one series has shown a window, so many standard errors are enough for another.
_LENIENT = 2.5
# A cycle counts as at most so many standard deviations from the median one, or as twice that one.
_OUTLYING = 2.5
# Each window costs time in the fit of every series; a few series are enough to suggest so many.
_MOST_PEAKS, _MOST_SUGGESTING = 24, 12


def find_peaks(sample: Sample, holidays: Holidays | None) -> tuple[Peak, ...]:
    """Return the windows that some series show, beside the covariates and the holidays."""
    if not (step := days_a_row(sample.exogenous)) <= _WEEK or len(sample.y) < _FEWEST_ROWS:
        return ()
    step, anchors = max(int(step), 1), list(_anchors(holidays))
    span = _SPAN_BESIDE_HOLIDAYS if anchors[-1].name else _SPAN
    days, deviations = daily_deviations(sample, max(span // step, _FEWEST_ROWS) | 1)
    if holidays and step == 1:
        known = np.concatenate([holidays.days, *(event.days for event in holidays.events)])
        deviations[:, np.isin(days, known)] = np.nan
    if len(days) < span:
        return ()
    return tuple(_Search(days, deviations, step, anchors, holidays).peaks())


def _anchors(holidays: Holidays | None) -> Iterator[Anchor]:
    yield from (Anchor(kind) for kind in _STARTS if kind != "holiday")
    if holidays:
        # The days around a holiday on a fixed date are windows of the year.
        moving = (each for each in holidays.named if np.ptp(each.starts % 365.25) > 2)
        yield from (Anchor("holiday", each.name) for each in (*holidays.events, *moving))


class _Windows(NamedTuple):
    """Windows of one anchor, each with its first row and the row after it by cycle."""

    anchor: Anchor
    starts: Array
    widths: Array
    begin: Array
    end: Array


class _Search:
    """The deviations that the windows so far leave. With several series, the last is their mean."""

    def __init__(
        self, days: Array, x: Array, step: int, anchors: list[Anchor], holidays: Holidays | None
    ) -> None:
        self.days, self.step, self.holidays, self.count = days, step, holidays, len(x)
        if len(x) > 1:
            # Dividing by the root keeps a day with few series from standing out.
            seen = np.isfinite(x).sum(axis=0)
            x = np.vstack([x, np.nansum(x, axis=0) / np.sqrt(np.where(seen, seen, np.nan))])
        self.x = x - robust.mean(x)
        self.candidates: dict[int, list[_Windows]] = {}
        self.tests = dict.fromkeys(_WIDTHS, 0.0)
        for anchor in anchors:
            starts = np.array(_STARTS[anchor.kind])
            firsts = anchor.days(starts, days, holidays)
            for width in _WIDTHS.get(anchor.kind, (1,)):
                windows = self._windows(anchor, starts, np.full(len(starts), width), firsts)
                if width >= step and windows.starts.size:
                    self.candidates.setdefault(width, []).append(windows)
                    # Peaks and dips are tested, and windows that overlap are much the same test.
                    self.tests[anchor.cycle] += 2 * len(windows.starts) / width

    def peaks(self) -> Iterator[Peak]:
        """Yield windows until no series has one left."""
        active = np.arange(len(self.x))
        found: set[tuple] = set()
        while len(found) < _MOST_PEAKS and self.candidates:
            tested = list(self._tested(active))
            margin = np.max([margins.max(axis=1) for _, margins in tested], axis=0)
            # What the series show together comes first.
            margin[(margin > 0) & (active == self.count)] = np.inf
            order = np.argsort(-margin)[: min(np.count_nonzero(margin > 0), _MOST_SUGGESTING)]
            if not order.size:
                return
            best, active = order[0], active[order]
            passed = [_some(windows, margins[best] > 0) for windows, margins in tested]
            window = self._best(active[0], [each for each in passed if each.starts.size])
            key = window.anchor, int(window.starts[0]), int(window.widths[0])
            if key in found:
                active = active[1:]
                continue
            found.add(key)
            yield Peak(*key, self._take_out(window, active[0]))

    def _tested(self, active: Array) -> Iterator[tuple[_Windows, Array]]:
        """Yield candidates, and by series how many standard errors each has to spare."""
        sums = _cumulative(self.x[active])
        for width, candidates in self.candidates.items():
            means = self._moving_means(sums, width)
            scores = rank_scores(means.T).T
            # The last row stands for a cycle in which a window has none.
            table = np.zeros((len(self.days) + 1, 3, len(means)), np.float32)
            table[:-1, 0] = np.isfinite(means).T
            table[:-1, 1:] = np.nan_to_num([scores - robust.mean(scores), means]).transpose(2, 0, 1)
            for windows in candidates:
                cells = table[np.where(windows.end > windows.begin, windows.begin, -1).T]
                cycles, total, size = cells.sum(axis=0).transpose(1, 2, 0)
                root, sign = np.sqrt(np.maximum(cycles, 1)), np.sign(total)
                chance = ndtr(-np.abs(total) / root)
                if len(cells) <= _FEW_CYCLES:
                    least = np.where(cells[:, :, 0], cells[:, :, 1] * sign.T, np.inf).min(axis=0)
                    chance = np.minimum(chance, ndtr(-least.T) ** cycles)
                level = _LEVEL / self.tests[windows.anchor.cycle]
                margins = sign * size / root + ndtri(level / self.count)
                yield windows, np.where((chance < level) & (cycles > 1), margins, 0)

    def _best(self, series: int, passed: list[_Windows]) -> _Windows:
        """Return the window that explains most, after its ends have been moved to fit."""
        sums = _cumulative(self.x[[series]])
        gains = [_effects(sums, windows)[1][0] for windows in passed]
        best = max(range(len(passed)), key=lambda i: gains[i].max())
        window = _some(passed[best], [gains[best].argmax()])
        anchor, start, width = window.anchor, window.starts[0], window.widths[0]
        if anchor.kind not in _WIDTHS:
            return window
        reach = max(width // 2, self.step)
        starts, widths = np.meshgrid(
            start + np.arange(-reach, reach + 1),
            np.arange(self.step, width + reach + 1, self.step),
        )
        starts, widths = starts.ravel(), widths.ravel()
        near = self._windows(anchor, starts, widths, anchor.days(starts, self.days, self.holidays))
        gain = _effects(sums, near)[1][0]
        # Stamps a week apart leave the ends in doubt by some days, so the middle is taken.
        tied = np.flatnonzero(gain >= gain.max())
        tied = tied[near.widths[tied] == near.widths[tied[0]]]
        return _some(near, [tied[len(tied) // 2]])

    def _take_out(self, window: _Windows, series: int) -> Array:
        """Subtract a window's effects, and return which series show it."""
        sums = _cumulative(self.x)
        effect = _effects(sums, window)[0]
        begin, end = window.begin[0], window.end[0]
        scores = self._moving_means(sums, window.widths[0])[:, begin[end > begin]]
        errors = np.abs(robust.mean(scores)[:, 0]) * np.sqrt(np.isfinite(scores).sum(axis=1))
        shown = (errors > _LENIENT) | (series == self.count)
        shown[series] = True
        rows = np.arange(len(self.days))
        inside = np.searchsorted(begin, rows, "right") > np.searchsorted(end, rows, "right")
        # The deviations have a mean of 0, so the window has pulled the other days the other way.
        share = robust.mean(np.where(np.isnan(self.x), np.nan, inside))
        self.x -= effect * shown[:, None] * (inside - share) / np.maximum(1 - share, 0.1)
        return shown[: self.count]

    def _windows(self, anchor: Anchor, starts: Array, widths: Array, firsts: Array) -> _Windows:
        """Place windows on the rows, and keep those that have rows in two cycles or more."""
        begin, end = np.searchsorted(self.days, [firsts, firsts + widths[:, None]])
        cycles = (end > begin).any(axis=0)
        windows = _Windows(anchor, starts, widths, begin[:, cycles], end[:, cycles])
        return _some(windows, (end > begin).sum(axis=1) > 1)

    def _moving_means(self, sums: Array, width: int) -> Array:
        """Return the mean of the window that begins in each row, in standard deviations."""
        total, count = sums[..., np.searchsorted(self.days, self.days + width)] - sums[..., :-1]
        # Rounding keeps the error of the running sums from having ranks.
        means = (total / np.where(count, count, np.nan)).round(9)
        # Beside large peaks, or in a smooth series, a slight one is not worth a term.
        least = np.sqrt(self.step / width)
        return means / np.maximum(np.sqrt(np.pi / 2) * robust.mean(np.abs(means)), least)


def _some(windows: _Windows, which: Array | list) -> _Windows:
    return _Windows(windows.anchor, *(each[which] for each in windows[1:]))  # type: ignore[index]


def _cumulative(x: Array) -> Array:
    """Return the sums and the numbers of the values before each row, and after the last."""
    sums = np.zeros((2, len(x), x.shape[1] + 1))
    np.cumsum([np.nan_to_num(x), np.isfinite(x)], axis=-1, out=sums[..., 1:])
    return sums


def _effects(sums: Array, windows: _Windows) -> tuple[Array, Array]:
    """Return by series and window a winsorised mean over the cycles, and the squares it saves."""
    total, count = sums[..., windows.end] - sums[..., windows.begin]
    known = np.where(count, count, np.nan)
    centre = robust.median(total / known)
    reach = np.maximum(np.abs(centre), _OUTLYING / np.sqrt(known))
    total = np.nansum(count * np.clip(total / known, centre - reach, centre + reach), axis=-1)
    effect = total / np.maximum(count.sum(axis=-1), 1)
    return effect, effect * total
