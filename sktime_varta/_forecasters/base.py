"""What both forecasters are: their tags, and their saving."""

from typing import Any

from sktime_varta._combination.origin import CombinedOrigin
from sktime_varta._data.record import Record
from sktime_varta._forecasters.conditioning import ConditioningForecaster
from sktime_varta._origin.origin import Origin
from sktime_varta._origin.plausibility import warn_of_outliers
from sktime_varta._saving.format import read, write

# An earlier outlier in the training rows has next to no effect on forecasts.
_LATEST_ROWS = 20


class BaseVARTA(ConditioningForecaster):
    """A forecaster that saves its fit as plain data, and derives its fitted attributes anew."""

    _tags = {
        "authors": "sktime-varta developers",
        "maintainers": "sktime-varta developers",
        "requires-fh-in-fit": False,
        # Our own check of X names the row and the column.
        "X-y-must-have-same-index": False,
        "capability:multivariate": True,
        "capability:exogenous": True,
        "capability:missing_values": True,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:update": True,
    }

    # The attributes that `_describe` sets.
    _derived: tuple[str, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name not in self._derived}
        if state.pop("forecasters_", None) is not None:
            state["_members"] = self._members()
        return write(state | {"_cutoff": None})

    def __setstate__(self, saved: dict[str, Any]) -> None:
        state = read(saved)
        members = state.pop("_members", None)
        self.__dict__.update(state)
        if members:
            self._lead(members)
        elif "_origin" in state:
            self._follow(self._origin)
            self._describe()

    def _start_at(self, origin: Origin | CombinedOrigin) -> None:
        """Follow a new fit."""
        warn_of_outliers(origin, origin.stop - _LATEST_ROWS)
        self._follow(origin)

    def _move(self, record: Record, changed: int, stop: int) -> None:
        """Follow the same fit through new or revised rows."""
        origin = self._origin.moved(record, changed, stop)
        warn_of_outliers(origin, changed)
        self._follow(origin)

    def _refuse_panel(self) -> None:
        self.check_is_fitted()
        if self._levels is not None:
            raise ValueError("A panel has one model an instance. Take one from forecasters_.")

    def _describe(self) -> None:
        """Set the public fitted attributes."""
        raise NotImplementedError
