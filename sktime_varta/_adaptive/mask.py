"""Intervention adjustment: outliers become gaps, and the past moves to the present level.

See "Events" in docs/model.md.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._events.events import GAPS, Events, Kind
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.fitting.links import all_unrounded
from sktime_varta._marginals.reading import score_bounds
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._terms.screening import is_constant

# Leaving out more than this share of a series' values costs more than a covariate's gaps do.
_MOST_LOST = 0.3
# A link's slope is taken over this share of a shift.
_SMALL_STEP = 1e-3


@dataclass(frozen=True, eq=False)
class Mask:
    """Each series' `events`, and the covariates that it `needs`, whose gaps are its own too.

    An event takes latent values from `before` to `after`. Those before a shift are moved
    likewise, and their swings multiplied by its `gain`, so a forecast need know nothing of it.
    """

    needs: Array
    events: Events
    before: Array
    after: Array
    gain: Array

    @classmethod
    def of(cls, sample: Sample, acts: Array, events: Events) -> Self:
        """Find the covariates, of those that act on a series, whose gaps are few enough to skip."""
        covariates = sample.exogenous.covariates
        seen = np.isfinite(sample.y) & ~events.cover(sample.exogenous.rows, *GAPS).T
        gaps, most = _gaps(covariates), _MOST_LOST * seen.sum(axis=0)
        lost = np.einsum("ts,tsc->sc", seen, gaps, dtype=int)
        needs = acts & ~is_constant(covariates) & (lost <= most[:, None])
        lost = (seen & _lacking(covariates, needs)).sum(axis=0)
        return cls.plain(needs & (lost <= most)[:, None], events)

    @classmethod
    def plain(cls, needs: Array, events: Events) -> Self:
        """Return the mask of a model whose latent values are the values themselves."""
        return cls(needs, events, events.usual, events.level, events.stretch)

    def hides(self, exogenous: Exogenous) -> Array:
        """Mark the cells of some rows that count as gaps."""
        hidden = self.events.cover(exogenous.rows, *GAPS).T
        return hidden | _lacking(exogenous.covariates, self.needs)

    def applied(self, sample: Sample) -> Sample:
        """Return the values to learn from."""
        hidden = (
            self.hides(sample.exogenous) | self.events.cover(sample.exogenous.rows, Kind.JUMP).T
        )
        return replace(sample, y=np.where(hidden, np.nan, sample.y))

    def scaled(self, links: Sequence[Family]) -> Self:
        """Return the mask of a model with these links."""
        events = self.events
        if not np.isin(events.kind, (Kind.SHIFT, Kind.JUMP)).any():
            return self
        step = _SMALL_STEP * (events.level - events.usual)
        ends = events.usual, events.usual + step, events.level, events.level - events.stretch * step
        with np.errstate(all="ignore"):
            # A value on a bound stands for all latent values beyond it.
            lower, upper = score_bounds(all_unrounded(links), np.hstack(ends).T)
            scores = np.where(np.isfinite(upper), upper, lower).T
            before, onwards, after, backwards = np.split(scores, len(ends), axis=1)
            gain = (after - backwards) / (onwards - before)
        # A family that the user named may have no latent value for a level, such as 0.
        known = np.isfinite(gain) & (gain > 0)
        before, after = np.where(known, [before, after], 0)
        return replace(self, before=before, after=after, gain=np.where(known, gain, 1))

    def bounds(self, lower: Array, upper: Array, exogenous: Exogenous) -> tuple[Array, Array]:
        """Return the bounds of latent values as the model reads them, by series and row."""
        hidden = self.hides(exogenous) | self._in_doubt(lower, upper, exogenous.rows)
        lower, upper = np.where(hidden, -np.inf, lower).T, np.where(hidden, np.inf, upper).T
        for series, gain, offset in self._moves(exogenous.rows):
            lower[series], upper[series] = (gain * each[series] + offset for each in (lower, upper))
        return lower, upper

    def restored(self, mean: Array, sd: Array, rows: Array) -> tuple[Array, Array]:
        """Move past latent laws, by series and then as `rows`, back to their own level."""
        mean, sd = mean.copy(), sd.copy()
        for series, gain, offset in reversed(list(self._moves(rows))):
            mean[series], sd[series] = (mean[series] - offset) / gain, sd[series] / gain
        return mean, sd

    def open_jumps(self, row: int, unseen: Array) -> Array:
        """Return each series' latent jump, if it lies in the `unseen` rows before `row`."""
        first = self.events.first
        is_open = (self.events.kind == Kind.JUMP) & (first < row) & (first >= row - unseen[:, None])
        return np.where(is_open, self.after - self.before, 0).sum(axis=1)

    def _in_doubt(self, lower: Array, upper: Array, rows: Array) -> Array | bool:
        """Mark the cells of a jump, unless an update has taken them back to the usual level."""
        if not (jump := self.events.kind == Kind.JUMP).any():
            return False
        before, after = (np.where(jump, each, 0).sum(axis=1) for each in (self.before, self.after))
        cells, scores = self.events.cover(rows, Kind.JUMP).T, np.where(after > before, upper, lower)
        beyond = np.where(
            cells & (np.isfinite(lower) | np.isfinite(upper)), scores - (before + after) / 2, 0
        )
        return cells & (beyond.sum(axis=0) * np.sign(after - before) > 0)

    def _moves(self, rows: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Yield, in the order of time, some series and the gain and offset in each of the rows."""
        shifts = (self.events.kind == Kind.SHIFT) & (self.events.first > rows.min(initial=2**62))
        for place in np.flatnonzero(shifts.any(axis=0)).tolist():
            series = np.flatnonzero(shifts[:, place])
            cells = np.expand_dims(series, tuple(range(1, rows.ndim + 1))), place
            earlier, gain = rows < self.events.first[cells], self.gain[cells]
            offset = self.after[cells] - gain * self.before[cells]
            yield series, np.where(earlier, gain, 1), earlier * offset


def _gaps(covariates: Array) -> Array:
    """Mark the covariates' gaps by row, series (of which there may be one for all) and column."""
    return np.isnan(covariates if covariates.ndim > 2 else covariates[:, None])


def _lacking(covariates: Array, needs: Array) -> Array:
    """Mark the cells that lack a covariate which they need."""
    gaps = _gaps(covariates)
    gappy = gaps.any(axis=(0, 1))
    return np.any(gaps[..., gappy] & needs[:, gappy], axis=2)
