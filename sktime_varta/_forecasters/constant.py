"""The member of a panel whose instance has constant columns, such as an item that never sold."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._data.record import Record
from sktime_varta._forecasters.varta import VARTAForecaster
from sktime_varta._inference.summary import Summary
from sktime_varta._latent.forecast import Forecast
from sktime_varta._latent.interface import Fit
from sktime_varta._latent.padding import PaddedModel
from sktime_varta._marginals.families.constant import Constant
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.sample import Exogenous
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.design import Design


class PartlyConstantForecaster(VARTAForecaster):
    """Forecasts each constant column as its value, and the others by their model without it.

    Once every column has varied, a refit makes it an ordinary `VARTAForecaster` in all but name.
    """

    def summary(self, *args: Any, **options: Any) -> Summary:
        """Return the table of estimates, unless a column is constant."""
        self.check_is_fitted()
        if self._has_constants:
            raise ValueError(
                "This instance has constant columns, and so no summary. Fit the others alone."
            )
        return super().summary(*args, **options)

    @property
    def _has_constants(self) -> bool:
        return isinstance(self._origin.fit.latent, PaddedModel)

    def _estimate(
        self, record: Record, stop: int, settings: Settings, previous: Fit | None = None
    ) -> None:
        x = record.read(0, stop)[0]
        least = np.fmin.reduce(x)
        varies = least != np.fmax.reduce(x)
        if varies.all():
            return super()._estimate(record, stop, settings)
        marginals: list[Any] = [
            None if v else Constant(c) for v, c in zip(varies, least, strict=True)
        ]
        design, latent = Design(), None
        if varies.any():
            fit = self._fit_of(record.of_series(varies), stop, _of_series(settings, varies))
            design, latent = _of_all_series(fit.design, varies), fit.latent
            for series, law in zip(np.flatnonzero(varies), fit.marginals, strict=True):
                marginals[series] = law
        narrow = self.parameter_uncertainty and varies.any()
        warn(
            f"Columns {list(compress(record.names, ~varies))} are constant, so they are forecast "
            "to stay so until a refit sees them vary."
            + (" Until then, parameter_uncertainty does not widen the others." if narrow else "")
        )
        whole = Fit(settings, tuple(marginals), design, PaddedModel(latent, varies))
        self._follow(Origin.at(whole, record, stop))
        return self._describe()

    def _fit_of(self, record: Record, stop: int, settings: Settings) -> Fit:
        plain = VARTAForecaster(**self.get_params(deep=False))
        plain._estimate(record, stop, settings)
        return plain._origin.fit

    def _describe(self) -> None:
        if not self._has_constants:
            return super()._describe()
        names, fit = self._origin.record.names, self._origin.fit
        self.marginals_ = dict(zip(names, fit.marginals, strict=True))
        return None

    def _law(self, rows: Array, exogenous: Exogenous) -> Forecast:
        if self._has_constants:
            return self._origin.forecast(rows, exogenous)
        return super()._law(rows, exogenous)


def _of_series(settings: Settings, kept: Array) -> Settings:
    return replace(
        settings,
        families=tuple(compress(settings.families, kept)),
        covariates=settings.covariates and tuple(compress(settings.covariates, kept)),
    )


def _of_all_series(design: Design, varies: Array) -> Design:
    if design.by_series is None:
        return design
    own = iter(design.by_series)
    return replace(design, by_series=tuple(next(own) if each else () for each in varies))
