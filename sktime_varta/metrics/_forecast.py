"""Read quantiles and energies from any of sktime's probabilistic forecasts."""

from typing import TypeAlias

import numpy as np
import pandas as pd
from skpro.distributions.base import BaseDistribution

from sktime_varta._base.limits import check_levels
from sktime_varta.metrics._labels import Observations, as_frame, as_observed, locate, reject

Prediction: TypeAlias = pd.DataFrame | BaseDistribution

# Levels pick up rounding error when converted between quantiles and intervals.
_DECIMALS = 10


class Forecast:
    """A forecast, with ``truth`` in the same order of rows and columns.

    Parameters
    ----------
    y_true : pandas.Series or pandas.DataFrame
        What happened.
    y_pred : pandas.DataFrame or skpro distribution
        The result of ``predict_quantiles``, ``predict_interval`` or ``predict_proba``.
    """

    def __init__(self, y_true: Observations, y_pred: Prediction) -> None:
        self.distribution: BaseDistribution | None = None
        if isinstance(y_pred, BaseDistribution) and y_pred.ndim == 2:
            self.distribution = y_pred
            columns = y_pred.columns
        elif isinstance(y_pred, pd.DataFrame) and y_pred.columns.nlevels in (2, 3):
            self._table = as_frame(y_pred, "y_pred")
            self._levels = _quantile_levels(y_pred.columns)
            columns = y_pred.columns.unique(level=0)
        else:
            raise TypeError(
                "y_pred must be the result of predict_quantiles, predict_interval or "
                "predict_proba. Point forecasts and unlabelled arrays cannot be scored."
            )
        self.y_true = as_observed(y_true, "y_true", columns)
        self.truth = self.y_true.iloc[
            locate(self.y_true.index, y_pred.index, "row", "y_pred"),
            locate(self.y_true.columns, columns, "column", "y_pred"),
        ]

    def levels(self) -> np.ndarray:
        """Return the quantile levels on offer; for a distribution, sktime's default ones."""
        if self.distribution is not None:
            return np.array([0.05, 0.95])
        return check_levels(self._levels.round(_DECIMALS), "The levels of y_pred")

    def coverages(self) -> np.ndarray:
        """Return the coverages of the central intervals that the levels bound."""
        levels = self.levels()
        widths = np.abs(1 - 2 * levels[levels != 0.5])
        return check_levels(widths.round(_DECIMALS - 1), "The coverages of y_pred")

    def quantiles(self, levels: np.ndarray, remedy: str = "") -> np.ndarray:
        """Return an array (rows, columns, levels), or advise ``remedy`` if a level is absent."""
        if self.distribution is None:
            positions = [self._find(column, levels, remedy) for column in self.truth.columns]
            values = self._table.to_numpy()[:, positions]
        else:
            ppf = self.distribution.ppf
            values = np.stack(
                [ppf(self._label(np.full(self.truth.shape, p))).to_numpy(float) for p in levels], -1
            )
        self._reject_nan(np.isnan(values).any(axis=-1))
        return values

    def energy_crps(self) -> np.ndarray:
        """Return the CRPS of each observed cell from the energies of the distribution."""
        assert self.distribution is not None
        # skpro reports the energy of a NaN forecast as zero, a perfect score.
        self.quantiles(np.array([0.5]))
        truth = self.truth.to_numpy()
        observed = ~np.isnan(truth)
        scores = np.zeros(truth.shape)
        # skpro sums energies over the columns, so they go in one at a time.
        for column in np.flatnonzero(observed.any(axis=0)):
            rows = np.flatnonzero(observed[:, column])
            law = self.distribution.iloc[rows, [column]]
            outcome = pd.DataFrame(truth[rows, column], law.index, law.columns)
            scores[rows, column] = (law.energy(outcome) - law.energy() / 2).to_numpy().ravel()
        self._reject_nan(np.isnan(scores))
        return scores

    def _reject_nan(self, nan: np.ndarray) -> None:
        remedy = "Check the forecaster, or drop the row from y_true and y_pred."
        reject(self._label(nan), "y_pred is NaN", remedy)

    def _label(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self.truth.index, self.truth.columns)

    def _find(self, column: object, levels: np.ndarray, remedy: str) -> np.ndarray:
        own = np.flatnonzero(self._table.columns.isin([column], level=0))
        match = np.abs(levels[:, None] - self._levels[own]) < 10.0 ** (1 - _DECIMALS)
        absent = levels[~match.any(axis=1)]
        if absent.size:
            raise ValueError(f"y_pred has no {absent[0]:g} quantile of column {column!r}. {remedy}")
        return own[match.argmax(axis=1)]


def _quantile_levels(columns: pd.MultiIndex) -> np.ndarray:
    levels = columns.get_level_values(1).to_numpy(dtype=float)
    if columns.nlevels == 2:
        return levels
    sides = columns.get_level_values(2)
    if not sides.isin(["lower", "upper"]).all():
        raise ValueError(
            f"The ends of y_pred's intervals are called {list(sides.unique())}. "
            "Call them 'lower' and 'upper', as predict_interval does."
        )
    return 0.5 + np.where(sides == "upper", levels, -levels) / 2
