"""Information criteria that rank models alike in any units.

A likelihood multiplies densities, which change with the units, by probabilities, which do not.
So families that differ in which values they give a probability cannot be compared by it. For
the criteria, each such probability is spread over one recording step and becomes a density.
"""

import numpy as np

from sktime_varta._marginals.reading import interval_cells, recording_step
from sktime_varta._problem.sample import Sample
from sktime_varta._stationary.estimate import StationaryEstimate
from sktime_varta._stationary.least_squares import criteria


def comparable_criteria(fit: StationaryEstimate, sample: Sample) -> tuple[float, float, float]:
    """Return the Akaike, Bayesian and Hannan-Quinn criteria."""
    return criteria(fit.loglik - log_step_total(fit, sample), fit.n_params, fit.rows)


def log_step_total(fit: StationaryEstimate, sample: Sample) -> float:
    """Sum the log recording step over the values that have a probability; a count's step is 1."""
    first, total = fit.process.var.lags * fit.settings.conditional, 0.0
    for law, x, side in zip(fit.marginals, sample.y.T, sample.censored.T, strict=True):
        if not law.discrete and (count := (interval_cells(law, x) | (side != 0))[first:].sum()):
            total += count * np.log(recording_step(x))
    return float(total)
