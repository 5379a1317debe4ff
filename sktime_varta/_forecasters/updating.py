"""Taking in new rows, so that a failure changes nothing."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import pandas as pd
from sktime.split import ExpandingWindowSplitter
from sktime.utils.validation.forecasting import check_cv, check_fh

from sktime_varta._base.private_names import inside_update_predict
from sktime_varta._forecasters import containers, inputs
from sktime_varta._forecasters.fitting import FittingForecaster


class UpdatingForecaster(FittingForecaster):
    """A forecaster whose rows can be added to, revised and replayed."""

    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        """Take in new or revised rows, and by default refit.

        The rows may overlap what is known, leave a gap, and have their columns in any order; a
        panel may have only some of its instances. A missing value leaves a known one alone, and
        the cutoff never moves back. Rows without time stamps, as in a NumPy array, are appended,
        unless they begin with all the rows known so far. Forecasts keep the type of the data in
        `fit`. If anything fails, the forecaster is as it was.

        Parameters
        ----------
        y, X : as in `fit`
        update_params : bool, default True
            Whether to refit on all rows so far, which ends where a fresh fit would.

        Returns
        -------
        self
        """
        self.check_is_fitted()
        y = inputs.readable(y, "y")
        if y is None or not len(y):
            return super().update(y)
        trial = copy.copy(self)
        trial._take(*self._labelled(y, X), update_params)
        self.__dict__.update(vars(trial))
        return self

    def update_predict_single(
        self, y: Any = None, fh: Any = None, X: Any = None, update_params: bool = True
    ) -> Any:
        """Call `update` and then `predict`; if either fails, the forecaster is as it was.

        `X` covers the rows of `y` and then the horizon.
        """
        self.check_is_fitted()
        y, trial = inputs.readable(y, "y"), copy.copy(self)
        if y is None or not len(y):
            trial.update(y)
        else:
            y, X = self._labelled(y, X, ahead=True)
            trial._take(y, X, update_params)
        forecast = trial.predict(fh, X)
        self.__dict__.update(vars(trial))
        return forecast

    def update_predict(
        self,
        y: Any,
        cv: Any = None,
        X: Any = None,
        update_params: bool = True,
        reset_forecaster: bool = True,
    ) -> Any:
        """Update and predict at each split of `y`, seeing no later rows even if they are known.

        Parameters
        ----------
        y, update_params : as in `update`
        cv : sktime splitter, optional
            The windows and the horizon. By default one row at a time, and one step ahead.
        X : as in `fit`, optional
            It covers the rows of `y` and then the last horizon.
        reset_forecaster : bool, default True
            Whether the forecaster stays as it is now. It does anyway if anything fails.

        Returns
        -------
        pandas.DataFrame or pandas.Series
            If a forecast has several rows, there is a group of columns for each cutoff.
        """
        self.check_is_fitted()
        y = inputs.readable(y, "y")
        if not len(y):
            raise ValueError("y is empty. Give it the rows to update with.")
        cv = ExpandingWindowSplitter(initial_window=1) if cv is None else check_cv(cv)
        y, X = self._labelled(y, X, ahead=True)
        replay, fh = copy.copy(self), check_fh(cv.get_fh())
        replay._rewind(y)
        forecasts, cutoffs = [], []
        is_series = self._fitted_mtype() == "pd.Series" or self._container[:1] == ("series",)
        for window, _ in cv.split(y):
            if len(window):
                replay._update(y.iloc[window], X, update_params)
            forecast = replay._predict(fh, X)
            forecasts.append(self._like_y(forecast) if is_series else forecast)
            cutoffs.append(replay.cutoff[0])
        if not forecasts:
            raise ValueError("cv makes no split of y. Give more rows, or a shorter window.")
        layout = {} if len(forecasts[0]) == 1 else {"axis": 1, "keys": cutoffs, "sort": False}
        result = pd.concat(forecasts, **layout).sort_index()
        if not reset_forecaster:
            self.__dict__.update(vars(replay))
            self._keep_horizon(fh)
        return result

    def _update_instance(self, y: pd.DataFrame, X: Any, update_params: bool) -> None:
        """Take in rows of one instance, changing nothing until nothing can fail."""
        raise NotImplementedError

    def _take(self, y: pd.DataFrame, X: Any, update_params: bool) -> None:
        """Take in labelled rows. In a wrapper's replay, later rows that are known are put aside."""
        if inside_update_predict():
            self._rewind(y, row=-1)
        self._update(y, X, update_params)

    def _update(self, y: pd.DataFrame, X: Any = None, update_params: bool = True) -> None:
        if self._levels is None:
            self._update_instance(y, X, update_params)
        else:
            self._change(partial(_updated, refit=update_params), y, X, parallel=True)
        self._keep_data(y, X)

    def _rewind(self, y: pd.DataFrame, row: int = 0) -> None:
        """Move the cutoff back to just before a row of each instance, if it is not there yet."""
        if self._levels is None:
            self._follow(self._origin.before(y.index[[row]]))
        else:
            self._change(partial(_rewound, row=row), y)

    def _change(self, call: Callable, y: Any, X: Any = None, parallel: bool = False) -> None:
        """Replace the members that `y` has rows for by what `call` makes of them."""
        self._lead(self._members() | self._ask(self._members(), call, y, X, parallel))

    def _labelled(self, y: Any, X: Any, ahead: bool = False) -> tuple[pd.DataFrame, Any]:
        """Return new data as frames; with `ahead`, an array `X` may go on after `y`."""

        def label(one: Self, y: Any, X: Any) -> tuple[pd.DataFrame, pd.DataFrame | None]:
            record = one._origin.record
            given, y = y, inputs.new_observations(y, record, one._origin.stop)
            if inputs.counts_from_0(X) and inputs.counts_from_0(given) and y.index[0] != 0:
                X = containers.unstamped(X)
            return y, inputs.new_covariates(X, y, record, ahead)

        X = inputs.readable(X, "X")
        pairs = self._each(label, y, X)
        y = self._stacked({key: pair[0] for key, pair in pairs.items()})
        # A panel's labelled X stays whole, to serve the instances that y lacks.
        if self._levels is None or containers.is_unstamped(X):
            X = self._stacked({key: pair[1] for key, pair in pairs.items()})
        return y, X


def _updated(member: UpdatingForecaster, y: Any, X: Any, refit: bool) -> UpdatingForecaster:
    member = copy.copy(member)
    member._update(y, inputs.new_covariates(X, y, member._origin.record), refit)
    return member


def _rewound(member: UpdatingForecaster, y: Any, _: None, row: int) -> UpdatingForecaster:
    member = copy.copy(member)
    member._rewind(y, row)
    return member
