"""From data and horizons, in all the forms that sktime allows, to frames and row numbers."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sktime.datatypes import convert_to
from sktime.forecasting.base import ForecastingHorizon

from sktime_varta._base.limits import MAX_HORIZON, check_count
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._data import checks
from sktime_varta._data.arguments import refuse_strangers
from sktime_varta._data.record import Record
from sktime_varta._data.timeline import Timeline
from sktime_varta._instances import containers
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.sample import Exogenous

FRAME_TYPES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]
# The names that pandas and sktime give to an index that only counts rows.
_COUNTER_NAMES = (None, "timepoints")
# New rows differ from old ones in at least this share of values; a revision in fewer.
_NEW_ROWS = 0.5
# Rows that a refitted transformer has changed stay correlated with the old ones above this.
_SAME_ROWS = 0.9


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


def column_names(X: Any) -> list[Hashable]:
    """Return the labels that the columns of readable covariates have, or get."""
    if isinstance(X, np.ndarray):
        return list(range(X.shape[1] if X.ndim > 1 else 1))
    return [] if X is None else list(pd.DataFrame(X[:0]).columns)


def covariates(
    X: Any, stamps: pd.Index, names: Sequence[Hashable] | None = None
) -> pd.DataFrame | None:
    """Return `X` as a frame, with the columns `names` if known. An array has a row a stamp."""
    if X is None or X.shape[1:] == (0,):
        return None
    if names is not None and not names:
        # sktime's NaiveVariance fits without X, and then asks for residuals with it.
        warn("The model was fitted without X, so X has no effect here.")
        return None
    if containers.is_unstamped(X) and len(X) != len(stamps):
        raise ValueError(
            f"X is an array of {len(X)} rows, but there are {len(stamps)} times from {stamps[0]} "
            f"to {stamps[-1]}. Give a row for each, or a DataFrame with time stamps."
        )
    return _frame(X, stamps, names, "X")


def observations(y: Any, record: Record, start: int) -> pd.DataFrame:
    """Return `y` as a frame like the record's. Rows without time stamps begin in row `start`."""
    frame = _frame(y, None, record.names, "y")
    if not containers.is_unstamped(y):
        return frame
    # Backtests pass the whole window again.
    repeats = 0 < start <= len(y) and np.array_equal(
        checks.numbers(frame[:start], "y"), record.read(0, start)[0], equal_nan=True
    )
    return frame.set_axis(record.timeline.labels(np.arange(len(y)) + (0 if repeats else start)))


def new_observations(y: Any, record: Record, stop: int) -> pd.DataFrame:
    """Return the `y` of an update as a frame, when the rows before `stop` have been seen.

    A pipeline numbers the rows of every array from 0, as does `reset_index`. Whether such rows
    are new, or are the first rows again, only their values can tell.
    """
    frame = observations(y, record, stop)
    if not (counts_from_0(y) and stop and counts_from_0(record.frame(record.read(0, 2)[0]))):
        return frame
    shared = min(len(frame), stop)
    new, old = checks.numbers(frame[:shared], "y"), record.read(0, shared)[0]
    is_whole, changed = len(frame) >= stop, _share_changed(new, old)
    if changed == 0 or (is_whole and not changed >= _NEW_ROWS):
        return frame
    problem = "The index of y counts from 0 again, as a pipeline makes it for an array, so its rows"
    remedy = "Give y an index that goes on counting to add rows, or a named one to revise rows."
    if changed < _NEW_ROWS or (is_whole and _are_correlated(new, old)):
        warn(f"{problem} overwrite the first {shared} rows, which they resemble. {remedy}")
        return frame
    warn(f"{problem} are appended after the last known row. {remedy}")
    return frame.set_axis(record.timeline.labels(stop + np.arange(len(frame))))


def counts_from_0(data: Any) -> bool:
    """Return whether the index of a pandas object is the default one."""
    if not isinstance(data, pd.DataFrame | pd.Series) or data.index.dtype.kind != "i":
        return False
    index = data.index
    return index.name in _COUNTER_NAMES and index.equals(pd.RangeIndex(len(index)))


def may_count_from_0(y: Any) -> bool:
    """Return whether some instance of a panel has no time stamps, or perhaps only row numbers."""
    if isinstance(y, np.ndarray):
        return True
    times = y.index.get_level_values(-1)
    return times.dtype.kind == "i" and times.name in _COUNTER_NAMES and 0 in times


def new_covariates(
    X: Any, y: pd.DataFrame, record: Record, ahead: bool = False
) -> pd.DataFrame | None:
    """Return the covariates of an update; with `ahead`, an array may go on after `y`."""
    refuse_unexpected(X, record.covariate_names)
    stamps = y.index
    if ahead and containers.is_unstamped(X) and len(X) > len(y):
        after = record.timeline.rows(stamps, "y")[-1] + 1 + np.arange(len(X) - len(y))
        stamps = stamps.append(record.timeline.labels(after))
    return covariates(X, stamps, record.covariate_names)


