"""Matching the labels of new data to those of known data: levels, items and columns by name."""

from collections.abc import Collection, Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array


def with_levels(data: pd.DataFrame, names: Sequence[Hashable]) -> pd.DataFrame:
    """Put the levels of the index in the order of `names`. The others keep their order."""
    own, names = list(data.index.names), list(names)
    if own == names or len(own) != len(names) or len(own) == 1:
        return data
    shared = [n for n in names if n is not None and own.count(n) == names.count(n) == 1]
    others = iter(level for level, name in enumerate(own) if name not in shared)
    return data.reorder_levels([own.index(n) if n in shared else next(others) for n in names])


def with_columns(
    frame: pd.DataFrame, names: Sequence[Hashable], what: str, optional: Collection = ()
) -> pd.DataFrame:
    """Return a frame with these columns in their order; NaN for absent `optional` ones."""
    if list(frame.columns) == list(names):
        return frame
    missing = [name for name in names if name not in frame.columns and name not in optional]
    unknown = [name for name in frame.columns if name not in names]
    if missing or unknown:
        raise ValueError(
            f"{what} must have the columns it had in fit, {list(names)}, but lacks {missing} and "
            f"adds {unknown}. Pass those columns, or fit anew."
        )
    return frame.reindex(columns=list(names))


def item_numbers(keys: pd.Index | None, known: pd.Index | None, what: str) -> Array:
    """Return the place of each of the `keys` among the `known`, or -1. None is a lone item."""
    if known is None:
        if keys is not None:
            raise ValueError(f"{what} is a panel, but the model is not. Pass one instance of it.")
        return np.zeros(1, int)
    if keys is None:
        raise ValueError(f"The model is of a panel, but {what} is not one. Add its instances.")
    if keys.nlevels != known.nlevels:
        raise ValueError(
            f"The model is of a panel with the instance levels {list(known.names)}, but {what} "
            f"has {keys.nlevels}. Give it those levels."
        )
    numbers = known.get_indexer(keys)
    for level in range(keys.nlevels) if (numbers < 0).any() else ():
        new, old = keys.unique(level), known.unique(level)
        if new.inferred_type != old.inferred_type:
            new = new[~new.isin(old)]
            for label in new[new.astype(str).isin(old.astype(str))][:1].tolist():
                raise ValueError(
                    f"{what} has the instance label {label!r}, which had another type in fit. "
                    f"Convert the labels of its level to {old.dtype}."
                )
    return numbers


def group_numbers(index: pd.Index, levels: Iterable[int]) -> Array:
    """Return a number for each group of rows that agree in some levels, by first appearance."""
    number = np.zeros(len(index), np.int64)
    for level in levels:
        number = pd.factorize(number * (len(index.levels[level]) + 1) + index.codes[level])[0]
    return number


def label_at(labels: pd.Index, place: int | np.integer) -> Hashable:
    """Return a label in Python's own types, which print as 3 and not as np.int64(3)."""
    return labels[[place]].tolist()[0]


def in_instance(keys: pd.Index | None, item: int) -> str:
    """Return the start of a message about an item; nothing for a lone one."""
    return "" if keys is None else f"In instance {label_at(keys, item)!r}: "
