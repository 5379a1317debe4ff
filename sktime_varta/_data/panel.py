"""Panel and hierarchical data, taken apart and put together by the labels of their instances."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from sktime_varta._data.frequency import timeline_of
from sktime_varta._data.timeline import Timeline

# So few stamps may not show their step, unless so many of them are evenly spaced.
FEW_STAMPS, EVEN_STAMPS = 10, 5


def is_panel(data: Any) -> bool:
    """Return whether the data have instances."""
    if isinstance(data, np.ndarray):
        return data.ndim == 3
    return data is not None and isinstance(data.index, pd.MultiIndex)


def split(data: Any) -> dict[Hashable, Any]:
    """Return the rows of each instance, in the order of their first appearance."""
    if isinstance(data, np.ndarray):
        # sktime's arrays are (instance, series, time).
        return dict(enumerate(data.transpose(0, 2, 1)))
    levels = list(range(data.index.nlevels - 1))
    groups = data.groupby(
        level=levels if len(levels) > 1 else 0, sort=False, observed=True, dropna=False
    )
    return {key: rows.droplevel(levels) for key, rows in groups}


def known_instances(y: Any, known: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    """Split `y`, which may have only `known` instances."""
    if not is_panel(y):
        raise ValueError("The model is of a panel, but y is not one. Give y its instance levels.")
    parts = split(y)
    for stranger in [key for key in parts if key not in known][:1]:
        raise ValueError(f"The instance {stranger!r} was not there in fit. Drop it, or fit anew.")
    return parts


def timeline_to_share(instances: Sequence[pd.DataFrame]) -> Timeline | None:
    """Return the timeline of the longest instance, if another has too few stamps for its own."""
    longest = max(instances, key=len)
    if any(_step_is_doubtful(each.index) for each in instances if each is not longest):
        # The instance's own fit reports what is wrong with its index.
        with suppress(ValueError):
            return timeline_of(longest.index)[0]
    return None


def on_timeline(y: pd.DataFrame, timeline: Timeline | None) -> pd.DataFrame:
    """Give an instance with few stamps the panel's steps, if its stamps lie on them."""
    if timeline and _step_is_doubtful(y.index):
        with suppress(ValueError):
            rows = timeline.rows(y.index, "y")
            if timeline.labels(rows).equals(y.index):
                return y.reindex(timeline.labels(np.arange(rows[0], rows[-1] + 1)))
    return y


def _step_is_doubtful(index: pd.Index) -> bool:
    if not EVEN_STAMPS <= len(index) <= FEW_STAMPS:
        return len(index) < EVEN_STAMPS
    if isinstance(index, pd.DatetimeIndex):
        return pd.infer_freq(index) is None
    return len(set(index[1:] - index[:-1])) > 1


def share_out(X: Any, keys: Sequence[Hashable]) -> list[Any]:
    """Return each instance's covariates; those without instances serve them all."""
    if not is_panel(X):
        return [X] * len(keys)
    parts = split(X)
    no_rows = next(iter(parts.values()))[:0] if parts else None
    return [parts.get(key, no_rows) for key in keys]


def stacked_index(parts: Mapping[Hashable, pd.Index], names: Sequence[Hashable]) -> pd.MultiIndex:
    """Return the index of a panel, given the times of each instance."""
    first, *others = parts.values()
    keys = pd.Index(list(parts)).repeat([len(times) for times in parts.values()])
    levels = [keys.get_level_values(level) for level in range(keys.nlevels)]
    return pd.MultiIndex.from_arrays([*levels, first.append(others)], names=names)
