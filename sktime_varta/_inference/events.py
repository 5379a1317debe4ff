"""The table of a fit's events."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._events.events import Events, Kind

_KINDS = np.array([kind.name.lower() for kind in Kind], object)


def event_table(
    events: Events, names: pd.Index, labels: Callable[[Array], Any], offsets: Array | None = None
) -> pd.DataFrame:
    """Return a row for each event; `labels` gives the stamps of rows, after each series' offset.

    The size is the distance from the usual level, in the series' own units.
    """
    found = events.listed()
    offset = 0 if offsets is None else offsets[found.series]
    return pd.DataFrame(
        {
            "series": names.to_flat_index()[found.series],
            "kind": _KINDS[found.kind],
            "first": labels(found.first + offset),
            "last": labels(found.last + offset),
            "size": found.level - found.usual,
        }
    )
