"""The parametric bootstrap, for fits in two steps that the Godambe sandwich does not serve."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sktime_varta._inference.sampling import DRAWS, Deviations, Sampling, Statistic
from sktime_varta._marginals.reading import as_recorded
from sktime_varta._problem.sample import Sample
from sktime_varta._stationary.copula import CopulaVAR
from sktime_varta._stationary.estimate import StationaryEstimate
from sktime_varta._stationary.estimation import replicate

# Replicates simulated at once, which shares the loop over rows and bounds the memory.
_BATCH = 20


class Bootstrap(Sampling):
    """Both steps of the fit, repeated on seeded simulations with the data's gaps."""

    name = f"bootstrap of both steps, {DRAWS} replicates"

    def __init__(self, fit: StationaryEstimate, sample: Sample, tick: Callable[[], object]) -> None:
        rng, terms = np.random.default_rng(0), fit.design.terms(sample.exogenous)
        self.processes = []
        for _ in range(DRAWS // _BATCH):
            for values in fit.process.simulate(len(sample.y), _BATCH, rng, terms):
                tick()
                x = np.column_stack(list(map(as_recorded, fit.marginals, values.T)))
                x[np.isnan(sample.y)] = np.nan
                # A replicate can be degenerate, such as a rare event that never happens.
                with suppress(ValueError):
                    self.processes.append(replicate(fit, replace(sample, y=x)))
        self.failures = DRAWS - len(self.processes)
        if len(self.processes) < 2:
            raise ValueError(
                "The bootstrap failed: the simulated data cannot be fitted. Use more rows."
            )

    def deviations(self, statistic: Statistic) -> Deviations:
        """Return one row for each replicate; nothing is undetermined."""
        draws = np.array([statistic(each) for each in self.processes])
        dof = len(draws) - 1
        return Deviations((draws - draws.mean(axis=0)) / np.sqrt(dof), dof)

    @property
    def parameter_draws(self) -> tuple[list[CopulaVAR], float]:
        """The replicates, and their weight."""
        return self.processes, len(self.processes) ** -0.5
