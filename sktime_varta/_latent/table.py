"""What the forecast of one instance and that of a catalogue both are: a table of cells."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sktime_varta._base.typing import Array, Seed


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
        """Return the quantiles; `q` broadcasts against (times, series)."""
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
