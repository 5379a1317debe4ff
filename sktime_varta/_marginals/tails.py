"""The shape of each series' errors, as a rising map from normal scores."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sktime_varta._base.typing import Array

# The scores at which a shape is given: from the 0.1% quantile to the 99.9% one.
KNOTS = np.array([-3.1, -2.4, -1.7, -1.0, 0.0, 1.0, 1.7, 2.4, 3.1])
MEDIAN = len(KNOTS) // 2


@dataclass(frozen=True, eq=False)
class Tails:
    """The `quantiles` of standardised errors at the `KNOTS`, by series and knot.

    A rational quadratic spline joins them (Gregory and Delbourgo, 1982), which is monotone, has
    a continuous slope and is inverted in closed form. Beyond the last knots it is straight.
    """

    quantiles: Array

    def error(self, z: Array) -> Array:
        """Return the standardised errors that have the scores `z`."""
        inside = np.clip(z, KNOTS[0], KNOTS[-1])
        piece = np.searchsorted(KNOTS[1:-1], inside)
        start, rise, first, last = self._pieces(piece)
        width = np.diff(KNOTS)[piece]
        t = (inside - KNOTS[piece]) / width
        bow = t * (1 - t)
        share = (t * t + first * bow) / (1 + (first + last - 2) * bow)
        return start + rise * (share + (z - inside) / width)

    def score(self, error: Array) -> Array:
        """Invert `error`."""
        inside = np.clip(error, self.quantiles[..., 0], self.quantiles[..., -1])
        piece = sum(inside > self.quantiles[..., knot] for knot in range(1, len(KNOTS) - 1))
        start, rise, first, last = self._pieces(np.asarray(piece))
        share = (inside - start) / rise
        linear = first - share * (first + last - 2)
        t = 2 * share / (linear + np.sqrt(linear**2 + 4 * (1 - linear) * share))
        return KNOTS[piece] + np.diff(KNOTS)[piece] * (t + (error - inside) / rise)

    def slope(self, z: Array) -> Array:
        """Return the derivative of `error`."""
        inside = np.clip(z, KNOTS[0], KNOTS[-1])
        piece = np.searchsorted(KNOTS[1:-1], inside)
        _, rise, first, last = self._pieces(piece)
        width = np.diff(KNOTS)[piece]
        t = (inside - KNOTS[piece]) / width
        bow = t * (1 - t)
        steepness = last * t * t + 2 * bow + first * (1 - t) ** 2
        return rise / width * steepness / (1 + (first + last - 2) * bow) ** 2

    def faded(self, kept: Array) -> "Tails":
        """Return a shape for each time and series, with the share `kept` of the skewness.

        One-sided shocks average out as they add up. Tails that are heavy on both sides come from
        changes of volatility, and stay.
        """
        mirrored = -self.quantiles[..., ::-1]
        lighter = np.maximum(np.abs([self.quantiles, mirrored]).min(axis=0), np.abs(KNOTS))
        even = np.clip((self.quantiles + mirrored) / 2, -lighter, lighter)
        return Tails(even + kept[..., None] * (self.quantiles - even))

    def _pieces(self, piece: Array) -> Array:
        """Look up the `_table` for a piece of each series, which are on the last axis."""
        series = np.arange(self.quantiles[..., 0].size).reshape(self.quantiles.shape[:-1])
        return self._table.take(series * (len(KNOTS) - 1) + piece, axis=1)

    @cached_property
    def _table(self) -> Array:
        """Each piece's start, its rise, and the slopes at its ends as multiples of its mean one."""
        rise = np.diff(self.quantiles)
        chord = rise / np.diff(KNOTS)
        around = np.concatenate([chord[..., :1], chord, chord[..., -1:]], axis=-1)
        # The harmonic mean keeps a flat piece flat beside a steep one.
        slopes = 2 / (1 / around[..., :-1] + 1 / around[..., 1:])
        table = self.quantiles[..., :-1], rise, slopes[..., :-1] / chord, slopes[..., 1:] / chord
        return np.reshape(table, (4, -1))
