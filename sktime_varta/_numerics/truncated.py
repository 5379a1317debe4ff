"""The standard normal law restricted to an interval."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from sktime_varta._base.typing import Array

LOG_2PI = float(np.log(2 * np.pi))
# Below this variance, rounding swamps the third moment.
_NARROW_VARIANCE = 1e-4


class Truncated(NamedTuple):
    """The log probability of the interval, the moments, and the density at either bound."""

    log_mass: Array
    mean: Array
    var: Array
    at_lower: Array
    at_upper: Array


def log_mass(lower: Array, upper: Array) -> Array:
    """Return log(Phi(upper) - Phi(lower)), accurately in both tails."""
    flip = lower > -upper
    log_near = log_ndtr(np.where(flip, -lower, upper))
    log_far = log_ndtr(np.where(flip, -upper, lower))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(lower == upper, -np.inf, log_near + np.log(-np.expm1(log_far - log_near)))


def truncate(lower: Array, upper: Array) -> Truncated:
    """Describe the law on (lower, upper); either bound may be infinite."""
    mass = log_mass(lower, upper)
    at_lower = np.exp(-0.5 * (lower**2 + LOG_2PI) - mass)
    at_upper = np.exp(-0.5 * (upper**2 + LOG_2PI) - mass)
    mean = at_lower - at_upper
    low, high = np.maximum(lower, -1e100), np.minimum(upper, 1e100)
    var = 1 + (low - mean) * at_lower - (high - mean) * at_upper
    # The formula cancels on a narrow interval, where the law is nearly uniform, and far out.
    width = high - low
    var = np.where(width < 2e-3, width**2 / 12, var)
    return Truncated(mass, mean, np.clip(var, 1e-10, 1), at_lower, at_upper)


def skewness(lower: Array, upper: Array) -> Array:
    """Return the skewness of the law on (lower, upper); 0 where it is too narrow to tell."""
    law = truncate(lower, upper)
    low, high = (np.clip(bound, -1e100, 1e100) - law.mean for bound in (lower, upper))
    third = low**2 * law.at_lower - high**2 * law.at_upper - law.mean * law.var
    return np.where(law.var > _NARROW_VARIANCE, third / law.var**1.5, 0)


def skewness_beyond(room: Array) -> Array:
    """Return the skewness of a law cut off from below, `room` of its deviations under its mean."""
    lower = np.linspace(6, -6)
    law = truncate(lower, np.array(np.inf))
    return np.interp(room, (law.mean - lower) / np.sqrt(law.var), skewness(lower, np.array(np.inf)))
