"""The laws of many series, held in arrays."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import Family


class LawBatch(Sequence[Family]):
    """A law for each series, which is only built on request. The last axis is the series."""

    # Whether each series takes whole numbers only.
    whole: Array

    @property
    @abstractmethod
    def support(self) -> tuple[Array, Array]:
        """Each series' least and greatest possible value."""

    @abstractmethod
    def values(self, z: Array) -> Array:
        """Return the values that have the scores `z`."""

    @abstractmethod
    def score_bounds(self, x: Array) -> tuple[Array, Array]:
        """Return the interval of scores that each value, or the nearest possible, stands for."""

    @abstractmethod
    def _law(self, series: int) -> Family: ...

    def __len__(self) -> int:
        return len(self.whole)

    def __getitem__(self, which: Any) -> Any:
        series = np.arange(len(self))[which]
        return tuple(map(self._law, series)) if series.ndim else self._law(series)
