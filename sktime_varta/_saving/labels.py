"""Labels and time zones in a form that outlasts the library and the machine they came from."""

from datetime import tzinfo
from itertools import zip_longest
from typing import Any

import pandas as pd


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
