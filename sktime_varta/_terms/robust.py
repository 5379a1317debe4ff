"""Order statistics along the last axis, for many series with gaps at once."""

import numpy as np

from sktime_varta._base.typing import Array


def quantiles(x: Array, levels: Array) -> Array:
    """Return quantiles on the last axis, gaps aside; NumPy's own would loop over the series."""
    ordered = np.sort(x, axis=-1)
    at = np.maximum(np.isfinite(x).sum(axis=-1, keepdims=True) - 1, 0) * levels
    below, above = (
        np.take_along_axis(ordered, each(at).astype(int), axis=-1) for each in (np.floor, np.ceil)
    )
    return below + (above - below) * (at % 1)


def median(x: Array) -> Array:
    """Return the median on the last axis, which stays with a length of 1."""
    return quantiles(x, np.array([0.5]))


def mean(x: Array) -> Array:
    """Return the mean on the last axis, which stays with a length of 1; 0 without any value."""
    count = np.isfinite(x).sum(axis=-1, keepdims=True)
    return np.nansum(x, axis=-1, keepdims=True) / np.maximum(count, 1)


def autocorrelation(x: Array) -> Array:
    """Return the first autocorrelation on the last axis, less its bias (Kendall, 1954)."""
    products, squares = mean(x[..., 1:] * x[..., :-1]), mean(x**2)
    found = (products / np.where(squares > 0, squares, 1))[..., 0]
    return np.clip(found + (1 + 3 * found) / np.maximum(np.isfinite(x).sum(axis=-1), 1), -1, 1)


def carried_forward(x: Array) -> Array:
    """Fill each gap with the value before it, or else with the first one."""
    if (seen := ~np.isnan(x)).all():
        return x
    known = np.where(seen, np.arange(x.shape[-1]), seen.argmax(axis=-1, keepdims=True))
    return np.take_along_axis(x, np.maximum.accumulate(known, axis=-1), axis=-1)


def running_median(x: Array, span: int) -> Array:
    """Return the centred medians of an odd `span` of each row, which is mirrored at its ends."""
    from scipy.ndimage import median_filter

    # SciPy is many times as fast in one dimension, so the rows are laid end to end.
    half = span // 2
    padded = np.pad(x, ((0, 0), (half, half)), mode="reflect")
    return median_filter(padded.ravel(), span).reshape(padded.shape)[:, half : half + x.shape[1]]
