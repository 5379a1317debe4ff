"""The regressions of the adaptive model, which take turns."""

from typing import NamedTuple

import numpy as np

from sktime_varta._adaptive import lags, priors
from sktime_varta._adaptive.attenuation import Attenuation
from sktime_varta._adaptive.dependence import LARGEST_ERROR, Correlation, Spillover
from sktime_varta._adaptive.effects import Effects, Units
from sktime_varta._adaptive.hidden import (
    first_guess,
    interval_mean,
    interval_variance,
    likeliest_scale,
    narrowed,
    runs_before,
)
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._adaptive.noise import Profile, Volatility, mean_of
from sktime_varta._adaptive.pool import ErrorScale, ModelPool
from sktime_varta._adaptive.preparation import Prepared
from sktime_varta._adaptive.screening import is_flat, is_intermittent, is_simple, is_young
from sktime_varta._adaptive.trend import fit_trend
from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import convolve, multiply
from sktime_varta._numerics.linalg import weighted_sum
from sktime_varta._terms.regressors import penalty_groups, priors_by_series

# Rounds of all the regressions, without and with this share of cells that are wide intervals.
_SWEEPS, _COARSE = {False: 3, True: 5}, 0.1
# With fewer rows, the last rounds would change the estimates by far less than their errors.
_SHORT, _SHORT_SWEEPS = 200, {False: 2, True: 3}
# From this share of values after a gap, the lags are mostly predictions, and only an average of
# them is safe.
_SPARSE = 0.4
# With this share of values on a bound, filling them in would find their variance too slowly.
_MOSTLY_CENSORED = 0.96
# Causal passes that feed hidden scores back, in each round.
_PASSES = 3
# The first rows have no past: a season of at most this length, or a few, or a sixth of all.
_LONGEST_BURN_IN, _SHORTEST_BURN_IN, _ROWS_PER_BURN_IN = 168, 4, 6
# Before the polynomials are known, the errors are taken to have this autocorrelation.
_FIRST_MEMORY = {True: 0.9, False: 0.5}
# The standard deviation of a step, in scores: after a single value, and in a long constant series.
_UNKNOWN_STEP, _NO_STEP = 0.1, 1e-11


class Switches(NamedTuple):
    """The parts that the model is to have; see `AdaptiveDynamics`."""

    moving_level: bool
    long_memory: bool
    fixed_seasons: bool
    moving_seasons: bool
    volatility: bool
    spillover: bool = True


