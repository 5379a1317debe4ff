"""The saved format: numbers, strings, arrays and containers of them, with a version.

Each of our records becomes a dict of its fields, marked with a tag. So a class may move or be
renamed freely, and gain a field that has a default; any other change needs a new version. What
is not ours, such as a user's own family, is left to pickle.
"""

from dataclasses import fields, is_dataclass
from datetime import tzinfo
from typing import Any

from sktime_varta._adaptive.dependence import Correlation, Spillover
from sktime_varta._adaptive.effects import Shape
from sktime_varta._adaptive.gaps import Gaps
from sktime_varta._adaptive.lags import LagWeights
from sktime_varta._adaptive.mask import Mask
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._adaptive.model import State as AdaptiveState
from sktime_varta._adaptive.noise import Profile, Volatility
from sktime_varta._adaptive.pool import ErrorScale, ModelPool
from sktime_varta._adaptive.trend import Trends
from sktime_varta._combination.estimation import Pool
from sktime_varta._combination.members import Member
from sktime_varta._combination.model import CombinedModel
from sktime_varta._data.categories import Categories
from sktime_varta._data.history import History
from sktime_varta._data.record import Record
from sktime_varta._data.timeline import Timeline
from sktime_varta._dynamics.combination import CombinationFit
from sktime_varta._dynamics.interface import Fit
from sktime_varta._dynamics.stationary import PartlyConstantFit, StationaryFit
from sktime_varta._events.events import Events
from sktime_varta._instances.panel import Panel
from sktime_varta._instances.single import Instance
from sktime_varta._latent.model import CopulaModel
from sktime_varta._latent.padding import PaddedModel
from sktime_varta._marginals.families.description import KINDS, described, from_description
from sktime_varta._marginals.families.links import Reciprocal
from sktime_varta._marginals.fitting.selection import Trial
from sktime_varta._marginals.links import Links
from sktime_varta._marginals.tails import Tails
from sktime_varta._numerics.population import Population
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.settings import Settings
from sktime_varta._saving import format_1, format_2
from sktime_varta._saving.zones import zone_name, zone_named
from sktime_varta._stationary.estimate import StationaryEstimate
from sktime_varta._stationary.least_squares import Order, StartValues
from sktime_varta._stationary.likelihood import DummyRows
from sktime_varta._stationary.minnesota import MinnesotaPrior
from sktime_varta._stationary.model import StationaryModel
from sktime_varta._stationary.var import LatentVAR, State
from sktime_varta._terms.calendar import Calendar
from sktime_varta._terms.design import Design
from sktime_varta._terms.holidays import Holidays, Occasion
from sktime_varta._terms.peaks import Anchor, Peak
from sktime_varta._terms.regressors import Regressors
from sktime_varta._terms.splines import Spline

FORMAT_VERSION = 3

_TAG = "saved as"
_CLASSES: dict[str, Any] = {
    "origin": Origin,
    "record": Record,
    "history": History,
    "categories": Categories,
    "timeline": Timeline,
    "settings": Settings,
    "design": Design,
    "instance": Instance,
    "panel": Panel,
    "fit": Fit,
    "stationary fit": StationaryFit,
    "partly constant fit": PartlyConstantFit,
    "combination fit": CombinationFit,
    "copula model": CopulaModel,
    "padded model": PaddedModel,
    "family trial": Trial,
    "reciprocal range": Reciprocal,
    "stationary estimate": StationaryEstimate,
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
    "events": Events,
    "profile": Profile,
    "volatility": Volatility,
    "spillover": Spillover,
    "correlation": Correlation,
    "regressors": Regressors,
    "spline": Spline,
    "calendar": Calendar,
    "holidays": Holidays,
    "occasion": Occasion,
    "peak": Peak,
    "anchor": Anchor,
    "combined model": CombinedModel,
    "member": Member,
    "pool": Pool,
    "model pool": ModelPool,
    "lag weights": LagWeights,
    "population": Population,
    "trends": Trends,
    "shape": Shape,
    "error scale": ErrorScale,
    "links": Links,
    "tails": Tails,
}
_TAGS = {cls: tag for tag, cls in _CLASSES.items()}
_BUILDERS = _CLASSES | {"family": from_description, "time zone": zone_named}


def write(state: dict[str, Any]) -> dict[str, Any]:
    """Return a forecaster's attributes as plain data."""
    return _encode(state, {}) | {"_format_version": FORMAT_VERSION}


def read(saved: dict[str, Any]) -> dict[str, Any]:
    """Return a forecaster's attributes from the data of any release so far."""
    state = dict(saved)
    if (version := state.pop("_format_version")) > FORMAT_VERSION:
        raise ValueError(
            f"This forecaster was saved in format {version}, but this sktime-varta reads only "
            f"up to format {FORMAT_VERSION}. Upgrade the package."
        )
    if version == 1:
        return format_2.upgrade(format_1.upgrade(state))
    if version == 2:
        return format_2.upgrade(_decode(state, _BUILDERS | format_2.CHANGED_RECORDS, {}))
    return _decode(state, _BUILDERS, {})


def _encode(value: Any, done: dict[int, tuple]) -> Any:
    """Return plain data; a record that is held twice is `done` once, and so is saved once."""
    kind = type(value)
    if kind is dict:
        return {key: _encode(each, done) for key, each in value.items()}
    if kind in (list, tuple):
        return kind(_encode(each, done) for each in value)
    if id(value) not in done:
        if (record := _record(value)) is None:
            return value
        done[id(value)] = value, _encode(record, done)
    return done[id(value)][1]


def _record(value: Any) -> dict[str, Any] | None:
    kind = type(value)
    if kind in _TAGS and is_dataclass(value):
        kept = (field.name for field in fields(value) if field.metadata.get("saved", True))
        return {_TAG: _TAGS[kind]} | {name: getattr(value, name) for name in kept}
    if kind in _TAGS:
        return {_TAG: _TAGS[kind]} | value._asdict()
    if KINDS.get(kind.__name__) is kind:
        return {_TAG: "family"} | described(value)
    if isinstance(value, tzinfo) and (name := zone_name(value)):
        return {_TAG: "time zone", "name": name}
    return None


def _decode(value: Any, builders: dict[str, Any], done: dict[int, Any]) -> Any:
    kind = type(value)
    if kind in (list, tuple):
        return kind(_decode(each, builders, done) for each in value)
    if kind is not dict:
        return value
    if id(value) not in done:
        contents = {key: _decode(each, builders, done) for key, each in value.items()}
        tag = contents.pop(_TAG, None)
        try:
            done[id(value)] = contents if tag is None else builders[tag](**contents)
        except (KeyError, TypeError) as error:
            raise ValueError(
                f"This forecaster has a record {tag!r} in a form that this sktime-varta does not "
                f"know ({error}). A later version saved it. Upgrade the package."
            ) from error
    return done[id(value)]
