"""Replays of rows that may be known already, in our `update_predict` or in a wrapper's."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from sktime_varta._base.private_names import REPLAY_LOOP, callers, in_a_worker
from sktime_varta._base.warn import warn
from sktime_varta._instances.interface import Instances


def follow_wrapper(instances: Instances, y: pd.DataFrame) -> Instances:
    """Put aside the known rows after `y`, if it is a split of a wrapper's replay."""
    names = callers()
    hidden = in_a_worker(names)
    # A wrapper hands each split of a replay to its workers through this method.
    if REPLAY_LOOP in names or (hidden and "update_predict_single" in names):
        return instances.rewound(y, -1)
    if hidden and (last := y.index.get_level_values(-1).max()) < instances.cutoff[0]:
        warn(
            f"A parallel wrapper updates with rows up to {last}, before the cutoff, "
            f"{instances.cutoff[0]}. They are taken as a revision, so forecasts start at the "
            "cutoff. For update_predict over known rows, switch the wrapper's back end off."
        )
    return instances


def in_replay_layout(forecasts: Sequence[tuple[Any, Any]]) -> Any:
    """Join (cutoff, forecast) pairs: one below another, or if they have several rows beside it."""
    if not forecasts:
        raise ValueError("cv makes no split of y. Give more rows, or a shorter window.")
    cutoffs, tables = map(list, zip(*forecasts, strict=True))
    layout = {} if len(tables[0]) == 1 else {"axis": 1, "keys": cutoffs, "sort": False}
    return pd.concat(tables, **layout).sort_index()
