"""Labels and time zones in a form that outlasts the library and the machine they came from."""

from datetime import tzinfo
from typing import Any

import pandas as pd


def described_index(index: pd.Index) -> dict[str, Any]:
    """Return the labels and the name of each level."""
    levels = [index.get_level_values(level).tolist() for level in range(index.nlevels)]
    return {"levels": levels, "names": list(index.names)}


def index_from(levels: list[list], names: list) -> pd.Index:
    """Build an index again."""
    index = pd.MultiIndex.from_arrays(levels, names=names)
    return index if len(levels) > 1 else index.get_level_values(0)


def zone_name(zone: tzinfo) -> str | None:
    """Return the name under which pandas knows a zone; None for a plain offset."""
    # dateutil's zones know only their file; those of zoneinfo and pytz have an attribute each.
    if "zoneinfo/" in (path := str(getattr(zone, "_filename", ""))):
        return f"dateutil/{path.rpartition('zoneinfo/')[2]}"
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def zone_named(name: str) -> tzinfo:
    """Return the zone that the installed pandas takes for a name."""
    return pd.Timestamp(0, tz=name).tz
