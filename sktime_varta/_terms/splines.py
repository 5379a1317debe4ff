"""Smooth and delayed effects of a covariate, as broken lines of it and of its moving averages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import exponential_average
from sktime_varta._terms import robust
from sktime_varta._terms.screening import is_constant
from sktime_varta._terms.terms import Term, Terms, products

# The spans of the moving averages, with the prior size of their effects. A span of 1 is the value.
_SPANS = {1: 1.0, 3: 0.6, 12: 0.4}
# Quantiles at which a line may break: many for the value itself, if there are rows enough.
_MANY_KNOTS, _FEW_KNOTS = (0.15, 0.4, 0.65, 0.85, 0.95), (0.3, 0.7)
_ROWS_PER_KNOT, _ROWS_PER_SPAN = 30, 10
# With fewer distinct values there is a line to learn, but no curve.
_FEWEST_VALUES = 6
# Lines go on for this multiple of the training range beyond it, and are then flat.
_EXTRAPOLATION = 1.0
# Harmonics of the cycle that multiply a flag, the value, and the value above its middle knot. A
# flag such as a working day changes the whole shape of a day.
_FLAG_HARMONICS, _LINE_HARMONICS, _UPPER_HARMONICS = 6, 3, 2
# Prior sizes, relative to that of the straight line.
_BREAK, _FLAG_DELAY, _FLAG_PRODUCT, _LINE_PRODUCT, _UPPER_PRODUCT = 0.5, 0.3, 0.7, 0.4, 0.3
# The prior size of a covariate's effect on the log variance.
_SPREAD_EFFECT = 0.3

# A number for a covariate that all series share, and otherwise an array with one for each.
BySeries = float | Array


@dataclass(frozen=True, eq=False)
class Spline:
    """The terms of one column, whose values come by row, or by row and series.

    Its memory is its last value and its longer moving averages.
    """

    column: int
    mean: BySeries
    # Infinite for a series in whose rows the column does not vary, which makes its terms 0.
    sd: BySeries
    # In standard deviations from the mean, like the knots of each span. A flag has no knots, and
    # a series that cannot carry some knot has it at infinity.
    least: BySeries
    most: BySeries
    knots: tuple[tuple[BySeries, ...], ...]
    # The first autocorrelation and the standard deviation of the standardised values.
    persistence: BySeries = 0.0
    swing: BySeries = 1.0

    @classmethod
    def of(cls, column: int, x: Array) -> Self:
        """Place the terms on the training values `x`, which vary for some series."""
        flat, mean = is_constant(x), robust.mean(x.T)[..., 0]
        sd = np.where(flat, np.inf, np.sqrt(robust.mean((x - mean).T ** 2)[..., 0]))
        standard = ((x - mean) / sd).T
        least = np.where(flat, 0, np.fmin.reduce(standard, axis=-1))
        most = np.where(flat, 1, np.fmax.reduce(standard, axis=-1))
        distinct = 1 + (np.diff(np.sort(standard)) > 0).sum(axis=-1)
        flag = cls(column, plain(mean), plain(sd), plain(least), plain(most), ())
        flag = replace(flag, persistence=plain(robust.autocorrelation(standard)))
        if distinct.max() <= 2:
            return flag
        rows = np.median(np.isfinite(x).sum(axis=0)[~flat])
        return flag._curved(x, rows, distinct >= _FEWEST_VALUES, flat.shape)

    @classmethod
    def common(cls, standard: Array, distinct: int) -> Self:
        """Place the same terms on all series' `standard` values, from `distinct` raw ones."""
        line = cls(0, 0.0, 1.0, float(np.nanmin(standard)), float(np.nanmax(standard)), ())
        rows = np.median(np.isfinite(standard).sum(axis=0))
        return line._curved(standard, rows, np.array(distinct >= _FEWEST_VALUES), ())

    def _curved(self, x: Array, rows: float, curved: Array, shape: tuple[int, ...]) -> Self:
        """Add the averages and the knots, of this `shape`, that a typical series' `rows` carry."""
        spans = [span for span in _SPANS if span == 1 or span * _ROWS_PER_SPAN <= rows]
        margin = _EXTRAPOLATION * (self.most - self.least)
        ends = plain(self.least - margin), plain(self.most + margin)
        line = replace(self, least=ends[0], most=ends[1], knots=((),) * len(spans))
        started = np.logical_or.accumulate(np.isfinite(x.T), axis=-1)
        averages = np.where(started, line.averages(x, line.blank)[..., 1:], np.nan)
        knots = []
        for span, average in zip(spans, averages, strict=True):
            options = [_MANY_KNOTS] * (span == 1) + [_FEW_KNOTS, ()]
            levels = next(each for each in options if len(each) * _ROWS_PER_KNOT <= rows)
            knots.append(_knots(average.reshape(*shape, -1), levels, curved))
        return replace(line, knots=tuple(knots))

    @property
    def blank(self) -> tuple[BySeries, ...]:
        """The memory before any row."""
        return (0.0,) * max(len(self.knots), 1)

    def beyond(self, x: Array) -> Array:
        """Mark the values at which the terms have turned flat, and any change of a constant."""
        standard = (x - self.mean) / self.sd
        changed = np.isinf(self.sd) & ~np.isclose(x, self.mean) & ~np.isnan(x)
        return changed | (np.abs(standard - np.clip(standard, self.least, self.most)) > 1e-6)

    def expected(self, x: Array, last: BySeries) -> tuple[Array, Array]:
        """Return the mean and the deviation of values after the `last`, as those of an AR(1)."""
        standard = np.insert((x - self.mean) / self.sd, 0, last, axis=0).T
        rows = np.arange(standard.shape[-1])
        since = rows - np.maximum.accumulate(np.isfinite(standard) * rows, axis=-1)
        kept = (_column(self.persistence) ** since).T[1:]
        unit = np.nan_to_num(self.sd, posinf=0)
        mean = self.mean + unit * kept * robust.carried_forward(standard).T[1:]
        return np.where(np.isnan(x), mean, x), unit * self.swing * np.sqrt(1 - kept**2)

    def within_reach(self, x: Array) -> Array:
        """Move values to where the terms are not flat."""
        unit = np.nan_to_num(self.sd, posinf=0)
        return np.clip(x, self.mean + unit * self.least, self.mean + unit * self.most)

    def averages(self, x: Array, memory: Sequence[BySeries]) -> Array:
        """Return the averages by span and any series, before the rows and in each of them.

        In a gap a flag takes its training mean, and any other column its last value.
        """
        values = np.clip((x.T - _column(self.mean)) / _column(self.sd), *self._range)
        before = np.broadcast_to(_column(memory[0]), (*values.shape[:-1], 1))
        values = np.concatenate([before, values], axis=-1)
        if not self.knots:
            return np.nan_to_num(values)[None]
        values = robust.carried_forward(values)
        longer = zip(list(_SPANS)[1:], memory[1:], strict=False)
        return np.array([values, *(exponential_average(values[..., 1:], *each) for each in longer)])

    @staticmethod
    def memory(averages: Array) -> tuple[BySeries, ...]:
        """Return the memory after the rows."""
        return tuple(map(plain, averages[..., -1]))

    def terms(self, averages: Array, cycle: Sequence[Array]) -> Iterator[Term]:
        """Yield the terms of the level; `cycle` has two waves a harmonic."""
        now, source = averages[0, ..., 1:], ("covariate", self.column)
        if not self.knots:
            off, on = self._range
            yield (flag := Term((now - off) / (on - off), 1.0, source, "line"))
            yield Term(averages[0, ..., :-1] / (on - off), _FLAG_DELAY, source, "curve")
            yield from products(flag, cycle, _FLAG_HARMONICS, _FLAG_PRODUCT)
            return
        for (span, size), knots, values in zip(
            _SPANS.items(), self.knots, averages[..., 1:], strict=False
        ):
            yield Term(values, size, source, "line" if span == 1 else "curve")
            for knot in knots:
                yield Term(np.maximum(values - _column(knot), 0), _BREAK * size, source, "curve")
        yield from products(Term(now, 1.0, source), cycle, _LINE_HARMONICS, _LINE_PRODUCT)
        if knots := self.knots[0]:
            upper = Term(np.maximum(now - _column(knots[len(knots) // 2]), 0), 1.0, source)
            yield from products(upper, cycle, _UPPER_HARMONICS, _UPPER_PRODUCT)

    def held_at(self, value: BySeries) -> Terms:
        """Return the terms, but for products, in one row after a long time at this `value`."""
        standard = np.clip((value - self.mean) / self.sd, self.least, self.most)
        averages = np.tile(_column(standard), (len(self.blank), *[1] * np.ndim(standard), 2))
        return Terms.stack(list(self.terms(averages, ())), 1)

    def spread_term(self, averages: Array) -> Term:
        """Return the term of the log variance, which is bounded."""
        values = 2 * np.tanh(averages[0, ..., 1:] / 2)
        return Term(values, _SPREAD_EFFECT, ("covariate", self.column), "line")

    @property
    def _range(self) -> tuple[Array, Array]:
        return _column(self.least), _column(self.most)


def _knots(values: Array, levels: tuple[float, ...], curved: Array) -> tuple[BySeries, ...]:
    """Return the distinct quantiles of the series that are to be `curved`."""
    knots = robust.quantiles(values, np.array(levels))
    is_new = (np.diff(knots, prepend=-np.inf) > 0) & curved[..., None]
    return tuple(plain(k) for k in np.where(is_new, knots, np.inf).T if np.isfinite(k).any())


def plain(numbers: Any) -> BySeries:
    """Return an array with a number for each series, or a float that is the same for all."""
    return np.array(numbers) if np.ndim(numbers) else float(numbers)


def _column(numbers: BySeries) -> Array:
    return np.asarray(numbers)[..., None]