class Fitter:
    """The regressions, and the estimates that they hand on; see `fit_pooled` for the arguments."""

    def __init__(
        self,
        prepared: Prepared,
        bounds: tuple[Array, Array],
        switches: Switches,
        units: Units,
        pool: ModelPool | None,
        smoothed_trend: bool,
    ) -> None:
        sample, settings, periods = prepared.sample, prepared.settings, prepared.settings.periods
        self.sample, self.mask, self.regressors = sample, prepared.mask, prepared.regressors
        self.switches, self.units, self.smoothed_trend = switches, units.size, smoothed_trend
        if not switches.fixed_seasons:
            self.regressors = self.regressors.without_fixed_seasons()
        self.lower, self.upper = bounds[0].T, bounds[1].T
        self.simple = is_simple(sample.y, pooled=bool(pool and pool.scale))
        self._mark_rows(periods)
        p, n = self.z.shape

        terms, self.spread, _ = self.regressors.at(sample.exogenous, None)
        prior, groups = priors_by_series(terms, sample, settings), penalty_groups(terms, sample)
        has_covariates = self.regressors.has_covariates
        self.effects = Effects(terms, prior, groups, ~self.waiting, units, has_covariates)
        self.spread_prior = priors_by_series(self.spread, sample, settings)
        self.changes = np.sqrt(mean_of(np.diff(self.z, prepend=self.z[:, :1]) ** 2, self.seen) / 2)
        self.sd, self.inverse_sd = np.broadcast_to(self.changes + _NO_STEP, (p, n)), np.ones((p, n))
        self.learns = pool is None
        self.damping: Array | None = None
        self.pool = pool or ModelPool(n, coarse=bool(self._share_of_intervals().mean() > _COARSE))

        sparse = mean_of(1.0 * (self.runs > 0), self.seen)[:, 0] > _SPARSE
        self.limits = lags.Limits(switches.moving_level, ~is_intermittent(sample.y), sparse)
        rows = lags.rows_to_allow_for(n, self.pool.rows)
        self.kernels = lags.ordinary_kernels(periods, rows, switches.long_memory)
        self.seasonal_kernels = lags.seasonal_kernels(periods * switches.moving_seasons, rows)
        self.ordinary = self.seasonal = lags.Factor(np.ones((p, 1)), np.zeros(p), np.zeros(p))
        self.polynomial = np.array([[1, -_FIRST_MEMORY[switches.moving_level]]])
        self.intercept, self.hidden_variance = mean_of(self.z, self.seen), np.zeros((p, n))

    def fit(self) -> AdaptiveModel:
        """Run the rounds, and return the model."""
        sweeps = (_SHORT_SWEEPS if len(self.sample.y) < _SHORT else _SWEEPS)[self.pool.coarse]
        for sweep in range(sweeps):
            if sweep in (0, 1, sweeps - 1) and self.effects.coefs.size:
                self._fit_effects()
            self._place_level()
            self._fit_polynomials(is_first=not sweep)
            self._fit_noise()
            self._feed_back()
        return self._model()

    def _mark_rows(self, periods: tuple[float, ...]) -> None:
        """Tell the rows before a series, its first ones and its gaps, and guess all its scores."""
        self.seen = np.isfinite(self.lower) | np.isfinite(self.upper)
        p, n = self.seen.shape
        seasons = [period for period in periods if period <= _LONGEST_BURN_IN]
        since = np.arange(n) - self.seen.argmax(axis=1)[:, None]
        burn_in = np.minimum(
            int(max(seasons, default=_SHORTEST_BURN_IN)), (since[:, -1:] + 1) // _ROWS_PER_BURN_IN
        )
        self.waiting, self.first = since < 0, self.seen & (since < np.maximum(burn_in, 1))
        self.used = self.seen & ~self.first & ~self.simple[:, None]
        self.runs = runs_before(~self.seen & ~self.waiting, np.zeros(p))[:, :-1]
        last_seen = np.maximum.accumulate(np.where(self.seen, np.arange(n), 0), axis=1)
        nearest = np.where(self.waiting, self.seen.argmax(axis=1)[:, None], last_seen)
        self.z = np.take_along_axis(first_guess(self.lower, self.upper), nearest, axis=1)

    def _fit_effects(self) -> None:
        level = self.intercept + weighted_sum(self.effects.coefs, self.effects.centres)
        errors = self._errors(self.z - level)
        weights = self.used * self.inverse_sd
        shape = self.effects.fit(self.polynomial, errors, weights, self.pool.shape, self.learns)
        self.effects.coefs[self.simple] = 0
        self.pool = self.pool._replace(shape=shape)

    def _place_level(self) -> None:
        """Set the intercept: the mean for a fixed level, and the start for one that moves."""
        explained = weighted_sum(self.effects.coefs, self.effects.terms.values)
        from_start = self.simple[:, None] | self.switches.moving_level
        self.intercept = mean_of(self.z - explained, np.where(from_start, self.first, self.seen))
        self.level = self.intercept + explained

    def _fit_polynomials(self, is_first: bool) -> None:
        """Fit each factor to the deviations as the other leaves them."""
        if self.seasonal_kernels:
            if is_first:
                self._fit_ordinary()
            self.seasonal, weights = lags.fit_factor(
                self.seasonal_kernels,
                convolve(self.ordinary.polynomial, (self.z - self.level) * ~self.waiting),
                self.ordinary.drift,
                self.used * self.inverse_sd * ~self.limits.averages[:, None],
                self.limits._replace(unit_root=False),
                self.pool.seasonal,
                self.learns,
            )
            self.pool = self.pool._replace(seasonal=weights)
        self._fit_ordinary()
        self.ordinary.drift[self.simple] = 0
        self.polynomial = multiply(self.seasonal.polynomial, self.ordinary.polynomial)
        self.polynomial[self.simple] = 0
        self.polynomial[self.simple, :2] = 1, -1

    def _fit_ordinary(self) -> None:
        rest = convolve(self.seasonal.polynomial, (self.z - self.level) * ~self.waiting)
        if self.smoothed_trend:
            weights = self.seen * self.inverse_sd * ~self.simple[:, None]
            (self.ordinary, start, lost), trends = fit_trend(
                rest, weights, self.limits, self.units, self.pool.trends, self.learns
            )
            self.intercept, self.level = self.intercept + start, self.level + start
            self.pool = self.pool._replace(trends=trends)
            # What the seasonal lags carry of the slope is not in `rest`, and has not slowed.
            self.damping = (
                1 - priors.SLOWING * (lost * self.seasonal.polynomial.sum(axis=1).clip(0, 1)) ** 2
            )
        else:
            drift, weights = self.ordinary.drift, self.used * self.inverse_sd
            self.ordinary, shared = lags.fit_factor(
                self.kernels, rest, drift, weights, self.limits, self.pool.ordinary, self.learns
            )
            self.pool = self.pool._replace(ordinary=shared)
        # An error after a gap holds the drift of all its rows, so among many gaps each row counts.
        sparse = self.limits.averages & self.limits.drifts & self.limits.unit_root
        if sparse.any():
            spanned = ~self.waiting & (np.cumsum(self.seen[:, ::-1], axis=1)[:, ::-1] > 0)
            drift = mean_of(convolve(self.ordinary.polynomial, rest), spanned & ~self.first)
            self.ordinary.drift[sparse] = drift[sparse, 0]

    def _fit_noise(self) -> None:
        """Fit the profile and the volatility, which weight the next round."""
        self.errors = self._errors(self.z - self.level)
        after_gap = 1 + self.runs * self.polynomial[:, 1:2] ** 2
        squares = (self.errors**2 + self.hidden_variance) / after_gap
        level = self.level if self.regressors.has_covariates else None
        self.profile = Profile.fit(squares, self.used, self.spread.values, self.spread_prior, level)
        # A few values may lie on a line by chance.
        self.profile.variance[:] += (
            self.changes**2 / np.maximum(self.used.sum(axis=1), 1)[:, None] ** 2
        )
        self._pool_variances()
        self.profile.variance[self.simple] = self._naive_variance(squares)[self.simple]
        self.sd = self.profile.sd(self.spread.values, self.level)
        self._rescale_censored()
        self.typical = self.sd * np.sqrt(after_gap)
        squares, moving = squares / self.sd**2, self._share_of_intervals() <= _COARSE
        self.volatility = Volatility.fit(squares, self.used, moving & self.switches.volatility)
        excess = self.volatility.excess(squares, self.used)
        averages = self.volatility.averages(excess, 0 * self.volatility.weights)[..., :-1]
        self.inverse_volatility = 1 / np.sqrt(self.volatility.factor(averages))
        self.inverse_sd = self.inverse_volatility / self.typical

    def _pool_variances(self) -> None:
        """Let young series lean on the others' relative variance."""
        relative, young = self.profile.variance[:, 0] / self.units**2, is_young(self.sample.y)
        if self.learns:
            self.pool = self.pool._replace(scale=ErrorScale.of(relative[~young & ~self.simple]))
        self.borrowed_rows = young * (self.pool.scale.rows if self.pool.scale else 0.0)
        if self.pool.scale:
            rows = self.used.sum(axis=1) * ~is_flat(self.sample.y)
            variance = self.pool.scale.shrunk(relative, rows) * self.units**2
            self.profile.variance[young, 0] = variance[young]

    def _feed_back(self) -> None:
        """Move hidden scores towards the filter's, which repeated causal passes reach."""
        lower, upper = narrowed(self.lower, self.upper, self.sd)
        hidden = (lower < upper) & ~self.waiting & ~self.simple[:, None]
        self.hidden_variance = np.zeros(hidden.shape)
        if not hidden.any():
            return
        low, high, sd = lower[hidden], upper[hidden], self.sd[hidden]
        for _ in range(_PASSES):
            predicted = self.z - self.errors
            mean = predicted[hidden]
            self.z[hidden] = mean + sd * interval_mean((low - mean) / sd, (high - mean) / sd)
            self.errors = self._errors(self.z - self.level)
        self.hidden_variance = interval_variance(lower, upper, predicted, self.sd) * hidden

    def _model(self) -> AdaptiveModel:
        freedom = self.effects.freedom + self.ordinary.freedom + self.seasonal.freedom
        rows = np.maximum(self.used.sum(axis=1) + self.borrowed_rows, 1)
        spillover, correlation = self._dependence()
        return AdaptiveModel(
            regressors=self.regressors,
            mask=self.mask,
            intercept=self.intercept[:, 0],
            effects=self.effects.coefs,
            polynomial=self.polynomial,
            seasonal=self.seasonal.polynomial,
            drift=self.ordinary.drift,
            profile=self.profile,
            volatility=self.volatility,
            spillover=spillover,
            correlation=correlation,
            inflation=1 + (freedom + priors.OTHER_FREEDOM) * ~self.simple / rows,
            start=int(self.sample.exogenous.rows[0]),
            moving_level=self.switches.moving_level,
            damping=self.damping,
        )

    def _dependence(self) -> tuple[Spillover, Correlation]:
        p = len(self.z)
        spillover = Spillover.none(p)
        if p == 1 or not self.sample.related:
            return spillover, Correlation.none(p)
        errors = np.clip(self.errors / self.typical, -LARGEST_ERROR, LARGEST_ERROR) * self.used
        if self.switches.spillover and np.count_nonzero(self.used.any(axis=1)) > 1:
            spillover = Spillover.fit(errors, self.used * self.inverse_volatility)
        states = spillover.states(errors, np.zeros(spillover.coefs.shape[1]))[:, :-1]
        noise = (errors - spillover.coefs @ states) * self.used
        explained = mean_of(errors**2 - noise**2, self.used)[:, 0]
        predicted, bounds = self.z - self.errors, narrowed(self.lower, self.upper, self.sd)
        lower, upper = ((bound - predicted) / self.sd for bound in bounds)
        return spillover, Correlation.fit(
            noise * self.inverse_volatility,
            self.used,
            np.clip(1 - explained, 0.01, 1),
            Attenuation.of(lower, upper, self.used),
        )

    def _errors(self, deviations: Array) -> Array:
        return convolve(self.polynomial, deviations * ~self.waiting) - self.ordinary.drift[:, None]

    def _share_of_intervals(self) -> Array:
        """Return each series' share of intervals that are wide beside its errors."""
        lower, upper = narrowed(self.lower, self.upper, self.sd)
        return mean_of(1.0 * (lower < upper), self.used)[:, 0]

    def _rescale_censored(self) -> None:
        """Give a series that seldom leaves its bound the variance that its intervals ask for."""
        on_bound = np.maximum(
            *(mean_of(1.0 * np.isinf(each), self.used) for each in (self.lower, self.upper))
        )
        censored = on_bound[:, 0] > _MOSTLY_CENSORED
        if censored.any():
            predicted, sd = (self.z - self.errors)[censored], self.sd[censored]
            lower, upper = ((each[censored] - predicted) / sd for each in (self.lower, self.upper))
            scale = likeliest_scale(lower, upper, self.used[censored])[:, None]
            self.profile.variance[censored] *= scale**2
            self.sd[censored] *= scale

    def _naive_variance(self, squares: Array) -> Array:
        """Return the variance of a random walk's steps, widened for how few there may be."""
        steps = self.seen.sum(axis=1, keepdims=True) - 1
        found = np.vecdot(squares, self.seen)[:, None] / np.maximum(steps, 1)
        found = np.maximum(found * (1 + 2 / np.maximum(steps, 1)), _NO_STEP**2)
        return np.where(steps > 0, found, _UNKNOWN_STEP**2)
