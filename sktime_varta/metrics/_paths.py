"""Scores that judge sample paths jointly over time and series."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist, pdist

from sktime_varta._base.limits import PIECE
from sktime_varta.metrics._labels import (
    Observations,
    as_frame,
    as_observed,
    reject,
    scored_outcomes,
)
from sktime_varta.metrics._scale import Scale, cell_scales

_Score = TypeVar("_Score", bound=Callable[..., float])


def _of_paths(score: _Score) -> _Score:
    """Refuse the call that sktime makes of a metric."""

    @wraps(score)
    def checked(*arguments: Any, **named: Any) -> float:
        if "y_pred" in named:
            raise TypeError(
                f"{score.__name__} needs joint paths, which sktime's evaluate never draws. Use "
                "CRPS there, or loop over cv.split_series(y) and score sample_paths in each fold."
            )
        return score(*arguments, **named)

    return cast(_Score, checked)


@_of_paths
def energy_score(
    y_true: Observations,
    paths: pd.DataFrame,
    *,
    scale: Scale = None,
    y_train: Observations | None = None,
) -> float:
    """Energy score of sample paths: the CRPS in several dimensions. Lower is better.

    With all times and series of a path as one vector, the score is the mean Euclidean distance
    from a path to the outcome, less half the mean distance between paths. That mean is over
    all ``n ** 2`` pairs, so fewer paths score slightly worse: compare equal numbers of them.
    Time grows with the square of the number of paths, and memory in proportion to it.

    Parameters
    ----------
    y_true : pandas.Series or pandas.DataFrame
        What happened. Missing cells are left out of the vector. If all are missing, the score
        is NaN. A series that the paths lack, as before a launch, is left out with a warning.
    paths : pandas.DataFrame
        One column a series, and rows (path, time), or (path, instance, time) for a panel.
        Each path has the rows and columns of ``y_true``, in any order.
    scale : {"std", "naive"} or mapping, optional
        Divides each series before scoring. The choices are those of :class:`CRPS`.
    y_train : pandas.Series or pandas.DataFrame, optional
        The training data. Needed if ``scale`` names a statistic.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_varta.metrics import energy_score
    >>> y_true = pd.DataFrame({"a": [0.0], "b": [0.0]})
    >>> paths = pd.concat({0: y_true, 1: y_true + [3, 4]}, names=["path", "time"])
    >>> energy_score(y_true, paths)
    1.25
    """
    outcome, draws = _as_vectors(y_true, paths, scale, y_train)
    if not outcome.size:
        return np.nan
    n = len(draws)
    step = max(1, PIECE // n)
    between = 0.0
    for start in range(0, n, step):
        block, later = draws[start : start + step], draws[start + step :]
        between += pdist(block).sum() + cdist(block, later).sum()
    # Each pair was counted once, which supplies the factor of a half.
    return float(np.linalg.norm(draws - outcome, axis=1).mean() - between / n**2)


@_of_paths
def variogram_score(
    y_true: Observations,
    paths: pd.DataFrame,
    order: float = 0.5,
    *,
    scale: Scale = None,
    y_train: Observations | None = None,
) -> float:
    """Variogram score of sample paths. Lower is better.

    For each ordered pair of cells, across times and series, take ``abs(a - b) ** order``. The
    score sums the squared gaps between the outcome's value and its mean over the paths. It
    detects wrong dependence better than the energy score, but misses a shift of all cells.
    Time grows with the square of the number of cells, and memory in proportion to it.

    Parameters
    ----------
    y_true, paths, scale, y_train
        As for :func:`energy_score`.
    order : float, default=0.5
        The positive power of the differences.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_varta.metrics import variogram_score
    >>> y_true = pd.DataFrame({"a": [0.0], "b": [0.0]})
    >>> paths = pd.concat({0: y_true, 1: y_true + [0, 4]}, names=["path", "time"])
    >>> variogram_score(y_true, paths)
    2.0
    """
    if not 0 < order < np.inf:
        raise ValueError(f"order must be a positive number, such as 0.5 or 1, not {order!r}.")
    outcome, draws = _as_vectors(y_true, paths, scale, y_train)
    if not outcome.size:
        return np.nan
    total = 0.0
    for cell in range(1, outcome.size):
        expected = (np.abs(draws[:, :cell] - draws[:, [cell]]) ** order).mean(axis=0)
        total += np.square(np.abs(outcome[:cell] - outcome[cell]) ** order - expected).sum()
    return float(2 * total)


def _as_vectors(
    y_true: Observations, paths: pd.DataFrame, scale: Scale, y_train: Observations | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the scaled observed cells, of shape (cells,), and their draws, (paths, cells)."""
    paths = as_frame(paths, "paths")
    if paths.index.nlevels < 2:
        raise ValueError(
            "paths needs rows (path, time). Stack the paths with pd.concat(dict(enumerate(...)))."
        )
    row, times = paths.index.droplevel(0).factorize(use_na_sentinel=False)
    times = times.set_names(paths.index.names[1:])
    truth = as_observed(y_true, "y_true", times, paths.columns)
    path, names = paths.index.get_level_values(0).factorize(use_na_sentinel=False)
    present = np.zeros((len(names), len(times)), bool)
    present[path, row] = True
    for at, lacking in np.argwhere(~present)[:1]:
        name, label = names.tolist()[at], times.tolist()[lacking]
        raise ValueError(f"Path {name!r} lacks row {label!r}. Give each path every row of y_true.")

    draws = np.empty((*present.shape, paths.shape[1]))
    draws[path, row] = paths.to_numpy()
    blank = np.logical_and.reduce(np.isnan(draws))
    broken = ~np.isfinite(paths) & ~blank[row]
    reject(broken, "paths is not finite", "Check the forecaster, or drop the path.")
    truth = scored_outcomes(truth, pd.DataFrame(blank, times, paths.columns), "paths")
    scales = cell_scales(scale, truth, y_train)
    outcome = truth.to_numpy() / scales
    return outcome[~np.isnan(outcome)], (draws / scales)[:, ~np.isnan(outcome)]
