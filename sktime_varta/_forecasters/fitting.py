"""Fitting one instance or a panel of them, matched by label."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, Self

import pandas as pd
from sklearn.utils import Tags, TargetTags
from sktime.datatypes import convert_to
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
from sktime.utils.parallel import parallelize
from sktime.utils.validation.forecasting import check_fh

from sktime_varta._data import panel
from sktime_varta._forecasters import inputs
from sktime_varta._origin import Origin


class FittingForecaster(BaseForecaster):
    """A forecaster that stands at an `Origin`, or a panel with one such member an instance.

    sktime's own panels match instances by position, which mixes them up when their order changes.
    Attributes are replaced, never changed in place, so a shallow copy is a safe place for a trial.
    """

    _tags: dict[str, Any] = {
        "y_inner_mtype": inputs.FRAME_TYPES,
        "X_inner_mtype": inputs.FRAME_TYPES,
        "capability:categorical_in_X": True,
    }
    # The history is kept as arrays, to which a row can be added without copying them.
    _config = {"remember_data": False}
    # sktime 1.2 expects these as soon as that is switched on.
    _y = _X = None

    _origin: Origin
    # The names of a panel's index levels; None for a single instance.
    _levels: list[Hashable] | None

    def fit_predict(self, y: Any, X: Any = None, fh: Any = None, X_pred: Any = None) -> Any:
        """Call `fit` and then `predict`, the latter with `X_pred` if given and else with `X`."""
        # sktime's shortcut would keep the attributes of an earlier fit.
        return self.fit(y, X, fh).predict(X=X if X_pred is None else X_pred)

    def __sklearn_tags__(self) -> Tags:
        return Tags(estimator_type=None, target_tags=TargetTags(required=True))

    def __sklearn_is_fitted__(self) -> bool:
        return self.is_fitted

    def __copy__(self) -> Self:
        # The default would take the long way through the saved format.
        twin = object.__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def _fit_instance(self, y: pd.DataFrame, X: pd.DataFrame | None) -> None:
        """Fit to one instance, and `_follow` it."""
        raise NotImplementedError

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> tuple:
        # sktime would label the rows of an array X from 0, and its errors name no column or row.
        try:
            checked = super()._check_X_y(y=y, **options)
        except TypeError:
            inputs.readable(y, "y")
            raise
        return inputs.readable(X, "X"), *checked[1:]

    def _check_fh(self, fh: Any, pred_int: bool = False) -> ForecastingHorizon:
        # sktime would tie the caller's horizon to our frequency, or refuse it for having another.
        if fh is not None:
            self._fh = check_fh(fh)
        return super()._check_fh(None, pred_int)

    def _set_cutoff_from_y(self, y: Any) -> None:
        """Leave the cutoff to `_follow` and `_lead`."""

    def _fit(self, y: pd.DataFrame, X: Any, fh: Any) -> None:
        inputs.readable(y, "y")
        self._levels = list(y.index.names) if panel.is_panel(y) else None
        if self._levels is None:
            return self._fit_instance(y, inputs.covariates(X, y.index))
        blanks = dict.fromkeys(panel.split(y), self)
        return self._lead(self._ask(blanks, partial(_fitted, fh=fh), y, X, parallel=True))

    def _follow(self, origin: Origin) -> None:
        self._cutoff, self._origin = origin.cutoff, origin

    def _lead(self, members: Mapping[Hashable, Self]) -> None:
        """Become the forecaster of a panel with these members."""
        self._cutoff = max((each.cutoff for each in members.values()), key=lambda at: at[0])
        keys = pd.Index(list(members))
        self.forecasters_ = pd.DataFrame({"forecasters": list(members.values())}, keys)

    def _members(self) -> dict[Hashable, Self]:
        return dict(self.forecasters_["forecasters"].items())

    def _each(
        self, call: Callable, y: Any = None, X: Any = None, parallel: bool = False
    ) -> dict[Hashable, Any]:
        """Return ``call(forecaster, y, X)`` for each instance in `y`, by default for all."""
        if self._levels is None:
            return {None: call(self, y, X)}
        return self._ask(self._members(), call, y, X, parallel)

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

    def _like_y(self, frame: pd.DataFrame) -> Any:
        """Convert to the type that `y` had in `fit`."""
        mtype, store = self._y_metadata["mtype"], self._converter_store_y
        return convert_to(frame, mtype, store=store, store_behaviour="freeze")


def _run(job: tuple, meta: dict) -> Any:
    key, member, y, X = job
    try:
        return meta["call"](member, inputs.readable(y, "y"), inputs.readable(X, "X"))
    except ValueError as error:
        raise ValueError(f"In instance {key!r}: {error}") from error


def _fitted(template: FittingForecaster, y: Any, X: Any, fh: Any) -> FittingForecaster:
    return template.clone().fit(y, X, fh)
