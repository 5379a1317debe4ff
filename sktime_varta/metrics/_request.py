"""What a metric asks sktime's ``evaluate`` to predict."""

from typing import Self

import numpy as np
import sktime

from sktime_varta._base.limits import Levels, check_levels

# sktime 1.2 mixes up the series when it derives quantiles from a forecaster's intervals, as for
# its VAR. Intervals hold the same numbers, and are right.
QUANTILES = "pred_interval" if sktime.__version__.startswith("1.2.") else "pred_quantiles"


def bounding_coverages(alpha: Levels) -> list[float]:
    """Return the coverages of the central intervals that end at the quantile levels."""
    widths = np.abs(1 - 2 * check_levels(alpha, "alpha")).round(12)
    # The median ends an interval of coverage 0, which sktime refuses.
    return np.unique(np.maximum(widths, 1e-10)).tolist()


class Request(str):
    """The value of a metric's ``scitype:y_pred`` tag, marked with the metric's name.

    ``evaluate`` groups metrics by this tag and names a timing column after each group. Two
    metrics of a group that need different levels both claim that column, and it fails with
    "cannot reindex on an axis with duplicate labels". So a request equals the plain tag
    value, by which sktime picks the predict method, but differs from the request of a metric
    with another name, and formats as its own column name.
    """

    owner: str

    def __new__(cls, kind: str, owner: str = "") -> Self:
        # The default is for copy and pickle, which restore the attribute afterwards.
        request = super().__new__(cls, kind)
        request.owner = owner
        return request

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Request) and other.owner != self.owner:
            return False
        return super().__eq__(other)

    __ne__ = object.__ne__
    __hash__ = str.__hash__

    def __format__(self, spec: str) -> str:
        return format(f"{self!s}_{self.owner}", spec)
