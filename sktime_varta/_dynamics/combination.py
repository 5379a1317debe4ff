"""The combination of adaptive models that `AutoVARTA` fits."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sktime_varta._adaptive.notices import notices
from sktime_varta._adaptive.preparation import prepare
from sktime_varta._base.progress import working
from sktime_varta._base.warn import warn
from sktime_varta._combination.estimation import fit_combination
from sktime_varta._combination.model import CombinedModel
from sktime_varta._data.record import Record
from sktime_varta._dynamics.interface import Dynamics, Fit
from sktime_varta._inference.description import weight_table
from sktime_varta._marginals.support import Support, supports_of
from sktime_varta._problem.settings import Settings


@dataclass(frozen=True, eq=False)
class CombinationFit(Fit):
    """A fit with a weight for each member and series."""

    model: CombinedModel

    @cached_property
    def attributes(self) -> dict[str, Any]:
        supports = (law.support for law in self.model.marginals)
        return {
            "sp_": list(self.model.settings.periods),
            "bounds_": dict(zip(self.record.names, supports, strict=True)),
            "weights_": weight_table(self.model, self.record.columns),
            **self._events,
        }


@dataclass(frozen=True)
class CombinationDynamics(Dynamics):
    """Adaptive models that differ in their link, their level and their memory."""

    holidays: Any = None

    def fit(self, record: Record, stop: int, settings: Settings, previous: Fit | None) -> Fit:
        sample = record.checked_sample(stop, settings, varied=False)
        supports = Support.of(sample.y, supports_of(sample.y, *np.array(settings.bounds, float).T))
        prepared = prepare(sample, settings, self.holidays)
        for message in notices(prepared, supports.whole):
            warn(message)
        with working(settings.verbose) as progress:
            model, _ = fit_combination(prepared, supports, progress)
        return CombinationFit(model, settings, record, stop)
