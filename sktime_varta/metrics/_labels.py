"""Check pandas input and match its rows and columns by label."""

from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sktime_varta._data.labels import label_at, with_levels

Observations: TypeAlias = pd.Series | pd.DataFrame
ByColumn: TypeAlias = Mapping[Any, float] | pd.Series


def as_frame(data: Observations, what: str, columns: pd.Index | None = None) -> pd.DataFrame:
    """Return ``data`` as floats, with unique labels.

    An unnamed Series has no label to match, so it takes the name in ``columns`` if there is
    just one.
    """
    if isinstance(data, pd.Series):
        borrow = data.name is None and columns is not None and len(columns) == 1
        data = data.to_frame().set_axis(columns, axis=1) if borrow else data.to_frame()
    if not isinstance(data, pd.DataFrame):
        raise TypeError(
            f"{what} is matched by label, so it must be a pandas Series or DataFrame, "
            f"not {type(data).__name__}."
        )
    if data.empty:
        raise ValueError(f"{what} is empty. Pass at least one row and one column.")
    for kind, labels in (("row", data.index), ("column", data.columns)):
        if labels.has_duplicates:
            label = _first(labels, labels.duplicated())
            raise ValueError(f"{what} has {kind} {label!r} more than once. Drop the repeats.")
    # Some forecasters return numbers in columns of dtype object.
    others = [dtype for dtype in set(data.dtypes) if not pd.api.types.is_numeric_dtype(dtype)]
    if others:
        cells = data.loc[:, [dtype in others for dtype in data.dtypes]]
        text = cells.notna() & cells.map(lambda cell: not pd.api.types.is_number(cell))
        reject(text, f"{what} is not a number", "Convert or drop the column.")
    return data.where(data.notna()).astype("float64")


def as_observed(data: Observations, what: str, rows: pd.Index, columns: pd.Index) -> pd.DataFrame:
    """Return observations as floats, not infinite, with their levels ordered as in ``rows``."""
    frame = with_levels(as_frame(data, what, columns), rows.names)
    reject(np.isinf(frame), f"{what} is infinite", "Set it to NaN to leave it out.")
    return frame


def reject(bad: pd.DataFrame, problem: str, remedy: str) -> None:
    """Raise an error that names the first true cell of ``bad``, if it has one."""
    rows, columns = np.nonzero(bad.to_numpy())
    if len(rows):
        column, row = _first(bad.columns, columns), _first(bad.index, rows)
        raise ValueError(f"{problem} in column {column!r}, row {row!r}. {remedy}")


def locate(truth: pd.Index, forecast: pd.Index, kind: str, what: str) -> np.ndarray:
    """Return the position in ``truth`` of each label of ``forecast``.

    Both must hold the same labels: scoring only the overlap would hide a shifted horizon.
    """
    remedy = f"Give both the same {kind}s, with labels of the same type."
    if truth.nlevels != forecast.nlevels:
        raise ValueError(
            f"The {kind} labels have {truth.nlevels} level(s) in y_true "
            f"but {forecast.nlevels} in {what}. {remedy}"
        )
    positions = truth.get_indexer(forecast)
    unmatched = ~np.isin(np.arange(len(truth)), positions)
    if unmatched.any():
        label = _first(truth, unmatched)
        raise ValueError(f"y_true has {kind} {label!r}, which is not in {what}. {remedy}")
    if (positions < 0).any():
        label = _first(forecast, positions < 0)
        raise ValueError(f"{what} has {kind} {label!r}, which is not in y_true. {remedy}")
    return positions


def by_column(values: ByColumn, columns: pd.Index, what: str) -> np.ndarray:
    """Look up a number for each column."""
    lookup = dict(values.items())
    for column in columns:
        if column not in lookup:
            raise ValueError(f"{what} has no entry for column {column!r}. Add one.")
    return np.array([lookup[column] for column in columns], dtype=float)


def _first(labels: pd.Index, which: np.ndarray) -> Hashable:
    return label_at(labels[which], 0)
