"""The E-step of a fit: latent values, with a conditional mean in place of each hidden one."""

from collections.abc import Callable

import numpy as np

from sktime_varta._adaptive.hidden import (
    first_guess,
    interval_mean,
    interval_variance,
    narrowed,
    runs_before,
)
from sktime_varta._adaptive.noise import mean_of
from sktime_varta._base.typing import Array
from sktime_varta._terms.robust import carried_forward

# A series is coarse if this share of its cells are intervals that are wide beside its errors.
COARSE = 0.1
# Causal passes that feed hidden latent values back, in each round.
_PASSES = 3
# The first rows have no past: a season of at most this length, or a few, or a sixth of all.
_LONGEST_BURN_IN, _SHORTEST_BURN_IN, _ROWS_PER_BURN_IN = 168, 4, 6


class LatentValues:
    """The latent values `z` within their bounds, and the variance that is left of the hidden ones.

    A series is `waiting` before its first value. Its `first` values have no past to explain them,
    and the later ones are `used` unless it is `naive`. `runs` counts the gaps just before a row.
    """

    def __init__(
        self, lower: Array, upper: Array, naive: Array, periods: tuple[float, ...]
    ) -> None:
        self.lower, self.upper, self.naive = lower, upper, naive
        self.seen = np.isfinite(lower) | np.isfinite(upper)
        (p, n), began = self.seen.shape, self.seen.argmax(axis=1)[:, None]
        season = max((each for each in periods if each <= _LONGEST_BURN_IN), default=0)
        burn_in = np.clip((n - began) // _ROWS_PER_BURN_IN, 1, int(season or _SHORTEST_BURN_IN))
        since = np.arange(n) - began
        self.waiting, self.first = since < 0, self.seen & (since < burn_in)
        self.used = self.seen & ~self.first & ~naive[:, None]
        self.runs = runs_before(~self.seen & ~self.waiting, np.zeros(p))[:, :-1]
        self.z = carried_forward(first_guess(lower, upper))
        self.hidden_variance = np.zeros((p, n))

    def share_of_intervals(self, sd: Array) -> Array:
        """Return each series' share of intervals that are wide beside errors of this size."""
        lower, upper = narrowed(self.lower, self.upper, sd)
        return mean_of(1.0 * (lower < upper), self.used)[:, 0]

    def feed_back(self, errors: Array, sd: Array, new_errors: Callable[[], Array]) -> Array:
        """Move hidden values towards the filter's, by causal passes; return the errors then."""
        lower, upper = narrowed(self.lower, self.upper, sd)
        hidden = (lower < upper) & ~self.waiting & ~self.naive[:, None]
        self.hidden_variance = np.zeros(hidden.shape)
        if not hidden.any():
            return errors
        low, high, size = lower[hidden], upper[hidden], sd[hidden]
        for _ in range(_PASSES):
            predicted = self.z - errors
            mean = predicted[hidden]
            self.z[hidden] = mean + size * interval_mean((low - mean) / size, (high - mean) / size)
            errors = new_errors()
        self.hidden_variance = interval_variance(lower, upper, predicted, sd) * hidden
        return errors
