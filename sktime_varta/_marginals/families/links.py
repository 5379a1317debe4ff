"""Maps between an open interval and the real line."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from sktime_varta._base.typing import Array, Traced

Range = tuple[float, float]
REAL: Range = (-np.inf, np.inf)
POSITIVE: Range = (0.0, np.inf)
UNIT: Range = (0.0, 1.0)


class Reciprocal(NamedTuple):
    """A range whose reciprocal is a squared sine of the free value.

    It suits a parameter that often ends on a bound, where the likelihood then has an ordinary
    maximum and not a plateau to creep along.
    """

    lower: float
    upper: float

    @property
    def span(self) -> float:
        """The width of the reciprocal's range."""
        return 1 / self.lower - 1 / self.upper


def to_free(value: Traced, bounds: Range) -> Array:
    """Apply the identity, log or logit link, whichever suits the bounds."""
    lower, upper = bounds
    if bounds == REAL:
        return value
    if isinstance(bounds, Reciprocal):
        return np.arcsin(np.sqrt((1 / value - 1 / upper) / bounds.span))
    above = np.log(value - lower) if lower > -np.inf else 0.0
    below = np.log(upper - value) if upper < np.inf else 0.0
    return np.subtract(above, below)


def from_free(free: Traced, bounds: Range) -> Array:
    """Invert `to_free`."""
    lower, upper = bounds
    if bounds == REAL:
        return free
    if isinstance(bounds, Reciprocal):
        return 1 / (1 / upper + bounds.span * np.clip(np.sin(free) ** 2, 1e-14, 1 - 1e-14))
    if upper == np.inf:
        # A smaller step would round to the bound itself.
        return lower + (np.maximum(np.exp(free), np.spacing(abs(lower))) if lower else np.exp(free))
    if lower == -np.inf:
        return upper - np.exp(-free)
    # Further out, the value would round to the bound itself.
    return lower + (upper - lower) * expit(np.clip(free, -30, 30))


def link_slope(free: Traced, bounds: Range) -> Traced:
    """Return the derivative of `from_free`."""
    lower, upper = bounds
    if bounds == REAL:
        return 1.0
    if isinstance(bounds, Reciprocal):
        return -(from_free(free, bounds) ** 2) * bounds.span * np.sin(2 * free)
    if upper - lower == np.inf:
        return np.exp(free if upper == np.inf else -free)
    return (upper - lower) * expit(free) * expit(-free)
