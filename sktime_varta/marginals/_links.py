"""Maps between an open interval and the real line."""

import numpy as np
from scipy.special import expit

from sktime_varta._typing import Array, Traced

Range = tuple[float, float]
REAL: Range = (-np.inf, np.inf)
POSITIVE: Range = (0.0, np.inf)
UNIT: Range = (0.0, 1.0)


def to_free(value: Traced, bounds: Range) -> Array:
    """Apply the identity, log or logit link, whichever suits the bounds."""
    lower, upper = bounds
    if bounds == REAL:
        return value
    above = np.log(value - lower) if lower > -np.inf else 0.0
    below = np.log(upper - value) if upper < np.inf else 0.0
    return np.subtract(above, below)


def from_free(free: Traced, bounds: Range) -> Array:
    """Invert `to_free`."""
    lower, upper = bounds
    if bounds == REAL:
        return free
    if upper == np.inf:
        return lower + np.exp(free)
    if lower == -np.inf:
        return upper - np.exp(-free)
    # Further out, the value would round to the bound itself.
    return lower + (upper - lower) * expit(np.clip(free, -30, 30))


def link_slope(value: Traced, bounds: Range) -> Traced:
    """Return the derivative of `from_free` where it gives `value`."""
    lower, upper = bounds
    if upper == np.inf:
        return 1.0 if lower == -np.inf else value - lower
    if lower == -np.inf:
        return upper - value
    return (value - lower) * (upper - value) / (upper - lower)
