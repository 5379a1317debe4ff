"""Fitting one instance or a panel of them, matched by label."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, Self

import pandas as pd
from sklearn.utils import Tags, TargetTags

from sktime_varta._base.private_names import Forecaster
from sktime_varta._combination.origin import CombinedOrigin
from sktime_varta._data import checks, panel
from sktime_varta._data.timeline import Timeline
from sktime_varta._forecasters import containers, inputs, workers
from sktime_varta._origin.origin import Origin


class FittingForecaster(Forecaster):
    """A forecaster that stands at an `Origin`, or a panel with one such member an instance.

    sktime's own panels match instances by position, which mixes them up when their order changes.
    Attributes are replaced, never changed in place, so a shallow copy is a safe place for a trial.
    """

    _tags: dict[str, Any] = {
        "y_inner_mtype": inputs.FRAME_TYPES,
        "X_inner_mtype": inputs.FRAME_TYPES,
        "capability:categorical_in_X": True,
    }

    # An `Origin`, or a `CombinedOrigin`, which acts like one.
    _origin: Any
    # The names of a panel's index levels; None for a single instance.
    _levels: list[Hashable] | None
    # Empty unless the training data came in a container that sktime cannot convert to.
    _container: containers.Container = ()

    def predict(self, fh: Any = None, X: Any = None) -> Any:
        """Return point forecasts, in the container that `y` had in `fit`.

        Parameters
        ----------
        fh : int, sequence or ForecastingHorizon, optional
            Steps after the cutoff, or time stamps. By default the horizon given last.
        X : as in `fit`, optional
            The covariates at those times, if the model has any.
        """
        return containers.restored(super().predict(fh, X), self._container)

    def get_fitted_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the fitted attributes; for a panel also each member's, under sktime's keys."""
        params = super().get_fitted_params(deep)
        for key, member in ({} if self._levels is None else self._members()).items():
            prefix = f"forecasters.loc[{key!r},'forecasters']"
            params[prefix] = member
            params |= {f"{prefix}__{k}": v for k, v in member.get_fitted_params(deep).items()}
        return params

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

    def _accept_y(self, y: Any) -> Any:
        y, self._container = containers.for_sktime(y)
        return y

    def _readable(self, data: Any, what: str) -> Any:
        return inputs.readable(data, what)

    def _fit(self, y: pd.DataFrame, X: Any, fh: Any) -> None:
        inputs.readable(y, "y")
        self._levels = list(y.index.names) if panel.is_panel(y) else None
        if self._levels is None:
            return self._fit_instance(y, inputs.covariates(X, y.index))
        instances = panel.split(y)
        fit = partial(_fitted, fh=fh, timeline=panel.timeline_to_share(list(instances.values())))
        return self._lead(self._ask(dict.fromkeys(instances, self), fit, y, X, parallel=True))

    def _follow(self, origin: Origin | CombinedOrigin) -> None:
        self._keep_cutoff(origin.cutoff)
        self._origin = origin

    def _lead(self, members: Mapping[Hashable, Self]) -> None:
        """Become the forecaster of a panel with these members."""
        self._keep_cutoff(max((each.cutoff for each in members.values()), key=lambda at: at[0]))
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
        jobs = {
            key: (members[key], rows, own)
            for (key, rows), own in zip(parts.items(), panel.share_out(X, list(parts)), strict=True)
        }
        return workers.run(partial(_checked, call), jobs, self.get_config() if parallel else {})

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
        return containers.restored(self._in_fitted_mtype(frame), self._container)


def _checked(call: Callable, member: FittingForecaster, y: Any, X: Any) -> Any:
    return call(member, inputs.readable(y, "y"), inputs.readable(X, "X"))


def _fitted(
    template: FittingForecaster, y: Any, X: Any, fh: Any, timeline: Timeline | None
) -> FittingForecaster:
    y = panel.on_timeline(y, timeline)
    try:
        return template.clone().fit(y, X, fh)
    except checks.ConstantColumn:
        # It is a subclass of ours, so its module imports this one.
        from sktime_varta._forecasters.constant import PartlyConstantForecaster

        arguments = template.clone().get_params(deep=False)
        return PartlyConstantForecaster(**arguments).fit(y, X, fh)
