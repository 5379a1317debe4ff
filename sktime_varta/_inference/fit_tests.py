"""Tests of restrictions on a fit: Granger causality and the likelihood ratio."""

import numpy as np

from sktime_varta._base.warn import warn
from sktime_varta._inference.bootstrap import Bootstrap
from sktime_varta._inference.degrees_of_freedom import DegreesOfFreedom
from sktime_varta._inference.hypothesis_tests import ChiSquaredTest, wald
from sktime_varta._inference.sampling import Deviations, Sampling
from sktime_varta._marginals.reading import interval_cells
from sktime_varta._problem.sample import Sample
from sktime_varta._stationary.estimate import StationaryEstimate
from sktime_varta.exceptions import InferenceWarning

# Two maxima of one likelihood differ by less than this, whatever their start values.
_SAME_LOGLIK = 0.05
# With fewer degrees of freedom for each coefficient, Hotelling's law misdescribes a robust test.
_DOF_PER_COEFFICIENT = 3


def granger(
    fit: StationaryEstimate,
    used: DegreesOfFreedom,
    blocks: list[list[list[int]]],
    deviations: Deviations,
    sampling: Sampling,
) -> list[ChiSquaredTest]:
    """Return the Wald test of each block of lag coefficients, given as [caused, causing]."""
    coefs, bootstrap, tests = fit.process.coefs, isinstance(sampling, Bootstrap), []
    positions = np.arange(coefs.size).reshape(coefs.shape)
    # One factor n / left gives the statistic its proper mean in a normal regression (Lawley and
    # Hotelling). A robust covariance needs two, as in HC3, and a bootstrap has it built in.
    factors = 0 if bootstrap else 1 if deviations.dof == np.inf else 2
    for caused, causing in blocks:
        at = positions[:, caused][:, :, causing].ravel()
        if at.size >= deviations.dof:
            remedy = (
                "The bootstrap is too small for so many coefficients. Test fewer, or fit "
                "parametric families with method='joint'."
                if bootstrap
                else "The rows are too few for a robust test of so many coefficients. Test fewer, "
                "or use cov_type='observed'."
            )
            raise ValueError(f"The test is of {at.size} coefficients. {remedy}")
        if not bootstrap and _DOF_PER_COEFFICIENT * at.size > deviations.dof:
            warn(
                f"The rows are too few for a robust test of {at.size} coefficients, which then "
                "rejects too seldom. Test fewer, or use cov_type='observed'.",
                InferenceWarning,
            )
        rows = deviations.rows[:, at]
        n = used.observed[caused].mean()
        left = max(n - used.regressors[caused].mean() - len(caused) - 1, 1)
        cov = rows.T @ rows * (n / left) ** factors
        tests.append(wald(coefs.ravel()[at], cov, deviations.dof))
    return tests


def likelihood_ratio(
    full: StationaryEstimate, sample: Sample, restricted: StationaryEstimate, other: Sample
) -> ChiSquaredTest:
    """Return the test of a `restricted` fit, whose sample is `other`, against the `full` one."""
    same = sample.names == other.names and np.array_equal(sample.y, other.y, equal_nan=True)
    if not (same and np.array_equal(sample.censored, other.censored)):
        raise ValueError(
            "The two fits are to different data. Fit both to the same y, censored alike."
        )
    fits = full, restricted
    if len({fit.process.var.lags * fit.settings.conditional for fit in fits}) > 1:
        raise ValueError("The two likelihoods cover different rows. Use likelihood='exact'.")
    if any(fit.start.prior or fit.method != "joint" for fit in fits):
        raise ValueError(
            "The test needs two joint maxima: no shrinkage and no held marginal, but method_ is "
            f"{full.method!r} and {restricted.method!r}. Fit both with method='joint' and "
            "shrinkage=None, and with no empirical marginal."
        )
    for name, x, *laws in zip(
        sample.names, sample.y.T, full.marginals, restricted.marginals, strict=True
    ):
        if (interval_cells(laws[0], x) != interval_cells(laws[1], x)).any():
            raise ValueError(
                f"A density and a probability cannot be compared: of the {laws[0].name} and the "
                f"{laws[1].name} family, only one gives some values of column {name!r} a point "
                "mass, so the two are not nested. Compare their aic_ or bic_ instead."
            )
    if full.n_params <= restricted.n_params:
        raise ValueError("The restricted fit must have fewer parameters. Swap the two.")
    if full.loglik < restricted.loglik - _SAME_LOGLIK:
        warn(
            "The restricted fit has the higher likelihood, so it is no special case of the other, "
            "or that fit missed its maximum. Compare their aic_ or bic_ instead.",
            InferenceWarning,
        )
    df = round(full.n_params - restricted.n_params)
    return ChiSquaredTest.of(2 * (full.loglik - restricted.loglik), df)
