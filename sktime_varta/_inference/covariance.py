"""The covariance of the reported parameters, by the way that suits the fit."""

import numpy as np

from sktime_varta._base.progress import working
from sktime_varta._inference import parameters
from sktime_varta._inference.bootstrap import Bootstrap
from sktime_varta._inference.godambe import Godambe
from sktime_varta._inference.information import Information
from sktime_varta._inference.sampling import DeltaMethod, Deviations, Sampling
from sktime_varta._marginals.families import Empirical
from sktime_varta._problem.sample import Sample
from sktime_varta._stationary.copula import Observations
from sktime_varta._stationary.estimate import StationaryEstimate

# The information costs an evaluation a parameter; beyond this, the bootstrap costs fewer.
_MOST_PARAMETERS = 3000


def sampling_of(fit: StationaryEstimate, sample: Sample, verbose: bool) -> Sampling:
    """Work out the sampling error of a fit."""
    data = Observations(sample.y, fit.design.terms(sample.exogenous), sample.censored)
    with working(verbose) as progress:
        if _needs_bootstrap(fit, sample):
            progress.stage("Bootstrap")
            return Bootstrap(fit, sample, progress)
        progress.stage("Standard errors")
        held, conditional = np.array(fit.fixed), fit.settings.conditional
        last = Information(fit.process, data, held, progress, conditional, fit.start.prior)
        return Godambe(last, held, progress) if held.any() else last


def deviations_of(sampling: Sampling, robust: bool) -> Deviations:
    """Return the covariance of the reported parameters."""
    if not robust:
        return sampling.deviations(parameters.values)
    if not isinstance(sampling, DeltaMethod):
        raise ValueError(
            "This fit has only bootstrap errors, since it has an empirical marginal, or held "
            f"marginals and more than {_MOST_PARAMETERS} parameters. Use cov_type='observed', or "
            "fit parametric families with method='joint'."
        )
    return sampling.robust_deviations(parameters.values)


def _needs_bootstrap(fit: StationaryEstimate, sample: Sample) -> bool:
    # The knots of an empirical marginal solve no smooth equation.
    empirical = any(isinstance(law, Empirical) for law in fit.marginals)
    large = any(fit.fixed) and parameters.values(fit.process).size > _MOST_PARAMETERS
    # Censored data cannot be simulated, as the limits are known only where values passed them.
    return empirical or (large and not sample.censored.any())
