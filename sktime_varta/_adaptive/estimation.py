"""Fitting the adaptive model: ridge regressions that take turns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sktime_varta._adaptive import lags
from sktime_varta._adaptive.dependence import Correlation, Spillover
from sktime_varta._adaptive.hidden import (
    first_guess,
    interval_mean,
    interval_variance,
    likeliest_scale,
    narrowed,
    runs_before,
)
from sktime_varta._adaptive.mask import Mask
from sktime_varta._adaptive.model import LARGEST_ERROR, AdaptiveModel
from sktime_varta._adaptive.noise import Profile, Volatility, mean_of
from sktime_varta._adaptive.preparation import Prepared
from sktime_varta._base.typing import Array
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.reading import limited, score_bounds
from sktime_varta._numerics.filters import (
    convolve,
    convolver,
    exponential_average,
    impulse_response,
    multiply,
)
from sktime_varta._numerics.ridge import grouped_ridge, moments_of
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.design import Design
from sktime_varta._terms.regressors import Regressors, penalty_groups, priors_by_series

# A series with at most so many values gets the simple forecast.
FEW_VALUES = 10
# Rounds of all the regressions; a series with this share of wide intervals needs two more.
_SWEEPS, _COARSE_SWEEPS, _COARSE = 3, 5, 0.1
# From this share of zeros a series is intermittent. From this share of values after a gap, its
# lags are mostly predictions, and only an average of them is safe.
_INTERMITTENT, _SPARSE = 0.6, 0.4
# With this share of values on a bound, filling them in would find their variance too slowly.
_MOSTLY_CENSORED = 0.96
# Causal passes that feed hidden scores back, in each round, and steps of the search for penalties.
_PASSES, _PENALTY_STEPS = 3, 3
# A useless covariate fades slowly, so with few terms, when steps are cheap, there are more.
_FEW_TERMS, _MORE_STEPS = 80, 5
# The first rows have no past: a season of at most this length, or a few, or a sixth of all.
_LONGEST_BURN_IN, _SHORTEST_BURN_IN, _ROWS_PER_BURN_IN = 168, 4, 6
# Before the polynomials are known, the errors are taken to have this autocorrelation.
_FIRST_MEMORY = {True: 0.9, False: 0.5}
# Covariates are fitted to the errors so many steps ahead, since their own errors, as in a weather
# forecast, would hide their effect in single steps. Such errors overlap, and are worth less.
_COVARIATE_STEPS, _COVARIATE_ROW_WEIGHT = 6, 0.2
# Each of those steps needs so many rows, or unrelated trends pass for effects.
_ROWS_PER_STEP = 100
# In the first round, covariates are fitted to the distance from an average with this span.
_SLOW_SPAN = 300
# The level, the variance and the borrowed weights are estimates too.
_OTHER_FREEDOM = 3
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


def is_simple(x: Array) -> Array:
    """Mark the columns that are too short or too flat for anything but the naive forecast."""
    return (np.isfinite(x).sum(axis=0) <= FEW_VALUES) | (np.fmin.reduce(x) == np.fmax.reduce(x))


def is_intermittent(x: Array) -> Array:
    """Mark the columns that are mostly 0, in which a drift cannot be told from chance."""
    return (x == 0).sum(axis=0) > _INTERMITTENT * np.isfinite(x).sum(axis=0)


def fit_copula(prepared: Prepared, links: Sequence[Family], switches: Switches) -> CopulaModel:
    """Fit the latent model to the scores under these links."""
    sample, regressors = prepared.sample, prepared.regressors
    if not switches.fixed_seasons:
        regressors = regressors.without_fixed_seasons()
    bounds = limited(*score_bounds(links, sample.y), AdaptiveModel.score_limit)
    latent = fit_model(bounds, sample, prepared.settings, regressors, switches, prepared.mask)
    return CopulaModel(prepared.settings, tuple(links), Design(), latent)


def fit_model(
    bounds: tuple[Array, Array],
    sample: Sample,
    settings: Settings,
    regressors: Regressors,
    switches: Switches,
    mask: Mask,
) -> AdaptiveModel:
    """Fit to the bounds of the sample's scores."""
    fitter = _Fitter(bounds, sample, settings, regressors, switches)
    sweeps = _COARSE_SWEEPS if fitter.coarse.any() else _SWEEPS
    for sweep in range(sweeps):
        if sweep in (0, 1, sweeps - 1):
            fitter.fit_effects()
        fitter.place_level()
        fitter.fit_polynomials()
        fitter.fit_noise()
        fitter.feed_back()
    return fitter.model(mask)


