"""Find the unit in which each series is scored."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from sktime_varta.metrics._labels import ByColumn, Observations, as_observed, by_column, reject

Scale: TypeAlias = str | ByColumn | None

_STATISTICS: dict[str, Callable[[pd.DataFrame], pd.Series]] = {
    "std": lambda y: y.std(),
    "naive": lambda y: y.sort_index().diff().abs().mean(),
}


def cell_scales(scale: Scale, truth: pd.DataFrame, y_train: Observations | None) -> np.ndarray:
    """Return the positive divisor of each cell of ``truth``."""
    if scale is None:
        return np.ones(truth.shape)
    if isinstance(scale, Mapping | pd.Series):
        values = by_column(scale, truth.columns, "scale")
        remedy = "Give each column a finite scale above zero."
    elif isinstance(scale, str) and scale in _STATISTICS:
        if y_train is None:
            raise ValueError(
                f"scale={scale!r} is a statistic of the training data. "
                "Pass y_train, or give scale as a mapping by column."
            )
        values = _from_training_data(_STATISTICS[scale], truth, y_train)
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
        pd.DataFrame(~usable, truth.index, truth.columns),
        "The scale is not a positive number",
        remedy,
    )
    return scales


def _from_training_data(
    statistic: Callable[[pd.DataFrame], pd.Series], truth: pd.DataFrame, y_train: Observations
) -> np.ndarray:
    train = as_observed(y_train, "y_train", truth.columns).reindex(columns=truth.columns)
    if train.index.nlevels != truth.index.nlevels:
        raise ValueError(
            f"The row labels have {truth.index.nlevels} level(s) in y_true but "
            f"{train.index.nlevels} in y_train. Pass the data the forecaster was fitted to."
        )

    def spread(y: pd.DataFrame) -> pd.Series:
        # Rounding can leave a constant series a standard deviation of 1e-17.
        return statistic(y).where(y.max() > y.min(), 0.0)

    if train.index.nlevels == 1:
        return spread(train).to_numpy()
    # In a panel, each instance of a column is a series with a scale of its own.
    instance_levels = list(range(train.index.nlevels - 1))
    by_instance = train.groupby(level=instance_levels, observed=True).apply(spread)
    return by_instance.reindex(truth.index.droplevel(-1)).to_numpy()
