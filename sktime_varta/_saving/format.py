"""The saved format: numbers, strings, arrays and containers of them, with a version.

Each of our records becomes a dict of its fields, marked with a tag. So a class may move or be
renamed freely, and gain a field that has a default; any other change needs a new version. What
is not ours, such as a user's own family, is left to pickle.
"""

from dataclasses import fields, is_dataclass
from typing import Any

from sktime_varta._adaptive.dependence import Correlation, Spillover
from sktime_varta._adaptive.hidden import Gaps
from sktime_varta._adaptive.mask import Mask
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._adaptive.model import State as AdaptiveState
from sktime_varta._adaptive.noise import Profile, Volatility
from sktime_varta._combination.members import Member
from sktime_varta._combination.origin import CombinedOrigin
from sktime_varta._data.categories import Categories
from sktime_varta._data.history import History
from sktime_varta._data.record import Record
from sktime_varta._data.timeline import Timeline
from sktime_varta._latent.interface import Fit
from sktime_varta._latent.padding import PaddedModel
from sktime_varta._marginals import families
from sktime_varta._marginals.families.constant import Constant
from sktime_varta._marginals.families.links import Reciprocal
from sktime_varta._marginals.fitting.selection import Trial
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.settings import Settings
from sktime_varta._saving import format_1
from sktime_varta._stationary.estimate import StationaryEstimate
from sktime_varta._stationary.least_squares import Order, StartValues
from sktime_varta._stationary.likelihood import DummyRows
from sktime_varta._stationary.minnesota import MinnesotaPrior
from sktime_varta._stationary.model import StationaryModel
from sktime_varta._stationary.var import LatentVAR, State
from sktime_varta._terms.calendar import Holidays
from sktime_varta._terms.design import Design
from sktime_varta._terms.regressors import Regressors
from sktime_varta._terms.splines import Spline

FORMAT_VERSION = 2

_TAG = "saved as"
_CLASSES: dict[str, Any] = {
    "origin": Origin,
    "record": Record,
    "history": History,
    "categories": Categories,
    "timeline": Timeline,
    "settings": Settings,
    "design": Design,
    "fit": Fit,
    "padded model": PaddedModel,
    "constant law": Constant,
    "family trial": Trial,
    "reciprocal range": Reciprocal,
    "stationary fit": StationaryEstimate,
    "stationary model": StationaryModel,
    "var": LatentVAR,
    "var state": State,
    "start values": StartValues,
    "lag order": Order,
    "dummy rows": DummyRows,
    "minnesota prior": MinnesotaPrior,
    "adaptive model": AdaptiveModel,
    "adaptive state": AdaptiveState,
    "gaps": Gaps,
    "mask": Mask,
    "profile": Profile,
    "volatility": Volatility,
    "spillover": Spillover,
    "correlation": Correlation,
    "regressors": Regressors,
    "spline": Spline,
    "holidays": Holidays,
    "combined origin": CombinedOrigin,
    "member": Member,
    # The public names of families never change.
    **{name: getattr(families, name) for name in families.__all__},
}
_TAGS = {cls: tag for tag, cls in _CLASSES.items()}


def write(state: dict[str, Any]) -> dict[str, Any]:
    """Return a forecaster's attributes as plain data."""
    return _encode(state) | {"_format_version": FORMAT_VERSION}


def read(saved: dict[str, Any]) -> dict[str, Any]:
    """Return a forecaster's attributes from the data of any release so far."""
    state = dict(saved)
    if (version := state.pop("_format_version")) > FORMAT_VERSION:
        raise ValueError(
            f"This forecaster was saved in format {version}, but this sktime-varta reads only "
            f"up to format {FORMAT_VERSION}. Upgrade the package."
        )
    return format_1.upgrade(state) if version == 1 else _decode(state)


def _encode(value: Any) -> Any:
    kind = type(value)
    if kind in _TAGS:
        return {_TAG: _TAGS[kind]} | _encode(_contents(value))
    if kind is dict:
        return {key: _encode(each) for key, each in value.items()}
    return kind(map(_encode, value)) if kind in (list, tuple) else value


def _contents(value: Any) -> dict[str, Any]:
    if is_dataclass(value):
        kept = (field.name for field in fields(value) if field.metadata.get("saved", True))
        return {name: getattr(value, name) for name in kept}
    return value._asdict() if hasattr(value, "_asdict") else vars(value)


def _decode(value: Any) -> Any:
    kind = type(value)
    if kind is not dict:
        return kind(map(_decode, value)) if kind in (list, tuple) else value
    contents = {key: _decode(each) for key, each in value.items()}
    if (cls := _CLASSES.get(contents.pop(_TAG, None))) is None:
        return contents
    if not issubclass(cls, families.Family):
        return cls(**contents)
    family = cls.__new__(cls)
    vars(family).update(contents)
    return family
