"""What is to be fitted: the data and the user's settings, already checked."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from sktime_varta._estimation.shrinkage import Shrinkage
from sktime_varta._typing import Array
from sktime_varta.marginals import Family


@dataclass(frozen=True, eq=False)
class Sample:
    """Evenly spaced rows of the series, with NaN for gaps, and of the covariates."""

    x: Array
    names: tuple[Hashable, ...]
    covariates: Array
    covariate_names: tuple[Hashable, ...]
    # Gives a row's label, for messages.
    stamp: Callable[[int], object]

    def observed_rows(self, start: int = 0) -> int:
        """Return the number of rows from `start` on that have an observation."""
        x = self.x[start:]
        return len(x) - int(np.isnan(x[np.isnan(x[:, 0])]).all(axis=1).sum())


@dataclass(frozen=True)
class Settings:
    """The forecaster's arguments in one form each. None stands for "choose"."""

    lags: int | str
    max_lags: int | None
    families: tuple[Family | None, ...]
    conditional: bool
    two_step: bool
    periods: tuple[float, ...]
    harmonics: tuple[int, ...] | None
    trend: bool
    # 0 for none.
    shrinkage: Shrinkage

    @property
    def fixes_the_model(self) -> bool:
        """Whether nothing is left for the data to choose or to tune."""
        return (
            isinstance(self.lags, int)
            and self.shrinkage == 0
            and all(family is not None for family in self.families)
            and (self.harmonics is not None or not self.periods)
        )
