"""The forecaster that needs no arguments."""

from typing import Any

import numpy as np

from sktime_varta._dynamics.combination import CombinationDynamics
from sktime_varta._dynamics.interface import Dynamics
from sktime_varta._forecasters.base import BaseVARTA
from sktime_varta._inference.summary import Summary


class AutoVARTA(BaseVARTA):
    """Probabilistic forecasts of related series, with nothing to choose.

    It fits nine adaptive `VARTAForecaster` models, which differ in their link, their level and
    their memory, and averages their quantiles with weights from the training rows. Levels,
    seasons and volatility may move. Gaps, zeros and counts need no preparation.

    Parameters
    ----------
    sp : "auto", float, sequence of float or None, default "auto"
        Seasonal periods, in steps. "auto" keeps those of the calendar that the data show, and
        without a calendar looks for them in the data.
    bounds : (lower, upper), or a dict of such pairs by column, optional
        No forecast leaves them, and a value outside them is an error. A bound that is None or
        not given is recognised from the data: 0 for a series without negative values, and 1 or
        100 for flags, shares and percentages. An infinite one switches that off.
    covariates : dict, optional
        The columns of `X` that act on each series; one that is not listed gets none. By default
        all act on all.
    holidays : str or list of dates, optional
        A country code such as "DE" or "DE-BY", which needs the ``holidays`` extra, or the dates,
        past and future. The days around each get an effect too.
    point : "mean" or "median", default "mean"
        What `predict` returns.
    verbose : bool, default False
        Whether a fit shows its progress.

    Attributes
    ----------
    sp_ : list of float
        The seasonal periods in use.
    bounds_ : dict
        The (lower, upper) bounds of each column.
    weights_ : pandas.DataFrame
        The weight of each member (rows) for each series (columns).

    Notes
    -----
    The columns of `X` have smooth and delayed effects on each series' level and spread, and are
    needed at every time that is forecast. On panel data, the fitted attributes belong to the
    members of ``forecasters_``.

    Examples
    --------
    >>> from sktime_varta import AutoVARTA
    >>> from sktime_varta.datasets import load_seattle_weather
    >>> forecaster = AutoVARTA().fit(load_seattle_weather())
    >>> forecaster.sp_, forecaster.bounds_["precipitation"]
    ([365.25], (0.0, inf))
    >>> forecaster.predict_interval(fh=[1, 2, 3], coverage=0.9).shape
    (3, 8)
    """

    def __init__(
        self,
        *,
        sp: Any = "auto",
        bounds: Any = None,
        covariates: Any = None,
        holidays: Any = None,
        point: str = "mean",
        verbose: bool = False,
    ) -> None:
        self.sp = sp
        self.bounds = bounds
        self.covariates = covariates
        self.holidays = holidays
        self.point = point
        self.verbose = verbose
        super().__init__()

    def summary(self) -> Summary:
        """Say in plain words what was found for each series, and how the series hang together."""
        self.check_is_fitted()
        return self._instances.summary("observed")

    def _dynamics(self) -> Dynamics:
        if isinstance(self.sp, bool):
            raise ValueError(f"sp must be None, 'auto' or periods in steps, but is {self.sp}.")
        return CombinationDynamics(self.holidays)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict]:
        """Return arguments for sktime's checks."""
        return [{}, {"sp": 3, "bounds": (-np.inf, np.inf), "point": "median"}]
