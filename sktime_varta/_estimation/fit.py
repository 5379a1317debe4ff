"""A whole fit, from checked data and settings to a process."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sktime_varta._estimation import doubts
from sktime_varta._estimation.alone import expected_scores, fit_alone, series_logliks
from sktime_varta._estimation.batch import structure
from sktime_varta._estimation.design import Design
from sktime_varta._estimation.dynamics import Dynamics, start_dynamics
from sktime_varta._estimation.effort import Effort, working
from sktime_varta._estimation.families import Trial, count_params
from sktime_varta._estimation.margins import (
    Margins,
    bend_empirical,
    given_design,
    start_margins,
    terms_of,
)
from sktime_varta._estimation.objective import TOLERANCE, Objective, Summit
from sktime_varta._estimation.problem import Sample, Settings
from sktime_varta._estimation.transform import Transform, Transformed
from sktime_varta._process import VARTAProcess
from sktime_varta._typing import Array
from sktime_varta.exceptions import ConvergenceWarning
from sktime_varta.marginals import Empirical, Family
from sktime_varta.marginals._reading import with_resolution


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted process, and the record of how it came about."""

    settings: Settings
    process: VARTAProcess
    design: Design
    dynamics: Dynamics
    trials: tuple[Trial, ...]
    # The marginals that stayed at their fit alone, and those that the joint maximum distorted.
    held: tuple[bool, ...]
    distorted: tuple[bool, ...]
    loglik: float
    rows: int
    converged: bool
    evaluations: int
    summit: Summit | None

    @property
    def n_params(self) -> float:
        """The effective number of parameters."""
        p = len(self.held)
        marginal = sum(map(count_params, self.process.marginals))
        return self.dynamics.n_coefs + p * (p - 1) / 2 + marginal

    def __getstate__(self) -> dict[str, Any]:
        # The optimiser's memory only saves time.
        return vars(self) | {"summit": None}


