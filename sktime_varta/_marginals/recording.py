"""The precision with which values were recorded, and what it means for a density."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import Family

# Values closer than this share of their range differ by floating-point rounding alone.
_ROUNDING = 1e-9


def recording_step(x: Array) -> float:
    """Return the smallest difference between two of the values, which are not all equal."""
    steps = np.diff(np.unique(x[~np.isnan(x)]))
    return float(steps[steps > _ROUNDING * steps.sum()].min())


def detection_limits(law: Family) -> tuple[float, float]:
    """Return the limits beyond which a value is recorded as an end of the support.

    A limit is the end itself where that is infinite or has a point mass, and if no data set it.
    """
    if law.discrete or law._resolution is None:
        return law.support
    open_ends = np.isfinite(law.support) & ~np.array(law._atoms)
    floor, ceiling = np.where(open_ends, law._resolution, law.support).tolist()
    return floor, ceiling


def as_recorded(law: Family, x: Array) -> Array:
    """Move values beyond a detection limit to the end, if the training data had such values."""
    if not law._met_an_end:
        return x
    floor, ceiling = detection_limits(law)
    return np.select([x < floor, x > ceiling], law.support, x)


def interval_cells(law: Family, x: Array) -> Array:
    """Mark the values that enter a likelihood by a probability, and not by a density."""
    return ~np.isnan(x) if law.discrete else (x <= law.support[0]) | (x >= law.support[1])
