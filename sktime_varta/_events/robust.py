"""Statistics of each series that gaps and a few wild values do not disturb."""

import numpy as np

from sktime_varta._base.typing import Array

# Noise seldom goes beyond this many standard deviations.
ORDINARY = 3.5
# The size that three quarters of standard normal values stay within.
_THIRD_QUARTILE = 1.15


class Ordered:
    """Each series' values in order, with their `count`."""

    def __init__(self, x: Array) -> None:
        self.values, self.count = np.sort(x, axis=-1), np.isfinite(x).sum(axis=-1, keepdims=True)

    def quantile(self, level: float) -> Array:
        """Return the value nearest to a quantile, as a column."""
        return self.largest(np.round((1 - level) * (self.count - 1)))

    def largest(self, skipped: Array) -> Array:
        """Return the largest value after `skipped` others, as a column."""
        places = np.maximum(self.count - 1 - skipped, 0).astype(int)
        return np.take_along_axis(self.values, places, axis=-1)

    def spread(self) -> Array:
        """Return the root mean square of the ordinary ones, if the values are sizes."""
        ordinary = self.values <= ORDINARY / _THIRD_QUARTILE * self.quantile(0.75)
        return np.sqrt(mean_where(self.values**2, ordinary))


class Sums:
    """Running sums, which give the mean of any stretch of rows."""

    def __init__(self, x: Array) -> None:
        seen = np.isfinite(x)
        self.totals, self.counts = np.zeros((2, len(x), x.shape[1] + 1))
        np.cumsum(np.where(seen, x, 0), axis=1, out=self.totals[:, 1:])
        np.cumsum(seen, axis=1, out=self.counts[:, 1:])

    def count(self, series: Array, start: Array, stop: Array) -> Array:
        """Count the values from `start` up to `stop`, which may lie beyond the rows."""
        return self._between(self.counts, series, start, stop)

    def mean(self, series: Array, start: Array, stop: Array) -> Array:
        """Return their mean, or NaN if there are none."""
        total = self._between(self.totals, series, start, stop)
        return ratio(total, self.count(series, start, stop))

    @staticmethod
    def _between(sums: Array, series: Array, start: Array, stop: Array) -> Array:
        rows = sums.shape[1] - 1
        return sums[series, np.clip(stop, 0, rows)] - sums[series, np.clip(start, 0, rows)]


def ratio(top: Array, bottom: Array) -> Array:
    """Divide, with NaN where the divisor is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


def mean_where(x: Array, used: Array) -> Array:
    """Return each series' mean over the `used` cells, as a column."""
    return ratio(np.where(used, x, 0).sum(-1, keepdims=True), used.sum(-1, keepdims=True))


def cells_at(x: Array, series: Array, rows: Array) -> Array:
    """Return some `rows` of each listed series, with NaN for those that do not exist."""
    inside = (rows >= 0) & (rows < x.shape[1])
    return np.where(inside, x[series[:, None], rows * inside], np.nan)
