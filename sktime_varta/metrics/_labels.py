"""Check pandas input and match its rows and columns by label."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sktime_varta._base.naming import listed
from sktime_varta._base.warn import warn
from sktime_varta._data.labels import group_numbers, label_at, with_levels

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
            label = label_at(labels, labels.duplicated().argmax())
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
        column, row = label_at(bad.columns, columns[0]), label_at(bad.index, rows[0])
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
        label = label_at(truth, unmatched.argmax())
        raise ValueError(f"y_true has {kind} {label!r}, which is not in {what}. {remedy}")
    if (positions < 0).any():
        label = label_at(forecast, positions.argmin())
        raise ValueError(f"{what} has {kind} {label!r}, which is not in y_true. {remedy}")
    return positions


def by_column(values: ByColumn, columns: pd.Index, what: str) -> np.ndarray:
    """Look up a number for each column."""
    lookup = dict(values.items())
    for column in columns:
        if column not in lookup:
            raise ValueError(f"{what} has no entry for column {column!r}. Add one.")
    return np.array([lookup[column] for column in columns], dtype=float)


def scored_outcomes(y_true: pd.DataFrame, blank: pd.DataFrame, what: str) -> pd.DataFrame:
    """Return the outcomes in the rows and columns of a forecast, with NaN where none is scored.

    `blank` marks the cells in which the forecast, called `what`, is NaN. A series, which is one
    column of one instance, is left out if it has no forecast at all, as before its launch.
    """
    columns = locate(y_true.columns, blank.columns, "column", what)
    outcomes = y_true.iloc[:, columns]
    if not y_true.index.nlevels == blank.index.nlevels > 1:
        locate(y_true.index, blank.index, "row", what)
    forecast_instance, true_instance = instance_numbers(blank.index, y_true.index)
    is_known = np.zeros((max(forecast_instance.max(), true_instance.max()) + 1, len(columns)), bool)
    np.logical_or.at(is_known, forecast_instance, ~blank.to_numpy())

    # A panel lacks the rows of items that ended, but a known item's outcome needs its forecast.
    known_rows = y_true.index[np.isin(true_instance, forecast_instance)]
    locate(known_rows, blank.index[blank.index.isin(known_rows)], "row", what)
    observed = outcomes.notna()
    unknown = observed & ~is_known[true_instance]
    if unknown.equals(observed):
        remedy = f"Check the forecaster, and that {what} has the labels of y_true."
        reject(unknown, f"{what} has no forecast of any series, such as", remedy)
    truth = outcomes.mask(unknown).reindex(blank.index)
    remedy = f"Check the forecaster, or drop the row from y_true and {what}."
    reject(blank & truth.notna().to_numpy(), f"{what} is NaN", remedy)
    warn_of_left_out(unknown, f"{what} has no forecast of them, as before a launch")
    return truth


def warn_of_left_out(cells: pd.DataFrame, reason: str) -> None:
    """Name the series that have a true cell, if there are any."""
    if not cells.to_numpy().any():
        return
    if cells.index.nlevels == 1:
        names = cells.columns[cells.any()].tolist()
    else:
        rows, columns = np.nonzero(cells.to_numpy())
        series = cells.index[rows].droplevel(-1).to_frame(index=False)
        if cells.shape[1] > 1:
            series.insert(series.shape[1], "column", cells.columns[columns], allow_duplicates=True)
        names = [
            each if len(each) > 1 else each[0] for each in series.drop_duplicates().values.tolist()
        ]
    warn(
        f"The score leaves out the series {listed(names)}, because {reason}. Compare it only with "
        "scores that leave out the same."
    )


def instance_numbers(first: pd.Index, second: pd.Index) -> list[np.ndarray]:
    """Return a number for the instance of each row, which means the same in both indexes."""
    return np.split(group_numbers(first.append(second), range(first.nlevels - 1)), [len(first)])
