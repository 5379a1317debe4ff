"""What sktime's base class lacks for us: safe updates, panels by label, versioned saving."""

import copy
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags, TargetTags
from sktime.datatypes import convert_to
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
from sktime.split import ExpandingWindowSplitter
from sktime.utils.parallel import parallelize
from sktime.utils.validation.forecasting import check_cv, check_fh

from sktime_varta import _inputs
from sktime_varta._data import panel
from sktime_varta._tracker import Tracker

FORMAT_VERSION = 1


class CarefulForecaster(BaseForecaster):
    """A forecaster that follows its data with a `Tracker`, or a panel with one member an instance.

    sktime's own panels match instances by position, which mixes them up when their order changes.
    Attributes are replaced, never changed in place, so a shallow copy is a safe place for a trial.
    """

    _tags: dict[str, Any] = dict.fromkeys(["y_inner_mtype", "X_inner_mtype"], _inputs.FRAME_TYPES)
    # The history is kept as arrays, to which a row can be added without copying them.
    _config = {"remember_data": False}
    # sktime 1.2 expects these as soon as that is switched on.
    _y = _X = None

    _tracker: Tracker
    # The names of a panel's index levels; None for a single instance.
    _levels: list[Hashable] | None

    def fit_predict(self, y: Any, X: Any = None, fh: Any = None, X_pred: Any = None) -> Any:
        """Call `fit` and then `predict`, the latter with `X_pred` if given and else with `X`."""
        # sktime's shortcut would keep the attributes of an earlier fit.
        return self.fit(y, X, fh).predict(X=X if X_pred is None else X_pred)

    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        """Take in new or revised rows, and by default refit.

        The rows may overlap what is known, leave a gap, and have their columns in any order; a
        panel may have only some of its instances. A missing value leaves a known one alone, and
        the cutoff never moves back. A NumPy array is appended, unless it begins with all the rows
        known so far. Forecasts keep the type of the data in `fit`. If anything fails, the
        forecaster is as it was.

        Parameters
        ----------
        y, X : as in `fit`
        update_params : bool, default True
            Whether to refit on all rows so far, which ends where a fresh fit would.

        Returns
        -------
        self
        """
        self.check_is_fitted()
        if y is None or not len(y):
            return super().update(y)
        self._update(*self._labelled(y, X), update_params)
        return self

    def update_predict_single(
        self, y: Any = None, fh: Any = None, X: Any = None, update_params: bool = True
    ) -> Any:
        """Call `update` and then `predict`; if either fails, the forecaster is as it was.

        `X` covers the rows of `y` and then the horizon.
        """
        self.check_is_fitted()
        if y is not None and len(y):
            y, X = self._labelled(y, X, ahead=True)
        trial = copy.copy(self)
        forecast = trial.update(y, X, update_params).predict(fh, X)
        self.__dict__.update(vars(trial))
        return forecast

    def update_predict(
        self,
        y: Any,
        cv: Any = None,
        X: Any = None,
        update_params: bool = True,
        reset_forecaster: bool = True,
    ) -> Any:
        """Update and predict at each split of `y`, seeing no later rows even if they are known.

        Parameters
        ----------
        y, update_params : as in `update`
        cv : sktime splitter, optional
            The windows and the horizon. By default one row at a time, and one step ahead.
        X : as in `fit`, optional
            It covers the rows of `y` and then the last horizon.
        reset_forecaster : bool, default True
            Whether the forecaster stays as it is now. It does anyway if anything fails.

        Returns
        -------
        pandas.DataFrame or pandas.Series
            If a forecast has several rows, there is a group of columns for each cutoff.
        """
        self.check_is_fitted()
        if not len(y):
            raise ValueError("y is empty. Give it the rows to update with.")
        cv = ExpandingWindowSplitter(initial_window=1) if cv is None else check_cv(cv)
        y, X = self._labelled(y, X, ahead=True)
        replay, fh = copy.copy(self), check_fh(cv.get_fh())
        replay._rewind(y)
        forecasts, cutoffs = [], []
        is_series = self._y_metadata["mtype"] == "pd.Series"
        for window, _ in cv.split(y):
            if len(window):
                replay._update(y.iloc[window], X, update_params)
            forecast = replay._predict(fh, X)
            forecasts.append(self._like_y(forecast) if is_series else forecast)
            cutoffs.append(replay.cutoff[0])
        if not forecasts:
            raise ValueError("cv makes no split of y. Give more rows, or a shorter window.")
        layout = {} if len(forecasts[0]) == 1 else {"axis": 1, "keys": cutoffs, "sort": False}
        result = pd.concat(forecasts, **layout).sort_index()
        if not reset_forecaster:
            self.__dict__.update(vars(replay), _fh=fh)
        return result

    def __sklearn_tags__(self) -> Tags:
        return Tags(estimator_type=None, target_tags=TargetTags(required=True))

    def __sklearn_is_fitted__(self) -> bool:
        return self.is_fitted

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if (version := state.pop("_format_version")) > FORMAT_VERSION:
            raise ValueError(
                f"This forecaster was saved in format {version}, but this sktime-varta reads only "
                f"up to format {FORMAT_VERSION}. Upgrade the package."
            )
        self.__dict__.update(state)

    def _fit_instance(self, y: pd.DataFrame, X: pd.DataFrame | None) -> None:
        """Fit to one instance, and `_follow` it."""
        raise NotImplementedError

    def _update_instance(self, y: pd.DataFrame, X: Any, update_params: bool) -> None:
        """Take in rows of one instance, changing nothing until nothing can fail."""
        raise NotImplementedError

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> tuple:
        # sktime would label the rows of an array X from 0, and its errors name no column or row.
        try:
            checked = super()._check_X_y(y=y, **options)
        except TypeError:
            _inputs.readable(y, "y")
            raise
        return _inputs.readable(X, "X"), *checked[1:]

    def _check_fh(self, fh: Any, pred_int: bool = False) -> ForecastingHorizon:
        # sktime would tie the caller's horizon to our frequency, or refuse it for having another.
        if fh is not None:
            self._fh = check_fh(fh)
        return super()._check_fh(None, pred_int)

    def _set_cutoff_from_y(self, y: Any) -> None:
        """Leave the cutoff to `_follow` and `_lead`."""

    def _fit(self, y: pd.DataFrame, X: Any, fh: Any) -> None:
        _inputs.readable(y, "y")
        self._levels = list(y.index.names) if panel.is_panel(y) else None
        if self._levels is None:
            return self._fit_instance(y, _inputs.covariates(X, y.index))
        blanks = dict.fromkeys(panel.split(y), self)
        return self._lead(self._ask(blanks, partial(_fitted, fh=fh), y, X, parallel=True))

    def _update(self, y: pd.DataFrame, X: Any = None, update_params: bool = True) -> None:
        if self._levels is None:
            self._update_instance(y, X, update_params)
        else:
            self._change(partial(_updated, refit=update_params), y, X, parallel=update_params)
        self._update_y_X(y, X)

    def _rewind(self, y: pd.DataFrame) -> None:
        """Move the cutoff back to just before `y`, if it is not there yet."""
        if self._levels is None:
            self._follow(self._tracker.before(y.index))
        else:
            self._change(_rewound, y)

    def _follow(self, tracker: Tracker) -> None:
        self._cutoff, self._tracker = tracker.cutoff, tracker

    def _lead(self, members: Mapping[Hashable, Self]) -> None:
        """Become the forecaster of a panel with these members."""
        self._cutoff = max((each.cutoff for each in members.values()), key=lambda at: at[0])
        keys = pd.Index(list(members))
        self.forecasters_ = pd.DataFrame({"forecasters": list(members.values())}, keys)

    def _change(self, call: Callable, y: Any, X: Any = None, parallel: bool = False) -> None:
        """Replace the members that `y` has rows for by what `call` makes of them."""
        self._lead(self._members() | self._ask(self._members(), call, y, X, parallel))

    def _members(self) -> dict[Hashable, Self]:
        return dict(self.forecasters_["forecasters"].items())

    def _each(self, call: Callable, y: Any = None, X: Any = None) -> dict[Hashable, Any]:
        """Return ``call(forecaster, y, X)`` for each instance in `y`, by default for all."""
        if self._levels is None:
            return {None: call(self, y, X)}
        return self._ask(self._members(), call, y, X)

    def _ask(
        self, members: Mapping, call: Callable, y: Any, X: Any, parallel: bool = False
    ) -> dict[Hashable, Any]:
        parts = dict.fromkeys(members) if y is None else panel.known_instances(y, members)
        jobs = [
            (key, members[key], rows, own)
            for (key, rows), own in zip(parts.items(), panel.share_out(X, list(parts)), strict=True)
        ]
        config = self.get_config() if parallel else {}
        backend = config.get("backend:parallel"), config.get("backend:parallel:params")
        return dict(zip(parts, parallelize(_run, jobs, {"call": call}, *backend), strict=True))

    def _index(self, times: Mapping[Hashable, pd.Index]) -> pd.Index:
        """Return the index of a result, given the times of each instance."""
        return times[None] if self._levels is None else panel.stacked_index(times, self._levels)

    def _stacked(self, frames: Mapping[Hashable, pd.DataFrame]) -> pd.DataFrame:
        if self._levels is None:
            return frames[None]
        index = self._index({key: frame.index for key, frame in frames.items()})
        return pd.concat(frames.values(), ignore_index=True).set_axis(index)

    def _labelled(self, y: Any, X: Any, ahead: bool = False) -> tuple[pd.DataFrame, Any]:
        """Return new data as frames; with `ahead`, an array `X` may go on after `y`."""

        def label(one: Self, y: Any, X: Any) -> tuple[pd.DataFrame, pd.DataFrame | None]:
            record = one._tracker.record
            y = _inputs.observations(y, record, one._tracker.stop)
            if ahead:
                return y, _inputs.covariates_through(X, y, record)
            return y, _inputs.covariates(X, y.index, record.covariate_names)

        X = _inputs.readable(X, "X")
        pairs = self._each(label, _inputs.readable(y, "y"), X)
        y = self._stacked({key: pair[0] for key, pair in pairs.items()})
        # A panel's labelled X stays whole, to serve the instances that y lacks.
        if self._levels is None or isinstance(X, np.ndarray):
            X = self._stacked({key: pair[1] for key, pair in pairs.items()})
        return y, X

    def _like_y(self, frame: pd.DataFrame) -> Any:
        """Convert to the type that `y` had in `fit`."""
        mtype, store = self._y_metadata["mtype"], self._converter_store_y
        return convert_to(frame, mtype, store=store, store_behaviour="freeze")


def _run(job: tuple, meta: dict) -> Any:
    key, member, y, X = job
    try:
        return meta["call"](member, _inputs.readable(y, "y"), _inputs.readable(X, "X"))
    except ValueError as error:
        raise ValueError(f"In instance {key!r}: {error}") from error


def _fitted(template: CarefulForecaster, y: Any, X: Any, fh: Any) -> CarefulForecaster:
    return template.clone().fit(y, X, fh)


def _updated(member: CarefulForecaster, y: Any, X: Any, refit: bool) -> CarefulForecaster:
    return copy.copy(member).update(y, X, refit)


def _rewound(member: CarefulForecaster, y: Any, _: None) -> CarefulForecaster:
    member = copy.copy(member)
    member._rewind(y)
    return member
