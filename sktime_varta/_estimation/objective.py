"""The joint log-likelihood, in coordinates in which it is nearly a standard parabola."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular

from sktime_varta._estimation.curvature import curvature
from sktime_varta._estimation.transform import Transform
from sktime_varta._latent.likelihood import LatentLikelihood, Prior
from sktime_varta._latent.var import LatentVAR, Lyapunov, companion, padded, window_moments
from sktime_varta._typing import Array


def inverse_root(gram: Array) -> Array:
    """Return the inverse of the lower Cholesky factor."""
    root = np.linalg.cholesky(gram)
    return solve_triangular(root, np.eye(len(root)), lower=True, check_finite=False)


class Objective:
    """The penalised log-likelihood around the anchor (`var`, `free`), which is the origin.

    The coordinates describe a free VAR, A = A0 + L0 B R^-1 with noise factor
    L = L0 (I + C / sqrt(n)), which is then divided by its standard deviations d. So any
    stable A is valid, and B and C are whitened.

    Rescaling a series of the free VAR changes nothing, so one coordinate a series must go.
    If its marginal can stretch its scores, that direction of the marginal is tied to log d,
    which keeps the data's innovations in place however persistent the VAR becomes. Otherwise
    the series' diagonal entry of C stays 0.
    """

    def __init__(
        self,
        transform: Transform,
        likelihood: LatentLikelihood,
        prior: Prior | None,
        var: LatentVAR,
        free: Array,
    ) -> None:
        self.transform, self.likelihood, self.prior = transform, likelihood, prior
        self.coefs, self.free = var.coefs, free
        result = transform(free)
        latent = likelihood(var, result.scores, prior)
        n, p = latent.filled.shape

        gram = window_moments(latent.filled, var.lags) + latent.window_cov
        gram = (gram + prior.moments if prior else gram)[p:, p:]
        self.lag_whitener = inverse_root(gram + 1e-9 * n * np.eye(len(gram)))
        self.root = np.linalg.cholesky(var.noise)

        own, stretch, cross = curvature(transform, result, var, latent.filled)
        whitener = inverse_root(own)
        imitation = whitener @ cross
        stretchy = np.zeros(p, bool)
        for batch, members in zip(transform.batches, transform.members, strict=True):
            explained = np.square(imitation[:, members]).sum(axis=0)
            stretchy[members] = (explained > 0.7 * stretch[members]) & (len(batch.bounds) > 1)
        self.follow = -whitener.T @ imitation * stretchy
        basis = np.linalg.qr(imitation[:, stretchy], mode="complete").Q
        self.directions = whitener.T @ basis[:, stretchy.sum() :]

        self.lower = np.nonzero(np.tri(p, k=-1) + np.diag(stretchy))
        rows = n + (prior.rows if prior else 0)
        self.noise_step = np.where(np.equal(*self.lower), 0.5**0.5, 1.0) / np.sqrt(rows)
        self.size = var.coefs.size + len(self.noise_step) + self.directions.shape[1]
        self._anchor: tuple | None = result, latent

    def __call__(self, point: Array) -> tuple[float, Array]:
        """Return the value and the gradient; the value is -inf where there is no model."""
        anchor, self._anchor = self._anchor, None
        try:
            var, free, pullback = self.unpack(point)
            if anchor and not point.any():
                result, latent = anchor
            else:
                result = self.transform(free)
                if not np.isfinite(result.at_nodes.sum() + result.log_jacobian):
                    return -np.inf, point
                latent = self.likelihood(var, result.scores, self.prior)
        except np.linalg.LinAlgError:
            return -np.inf, point
        gradient = pullback(latent.d_var, self.transform.gradient(result, latent.d_scores))
        value = latent.value + result.log_jacobian
        return (value if np.isfinite(value + gradient.sum()) else -np.inf), gradient

    def unpack(self, point: Array) -> tuple[LatentVAR, Array, Callable[[LatentVAR, Array], Array]]:
        """Return the unit-variance VAR, the marginals' free parameters, and a pullback."""
        p, width = self.coefs.shape
        n_dynamic = p * width + len(self.noise_step)
        coefs = self.coefs + self.root @ point[: p * width].reshape(p, width) @ self.lag_whitener
        tilt = np.eye(p)
        tilt[self.lower] += self.noise_step * point[p * width : n_dynamic]
        root = self.root @ tilt
        noise, transition = root @ root.T, companion(coefs)
        lyapunov = Lyapunov(transition)
        cov = lyapunov.solve(padded(noise, len(transition)))
        var = LatentVAR(coefs, noise, cov).standardised()
        sd = np.sqrt(cov.diagonal())
        free = self.free + self.directions @ point[n_dynamic:] + self.follow @ np.log(sd[:p])

        def pullback(d_var: LatentVAR, d_free: Array) -> Array:
            by_coef = d_var.coefs * var.coefs
            by_state = -2 * (d_var.state_cov * var.state_cov).sum(axis=1)
            by_state[:width] += by_coef.sum(axis=0)
            d_log_sd = by_state.reshape(-1, p).sum(axis=0) + d_free @ self.follow
            d_log_sd -= by_coef.sum(axis=1) + 2 * (d_var.noise * var.noise).sum(axis=1)

            outer = sd * sd[:, None]
            d_cov = (d_var.state_cov + padded(np.diag(d_log_sd / 2), len(cov))) / outer
            adjoint = lyapunov.solve_adjoint(d_cov)[:p]
            d_coefs = d_var.coefs * (sd[:width] / sd[:p, None])
            d_coefs += 2 * adjoint @ transition @ cov[:, :width]
            d_root = 2 * (d_var.noise / outer[:p, :p] + adjoint[:, :p]) @ root
            return np.concatenate(
                [
                    (self.root.T @ d_coefs @ self.lag_whitener.T).ravel(),
                    (self.root.T @ d_root)[self.lower] * self.noise_step,
                    d_free @ self.directions,
                ]
            )

        return var, free, pullback
