"""Forecasts as tables of cells, which is how distributions and totals read them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sktime_varta._base.typing import Array, Seed
from sktime_varta._latent.forecast import Forecast, covariances
from sktime_varta._marginals.families.known import partly_known
from sktime_varta._marginals.laws import point_masses
from sktime_varta._marginals.table import LawTable


class ForecastTable(ABC):
    """The joint law of some rows and columns. A cell without a law gives NaN."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""

    @property
    @abstractmethod
    def has_point_masses(self) -> bool:
        """Whether a single value may have a probability."""

    @abstractmethod
    def apply(self, method: str, *arguments: ArrayLike) -> Array:
        """Apply a method of `Predictive` to every cell."""

    @abstractmethod
    def select(self, rows: Array, columns: Array) -> Self:
        """Return the table of some rows and columns."""

    @abstractmethod
    def paths_in_pieces(self, n_paths: int, random_state: Seed) -> Iterator[tuple[Array, Array]]:
        """Yield some rows with their joint draws, by path, row and column."""

    @abstractmethod
    def covariances(self, times: int) -> Array:
        """Return the covariances between the `times` of each instance, by row, column and time."""

    def ppf(self, q: ArrayLike) -> Array:
        """Return the quantiles."""
        return self.apply("ppf", q)

    def mean(self) -> Array:
        """Return the means."""
        return self.apply("mean")

    def var(self) -> Array:
        """Return the variances."""
        return self.apply("var")

    def sample_paths(self, n_paths: int, random_state: Seed) -> Array:
        """Return joint draws, by path, row and column."""
        paths = np.empty((n_paths, *self.shape))
        for rows, values in self.paths_in_pieces(n_paths, random_state):
            paths[:, rows] = values
        return paths


@dataclass(frozen=True, eq=False)
class InstanceTable(ForecastTable):
    """The `forecast` of one instance, in which a series without a law has no latent mean."""

    forecast: Forecast

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.forecast.latent_mean), len(self.forecast.marginals)

    @property
    def has_point_masses(self) -> bool:
        return any(law.discrete or any(point_masses(law)) for law in self.forecast.marginals)

    def apply(self, method: str, *arguments: ArrayLike) -> Array:
        if not (unknown := np.isnan(self.forecast.latent_mean)).any():
            return applied(self.forecast, method, *arguments)
        filled = replace(self.forecast, latent_mean=np.nan_to_num(self.forecast.latent_mean))
        return np.where(unknown, np.nan, applied(filled, method, *arguments))

    def select(self, rows: Array, columns: Array) -> Self:
        return type(self)(in_some_cells(self.forecast, rows, columns))

    def paths_in_pieces(self, n_paths: int, random_state: Seed) -> Iterator[tuple[Array, Array]]:
        paths = self.forecast.sample_paths(n_paths, random_state)
        yield np.arange(self.shape[0]), paths + 0 * self.forecast.latent_mean

    def covariances(self, times: int) -> Array:
        mean = self.forecast.latent_mean
        filled = replace(self.forecast, latent_mean=np.nan_to_num(mean))
        return covariances(filled) + 0 * mean[..., None]


def table_of(forecast: Forecast | ForecastTable) -> ForecastTable:
    """Return a forecast as a table."""
    return InstanceTable(forecast) if isinstance(forecast, Forecast) else forecast


def applied(forecast: Forecast, method: str, *arguments: ArrayLike) -> Array:
    """Apply a method of `Predictive` to every cell."""
    return forecast._by_series(method, *arguments)


def in_some_cells(forecast: Forecast, rows: Array, series: Array) -> Forecast:
    """Return the forecast of some series at some times."""
    return forecast._select(rows, series)


def without_series(forecast: Forecast, marked: Array) -> Forecast:
    """Return a forecast in which the `marked` series have no law."""
    return replace(forecast, latent_mean=np.where(marked, np.nan, forecast.latent_mean))


def assuming(forecast: Forecast, moments: Array, values: Array | None) -> Forecast:
    """Return a forecast with other means and deviations in its last rows, and with any `values`."""
    mean, sd = moments
    laws, past = forecast.marginals, len(forecast.latent_mean) - len(mean)
    if values is not None:
        assert isinstance(laws, LawTable)
        laws = replace(laws, law=partly_known(laws.law, values))
    mean = np.vstack([forecast.latent_mean[:past], mean])
    sd = np.vstack([forecast.latent_std[:past], sd])
    return replace(forecast, latent_mean=mean, latent_std=sd, marginals=laws)
