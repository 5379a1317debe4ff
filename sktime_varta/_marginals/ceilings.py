"""Recognising shares and percentages by a ceiling that holds their values back."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr, ndtri

from sktime_varta._base.typing import Array

# A sensor of a share may pass 1 slightly.
HIGHEST_SHARE, _HIGHEST_PERCENTAGE = 1.05, 100.0
# Output as a share of capacity spans nearly all of 0 to 1, and rises from low to high so often.
_IDLE, _LOW, _HIGH, _FULL, _RISES = 0.05, 0.5, 0.7, 0.9, 10
# A ceiling is a point mass from this ratio of its frequency to that of the next value below.
_PILE = 3
# A free series that should have crossed a level so often has stayed below it with the chance
# exp(-5), which is under 1%.
_CROSSINGS = 5
# The highest values, whose range says how near to a ceiling they should have come.
_TOP_SHARE = 0.1
# Enough to follow a noisy level, the turn of a smooth season, or the days of a week.
_LAGS = 7


def guessed_ceilings(y: Array) -> Array:
    """Return the ceiling that each series shows, at about 1 or at 100; infinity if it shows none.

    Staying below a round number is no evidence. The values must pile up on it, or have had many
    occasions to cross it.
    """
    least, most = np.fmin.reduce(y), np.fmax.reduce(y)
    is_share = (most <= 1) | ((most <= HIGHEST_SHARE) & (least < _IDLE))
    ceilings = np.where(is_share, np.maximum(most, 1), _HIGHEST_PERCENTAGE)
    # Most series are ruled out at little cost, as their range is less than the room above it.
    shown = (least >= 0) & (most <= ceilings) & (ceilings - most < most - least)
    if shown.any():
        shown[shown] = _holds_back(ceilings[shown], y[:, shown])
    return np.where(shown, ceilings, np.inf)


def _holds_back(ceilings: Array, y: Array) -> Array:
    least, most = np.fmin.reduce(y), np.fmax.reduce(y)
    next_below = np.fmax.reduce(np.where(y < most, y, np.nan))
    piled = (y == most).sum(axis=0) >= _PILE * (y == next_below).sum(axis=0)
    near = (y > 2 * most - ceilings).sum(axis=0) <= _TOP_SHARE * np.isfinite(y).sum(axis=0)
    # A whole number passes the ceiling only if it is not rounded down to it.
    whole = ~(y % 1 > 0).any(axis=0)
    pressed = near & (_expected_crossings(y, ceilings + whole / 2) >= _CROSSINGS)
    spans = (least < _IDLE) & (most > _FULL) & (most <= HIGHEST_SHARE)
    shown = pressed | (piled & (most == ceilings)) | (spans & (piled | (_rises(y) >= _RISES)))
    # Of the series with only two values, just a flag has a ceiling.
    return np.where(next_below == least, (least == 0) & (most == 1), shown)


def _expected_crossings(y: Array, levels: Array) -> Array:
    """Sum over the rows the chance that an autoregression would next pass each series' level.

    Up to a series' first crossing, that sum is about exponential with mean 1, however
    persistent the series is.
    """
    if len(y) <= _LAGS:
        return np.zeros(len(levels))
    # Gaps and zeros, as on closed days, go to the end, and the other values close ranks.
    y = np.where(y > 0, y, np.nan)
    y = np.take_along_axis(y, np.argsort(np.isnan(y), axis=0, kind="stable"), axis=0)
    mean = np.nanmean(y, axis=0)
    spread = levels - np.fmin.reduce(y) + 1e-12
    windows = sliding_window_view(((y - mean) / spread).T, _LAGS + 1, axis=1)
    seen = ~np.isnan(windows[..., -1])
    windows = np.where(seen[..., None], windows, 0)
    moments = windows.mT @ windows + 1e-9 * np.eye(_LAGS + 1)
    weights = np.linalg.solve(moments[:, :-1, :-1], moments[:, :-1, -1:])
    expected = (windows[..., :-1] @ weights)[..., 0]
    # The upper half of the errors gives their scale, which dips must not inflate.
    errors = np.sort(np.where(seen, windows[..., -1] - expected, np.inf))
    ranks = np.outer(seen.sum(axis=1), (0.5, 0.75)).astype(int)
    median, quartile = np.nan_to_num(np.take_along_axis(errors, ranks, 1), posinf=0).T[..., None]
    room = ((levels - mean) / spread)[:, None] - expected - median
    return (seen * ndtr(-room * ndtri(0.75) / (quartile - median + 1e-12))).sum(axis=1)


def _rises(y: Array) -> Array:
    """Count how often each series goes from low to high."""
    side = (y > _HIGH).astype(int) - (y < _LOW)
    latest = np.maximum.accumulate(np.arange(len(y))[:, None] * (side != 0))
    return (np.diff(np.take_along_axis(side, latest, axis=0), axis=0) == 2).sum(axis=0)
