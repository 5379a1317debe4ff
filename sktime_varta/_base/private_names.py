"""Everything private to sktime and skpro that this package relies on.

The other modules use only what those libraries document for extensions, such as `_fit` and
`_ppf`. A test checks that the names used here still exist.
"""

import traceback
from typing import Any, Self

import numpy as np
import pandas as pd
from skpro.distributions.base import BaseDistribution
from sktime.datatypes import VectorizedDF, convert_to
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
from sktime.performance_metrics.forecasting.probabilistic import _BaseProbaForecastingErrorMetric
from sktime.utils.validation.forecasting import check_fh

ProbabilisticMetric = _BaseProbaForecastingErrorMetric


def in_a_wrappers_replay() -> bool | None:
    """Return whether a wrapper's `update_predict` is at work; None if a worker cannot tell.

    A wrapper moves its own cutoff back, but gives its parts plain calls of `update`, with rows
    that a revision could have too. So we look for sktime's own code on the call stack.
    """
    running = {frame.f_code for frame, _ in traceback.walk_stack(None)}
    if BaseForecaster._predict_moving_cutoff.__code__ in running:
        return True
    job, dispatcher = VectorizedDF._vectorize_est_single, VectorizedDF.vectorize_est
    if job.__code__ in running and dispatcher.__code__ not in running:
        return BaseForecaster.update_predict_single.__code__ in running or None
    return False


class Forecaster(BaseForecaster):
    """An sktime forecaster that reads its own input, and keeps its own cutoff and history."""

    _config = {"remember_data": False}
    # sktime 1.2 expects these as soon as that is switched on.
    _y = _X = None
    _y_metadata: dict[str, Any]
    _converter_store_y: dict[str, Any]

    def _accept_y(self, y: Any) -> Any:
        """Return the `y` of `fit` in a form that sktime knows."""
        raise NotImplementedError

    def _readable(self, data: Any, what: str) -> Any:
        """Return data in the form that our own methods take, or say what is wrong with them."""
        raise NotImplementedError

    def _keep_cutoff(self, cutoff: pd.Index) -> None:
        self._cutoff = cutoff

    def _keep_horizon(self, fh: Any) -> None:
        # sktime would tie the caller's horizon to our frequency, or refuse it for having another.
        self._fh = check_fh(fh)

    def _horizon(self, fh: Any) -> ForecastingHorizon:
        """Return a horizon as `predict` reads it; for None, the one given last."""
        return self._check_fh(fh)

    def _keep_data(self, y: pd.DataFrame, X: Any) -> None:
        """Let sktime remember new rows, if the user has configured that."""
        self._update_y_X(y, X)

    def _keep_pretrained(self, **attributes: Any) -> None:
        """Be as after a `pretrain` that set these attributes."""
        self.__dict__.update(attributes, _pretrained_attrs=list(attributes), _state="pretrained")

    def _fitted_mtype(self) -> str:
        """Return sktime's name for the type of `y` in `fit`."""
        return self._y_metadata["mtype"]

    def _forget_panel(self) -> None:
        """Forget that the data were a panel."""
        self._y_metadata = self._y_metadata | {"mtype": "pd.DataFrame", "scitype": "Series"}
        self._converter_store_y, self._y, self._X = {}, None, None

    def _in_fitted_mtype(self, frame: pd.DataFrame) -> Any:
        store = self._converter_store_y
        return convert_to(frame, self._fitted_mtype(), store=store, store_behaviour="freeze")

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> tuple:
        # sktime would label the rows of an array X from 0, and its errors name no column or row.
        try:
            checked = super()._check_X_y(y=None if y is None else self._accept_y(y), **options)
        except TypeError:
            self._readable(y, "y")
            raise
        return self._readable(X, "X"), *checked[1:]

    def _check_fh(self, fh: Any, pred_int: bool = False) -> ForecastingHorizon:
        if fh is not None:
            self._keep_horizon(fh)
        return super()._check_fh(None, pred_int)

    def _set_cutoff_from_y(self, y: Any) -> None:
        """Leave the cutoff to `_keep_cutoff`."""


class Distribution(BaseDistribution):
    """An skpro distribution that is no table of parameters, and reads labels as pandas does."""

    def _subset(self, rows: np.ndarray, columns: np.ndarray) -> Self:
        """Return the distribution of the rows and columns at these positions."""
        raise NotImplementedError

    def _as_scalar(self) -> Self:
        """Return a distribution of one cell without its labels."""
        raise NotImplementedError

    def _boilerplate(self, method: str, columns: Any = None, **arguments: Any) -> Any:
        aligned = {name: self._aligned(value) for name, value in arguments.items()}
        return super()._boilerplate(method, columns, **aligned)

    def _aligned(self, value: Any) -> Any:
        """Read a Series by its labels, where skpro would go by position."""
        if not (isinstance(value, pd.Series) and self.ndim):
            return value
        if len(self.columns) == 1 and not value.index.equals(self.columns):
            return value.to_frame().set_axis(self.columns, axis=1)
        return value.loc[self.columns].to_numpy()

    def _loc(self, rowidx: Any = None, colidx: Any = None) -> Self:
        # skpro would take an unknown label for the last one, and knows no slices or masks.
        try:
            rows = _positions(self.index, rowidx)
        except KeyError:
            # Under a MultiIndex, skpro passes a pair of rows and columns as one key of rows.
            if colidx is None and isinstance(rowidx, tuple) and len(rowidx) == 2:
                return self._loc(*rowidx)
            raise
        return self._iloc(rows, _positions(self.columns, colidx))

    def _at(self, rowidx: Any = None, colidx: Any = None) -> Self:
        return self._iat(self.index.get_loc(rowidx), self.columns.get_loc(colidx))

    def _iat(self, rowidx: Any = None, colidx: Any = None) -> Self:
        return self._iloc([rowidx], [colidx])._as_scalar()

    def _iloc(self, rowidx: Any = None, colidx: Any = None) -> Self:
        if rowidx is None and colidx is None:
            return self
        if np.isscalar(rowidx) and np.isscalar(colidx):
            return self._iat(rowidx, colidx)
        rows, columns = (
            np.atleast_1d(np.arange(size)[slice(None) if key is None else key])
            for size, key in zip(self.shape, (rowidx, colidx), strict=True)
        )
        return self._subset(rows, columns)


def _positions(labels: pd.Index, key: Any) -> Any:
    """Return the position or positions that pandas would select, or None for all."""
    if key is None or (isinstance(key, pd.Index) and key.equals(labels)):
        return None
    found = pd.Series(np.arange(len(labels)), labels).loc[key]
    return found.to_numpy() if isinstance(found, pd.Series) else found
