"""Coordinates in which the joint log-likelihood is nearly a standard parabola."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import qr

from sktime_varta._base.typing import Array
from sktime_varta._marginals.fitting.curvature import curvature
from sktime_varta._marginals.fitting.transform import Transform, Transformed
from sktime_varta._numerics.linalg import inverse_root, padded, window_moments
from sktime_varta._stationary.likelihood import DummyRows, Evaluation
from sktime_varta._stationary.var import LatentVAR, Lyapunov, companion

# A marginal that imitates this share of a stretch of its scores can stand in for one.
_STRETCHES = 0.7
# Sums over horizons go on, some at a time, until they miss little of a variance or grow costly.
# What they miss only slows the search.
_HORIZONS, _MOST_HORIZONS, _VARIANCE_LEFT = 16, 1024, 1e-3


@dataclass(frozen=True, eq=False)
class Parameterisation:
    """Whitened coordinates around an anchor, which is their origin.

    They describe a free VAR, A = A0 + L0 B R^-1 with noise factor L = L0 (I + C / sqrt(n)),
    which is then divided by its standard deviations d. So every stable A is valid.

    That leaves one direction too many for each series. If its marginal can stretch its scores,
    that direction of the marginal goes and follows log d instead, which keeps the data's
    innovations in place however persistent the VAR becomes. Otherwise the direction that
    changes d is `pinned`: a step along it changes nothing.
    """

    coefs: Array
    root: Array
    lag_whitener: Array
    lower: tuple[Array, ...]
    noise_step: Array
    pinned: Array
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
        prior: DummyRows | None,
    ) -> Self:
        """Whiten at `var` and the marginals' `free` parameters, given the evaluation there."""
        n, p = latent.filled.shape
        gram = window_moments(latent.filled, var.lags) + latent.window_cov
        gram = (gram + prior.moments if prior else gram)[p:, p:]

        own, stretch, cross = curvature(transform, result, (var.coefs, var.noise), latent.filled)
        whitener = inverse_root(own)
        imitation = whitener @ cross
        stretchy = np.zeros(p, bool)
        for batch, members in zip(transform.batches, transform.members, strict=True):
            explained = np.square(imitation[:, members]).sum(axis=0)
            stretchy[members] = (explained > _STRETCHES * stretch[members]) & (
                len(batch.bounds) > 1
            )
        others = np.linalg.qr(imitation[:, stretchy], mode="complete").Q[:, stretchy.sum() :]

        lower = np.nonzero(np.tri(p))
        rows = n + (prior.rows if prior else 0)
        coordinates = cls(
            coefs=var.coefs,
            root=np.linalg.cholesky(var.noise),
            lag_whitener=inverse_root(gram + 1e-9 * n * np.eye(len(gram))),
            lower=lower,
            noise_step=1 / np.sqrt(np.where(lower[0] == lower[1], 2 * rows, rows)),
            pinned=np.empty((var.coefs.size + len(lower[0]), 0)),
            free=free,
            directions=whitener.T @ others,
            follow=-whitener.T @ imitation * stretchy,
        )
        return coordinates if stretchy.all() else coordinates._pinning(np.flatnonzero(~stretchy))

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return len(self.pinned) + self.directions.shape[1]

    def unpack(self, point: Array) -> tuple[LatentVAR, Array, Callable[[LatentVAR, Array], Array]]:
        """Return the unit-variance VAR, the marginals' free parameters, and a pullback."""
        dynamic, marginal = point[: len(self.pinned)], point[len(self.pinned) :]
        var, log_sd, var_pullback = self._standardised(self._unpinned(dynamic))

        def pullback(d_var: LatentVAR, d_free: Array) -> Array:
            d_dynamic = self._unpinned(var_pullback(d_var, d_free @ self.follow))
            return np.concatenate([d_dynamic, d_free @ self.directions])

        return var, self.free + self.directions @ marginal + self.follow @ log_sd, pullback

    def _unpinned(self, dynamic: Array) -> Array:
        return dynamic - self.pinned @ (dynamic @ self.pinned) if self.pinned.size else dynamic

    def _pinning(self, series: Array) -> Self:
        """Pin the slopes of these series' variances, which are sums over the horizons."""
        p, width = self.coefs.shape
        transition = companion(self.coefs)
        cov = LatentVAR.from_noise(self.coefs, self.root @ self.root.T).state_cov
        products = np.zeros((len(series), p, len(transition)))
        response, left = np.eye(len(transition))[series], cov.diagonal()[series]
        for _ in range(_MOST_HORIZONS // _HORIZONS):
            responses = np.empty((len(series), _HORIZONS, len(transition)))
            for horizon in range(_HORIZONS):
                responses[:, horizon] = response
                response = response @ transition
            to_shocks = responses[..., :p] @ self.root
            products += to_shocks.mT @ responses
            left -= np.square(to_shocks).sum(axis=(1, 2))
            if (left < _VARIANCE_LEFT * cov.diagonal()[series]).all():
                break
        by_coefs = products @ (transition @ cov[:, :width] @ self.lag_whitener.T)
        rows, columns = self.lower
        by_tilt = (products[..., :p] @ self.root)[:, rows, columns] * self.noise_step
        slopes = np.hstack([by_coefs.reshape(len(series), -1), by_tilt])
        return replace(self, pinned=qr(slopes.T, mode="economic", check_finite=False)[0])

    def _standardised(
        self, dynamic: Array
    ) -> tuple[LatentVAR, Array, Callable[[LatentVAR, Array], Array]]:
        """Return the free VAR divided by d, log d, and the pullback of both."""
        p, width = self.coefs.shape
        coefs = self.coefs + self.root @ dynamic[: p * width].reshape(p, width) @ self.lag_whitener
        tilt = np.eye(p)
        tilt[self.lower] += self.noise_step * dynamic[p * width :]
        root = self.root @ tilt
        noise, transition = root @ root.T, companion(coefs)
        lyapunov = Lyapunov(transition)
        cov = lyapunov.solve(padded(noise, len(transition)))
        var = LatentVAR(coefs, noise, cov).standardised()
        sd = np.sqrt(cov.diagonal())
        if dynamic.any() and (np.abs(root.diagonal()) < 1e-5 * sd[:p]).any():
            raise np.linalg.LinAlgError("A series has next to no noise of its own.")

        def pullback(d_var: LatentVAR, d_log_sd: Array) -> Array:
            by_coef = d_var.coefs * var.coefs
            by_state = -2 * (d_var.state_cov * var.state_cov).sum(axis=1)
            by_state[:width] += by_coef.sum(axis=0)
            d_log_sd = d_log_sd + by_state.reshape(-1, p).sum(axis=0)
            d_log_sd -= by_coef.sum(axis=1) + 2 * (d_var.noise * var.noise).sum(axis=1)

            outer = sd * sd[:, None]
            d_cov = (d_var.state_cov + padded(np.diag(d_log_sd / 2), len(cov))) / outer
            adjoint = lyapunov.solve_adjoint(d_cov)[:p]
            d_coefs = d_var.coefs * (sd[:width] / sd[:p, None])
            d_coefs += 2 * adjoint @ transition @ cov[:, :width]
            d_root = 2 * (d_var.noise / outer[:p, :p] + adjoint[:, :p]) @ root
            d_tilt = (self.root.T @ d_root)[self.lower] * self.noise_step
            return np.concatenate([(self.root.T @ d_coefs @ self.lag_whitener.T).ravel(), d_tilt])

        return var, np.log(sd[:p]), pullback
