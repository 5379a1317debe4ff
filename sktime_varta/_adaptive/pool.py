"""What the series of one fit have in common, for them and for others to lean on."""

from typing import NamedTuple

import numpy as np

from sktime_varta._adaptive import priors
from sktime_varta._adaptive.lags import LagWeights
from sktime_varta._adaptive.shape import Shape
from sktime_varta._adaptive.trend import Trends
from sktime_varta._base.typing import Array

# The variance of the log of a variance from one row. Normal errors would give 2.
_SAMPLING = 3.0
# Few series may look alike by chance, so this variance over their number is added to their spread.
_UNSEEN_SPREAD = 4.0


class ErrorScale(NamedTuple):
    """The typical log `variance` of relative errors, and how many `rows` it is worth."""

    variance: float
    rows: float

    @classmethod
    def of(cls, variances: Array) -> "ErrorScale | None":
        """Summarise the relative variances of some series."""
        if len(variances) < 2:
            return None
        logs = np.log(variances)
        spread = logs.var() + _UNSEEN_SPREAD / len(logs)
        return cls(
            float(np.median(logs)), float(min(_SAMPLING / spread, priors.MOST_BORROWED_ROWS))
        )

    def shrunk(self, variances: Array, rows: Array) -> Array:
        """Move relative variances, each from its `rows`, towards the typical one."""
        return np.exp((rows * np.log(variances) + self.rows * self.variance) / (rows + self.rows))


class ModelPool(NamedTuple):
    """What was learnt from this many `rows`. A part is None if too few series had it."""

    rows: int
    # Whether enough of the series have wide intervals to ask for more rounds of the fit.
    coarse: bool = False
    ordinary: LagWeights | None = None
    seasonal: LagWeights | None = None
    trends: Trends | None = None
    shape: Shape | None = None
    scale: ErrorScale | None = None
    leads: Shape | None = None
    # The log prior of each damping factor, and the chance that a drift ends in any one row.
    damping: Array | None = None
    halt_hazard: float = priors.HALT_HAZARD
