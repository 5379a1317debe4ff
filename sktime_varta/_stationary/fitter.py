"""The steps of a fit: the marginals alone, least squares on their scores, the joint maximum."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sktime_varta._base.progress import Progress
from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.fitting.batch import structure
from sktime_varta._marginals.fitting.independent import (
    ROUGH_ROUNDS,
    TOLERANCE,
    expected_scores,
    fit_independent,
)
from sktime_varta._marginals.fitting.margins import Margins, bend_empirical
from sktime_varta._marginals.fitting.transform import Transform, Transformed
from sktime_varta._marginals.reading import with_resolution
from sktime_varta._numerics.lbfgs import ROUGH_TOLERANCE, ROUNDS
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._stationary import fit_warnings
from sktime_varta._stationary.copula import CopulaVAR, Observations
from sktime_varta._stationary.estimate import StationaryEstimate
from sktime_varta._stationary.least_squares import StartValues, start_values
from sktime_varta._stationary.likelihood import LatentLikelihood
from sktime_varta._stationary.model import StationaryModel
from sktime_varta._stationary.objective import JointOptimum, Objective

# Errors of the log-likelihood that move no estimate by a noticeable part of its standard error.
_INTERPOLATION_ERROR, _ERROR_PER_VALUE = 0.01, 3e-7


class CopulaEstimator:
    """Inference for margins, and then joint maximum likelihood from those estimates."""

    def __init__(
        self,
        sample: Sample,
        settings: Settings,
        margins: Margins,
        progress: Progress,
        tolerance: float = TOLERANCE,
    ) -> None:
        self.sample, self.settings, self.margins = sample, settings, margins
        self.progress, self.tolerance = progress, tolerance
        self.laws, self.terms = margins.laws, margins.design.terms(sample.exogenous)
        self.data = Observations(sample.y, self.terms, sample.exogenous.censored)
        self.precise, self.marginals_converged = False, True
        self.likelihood: LatentLikelihood | None = None
        self._fix(np.zeros(len(self.laws), bool))

    def fit_marginals(self, fixed: Array) -> None:
        """Fit each marginal alone, if that is still to do, and keep the `fixed` ones there."""
        # Start values can be rough, but values that may be kept cannot.
        precise = fixed.any() or any(family is None for family in self.settings.families)
        if not self.precise:
            if self.settings.conditional:
                self.transform.count_from(0)
            tolerance, rounds = (self.tolerance, ROUNDS) if precise else (1.0, ROUGH_ROUNDS)
            self.free, _, self.marginals_converged = fit_independent(
                self.transform, tolerance, self.progress, rounds
            )
            laws, self.precise = self.transform.laws_at(self.free), bool(precise)
            self.laws = bend_empirical(laws, self.settings.families, self.sample.y, self.terms)
        if fixed.any():
            self._fix(fixed)

    def two_steps(self, fixed: Array) -> Transformed:
        """Fit each marginal alone and a VAR to their scores, which are returned."""
        self.fit_marginals(fixed)
        result = self.transform(self.free)
        if self.settings.shrinkage == 0:
            fit_warnings.refuse_dependent(
                expected_scores(self.transform, result.scores), self.sample
            )
        self.progress.stage("Lags")
        self.start = start_values(
            self.transform, result.scores, self.settings, self.progress, self._second_step_loglik
        )
        return result

    def resumable(self, previous: StationaryEstimate | None) -> JointOptimum | None:
        """Return the optimum of the `previous` fit, if that was of the same model."""
        same = (
            previous is not None
            and previous.converged
            and previous.fixed == tuple(self.fixed)
            and previous.process.var.lags == self.start.var.lags
            and [*map(structure, previous.process.marginals)] == [*map(structure, self.laws)]
        )
        return previous.optimum if previous and same else None

    def maximise(
        self, resume: JointOptimum | None = None, diverged: Callable[[Array], Any] = lambda _: False
    ) -> JointOptimum:
        """Maximise the joint likelihood; on every value if interpolation proves too coarse."""
        var, x = self.start.var, self.sample.y

        def maximise_with(transform: Transform, resume: JointOptimum | None) -> JointOptimum:
            conditional, prior = self.settings.conditional, self.start.prior
            warm = self.likelihood
            if warm and not warm.suits(transform.hidden, transform.bounded, var.lags):
                warm = None
            objective = Objective(transform, var.lags, conditional, prior, self.progress, warm)
            self.likelihood = objective.likelihood
            return objective.maximise(var, self.free, self.tolerance, resume, diverged)

        optimum = maximise_with(self.transform, resume)
        error = self.transform.interpolation_error(self.transform(optimum.free))
        if error < max(_INTERPOLATION_ERROR, _ERROR_PER_VALUE * x.size) or not optimum.converged:
            return optimum
        exact = self.data.transform(self.transform.laws, self.fixed, interpolate=False)
        return maximise_with(exact, optimum)

    def process(self, optimum: JointOptimum) -> CopulaVAR:
        """Return the process at an optimum."""
        return CopulaVAR(optimum.var, tuple(self.transform.laws_at(optimum.free)))

    def record(self, optimum: JointOptimum, distorted: Array) -> StationaryEstimate:
        """Return the fit at an optimum, with its likelihood evaluated on every value."""
        conditional, process = self.settings.conditional, self.process(optimum)
        return StationaryEstimate(
            settings=self.settings,
            marginals=process.marginals,
            design=self.margins.design,
            latent=StationaryModel(optimum.var),
            start=self.start,
            trials=self.margins.trials,
            fixed=tuple(self.fixed.tolist()),
            distorted=tuple(distorted.tolist()),
            loglik=process.loglik(self.data, conditional, self.likelihood),
            rows=self.sample.observed_rows(optimum.var.lags if conditional else 0),
            converged=optimum.converged and (self.marginals_converged or not self.fixed.any()),
            evaluations=self.progress.evaluations,
            optimum=optimum,
        )

    def _second_step_loglik(self, start: StartValues) -> float:
        """Return the scores' log-likelihood at its rough maximum in the VAR alone."""
        held = self.data.transform(self.laws, np.ones(len(self.laws), bool))
        objective = Objective(held, start.var.lags, False, start.prior, self.progress)
        optimum = objective.maximise(start.var, held.start, ROUGH_TOLERANCE, None, lambda _: False)
        return objective.likelihood(optimum.var, held(held.start).scores).value

    def _fix(self, fixed: Array) -> None:
        self.fixed, self.transform = fixed, self.data.transform(self.laws, fixed)
        self.free = self.transform.start


def resolved(laws: Sequence[Family], x: Array) -> list[Family]:
    """Return the laws with the recording resolution of these data."""
    return [
        law if law.discrete else with_resolution(law, column)
        for law, column in zip(laws, x.T, strict=True)
    ]
