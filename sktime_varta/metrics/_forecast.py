"""Read quantiles and energies from any of sktime's probabilistic forecasts."""

from typing import TypeAlias

import numpy as np
import pandas as pd
from skpro.distributions.base import BaseDistribution

from sktime_varta._base.limits import check_levels
from sktime_varta.metrics._labels import (
    Observations,
    as_frame,
    as_observed,
    reject,
    scored_outcomes,
)

Prediction: TypeAlias = pd.DataFrame | BaseDistribution

# Levels pick up rounding error when converted between quantiles and intervals.
_DECIMALS = 10


class Forecast:
    """A forecast, with ``truth`` in the same rows and columns; NaN where nothing is scored."""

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
        self.y_true = as_observed(y_true, "y_true", y_pred.index, columns)
        self._axes = y_pred.index, columns
        if self.distribution is None:
            self._owners = columns.get_indexer(y_pred.columns.get_level_values(0))
            blank = np.ones((len(columns), len(y_pred)), bool)
            np.logical_and.at(blank, self._owners, np.isnan(self._table.to_numpy()).T)
        else:
            # skpro reports the energy of a NaN forecast as zero, a perfect score.
            blank = np.isnan(self._ppf(0.5)).T
        self.truth = scored_outcomes(self.y_true, self._label(blank.T), "y_pred")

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
            values = self._table.to_numpy()[:, self._find(levels, remedy)]
        else:
            values = np.stack([self._ppf(level) for level in levels], -1)
        self._reject_nan(np.isnan(values).any(axis=-1))
        return values

    def energy_crps(self) -> np.ndarray:
        """Return the CRPS of each observed cell from the energies of the distribution."""
        assert self.distribution is not None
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

    def _ppf(self, level: float) -> np.ndarray:
        assert self.distribution is not None
        levels = self._label(np.full(self.distribution.shape, level))
        return self.distribution.ppf(levels).to_numpy(float)

    def _reject_nan(self, nan: np.ndarray) -> None:
        remedy = "Check the forecaster, or drop the row from y_true and y_pred."
        reject(self._label(nan & self.truth.notna().to_numpy()), "y_pred is NaN", remedy)

    def _label(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, *self._axes)

    def _find(self, levels: np.ndarray, remedy: str) -> np.ndarray:
        """Return where the table has each column's quantiles, by column and level."""
        offered, codes = np.unique(self._levels, return_inverse=True)
        positions = np.full((self.truth.shape[1], len(offered)), -1)
        positions[self._owners, codes] = np.arange(len(codes))
        matches = np.abs(levels[:, None] - offered) < 10.0 ** (1 - _DECIMALS)
        found = np.column_stack([positions[:, each].max(axis=1, initial=-1) for each in matches])
        for column, level in np.argwhere(found < 0)[:1]:
            name = self.truth.columns.tolist()[column]
            raise ValueError(
                f"y_pred has no {levels[level]:g} quantile of column {name!r}. {remedy}"
            )
        return found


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
