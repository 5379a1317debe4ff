"""Series that cannot carry all of the model."""

import numpy as np

from sktime_varta._base.typing import Array

# A series with at most so many values has nothing of its own to learn from.
FEW_VALUES = 3
# Up to so many values, it can choose among a few smoothings but not fit weights for its lags.
YOUNG = 10
# From this share of zeros a series is intermittent.
_INTERMITTENT = 0.6
# From this share of zeros, it is the other values that count, and fewer than so many say little.
_OFTEN_ZERO, _FEW_DEMANDS = 0.25, 30


def is_flat(x: Array) -> Array:
    """Mark the columns that have one value throughout."""
    return np.fmin.reduce(x) == np.fmax.reduce(x)


def is_simple(x: Array, pooled: bool = False) -> Array:
    """Mark the columns that get the naive forecast. If `pooled`, a short one has a better guide."""
    few = np.isfinite(x).sum(axis=0) <= FEW_VALUES
    return is_flat(x) & ~few if pooled else is_flat(x) | few


def is_young(x: Array) -> Array:
    """Mark the columns that are too short for a regression on their past."""
    return np.isfinite(x).sum(axis=0) <= YOUNG


def is_intermittent(x: Array) -> Array:
    """Mark the columns that are mostly 0, in which a drift cannot be told from chance."""
    return (x == 0).sum(axis=0) > _INTERMITTENT * np.isfinite(x).sum(axis=0)


def has_few_demands(x: Array) -> Array:
    """Mark the columns with so few values besides 0 that two of them may pass for a pattern."""
    zeros, values = (x == 0).sum(axis=0), np.isfinite(x).sum(axis=0)
    return (zeros > _OFTEN_ZERO * values) & (values - zeros < _FEW_DEMANDS)
