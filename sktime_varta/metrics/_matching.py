"""Pair outcomes with forecasts, leaving out the series that a forecaster could not know of."""

import numpy as np
import pandas as pd

from sktime_varta._base.naming import listed
from sktime_varta._base.warn import warn
from sktime_varta.metrics._labels import locate, reject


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
    if first.nlevels == 1:
        return [np.zeros(len(first), int), np.zeros(len(second), int)]
    both = first.append(second)
    numbers = np.zeros(len(both), int)
    for level, codes in zip(both.levels[:-1], both.codes[:-1], strict=True):
        numbers = pd.factorize(numbers * (len(level) + 1) + codes + 1)[0]
    return np.split(numbers, [len(first)])
