"""The forecaster that needs no arguments."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sktime_varta._adaptive.dynamics import AdaptiveDynamics, recent
from sktime_varta._adaptive.estimation import is_simple
from sktime_varta._adaptive.mask import Mask
from sktime_varta._base.progress import working
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._combination.members import MEMBERS, Member
from sktime_varta._combination.origin import CombinedOrigin
from sktime_varta._combination.weights import calibrated, horizon_for, weights_from
from sktime_varta._data import checks
from sktime_varta._data.arguments import bounds_by_series
from sktime_varta._data.record import Record
from sktime_varta._forecasters.base import BaseVARTA
from sktime_varta._forecasters.varta import VARTAForecaster
from sktime_varta._inference.description import describe, weight_table
from sktime_varta._inference.summary import Summary
from sktime_varta._latent.interface import Fit
from sktime_varta._marginals.fitting.links import links_by_name
from sktime_varta._marginals.support import support_of
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.sample import Sample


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

    _derived = ("sp_", "bounds_", "weights_")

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
        self._refuse_panel()
        record, stop = self._training
        return describe(
            self._origin, record.sample(stop), bounds_by_series(self.bounds, record.names)
        )

    def _fit_instance(self, y: pd.DataFrame, X: pd.DataFrame | None) -> None:
        if isinstance(self.sp, bool):
            raise ValueError(f"sp must be None, 'auto' or periods in steps, but is {self.sp}.")
        record = Record.of(y, X)
        self._estimate(record, len(record.history))

    def _update_instance(self, y: pd.DataFrame, X: Any, update_params: bool) -> None:
        origin = self._origin
        record, changed, stop = origin.record.merged(y, X, refit=update_params)
        stop = max(stop, origin.stop)
        if update_params:
            self._estimate(record, stop)
        else:
            self._refuse_beyond_bounds(record, changed, stop)
            origin.warn_of_unsupported(record, changed, stop)
            self._move(record, changed, stop)

    def _estimate(self, record: Record, stop: int) -> None:
        sample, bounds = record.sample(stop), self._refuse_beyond_bounds(record, 0, stop)
        checks.refuse_empty(sample.y, record.names)
        # A fault of the caller's must not pass for the failure of a member.
        settings = self._member(MEMBERS[0], "auto", self.sp)._settings(
            record.names, record.covariate_names
        )
        settings = record.with_periods(stop, record.in_rows(settings))
        supports = [support_of(x, *pair) for x, pair in zip(sample.y.T, bounds, strict=True)]
        periods = settings.periods
        sample = recent(sample, periods)
        horizon = horizon_for(len(sample.y), periods)
        mask = Mask.of(sample, settings, self.holidays is not None)
        links = links_by_name(mask.applied(sample).y, supports)
        settings = replace(settings, families=links["identity"])
        AdaptiveDynamics(holidays=self.holidays).warn_of(sample, settings)

        found = list(self._fit_members(sample, periods, links, horizon))
        if not found:
            raise ValueError(
                "No member could be fitted; the warnings say why. Check y and X for extreme values."
            )
        members, fits, losses = zip(*found, strict=True)
        weights = weights_from(members, fits, np.array(losses), sample.y, horizon)
        used = np.flatnonzero(weights.any(axis=1))
        origins = tuple(Origin.at(fits[i], record, stop) for i in used)
        self._start_at(CombinedOrigin(tuple(members[i] for i in used), origins, weights[used]))
        self._training = record, stop
        self._describe()

    def _fit_members(
        self, sample: Sample, periods: tuple[float, ...], links: dict[str, tuple], horizon: int
    ) -> Iterator[tuple[Member, Fit, Array]]:
        """Yield each member that can be fitted, with its fit and its loss on each series."""
        with working(self.verbose) as progress:
            for member in MEMBERS[: 1 if is_simple(sample.y).all() else None]:
                progress.stage(member.name)
                forecaster = self._member(member, links[member.link], periods)
                try:
                    fit, loss = calibrated(forecaster._fit_to(sample), sample, horizon)
                    if not np.isfinite(loss).all():
                        raise FloatingPointError(
                            "its forecasts of the training rows are not finite"
                        )
                except (ArithmeticError, ValueError, RuntimeError) as error:
                    warn(f"The member {member.name!r} failed and is left out: {error}")
                else:
                    yield member, fit, loss
                progress()

    def _member(self, member: Member, marginals: Any, sp: Any) -> VARTAForecaster:
        dynamics = AdaptiveDynamics(
            moving_level=member.moving_level,
            long_memory=member.long_memory,
            fixed_seasons=member.fixed_seasons,
            volatility=member.volatility,
            holidays=self.holidays,
        )
        return VARTAForecaster(
            marginals=marginals,
            dynamics=dynamics,
            sp=sp,
            covariates=self.covariates,
            point=self.point,
        )

    def _refuse_beyond_bounds(self, record: Record, start: int, stop: int) -> list[tuple]:
        """Check some rows against the bounds that the user gave, and return those bounds."""
        bounds, x = bounds_by_series(self.bounds, record.names), record.read(start, stop)[0]
        checks.refuse_beyond(x, bounds, record.names, lambda row: record.stamp(start + row))
        return bounds

    def _describe(self) -> None:
        origin = self._origin
        self.sp_, self.weights_ = list(origin.fit.settings.periods), weight_table(origin)
        supports = (law.support for law in origin.fit.marginals)
        self.bounds_ = dict(zip(origin.record.names, supports, strict=True))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict]:
        """Return arguments for sktime's checks."""
        return [{}, {"sp": 3, "bounds": (-np.inf, np.inf), "point": "median"}]
