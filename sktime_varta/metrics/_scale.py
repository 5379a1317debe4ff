"""Find the unit in which each series is scored."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from sktime_varta.metrics._labels import (
    ByColumn,
    Observations,
    as_observed,
    by_column,
    instance_numbers,
    reject,
    warn_of_left_out,
)

Scale: TypeAlias = str | ByColumn | None

_STATISTICS: dict[str, Callable[[pd.DataFrame, np.ndarray], pd.DataFrame]] = {
    "std": lambda y, instances: y.groupby(instances).std(),
    "naive": lambda y, instances: y.groupby(instances).diff().abs().groupby(instances).mean(),
}


def cell_scales(scale: Scale, truth: pd.DataFrame, y_train: Observations | None) -> np.ndarray:
    """Return the positive divisor of each cell of ``truth``, or NaN to leave it out."""
    if scale is None:
        return np.ones(truth.shape)
    left_out = np.zeros(truth.shape, bool)
    if isinstance(scale, Mapping | pd.Series):
        values = by_column(scale, truth.columns, "scale")
        remedy = "Give each column a finite scale above zero."
    elif isinstance(scale, str) and scale in _STATISTICS:
        if y_train is None:
            raise ValueError(
                f"scale={scale!r} is a statistic of the training data. "
                "Pass y_train, or give scale as a mapping by column."
            )
        values, left_out = _from_training_data(_STATISTICS[scale], truth, y_train)
        remedy = "The series is constant, too short or absent in y_train: give scale as a mapping."
    else:
        raise ValueError(
            f"scale must be None, a mapping by column or one of {list(_STATISTICS)}, not {scale!r}."
        )
    scales = np.broadcast_to(values, truth.shape)
    # A series with nothing to score needs no scale.
    scales = np.where(truth.isna(), 1.0, scales)
    usable = np.isfinite(scales) & (scales > 0)
    reject(
        pd.DataFrame(~(usable | left_out), truth.index, truth.columns),
        "The scale is not a positive number",
        remedy,
    )
    left_out = left_out & ~usable
    warn_of_left_out(
        pd.DataFrame(left_out, *truth.axes), "they have not varied in y_train, and so have no scale"
    )
    return np.where(left_out, np.nan, scales)


def _from_training_data(
    statistic: Callable, truth: pd.DataFrame, y_train: Observations
) -> tuple[np.ndarray, np.ndarray]:
    """Return the statistic for each cell, and the cells to leave out for the lack of one."""
    train = as_observed(y_train, "y_train", *truth.axes).reindex(columns=truth.columns)
    if train.index.nlevels != truth.index.nlevels:
        raise ValueError(
            f"The row labels have {truth.index.nlevels} level(s) in y_true but "
            f"{train.index.nlevels} in y_train. Pass the data the forecaster was fitted to."
        )

    # In a panel, each instance of a column is a series with a scale of its own.
    train = train.sort_index()
    instances, wanted = instance_numbers(train.index, truth.index)
    groups = train.groupby(instances)
    # Rounding can leave a constant series a standard deviation of 1e-17.
    spread = statistic(train, instances).where(groups.max() > groups.min(), 0.0)
    spread, counts = (each.reindex(wanted).to_numpy(float) for each in (spread, groups.count()))
    # A new or an idle item must not stop the backtest of a whole catalogue.
    excused = counts == 1 if truth.index.nlevels == 1 else counts > 0
    return spread, excused & (spread > 0).any() & ~(spread > 0)
