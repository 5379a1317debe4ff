"""The adaptive model as an argument of the forecaster."""

from typing import Any

import numpy as np
from skbase.base import BaseObject

from sktime_varta._adaptive.fitter import Switches, fit_copula
from sktime_varta._adaptive.notices import notices
from sktime_varta._adaptive.preparation import prepare
from sktime_varta._base.limits import check_flag
from sktime_varta._base.progress import working
from sktime_varta._base.warn import warn
from sktime_varta._data.record import Record
from sktime_varta._dynamics.interface import Dynamics, Fit
from sktime_varta._marginals.fitting.links import fit_links
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.holiday_lists import safe_from_cloning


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
    holidays : str, dict, holidays object or list, optional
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
        self.holidays = safe_from_cloning(holidays)
        super().__init__()

    def fit(self, record: Record, stop: int, settings: Settings, previous: Fit | None) -> Fit:
        """Fit the links, and then the latent model to the recent rows."""
        switches = Switches(*(check_flag(name, getattr(self, name)) for name in Switches._fields))
        sample = record.checked_sample(stop, varied=False)
        prepared = prepare(sample, settings, self.holidays)
        counts = np.array([family is None or family.discrete for family in settings.families])
        for message in notices(prepared, counts):
            warn(message)
        with working(settings.verbose) as progress:
            progress.stage("Adaptive model")
            links = fit_links(prepared.sample, prepared.settings, progress)
            model = fit_copula(prepared, links, switches)
            progress()
        return Fit(model, settings, record, stop)
