"""A panel whose instances are fitted one by one, and are independent."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_varta._base.workers import SERIAL, Backend, run
from sktime_varta._data import panel
from sktime_varta._data.timeline import Timeline
from sktime_varta._dynamics.interface import Dynamics
from sktime_varta._inference.summary import Summary
from sktime_varta._instances import containers, inputs
from sktime_varta._instances.interface import Instances, Laws, Point
from sktime_varta._instances.single import Instance
from sktime_varta._problem.settings import Settings


@dataclass(frozen=True, eq=False)
class Panel(Instances):
    """The `instances` by label, and the names of the index `levels`.

    sktime's own panels match instances by position, which mixes them up when their order changes.
    """

    instances: dict[Hashable, Instance]
    levels: tuple[Hashable, ...]

    @classmethod
    def of(
        cls, y: pd.DataFrame, X: Any, dynamics: Dynamics, settings: Settings, backend: Backend
    ) -> Self:
        """Fit to each instance."""
        parts = panel.split(y)
        timeline = panel.timeline_to_share(list(parts.values()))
        fit = partial(_fitted, dynamics=dynamics, settings=replace(settings, in_panel=True))
        return cls(_map(fit, dict.fromkeys(parts, timeline), parts, X, backend), (*y.index.names,))

    @property
    def cutoff(self) -> pd.Index:
        return max((each.cutoff for each in self.instances.values()), key=lambda at: at[0])

    @property
    def attributes(self) -> Mapping[str, Any]:
        return {}

    @property
    def items(self) -> Mapping[Hashable, Instances]:
        return self.instances

    def labelled(self, y: Any, X: Any, ahead: bool) -> tuple[pd.DataFrame, Any]:
        pairs = self._each(lambda one, y, X: one.labelled(y, X, ahead), y, X)
        # A labelled X stays whole, to serve the instances that y lacks.
        if containers.is_unstamped(X):
            X = self._stacked({key: pair[1] for key, pair in pairs.items()})
        return self._stacked({key: pair[0] for key, pair in pairs.items()}), X

    def updated(
        self, y: pd.DataFrame, X: Any, dynamics: Dynamics, refit: bool, backend: Backend
    ) -> Self:
        update = partial(Instance.updated, dynamics=dynamics, refit=refit, backend=SERIAL)
        return self._with(self._each(update, y, X, backend))

    def rewound(self, y: pd.DataFrame, row: int) -> Self:
        return self._with(self._each(lambda one, y, _: one.rewound(y, row), y))

    def given(self, values: pd.DataFrame | pd.Series) -> Self:
        if not panel.is_panel(values):
            raise ValueError("The model is of a panel, but values is not one. Add its instances.")
        return self._with(self._each(lambda one, values, _: one.given(values), values))

    def laws(self, fh: ForecastingHorizon, X: Any, backend: Backend) -> Laws:
        parts = self._each(partial(_laws, fh=fh), None, X, backend)
        rows = panel.stacked_index({key: each.rows for key, each in parts.items()}, self.levels)
        forecasts = [each.forecasts[0] for each in parts.values()]
        return Laws(forecasts, rows, next(iter(parts.values())).columns)

    def residuals(self, y: Any, X: Any, point: Point) -> pd.DataFrame:
        return self._stacked(self._each(partial(Instance.residuals, point=point), y, X))

    def imputed(self, point: Point, backend: Backend) -> pd.DataFrame:
        return self._stacked(self._each(partial(_imputed, point=point), backend=backend))

    def summary(self, cov_type: str) -> Summary:
        raise ValueError("A panel has one model an instance. Take one from forecasters_.")

    def _each(
        self, call: Callable, y: Any = None, X: Any = None, backend: Backend = SERIAL
    ) -> dict[Hashable, Any]:
        """Return ``call(instance, y, X)`` for each instance in `y`, by default for all."""
        known = self.instances
        parts = dict.fromkeys(known) if y is None else panel.known_instances(y, known)
        return _map(call, known, parts, X, backend)

    def _with(self, changed: dict[Hashable, Instance]) -> Self:
        return replace(self, instances=self.instances | changed)

    def _stacked(self, frames: Mapping[Hashable, pd.DataFrame]) -> pd.DataFrame:
        index = panel.stacked_index({key: each.index for key, each in frames.items()}, self.levels)
        return pd.concat(frames.values(), ignore_index=True).set_axis(index)


def _map(call: Callable, firsts: Mapping, parts: Mapping, X: Any, backend: Backend) -> dict:
    shares = panel.share_out(X, list(parts))
    jobs = {key: (firsts[key], parts[key], own) for key, own in zip(parts, shares, strict=True)}
    return run(partial(_checked, call), jobs, backend)


def _checked(call: Callable, first: Any, y: Any, X: Any) -> Any:
    return call(first, inputs.readable(y, "y"), inputs.readable(X, "X"))


def _fitted(
    timeline: Timeline | None, y: pd.DataFrame, X: Any, dynamics: Dynamics, settings: Settings
) -> Instance:
    return Instance.of(panel.on_timeline(y, timeline), X, dynamics, settings)


def _laws(one: Instance, _: None, X: Any, fh: ForecastingHorizon) -> Laws:
    return one.laws(fh, X, SERIAL)


def _imputed(one: Instance, *_: None, point: Point) -> pd.DataFrame:
    return one.imputed(point, SERIAL)
