"""The combination of adaptive models that `AutoVARTA` fits."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from sktime_varta._adaptive.notices import notices
from sktime_varta._adaptive.preparation import prepare
from sktime_varta._base.progress import working
from sktime_varta._base.warn import warn
from sktime_varta._combination.estimation import fit_combination
from sktime_varta._combination.model import CombinedModel
from sktime_varta._data.record import Record
from sktime_varta._dynamics.interface import Dynamics, Fit
from sktime_varta._inference.description import weight_table
from sktime_varta._marginals.fitting.links import links_by_name
from sktime_varta._marginals.support import support_of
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
        }


@dataclass(frozen=True)
class CombinationDynamics(Dynamics):
    """Adaptive models that differ in their link, their level and their memory."""

    holidays: Any = None

    def fit(self, record: Record, stop: int, settings: Settings, previous: Fit | None) -> Fit:
        sample = record.checked_sample(stop, settings, varied=False)
        supports = [
            support_of(y, *pair) for y, pair in zip(sample.y.T, settings.bounds, strict=True)
        ]
        prepared = prepare(sample, settings, self.holidays)
        links = links_by_name(prepared.sample.y, supports)["identity"]
        for message in notices(
            prepared.recent, replace(prepared.asked, families=links), self.holidays
        ):
            warn(message)
        with working(settings.verbose) as progress:
            model, _ = fit_combination(prepared, supports, progress)
        return CombinationFit(model, settings, record, stop)
