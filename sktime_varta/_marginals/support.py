"""The values that a series can take, as given or as its training rows suggest."""

from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals import kinds
from sktime_varta._marginals.families import Family

# Whole numbers with a larger median are as good as continuous.
_LARGE_COUNT = 1000
# Output as a share of capacity spans nearly all of 0 to 1, and a sensor may pass 1 slightly.
_IDLE, _FULL, _OVERSHOOT = 0.05, 0.9, 1.05
# It also spends this share of its time above this level, which a long tail would not.
_BUSY_SHARE, _BUSY = 0.02, 0.7
# Fewer values show a ceiling only by lying on it.
_FEWEST_VALUES = 30


class Support(NamedTuple):
    """The bounds of a series, and whether it takes whole numbers only."""

    lower: float
    upper: float
    whole: bool


def support_of(column: Array, lower: float | None = None, upper: float | None = None) -> Support:
    """Recognise a series; a bound that is None is guessed."""
    x = column[~np.isnan(column) & ~(kinds.corrections(column) & (lower is None))]
    ceiling = _ceiling(x) if upper is None else None
    if lower is None:
        lower = 0.0 if x.min() >= 0 and (upper is None or upper > 0) else -np.inf
    upper = (ceiling or np.inf) if upper is None else upper
    counts = lower >= 0 and kinds.is_counts(x) and np.floor(upper) > np.ceil(lower)
    whole = bool(counts and np.median(x) <= _LARGE_COUNT)
    return Support(float(lower), float(upper), whole)


def kind_of(law: Family, upper_is_guessed: bool) -> str:
    """Name the kind of values that a law gives."""
    lower, upper = law.support
    if law.discrete and upper == 1:
        return "a flag"
    if upper_is_guessed and lower == 0 and upper < np.inf:
        return "a share" if upper <= _OVERSHOOT else "a percentage"
    return "counts" if law.discrete else "non-negative" if lower == 0 else "real values"


def _ceiling(x: Array) -> float | None:
    if np.ptp(x) == 0:
        return None
    if kinds.is_boolean(x):
        return 1.0
    if len(x) < _FEWEST_VALUES:
        bound = kinds.crowded_bound(x)
        return bound if np.count_nonzero(x == bound) > 1 else None
    first_half = x[: len(x) // 2]
    spans = 0 <= x.min() < _IDLE and first_half.max() > _BUSY and _FULL < x.max() <= _OVERSHOOT
    if spans and np.mean(x > _BUSY) > _BUSY_SHARE:
        return max(1.0, float(x.max()))
    return kinds.crowded_bound(x)