class _Fitter:
    """The regressions, and the estimates that they hand on to one another."""

    def __init__(
        self,
        bounds: tuple[Array, Array],
        sample: Sample,
        settings: Settings,
        regressors: Regressors,
        switches: Switches,
    ) -> None:
        self.regressors, self.switches, self.start = regressors, switches, sample.exogenous.rows[0]
        self.terms, self.spread, _ = regressors.at(sample.exogenous, None)
        self.groups = penalty_groups(self.terms, sample)
        self.prior = priors_by_series(self.terms, sample, settings)
        self.spread_prior = priors_by_series(self.spread, sample, settings)
        self.lower, self.upper, self.simple = bounds[0].T, bounds[1].T, is_simple(sample.y)
        self.seen = np.isfinite(self.lower) | np.isfinite(self.upper)
        p, n = self.seen.shape

        seasons = [period for period in settings.periods if period <= _LONGEST_BURN_IN]
        since = np.arange(n) - self.seen.argmax(axis=1)[:, None]
        burn_in = np.minimum(
            int(max(seasons, default=_SHORTEST_BURN_IN)), (since[:, -1:] + 1) // _ROWS_PER_BURN_IN
        )
        self.waiting, self.first = since < 0, self.seen & (since < np.maximum(burn_in, 1))
        self.used = self.seen & (since >= burn_in) & ~self.simple[:, None]
        self.runs = runs_before(~self.seen & ~self.waiting, np.zeros(p))[:, :-1]
        last_seen = np.maximum.accumulate(np.where(self.seen, np.arange(n), 0), axis=1)
        nearest = np.where(self.waiting, self.seen.argmax(axis=1)[:, None], last_seen)
        self.z = np.take_along_axis(first_guess(self.lower, self.upper), nearest, axis=1)

        sparse = mean_of(1.0 * (self.runs > 0), self.seen)[:, 0] > _SPARSE
        self.limits = lags.Limits(switches.moving_level, ~is_intermittent(sample.y), sparse)
        self.kernels = lags.ordinary_kernels(settings.periods, n, switches.long_memory)
        self.seasonal_kernels = lags.seasonal_kernels(settings.periods * switches.moving_seasons, n)
        self.ordinary = self.seasonal = lags.Factor(np.ones((p, 1)), np.zeros(p), np.zeros(p))
        self.polynomial = np.array([[1, -_FIRST_MEMORY[switches.moving_level]]])
        self.effects, self.effect_freedom = np.zeros(self.prior.shape), np.zeros(p)
        self.variances: Array | None = None
        self.intercept, self.hidden_variance = np.zeros((p, 1)), np.zeros((p, n))
        self.weights, self.is_first_round = 1.0 * self.used, True
        changes = np.sqrt(mean_of(np.diff(self.z, prepend=self.z[:, :1]) ** 2, self.seen) / 2)
        self.sd = np.broadcast_to(changes + _NO_STEP, (p, n))

    @property
    def coarse(self) -> Array:
        """Which series have many intervals that are wide beside their errors."""
        lower, upper = narrowed(self.lower, self.upper, self.sd)
        return mean_of(1.0 * (lower < upper), self.used)[:, 0] > _COARSE

    def fit_effects(self) -> None:
        """Regress on the terms, after both sides are freed of the memory known so far."""
        if not self.prior.size:
            return
        p, n = self.z.shape
        terms, polynomial, row_weight, weights = (
            self.terms.values,
            self.polynomial,
            1.0,
            self.weights,
        )
        # The intercept has no penalty, so the terms are centred.
        centres = terms.mean(axis=1, keepdims=True)
        level = (
            mean_of(self.z, self.seen)
            if self.is_first_round
            else self.intercept + self.effects @ centres
        )
        target = (
            convolve(polynomial, (self.z - level) * ~self.waiting) - self.ordinary.drift[:, None]
        )
        if self.regressors.has_covariates:
            steps = int(np.clip(n // _ROWS_PER_STEP, 1, _COVARIATE_STEPS))
            if self.is_first_round and steps == _COVARIATE_STEPS:
                ahead = convolve(
                    impulse_response(polynomial, n),
                    np.eye(1, n) - exponential_average(np.eye(1, n), _SLOW_SPAN)[:, :-1],
                )
            else:
                ahead = impulse_response(polynomial, steps)
            polynomial, target = multiply(ahead, polynomial), convolve(ahead, target)
            # Errors over several steps differ less in size than single ones.
            row_weight, weights = _COVARIATE_ROW_WEIGHT, np.sqrt(weights)

        filtered = convolver(terms - centres, polynomial.shape[1])

        def regressors(part: slice) -> Array:
            return filtered((polynomial[part] if len(polynomial) == p else polynomial)[:, None])

        rounds = _PENALTY_STEPS * (
            _MORE_STEPS if self.regressors.has_covariates and len(terms) < _FEW_TERMS else 1
        )
        moments = moments_of(regressors, len(terms), target, weights)
        self.effects, self.effect_freedom, self.variances = grouped_ridge(
            moments, self.prior, self.groups, row_weight, rounds, self.variances
        )

    def place_level(self) -> None:
        """Set the intercept: the mean for a fixed level, and the start for one that moves."""
        explained = self.effects @ self.terms.values
        rows = self.first if self.switches.moving_level else self.seen
        self.intercept = mean_of(
            self.z - explained, np.where(self.simple[:, None], self.first, rows)
        )
        self.level = self.intercept + explained

    def fit_polynomials(self) -> None:
        """Fit each factor to the deviations as the other leaves them."""
        if self.seasonal_kernels:
            if self.is_first_round:
                self._fit_ordinary()
            rest = convolve(self.ordinary.polynomial, self._deviations)
            self.seasonal = lags.fit_factor(
                self.seasonal_kernels,
                rest,
                self.ordinary.drift,
                self.weights * ~self.limits.averages[:, None],
                self.limits._replace(unit_root=False),
            )
        self._fit_ordinary()
        self.polynomial = multiply(self.seasonal.polynomial, self.ordinary.polynomial)
        self.polynomial[self.simple] = 0
        self.polynomial[self.simple, :2] = 1, -1
        self.is_first_round = False

    def fit_noise(self) -> None:
        """Fit the profile and the volatility, which weight the next round."""
        self.errors = self._errors()
        after_gap = 1 + self.runs * self.polynomial[:, 1:2] ** 2
        squares = (self.errors**2 + self.hidden_variance) / after_gap
        level = self.level if self.regressors.has_covariates else None
        self.profile = Profile.fit(squares, self.used, self.spread.values, self.spread_prior, level)
        self.profile.variance[self.simple] = self._naive_variance(squares)[self.simple]
        self.sd = self.profile.sd(self.spread.values, self.level)
        self._rescale_censored()
        self.typical, self.squares = self.sd * np.sqrt(after_gap), squares / self.sd**2
        moving = ~(self.coarse | self.simple) & self.switches.volatility
        self.volatility = Volatility.fit(self.squares, self.used, moving)
        excess = self.volatility.excess(self.squares, self.used)
        averages = self.volatility.averages(excess, 0 * self.volatility.weights)[..., :-1]
        self.inverse_volatility = 1 / np.sqrt(self.volatility.factor(averages))
        self.weights = self.used * self.inverse_volatility / self.typical

    def feed_back(self) -> None:
        """Move hidden scores towards the filter's, which repeated causal passes reach."""
        lower, upper = narrowed(self.lower, self.upper, self.sd)
        hidden = (lower < upper) & ~self.waiting & ~self.simple[:, None]
        if not hidden.any():
            return
        low, high, sd = lower[hidden], upper[hidden], self.sd[hidden]
        for _ in range(_PASSES):
            predicted = self.z - self.errors
            mean = predicted[hidden]
            self.z[hidden] = mean + sd * interval_mean((low - mean) / sd, (high - mean) / sd)
            self.errors = self._errors()
        self.hidden_variance = interval_variance(lower, upper, predicted, self.sd) * hidden

    def model(self, mask: Mask) -> AdaptiveModel:
        """Add the dependence between the series, and return the whole."""
        p, rows = len(self.z), self.used.sum(axis=1)
        errors = np.clip(self.errors / self.typical, -LARGEST_ERROR, LARGEST_ERROR) * self.used
        spillover = Spillover.none(p)
        if self.switches.spillover and np.count_nonzero(rows) > 1:
            spillover = Spillover.fit(errors, self.used * self.inverse_volatility)
        states = spillover.states(errors, np.zeros(spillover.coefs.shape[1]))[:, :-1]
        noise = (errors - spillover.coefs @ states) * self.used
        explained = mean_of(errors**2 - noise**2, self.used)[:, 0]
        correlation = Correlation.fit(
            noise * self.inverse_volatility, self.used, np.clip(1 - explained, 0.01, 1)
        )
        freedom = self.effect_freedom + self.ordinary.freedom + self.seasonal.freedom
        return AdaptiveModel(
            regressors=self.regressors,
            mask=mask,
            intercept=self.intercept[:, 0],
            effects=self.effects,
            polynomial=self.polynomial,
            seasonal=self.seasonal.polynomial,
            drift=self.ordinary.drift,
            profile=self.profile,
            volatility=self.volatility,
            spillover=spillover,
            correlation=correlation,
            inflation=1 + (freedom + _OTHER_FREEDOM * ~self.simple) / np.maximum(rows, 1),
            start=int(self.start),
            moving_level=self.switches.moving_level,
        )

    @property
    def _deviations(self) -> Array:
        return (self.z - self.level) * ~self.waiting

    def _errors(self) -> Array:
        return convolve(self.polynomial, self._deviations) - self.ordinary.drift[:, None]

    def _fit_ordinary(self) -> None:
        rest = convolve(self.seasonal.polynomial, self._deviations)
        self.ordinary = lags.fit_factor(
            self.kernels, rest, self.ordinary.drift, self.weights, self.limits
        )

    def _rescale_censored(self) -> None:
        """Give a series that seldom leaves its bound the variance that its intervals ask for."""
        on_bound = np.maximum(
            *(mean_of(1.0 * np.isinf(each), self.used) for each in (self.lower, self.upper))
        )
        for series in np.flatnonzero(on_bound[:, 0] > _MOSTLY_CENSORED):
            cells = series, self.used[series]
            predicted = self.z[cells] - self.errors[cells]
            scale = likeliest_scale(
                *((each[cells] - predicted) / self.sd[cells] for each in (self.lower, self.upper))
            )
            self.profile.variance[series] *= scale**2
            self.sd[series] *= scale

    def _naive_variance(self, squares: Array) -> Array:
        """Return the variance of a random walk's steps, widened for how few there may be."""
        steps = self.seen.sum(axis=1, keepdims=True) - 1
        found = np.vecdot(squares, self.seen)[:, None] / np.maximum(steps, 1)
        found = np.maximum(found * (1 + 2 / np.maximum(steps, 1)), _NO_STEP**2)
        return np.where(steps > 0, found, _UNKNOWN_STEP**2)
