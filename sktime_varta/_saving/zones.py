"""Time zones by name, which outlasts the library and the machine that they came from."""

from datetime import tzinfo

import pandas as pd


def zone_name(zone: tzinfo) -> str | None:
    """Return the name under which pandas knows a zone; None for a plain offset."""
    # dateutil's zones know only their file; those of zoneinfo and pytz have an attribute each.
    if "zoneinfo/" in (path := str(getattr(zone, "_filename", ""))):
        return f"dateutil/{path.rpartition('zoneinfo/')[2]}"
    return getattr(zone, "key", None) or getattr(zone, "zone", None)


def zone_named(name: str) -> tzinfo:
    """Return the zone that the installed pandas takes for a name."""
    return pd.Timestamp(0, tz=name).tz
