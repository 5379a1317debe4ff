"""The stationary VAR, fitted together with the marginals."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from sktime_varta._base.typing import Array, Seed
from sktime_varta._base.warn import warn
from sktime_varta._data.record import Record
from sktime_varta._dynamics.interface import Dynamics, Fit
from sktime_varta._inference.diagnostics import OneStepChecks
from sktime_varta._inference.results import VARTAResults, widened_forecast
from sktime_varta._inference.summary import Summary
from sktime_varta._latent.forecast import Forecast
from sktime_varta._latent.padding import with_constants
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.sample import Exogenous
from sktime_varta._problem.settings import Settings
from sktime_varta._stationary.estimate import StationaryEstimate
from sktime_varta._stationary.estimation import estimate
from sktime_varta._stationary.process import process_of
from sktime_varta._terms.periods import with_periods


@dataclass(frozen=True, eq=False)
class StationaryFit(Fit):
    """A fit with a likelihood, standard errors and tests."""

    model: StationaryEstimate

    @cached_property
    def results(self) -> VARTAResults:
        """The inference about the estimates."""
        return VARTAResults(self.model, self.record, self.stop, self.settings.verbose)

    @cached_property
    def attributes(self) -> dict[str, Any]:
        process = process_of(self.model.process)
        return super().attributes | {
            "process_": process,
            "results_": self.results,
            "coefs_": process.coefs,
            "corr_": process.corr,
            "noise_cov_": process.noise_cov,
            "lags_": len(process.coefs),
            "loglik_": self.model.loglik,
            "converged_": self.model.converged,
            "method_": self.model.method,
            "aic_": self.results.aic,
            "bic_": self.results.bic,
        }

    def summary(self, cov_type: str = "observed") -> Summary:
        return self.results.summary(cov_type)

    def forecast(self, origin: Origin, rows: Array, exogenous: Exogenous) -> Forecast:
        if self.settings.parameter_uncertainty:
            return widened_forecast(self.results, origin, rows, exogenous)
        return origin.forecast(rows, exogenous)

    def checks(self, origin: Origin, random_state: Seed) -> OneStepChecks:
        return self.results.diagnose(random_state)


class PartlyConstantFit(Fit):
    """Each constant column as its value, and the others by their model without it."""

    def summary(self, cov_type: str = "observed") -> Summary:
        raise ValueError(
            "This instance has constant columns, and so no summary. Fit the others alone."
        )


class StationaryDynamics(Dynamics):
    """The model of the paper. A constant column stops a fit alone, but not one within a panel."""

    def fit(self, record: Record, stop: int, settings: Settings, previous: Fit | None) -> Fit:
        y = record.read(0, stop)[0]
        least = np.fmin.reduce(y)
        varies = least != np.fmax.reduce(y)
        if varies.all() or not settings.in_panel:
            return _fit(record, stop, settings, previous)
        others = None
        if varies.any():
            others = _fit(record.of_series(varies), stop, settings.of_series(varies), None).model
        warn(
            f"Columns {list(compress(record.names, ~varies))} are constant, so they are forecast "
            "to stay so until a refit sees them vary."
            + " Until then, parameter_uncertainty does not widen the others."
            * bool(settings.parameter_uncertainty and others)
        )
        model = with_constants(others, np.where(varies, np.nan, least), settings)
        return PartlyConstantFit(model, settings, record, stop)


def _fit(record: Record, stop: int, asked: Settings, previous: Fit | None) -> StationaryFit:
    settings = with_periods(record.sample(stop), asked)
    record = record.complete_cases(stop, settings)
    warm = previous.model if isinstance(previous, StationaryFit) else None
    model = estimate(record.checked_sample(stop), settings, warm)
    return StationaryFit(model, asked, record, stop)
