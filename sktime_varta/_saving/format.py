"""The saved format: numbers, strings, arrays and containers of them, with a version.

Each of our records becomes a dict of its fields, marked with a tag. So a class may move or be
renamed freely, and gain a field that has a default; any other change needs a new version. What
is not ours, such as a user's own family, is left to pickle.
"""

from dataclasses import fields, is_dataclass
from datetime import tzinfo
from itertools import zip_longest
from typing import Any

import pandas as pd

from sktime_varta._marginals.families.names import KINDS, described, from_description
from sktime_varta._saving.old import format_1, format_2, format_3
from sktime_varta._saving.records import RECORDS

FORMAT_VERSION = 4

_TAG = "saved as"
_TAGS = {cls: tag for tag, cls in RECORDS.items()}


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
    if version == 3:
        return _decode(state, _BUILDERS | format_3.CHANGED_RECORDS, {})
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
    if isinstance(value, pd.Index):
        return {_TAG: "labels"} | described_index(value)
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


def described_index(index: pd.Index) -> dict[str, Any]:
    """Return the labels, the name and the dtype of each level."""
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    dtypes = [_described_dtype(level.dtype) for level in levels]
    return {"levels": [e.tolist() for e in levels], "names": list(index.names), "dtypes": dtypes}


def index_from(levels: list[list], names: list, dtypes: list | None = None) -> pd.Index:
    """Build an index again."""
    kinds = (
        pd.CategoricalDtype(*each) if isinstance(each, tuple) else each for each in dtypes or ()
    )
    arrays = [
        pd.Index(level, kind, tupleize_cols=False) for level, kind in zip_longest(levels, kinds)
    ]
    index = pd.MultiIndex.from_arrays(arrays, names=names)
    return index if len(levels) > 1 else index.get_level_values(0)


def _described_dtype(dtype: Any) -> Any:
    if isinstance(dtype, pd.CategoricalDtype):
        return dtype.categories, dtype.ordered
    # Time stamps carry their own unit and zone.
    return None if dtype.kind == "M" else str(dtype)


def zone_name(zone: tzinfo) -> str | None:
    """Return the name under which pandas knows a zone; None for a plain offset."""
    # dateutil's zones know only their file; those of zoneinfo and pytz have an attribute each.
    if "zoneinfo/" in (path := str(getattr(zone, "_filename", ""))):
        return f"dateutil/{path.rpartition('zoneinfo/')[2]}"
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def zone_named(name: str) -> tzinfo:
    """Return the zone that the installed pandas takes for a name."""
    return pd.Timestamp(0, tz=name).tz


_BUILDERS = RECORDS | {"family": from_description, "time zone": zone_named, "labels": index_from}
