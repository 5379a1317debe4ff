"""The forecaster that needs no arguments."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from skbase.utils.deep_equals import deep_equals

from sktime_varta._base.warn import warn
from sktime_varta._catalogue.catalogue import pretrained
from sktime_varta._dynamics.combination import CombinationDynamics
from sktime_varta._forecasters.base import BaseVARTA
from sktime_varta._inference.summary import Summary
from sktime_varta._instances import inputs
from sktime_varta._instances.explanation import effect_table
from sktime_varta._terms.holiday_lists import safe_from_cloning

_SHAPE_THE_POOL = ("sp", "holidays", "covariates", "past_covariates")


class AutoVARTA(BaseVARTA):
    """Probabilistic forecasts of related series, with nothing to choose.

    It fits several adaptive `VARTAForecaster` models, which differ in their link, their level,
    their trend and their memory, and averages their quantiles with weights from the training
    rows. Levels, seasons and volatility may move. Gaps, zeros and counts need no preparation, and
    outliers, stock-outs and level shifts are found and kept out of the trend and the seasons.

    Parameters
    ----------
    sp : "auto", float, sequence of float or None, default "auto"
        Seasonal periods, in steps. "auto" keeps those of the calendar that the data show and any
        strong cycle beside them, and without a calendar looks for them in the data. A stated
        period is used from one full cycle on, shrunk as far as the rows leave it in doubt.
    bounds : (lower, upper), or a dict of such pairs by column, optional
        No forecast leaves them, and a value outside them is an error. A bound that is None or
        not given is recognised from the data: 0 for a series without negative values, and 1 or
        100 for flags, shares and percentages. An infinite one switches that off.
    covariates : dict, optional
        The columns of `X` that act on each series; one that is not listed gets none. By default
        all act on all.
    holidays : str, dict, holidays object, or list of those and of dates, optional
        A country code such as "DE" or "DE-BY", which needs the ``holidays`` extra; an object of
        that package, taken as it is; dates, past and future; or a dict from the names of your own
        events to their dates, such as ``{"fair": ["2024-05-04", "2025-05-03"]}``. The two days on
        either side of each get an effect too, and so do up to five weeks where the data show one.
        Peaks on fixed days of the month or the year are found without this.
    point : "mean" or "median", default "mean"
        What `predict` returns.
    verbose : bool, default False
        Whether a fit shows its progress.
    right_censored, left_censored : str, or a dict of such by series, optional
        A column of `X` that is true where a value is only a lower bound, as are sales that sold
        out (right), or only an upper bound, as is a reading below a detection limit (left).
        Forecasts are of the uncensored quantity, and do not need that column.
    past_covariates : list, optional
        The columns of `X` that are known only up to the cutoff. They act with their delays, and
        intervals widen beyond what is known. Later values are ignored.

    Attributes
    ----------
    sp_ : list of float
        The seasonal periods in use.
    bounds_ : dict
        The (lower, upper) bounds of each column.
    weights_ : pandas.DataFrame
        The weight of each member (rows) for each series (columns).
    events_ : pandas.DataFrame
        The outliers, episodes, launches and level shifts in the training rows: the series, the
        kind, the first and the last time, and the size, which is the distance from the usual
        level in the series' units. For a panel, its index has the instances.
    effects_ : pandas.DataFrame
        The lasting effect of each covariate on each series of each instance, at the series' mean.
        A flag goes from 0 to 1, a category from the usual mix to itself, and a number up by 1. That
        gives a `change` in the series' units, and the ratio `lift`; a number has an `elasticity`
        too. `borrowed` is the share that came from other items. Past covariates have NaN.
    pool_ : object
        What `pretrain` has learnt. Every later `fit` on rows of the same frequency uses it. A
        second `pretrain` replaces it, with a warning.

    Notes
    -----
    The columns of `X` have smooth and delayed effects on each series' level and spread, and are
    needed at every time that is forecast.

    A panel of up to 1,000,000 instances is fitted as a catalogue. Its instances may start and end
    at different times, learn from one another, and move together in `sample_paths` and
    `predict_totals`; `update` may bring new ones. `bounds_` and `weights_` then belong to the
    members of ``forecasters_``. Instances with over 25 columns are fitted one by one instead, and
    are independent. An `X` without instances serves them all.

    A column that is still empty gets a warning, and NaN forecasts until it is fitted to values.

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

    _tags = {"capability:pretrain": True}

    def __init__(
        self,
        *,
        sp: Any = "auto",
        bounds: Any = None,
        covariates: Any = None,
        holidays: Any = None,
        point: str = "mean",
        verbose: bool = False,
        right_censored: Any = None,
        left_censored: Any = None,
        past_covariates: Any = None,
    ) -> None:
        self.sp = sp
        self.bounds = bounds
        self.covariates = covariates
        self.holidays = safe_from_cloning(holidays)
        self.point = point
        self.verbose = verbose
        self.right_censored = right_censored
        self.left_censored = left_censored
        self.past_covariates = past_covariates
        super().__init__()

    def __getattr__(self, name: str) -> Any:
        if name != "effects_" or not hasattr(self, "_instances"):
            return super().__getattr__(name)
        if name not in self._cache:
            self._cache[name] = effect_table(self._instances)
        return self._cache[name]

    def summary(self) -> Summary:
        """Say in plain words what was found for each series, and how the series hang together."""
        self.check_is_fitted()
        return self._instances.summary("observed")

    def set_params(self, **params: Any) -> Self:
        """Set arguments, as in sktime. What was pretrained stays, unless it depends on them."""
        pool, old = vars(self).get("pool_"), self.get_params()
        super().set_params(**params)
        if pool is None or not params:
            return self
        if stale := [n for n in _SHAPE_THE_POOL if not deep_equals(old[n], getattr(self, n))]:
            warn(f"What pretrain learnt depends on {stale}, so it is dropped. Pretrain again.")
        else:
            self._keep_pretrained(pool_=pool)
        return self

    def _dynamics(self) -> CombinationDynamics:
        if isinstance(self.sp, bool):
            raise ValueError(f"sp must be None, 'auto' or periods in steps, but is {self.sp}.")
        return CombinationDynamics(self.holidays, vars(self).get("pool_"))

    def _pretrain(self, y: pd.DataFrame, X: Any = None, fh: Any = None) -> None:
        data, settings = inputs.training(y, X, vars(self))
        pool = pretrained(data, replace(self._dynamics(), pretrained=None), settings)
        if "pool_" in vars(self):
            warn(
                "pretrain replaces what an earlier call learnt, and does not add to it. To learn "
                "from several panels, pass them in one, with pandas.concat."
            )
        self.pool_ = pool

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict]:
        """Return arguments for sktime's checks."""
        # Those checks fit without X too, so no column of it can be named.
        roles: dict = {"right_censored": {}, "left_censored": {}, "past_covariates": []}
        return [{}, {"sp": 3, "bounds": (-np.inf, np.inf), "point": "median", **roles}]
