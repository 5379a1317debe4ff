"""The Kalman smoother in precision form: integrating the cells that are not known exactly out."""

from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._numerics.propagation import Cavity, Posterior, propagate
from sktime_varta._numerics.tridiagonal import Chain
from sktime_varta._numerics.truncated import LOG_2PI

# Up to this many hidden cells, one dense block is quickest.
_DENSE = 48


class Smoothed(NamedTuple):
    """The hidden cells' mean, and their covariance summed over all windows and in the head."""

    mean: Array
    window_cov: Array
    head_cov: Array
    log_volume: float
    posterior: Posterior


class Smoother:
    """The banded precision of the hidden cells, for a fixed pattern of them.

    A VAR's precision is the same all along the series except within `lags` rows of its ends.
    So every entry is looked up in the precision of a miniature series of 2 * lags + 1 rows,
    and covariances are summed back through the same index.
    """

    def __init__(self, hidden: Array, bounded: Array, lags: int) -> None:
        n, p = hidden.shape
        self.cells = np.flatnonzero(hidden)
        self.bounded = np.flatnonzero(bounded.ravel()[self.cells])
        self.cavity = Cavity(np.zeros(len(self.bounded)), np.ones(len(self.bounded)))
        rows = min(n, 2 * lags + 1)
        self.side, self.head = rows * p, slice((rows - lags) * p, None)
        self.windows = [slice(i * p, (i + lags + 1) * p) for i in range(rows - lags)]

        time, series = np.divmod(self.cells, p)
        count = len(time)
        size = count if count <= _DENSE else _block_size(time, lags)
        self.padding = -count % size
        # Padding cells lie so far on, and apart, that they meet nothing.
        time = np.append(time, n + (lags + 1) * np.arange(1, self.padding + 1)).reshape(-1, size)
        series = np.append(series, np.zeros(self.padding, int)).reshape(-1, size)

        def lookup(first: slice, second: slice) -> Array:
            t, s = time[first, :, None], time[second, None, :]
            newest = np.maximum(t, s)
            top = np.clip(newest - lags, 0, n - rows) + rows - 1
            row = (top - t) * p + series[first, :, None]
            column = (top - s) * p + series[second, None, :]
            linked = (np.abs(t - s) <= lags) & (newest < n)
            return np.where(linked, row * self.side + column, self.side**2)

        self.diagonal = lookup(slice(None), slice(None))
        self.below = lookup(slice(1, None), slice(None, -1))

    def smooth(
        self,
        window_precision: Array,
        head_precision: Array,
        shift: Array,
        bounds: tuple[Array, Array],
        tolerance: float,
    ) -> Smoothed:
        """Return the hidden cells' law; `shift` is the log density's gradient where they are 0."""
        table = np.zeros(self.side**2 + 1)
        miniature = table[:-1].reshape(self.side, self.side)
        miniature[self.head, self.head] = head_precision
        for window in self.windows:
            miniature[window, window] += window_precision
        diagonal = table[self.diagonal]
        blocks, size, _ = diagonal.shape
        padding = np.arange(size - self.padding, size)
        diagonal[-1, padding, padding] = 1
        shift = np.append(shift.ravel()[self.cells], np.zeros(self.padding))
        chain = Chain(diagonal, table[self.below], shift.reshape(blocks, size, 1))

        posterior = propagate(chain, self.bounded, *bounds, self.cavity, tolerance)
        if posterior.converged:
            # The optimiser's next call will be close by.
            self.cavity = posterior.cavity
        law = posterior.moments
        below = self._fold(self.below, law.below)
        cov = self._fold(self.diagonal, law.diagonal) + below + below.T
        window_cov = sum((cov[w, w] for w in self.windows), np.zeros_like(window_precision))
        return Smoothed(
            law.mean.ravel()[: len(self.cells)],
            window_cov,
            cov[self.head, self.head],
            posterior.log_volume - 0.5 * self.padding * LOG_2PI,
            posterior,
        )

    def _fold(self, index: Array, blocks: Array) -> Array:
        sums = np.bincount(index.ravel(), blocks.ravel(), self.side**2 + 1)
        return sums[:-1].reshape(self.side, self.side)


def _block_size(time: Array, lags: int) -> int:
    """Return a size of blocks under which cells at these times meet only neighbouring blocks."""
    cells = np.arange(len(time))
    last_met = np.searchsorted(time, time + lags, side="right") - 1
    # The bandwidth always does. A row fewer does if blocks begin with rows, as among counts.
    whole_rows = (np.searchsorted(time, time + max(lags, 1)) - cells).max()
    aligned = (last_met // whole_rows <= cells // whole_rows + 1).all()
    band = max((last_met - cells).max(), 1)
    return int(min(whole_rows, band) if aligned else band)
