"""The effect of the drift on a forecast: a mixture of damped trends.

Damping is that of Gardner and McKenzie (1985). See "Growth" in docs/model.md.
"""

import numpy as np

from sktime_varta._adaptive import priors
from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import convolve


def drift_responses(response: Array, dampings: Array) -> Array:
    """Return the effect of a unit drift on each step, by series, damping factor and step."""
    return convolve(response[:, None], dampings[..., None] ** np.arange(response.shape[1]))


def responses_of_format_3(response: Array, damping: Array) -> Array:
    """Return the `drift_responses` of release 0.3.0, which damped the impulse response itself."""
    return np.cumsum(response * damping[:, None] ** np.arange(response.shape[1]), axis=1)[:, None]


def mixture(responses: Array, chances: Array, halted: Array) -> tuple[Array, Array]:
    """Return the mean and the spread of `drift_responses`, of a drift that may have `halted`.

    The spread is the mean absolute deviation: a rare outcome would inflate a standard deviation,
    though it hardly moves a quantile.
    """
    chances = np.column_stack([halted, chances * (1 - halted[:, None])])[:, None]
    responses = np.pad(responses, ((0, 0), (1, 0), (0, 0)))
    mean = chances @ responses
    return mean[:, 0], (chances @ np.abs(responses - mean))[:, 0]


def share_ended(past: Array, slope: Array) -> Array:
    """Return how plainly a line through the last rows of `past` has lost a `slope`, from 0 to 1.

    That is 1 if its confidence interval ends below a quarter of the slope, and 0 above three
    quarters. A moving slope hides the end of growth from the one-step errors, but not from this.
    """
    kept = np.ones(len(past))
    for rows in (each for each in priors.SLOPE_ROWS if each <= past.shape[1]):
        x, time = past[:, -rows:], np.arange(rows) - (rows - 1) / 2
        found = x @ time / (time @ time)
        error = np.std(x - np.outer(found, time), axis=1, ddof=2) / np.linalg.norm(time)
        most = found * np.sign(slope) + priors.SLOPE_ERRORS * error
        # The past is 0 before a series' first value.
        judged = (slope != 0) & (x[:, 0] != 0)
        kept = np.minimum(
            kept, 2 * np.divide(most, np.abs(slope), out=1 + 0 * most, where=judged) - 0.5
        )
    return 1 - np.maximum(kept, 0)


def recursive_change(x: Array, seen: Array, origins: Array) -> Array:
    """Return the mean of `x` before each origin less its mean in all rows, by series and origin."""
    sums, counts = (np.pad(each.cumsum(axis=1), ((0, 0), (1, 0))) for each in (x * seen, seen))
    whole = sums[:, -1:] / np.maximum(counts[:, -1:], 1)
    return (sums - whole * counts)[:, origins] / np.maximum(counts[:, origins], 1)
