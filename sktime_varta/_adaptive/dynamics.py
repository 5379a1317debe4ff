"""The adaptive model as an argument of the forecaster."""

from dataclasses import replace
from typing import Any

import numpy as np
from skbase.base import BaseObject

from sktime_varta._adaptive.estimation import Switches, fit_model
from sktime_varta._adaptive.mask import Mask
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._adaptive.notices import notices
from sktime_varta._base.limits import check_flag
from sktime_varta._base.progress import working
from sktime_varta._base.warn import warn
from sktime_varta._latent.interface import Dynamics, Fit
from sktime_varta._marginals.fitting.links import fit_links
from sktime_varta._marginals.reading import limited, score_bounds
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.design import Design
from sktime_varta._terms.regressors import FEWEST_CYCLES, Regressors

# A model that adapts gains nothing from older rows, as long as it sees a few cycles of each season.
_MOST_ROWS, _CYCLES, _MOST_ROWS_FOR_CYCLES = 12_000, 3, 30_000


class AdaptiveDynamics(Dynamics, BaseObject):
    """The adaptive latent model, with switches that a grid search can reach.

    Each series' score is a regression on the seasons, the calendar and the covariates, plus a
    deviation that follows its own long past. ``dynamics="adaptive"`` has every switch on.

    Parameters
    ----------
    moving_level : bool, default True
        Whether the level wanders and drifts. Otherwise distant forecasts return to a fixed one.
    long_memory : bool, default True
        Whether averages of the distant past count, beside the last few rows.
    fixed_seasons : bool, default True
        Whether each season has a fixed shape, made of sines and cosines.
    moving_seasons : bool, default True
        Whether the same phase of earlier cycles counts, which lets a season change its shape.
    volatility : bool, default True
        Whether intervals widen after large errors and narrow after small ones.
    spillover : bool, default True
        Whether an error in one series moves the forecasts of the others.
    holidays : str or list of dates, optional
        As in `AutoVARTA`.

    Examples
    --------
    >>> from sktime_varta import VARTAForecaster
    >>> forecaster = VARTAForecaster(dynamics=AdaptiveDynamics(), sp=12)
    >>> forecaster.set_params(dynamics__moving_level=False).dynamics
    AdaptiveDynamics(moving_level=False)
    """

    unused_arguments = (
        *("lags", "method", "likelihood", "max_lags", "harmonics", "trend", "shrinkage"),
        "parameter_uncertainty",
    )
    takes_any_data = True

    def __init__(
        self,
        *,
        moving_level: bool = True,
        long_memory: bool = True,
        fixed_seasons: bool = True,
        moving_seasons: bool = True,
        volatility: bool = True,
        spillover: bool = True,
        holidays: Any = None,
    ) -> None:
        self.moving_level = moving_level
        self.long_memory = long_memory
        self.fixed_seasons = fixed_seasons
        self.moving_seasons = moving_seasons
        self.volatility = volatility
        self.spillover = spillover
        self.holidays = holidays
        super().__init__()

    def warn_of(self, sample: Sample, settings: Settings) -> None:
        """Say what becomes of short and constant series, launches, and awkward covariates."""
        for message in notices(recent(sample, settings.periods), settings, self.holidays):
            warn(message)

    def estimate(
        self, sample: Sample, settings: Settings, previous: Fit | None, verbose: bool
    ) -> Fit:
        """Fit the links, and then the latent model to the recent rows."""
        switches = Switches(*(check_flag(name, getattr(self, name)) for name in Switches._fields))
        fourier = check_flag("fixed_seasons", self.fixed_seasons)
        sample = recent(sample, settings.periods)
        sample = (mask := Mask.of(sample, settings, self.holidays is not None)).applied(sample)
        shown = (each for each in settings.periods if FEWEST_CYCLES * each <= len(sample.y))
        settings = replace(settings, periods=tuple(shown))
        with working(verbose) as progress:
            progress.stage("Adaptive model")
            links = fit_links(sample, settings, progress)
            bounds = limited(*score_bounds(links, sample.y), AdaptiveModel.score_limit)
            regressors = Regressors.of(sample, settings.periods, fourier, self.holidays)
            latent = fit_model(bounds, sample, settings, regressors, switches, mask)
            progress()
        return Fit(settings, tuple(links), Design(), latent)


def recent(sample: Sample, periods: tuple[float, ...]) -> Sample:
    """Return the rows to fit, which reach back far enough for every series to have some."""
    seasons = [_CYCLES * each for each in periods if _CYCLES * each <= _MOST_ROWS_FOR_CYCLES]
    rows = int(max([_MOST_ROWS, *seasons]))
    if len(sample.y) <= rows:
        return sample
    since_last = int(np.isfinite(sample.y[::-1]).argmax(axis=0).max())
    part = slice(max(len(sample.y) - since_last - rows, 0), None)
    return replace(sample, y=sample.y[part], exogenous=sample.exogenous[part])
