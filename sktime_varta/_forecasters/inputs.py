"""From data and horizons, in all the forms that sktime allows, to frames and row numbers."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sktime.datatypes import convert_to
from sktime.forecasting.base import ForecastingHorizon

from sktime_varta._data import checks
from sktime_varta._data.record import Record
from sktime_varta._limits import MAX_HORIZON, check_count
from sktime_varta._problem import Exogenous
from sktime_varta._typing import Array

FRAME_TYPES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]


def readable(data: Any, what: str) -> Any:
    """Return None, an array, or a pandas object of numbers."""
    if data is None or isinstance(data, np.ndarray):
        return data
    if not isinstance(data, pd.DataFrame | pd.Series) or _is_nested(data):
        try:
            data = convert_to(data, FRAME_TYPES)
        except TypeError as error:
            raise TypeError(
                f"{what} has the type {type(data).__name__}, which sktime cannot read as time "
                "series. Pass a DataFrame, a Series or a NumPy array."
            ) from error
    checks.refuse_unreadable(data, what)
    return data


def covariates(
    X: Any, stamps: pd.Index, names: Sequence[Hashable] | None = None
) -> pd.DataFrame | None:
    """Return `X` as a frame, with the columns `names` if known. An array has a row a stamp."""
    if X is None or X.shape[1:] == (0,):
        return None
    if names is not None and not names:
        raise ValueError("The model was fitted without X. Leave X out, or fit anew with it.")
    if isinstance(X, np.ndarray) and len(X) != len(stamps):
        raise ValueError(
            f"X is an array of {len(X)} rows, but there are {len(stamps)} times from {stamps[0]} "
            f"to {stamps[-1]}. Give a row for each, or a DataFrame with time stamps."
        )
    return _frame(X, stamps, names, "X")


def observations(y: Any, record: Record, start: int) -> pd.DataFrame:
    """Return `y` as a frame like the record's. An array begins in row `start`."""
    stamps = None
    if isinstance(y, np.ndarray):
        # Backtests pass the whole window again.
        repeats = 0 < start <= len(y) and np.array_equal(
            y[:start].reshape(start, -1), record.read(0, start)[0], equal_nan=True
        )
        stamps = record.timeline.labels(np.arange(len(y)) + (0 if repeats else start))
    return _frame(y, stamps, record.names, "y")


def covariates_through(X: Any, y: pd.DataFrame, record: Record) -> pd.DataFrame | None:
    """Return the covariates of `y` and of the times after it, where an array's extra rows go."""
    stamps = y.index
    if isinstance(X, np.ndarray) and len(X) > len(y):
        after = record.timeline.rows(stamps, "y")[-1] + 1 + np.arange(len(X) - len(y))
        stamps = stamps.append(record.timeline.labels(after))
    return covariates(X, stamps, record.covariate_names)


def horizon_rows(fh: ForecastingHorizon, record: Record, stop: int) -> Array:
    """Return the rows that a horizon asks for, when those before `stop` have been seen."""
    wanted = fh.to_pandas()
    if not fh.is_relative:
        return record.timeline.rows(wanted, "fh")
    if pd.api.types.is_integer_dtype(wanted):
        if fh.freq:
            record.timeline.refuse_other_steps(fh.freq)
        return stop - 1 + wanted.to_numpy(np.int64)
    cutoff = record.stamp(stop - 1)
    return record.timeline.rows(pd.Index([cutoff + duration for duration in wanted]), "fh")


def forecast_exogenous(X: Any, rows: Array, record: Record, stop: int) -> Exogenous:
    """Check that `rows` can be forecast, and return what is known of them in advance.

    An array has one row for each of them, or for each step up to the last.
    """
    if rows[0] < 0:
        raise ValueError(
            f"fh reaches before the data, which begin at {record.stamp(0)}. Ask for later times."
        )
    steps = check_count("The horizon", max(int(rows[-1]) + 1 - stop, 0), 0, MAX_HORIZON)
    if X is not None:
        every_step = isinstance(X, np.ndarray) and len(rows) < len(X) == steps
        stamps = record.timeline.labels(stop + np.arange(steps) if every_step else rows)
        X = covariates(X, stamps, record.covariate_names)
    return record.exogenous_for(rows, stop, X)


def _is_nested(data: pd.DataFrame | pd.Series) -> bool:
    """Return whether this is the kind of sktime panel that has a Series in each cell."""
    return data.ndim == 2 and not data.empty and isinstance(data.iat[0, 0], pd.Series)


def _frame(
    data: Any, stamps: pd.Index | None, names: Sequence[Hashable] | None, what: str
) -> pd.DataFrame:
    """Make a frame of one instance; where columns have no names, they go by position."""
    unlabelled = isinstance(data, np.ndarray)
    if data.ndim > 2 or (not unlabelled and isinstance(data.index, pd.MultiIndex)):
        raise ValueError(f"{what} is a panel, but the model is not. Pass one instance of it.")
    if unlabelled:
        frame = readable(pd.DataFrame(data, stamps), what)
    else:
        frame = data.to_frame() if data.ndim == 1 else data
    if names is None:
        return frame
    if unlabelled or (data.ndim == 1 and data.name is None):
        if frame.shape[1] != len(names):
            raise ValueError(
                f"{what} has {frame.shape[1]} columns, but had {len(names)} in fit. Give it the "
                f"shape (rows, {len(names)})."
            )
        return frame.set_axis(list(names), axis=1)
    return checks.in_order(frame, names, what)
