"""The values that a series can take, as given or as its training rows suggest."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from sktime_varta._base.typing import Array
from sktime_varta._marginals import kinds
from sktime_varta._marginals.ceilings import HIGHEST_SHARE, guessed_ceilings
from sktime_varta._marginals.families import Family


class Support(NamedTuple):
    """The bounds of a series and whether it takes whole numbers only; or arrays of those."""

    lower: Any
    upper: Any
    whole: Any

    @classmethod
    def of(cls, y: Array, bounds: Array) -> Self:
        """Recognise the counts among series whose `bounds` are known, by series and side."""
        lower, upper = bounds.T
        seen = y >= lower
        small = 2 * (seen & (y <= kinds.LARGE_COUNT)).sum(axis=0) >= np.maximum(seen.sum(axis=0), 1)
        fractions = (seen & (y != np.round(y))).any(axis=0)
        has_room = (lower >= 0) & (np.floor(upper) > np.ceil(lower))
        return cls(lower, upper, small & has_room & ~fractions)


def supports_of(y: Array, lower: ArrayLike = np.nan, upper: ArrayLike = np.nan) -> Array:
    """Return the lower and the upper bound of each series; a bound that is NaN is guessed."""
    lower, upper = (np.broadcast_to(np.asarray(b, float), y.shape[1:]) for b in (lower, upper))
    y = np.where(kinds.corrections(y) & np.isnan(lower), np.nan, y)
    floors = np.where((np.fmin.reduce(y) >= 0) & ~(upper <= 0), 0, -np.inf)
    stated = np.column_stack([lower, upper])
    return np.where(np.isnan(stated), np.column_stack([floors, guessed_ceilings(y)]), stated)


def kind_of(law: Family, upper_is_guessed: bool) -> str:
    """Name the kind of values that a law gives."""
    lower, upper = law.support
    if law.discrete and upper == 1:
        return "a flag"
    if upper_is_guessed and lower == 0 and upper < np.inf:
        return "a share" if upper <= HIGHEST_SHARE else "a percentage"
    return "counts" if law.discrete else "non-negative" if lower == 0 else "real values"
