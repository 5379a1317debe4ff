"""What sktime's base class lacks for us: safe updates, joint panels, versioned saving."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Tags, TargetTags
from sktime.datatypes import convert_to
from sktime.forecasting.base import BaseForecaster

FORMAT_VERSION = 1
_FRAMES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]


class CarefulForecaster(BaseForecaster):
    """A forecaster that moves its own cutoff, and is unchanged by an update that fails."""

    # The history is kept as arrays, to which a row can be added without copying them.
    _config = {"remember_data": False}

    def update(self, y: Any, X: Any = None, update_params: bool = True) -> Self:
        """Take in new or revised rows, and by default refit.

        The rows may overlap what is known, leave a gap, and have their columns in any order.
        A missing value leaves a known one alone, and the cutoff never moves back. A NumPy array
        is appended, unless it begins with all the rows known so far. If anything fails, the
        forecaster is as it was.

        Parameters
        ----------
        y, X : as in `fit`
        update_params : bool, default True
            Whether to refit on all rows so far, which ends where a fresh fit would.

        Returns
        -------
        self
        """
        with self._transaction(y, X) as labelled:
            return super().update(*labelled, update_params=update_params)

    def update_predict_single(
        self, y: Any = None, fh: Any = None, X: Any = None, update_params: bool = True
    ) -> Any:
        """Call `update` and then `predict`; if either fails, the forecaster is as it was."""
        with self._transaction(None, None):
            return self.update(y, X, update_params).predict(fh, X)

    def __sklearn_tags__(self) -> Tags:
        return Tags(estimator_type=None, target_tags=TargetTags(required=True))

    def __sklearn_is_fitted__(self) -> bool:
        return self.is_fitted

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if (version := state.pop("_format_version")) > FORMAT_VERSION:
            raise ValueError(
                f"This forecaster was saved in format {version}, but this sktime-varta reads only "
                f"up to format {FORMAT_VERSION}. Upgrade the package."
            )
        self.__dict__.update(state)

    def _label_arrays(self, y: np.ndarray, X: Any) -> tuple[pd.DataFrame, Any]:
        """Give the arrays of an update their time stamps and column names."""
        raise NotImplementedError

    def _set_cutoff_from_y(self, y: Any) -> None:
        # sktime would move it before the rows are checked, and backwards too.
        if not self.is_fitted or self._is_vectorized:
            super()._set_cutoff_from_y(y)

    @contextmanager
    def _transaction(self, y: Any, X: Any) -> Iterator[tuple[Any, Any]]:
        self.check_is_fitted()
        members = list(self.forecasters_.iloc[:, 0]) if self._is_vectorized else []
        saved = [
            (each, vars(each) | {"_converter_store_y": copy.copy(each._converter_store_y)})
            for each in (self, *members)
        ]
        unlabelled = isinstance(y, np.ndarray) and y.size and not self._is_vectorized
        try:
            yield self._label_arrays(y, X) if unlabelled else (y, X)
        except BaseException:
            for each, state in saved:
                each.__dict__.clear()
                each.__dict__.update(state)
            raise
        if unlabelled:
            # Forecasts keep the type they had, not that of our labelled copy.
            for name in ("_y_metadata", "_y_mtype_last_seen", "_converter_store_y"):
                setattr(self, name, saved[0][1][name])

    def _members(self, X: Any) -> Iterator[tuple[Any, Self, pd.DataFrame | None]]:
        """Yield the key, the forecaster and the covariates of each instance of a panel."""
        X = convert_to(X, _FRAMES)
        for key, member in self.forecasters_.iloc[:, 0].items():
            yield key, member, None if X is None else X.loc[key]

    def _stacked(self, frames: dict[Any, pd.DataFrame]) -> pd.DataFrame:
        """Stack one frame an instance into a panel."""
        return pd.concat(frames, names=self.forecasters_.index.names)
