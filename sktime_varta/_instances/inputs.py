"""From data and horizons, in all the forms that sktime allows, to frames and row numbers."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sktime.datatypes import convert_to
from sktime.forecasting.base import ForecastingHorizon

from sktime_varta._base.limits import MAX_HORIZON, check_count
from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._data import checks
from sktime_varta._data.arguments import refuse_strangers, settings_from
from sktime_varta._data.columns import Columns
from sktime_varta._data.labels import with_columns, with_levels
from sktime_varta._data.long import LongFrame, long_index
from sktime_varta._data.places import Places
from sktime_varta._data.reading import Observed, training_rows
from sktime_varta._data.timeline import Timeline
from sktime_varta._instances import containers, unstamped
from sktime_varta._problem.settings import Settings

FRAME_TYPES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]


def readable(data: Any, what: str) -> Any:
    """Return None, an array, or a pandas object of numbers; for `X` also of categories."""
    data = containers.to_pandas(data, what)
    if data is None or isinstance(data, np.ndarray):
        return data
    if not isinstance(data, pd.DataFrame | pd.Series) or _is_nested(data):
        try:
            data = containers.to_pandas(convert_to(data, FRAME_TYPES), what)
        except TypeError as error:
            raise TypeError(
                f"{what} has the type {type(data).__name__}, which sktime cannot read as time "
                "series. Pass a DataFrame, a Series or a NumPy array."
            ) from error
    checks.refuse_unreadable(data, what)
    return data


def training(y: pd.DataFrame, X: Any, arguments: Mapping[str, Any]) -> tuple[Observed, Settings]:
    """Read the data of a fit, and check the forecaster's arguments against them."""
    long, X = LongFrame.of(readable(y, "y"), "y"), covariates(X, None, y.index.names)
    settings = settings_from(arguments, list(y.columns), [] if X is None else list(X.columns))
    if containers.is_unstamped(X):
        X = unstamped.beside(X, long)
    return training_rows(long, X, settings), settings


def frame(
    data: Any,
    what: str,
    names: Sequence[Hashable] | None = None,
    levels: Sequence[Hashable] = (),
    optional: Sequence[Hashable] = (),
) -> pd.DataFrame:
    """Return readable data as a frame with the columns `names` and the index `levels` of the fit.

    Columns without names go by position, and may leave out all the `optional` ones.
    """
    by_position = isinstance(data, np.ndarray) or (data.ndim == 1 and data.name is None)
    if isinstance(data, np.ndarray):
        data = readable(containers.from_array(data), what)
    data = with_levels(data.to_frame() if data.ndim == 1 else data, levels)
    if names is None:
        return data
    if by_position:
        own = [n for n in names if n not in optional] if data.shape[1] < len(names) else names
        if data.shape[1] != len(own):
            raise ValueError(
                f"{what} has {data.shape[1]} columns, but had {len(names)} in fit. Give it the "
                f"shape (rows, {len(names)})."
            )
        data = data.set_axis(list(own), axis=1)
    return with_columns(data, names, what, optional)


def covariates(X: Any, columns: Columns | None, levels: Sequence[Hashable]) -> pd.DataFrame | None:
    """Return `X` as a frame, with the `columns` of the fit if there has been one."""
    if X is None or X.shape[1:] == (0,):
        return None
    if columns is None:
        return frame(X, "X", None, levels)
    if not columns.inputs:
        raise ValueError("The model was fitted without X. Leave X out, or fit anew with it.")
    optional = [name for name in columns.inputs if name not in columns.known_ahead]
    return frame(X, "X", columns.inputs, levels, optional)


def assumed(values: pd.DataFrame | pd.Series, columns: pd.Index) -> pd.DataFrame:
    """Return the rows in which something is assumed, with all the `columns` of y."""
    if values.ndim == 1:
        nameless = values.name is None and len(columns) == 1
        values = values.to_frame(columns[0] if nameless else values.name)
    refuse_strangers("values", values.columns, list(columns), "y")
    return values.dropna(how="all").reindex(columns=columns)


def outcomes(y: Any, forecast: pd.DataFrame) -> Array:
    """Return what happened in the cells of a forecast: by label, if `y` has the same labels."""
    found = frame(readable(y, "y"), "y", None, forecast.index.names)
    for axis, (own, wanted) in enumerate(zip(found.axes, forecast.axes, strict=True)):
        if len(own) == len(wanted) and own.nlevels == wanted.nlevels and own.isin(wanted).all():
            found = found.reindex(wanted, axis=axis)
        elif len(own) > 1 and not isinstance(own, pd.RangeIndex):
            warn(
                f"y has the labels {listed(own.tolist())} and the forecast "
                f"{listed(wanted.tolist())}, so they are matched in their order. Check fh."
            )
    return found.to_numpy(float)


def horizon(fh: ForecastingHorizon, places: Places) -> tuple[Array, Array, pd.Index]:
    """Return the cells that a horizon asks for, item by item, and their labels."""
    rows, wanted = np.empty((len(places.stop), len(fh)), np.int64), fh.to_pandas()
    for timeline, at in places.by_group(np.arange(len(rows))):
        rows[at] = _rows(fh, timeline, places.stop[at])
    check_count("The horizon", max(int((rows[:, -1] + 1 - places.stop).max()), 0), 0, MAX_HORIZON)
    item, row = np.arange(len(rows)).repeat(len(fh)), rows.ravel()
    index = places.index(item, row)
    if not (fh.is_relative or (index[: len(fh)].get_level_values(-1) == wanted).all()):
        # A holiday has moved some of the caller's stamps, which are kept.
        index = wanted.rename(index.names[-1])
        if places.keys is not None:
            index = long_index(places.keys, item, index, np.arange(len(item)) % len(fh))
    return item, row, index


def _rows(fh: ForecastingHorizon, timeline: Timeline, stops: Array) -> Array:
    wanted = fh.to_pandas()
    if not fh.is_relative:
        return timeline.rows(wanted, "fh")
    if pd.api.types.is_integer_dtype(wanted):
        if fh.freq:
            timeline.refuse_other_steps(fh.freq)
        return stops[:, None] - 1 + wanted.to_numpy(np.int64)
    stops, inverse = np.unique(stops, return_inverse=True)
    times = (pd.Index([at + duration for duration in wanted]) for at in timeline.labels(stops - 1))
    return np.array([timeline.rows(each, "fh") for each in times])[inverse]


def _is_nested(data: pd.DataFrame | pd.Series) -> bool:
    """Return whether this is the kind of sktime panel that has a Series in each cell."""
    return data.ndim == 2 and not data.empty and isinstance(data.iat[0, 0], pd.Series)
