"""Backfitting of the adaptive model's regressions; see "The adaptive model" in docs/model.md."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sktime_varta._adaptive import lags, priors
from sktime_varta._adaptive.dependence import Correlation, Spillover
from sktime_varta._adaptive.effects import Effects, Units
from sktime_varta._adaptive.imputation import COARSE, LatentValues
from sktime_varta._adaptive.leads import Leads
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._adaptive.noise import mean_of
from sktime_varta._adaptive.pool import ModelPool
from sktime_varta._adaptive.preparation import Prepared, acting_covariates
from sktime_varta._adaptive.spread import Spread
from sktime_varta._adaptive.trend import fit_trend
from sktime_varta._base.typing import Array
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.reading import limited, score_bounds
from sktime_varta._numerics.filters import convolve, multiply
from sktime_varta._numerics.linalg import weighted_sum
from sktime_varta._terms.design import Design
from sktime_varta._terms.regressors import priors_by_series

# Rounds of all the regressions, for series that are sharp and for coarse ones.
_SWEEPS = {False: 3, True: 5}
# With fewer rows, the last rounds would change the estimates by far less than their errors.
_SHORT, _SHORT_SWEEPS = 200, {False: 2, True: 3}
# EM is slow where most rows of a covariate are censored, as when promotions sell out.
_CENSORED_SWEEPS = 3
# Before the polynomials are known, the errors are taken to have this autocorrelation.
_FIRST_MEMORY = {True: 0.9, False: 0.5}


class Switches(NamedTuple):
    """The parts that the model is to have; see `AdaptiveDynamics`."""

    moving_level: bool
    long_memory: bool
    fixed_seasons: bool
    moving_seasons: bool
    volatility: bool
    spillover: bool = True


class Backfitting:
    """The regressions, and the estimates that they hand on; see `fit_pooled` for the arguments."""

    def __init__(
        self,
        prepared: Prepared,
        bounds: tuple[Array, Array],
        switches: Switches,
        units: Units,
        pool: ModelPool | None,
        smoothed_trend: bool,
        start: ModelPool | None,
    ) -> None:
        sample, settings, periods = prepared.sample, prepared.settings, prepared.settings.periods
        self.prepared = prepared
        self.sample, self.mask, self.regressors = sample, prepared.mask, prepared.regressors
        self.switches, self.units, self.smoothed_trend = switches, units.size, smoothed_trend
        if not switches.fixed_seasons:
            self.regressors = self.regressors.without_fixed_seasons()
        traits = prepared.traits
        naive = traits.naive(pooled=bool(pool and pool.scale))
        self.latent = latent = LatentValues(*bounds, naive, periods)
        p, n = latent.z.shape

        terms, spread, _ = self.regressors.at(sample.exogenous, None)
        prior, spread_prior = (priors_by_series(each, sample, settings) for each in (terms, spread))
        # Few demands show no seasonal spread, and would run away with one leap day that had none.
        self.few_demands = few = traits.few_demands[:, None]
        of_months = terms.of_kind("calendar") & self.regressors.calendar.monthly
        prior, spread_prior = prior * ~(few & of_months), spread_prior * ~few
        shape = (pool or start or ModelPool(n)).shape
        self.effects = Effects(
            terms, prior > 0, sample, ~latent.waiting, units, shape, pool is None
        )
        self.spread = Spread(latent, traits, spread.values, spread_prior, units.size)
        coarse = bool(latent.share_of_intervals(self.spread.sd).mean() > COARSE)
        self.learns, self.pool = pool is None, pool or ModelPool(n, coarse)

        self.limits = lags.Limits(switches.moving_level, ~traits.intermittent, traits.gappy)
        rows = lags.rows_to_allow_for(n, self.pool.rows)
        self.kernels = lags.ordinary_kernels(periods, rows, switches.long_memory)
        self.seasonal_kernels = lags.seasonal_kernels(periods * switches.moving_seasons, rows)
        self.ordinary = self.seasonal = lags.Factor(np.ones((p, 1)), np.zeros(p), np.zeros(p))
        self.polynomial = np.array([[1, -_FIRST_MEMORY[switches.moving_level]]])
        self.intercept = mean_of(latent.z, latent.seen)

    def fit(self) -> AdaptiveModel:
        """Run the rounds, and return the model."""
        sweeps = (_SHORT_SWEEPS if len(self.sample.y) < _SHORT else _SWEEPS)[self.pool.coarse]
        censored = self.sample.exogenous.censored is not None and bool(self.sample.covariate_names)
        sweeps += _CENSORED_SWEEPS * censored
        for sweep in range(sweeps):
            if (censored or sweep in (0, 1, sweeps - 1)) and self.effects.coefs.size:
                self._fit_effects()
            self._place_level()
            self._fit_polynomials(is_first=not sweep)
            self._fit_spread(errors := self._errors())
            errors = self.latent.feed_back(errors, self.spread.sd, self._errors)
        return self._model(errors)

    @property
    def _deviations(self) -> Array:
        return (self.latent.z - self.level) * ~self.latent.waiting

    @property
    def _weights(self) -> Array:
        return self.latent.used * self.spread.weights

    def _errors(self) -> Array:
        return convolve(self.polynomial, self._deviations) - self.ordinary.drift[:, None]

    def _fit_effects(self) -> None:
        """Regress the errors around a level without the terms."""
        self.level = self.intercept + weighted_sum(self.effects.coefs, self.effects.centres)
        errors = self._errors()
        if not self.switches.moving_level:
            # Hidden latent values have moved since the intercept was set.
            errors -= mean_of(errors, self.latent.used)
        shape = self.effects.fit(self.polynomial, errors, self._weights)
        self.effects.coefs[self.latent.naive] = 0
        if self.learns:
            self.pool = self.pool._replace(shape=shape)

    def _place_level(self) -> None:
        """Set the intercept: the mean for a fixed level, and the start for one that moves."""
        latent, explained = self.latent, weighted_sum(self.effects.coefs, self.effects.terms.values)
        rows = np.where(
            latent.naive[:, None] | self.switches.moving_level, latent.first, latent.seen
        )
        if self.few_demands.any() and not self.switches.moving_level:
            time = np.cumsum(~latent.waiting, axis=1)
            rows = rows * np.exp(self.few_demands * priors.DEMAND_RECENCY * time / time[:, -1:])
        self.intercept = mean_of(latent.z - explained, rows)
        self.level = self.intercept + explained

    def _fit_polynomials(self, is_first: bool) -> None:
        """Fit each factor to the deviations as the other leaves them."""
        if self.seasonal_kernels:
            if is_first:
                self._fit_ordinary()
            self.seasonal, shared = lags.fit_factor(
                self.seasonal_kernels,
                convolve(self.ordinary.polynomial, self._deviations),
                self.ordinary.drift,
                self._weights * ~self.limits.averages[:, None] * ~self.few_demands,
                self.limits._replace(unit_root=False),
                self.pool.seasonal,
                self.learns,
            )
            self.pool = self.pool._replace(seasonal=shared)
        self._fit_ordinary()
        self.polynomial = multiply(self.seasonal.polynomial, self.ordinary.polynomial)
        naive = self.latent.naive
        self.ordinary.drift[naive] = self.polynomial[naive] = 0
        self.polynomial[naive, :2] = 1, -1

    def _fit_ordinary(self) -> None:
        latent, rest = self.latent, convolve(self.seasonal.polynomial, self._deviations)
        if self.smoothed_trend:
            self._fit_trend(rest)
        else:
            drift, shared = self.ordinary.drift, self.pool.ordinary
            self.ordinary, shared = lags.fit_factor(
                self.kernels, rest, drift, self._weights, self.limits, shared, self.learns
            )
            self.pool = self.pool._replace(ordinary=shared)
        # An error after a gap holds the drift of all its rows, so among many gaps each row counts.
        sparse = (
            self.limits.averages & self.limits.drifts & self.limits.unit_root & ~self.spread.young
        )
        if sparse.any():
            goes_on = np.logical_or.accumulate(latent.seen[:, ::-1], axis=1)[:, ::-1]
            spanned = goes_on & ~latent.waiting & ~latent.first
            drift = mean_of(convolve(self.ordinary.polynomial, rest), spanned)
            self.ordinary.drift[sparse] = drift[sparse, 0]

    def _fit_trend(self, rest: Array) -> None:
        weights = self.latent.seen * self.spread.weights * ~self.latent.naive[:, None]
        borrowed = self.spread.young * (self.pool.scale.rows if self.pool.scale else 0.0)
        (self.ordinary, start), trends = fit_trend(
            rest,
            weights,
            self.limits,
            self.units,
            self.pool.trends,
            self.learns,
            borrowed,
        )
        self.intercept, self.level = self.intercept + start, self.level + start
        self.pool = self.pool._replace(trends=trends)

    def _fit_spread(self, errors: Array) -> None:
        level = self.level if self.regressors.has_covariates else None
        self.spread.fit_profile(errors, self.polynomial, level)
        self.pool = self.pool._replace(scale=self.spread.lean_on(self.pool.scale, self.learns))
        self.spread.fit_volatility(errors, self.level, self.switches.volatility)

    def _fit_leads(self, errors: Array, spillover: Spillover) -> Leads | None:
        """Regress what the spillover leaves of the errors on the leading indicators."""
        if (leads := self.prepared.leads) is None:
            return None
        errors = self.spread.standardised(errors)
        states = spillover.states(errors, np.zeros(spillover.coefs.shape[1]))[:, :-1]
        leads, shape = leads.fit(
            errors,
            errors - spillover.coefs @ states,
            self.latent.used * self.spread.inverse_volatility,
            self.sample,
            acting_covariates(self.sample, self.prepared.settings),
            self.pool.leads,
            self.learns,
        )
        self.pool = self.pool._replace(leads=shape if shape.n_series else None)
        return leads

    def _model(self, errors: Array) -> AdaptiveModel:
        p, spread = len(errors), self.spread
        spillover, correlation = Spillover.none(p), Correlation.none(p)
        if p > 1 and self.sample.related:
            spillover, correlation = spread.dependence(errors, self.switches.spillover)
        freedom = self.effects.regression.freedom.sum(axis=1)
        freedom += self.ordinary.freedom + self.seasonal.freedom
        rows = np.maximum(spread.rows + spread.borrowed_rows, 1)
        return AdaptiveModel(
            regressors=self.regressors,
            mask=self.mask,
            intercept=self.intercept[:, 0],
            effects=self.effects.coefs,
            polynomial=self.polynomial,
            seasonal=self.seasonal.polynomial,
            drift=self.ordinary.drift,
            profile=spread.profile,
            volatility=spread.volatility,
            spillover=spillover,
            correlation=correlation,
            inflation=1 + (freedom + priors.OTHER_FREEDOM) * ~self.latent.naive / rows,
            start=int(self.sample.exogenous.rows[0]),
            moving_level=self.switches.moving_level,
            spilled_share=1 - correlation.variance,
            leads=self._fit_leads(errors, spillover),
            borrowed=self.effects.borrowed(self.regressors.splines),
        )


def fit_copula(prepared: Prepared, links: Sequence[Family], switches: Switches) -> CopulaModel:
    """Fit the latent model to the latent values under these links."""
    units = Units(np.ones(len(links)), np.zeros(len(links)))
    return fit_pooled(prepared, links, switches, units, None)[0]


def fit_pooled(
    prepared: Prepared,
    links: Sequence[Family],
    switches: Switches,
    units: Units,
    pool: ModelPool | None,
    smoothed_trend: bool = False,
    start: ModelPool | None = None,
) -> tuple[CopulaModel, ModelPool]:
    """Fit series that lean on a `pool`, which is learnt from them if there is none.

    The series are compared in `units` of their latent values. With a `smoothed_trend`, exponential
    smoothing takes the place of the regression on ordinary lags. A pool that is learnt may `start`
    from that of another member.
    """
    sample = prepared.sample
    bounds = score_bounds(links, sample.y, sample.exogenous.censored)
    mask = prepared.mask.scaled(links)
    bounds = mask.bounds(*limited(*bounds, AdaptiveModel.score_limit), sample.exogenous)
    fitter = Backfitting(
        replace(prepared, mask=mask), bounds, switches, units, pool, smoothed_trend, start
    )
    latent = fitter.fit()
    return CopulaModel(prepared.settings, links, Design(), latent), fitter.pool
