"""Time stamps that lie a little off their regular places, as when a holiday moved them."""

import numpy as np
import pandas as pd

# A weekend and a holiday or two.
HOLIDAY = pd.Timedelta(days=4)
# Among fewer stamps most can have moved, as at Christmas and New Year.
_FEW_STAMPS = 8


def nearest(index: pd.Index, grid: pd.Index, slack: pd.Timedelta) -> pd.Index | None:
    """Return the stamps of `grid` that stand for those of `index`, if each has its own."""
    found = grid.get_indexer(index, method="nearest", tolerance=slack)
    return grid[found] if (found >= 0).all() and (np.diff(found) > 0).all() else None


def are_exceptions(index: pd.Index, regular: pd.Index) -> bool:
    """Return whether few enough stamps have moved for the `regular` ones to be the rule."""
    return len(index) < _FEW_STAMPS or bool((index != regular).mean() < 0.5)


def describe(index: pd.Index, regular: pd.Index, what: str) -> str:
    """Say how the stamps that have moved are read."""
    moved = np.flatnonzero(index != regular)
    return (
        f"{what} has stamps off its regular steps ({len(moved)} of {len(index)}). Each is read as "
        f"the nearest step, such as {index[moved[0]]} as {regular[moved[0]]}. Correct them if "
        "that is wrong."
    )
