"""What is to be fitted: the data and the user's settings, already checked."""

from collections.abc import Hashable
from dataclasses import dataclass

from sktime_varta._typing import Array
from sktime_varta.marginals import Family


@dataclass(frozen=True, eq=False)
class Sample:
    """Evenly spaced rows of the series, with NaN for gaps, and of the covariates."""

    x: Array
    names: tuple[Hashable, ...]
    covariates: Array
    covariate_names: tuple[Hashable, ...]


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
    shrinkage: float | None
