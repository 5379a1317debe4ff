"""Coordinates in which the joint log-likelihood is nearly a standard parabola."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from sktime_varta._estimation.curvature import curvature, inverse_root
from sktime_varta._estimation.transform import Transform, Transformed
from sktime_varta._latent.likelihood import Evaluation, Prior
from sktime_varta._latent.var import LatentVAR, Lyapunov, companion, padded, window_moments
from sktime_varta._typing import Array


@dataclass(frozen=True, eq=False)
class Chart:
    """Whitened coordinates around an anchor, which is their origin.

    They describe a free VAR, A = A0 + L0 B R^-1 with noise factor L = L0 (I + C / sqrt(n)),
    which is then divided by its standard deviations d. So every stable A is valid.

    Rescaling a series of the free VAR changes nothing, so one coordinate a series must go.
    If its marginal can stretch its scores, that direction of the marginal follows log d,
    which keeps the data's innovations in place however persistent the VAR becomes. Otherwise
    the series' diagonal entry of C stays 0.
    """

    coefs: Array
    root: Array
    lag_whitener: Array
    lower: tuple[Array, ...]
    noise_step: Array
    free: Array
    directions: Array
    follow: Array

    @classmethod
    def around(
        cls,
        var: LatentVAR,
        free: Array,
        transform: Transform,
        result: Transformed,
        latent: Evaluation,
        prior: Prior | None,
    ) -> Self:
        """Whiten at `var` and the marginals' `free` parameters, given the evaluation there."""
        n, p = latent.filled.shape
        gram = window_moments(latent.filled, var.lags) + latent.window_cov
        gram = (gram + prior.moments if prior else gram)[p:, p:]
        lag_whitener = inverse_root(gram + 1e-9 * n * np.eye(len(gram)))

        own, stretch, cross = curvature(transform, result, var, latent.filled)
        whitener = inverse_root(own)
        imitation = whitener @ cross
        stretchy = np.zeros(p, bool)
        for batch, members in zip(transform.batches, transform.members, strict=True):
            explained = np.square(imitation[:, members]).sum(axis=0)
            stretchy[members] = (explained > 0.7 * stretch[members]) & (len(batch.bounds) > 1)
        others = np.linalg.qr(imitation[:, stretchy], mode="complete").Q[:, stretchy.sum() :]

        lower = np.nonzero(np.tri(p, k=-1) + np.diag(stretchy))
        rows = n + (prior.rows if prior else 0)
        return cls(
            coefs=var.coefs,
            root=np.linalg.cholesky(var.noise),
            lag_whitener=lag_whitener,
            lower=lower,
            noise_step=1 / np.sqrt(np.where(lower[0] == lower[1], 2 * rows, rows)),
            free=free,
            directions=whitener.T @ others,
            follow=-whitener.T @ imitation * stretchy,
        )

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return self.coefs.size + len(self.noise_step) + self.directions.shape[1]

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
