"""Metrics that judge the forecast of each series at each time by itself."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from sktime_varta._base.limits import Levels, check_levels
from sktime_varta.metrics._base import CellMetric, Multioutput
from sktime_varta.metrics._forecast import Forecast
from sktime_varta.metrics._request import QUANTILES, bounding_coverages
from sktime_varta.metrics._scale import Scale


class CRPS(CellMetric):
    """Continuous ranked probability score. Lower is better.

    The score is twice the mean pinball loss over ``n_quantiles`` evenly spaced levels. It asks
    sktime's ``evaluate`` for those quantiles and not for a distribution, because a pipeline's
    ``predict_proba`` gives a Normal whatever the forecaster inside it predicts.

    Called with an skpro distribution, it is exact if the distribution lists ``"energy"`` in
    its ``capabilities:exact`` tag, and otherwise uses the distribution's quantiles.

    See :meth:`evaluate` for the arguments of a call, and how they are matched.

    Parameters
    ----------
    n_quantiles : int, default=99
        The number of levels. They are the midpoints ``(i + 0.5) / n_quantiles``.
    scale : {"std", "naive"} or mapping, optional
        Divides the score of each series, so that series in different units can be averaged.
        ``"std"`` is the standard deviation of the series in ``y_train``, and ``"naive"`` is
        its mean absolute change from one row to the next. Both skip missing values and are
        taken for each instance of a panel. A series with a single value so far, or an instance
        that has not varied, is left out with a warning. A mapping gives a positive number by
        column.
    multioutput : {"uniform_average", "raw_values"} or weights, default="uniform_average"
        Average the columns equally, return a score for each, or take a weighted mean.
        Weights are a mapping by column, or a sequence in the order of ``y_true``'s columns.
    name : str, default="CRPS"
        ``evaluate`` reports the score as ``test_<name>``. Give metrics in one call
        different names, or one can overwrite another.

    Notes
    -----
    The metrics of this module can share a call of ``evaluate`` whatever their levels. Adding
    one of sktime's own quantile or interval metrics at other levels makes ``evaluate`` fail
    with "cannot reindex on an axis with duplicate labels".

    Examples
    --------
    >>> from sktime.forecasting.model_evaluation import evaluate
    >>> from sktime.forecasting.naive import NaiveForecaster
    >>> from sktime.split import SingleWindowSplitter
    >>> from sktime_varta.datasets import load_irish_wind
    >>> from sktime_varta.metrics import CRPS
    >>> y = load_irish_wind(["VAL", "DUB"]).loc["1961"]
    >>> cv = SingleWindowSplitter(fh=[1, 2, 3])
    >>> scores = evaluate(NaiveForecaster(), cv, y, scoring=CRPS(scale="std"), error_score="raise")
    >>> scores[["test_CRPS"]].round(2)
       test_CRPS
    0       0.96
    """

    _tags = {"scitype:y_pred": QUANTILES, "lower_is_better": True}

    def __init__(
        self,
        n_quantiles: int = 99,
        *,
        scale: Scale = None,
        multioutput: Multioutput = "uniform_average",
        name: str = "CRPS",
    ) -> None:
        self.n_quantiles = n_quantiles
        self.scale = scale
        super().__init__(multioutput, score_average=True, name=name)

    @property
    def alpha(self) -> list[float]:
        """The levels to pass to ``predict_quantiles``. ``evaluate`` reads them here."""
        n = self.n_quantiles
        if not isinstance(n, Integral) or n < 1:
            raise ValueError(f"n_quantiles must be a positive integer, not {n!r}.")
        return [(i + 0.5) / n for i in range(n)]

    @property
    def coverage(self) -> list[float]:
        """The same levels, to pass to ``predict_interval``."""
        return bounding_coverages(self.alpha)

    def _score(self, forecast: Forecast) -> tuple[np.ndarray, np.ndarray]:
        law = forecast.distribution
        # skpro approximates other energies slowly, with draws from the global random state.
        if law is not None and "energy" in law.get_tag("capabilities:exact"):
            scores = forecast.energy_crps()[..., None]
        else:
            scores = 2 * _pinball(forecast, np.array(self.alpha)).mean(axis=-1, keepdims=True)
        return scores, np.zeros(1)  # a single score a cell, whose level is never shown

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's estimator checks."""
        return [{}, {"n_quantiles": 5, "scale": "std", "multioutput": "raw_values"}]


