"""The interface of a kind of dynamics, and of its fit."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._base.typing import Array, Seed
from sktime_varta._combination.explanation import adaptive_contributions
from sktime_varta._data.record import Record
from sktime_varta._inference.description import describe
from sktime_varta._inference.diagnostics import OneStepChecks
from sktime_varta._inference.events import event_table
from sktime_varta._inference.summary import Summary
from sktime_varta._latent.attribution import marginal_contributions
from sktime_varta._latent.forecast import Forecast
from sktime_varta._latent.model import Model
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.sample import Exogenous
from sktime_varta._problem.settings import Settings


@dataclass(frozen=True, eq=False)
class Fit:
    """A `model` of the rows of `record` before `stop`, and the `settings` that asked for it."""

    model: Model
    settings: Settings
    record: Record
    stop: int

    @cached_property
    def attributes(self) -> dict[str, Any]:
        """The fitted attributes of a forecaster."""
        marginals = dict(zip(self.record.names, self.model.marginals, strict=True))
        return {"marginals_": marginals, "sp_": list(self.model.settings.periods), **self._events}

    @property
    def _events(self) -> dict[str, Any]:
        if (events := self.model.copulas[0].latent.events) is None:
            return {}
        return {"events_": event_table(events, self.record.columns, self.record.timeline.labels)}

    def summary(self, cov_type: str = "observed") -> Summary:
        """Say what was found."""
        if cov_type != "observed":
            raise ValueError(
                "cov_type has no meaning for a model without standard errors. Leave it out."
            )
        return describe(self.model, self.record.sample(self.stop), self.settings.bounds)

    def forecast(self, origin: Origin, rows: Array, exogenous: Exogenous) -> Forecast:
        """Return the laws in some rows, from an origin of this model."""
        return origin.forecast(rows, exogenous)

    def contributions(
        self, origin: Origin, rows: Array, exogenous: Exogenous, point: Callable[[Forecast], Array]
    ) -> dict[Hashable, Array]:
        """Split the `point` of a `forecast` into its level, seasons and covariates."""
        training = self.record.sample(self.stop)
        if isinstance(self.model.copulas[0].latent, AdaptiveModel):
            return adaptive_contributions(
                self.model, origin.state, rows, exogenous, training, point
            )
        forecast = self.forecast(origin, rows, exogenous)
        wanted = exogenous[np.searchsorted(exogenous.rows, rows)]
        return marginal_contributions(self.model.copulas[0], training, forecast, wanted, point)

    def checks(self, origin: Origin, random_state: Seed) -> OneStepChecks:
        """Return the one-step residuals."""
        return OneStepChecks(origin, random_state)


class Dynamics(ABC):
    """A kind of model, with the way to fit it."""

    # The forecaster's arguments that mean nothing to it, and must keep their defaults.
    unused_arguments: tuple[str, ...] = ()

    @abstractmethod
    def fit(self, record: Record, stop: int, settings: Settings, previous: Fit | None) -> Fit:
        """Fit to the rows before `stop`; a `previous` fit to fewer of them may give a start."""
