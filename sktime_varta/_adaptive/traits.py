"""The kind of each series, which decides how much of the model it can carry."""

from typing import NamedTuple, Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._events.zeros import is_withdrawn

# A series with at most `FEW_VALUES` values has nothing of its own to learn from. Up to `YOUNG`, it
# can choose among exponential smoothings but not fit an autoregression.
FEW_VALUES, YOUNG = 3, 10
# Beyond this many values, an autoregression finds all that exponential smoothing would.
_LONG = 2000
# Shares of zeros. With `_OFTEN_ZERO`, fewer than `_FEW_DEMANDS` other values say little.
_INTERMITTENT, _OFTEN_ZERO, _FEW_DEMANDS = 0.6, 0.25, 30
# From this share of values that follow a gap, most lags are predictions.
_GAPPY = 0.4


class Traits(NamedTuple):
    """The number of `values` of each series, and a mark for each trait that it has."""

    values: Array
    constant: Array
    young: Array
    long: Array
    # Mostly 0, so that a drift cannot be told from chance.
    intermittent: Array
    # Nonzero so seldom that two demands may pass for a pattern.
    few_demands: Array
    gappy: Array
    # Ends in a run of zeros that its earlier rows would hardly give.
    withdrawn: Array

    @classmethod
    def of(cls, y: Array) -> Self:
        """Describe the columns of `y`."""
        seen = np.isfinite(y)
        values, zeros = seen.sum(axis=0), (y == 0).sum(axis=0)
        runs = seen[0] + (seen[1:] & ~seen[:-1]).sum(axis=0)
        return cls(
            values,
            constant=np.fmin.reduce(y) == np.fmax.reduce(y),
            young=values <= YOUNG,
            long=values > _LONG,
            intermittent=zeros > _INTERMITTENT * values,
            few_demands=(zeros > _OFTEN_ZERO * values) & (values - zeros < _FEW_DEMANDS),
            gappy=runs - 1 > _GAPPY * values,
            withdrawn=is_withdrawn(y.T),
        )

    def naive(self, pooled: bool = False) -> Array:
        """Mark the series that get the naive forecast. A `pooled` young one has a better guide."""
        if pooled:
            return self.constant & ~self.young
        return self.constant | (self.values <= FEW_VALUES)
