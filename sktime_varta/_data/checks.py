"""Checks of the data, whose errors name the column, the row and the remedy."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np
import pandas as pd

from sktime_varta._base.limits import FIRST_FEW
from sktime_varta._base.typing import Array
from sktime_varta._data.tables import reshaping
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.reading import impossible

# Two columns that overlap little can agree on so many different values by chance.
_CHANCE_AGREEMENTS = 5
# Kinds of dtype.
_NUMBERS, _LABELS = "biuf", "OSU"
_NO_CATEGORIES = "categorical features and other non-numbers are not supported"


def is_categorical(column: pd.Series) -> bool:
    """Return whether a readable column holds labels and not numbers."""
    return column.dtype.kind in _LABELS


def refuse_unreadable(data: pd.DataFrame | pd.Series, what: str) -> None:
    """Refuse columns that have no names of their own or an unfit type, and rows not in time."""
    frame = data.to_frame() if data.ndim == 1 else data
    if isinstance(frame.columns, pd.MultiIndex):
        raise ValueError(f"{what} has MultiIndex columns. Flatten them to one name a column.")
    if not frame.columns.is_unique:
        name = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"{what} has several columns named {name!r}. Rename or drop them.")
    for name, dtype in zip(frame.columns, frame.dtypes.tolist(), strict=True):
        if dtype.kind not in _NUMBERS and not (what == "X" and dtype.kind in _LABELS):
            raise TypeError(
                reshaping(frame, what)
                or f"Column {name!r} of {what} holds {dtype}, but "
                + ("X takes only numbers and categories" if what == "X" else _NO_CATEGORIES)
                + ". Convert it to numbers."
            )
    # The instances of a panel are checked one by one.
    if not isinstance(frame.index, pd.MultiIndex):
        _refuse_unreadable_index(frame.index, what)


def _refuse_unreadable_index(index: pd.Index, what: str) -> None:
    if not (isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or index.dtype.kind in "iu"):
        raise TypeError(
            f"The index of {what} has the type {index.dtype}. Use a DatetimeIndex (see "
            "pandas.to_datetime), a PeriodIndex or integers."
        )
    if index.hasnans:
        raise ValueError(
            f"{what} has no time stamp in row {index.isna().argmax()} (counting from 0). Drop it."
        )
    if not index.is_monotonic_increasing:
        at = (index[1:] < index[:-1]).argmax()
        raise ValueError(
            f"{what} is out of order: {index[at + 1]} comes after {index[at]}. Use sort_index()."
        )
    if not index.is_unique:
        raise ValueError(
            f"{what} has the duplicate time stamp {index[index.duplicated()][0]}. Keep one of its "
            "rows, or average them."
        )


def has_values(x: Array) -> Array:
    """Return which rows have an observation."""
    return np.logical_not(np.isnan(x).all(axis=1))


def numbers(frame: pd.DataFrame, what: str) -> Array:
    """Return a frame's values as a new array of floats."""
    try:
        values = np.array(frame.to_numpy(float, na_value=np.nan), order="C")
    except (TypeError, ValueError) as error:
        name = next(name for name, column in frame.items() if is_categorical(column))
        raise TypeError(
            f"Column {name!r} of {what} holds labels, but held numbers in fit. Convert it."
        ) from error
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise ValueError(
            f"Column {frame.columns[column]!r} of {what} has {values[row, column]} in row "
            f"{frame.index[row]}. Replace it with a finite value, or with NaN."
        )
    return values


def refuse_empty(x: Array, names: Sequence[Hashable]) -> None:
    """Refuse a column without any value."""
    for i in np.flatnonzero(np.isnan(np.fmin.reduce(x)))[:1]:
        raise ValueError(f"Column {names[i]!r} is empty: all its values are missing. Drop it.")


def refuse_unusable(
    x: Array,
    bounds: Sequence[tuple],
    families: Sequence[Family | None],
    names: Sequence[Hashable],
    where: Callable[[int], tuple[str, object]],
) -> None:
    """Refuse a value that the user's bounds or families rule out.

    `where` gives the start of a message about a row, and its time stamp.
    """
    lower, upper = np.array(bounds or [(None, None)], float).T
    for row, i in np.argwhere((x < lower) | (x > upper))[:1]:
        who, stamp = where(row)
        raise ValueError(
            f"{who}Column {names[i]!r} has {x[row, i]:g} in row {stamp}, outside its bounds "
            f"{bounds[i]}. Correct it, set it to NaN, or widen the bounds."
        )
    for family, column, name in zip(families, x.T, names, strict=True):
        if family and (faults := impossible(family, column)).any():
            who, stamp = where(row := int(faults.argmax()))
            raise ValueError(
                f"{who}{impossibility(family, column[row], name, stamp)} Correct it, set it to "
                "NaN, or use another family or 'auto'."
            )


def refuse_degenerate(x: Array, names: Sequence[Hashable]) -> None:
    """Refuse a column that is constant or a copy of another."""
    for i, (name, column) in enumerate(zip(names, x.T, strict=True)):
        least, most = np.fmin.reduce(column), np.fmax.reduce(column)
        if least == most:
            raise ValueError(
                f"Column {name!r} is constant at {least:g}, so it has no law. Drop it."
            )
        probe = x[np.flatnonzero(~np.isnan(column))[:FIRST_FEW], : i + 1]
        for j in np.flatnonzero(~(np.abs(probe[:, :i] - probe[:, i:]) > 0).any(axis=0)).tolist():
            if _is_copy(column, x[:, j]):
                raise ValueError(f"Column {name!r} duplicates column {names[j]!r}. Drop one.")


def _is_copy(a: Array, b: Array) -> bool:
    """Return whether two columns agree where both have values, and not by chance."""
    if (np.abs(a - b) > 0).any():
        return False
    return np.array_equal(a, b, equal_nan=True) or len(np.unique(a[a == b])) > _CHANCE_AGREEMENTS


def impossibility(family: Family, value: float, name: Hashable, stamp: object) -> str:
    """Say why a family cannot give a value."""
    lower, upper = family.support
    if lower <= value <= upper:
        reason = "takes only whole numbers, not fractions"
    elif value < lower == 0:
        reason = "cannot be negative"
    else:
        reason = f"lies between {lower:g} and {upper:g}"
    return f"Column {name!r} has {value:g} in row {stamp}, but the {family.name} family {reason}."
