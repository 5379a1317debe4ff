"""The fitted adaptive model, and its filter."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sktime_varta._adaptive import smoother
from sktime_varta._adaptive.attenuation import LEAST_SHOWN
from sktime_varta._adaptive.components import split
from sktime_varta._adaptive.dependence import LARGEST_ERROR, Correlation, Spillover
from sktime_varta._adaptive.filling import Rows, fill
from sktime_varta._adaptive.gaps import Gaps, Loadings
from sktime_varta._adaptive.hidden import interval_variance, narrowed, runs_before
from sktime_varta._adaptive.law import AdaptiveLaw
from sktime_varta._adaptive.leads import Leads, LeadState
from sktime_varta._adaptive.mask import Mask
from sktime_varta._adaptive.noise import Profile, Volatility, mean_of
from sktime_varta._base.series import of_series
from sktime_varta._base.typing import Array
from sktime_varta._events.events import Events
from sktime_varta._latent.interface import Components, Filtered, LatentModel
from sktime_varta._numerics.filters import convolve, impulse_response
from sktime_varta._numerics.linalg import weighted_sum
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._terms.regressors import Regressors

# An error of so many standard deviations may be a fault in the data. Forecasts follow the value,
# but this share of its square goes into their variance, so that they also allow for the old level.
_OUTLIER, _DOUBT = 10.0, 0.5
# Rows of all series that are filtered at a time, which bounds the memory.
_MOST_ROWS = 20_000
# The rows after the origin that stand for uncertain effects other than those of covariates.
_OWN_ROWS = 10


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
    # The scores, with a prediction in place of each hidden one, and the errors that go with them.
    filled: Array
    errors: Array
    # The standard deviation by the profile, the volatility's states, and the expected spillover.
    sd: Array
    averages: Array
    spilled: Array
    gaps: Gaps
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
    # The share of the drift that is left after each step ahead, and the drift's standard error.
    damping: Array | None = None
    drift_error: Array | None = None
    # The share of an error's variance that spills over, and that the fill of a gap misses too.
    spilled_share: Array | None = None
    # The standard error of the level of a series that has no values.
    level_error: Array | None = None
    leads: Leads | None = None
    # By series and spline, the share of a covariate's effect that came from other series.
    borrowed: Array | None = None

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

    def first_row(self, stop: int, exact_rows: int) -> int:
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
        mean = level + convolve(response, spilled - carried)
        # The effect on each step of a unit of drift, as far as it lasts.
        damping = np.ones(1) if self.damping is None else self.damping
        lasting = np.cumsum(response * damping[:, None] ** np.arange(horizon), axis=1)
        mean += self.drift[:, None] * lasting
        factor = self.volatility.expected(state.volatility[..., None], horizon)[:, 0]
        unseen = [
            gaps._replace(effects=convolve(response[gaps.series, None], gaps.effects))
            for gaps in state.gaps.loadings(self.polynomial, exogenous.rows)
        ]
        if self.drift_error is not None:
            # The error of the drift acts like that of one more gap. `inflation` has its first step.
            effects = (self.drift_error * self.inflation)[:, None] * (lasting - 1)
            rows = np.full((len(mean), 1), exogenous.rows[0])
            unseen.append(Loadings(np.arange(len(mean)), rows, effects[:, None]))
        if self.level_error is not None and (new := np.flatnonzero(self.level_error)).size:
            effects = self.level_error[new, None, None] * np.ones(horizon)
            unseen.append(Loadings(new, np.full((len(new), 1), exogenous.rows[0] + 2), effects))
        if (jumps := self.mask.open_jumps(exogenous.rows[0], state.run)).any():
            # Whether a jump lasts is a toss of a coin, with this mean and standard deviation.
            half, series = jumps[:, None] / 2 * np.ones(horizon), np.flatnonzero(jumps)
            rows = np.full((len(series), 1), exogenous.rows[0] + 1)
            mean += half
            unseen.append(Loadings(series, rows, half[series, None]))
        unseen += self._unknown_covariates(exogenous, covariate_sd, state.covariates)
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
    ) -> tuple[Array, Array]:
        """Return the means and deviations after `origins` among the rows, without spillover.

        They are by series, origin and step. A forecast misses by the response to later errors.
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
        return self.mask.restored(mean, sd, exogenous.rows[rows])

    def standardised_errors(self, lower: Array, upper: Array, exogenous: Exogenous) -> Array:
        """Return the one-step errors by series and row, in standard deviations; NaN in gaps.

        The mean of an interval varies less than the score in it, and is scaled up so that its
        covariance with a normal factor is that of the score.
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
        )
        return Trace(level, filled, errors, sd, averages[..., :-1], spilled, gaps, after)

    def _blank(self) -> State:
        p, width = self.polynomial.shape
        spillover = np.zeros(self.spillover.coefs.shape[1])
        past, averages = np.zeros((p, width - 1)), 0 * self.volatility.weights
        gaps = Gaps.of(np.empty(0, int), np.empty((p, 0)))
        return State(past, None, averages, spillover, np.zeros(p, bool), np.zeros(p), gaps)

    def _regression(self, exogenous: Exogenous, memory: tuple | None) -> tuple[Array, Array, tuple]:
        """Return the part of the scores that the terms explain, the profile, and the memory."""
        terms, spread, memory = self.regressors.at(exogenous, memory)
        level = self.intercept[:, None] + weighted_sum(self.effects, terms.values)
        return level, self.profile.sd(spread.values, level), memory

    def _unknown_covariates(
        self, exogenous: Exogenous, sd: Array, memory: tuple | None
    ) -> Iterator[Loadings]:
        """Yield the effect of one standard deviation `sd` in the gaps of each future covariate."""
        for spline in (each for each in self.regressors.splines if sd[..., each.column].any()):
            x, own = exogenous.covariates[..., spline.column], sd[..., spline.column]
            ends = [spline.within_reach(x + sign * own) for sign in (1, -1)]
            high, low = (
                self._regression(exogenous.with_covariate(spline.column, each), memory)[0]
                for each in ends
            )
            share = np.divide(own, ends[0] - ends[1], out=0 * own + 0.5, where=ends[0] > ends[1])
            # It acts like the error in one more gap, for which it needs a row of its own.
            rows = np.full((len(high), 1), exogenous.rows[0] + _OWN_ROWS + spline.column)
            yield Loadings(np.arange(len(high)), rows, ((high - low) * share.T)[:, None])

    def _sd(self, trace: Trace) -> Array:
        return trace.sd * np.sqrt(self.volatility.factor(trace.averages)) * self.inflation[:, None]