def horizon_rows(fh: ForecastingHorizon, timeline: Timeline, stops: Array) -> Array:
    """Return the rows that a horizon asks for, once those before each of the `stops` are seen."""
    wanted = fh.to_pandas()
    if not fh.is_relative:
        return np.tile(timeline.rows(wanted, "fh"), (len(stops), 1))
    if pd.api.types.is_integer_dtype(wanted):
        if fh.freq:
            timeline.refuse_other_steps(fh.freq)
        return stops[:, None] - 1 + wanted.to_numpy(np.int64)
    times = (pd.Index([at + duration for duration in wanted]) for at in timeline.labels(stops - 1))
    return np.array([timeline.rows(each, "fh") for each in times])


def horizon_labels(fh: ForecastingHorizon, record: Record, rows: Array) -> pd.Index:
    """Return the stamps of a horizon's rows; the caller's own where a holiday moved them."""
    labels = record.timeline.labels(rows)
    if fh.is_relative or (labels == fh.to_pandas()).all():
        return labels
    return fh.to_pandas().rename(labels.name)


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
        refuse_unexpected(X, record.covariate_names)
        every_step = containers.is_unstamped(X) and len(rows) < len(X) == steps
        stamps = record.timeline.labels(stop + np.arange(steps) if every_step else rows)
        X = covariates(X, stamps, record.covariate_names)
    return record.exogenous_for(rows, stop, X)


def assumptions(values: pd.DataFrame | pd.Series, origin: Origin) -> pd.DataFrame:
    """Return the values that are assumed after an origin, by row number and column number."""
    record = origin.record
    if isinstance(values.index, pd.MultiIndex):
        raise ValueError("values is a panel, but the model is not. Pass one instance of it.")
    if (values := assumed_columns(values, record.columns)).empty:
        return values
    rows = record.timeline.rows(record.timeline.regular(values.index, "values"), "values")
    if rows[0] < origin.stop:
        raise ValueError(
            f"values has the row {values.index[0]}, which is not after the cutoff, "
            f"{origin.cutoff[0]}. Drop it, or pass known rows to update."
        )
    table = checks.numbers(values, "values")
    for law, column, name in zip(origin.model.marginals, table.T, record.names, strict=True):
        if problem := checks.first_impossible(law, column, name, values.index.__getitem__):
            raise ValueError(
                f"{problem} Assume a value that the series can take, or fit anew with a "
                "marginal or with bounds that allow for it."
            )
    return pd.DataFrame(table, rows)


def assumed_columns(values: pd.DataFrame | pd.Series, columns: pd.Index) -> pd.DataFrame:
    """Return the rows in which something is assumed, with all the `columns` of y."""
    if values.ndim == 1:
        nameless = values.name is None and len(columns) == 1
        values = values.to_frame(columns[0] if nameless else values.name)
    refuse_strangers("values", values.columns, list(columns), "y")
    return values.dropna(how="all").reindex(columns=columns)


def refuse_unexpected(X: Any, names: Sequence[Hashable]) -> None:
    """Refuse covariates for a model whose own, the `names`, are none."""
    if X is not None and X.shape[1:] != (0,) and not names:
        raise ValueError("The model was fitted without X. Leave X out, or fit anew with it.")


def _share_changed(new: Array, old: Array) -> float:
    """Return the share of changed values among those that can tell; NaN if none can."""
    with np.errstate(invalid="ignore"):
        # New rows repeat a series' usual value, such as 0, by chance.
        is_usual = (new == old) & (old == pd.DataFrame(old).median().to_numpy())
        telling = ~(np.isnan(new - old) | is_usual)
        return float((new != old)[telling].sum() / telling.sum())


def _are_correlated(new: Array, old: Array) -> bool:
    with np.errstate(invalid="ignore", divide="ignore"):
        return bool(pd.DataFrame(new).corrwith(pd.DataFrame(old)).min() > _SAME_ROWS)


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
        if stamps is not None and containers.is_unstamped(data):
            frame = frame.set_axis(stamps)
    if names is None:
        return frame
    return with_columns(frame, names, what, unlabelled or (data.ndim == 1 and data.name is None))


def with_columns(
    data: Any, names: Sequence[Hashable], what: str, by_position: bool = False
) -> pd.DataFrame:
    """Return a frame with the columns of the fit; those without names go by position."""
    frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(data)
    if by_position or isinstance(data, np.ndarray) or (data.ndim == 1 and data.name is None):
        if frame.shape[1] != len(names):
            raise ValueError(
                f"{what} has {frame.shape[1]} columns, but had {len(names)} in fit. Give it the "
                f"shape (rows, {len(names)})."
            )
        return frame.set_axis(list(names), axis=1)
    return checks.in_order(frame, names, what)
