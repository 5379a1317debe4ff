"""Format 2 holds the gaps of an adaptive state in a dict by series."""

from typing import Any

import numpy as np

from sktime_varta._adaptive.gaps import Gaps


def with_padded_gaps(fields: dict[str, Any]) -> dict[str, Any]:
    """Return the decoded fields of an "adaptive state", with the gaps of all series as one."""
    if not isinstance(by_series := fields["gaps"], dict):
        return fields
    shape = len(fields["past"]), max((len(each.rows) for each in by_series.values()), default=0)
    rows, variance = np.zeros(shape, int), np.zeros(shape)
    for series, gaps in by_series.items():
        rows[series, : len(gaps.rows)], variance[series, : len(gaps.rows)] = gaps
    return fields | {"gaps": Gaps.of(rows, variance)}
