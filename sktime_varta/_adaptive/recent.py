"""What the latest one-step errors say that the filter does not use.

They revise the values that it filled gaps with, and show a shift or the end of a drift that
no fit has seen. See "Recent errors" in docs/model.md.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import beta, expit, logsumexp, softmax

from sktime_varta._adaptive import priors
from sktime_varta._adaptive.gaps import Gaps, Loadings
from sktime_varta._base.series import of_series
from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import convolve

# The rows that are kept. An older shift looks like one in the first of them.
_WINDOW = 24
_TINY = np.finfo(float).eps


class RecentErrors(NamedTuple):
    """The latest one-step `errors` by series and row, and their `precision`, which is 0 in gaps."""

    errors: Array
    precision: Array

    @classmethod
    def none(cls, count: int) -> Self:
        """Return the errors of `count` series before their first row."""
        return cls(*np.zeros((2, count, _WINDOW)))

    def extended(self, errors: Array, precision: Array) -> Self:
        """Move the window over further rows."""
        pairs = zip(self, (errors, precision), strict=True)
        return type(self)(*(np.hstack([a, b[:, -_WINDOW:]])[:, -_WINDOW:].copy() for a, b in pairs))

    def less(self, explained: Array) -> Self:
        """Subtract what is explained in the window's rows, which come first."""
        return self._replace(errors=self.errors - explained[:, :_WINDOW])

    def log_likelihood(self, errors: Array) -> Array:
        """Return each cell's log density: a Student t, and outliers that resemble shifts."""
        freedom, scale = priors.RECENT_FREEDOM, priors.SHIFT_SIZE
        squares, peak = self.precision * errors**2, 1 / (np.sqrt(freedom) * beta(0.5, freedom / 2))
        outlier = priors.SHIFT_HAZARD / np.pi / (scale + squares / scale)
        return np.log(peak / (1 + squares / freedom) ** ((freedom + 1) / 2) + outlier)


def revise_gaps(
    gaps: Gaps, recent: RecentErrors | None, polynomial: Array, rows: Array
) -> tuple[Array | float, list[Loadings], RecentErrors | None]:
    """Condition the unseen errors of gaps on the recent ones, as a Kalman smoother would.

    Return their mean effect on the errors in future `rows`, the loadings that are left on those,
    and what they leave of the recent errors.
    """
    if not recent:
        return 0.0, list(gaps.loadings(polynomial, rows)), None
    means, left = np.zeros((len(polynomial), _WINDOW + len(rows))), []
    for each in gaps.loadings(polynomial, rows[0] + np.arange(-_WINDOW, len(rows))):
        means[each.series], effects = _conditioned(of_series(recent, each.series), each.effects)
        left.append(each._replace(effects=effects))
    return means[:, _WINDOW:], left, recent.less(means)


def _conditioned(recent: RecentErrors, loadings: Array) -> tuple[Array, Array]:
    """Return the mean error of each row, and the loadings after the window, by a square root."""
    # Without a gap the loadings are those of outliers, which normal errors would misread.
    root = np.sqrt(recent.precision) * ~recent.precision.all(axis=1, keepdims=True)
    left, values, right = np.linalg.svd(
        loadings[..., :_WINDOW] * root[:, None], full_matrices=False
    )
    shown = left.mT @ loadings
    sizes = np.vecdot(right, (root * recent.errors)[:, None]) * values / (1 + values**2)
    explained = left @ (shown[..., _WINDOW:] * (1 - 1 / np.hypot(1, values))[..., None])
    return np.einsum("sk,skt->st", sizes, shown), loadings[..., _WINDOW:] - explained


def chance_of_halt(recent: RecentErrors, drift: Array, hazard: Array | float) -> Array:
    """Return the chance that the drift has ended within the window (Shiryaev, 1963)."""
    errors, density = recent.errors, recent.log_likelihood
    ratios = density(errors + drift[:, None]) - density(errors)
    hazards = np.reshape(hazard, (-1, 1)) * (recent.precision > 0)
    return expit(logsumexp(ratios[:, ::-1].cumsum(axis=1), b=hazards[:, ::-1], axis=1))


def shift_errors(
    recent: RecentErrors, polynomial: Array, hazard: Array, horizon: int
) -> tuple[Array, Array]:
    """Return the mean and the spread of what shifts add to the coming errors.

    A shift leaves the step response of the lag polynomial in the errors. This is the likelihood
    ratio test of Willsky and Jones (1976), averaged over the rows in which it may have begun.
    """
    rows = _WINDOW + horizon
    steps = np.pad(polynomial, ((0, 0), (0, rows)))[:, :rows].cumsum(axis=1)
    lags = np.arange(_WINDOW) - np.arange(_WINDOW)[:, None]
    # A shift of the level is a step, and one of the slope a ramp.
    shapes = np.array([steps, priors.SLOPE_SHIFT * steps.cumsum(axis=1)])
    signatures = (shapes[..., lags].swapaxes(1, 2) * (lags >= 0)[:, None]).reshape(
        -1, len(steps), _WINDOW
    )

    def errors_of(sizes: Array) -> Array:
        sizes = sizes.reshape(len(steps), -1, _WINDOW).swapaxes(0, 1)
        return convolve(shapes, np.pad(sizes, ((0, 0), (0, 0), (0, horizon)))).sum(axis=0)

    mean, variance = np.zeros((2, len(steps), rows))
    # A fall and a recovery are two shifts.
    for _ in range(2):
        chances, sizes = _shift_posterior(recent.less(mean), signatures, hazard)
        mean += errors_of(chances * sizes)
        # The mean absolute deviation, as in `drift.mixture`.
        spread = errors_of(2 * chances * np.abs(sizes) * (1 - chances.sum(axis=1, keepdims=True)))
        variance += spread**2
    return mean[:, _WINDOW:], np.copysign(np.sqrt(variance), spread)[:, _WINDOW:]


def _shift_posterior(recent: RecentErrors, signatures: Array, hazard: Array) -> tuple[Array, Array]:
    """Return the chance of a shift in each row, and its size, by Laplace's approximation."""
    errors, precision = recent
    information = np.vecdot(signatures**2, precision) + _TINY
    sizes = np.vecdot(signatures, precision * errors) / information
    shifted = recent.log_likelihood(errors - sizes[..., None] * signatures).sum(axis=2)
    ratio = shifted - recent.log_likelihood(errors).sum(axis=1)
    # Sizes follow a Cauchy law, in units of the error in their first row.
    scale = priors.SHIFT_SIZE
    precision = np.tile(precision, 2)
    hazard = np.repeat([1, priors.SLOPE_SHIFT], _WINDOW)[:, None] * hazard
    prior = np.sqrt(2 / np.pi * precision.T / information) / (
        scale + precision.T * sizes**2 / scale
    )
    with np.errstate(divide="ignore"):
        log_odds = np.pad(ratio + np.log(hazard * prior), ((1, 0), (0, 0)))
    return softmax(log_odds, axis=0)[1:].T, sizes.T
