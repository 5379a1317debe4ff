"""The log-likelihood of the latent VAR, with its gradient worked out by hand."""

from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.fitting.transform import Scores
from sktime_varta._numerics.linalg import earlier, pieces, residuals_of
from sktime_varta._numerics.propagation import TOLERANCE
from sktime_varta._numerics.tridiagonal import invert
from sktime_varta._numerics.truncated import LOG_2PI
from sktime_varta._stationary.smoother import Smoother
from sktime_varta._stationary.var import LatentVAR


class DummyRows(NamedTuple):
    """A penalty in the form of dummy rows: their windows' second moments, and their number."""

    moments: Array
    rows: float


class Evaluation(NamedTuple):
    """A log-likelihood, its gradient, and the expected scores it rests on.

    `d_var` holds the derivatives in the VAR's three matrices, each taken as free.
    `window_cov` is the hidden cells' covariance, summed over all windows, and `hidden_var` the
    variance of each.
    """

    value: float
    d_var: LatentVAR
    d_scores: Scores
    filled: Array
    window_cov: Array
    converged: bool
    hidden_var: Array


class LatentLikelihood:
    """The likelihood for a fixed pattern of `hidden` cells, of which some are `bounded`.

    Gaps are integrated out exactly, and intervals by expectation propagation. By Fisher's
    identity the gradient is that of complete data, averaged over the hidden cells.
    """

    def __init__(self, hidden: Array, bounded: Array, lags: int, conditional: bool = False) -> None:
        self.hidden, self.bounded, self.lags = hidden, bounded, lags
        self.tolerance = TOLERANCE
        self._smoother = Smoother(hidden, bounded, lags) if hidden.any() else None
        # Conditioning divides by the likelihood of the first rows, which cancels if they are known.
        self._skips_head = conditional and not hidden[:lags].any()
        self._head = None
        if conditional and not self._skips_head:
            self._head = LatentLikelihood(hidden[:lags], bounded[:lags], lags)
            self._head_bounds = np.count_nonzero(bounded[:lags])

    def suits(self, hidden: Array, bounded: Array, lags: int) -> bool:
        """Return whether this likelihood is for that pattern and order."""
        same_cells = np.array_equal(hidden, self.hidden) and np.array_equal(bounded, self.bounded)
        return same_cells and lags == self.lags

    def __call__(
        self, var: LatentVAR, scores: Scores, prior: DummyRows | None = None
    ) -> Evaluation:
        """Evaluate; raises LinAlgError if a covariance is not positive definite."""
        whole = self._evaluate(var, scores, prior)
        if self._head is None:
            return whole
        counts = (self.lags, self._head_bounds, self._head_bounds)
        head = self._head(var, Scores(*(a[:n] for a, n in zip(scores, counts, strict=True))))
        for total, part in zip(whole.d_scores, head.d_scores, strict=True):
            total[: len(part)] -= part
        whole.d_var.state_cov[:] -= head.d_var.state_cov
        return whole._replace(value=whole.value - head.value)

    def _evaluate(self, var: LatentVAR, scores: Scores, prior: DummyRows | None) -> Evaluation:
        z, k = scores.points, self.lags
        n, p = z.shape
        precision, log_det = invert(var.noise)
        counts_head = k > 0 and not self._skips_head
        head_precision, head_log_det = np.zeros((k * p, k * p)), 0.0
        if counts_head:
            head_precision, head_log_det = invert(var.state_cov)

        value, converged = 0.0, True
        d_bounds, hidden_var = (np.empty(0), np.empty(0)), np.empty(0)
        window_cov, head_cov = np.zeros(((k + 1) * p,) * 2), np.zeros_like(head_precision)
        d_z, squares, cross = _sweep(z, var.coefs, precision, head_precision)
        if self._smoother:
            whitener = var.whitener
            window_precision = whitener.T @ precision @ whitener
            mean, window_cov, head_cov, value, posterior = self._smoother.smooth(
                window_precision, head_precision, d_z, scores[1:], self.tolerance
            )
            d_bounds, converged = (posterior.d_lower, posterior.d_upper), posterior.converged
            hidden_var = posterior.moments.diagonal.diagonal(axis1=1, axis2=2).ravel()[: len(mean)]
            z = z.copy()
            z.flat[self._smoother.cells] = mean
            d_z, squares, cross = _sweep(z, var.coefs, precision, head_precision)

        rows = n - k + (prior.rows if prior else 0)
        value -= 0.5 * (np.vdot(precision, squares) + rows * (log_det + p * LOG_2PI))
        if self._smoother or prior:
            whitener = var.whitener
            extra = whitener @ (window_cov + prior.moments if prior else window_cov)
            squares += extra @ whitener.T
            cross += extra[:, p:]
            if prior:
                value -= 0.5 * np.vdot(precision @ whitener, whitener @ prior.moments)

        d_noise = 0.5 * (precision @ squares @ precision - rows * precision)
        d_state = np.zeros_like(var.state_cov)
        if counts_head:
            head = z[k - 1 :: -1].ravel()
            head_squares = head[:, None] * head
            value -= 0.5 * (np.vdot(head_precision, head_squares) + head_log_det + k * p * LOG_2PI)
            expected = head_precision @ (head_squares + head_cov) @ head_precision
            d_state = 0.5 * (expected - head_precision)
        d_var = LatentVAR(precision @ cross, d_noise, d_state)
        return Evaluation(
            value, d_var, Scores(d_z, *d_bounds), z, window_cov, converged, hidden_var
        )


def split_cells(lower: Array, upper: Array, rows: int) -> tuple[Array, Array, Scores]:
    """Return the hidden cells, the bounded ones and the latent data, with gaps up to `rows`."""
    if len(lower) < rows:
        gaps = np.full((rows - len(lower), lower.shape[1]), np.inf)
        lower, upper = np.vstack([lower, -gaps]), np.vstack([upper, gaps])
    hidden = lower < upper
    bounded = hidden & (np.isfinite(lower) | np.isfinite(upper))
    return hidden, bounded, Scores(np.where(hidden, 0.0, lower), lower[bounded], upper[bounded])


def _sweep(
    z: Array, coefs: Array, precision: Array, head_precision: Array
) -> tuple[Array, Array, Array]:
    """Return the gradient in z, and the residuals' products with themselves and with the lags."""
    n, p = z.shape
    k = coefs.shape[1] // p
    d_z, squares, cross = np.zeros_like(z), np.zeros((p, p)), np.zeros_like(coefs)
    d_z[:k] = -(head_precision @ z[:k][::-1].ravel()).reshape(k, p)[::-1]
    blocks = [slice(lag * p, (lag + 1) * p) for lag in range(k)]
    pulls = [precision @ coefs[:, block] for block in blocks]
    for rows in pieces(k, n, p):
        residuals = residuals_of(z[rows.start - k : rows.stop], coefs)
        squares += residuals.T @ residuals
        d_z[rows] -= residuals @ precision
        for lag, (block, pull) in enumerate(zip(blocks, pulls, strict=True), 1):
            cross[:, block] += residuals.T @ z[earlier(rows, lag)]
            d_z[earlier(rows, lag)] += residuals @ pull
    return d_z, squares, cross
