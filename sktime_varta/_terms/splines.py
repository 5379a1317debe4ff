"""Smooth and delayed effects of a covariate, as broken lines of it and of its moving averages."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import exponential_average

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


@dataclass(frozen=True)
class Spline:
    """The terms of one column. Its memory is its last value and its longer moving averages."""

    column: int
    mean: float
    sd: float
    # In standard deviations from the mean, like the knots of each span. A flag has no knots.
    least: float
    most: float
    knots: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, column: int, x: Array) -> Self:
        """Place the terms on the training values `x`, which vary."""
        seen = x[~np.isnan(x)]
        mean, sd = float(seen.mean()), float(seen.std())
        least, most = ((np.array([seen.min(), seen.max()]) - mean) / sd).tolist()
        flag = cls(column, mean, sd, least, most, ())
        if (distinct := len(np.unique(seen))) == 2:
            return flag
        spans = [span for span in _SPANS if span == 1 or span * _ROWS_PER_SPAN <= len(seen)]
        margin = _EXTRAPOLATION * (most - least)
        line = replace(flag, least=least - margin, most=most + margin, knots=((),) * len(spans))
        knots = []
        for span, average in zip(spans, line.averages(x, line.blank)[:, 1:], strict=True):
            options = [_MANY_KNOTS] * (span == 1) + [_FEW_KNOTS, ()]
            options = options if distinct >= _FEWEST_VALUES else [()]
            levels = next(each for each in options if len(each) * _ROWS_PER_KNOT <= len(seen))
            knots.append(tuple(np.unique(np.quantile(average, levels)).tolist()))
        return replace(line, knots=tuple(knots))

    @property
    def blank(self) -> Array:
        """The memory before any row."""
        return np.zeros(max(len(self.knots), 1))

    def beyond(self, x: Array) -> Array:
        """Mark the values at which the terms have turned flat."""
        standard = (x - self.mean) / self.sd
        return np.abs(standard - np.clip(standard, self.least, self.most)) > 1e-6

    def averages(self, x: Array, memory: Array) -> Array:
        """Return the averages by span, before the rows and in each of them.

        In a gap a flag takes its training mean, and any other column its last value.
        """
        values = np.append(memory[0], np.clip((x - self.mean) / self.sd, self.least, self.most))
        if not self.knots:
            return np.nan_to_num(values)[None]
        known = np.where(np.isnan(values), 0, np.arange(len(values)))
        values = values[np.maximum.accumulate(known)]
        longer = zip(list(_SPANS)[1:], memory[1:], strict=False)
        return np.array([values, *(exponential_average(values[1:], *each) for each in longer)])

    def terms(self, averages: Array, cycle: Array) -> Iterator[tuple[Array, float, str]]:
        """Yield each term with its prior size and its kind; `cycle` has two rows a harmonic."""
        now = averages[0, 1:]
        if not self.knots:
            flag = (now - self.least) / (self.most - self.least)
            yield flag, 1.0, "line"
            yield averages[0, :-1] / (self.most - self.least), _FLAG_DELAY, "curve"
            yield from products(flag, cycle, _FLAG_HARMONICS, _FLAG_PRODUCT)
            return
        for (span, size), knots, values in zip(
            _SPANS.items(), self.knots, averages[:, 1:], strict=False
        ):
            yield values, size, "line" if span == 1 else "curve"
            yield from ((np.maximum(values - knot, 0), _BREAK * size, "curve") for knot in knots)
        yield from products(now, cycle, _LINE_HARMONICS, _LINE_PRODUCT)
        if knots := self.knots[0]:
            upper = np.maximum(now - knots[len(knots) // 2], 0)
            yield from products(upper, cycle, _UPPER_HARMONICS, _UPPER_PRODUCT)


def products(
    x: Array, cycle: Array, harmonics: int, size: float
) -> Iterator[tuple[Array, float, str]]:
    """Yield the products of `x` with the first harmonics, whose prior sizes fall."""
    for i, term in enumerate(cycle[: 2 * harmonics]):
        yield x * term, size / (1 + i // 2), "product"
