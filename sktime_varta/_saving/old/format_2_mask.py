"""The mask of format 2, which held launches and outliers in fields of their own."""

import numpy as np

from sktime_varta._adaptive.mask import Mask
from sktime_varta._base.typing import Array
from sktime_varta._events.events import Events, Found, Kind


def mask_with_events(launch: Array, needs: Array, faults: dict[int, Array]) -> Mask:
    """Return a mask that hides the same cells. The events' sizes were not saved."""
    entries = [(i, Kind.LAUNCH, 0, row - 1) for i, row in enumerate(launch) if row]
    entries += [(i, Kind.OUTLIER, row, row) for i, rows in faults.items() for row in rows]
    series, kind, first, last = np.array(entries, int).reshape(-1, 4).T
    unknown = np.full(len(series), np.nan)
    found = Found(series, kind, first, last, unknown, unknown, np.ones(len(series)))
    return Mask.plain(needs, Events.of(len(launch), found))