def estimate(
    sample: Sample, settings: Settings, previous: Fit | None = None, verbose: bool = False
) -> Fit:
    """Fit, starting from a `previous` fit to similar data if it has the same form."""
    with working(verbose) as effort:
        try:
            fit = _Fitter(sample, settings, effort).fit(previous)
        except np.linalg.LinAlgError as error:
            raise ValueError(
                "The likelihood is not finite at the start values: a family gives some value no "
                "chance, or the series are degenerate. Look for gross outliers, or try "
                "marginals='auto' or shrinkage='auto'."
            ) from error
    if not fit.converged:
        warnings.warn(
            "The fit did not converge; the likelihood may have no maximum for these data. Try "
            "marginals='auto', method='two_step', fewer lags or shrinkage='auto'.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return fit


def replicate(fit: Fit, sample: Sample) -> Fit:
    """Fit the model that `fit` settled on to other data, choosing nothing anew."""
    strengths = fit.dynamics.strengths
    settings = replace(
        fit.settings, lags=fit.process._var.lags, shrinkage=strengths.cross if strengths else 0
    )
    laws = [law._unbent() if isinstance(law, Empirical) else law for law in fit.process.marginals]
    with working() as effort:
        fitter = _Fitter(sample, settings, effort)
        fitter.use(Margins(fit.design, _resolved(laws, sample.x), ()))
        return fitter.maximise(fitter.two_steps(np.array(fit.held)))


class _Start(NamedTuple):
    """All that the joint maximisation begins with."""

    transform: Transform
    held: Array
    dynamics: Dynamics
    free: Array
    converged: bool = True


class _Fitter:
    def __init__(self, sample: Sample, settings: Settings, effort: Effort) -> None:
        self.sample, self.settings, self.effort = sample, settings, effort
        self.automatic = np.array([family is None for family in settings.families])

    def fit(self, previous: Fit | None) -> Fit:
        if previous and self._nothing_to_choose(previous) and (fit := self._refit(previous)):
            return fit
        self.effort.stage("Marginals")
        self.use(start_margins(self.sample, self.settings, self.effort))
        empirical = np.array([isinstance(each, Empirical) for each in self.settings.families])
        start = self.two_steps(empirical | self.settings.two_step)
        z, logliks_alone = _scores_and_logliks(start.transform, self._at_start)
        del self._at_start
        fit = self.maximise(start, previous)

        # The joint maximum may bend a wrong family to suit the steps, at the cost of the levels.
        laws = start.transform.laws_at(start.free)
        loss = logliks_alone - series_logliks(start.transform, self._at_summit)
        distorted = doubts.distorted(loss, np.array([count_params(law) for law in laws]), z)
        if (distorted & self.automatic).any():
            # Correlated series would take over the distortion, so all that were ours are held.
            held = start.held | self.automatic
            transform = self._transform(laws, held)
            fit = self.maximise(_Start(transform, held, start.dynamics, transform.start), previous)
        doubts.warn_of_distortion(self.sample, distorted & ~self.automatic)
        doubts.warn_of_doubts(self.sample, z, fit.process.corr)
        return replace(fit, distorted=tuple(distorted.tolist()))

    def use(self, margins: Margins) -> None:
        self.margins, self.terms = margins, terms_of(margins.design, self.sample)

    def two_steps(self, held: Array) -> _Start:
        """Fit each marginal alone, and then a VAR to the scores."""
        sample, settings = self.sample, self.settings
        transform = self._transform(self.margins.laws, np.zeros_like(held))
        # Start values can be rough, but values that may be kept cannot.
        tolerance, rounds = (TOLERANCE, 6) if (held | self.automatic).any() else (1.0, 2)
        free, result, converged = fit_alone(transform, tolerance, self.effort, rounds)
        if held.any():
            laws = bend_empirical(transform.laws_at(free), settings.families, sample.x, self.terms)
            transform = self._transform(laws, held)
            free, result = transform.start, transform(transform.start)
        if settings.shrinkage == 0:
            doubts.refuse_dependent(expected_scores(transform, result.scores), sample)
        self.effort.stage("Lags")
        self._at_start = result
        dynamics = start_dynamics(transform, result.scores, settings, self.effort)
        return _Start(transform, held, dynamics, free, converged or not held.any())

    def maximise(self, start: _Start, previous: Fit | None = None) -> Fit:
        """Climb to the joint maximum, from the `previous` one if that is of the same model."""
        self.effort.stage("Maximum likelihood")
        transform, held, dynamics, free, converged = start
        x, lags, conditional = self.sample.x, dynamics.var.lags, self.settings.conditional
        resume = previous.summit if previous and self._resumes(previous, start) else None

        def objective(transform: Transform) -> Objective:
            return Objective(transform, lags, conditional, dynamics.prior, self.effort)

        summit = objective(transform).climb(dynamics.var, free, resume)
        self._at_summit = transform(summit.free)
        if transform.interpolation_error(self._at_summit) * x.size > max(0.01, 3e-7 * x.size):
            exact = Transform(transform.laws, x, self.terms, held.tolist(), interpolate=False)
            summit = objective(exact).climb(summit.var, summit.free, summit)
        process = VARTAProcess._assemble(summit.var, transform.laws_at(summit.free))
        return Fit(
            settings=self.settings,
            process=process,
            design=self.margins.design,
            dynamics=dynamics,
            trials=self.margins.trials,
            held=tuple(held.tolist()),
            distorted=(False,) * len(held),
            loglik=process._loglik(x, conditional, self.terms),
            rows=len(x) - (lags if conditional else 0) - count_empty_rows(x),
            converged=converged and summit.converged,
            evaluations=self.effort.evaluations,
            summit=summit,
        )

    def _nothing_to_choose(self, previous: Fit) -> bool:
        settings = self.settings
        return (
            previous.converged
            and not (any(previous.held) or any(previous.distorted) or self.automatic.any())
            and isinstance(settings.lags, int)
            and settings.shrinkage == 0
            and (settings.harmonics is not None or not settings.periods)
        )

    def _refit(self, previous: Fit) -> Fit | None:
        """Go straight to the joint maximum; None if that fails and a fresh start is needed."""
        laws, held = _resolved(previous.process.marginals, self.sample.x), np.array(previous.held)
        self.use(Margins(given_design(self.sample, self.settings), laws, ()))
        transform = self._transform(laws, held)
        dynamics = previous.dynamics._replace(var=previous.process._var)
        try:
            fit = self.maximise(_Start(transform, held, dynamics, transform.start), previous)
        except np.linalg.LinAlgError:
            return None
        if not fit.converged:
            return None
        z = expected_scores(transform, self._at_summit.scores)
        doubts.warn_of_doubts(self.sample, z, fit.process.corr)
        return fit

    def _resumes(self, previous: Fit, start: _Start) -> bool:
        old, new = previous.process.marginals, start.transform.laws
        return (
            previous.converged
            and previous.held == tuple(start.held)
            and previous.process._var.lags == start.dynamics.var.lags
            and list(map(structure, old)) == list(map(structure, new))
        )

    def _transform(self, laws: Sequence[Family], held: Array) -> Transform:
        return Transform(laws, self.sample.x, self.terms, held.tolist())


def _scores_and_logliks(transform: Transform, result: Transformed) -> tuple[Array, Array]:
    return expected_scores(transform, result.scores), series_logliks(transform, result)


def _resolved(laws: Sequence[Family], x: Array) -> list[Family]:
    """Return the laws with the recording resolution of these data."""
    return [
        law if law.discrete else with_resolution(law, column)
        for law, column in zip(laws, x.T, strict=True)
    ]


def count_empty_rows(x: Array) -> int:
    """Return the number of rows without any observation."""
    return int(np.isnan(x[np.isnan(x[:, 0])]).all(axis=1).sum())
