"""The interface of the instances that a forecaster holds."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import pandas as pd
from sktime.forecasting.base import ForecastingHorizon

from sktime_varta._base.typing import Array
from sktime_varta._base.workers import Backend
from sktime_varta._dynamics.interface import Dynamics
from sktime_varta._inference.summary import Summary
from sktime_varta._latent.forecast import Forecast
from sktime_varta._latent.table import ForecastTable

# Reads one value for each time and series from their laws.
Point = Callable[[Forecast | ForecastTable], Array]


class Laws(NamedTuple):
    """Independent `forecasts`, and the labels of their stacked rows and of their columns."""

    forecasts: Sequence[Forecast | ForecastTable]
    rows: pd.Index
    columns: pd.Index


class Instances(ABC):
    """Fitted models with the rows that they have seen. Nothing changes them in place."""

    @property
    @abstractmethod
    def cutoff(self) -> pd.Index:
        """The latest stamp that was seen."""

    @property
    @abstractmethod
    def attributes(self) -> Mapping[str, Any]:
        """The fitted attributes of a forecaster."""

    @property
    @abstractmethod
    def items(self) -> Mapping[Hashable, "Instances"]:
        """Each instance of a panel by its label; empty for a single one."""

    @abstractmethod
    def labelled(self, y: Any, X: Any, ahead: bool) -> tuple[pd.DataFrame, Any]:
        """Return new data as frames; with `ahead`, an array `X` may go on after `y`."""

    @abstractmethod
    def updated(
        self, y: pd.DataFrame, X: Any, dynamics: Dynamics, refit: bool, backend: Backend
    ) -> Self:
        """Take in labelled rows, which are new or revised."""

    @abstractmethod
    def rewound(self, y: pd.DataFrame, row: int) -> Self:
        """Move each instance's cutoff back to just before a row of its part of `y`."""

    @abstractmethod
    def given(self, values: pd.DataFrame | pd.Series) -> Self:
        """Assume some future values, beside those assumed before."""

    @abstractmethod
    def laws(self, fh: ForecastingHorizon, X: Any, backend: Backend) -> Laws:
        """Forecast a horizon."""

    @abstractmethod
    def residuals(self, y: Any, X: Any, point: Point) -> pd.DataFrame:
        """Return `y`, by default all rows so far, less its point forecasts."""

    @abstractmethod
    def imputed(self, point: Point, backend: Backend) -> pd.DataFrame:
        """Return the rows so far, with a point of each gap's law in its place."""

    @abstractmethod
    def summary(self, cov_type: str) -> Summary:
        """Say what the fit found."""
