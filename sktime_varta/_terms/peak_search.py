"""Finding the windows of days in which series peak or dip in every month, year or holiday.

This is matching pursuit. Each round takes the window that explains most among those that pass two
tests, and takes its effect out. One test is on the ranks of the window's mean in each cycle, so
that nothing that happened once can pass it. The other is on their size.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sktime_varta._base.typing import Array
from sktime_varta._problem.sample import Sample
from sktime_varta._terms import robust, tuning
from sktime_varta._terms.dates import WEEK, days_a_row
from sktime_varta._terms.deviations import daily_deviations
from sktime_varta._terms.harmonics import rank_scores
from sktime_varta._terms.holidays import Holidays
from sktime_varta._terms.peaks import Peak, within
from sktime_varta._terms.windows import Grid, Windows, cumulative, moving_occasions

# A running median takes at least this many rows.
_FEWEST_ROWS = 9
# These limit the time. Each window slows the fit of every series, a few series are enough to
# suggest windows, and one whose ranks are likelier than `_HOPELESS` will not pass in a later round.
_MOST_PEAKS, _MOST_SUGGESTING, _HOPELESS = 20, 12, 0.01


def find_peaks(
    sample: Sample, holidays: Holidays | None, known: Sequence[Peak] = ()
) -> tuple[Peak, ...]:
    """Add to the `known` windows those that some series show, beside covariates and holidays."""
    if not (step := days_a_row(sample.exogenous)) <= WEEK:
        return ()
    step, moving = max(int(step), 1), moving_occasions(holidays)
    known = [each for each in known if each.anchor.cycle != "holiday" or each.anchor.name in moving]
    if len(sample.y) < 2 * _FEWEST_ROWS:
        return tuple(known)
    median_days = tuning.MEDIAN_DAYS_BESIDE_HOLIDAYS if moving else tuning.MEDIAN_DAYS
    span = max(median_days // step, _FEWEST_ROWS) | 1
    skipped = np.empty(0)
    if holidays and step == 1:
        skipped = np.concatenate([holidays.days, *(event.days for event in holidays.events)])
    days, deviations = daily_deviations(sample, span, skipped)
    return (*known, *_Search(Grid(days, step, holidays), deviations).peaks(known))


class _Tested(NamedTuple):
    """By series and window: the chance of such ranks, and the standard errors left to spare."""

    windows: Windows
    chance: Array
    margin: Array


class _Search:
    """The deviations that the windows so far leave. With several series, the last is their mean."""

    def __init__(self, grid: Grid, x: Array) -> None:
        self.grid, self.count = grid, len(x)
        if len(x) > 1:
            # Dividing by the root keeps a day with few series from standing out.
            seen = np.isfinite(x).sum(axis=0)
            total = np.nansum(x, axis=0)
            x = np.vstack([x, total / np.sqrt(np.where(seen, seen, np.nan))])
        self.x = x - robust.mean(x)
        self.candidates = [each for each in grid.candidates() if each.starts.size]
        self.tests: dict[str, float] = defaultdict(float)
        for windows in self.candidates:
            # Peaks and dips are tested, and windows that overlap are much the same test.
            overlap = WEEK if windows.anchor.kind == "weekday" else windows.widths[0]
            self.tests[windows.anchor.cycle] += 2 * len(windows.starts) / overlap

    def peaks(self, known: Sequence[Peak]) -> Iterator[Peak]:
        """Yield further windows until no series has one left."""
        active, found = np.arange(len(self.x)), {peak[:3] for peak in known}
        for window in map(self.grid.window, known):
            if window.starts.size:
                self._take_out(window, np.ones(len(self.x), bool))
        while len(found) < _MOST_PEAKS and self.candidates and active.size:
            tested = list(self._tested(active))
            margin = np.max([each.margin.max(axis=1) for each in tested], axis=0)
            # What the series show together comes first.
            margin[(margin > 0) & (active == self.count)] = np.inf
            order = np.argsort(-margin)[: min(np.count_nonzero(margin > 0), _MOST_SUGGESTING)]
            if not order.size:
                return
            active = active[order]
            self.candidates = _marked(
                tested, [(t.chance[order] < _HOPELESS).any(0) for t in tested]
            )
            window = self._best(
                active[0], _marked(tested, [t.margin[order[0]] > 0 for t in tested])
            )
            if (key := (window.anchor, int(window.starts[0]), int(window.widths[0]))) in found:
                active = active[1:]
                continue
            shown, share = self._showing(window, active[0])
            if len(found) >= tuning.PEAKS_FOR_A_FEW and share < tuning.PEAK_SHARE:
                return
            found.add(key)
            self._take_out(window, shown)
            if shown[: self.count].any():
                yield Peak(*key, shown[: self.count])

    def _tested(self, active: Array) -> Iterator[_Tested]:
        sums = cumulative(self.x[active])
        for width in sorted({int(windows.widths[0]) for windows in self.candidates}):
            means = self._moving_means(sums, width)
            scores, seen = rank_scores(means.T).T, np.isfinite(means)
            # The last row stands for a cycle in which a window has none.
            table = np.zeros((means.shape[1] + 1, 3, len(means)), np.float32)
            table[:-1] = np.nan_to_num([seen, scores - robust.mean(scores), means]).transpose(
                2, 0, 1
            )
            for windows in (each for each in self.candidates if each.widths[0] == width):
                rows = np.where(windows.end > windows.begin, windows.begin, -1)
                yield self._test(windows, table[rows.T], seen.sum(axis=1))

    def _test(self, windows: Windows, cells: Array, rows: Array) -> _Tested:
        """Test by cycle, window, and series: whether it is seen, its rank's score and its size."""
        cycles, total, size = cells.sum(axis=0).transpose(1, 0, 2)
        root, sign = np.sqrt(np.maximum(cycles, 1)), np.sign(total)
        chance = ndtr(-np.abs(total) / root)
        if len(cells) < tuning.FEW_CYCLES:
            # That even the least rank is extreme then says more than their sum can.
            least = np.where(cells[:, :, 0], cells[:, :, 1] * sign, np.inf).min(axis=0)
            # Ranks are drawn without replacement, which takes about half a rank off each.
            tail = ndtr(-least) - (cycles - 1) / 2 / (rows + 1)
            chance = np.minimum(chance, np.maximum(tail, 0) ** cycles)
        level = tuning.PEAK_LEVEL / self.tests[windows.anchor.cycle]
        needed = np.maximum(-ndtri(level / self.count), np.sqrt(tuning.PEAK_SHARE * rows))
        margin = sign * size / root - needed
        return _Tested(windows, chance.T, np.where((chance < level) & (cycles > 1), margin, 0).T)

    def _best(self, series: int, passed: list[Windows]) -> Windows:
        """Return the window that explains most, after its ends have been moved to fit."""
        sums = cumulative(self.x[[series]])
        gains = [windows.effects(sums)[1][0] for windows in passed]
        best = int(np.argmax([each.max() for each in gains]))
        near = self.grid.around(passed[best].some([gains[best].argmax()]))
        gain = near.effects(sums)[1][0]
        # Rows a week apart leave the ends in doubt by some days, so the middle is taken.
        tied = np.flatnonzero(gain == gain.max())
        tied = tied[near.widths[tied] == near.widths[tied[0]]]
        return near.some([tied[len(tied) // 2]])

    def _showing(self, window: Windows, series: int) -> tuple[Array, float]:
        """Mark the series that show what one has suggested, and give its mean share of variance."""
        sums, begin, end = cumulative(self.x), window.begin[0], window.end[0]
        means = self._moving_means(sums, window.widths[0])[:, begin[end > begin]]
        cycles = np.isfinite(means).sum(axis=1)
        errors = robust.median(means)[:, 0] * np.sqrt(cycles)
        shown = (np.abs(errors) > tuning.SHARED_PEAK_ERRORS) & (cycles > 1)
        if series == self.count:
            agreeing = np.count_nonzero(errors[:-1] * errors[-1] > 0)
            shown |= agreeing >= tuning.MOST_SERIES * np.count_nonzero(errors[:-1])
        shown[series] = True
        squares = np.where(shown, errors**2, 0)
        shares = squares / np.maximum(squares + np.isfinite(self.x).sum(axis=1), 1)
        return shown, float(shares[: self.count].mean())

    def _take_out(self, window: Windows, shown: Array) -> None:
        inside = within(window.begin[0], window.end[0], self.x.shape[1])
        # The deviations have a mean of 0, so the window has pulled the other days the other way.
        share = robust.mean(np.where(np.isnan(self.x), np.nan, inside))
        contrast = (inside - share) / np.maximum(1 - share, 0.1)
        self.x -= window.effects(cumulative(self.x))[0] * shown[:, None] * contrast

    def _moving_means(self, sums: Array, width: int) -> Array:
        """Return the mean of the window that begins in each row, in standard deviations."""
        days = self.grid.days
        total, count = sums[..., np.searchsorted(days, days + width)] - sums[..., :-1]
        # Rounding keeps the error of the running sums from having ranks.
        means = (total / np.where(count, count, np.nan)).round(9)
        # Beside large peaks, or in a smooth series, a slight one is not worth a term.
        least = np.sqrt(self.grid.step / width)
        return means / np.maximum(np.sqrt(np.pi / 2) * robust.mean(np.abs(means)), least)


def _marked(tested: list[_Tested], marks: list) -> list[Windows]:
    return [each.windows.some(mark) for each, mark in zip(tested, marks, strict=True) if mark.any()]
