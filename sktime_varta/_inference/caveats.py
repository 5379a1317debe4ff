"""Why standard errors, intervals and tests may not keep their promise."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sktime_varta._inference import parameters
from sktime_varta._inference.bootstrap import Bootstrap
from sktime_varta._inference.degrees_of_freedom import DegreesOfFreedom
from sktime_varta._inference.sampling import Deviations, Sampling
from sktime_varta._marginals.families.links import REAL
from sktime_varta._problem.sample import Sample
from sktime_varta._stationary.estimate import StationaryEstimate

# On the link scale, a standard error this large spans a parameter's whole range.
_BOUNDARY = 3.0
# With fewer rows for each regressor, 5% tests of a block of lags reject more than 8%.
_ROWS_PER_REGRESSOR = 10
# With fewer degrees of freedom, or effective rows, normal 95% intervals cover too seldom.
_FEWEST_DOF = 20


class Caveat(NamedTuple):
    """A reason for doubt, and whether it bears on tests of the lag coefficients."""

    text: str
    of_lags: bool = True


def of(
    fit: StationaryEstimate, sample: Sample, sampling: Sampling, deviations: Deviations
) -> Iterator[Caveat]:
    """Yield the caveats of a covariance."""
    if fit.start.prior:
        yield Caveat(
            "Shrinkage biases the coefficients and correlations towards zero, so their standard "
            "errors, intervals and tests do not hold: an interval may seldom cover a real effect. "
            "For inference, refit with shrinkage=None."
        )
    yield from _of_parameters(fit, sample, deviations)
    yield from _of_few_rows(fit, sample)
    if isinstance(sampling, Bootstrap):
        if failures := sampling.failures:
            yield Caveat(f"{failures} bootstrap replicates could not be fitted and are left out.")
    elif deviations.dof < _FEWEST_DOF:
        yield Caveat(
            "The rows are too few, or too dependent, for robust errors, which are then too small. "
            "Use cov_type='observed'."
        )
    if not fit.converged:
        yield Caveat("The fit did not converge, so all standard errors are unreliable.")


def _of_parameters(
    fit: StationaryEstimate, sample: Sample, deviations: Deviations
) -> Iterator[Caveat]:
    described, errors = parameters.describe(fit.process, sample.names), deviations.errors
    if lost := [described[i] for i in np.flatnonzero(np.isnan(errors))]:
        yield Caveat(
            "The information matrix is singular: the data do not determine "
            f"{[each.label for each in lost]}, whose standard errors are NaN. Use a simpler "
            "family or fewer lags."
        )
    links = parameters.on_link_scale(described, parameters.values(fit.process), errors)
    edge = [
        parameter.label
        for parameter, (bounds, _, error) in zip(described, links, strict=True)
        if bounds != REAL and error > _BOUNDARY
    ]
    if edge:
        yield Caveat(
            f"The estimates of {edge} are on the boundary of their range, or cannot be told "
            "from it, so their standard errors mean little. A simpler family would do.",
            of_lags=False,
        )


def _of_few_rows(fit: StationaryEstimate, sample: Sample) -> Iterator[Caveat]:
    used = DegreesOfFreedom.of(fit, sample)
    few = used.observed < _ROWS_PER_REGRESSOR * used.regressors
    if names := [sample.names[i] for i in np.flatnonzero(few)]:
        yield Caveat(
            f"Columns {names} have fewer than {_ROWS_PER_REGRESSOR} values for each coefficient "
            "of their equation, so standard errors are too small and tests reject too "
            "often. Give more rows, or use fewer lags, series or terms."
        )
    effective = len(sample.y) / fit.process.var.long_run_variances
    if names := [sample.names[i] for i in np.flatnonzero(effective < _FEWEST_DOF)]:
        yield Caveat(
            f"Columns {names} are worth fewer than {_FEWEST_DOF} independent values, "
            "given their memory, so the intervals of their marginal parameters and correlations "
            "cover too seldom. Give more rows.",
            of_lags=False,
        )
