"""The user's settings, already checked."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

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

    @property
    def fixes_the_model(self) -> bool:
        """Whether nothing is left for the data to choose or to tune."""
        return (
            isinstance(self.lags, int)
            and self.shrinkage == 0
            and all(family is not None for family in self.families)
            and (self.harmonics is not None or not self.periods)
        )