class PinballLoss(CellMetric):
    """Pinball loss of quantile forecasts. Lower is better.

    The quantile ``q`` at level ``a`` loses ``a * (y - q)`` if the outcome ``y`` is above it,
    and ``(1 - a) * (q - y)`` if not.

    See :meth:`evaluate` for the arguments of a call, and how they are matched.

    Parameters
    ----------
    alpha : float or sequence of float, optional
        The levels to score. By default all those in the forecast; from ``evaluate`` or a
        distribution, that is 0.05 and 0.95.
    scale, multioutput, name
        As for :class:`CRPS`.
    score_average : bool, default=True
        Average over the levels. If false, return a score for each.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_varta.metrics import PinballLoss
    >>> y_true = pd.DataFrame({"wind": [12.0], "rain": [0.0]})
    >>> y_pred = pd.DataFrame({("rain", 0.75): [4.0], ("wind", 0.75): [10.0]})
    >>> PinballLoss(multioutput="raw_values")(y_true, y_pred)
    wind    1.5
    rain    1.0
    dtype: float64
    """

    _tags = {"scitype:y_pred": QUANTILES, "lower_is_better": True}

    def __init__(
        self,
        alpha: Levels | None = None,
        *,
        scale: Scale = None,
        multioutput: Multioutput = "uniform_average",
        score_average: bool = True,
        name: str = "PinballLoss",
    ) -> None:
        self.alpha = alpha
        self.scale = scale
        super().__init__(multioutput, score_average, name)

    @property
    def coverage(self) -> list[float] | None:
        """The levels ``alpha``, to pass to ``predict_interval``."""
        return None if self.alpha is None else bounding_coverages(self.alpha)

    def _score(self, forecast: Forecast) -> tuple[np.ndarray, np.ndarray]:
        levels = forecast.levels() if self.alpha is None else check_levels(self.alpha, "alpha")
        return _pinball(forecast, levels), levels

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's estimator checks."""
        return [{}, {"alpha": [0.1, 0.5], "scale": "naive", "score_average": False}]


class IntervalCoverage(CellMetric):
    """Share of outcomes inside the central prediction interval, ends included.

    The share should be near the nominal coverage, neither high nor low. A parameter search
    takes a higher share as better and so picks the widest intervals: to tune, set
    ``absolute_error=True``. A share has no unit, so there is no ``scale``.

    See :meth:`evaluate` for the arguments of a call, and how they are matched.

    Parameters
    ----------
    coverage : float or sequence of float, optional
        The nominal coverages to score. By default all those in the forecast; from
        ``evaluate`` or a distribution, that is 0.9.
    absolute_error : bool, default=False
        Return the distance of the share from the nominal coverage, for which lower is better.
        It is taken for each column and coverage before averaging, so errors cannot cancel.
        ``evaluate`` takes it fold by fold, which favours wide intervals unless each test
        window has several times ``1 / (1 - coverage)`` rows. With shorter windows, tune by
        :class:`PinballLoss`.
    multioutput, name
        As for :class:`CRPS`.
    score_average : bool, default=True
        Average over the coverages. If false, return a score for each.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_varta.metrics import IntervalCoverage
    >>> y_true = pd.Series([1.0, 2.0, 3.0, 9.0], name="wind")
    >>> y_pred = pd.DataFrame({("wind", 0.5, "lower"): [0] * 4, ("wind", 0.5, "upper"): [5] * 4})
    >>> IntervalCoverage()(y_true, y_pred)
    0.75
    >>> IntervalCoverage(absolute_error=True)(y_true, y_pred)
    0.25
    """

    _tags = {"scitype:y_pred": "pred_interval", "lower_is_better": False}

    def __init__(
        self,
        coverage: Levels | None = None,
        *,
        absolute_error: bool = False,
        multioutput: Multioutput = "uniform_average",
        score_average: bool = True,
        name: str = "IntervalCoverage",
    ) -> None:
        self.coverage = coverage
        self.absolute_error = absolute_error
        super().__init__(multioutput, score_average, name)
        self.set_tags(lower_is_better=bool(absolute_error))

    def _score(self, forecast: Forecast) -> tuple[np.ndarray, np.ndarray]:
        if self.coverage is None:
            coverages = forecast.coverages()
        else:
            coverages = check_levels(self.coverage, "coverage")
        remedy = f"Pass the result of predict_interval(coverage={coverages.tolist()})."
        lower = forecast.quantiles(0.5 - coverages / 2, remedy)
        upper = forecast.quantiles(0.5 + coverages / 2, remedy)
        outcome = forecast.truth.to_numpy()[..., None]
        return (lower <= outcome) & (outcome <= upper), coverages

    def _finish(self, means: pd.DataFrame) -> pd.DataFrame:
        if not self.absolute_error:
            return means
        return (means - means.columns.get_level_values(1).to_numpy()).abs()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return settings for sktime's estimator checks."""
        return [{}, {"coverage": [0.5, 0.9], "absolute_error": True}]


def _pinball(forecast: Forecast, levels: np.ndarray) -> np.ndarray:
    quantiles = forecast.quantiles(
        levels, "Pass the result of predict_quantiles(alpha=metric.alpha)."
    )
    error = forecast.truth.to_numpy()[..., None] - quantiles
    return np.maximum(levels * error, (levels - 1) * error)
