"""What is to be fitted: the data and the user's settings, already checked."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sktime_varta._marginals.families import Family
from sktime_varta._typing import Array


@dataclass(frozen=True, eq=False)
class Exogenous:
    """What is known in advance of some ascending rows: their covariates and their calendar."""

    rows: Array
    covariates: Array
    # Gives the position of rows on the clock that seasons follow, in steps.
    clock: Callable[[Array], Array] = np.asarray
    # Gives the local dates of rows, as datetime64[D]; None without a calendar.
    dates: Callable[[Array], Array] | None = None

    def __getitem__(self, which: Any) -> Self:
        return replace(self, rows=self.rows[which], covariates=self.covariates[which])


@dataclass(frozen=True, eq=False)
class Sample:
    """Evenly spaced rows of the series, with NaN for gaps, and of the covariates."""

    x: Array
    names: tuple[Hashable, ...]
    exogenous: Exogenous
    covariate_names: tuple[Hashable, ...]
    # The column of X that each covariate comes from; a categorical one gives several.
    covariate_sources: tuple[Hashable, ...]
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
    # 0 for none. A bootstrap puts the prior that was chosen here.
    shrinkage: Any
    # The columns of X that act on each series; None for all on all.
    covariates: tuple[tuple[Hashable, ...], ...] | None = None
    # Whether to take the joint maximum whatever it does to the marginals.
    joint: bool = False
    # Whether each fit finds the periods anew.
    finds_periods: bool = False

    @property
    def fixes_the_model(self) -> bool:
        """Whether nothing is left for the data to choose or to tune."""
        return (
            isinstance(self.lags, int)
            and self.shrinkage == 0
            and all(family is not None for family in self.families)
            and (self.harmonics is not None or not self.periods)
        )
