"""Containers that sktime cannot read, or reads wrongly, to pandas and back."""

import numbers
import sys
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from sktime.datatypes import convert_to

from sktime_varta._data.tables import reshaping

# The name of the index of a frame whose rows came without time stamps.
_UNSTAMPED = "rows without time stamps"

# How to give results the container of the training data, such as `("series", name)`.
Container = tuple[Any, ...]


def to_pandas(data: Any, what: str) -> Any:
    """Convert a polars frame, and numbers that are kept as objects. Leave the rest as it is."""
    if _is_polars(data):
        data = _from_polars(data, what)
    if isinstance(data, np.ndarray) and data.dtype == object:
        return _as_numbers(pd.Series(data.ravel())).to_numpy().reshape(data.shape)
    if isinstance(data, pd.Series):
        return _as_numbers(data)
    if isinstance(data, pd.DataFrame):
        boxed = [at for at, dtype in enumerate(data.dtypes.tolist()) if dtype.kind == "O"]
        data = data.copy(deep=False) if boxed else data
        for at in boxed:
            data.isetitem(at, _as_numbers(data.iloc[:, at]))
    return data


def is_unstamped(data: Any) -> bool:
    """Return whether the rows of an array or a converted frame have no time stamps."""
    return isinstance(data, np.ndarray) or (data is not None and _UNSTAMPED in data.index.names)


def from_array(data: np.ndarray) -> pd.DataFrame:
    """Return an array as a frame without time stamps. sktime's are (instance, series, time)."""
    if data.ndim != 3:
        return pd.DataFrame(data).rename_axis(_UNSTAMPED)
    index = pd.MultiIndex.from_product(map(range, data.shape[::2]), names=[None, _UNSTAMPED])
    return pd.DataFrame(data.mT.reshape(len(index), -1), index)


def for_sktime(y: Any) -> tuple[Any, Container]:
    """Return training data as sktime can read them, and the container for `restored`."""
    data = to_pandas(y, "y")
    if _is_polars(y):
        time = _time_column(y, "y")
        kind = None if time is None else str(_schema(y)[time].base_type())
        return data.rename_axis(time), ("polars", time, kind)
    if isinstance(data, pd.Series) and isinstance(data.index, pd.MultiIndex):
        return data.to_frame(), ("series", data.name)
    return data, ()


def restored(result: Any, container: Container) -> Any:
    """Put a result, of the type that `for_sktime` gave, into the container of the training data."""
    match container:
        case ("series", name):
            return result.iloc[:, 0].rename(name)
        case ("polars", None, _):
            return convert_to(result, "pl.DataFrame")
        case ("polars", time, kind):
            import polars

            table = polars.from_pandas(result.reset_index())
            return table.cast({time: polars.Date}) if kind == "Date" else table
    return result


def nested_columns(columns: pd.Index, *inner: Sequence) -> pd.Index:
    """Return the columns with further levels below each, such as the levels of quantiles."""
    if not inner:
        return columns
    # Several times quicker than from_product, which sorts.
    levels = [columns, *inner]
    codes = np.indices([len(level) for level in levels]).reshape(len(levels), -1)
    names = [columns.name, *[None] * len(inner)]
    return pd.MultiIndex(levels, codes, names=names, verify_integrity=False)


def _is_polars(data: Any) -> bool:
    """Return whether these are polars data without sktime's own marks for index columns."""
    polars = sys.modules.get("polars")
    if polars is None or not isinstance(data, polars.DataFrame | polars.LazyFrame | polars.Series):
        return False
    return not any(name.startswith("__index__") for name in _schema(data))


def _schema(data: Any) -> Any:
    return data.collect_schema() if hasattr(data, "lazy") else {data.name: data.dtype}


def _time_column(data: Any, what: str) -> str | None:
    times = [name for name, dtype in _schema(data).items() if dtype.is_temporal()]
    if len(times) > 1:
        raise ValueError(
            f"{what} is a polars frame with the time columns {times}. Keep the one that stamps "
            "the rows."
        )
    return times[0] if times else None


def _from_polars(data: Any, what: str) -> pd.DataFrame:
    frame = (data.lazy().collect() if hasattr(data, "lazy") else data.to_frame()).to_pandas()
    time = _time_column(data, what)
    is_table = frame[time].duplicated().any() if time else what == "y"
    if is_table and (advice := reshaping(frame, what)):
        conversion = f"{what} = {what}.lazy().collect().to_pandas()"
        raise TypeError(advice.replace("Use:\n    ", f"Use:\n    {conversion}; "))
    return frame.rename_axis(_UNSTAMPED) if time is None else frame.set_index(time)


def _as_numbers(column: pd.Series) -> pd.Series:
    """Return a column of objects as floats, if all but its gaps are numbers."""
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype | pd.StringDtype):
        return column
    values, known = column.to_numpy(object), column.notna().to_numpy()
    if not all(isinstance(each, numbers.Real | Decimal | np.bool) for each in values[known]):
        return column
    return pd.Series(np.where(known, values, np.nan).astype(float), column.index, name=column.name)
