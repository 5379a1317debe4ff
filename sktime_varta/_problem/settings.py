"""The user's settings, already checked."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, Self

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import Family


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
    # Each series' stated (lower, upper), with None for a bound that is left to the data.
    bounds: tuple[tuple[float | None, float | None], ...] = ()
    parameter_uncertainty: bool = False
    verbose: bool = False
    in_panel: bool = False
    # The series that had no value to be fitted to, and so have no forecast.
    empty: tuple[int, ...] = ()
    # The columns of X whose future is unknown.
    past_covariates: tuple[Hashable, ...] = ()
    # Each (column of y, column of X that flags it, 1 for a lower bound or -1 for an upper one).
    censoring: tuple[tuple[Hashable, Hashable, int], ...] = ()

    def for_items(self, count: int) -> Self:
        """Return the settings of the series of so many items, one item after another."""
        return replace(
            self,
            families=self.families * count,
            covariates=self.covariates and self.covariates * count,
            bounds=self.bounds * count,
        )

    def of_series(self, kept: Array) -> Self:
        """Return the settings of the series that a mask keeps."""
        return replace(
            self,
            families=tuple(compress(self.families, kept)),
            covariates=self.covariates and tuple(compress(self.covariates, kept)),
            bounds=tuple(compress(self.bounds, kept)),
        )

    @property
    def fixes_the_model(self) -> bool:
        """Whether nothing is left for the data to choose or to tune."""
        return (
            isinstance(self.lags, int)
            and self.shrinkage == 0
            and all(family is not None for family in self.families)
            and (self.harmonics is not None or not self.periods)
        )
