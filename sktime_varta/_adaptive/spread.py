"""Fitting the size of the errors, and how those of several series hang together."""

import numpy as np

from sktime_varta._adaptive.attenuation import Attenuation
from sktime_varta._adaptive.dependence import LARGEST_ERROR, Correlation, Spillover
from sktime_varta._adaptive.hidden import likeliest_scale, narrowed
from sktime_varta._adaptive.noise import Profile, Volatility, mean_of
from sktime_varta._adaptive.pool import ErrorScale
from sktime_varta._adaptive.scores import COARSE, Scores
from sktime_varta._adaptive.screening import is_flat, is_young
from sktime_varta._base.typing import Array

# With this share of values on a bound, filling them in would find their variance too slowly.
_MOSTLY_CENSORED = 0.96
# The standard deviation of a step, in scores: after a single value, and in a long constant series.
_UNKNOWN_STEP, _NO_STEP = 0.1, 1e-11


class Spread:
    """The `profile` on some `terms` and the `volatility`, which each round fits anew.

    `sd` is the profile's, and `weights` are the inverse of the whole standard deviation. The
    series have the values `y`, and are compared in `units` of their scores.
    """

    def __init__(self, scores: Scores, y: Array, terms: Array, prior: Array, units: Array) -> None:
        self.scores, self.terms, self.prior, self.units = scores, terms, prior, units
        self.young, self.flat, self.rows = is_young(y), is_flat(y), scores.used.sum(axis=1)
        changes = np.diff(scores.z, prepend=scores.z[:, :1])
        self.roughness = mean_of(changes**2, scores.seen) / 2
        self.sd = np.broadcast_to(np.sqrt(self.roughness) + _NO_STEP, changes.shape)
        self.weights = np.ones(changes.shape)

    def fit_profile(self, errors: Array, polynomial: Array, level: Array | None) -> None:
        """Fit the profile, which depends on the `level` if there is one."""
        scores = self.scores
        self.after_gap = 1 + scores.runs * polynomial[:, 1:2] ** 2
        self.squares = (errors**2 + scores.hidden_variance) / self.after_gap
        self.profile = Profile.fit(self.squares, scores.used, self.terms, self.prior, level)
        # A few values may lie on a line by chance.
        self.profile.variance[:] += self.roughness / np.maximum(self.rows, 1)[:, None] ** 2
        self.profile.variance[scores.simple] = self._naive_variance()[scores.simple]

    def lean_on(self, scale: ErrorScale | None, learn: bool) -> ErrorScale | None:
        """Move young series' variances towards a `scale`; return that, learnt if asked."""
        relative = self.profile.variance[:, 0] / self.units**2
        if learn:
            scale = ErrorScale.of(relative[~self.young & ~self.scores.simple])
        self.borrowed_rows = self.young * (scale.rows if scale else 0.0)
        if scale:
            leaning = self.young & ~self.scores.simple
            variance = scale.shrunk(relative, self.rows * ~self.flat) * self.units**2
            self.profile.variance[leaning, 0] = variance[leaning]
        return scale

    def fit_volatility(self, errors: Array, level: Array, moves: bool) -> None:
        """Fit what the profile leaves of the squared errors, if the volatility `moves`."""
        used, self.sd = self.scores.used, self.profile.sd(self.terms, level)
        self._rescale_censored(errors)
        squares, sharp = (
            self.squares / self.sd**2,
            self.scores.share_of_intervals(self.sd) <= COARSE,
        )
        self.volatility = Volatility.fit(squares, used, sharp & moves)
        excess = self.volatility.excess(squares, used)
        averages = self.volatility.averages(excess, 0 * self.volatility.weights)[..., :-1]
        self.inverse_volatility = 1 / np.sqrt(self.volatility.factor(averages))
        self.weights = self.inverse_volatility / (self.sd * np.sqrt(self.after_gap))

    def dependence(self, errors: Array, spills: bool) -> tuple[Spillover, Correlation]:
        """Fit the spillover between the series, if any `spills`, and their correlation."""
        scores, used, spillover = self.scores, self.scores.used, Spillover.none(len(errors))
        bounds = narrowed(scores.lower, scores.upper, self.sd)
        lower, upper = ((bound - scores.z + errors) / self.sd for bound in bounds)
        errors = errors / (self.sd * np.sqrt(self.after_gap))
        errors = np.clip(errors, -LARGEST_ERROR, LARGEST_ERROR) * used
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
        scores, bounds = self.scores, (self.scores.lower, self.scores.upper)
        on_bound = np.maximum(*(mean_of(1.0 * np.isinf(each), scores.used) for each in bounds))
        censored = on_bound[:, 0] > _MOSTLY_CENSORED
        if censored.any():
            predicted, sd = (scores.z - errors)[censored], self.sd[censored]
            lower, upper = ((each[censored] - predicted) / sd for each in bounds)
            scale = likeliest_scale(lower, upper, scores.used[censored])[:, None]
            self.profile.variance[censored] *= scale**2
            self.sd[censored] *= scale

    def _naive_variance(self) -> Array:
        """Return the variance of a random walk's steps, widened for how few there may be."""
        steps = self.scores.seen.sum(axis=1, keepdims=True) - 1
        found = np.vecdot(self.squares, self.scores.seen)[:, None] / np.maximum(steps, 1)
        found = np.maximum(found * (1 + 2 / np.maximum(steps, 1)), _NO_STEP**2)
        return np.where(steps > 0, found, _UNKNOWN_STEP**2)
