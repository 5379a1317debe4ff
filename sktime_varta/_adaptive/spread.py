"""Fitting the size of the errors, and how those of several series hang together."""

import numpy as np

from sktime_varta._adaptive.attenuation import Attenuation
from sktime_varta._adaptive.dependence import LARGEST_ERROR, Correlation, Spillover
from sktime_varta._adaptive.hidden import likeliest_scale, narrowed
from sktime_varta._adaptive.imputation import COARSE, LatentValues
from sktime_varta._adaptive.noise import Profile, Volatility, mean_of
from sktime_varta._adaptive.pool import ErrorScale
from sktime_varta._adaptive.traits import Traits
from sktime_varta._base.typing import Array

# With this share of values on a bound, filling them in would find their variance too slowly.
_MOSTLY_CENSORED = 0.96
# The latent deviation of a step: after a single value, and in a long constant series.
_UNKNOWN_STEP, _NO_STEP = 0.1, 1e-11


class Spread:
    """The `profile` on some `terms` and the `volatility`, which each round fits anew.

    `sd` is the profile's, and `weights` are the inverse of the whole standard deviation. The
    series have these `traits`, and are compared in `units` of their latent values.
    """

    def __init__(
        self, latent: LatentValues, traits: Traits, terms: Array, prior: Array, units: Array
    ) -> None:
        self.latent, self.terms, self.prior, self.units = latent, terms, prior, units
        self.young, self.flat, self.rows = traits.young, traits.constant, latent.used.sum(axis=1)
        changes = np.diff(latent.z, prepend=latent.z[:, :1])
        self.roughness = mean_of(changes**2, latent.seen) / 2
        self.sd = np.broadcast_to(np.sqrt(self.roughness) + _NO_STEP, changes.shape)
        self.weights = np.ones(changes.shape)

    def fit_profile(self, errors: Array, polynomial: Array, level: Array | None) -> None:
        """Fit the profile, which depends on the `level` if there is one."""
        latent = self.latent
        self.after_gap = 1 + latent.runs * polynomial[:, 1:2] ** 2
        self.squares = (errors**2 + latent.hidden_variance) / self.after_gap
        self.profile = Profile.fit(self.squares, latent.used, self.terms, self.prior, level)
        # A few values may lie on a line by chance.
        self.profile.variance[:] += self.roughness / np.maximum(self.rows, 1)[:, None] ** 2
        self.profile.variance[latent.naive] = self._naive_variance()[latent.naive]

    def lean_on(self, scale: ErrorScale | None, learn: bool) -> ErrorScale | None:
        """Move young series' variances towards a `scale`; return that, learnt if asked."""
        relative = self.profile.variance[:, 0] / self.units**2
        if learn:
            scale = ErrorScale.of(relative[~self.young & ~self.latent.naive])
        self.borrowed_rows = self.young * (scale.rows if scale else 0.0)
        if scale:
            leaning = self.young & ~self.latent.naive
            variance = scale.shrunk(relative, self.rows * ~self.flat) * self.units**2
            self.profile.variance[leaning, 0] = variance[leaning]
        return scale

    def fit_volatility(self, errors: Array, level: Array, moves: bool) -> None:
        """Fit what the profile leaves of the squared errors, if the volatility `moves`."""
        used, self.sd = self.latent.used, self.profile.sd(self.terms, level)
        self._rescale_censored(errors)
        squares, sharp = (
            self.squares / self.sd**2,
            self.latent.share_of_intervals(self.sd) <= COARSE,
        )
        self.volatility = Volatility.fit(squares, used, sharp & moves)
        excess = self.volatility.excess(squares, used)
        averages = self.volatility.averages(excess, 0 * self.volatility.weights)[..., :-1]
        self.inverse_volatility = 1 / np.sqrt(self.volatility.factor(averages))
        self.weights = self.inverse_volatility / (self.sd * np.sqrt(self.after_gap))

    def standardised(self, errors: Array) -> Array:
        """Return the errors over the profile's deviation, clipped; 0 in a gap."""
        errors = errors / (self.sd * np.sqrt(self.after_gap))
        return np.clip(errors, -LARGEST_ERROR, LARGEST_ERROR) * self.latent.seen

    def dependence(self, errors: Array, spills: bool) -> tuple[Spillover, Correlation]:
        """Fit the spillover between the series, if any `spills`, and their correlation."""
        latent, used, spillover = self.latent, self.latent.used, Spillover.none(len(errors))
        bounds = narrowed(latent.lower, latent.upper, self.sd)
        lower, upper = ((bound - latent.z + errors) / self.sd for bound in bounds)
        errors = self.standardised(errors) * used
        if spills and np.count_nonzero(self.rows) > 1:
            spillover = Spillover.fit(errors, used * self.inverse_volatility)
        states = spillover.states(errors, np.zeros(spillover.coefs.shape[1]))[:, :-1]
        noise = (errors - spillover.coefs @ states) * used
        variance = np.clip(1 - mean_of(errors**2 - noise**2, used)[:, 0], 0.01, 1)
        return spillover, Correlation.fit(
            noise * self.inverse_volatility, used, variance, Attenuation.of(lower, upper, used)
        )

    def _rescale_censored(self, errors: Array) -> None:
        """Give a series that seldom leaves its bound the variance that its intervals ask for."""
        latent, bounds = self.latent, (self.latent.lower, self.latent.upper)
        on_bound = np.maximum(*(mean_of(1.0 * np.isinf(each), latent.used) for each in bounds))
        censored = on_bound[:, 0] > _MOSTLY_CENSORED
        if censored.any():
            predicted, sd = (latent.z - errors)[censored], self.sd[censored]
            lower, upper = ((each[censored] - predicted) / sd for each in bounds)
            scale = likeliest_scale(lower, upper, latent.used[censored])[:, None]
            self.profile.variance[censored] *= scale**2
            self.sd[censored] *= scale

    def _naive_variance(self) -> Array:
        """Return the variance of a random walk's steps, widened for how few there may be."""
        steps = self.latent.seen.sum(axis=1, keepdims=True) - 1
        found = np.vecdot(self.squares, self.latent.seen)[:, None] / np.maximum(steps, 1)
        found = np.maximum(found * (1 + 2 / np.maximum(steps, 1)), _NO_STEP**2)
        return np.where(steps > 0, found, _UNKNOWN_STEP**2)
