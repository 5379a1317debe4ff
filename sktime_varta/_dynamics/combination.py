"""The combination of adaptive models that `AutoVARTA` fits."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sktime_varta._adaptive.notices import notices
from sktime_varta._adaptive.preparation import prepare
from sktime_varta._base.naming import listed
from sktime_varta._base.progress import Progress, working
from sktime_varta._base.warn import warn
from sktime_varta._combination.estimation import Pool, fit_combination
from sktime_varta._combination.model import CombinedModel
from sktime_varta._data import checks
from sktime_varta._data.record import Record
from sktime_varta._data.timeline import Timeline
from sktime_varta._dynamics.interface import Dynamics, Fit
from sktime_varta._inference.description import weight_table
from sktime_varta._marginals.support import Support, supports_of
from sktime_varta._problem.sample import Sample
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


@dataclass(frozen=True, eq=False, repr=False)
class Pretrained:
    """What the items of a panel have in common, and the seasons that their calendar suggests."""

    pool: Pool
    natural_periods: tuple[float, ...]
    # The weekdays on which they have rows, as in a timeline; None if that was not recorded.
    week: tuple[int, ...] | None = None
    # The columns of X that described them, and so describe even a lone item.
    attributes: tuple[Hashable, ...] = ()

    def suits(self, timeline: Timeline) -> bool:
        """Return whether rows on a timeline have the same seasons."""
        same_week = self.week in (None, timeline.week)
        return same_week and self.natural_periods == timeline.natural_periods()


@dataclass(frozen=True)
class CombinationDynamics(Dynamics):
    """Adaptive models that differ in their link, their level and their memory."""

    holidays: Any = None
    pretrained: Pretrained | None = None

    def fit(self, record: Record, stop: int, settings: Settings, previous: Fit | None) -> Fit:
        sample, pool = record.sample(stop), self.pool_for(record.timeline)
        if np.isnan(sample.y).all():
            checks.refuse_empty(sample.y, record.names)
        with working(settings.verbose) as progress:
            model, _ = self.fit_sample(sample, settings, progress, pool)
        return CombinationFit(model, settings, record, stop)

    def pool_for(self, timeline: Timeline) -> Pool | None:
        """Return what was learnt beforehand, if it suits rows on this timeline."""
        if self.pretrained and not self.pretrained.suits(timeline):
            warn(
                "The rows of y have another frequency or other weekdays than those given to "
                "pretrain, so what was learnt there is not used. Pretrain on series like y."
            )
            return None
        return self.pretrained.pool if self.pretrained else None

    def fit_sample(
        self, sample: Sample, settings: Settings, progress: Progress, pool: Pool | None
    ) -> tuple[CombinedModel, Pool]:
        """Fit series that lean on a `pool`, or else learn one from them."""
        sample, settings = _with_placeholders(sample, settings)
        if pool and settings.finds_periods:
            settings = replace(settings, periods=pool.periods, finds_periods=False)
        lower, upper = np.array(settings.bounds, float).T
        # Values that pile up where they are right-censored show no ceiling.
        upper = np.where(np.isnan(upper) & (sample.censored > 0).any(axis=0), np.inf, upper)
        supports = Support.of(sample.y, supports_of(sample.y, lower, upper))
        if (void := (sample.censored > 0) & (sample.y == supports.lower)).any():
            # No sale from an empty shelf is a gap, and does not make a series intermittent.
            sample = replace(sample, y=np.where(void, np.nan, sample.y))
        common = (pool.calendar, pool.scales, pool.habitual) if pool else (None, (), None)
        prepared = prepare(sample, settings, self.holidays, bool(pool), *common)
        for message in notices(prepared, supports.whole, pooled=bool(pool)):
            warn(message)
        return fit_combination(prepared, supports, progress, pool)


def _with_placeholders(sample: Sample, settings: Settings) -> tuple[Sample, Settings]:
    """Give each empty series one value, so that it has a model, whose forecasts nobody sees."""
    if not (empty := np.flatnonzero(np.isnan(sample.y).all(axis=0))).size:
        return sample, settings
    warn(
        f"Columns {listed([sample.names[i] for i in empty])} are empty, so their forecasts are "
        "NaN until they are fitted to some values."
    )
    y, (lower, upper) = sample.y.copy(), np.array(settings.bounds, float)[empty].T
    y[-1, empty] = np.fmin(np.fmax(-0.5, lower), upper)
    return replace(sample, y=y), replace(settings, empty=tuple(empty.tolist()))
