"""The course of a cold fit, of a warm refit and of a bootstrap replicate."""

from dataclasses import replace

import numpy as np

from sktime_varta._base.progress import Progress, working
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._marginals.families import Empirical
from sktime_varta._marginals.fitting.independent import expected_scores, series_logliks
from sktime_varta._marginals.fitting.margins import Margins, start_margins
from sktime_varta._marginals.laws import parametric
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._stationary import distortion, fit_warnings
from sktime_varta._stationary.copula import CopulaVAR
from sktime_varta._stationary.estimate import StationaryEstimate
from sktime_varta._stationary.fitter import CopulaEstimator, resolved
from sktime_varta._stationary.least_squares import refuse_too_few_rows
from sktime_varta._stationary.size import refuse_too_wide
from sktime_varta._terms.design import given_design
from sktime_varta.exceptions import ConvergenceWarning

# In standard errors; it adds 2% to those of a bootstrap.
_REPLICATE_TOLERANCE = 0.2
# Many new rows could distort a marginal, which only a whole fit would notice.
_WARM_GROWTH = 1.1


def estimate(
    sample: Sample, settings: Settings, previous: StationaryEstimate | None
) -> StationaryEstimate:
    """Fit, starting from a `previous` fit to similar data if it has the same form."""
    refuse_too_few_rows(sample.observed_rows(), settings)
    refuse_too_wide(sample, settings)
    with working(settings.verbose) as progress:
        try:
            fit = _refit(sample, previous, progress) if previous else None
            fit = fit or _fit(sample, settings, previous, progress)
        except np.linalg.LinAlgError as error:
            raise ValueError(
                "The likelihood is not finite at the start values: a family gives some value no "
                "chance, or the series are degenerate. Look for gross outliers. "
                + fit_warnings.simpler_settings(settings)
            ) from error
    if not fit.converged:
        warn(
            "The fit did not converge; the likelihood may have no maximum for these data. "
            + fit_warnings.simpler_settings(settings),
            ConvergenceWarning,
        )
    return fit


def replicate(fit: StationaryEstimate, sample: Sample) -> CopulaVAR:
    """Fit the model that `fit` settled on to other data, as closely as a bootstrap needs."""
    lags, minnesota = fit.process.var.lags, fit.start.minnesota
    settings = replace(fit.settings, lags=lags, shrinkage=minnesota or 0)
    laws = [parametric(law) for law in fit.process.marginals]
    with working() as progress:
        margins = Margins(fit.design, resolved(laws, sample.y), ())
        fitter = CopulaEstimator(sample, settings, margins, progress, _REPLICATE_TOLERANCE)
        fitter.two_steps(np.array(fit.fixed))
        return fitter.process(fitter.maximise())


def _fit(
    sample: Sample, settings: Settings, previous: StationaryEstimate | None, progress: Progress
) -> StationaryEstimate:
    progress.stage("Marginals")
    fitter = CopulaEstimator(sample, settings, start_margins(sample, settings, progress), progress)
    empirical = np.array([isinstance(family, Empirical) for family in settings.families])
    result = fitter.two_steps(empirical | settings.two_step)
    z = expected_scores(fitter.transform, result.scores)
    guard = distortion.DistortionGuard.of(fitter, series_logliks(fitter.transform, result))
    del result

    def loss(free: Array) -> Array:
        lost = guard.logliks - series_logliks(fitter.transform, fitter.transform(free))
        return np.where(fitter.fixed, 0, lost)

    progress.stage("Maximum likelihood")
    if guard.foregone:
        fitter.fit_marginals(guard.ours)
    optimum = fitter.maximise(
        fitter.resumable(previous), lambda free: guard.has_diverged(loss(free))
    )
    lost, was_free = loss(optimum.free), ~fitter.fixed
    if (to_fix := guard.to_fix(lost)).any():
        fitter.fit_marginals(fitter.fixed | to_fix)
        optimum = fitter.maximise(fitter.resumable(previous))
    fit = fitter.record(optimum, guard.distorted(lost))
    guard.warn(sample, lost, fitter.fixed & was_free)
    fit_warnings.warn_of_misfit(sample, z, fit.process, settings.trend)
    return fit


def _refit(
    sample: Sample, previous: StationaryEstimate, progress: Progress
) -> StationaryEstimate | None:
    """Go straight to the joint maximum; None if something must be chosen anew, or that fails."""
    settings = previous.settings
    plain = previous.converged and not any(previous.fixed + previous.distorted)
    if not (
        plain and settings.fixes_the_model and sample.observed_rows() < _WARM_GROWTH * previous.rows
    ):
        return None
    design, before = given_design(sample, settings), previous.design
    if (design.covariates, design.by_series) != (before.covariates, before.by_series):
        return None
    laws = resolved(previous.process.marginals, sample.y)
    fitter = CopulaEstimator(sample, settings, Margins(design, laws, ()), progress)
    fitter.start = previous.start._replace(var=previous.process.var)
    try:
        optimum = fitter.maximise(previous.optimum)
    except np.linalg.LinAlgError:
        return None
    if not optimum.converged:
        return None
    fit = fitter.record(optimum, fitter.fixed)
    z = expected_scores(fitter.transform, fitter.transform(optimum.free).scores)
    fit_warnings.warn_of_misfit(sample, z, fit.process, settings.trend)
    return fit
