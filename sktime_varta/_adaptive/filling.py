"""The filter's pass over hidden latent values; see "Intervals" in docs/model.md."""

from typing import NamedTuple

import numpy as np

from sktime_varta._adaptive.dependence import LARGEST_ERROR, Correlation
from sktime_varta._adaptive.hidden import interval_mean
from sktime_varta._base.series import of_series
from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import convolve


class Rows(NamedTuple):
    """The bounds of some deviations, whether they were `seen`, and the size of their errors.

    After a gap, the `typical` error is larger than `sd`.
    """

    lower: Array
    upper: Array
    seen: Array
    sd: Array
    typical: Array


def fill(
    polynomial: Array, drift: Array, correlation: Correlation, past: Array, rows: Rows
) -> tuple[Array, Array, Array]:
    """Return the deviations after `past`, their errors, and the variance left in each gap.

    A hidden deviation is its mean given its interval, the past and, in a gap, the other series.
    Only rows with a hidden cell need a loop; points are convolved all at once.
    """
    hidden, lags = rows.lower < rows.upper, past.shape[1]
    deviations, share = np.hstack([past, np.where(hidden, 0, rows.lower)]), np.zeros(hidden.shape)
    errors = convolve(polynomial, deviations)[:, lags:] - drift[:, None]
    borrows = correlation.loadings.size > 0 and (hidden & ~rows.seen).any()
    some = np.flatnonzero(hidden.any(axis=1) | borrows)
    if some.size:
        parts = of_series((polynomial, correlation, deviations[:, lags:] - errors, rows), some)
        fills, share[some] = _hidden_deviations(*parts)
        deviations[some, lags:] += fills
        errors[some] += convolve(polynomial[some], fills)
    return deviations, errors, share


def _hidden_deviations(
    polynomial: Array, correlation: Correlation, predicted: Array, rows: Rows
) -> tuple[Array, Array]:
    """Go through the rows, whose deviations are `predicted` from the points alone."""
    lower, upper, seen, sd, typical = rows
    hidden, lags = lower < upper, polynomial.shape[1] - 1
    fills, share = np.zeros((len(lower), lags + lower.shape[1])), np.zeros(lower.shape)
    weights, gap = np.ascontiguousarray(-polynomial[:, :0:-1]), hidden & ~seen
    has_interval, has_gap = np.any([hidden & seen, gap], axis=1).tolist()
    low, high = np.where(hidden, lower, -np.inf).T, np.where(hidden, upper, np.inf).T
    for row in np.flatnonzero(hidden.any(axis=0)).tolist():
        mean = predicted[:, row] + np.vecdot(weights, fills[:, row : row + lags])
        filled, scale = mean, sd[:, row]
        if has_interval[row]:
            filled = mean + scale * interval_mean(
                (low[row] - mean) / scale, (high[row] - mean) / scale
            )
        if has_gap[row]:
            beside = seen[:, row]
            errors = (np.where(hidden[:, row], filled, lower[:, row]) - mean) / typical[:, row]
            shift, share[~beside, row] = correlation.given(errors, beside)
            filled[~beside] += scale[~beside] * np.clip(shift, -LARGEST_ERROR, LARGEST_ERROR)
        fills[:, row + lags] = filled * hidden[:, row]
    return fills[:, lags:], share * gap
