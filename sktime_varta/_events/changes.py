"""The changes from row to row, on a scale that evens them out and without season or drift."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import boxcox

from sktime_varta._base.typing import Array
from sktime_varta._events.robust import ORDINARY, Ordered, mean_where, ratio

_POWERS = (1.0, 0.5, 0.0)
# Added to the values, as a share of their median, so that the logarithm can take a zero.
_OFFSET = 0.02
# In the choice of a power, a change counts as at most twice this quantile of all.
_TAME = 0.9
# The season in a row is that of this many cycles on either side.
_NEIGHBOURS = 4
# Each round lets the season explain more, and so leaves an event less say in it.
_ROUNDS = 3


class Scale(NamedTuple):
    """A Box-Cox transformation for each series, given by columns."""

    power: Array
    offset: Array
    unit: Array

    @classmethod
    def of(cls, y: Array, changes: Callable[[Array], Array] = np.diff) -> Self:
        """Choose the power under which the ordinary `changes` are likeliest to be alike in size."""
        positive = ~(y < 0).any(axis=1, keepdims=True)
        unit = Ordered(np.where(y == 0, np.nan, np.abs(y))).quantile(0.5)
        x = np.where(positive, y / unit + _OFFSET, 1)
        logs = np.log(x)
        typical, costs = mean_where(logs, np.isfinite(logs)), []
        for power in _POWERS:
            sizes = np.abs(changes(x**power / power if power else logs))
            tamed = np.minimum(sizes, 2 * Ordered(sizes).quantile(_TAME))
            spread = mean_where(tamed, np.isfinite(tamed))
            costs.append(np.nan_to_num(spread * np.exp((1 - power) * typical)))
        return cls(
            np.array(_POWERS)[np.argmin(costs, axis=0)], np.where(positive, _OFFSET, 0), unit
        )

    def to_level(self, y: Array) -> Array:
        """Transform values by series and row."""
        x = y / self.unit + self.offset
        logged, rooted = self.power[:, 0] == 0, self.power[:, 0] == 0.5
        x[logged], x[rooted] = np.log(x[logged]), np.sqrt(x[rooted])
        return x

    def to_value(self, level: Array, series: Array) -> Array:
        """Transform a level of each listed series back."""
        power, offset, unit = (each[series, 0] for each in self)
        x = np.where(power == 1, level, np.maximum(level, 0) ** 2)
        x[power == 0] = np.exp(level[power == 0])
        # Rounding brings a zero back as one.
        return unit * np.where(offset > 0, np.maximum(x - offset, 0), x).round(12)

    def stretch(self, usual: Array, value: Array, series: Array) -> Array:
        """Return how much larger the swings are around `value` than around `usual`."""
        power, offset, unit = (each[series, 0] for each in self)
        growth = ratio(value + offset * unit, usual + offset * unit)
        return np.where(power == 1, 1, growth) ** (1 - power)

    def milder(self, usual: Array, value: Array, series: Array) -> Array:
        """Return the share of a departure that is left under the next power that shrinks it."""
        power, offset, unit = (each[series, 0] for each in self)
        low, high = (np.maximum(each + offset * unit, _OFFSET * unit) for each in (usual, value))
        other = np.maximum(power - np.sign(value - usual) / 2, 0)
        share = ratio(*(np.abs(boxcox(high / low, each)) for each in (other, power)))
        return np.where(offset > 0, share, 1)


class Changes(NamedTuple):
    """Each value's change from the one before, as far as season and drift do not explain it."""

    unexplained: Array
    # What they add up to. It goes on through a phase whose season is not known.
    level: Array
    # The rows since the value before.
    elapsed: Array
    # For each cycle, the changes as only the shorter cycles leave them.
    by_cycle: dict[float, Array]
    drift: Array

    @classmethod
    def of(cls, level: Array, periods: tuple[float, ...], cycles: tuple[float, ...]) -> Self:
        """Take out the seasons of `periods`, which are among the ascending `cycles`."""
        rows = np.arange(level.shape[1])
        latest = np.maximum.accumulate(np.isfinite(level) * rows, axis=1)
        before = np.hstack([latest[:, :1], latest[:, :-1]])
        rest = np.diff(level, prepend=np.nan)
        expected = np.zeros(level.shape) + (drift := _drift(rest))
        by_cycle, lengths = {}, len(rows) - np.isfinite(level).argmax(axis=1)
        for cycle in cycles:
            by_cycle[cycle] = left = rest - expected
            if cycle in periods and (twice := 2 * cycle <= lengths).any():
                expected[twice] += _season(left[twice], cycle)
        expected += (more := _drift(rest - expected))
        adjusted, unknown = (
            level - np.nancumsum(expected, axis=1),
            np.isnan(expected).cumsum(axis=1),
        )
        unexplained = adjusted - np.take_along_axis(adjusted, before, axis=1)
        unexplained[(unknown > np.take_along_axis(unknown, before, axis=1)) | (rows == 0)] = np.nan
        return cls(
            unexplained, adjusted, np.maximum(rows - before, 1), by_cycle, (drift + more)[:, 0]
        )


def _drift(changes: Array) -> Array:
    centre = Ordered(changes).quantile(0.5)
    limit = ORDINARY * Ordered(np.abs(changes - centre)).spread()
    return np.nan_to_num(mean_where(changes, np.abs(changes - centre) <= limit))


def _season(changes: Array, period: float) -> Array:
    """Return the mean change at the same phase of other cycles, or 0 where that does not help.

    A row has no say in its own season, so what is left of it is as large as a forecast's error.
    The season is NaN at a phase that no other cycle shows.
    """
    seen, season = np.isfinite(changes), np.zeros(changes.shape)
    counts = _around(1.0 * seen, period)
    spread = plain = Ordered(np.abs(changes)).spread()
    for _ in range(_ROUNDS):
        tamed = np.clip(changes, season - ORDINARY * spread, season + ORDINARY * spread)
        season = _around(np.where(seen, tamed, 0), period) / np.maximum(counts, 1)
        spread = Ordered(np.abs(changes - season)).spread()
        if not (spread < plain).any():
            break
    # Over a whole cycle a season adds nothing, or it would take over the trends of other cycles.
    width, first = round(period), seen.argmax(axis=1)[:, None]
    start = np.clip(np.arange(seen.shape[1]) - width // 2, first, seen.shape[1] - width)
    means = uniform_filter1d(season, width, axis=1, origin=-(width // 2))
    season -= np.take_along_axis(means, np.maximum(start, 0), axis=1)
    return np.where(spread < plain, np.where(counts > 0, season, np.nan), 0)


def _around(x: Array, period: float) -> Array:
    """Sum over the same phase of the neighbouring cycles."""
    total = np.zeros(x.shape)
    for lag in np.round(period * np.arange(1, _NEIGHBOURS + 1)).astype(int):
        total[:, lag:] += x[:, :-lag]
        total[:, :-lag] += x[:, lag:]
    return total
