"""The course of a fit: marginals alone, least squares on their scores, the joint maximum."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sktime_varta._estimation import distortion, doubts
from sktime_varta._estimation.alone import expected_scores, fit_alone, series_logliks
from sktime_varta._estimation.batch import structure
from sktime_varta._estimation.dynamics import start_dynamics
from sktime_varta._estimation.effort import Effort, working
from sktime_varta._estimation.families import count_params
from sktime_varta._estimation.fit import Fit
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


def estimate(
    sample: Sample, settings: Settings, previous: Fit | None = None, verbose: bool = False
) -> Fit:
    """Fit, starting from a `previous` fit to similar data if it has the same form."""
    with working(verbose) as effort:
        try:
            fit = _refit(sample, previous, effort) if previous else None
            fit = fit or _fit(sample, settings, previous, effort)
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


def replicate(fit: Fit, sample: Sample) -> VARTAProcess:
    """Fit the model that `fit` settled on to other data, as closely as a bootstrap needs."""
    lags, strengths = fit.process._var.lags, fit.dynamics.strengths
    settings = replace(fit.settings, lags=lags, shrinkage=strengths or 0)
    laws = [law._unbent() if isinstance(law, Empirical) else law for law in fit.process.marginals]
    with working() as effort:
        margins = Margins(fit.design, _resolved(laws, sample.x), ())
        fitter = _Fitter(sample, settings, margins, effort, tolerance=0.2)
        fitter.two_steps(np.array(fit.held))
        return fitter.process(fitter.climb())


def _fit(sample: Sample, settings: Settings, previous: Fit | None, effort: Effort) -> Fit:
    effort.stage("Marginals")
    fitter = _Fitter(sample, settings, start_margins(sample, settings, effort), effort)
    empirical = np.array([isinstance(family, Empirical) for family in settings.families])
    result = fitter.two_steps(empirical | settings.two_step)
    z = expected_scores(fitter.transform, result.scores)
    logliks_alone = series_logliks(fitter.transform, result)
    del result

    # The joint maximum may bend a wrong family to suit the steps, at the cost of the levels.
    # We allow none of that where the family or a heavy penalty is our doing. The user's choice
    # stands unless it runs away from the data.
    ours = np.array([family is None for family in settings.families])
    ours |= fitter.dynamics.penalty_rows > 0.01 * len(z)
    n_params = np.array([count_params(law) for law in fitter.laws])
    strict = ours & (settings.shrinkage != 0)
    noticeable, runaway = distortion.allowed_losses(n_params, fitter.dynamics.var, len(z), strict)
    allowed = np.where(ours, noticeable, runaway)

    def loss(free: Array) -> Array:
        return logliks_alone - series_logliks(fitter.transform, fitter.transform(free))

    effort.stage("Maximum likelihood")
    hopeless = np.minimum(3 * allowed, runaway)
    summit = fitter.climb(fitter.resumable(previous), lambda free: (loss(free) > hopeless).any())
    lost, was_free = loss(summit.free), ~fitter.held
    if (lost > allowed).any():
        # Correlated series would take over the distortion, so they are held too.
        fitter.fit_marginals(fitter.held | ours | (lost > allowed)[~ours].any())
        summit = fitter.climb(fitter.resumable(previous))
    # The user's choice is only questioned when the case is plain.
    distorted = lost > np.where(ours, allowed, np.minimum(5 * noticeable, allowed))
    fit = fitter.record(summit, distorted)
    distortion.warn_of(sample, distorted & ~ours, (fitter.held & was_free & ~ours).any())
    doubts.warn_of_doubts(sample, z, fit.process)
    return fit


def _refit(sample: Sample, previous: Fit, effort: Effort) -> Fit | None:
    """Go straight to the joint maximum; None if something must be chosen anew, or that fails."""
    settings = previous.settings
    plain = previous.converged and not any(previous.held + previous.distorted)
    # Many new rows could distort a marginal, which only a whole fit would notice.
    if not (plain and settings.fixes_the_model and sample.observed_rows() < 1.1 * previous.rows):
        return None
    laws = _resolved(previous.process.marginals, sample.x)
    fitter = _Fitter(sample, settings, Margins(given_design(sample, settings), laws, ()), effort)
    fitter.dynamics = previous.dynamics._replace(var=previous.process._var)
    try:
        summit = fitter.climb(previous.summit)
    except np.linalg.LinAlgError:
        return None
    if not summit.converged:
        return None
    fit = fitter.record(summit, fitter.held)
    z = expected_scores(fitter.transform, fitter.transform(summit.free).scores)
    doubts.warn_of_doubts(sample, z, fit.process)
    return fit


class _Fitter:
    """The steps of a fit, and the start values that they hand on to one another."""

    def __init__(
        self,
        sample: Sample,
        settings: Settings,
        margins: Margins,
        effort: Effort,
        tolerance: float = TOLERANCE,
    ) -> None:
        self.sample, self.settings, self.margins = sample, settings, margins
        self.effort, self.tolerance = effort, tolerance
        self.laws, self.terms = margins.laws, terms_of(margins.design, sample)
        self.precise, self.alone_converged = False, True
        self._hold(np.zeros(len(self.laws), bool))

    def fit_marginals(self, held: Array) -> None:
        """Fit each marginal alone, if that is still to do, and keep the `held` ones there."""
        # Start values can be rough, but values that may be kept cannot.
        precise = held.any() or any(family is None for family in self.settings.families)
        if not self.precise:
            if self.settings.conditional:
                self.transform.count_from(0)
            tolerance, rounds = (self.tolerance, 8) if precise else (1.0, 2)
            self.free, _, self.alone_converged = fit_alone(
                self.transform, tolerance, self.effort, rounds
            )
            laws, self.precise = self.transform.laws_at(self.free), bool(precise)
            self.laws = bend_empirical(laws, self.settings.families, self.sample.x, self.terms)
        if held.any():
            self._hold(held)

    def two_steps(self, held: Array) -> Transformed:
        """Fit each marginal alone and a VAR to their scores, which are returned."""
        self.fit_marginals(held)
        result = self.transform(self.free)
        if self.settings.shrinkage == 0:
            doubts.refuse_dependent(expected_scores(self.transform, result.scores), self.sample)
        self.effort.stage("Lags")
        self.dynamics = start_dynamics(self.transform, result.scores, self.settings, self.effort)
        return result

    def resumable(self, previous: Fit | None) -> Summit | None:
        """Return the summit of the `previous` fit, if that was of the same model."""
        same = (
            previous is not None
            and previous.converged
            and previous.held == tuple(self.held)
            and previous.process._var.lags == self.dynamics.var.lags
            and [*map(structure, previous.process.marginals)] == [*map(structure, self.laws)]
        )
        return previous.summit if previous and same else None

    def climb(
        self, resume: Summit | None = None, astray: Callable[[Array], Any] = lambda _: False
    ) -> Summit:
        """Maximise the joint likelihood; on every value if interpolation proves too coarse."""
        var, x = self.dynamics.var, self.sample.x

        def climb_with(transform: Transform, resume: Summit | None) -> Summit:
            conditional, prior = self.settings.conditional, self.dynamics.prior
            objective = Objective(transform, var.lags, conditional, prior, self.effort)
            return objective.climb(var, self.free, self.tolerance, resume, astray)

        summit = climb_with(self.transform, resume)
        error = self.transform.interpolation_error(self.transform(summit.free))
        if error < max(0.01, 3e-7 * x.size) or not summit.converged:
            return summit
        exact = Transform(self.transform.laws, x, self.terms, self.held.tolist(), interpolate=False)
        return climb_with(exact, summit)

    def process(self, summit: Summit) -> VARTAProcess:
        """Return the process at a summit."""
        return VARTAProcess._assemble(summit.var, self.transform.laws_at(summit.free))

    def record(self, summit: Summit, distorted: Array) -> Fit:
        """Return the fit at a summit, with its likelihood evaluated on every value."""
        x, conditional, process = self.sample.x, self.settings.conditional, self.process(summit)
        return Fit(
            settings=self.settings,
            process=process,
            design=self.margins.design,
            dynamics=self.dynamics,
            trials=self.margins.trials,
            held=tuple(self.held.tolist()),
            distorted=tuple(distorted.tolist()),
            loglik=process._loglik(x, conditional, self.terms),
            rows=self.sample.observed_rows(summit.var.lags if conditional else 0),
            converged=summit.converged and (self.alone_converged or not self.held.any()),
            evaluations=self.effort.evaluations,
            summit=summit,
        )

    def _hold(self, held: Array) -> None:
        self.held = held
        self.transform = Transform(self.laws, self.sample.x, self.terms, held.tolist())
        self.free = self.transform.start


def _resolved(laws: Sequence[Family], x: Array) -> list[Family]:
    """Return the laws with the recording resolution of these data."""
    return [
        law if law.discrete else with_resolution(law, column)
        for law, column in zip(laws, x.T, strict=True)
    ]
