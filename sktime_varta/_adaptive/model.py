"""The fitted adaptive model, and its filter."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from sktime_varta._adaptive import smoother
from sktime_varta._adaptive.attenuation import LEAST_SHOWN
from sktime_varta._adaptive.components import split
from sktime_varta._adaptive.dependence import LARGEST_ERROR, Correlation, Spillover
from sktime_varta._adaptive.drift import (
    drift_responses,
    mixture,
    recursive_change,
    responses_of_format_3,
    share_ended,
)
from sktime_varta._adaptive.filling import Rows, fill
from sktime_varta._adaptive.gaps import Gaps, Loadings
from sktime_varta._adaptive.hidden import interval_variance, narrowed, runs_before
from sktime_varta._adaptive.law import AdaptiveLaw
from sktime_varta._adaptive.leads import Leads, LeadState
from sktime_varta._adaptive.mask import Mask
from sktime_varta._adaptive.noise import Profile, Volatility, mean_of
from sktime_varta._adaptive.recent import RecentErrors, chance_of_halt, revise_gaps, shift_errors
from sktime_varta._base.series import of_series
from sktime_varta._base.typing import Array
from sktime_varta._events.events import Events
from sktime_varta._latent.interface import Components, Filtered, LatentModel
from sktime_varta._numerics.filters import convolve, impulse_response
from sktime_varta._numerics.linalg import weighted_sum
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._terms.regressors import Regressors

# An error of this many standard deviations may be a fault in the data. Forecasts follow the value,
# but this share of its square goes into their variance, so that they also allow for the old level.
_OUTLIER, _DOUBT = 10.0, 0.5
# Rows of all series that are filtered at a time, which bounds the memory.
_MOST_ROWS = 20_000

# The mean and the standard deviation of an independent effect, by series and step.
_Effect = tuple[Array | float, Array]


class State(NamedTuple):
    """All that the filter keeps. `past` holds the last deviations from the regression."""

    past: Array
    covariates: tuple | None
    volatility: Array
    spillover: Array
    # Whether each series has had a value, and for how many rows it has had none since.
    started: Array
    run: Array
    gaps: Gaps
    leads: LeadState | None = None
    recent: RecentErrors | None = None

    def of_series(self, which: Array) -> "State":
        """Keep some series. The state of the spillover belongs to all."""
        parts = (
            part if name == "spillover" else of_series(part, which)
            for name, part in self._asdict().items()
        )
        return State(*parts)


class Trace(NamedTuple):
    """What the filter worked out in each row."""

    level: Array
    # The latent values, with a prediction in place of each hidden one, and their errors.
    filled: Array
    errors: Array
    # The standard deviation by the profile, the volatility's states, and the expected spillover.
    sd: Array
    averages: Array
    spilled: Array
    gaps: Gaps
    state: State


class Hindcasts(NamedTuple):
    """The `mean` and `sd` by series, origin and step, and the `state` after all rows."""

    mean: Array
    sd: Array
    # By series and origin, how the constant would change if estimated from the earlier rows alone.
    change: Array
    state: State


@dataclass(frozen=True, eq=False)
class AdaptiveModel(LatentModel):
    """The parameters of the model in this package's docstring."""

    regressors: Regressors
    mask: Mask
    intercept: Array
    effects: Array
    # The product of both lag polynomials, and the seasonal one alone.
    polynomial: Array
    seasonal: Array
    drift: Array
    profile: Profile
    volatility: Volatility
    spillover: Spillover
    correlation: Correlation
    # A factor on each series' standard deviation, for the degrees of freedom that its fit took.
    inflation: Array
    # The first row that was fitted, at which the intercept holds.
    start: int
    moving_level: bool
    # The drift's damping factors by series and candidate, and the constant's standard error.
    damping: Array | None = None
    drift_error: Array | None = None
    # The share of an error's variance that spills over, and that the fill of a gap misses too.
    spilled_share: Array | None = None
    # The standard error of the level of a series that has no values.
    level_error: Array | None = None
    leads: Leads | None = None
    # By series and spline, the share of a covariate's effect that came from other series.
    borrowed: Array | None = None
    damping_chances: Array | None = None
    # By series, the chances in any one row that the drift halts, and that the level shifts. Without
    # them, the model keeps no recent errors.
    halt_hazard: Array | None = None
    shift_hazard: Array | None = None

    # A moving level may go anywhere.
    score_limit = 1e8
    outlier_limit = _OUTLIER

    @property
    def events(self) -> Events:
        return self.mask.events

    def hides(self, exogenous: Exogenous) -> Array:
        return self.mask.hides(exogenous)

    def beyond_reach(self, exogenous: Exogenous) -> Array:
        return self.regressors.beyond(exogenous)

    def first_row(self, stop: int, exact: Array) -> int:
        return self.start if stop > self.start else 0

    def filter(
        self, state: State | None, lower: Array, upper: Array, exogenous: Exogenous
    ) -> Filtered:
        mean, var = np.empty((2, *lower.shape))
        for start in range(0, max(len(lower), 1), _MOST_ROWS):
            part = slice(start, start + _MOST_ROWS)
            trace = self.trace(state, lower[part], upper[part], exogenous[part])
            mean[part] = (trace.filled - trace.errors + trace.sd * trace.spilled).T
            var[part] = (self._sd(trace) ** 2 * self.correlation.variance[:, None]).T
            var[part] *= self.leads.unexplained[:, 0] if self.leads else 1
            var[part] += trace.gaps.added_variance(self.polynomial, exogenous.rows[part]).T
            state = trace.state
        mean, sd = self.mask.restored(mean.T, np.sqrt(var.T), exogenous.rows)
        return Filtered(mean.T, sd.T**2, state)

    def forecast(self, state: State, steps: Array, exogenous: Exogenous) -> AdaptiveLaw:
        horizon, lags = steps[-1], state.past.shape[1]
        exogenous, covariate_sd = self.regressors.expected(exogenous, state.covariates)
        level, sd, _ = self._regression(exogenous, state.covariates)
        led, unexplained = self.leads.forecast(state.leads, horizon) if self.leads else (0, 1)
        response = impulse_response(self.polynomial, horizon)
        carried = convolve(self.polynomial, np.pad(state.past, ((0, 0), (0, horizon))))[:, lags:]
        spilled = sd * (self.spillover.expected(state.spillover, horizon) + led)
        revised, gaps, recent = revise_gaps(
            state.gaps, state.recent, self.polynomial, exogenous.rows
        )
        mean = level + convolve(response, spilled - carried + revised)
        unseen = [e._replace(effects=convolve(response[e.series, None], e.effects)) for e in gaps]
        uncertain = chain(
            self._uncertain_effects(state._replace(recent=recent), response, exogenous.rows[0]),
            self._unknown_covariates(exogenous, covariate_sd, state.covariates),
        )
        # Each acts like the error in one more gap, for which it needs a row of its own.
        for row, (change, error) in enumerate(uncertain, exogenous.rows[0]):
            mean += change
            if (series := np.flatnonzero(error.any(axis=1))).size:
                unseen.append(Loadings(series, np.full((len(series), 1), row), error[series, None]))
        factor = self.volatility.expected(state.volatility[..., None], horizon)[:, 0]
        sd = sd * np.sqrt(factor * unexplained) * self.inflation[:, None]
        return AdaptiveLaw(steps, mean, response, sd, self.spillover, self.correlation, unseen)

    def smooth(self, lower: Array, upper: Array, exogenous: Exogenous) -> tuple[Array, Array]:
        trace = self.trace(None, lower, upper, exogenous)
        sd = self._sd(trace)
        system = smoother.System(self.polynomial, sd, self.spillover, self.correlation)
        low, high = (
            each - trace.filled
            for each in narrowed(*self.mask.bounds(lower, upper, exogenous), trace.sd)
        )
        censored = (
            np.zeros(sd.shape, bool) if exogenous.censored is None else exogenous.censored.T != 0
        )
        change, var = smoother.smooth(system, trace.errors / sd, low, high, censored)
        mean, sd = self.mask.restored(trace.filled + change, np.sqrt(var), exogenous.rows)
        return mean.T, sd.T**2

    def hindcast(
        self, lower: Array, upper: Array, exogenous: Exogenous, origins: Array, horizon: int
    ) -> Hindcasts:
        """Forecast from `origins` among the rows, without spillover or damping.

        A forecast misses by the response to the later errors.
        """
        trace, rows = (
            self.trace(None, lower, upper, exogenous),
            origins[:, None] + np.arange(horizon),
        )
        response = impulse_response(self.polynomial, horizon)[:, None]
        mean = trace.filled[:, rows] - convolve(response, trace.errors[:, rows])
        noise = trace.sd[:, rows] ** 2 * self.volatility.expected(
            trace.averages[..., origins], horizon
        )
        var = np.maximum(convolve(response**2, noise), noise)
        sd = np.sqrt(var) * self.inflation[:, None, None]
        seen = np.isfinite(self.mask.bounds(lower, upper, exogenous)).any(axis=0)
        seen &= seen.cumsum(axis=1) > 1
        if self.moving_level:
            # An estimate from fewer rows is shrunk as the drift was.
            drift = self.drift[:, None]
            unshrunk = drift + mean_of(trace.errors, seen)
            share = np.clip(drift * unshrunk / (unshrunk**2 + np.finfo(float).tiny), 0, 1)
            constant = share * trace.errors
        else:
            constant = (trace.filled - trace.level) * self.polynomial.sum(axis=1, keepdims=True)
        moments = self.mask.restored(mean, sd, exogenous.rows[rows])
        return Hindcasts(*moments, recursive_change(constant, seen, origins), trace.state)

    def standardised_errors(self, lower: Array, upper: Array, exogenous: Exogenous) -> Array:
        """Return the one-step errors by series and row, in standard deviations; NaN in gaps.

        The mean of an interval varies less than the value in it, and is scaled up so that its
        covariance with a normal factor is that of the latent value.
        """
        trace = self.trace(None, lower, upper, exogenous)
        lower, upper = narrowed(*self.mask.bounds(lower, upper, exogenous), trace.sd)
        seen = np.isfinite(lower) | np.isfinite(upper)
        left = interval_variance(lower, upper, trace.filled - trace.errors, trace.sd) / trace.sd**2
        shown = np.maximum(1 - mean_of(left, seen), LEAST_SHOWN)
        errors = np.clip(trace.errors / self._sd(trace), -LARGEST_ERROR, LARGEST_ERROR)
        return np.where(seen, errors * self.inflation[:, None] / shown, np.nan)

    def components(self, lower: Array, upper: Array, sample: Sample) -> Components:
        trace, rows = self.trace(None, lower, upper, sample.exogenous), sample.exogenous.rows
        deviations = trace.filled - trace.level
        level, season, parts = split(
            deviations, self.effects, self.seasonal, self.regressors, sample
        )
        level, size = self.mask.restored(
            level + self.intercept[:, None], np.ones(level.shape), rows
        )
        parts = {name: (size * part).T for name, part in parts.items()}
        return Components(level.T, (size * season).T, (size * self._sd(trace)).T, parts)

    def trace(self, state: State | None, lower: Array, upper: Array, exogenous: Exogenous) -> Trace:
        """Run the filter over some rows."""
        state = state or self._blank()
        level, sd, covariates = self._regression(exogenous, state.covariates)
        lower, upper = narrowed(*self.mask.bounds(lower, upper, exogenous), sd)
        missing, n = np.isinf(lower) & np.isinf(upper), level.shape[1]
        started = np.logical_or.accumulate(np.hstack([state.started[:, None], ~missing]), axis=1)
        # Before its first value, a series rests at the level where it was found to begin.
        waiting = ~started[:, 1:]
        low, high = (np.where(waiting, 0, bound - level) for bound in (lower, upper))
        runs = runs_before(missing & ~waiting, state.run)
        # The first error after a gap holds those of the gap as well.
        typical = sd * np.sqrt(1 + runs[:, :-1] * ~missing * self.polynomial[:, 1:2] ** 2)
        rows = Rows(low, high, ~missing, sd, typical)
        deviations, errors, share = fill(
            self.polynomial, self.drift, self.correlation, state.past, rows
        )
        filled = level + deviations[:, state.past.shape[1] :]

        squares = errors**2 + interval_variance(lower, upper, filled - errors, sd)
        excess = self.volatility.excess(squares / typical**2, ~missing)
        averages = self.volatility.averages(excess, state.volatility)
        news = np.clip(errors / typical, -LARGEST_ERROR, LARGEST_ERROR)
        spillover = self.spillover.states(news * ~waiting, state.spillover)
        spilled, leads = self.spillover.coefs @ spillover[:, :-1], None
        if self.leads:
            lagged, leads = self.leads.follow(state.leads, news * ~waiting, exogenous)
            spilled += self.leads.expected(lagged[..., :-1], 1)[:, 0]

        factor = self.volatility.factor(averages[..., :-1]) * self.inflation[:, None] ** 2
        doubted = (errors**2 > (_OUTLIER * typical) ** 2 * factor) & ~missing
        if self.spilled_share is not None:
            share = share + self.spilled_share[:, None] * (missing & ~waiting)
        unknown = share * sd**2 * factor + _DOUBT * errors**2 * doubted
        if exogenous.censored is not None:
            unknown += (squares - errors**2) * (exogenous.censored.T != 0)
        gaps = state.gaps.joined(Gaps.of(exogenous.rows, unknown))
        after = State(
            past=deviations[:, n:].copy(),
            covariates=covariates,
            volatility=averages[..., -1].copy(),
            spillover=spillover[:, -1].copy(),
            started=started[:, -1].copy(),
            run=runs[:, -1].copy(),
            gaps=gaps.before(exogenous.rows[-1] + 1, state.past.shape[1]) if n else gaps,
            leads=leads,
            recent=state.recent and state.recent.extended(errors, ~missing / (sd**2 * factor)),
        )
        return Trace(level, filled, errors, sd, averages[..., :-1], spilled, gaps, after)

    def _blank(self) -> State:
        p, width = self.polynomial.shape
        spillover = np.zeros(self.spillover.coefs.shape[1])
        past, averages = np.zeros((p, width - 1)), 0 * self.volatility.weights
        gaps = Gaps.of(np.empty(0, int), np.empty((p, 0)))
        started, run = np.zeros(p, bool), np.zeros(p)
        recent = None if self.shift_hazard is None else RecentErrors.none(p)
        return State(past, None, averages, spillover, started, run, gaps, recent=recent)

    def _regression(self, exogenous: Exogenous, memory: tuple | None) -> tuple[Array, Array, tuple]:
        """Return the regression's part of the latent values, the profile and the memory."""
        terms, spread, memory = self.regressors.at(exogenous, memory)
        level = self.intercept[:, None] + weighted_sum(self.effects, terms.values)
        return level, self.profile.sd(spread.values, level), memory

    def _uncertain_effects(self, state: State, response: Array, row: int) -> Iterator[_Effect]:
        """Yield those of the drift, of the level and of its jumps, on the steps from `row` on."""
        (p, horizon), recent = response.shape, state.recent
        if self.damping is None or self.damping_chances is None:
            damping = np.ones(p) if self.damping is None else self.damping
            responses, chances = responses_of_format_3(response, damping), np.ones((p, 1))
        else:
            responses, chances = drift_responses(response, self.damping), self.damping_chances
        halted = np.zeros(p)
        if recent and self.halt_hazard is not None:
            mean_lag = -self.polynomial @ np.arange(self.polynomial.shape[1])
            slope = (
                self.drift * self.seasonal.sum(axis=1) / np.maximum(mean_lag, np.finfo(float).eps)
            )
            ended = share_ended(convolve(self.seasonal, state.past), slope)
            halted = 1 - (1 - ended) * (1 - chance_of_halt(recent, self.drift, self.halt_hazard))
        unit, spread = mixture(responses, chances, halted)
        # `inflation` has the first step of a drift's error. That of a fixed level is in every step.
        error = 0 if self.drift_error is None else self.drift_error
        yield 0.0, (error * self.inflation)[:, None] * (unit - self.moving_level * unit[:, :1])
        # A jump in the last rows is as likely to last as not.
        half = self.mask.open_jumps(row, state.run)[:, None] / 2 * np.ones(horizon)
        yield half, half
        if self.level_error is not None:
            yield 0.0, self.level_error[:, None] * np.ones(horizon)
        yield self.drift[:, None] * unit, self.drift[:, None] * spread
        if recent and self.shift_hazard is not None:
            mean, sd = shift_errors(recent, self.polynomial, self.shift_hazard, horizon)
            yield convolve(response, mean), convolve(response, sd)

    def _unknown_covariates(
        self, exogenous: Exogenous, sd: Array, memory: tuple | None
    ) -> Iterator[_Effect]:
        """Yield the effect of one standard deviation `sd` in the gaps of each future covariate."""
        for spline in (each for each in self.regressors.splines if sd[..., each.column].any()):
            x, own = exogenous.covariates[..., spline.column], sd[..., spline.column]
            ends = [spline.within_reach(x + sign * own) for sign in (1, -1)]
            high, low = (
                self._regression(exogenous.with_covariate(spline.column, each), memory)[0]
                for each in ends
            )
            share = np.divide(own, ends[0] - ends[1], out=0 * own + 0.5, where=ends[0] > ends[1])
            yield 0.0, (high - low) * share.T

    def _sd(self, trace: Trace) -> Array:
        return trace.sd * np.sqrt(self.volatility.factor(trace.averages)) * self.inflation[:, None]
