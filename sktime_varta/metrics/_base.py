"""Fit scores of single cells into sktime's metric interface, and average them."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from sktime_varta._base.private_names import ProbabilisticMetric
from sktime_varta.metrics._forecast import Forecast, Prediction
from sktime_varta.metrics._labels import ByColumn, Observations, by_column
from sktime_varta.metrics._request import Request
from sktime_varta.metrics._scale import Scale, cell_scales

Multioutput: TypeAlias = str | Sequence[float] | np.ndarray | ByColumn


class CellMetric(ProbabilisticMetric):
    """A metric that scores each cell of ``y_true`` at one or more levels.

    The public methods are replaced whole, because sktime's input check sorts the columns of
    the forecast and then pairs them with those of ``y_true`` by position.
    """

    _tags: dict[str, Any] = {
        "authors": "sktime-varta developers",
        "maintainers": "sktime-varta developers",
    }

    scale: Scale = None

    def __init__(self, multioutput: Multioutput, score_average: bool, name: str) -> None:
        self.name = name
        super().__init__(multioutput=multioutput, score_average=score_average)
        self.set_tags(
            **{
                "scitype:y_pred": Request(self.get_class_tag("scitype:y_pred"), name),
                "requires-y-train": isinstance(self.scale, str),
            }
        )

    def evaluate(
        self,
        y_true: Observations,
        y_pred: Prediction,
        multioutput: Multioutput | None = None,
        *,
        y_train: Observations | None = None,
    ) -> float | pd.Series:
        """Score a forecast. Calling the metric does the same.

        Each column is averaged over its rows, then the columns are averaged. Missing cells of
        ``y_true`` are left out, and so is a column that has no other. With nothing left to
        average, the score is NaN.

        A series that has no forecast at all is left out with a warning: a column whose forecasts
        are all NaN, or an instance that ``y_pred`` lacks, as before a launch. In a panel, a row
        that ``y_true`` lacks counts as missing.

        Parameters
        ----------
        y_true : pandas.Series or pandas.DataFrame
            What happened. A panel has time as the last level of its index.
        y_pred : pandas.DataFrame or skpro distribution
            The result of ``predict_quantiles``, ``predict_interval`` or ``predict_proba``,
            for the rows and columns of ``y_true`` in any order.
        multioutput : optional
            Overrides the metric's ``multioutput``.
        y_train : pandas.Series or pandas.DataFrame, optional
            The training data. Needed if ``scale`` names a statistic.

        Returns
        -------
        float or pandas.Series
            A Series by column if ``multioutput="raw_values"``, by level if
            ``score_average=False``, and by (column, level) if both.
        """
        means = self._cells(y_true, y_pred, y_train).mean().to_frame().T
        score = self._combine(means, multioutput).iloc[0]
        return score.rename(None) if isinstance(score, pd.Series) else float(score)

    def evaluate_by_index(
        self,
        y_true: Observations,
        y_pred: Prediction,
        multioutput: Multioutput | None = None,
        *,
        y_train: Observations | None = None,
    ) -> pd.Series | pd.DataFrame:
        """Return what :meth:`evaluate` gives for each row of ``y_true`` by itself, in its order."""
        return self._combine(self._cells(y_true, y_pred, y_train), multioutput)

    def _score(self, forecast: Forecast) -> tuple[np.ndarray, np.ndarray]:
        """Return scores of shape (rows, columns, levels), and the levels."""
        raise NotImplementedError

    def _finish(self, means: pd.DataFrame) -> pd.DataFrame:
        """Turn averages over rows, with columns (column, level), into scores."""
        return means

    def _cells(
        self, y_true: Observations, y_pred: Prediction, y_train: Observations | None
    ) -> pd.DataFrame:
        forecast = Forecast(y_true, y_pred)
        truth = forecast.truth
        scales = cell_scales(self.scale, truth, y_train)
        scores, levels = self._score(forecast)
        scores = np.where(truth.isna().to_numpy()[..., None], np.nan, scores / scales[..., None])
        # Back from the order of the forecast to that of y_true, which weights follow.
        rows, columns = forecast.y_true.axes
        found = truth.index.get_indexer(rows)
        scores = scores[found][:, truth.columns.get_indexer(columns)]
        scores[found < 0] = np.nan
        labels = pd.MultiIndex.from_product([columns, levels])
        return pd.DataFrame(scores.reshape(len(rows), -1), rows, labels)

    def _combine(
        self, means: pd.DataFrame, multioutput: Multioutput | None
    ) -> pd.Series | pd.DataFrame:
        if multioutput is None:
            multioutput = self.multioutput
        scores = self._finish(means)
        columns, levels = scores.columns.unique(level=0), scores.columns.unique(level=1)
        values = scores.to_numpy().reshape(len(scores), len(columns), len(levels))
        if isinstance(multioutput, str) and multioutput == "raw_values":
            if self.score_average:
                return pd.DataFrame(values.mean(axis=2), scores.index, columns)
            return scores
        weights = _weights(multioutput, columns)[:, None] * ~np.isnan(values)
        with np.errstate(invalid="ignore"):  # 0 / 0 is the NaN of a row with nothing observed
            pooled = (np.where(weights > 0, values, 0) * weights).sum(axis=1) / weights.sum(axis=1)
        if self.score_average:
            return pd.Series(pooled.mean(axis=1), scores.index)
        return pd.DataFrame(pooled, scores.index, levels)


def _weights(multioutput: Multioutput, columns: pd.Index) -> np.ndarray:
    if isinstance(multioutput, str):
        if multioutput != "uniform_average":
            raise ValueError(
                "multioutput must be 'uniform_average', 'raw_values' or weights, "
                f"not {multioutput!r}."
            )
        return np.ones(len(columns))
    if isinstance(multioutput, Mapping | pd.Series):
        weights = by_column(multioutput, columns, "multioutput")
    else:
        weights = np.asarray(multioutput, dtype=float)
    valid = np.isfinite(weights) & (weights >= 0)
    if weights.shape != columns.shape or not valid.all() or not weights.any():
        raise ValueError(
            f"multioutput must give one finite weight to each of the columns {columns.tolist()}, "
            f"none negative and not all zero. Got {multioutput!r}."
        )
    return weights
