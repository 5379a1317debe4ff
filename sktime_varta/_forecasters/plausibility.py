"""A last check that a forecast is not far outside all that the data support."""

import numpy as np

from sktime_varta._combination.origin import CombinedOrigin
from sktime_varta._forecast import Forecast
from sktime_varta._origin import Origin
from sktime_varta._typing import Array
from sktime_varta._warn import warn
from sktime_varta.exceptions import ExtrapolationWarning

# The ends of the central 90% interval are checked.
_ENDS = np.array([0.05, 0.95])[:, None, None]
# So many times the data's range beyond it; for values from 0 up, ten times their maximum.
_RANGES = 9
# Most forecasts are cleared by so few of the last rows, which spares reading the rest.
_RECENT_ROWS = 100


def warn_if_wild(forecast: Forecast, rows: Array, origin: Origin | CombinedOrigin) -> None:
    """Warn of each series whose interval in some row reaches far beyond its values so far."""
    ends, record = forecast.ppf(_ENDS), origin.record
    for start in (max(origin.stop - _RECENT_ROWS, 0), 0):
        x = record.read(start, max(origin.stop, 1))[0]
        least, most = np.fmin.reduce(x), np.fmax.reduce(x)
        reach = _RANGES * np.where(most > least, most - least, np.maximum(np.abs(most), 1))
        if not (wild := ~((ends >= least - reach) & (ends <= most + reach))).any():
            return
    for series in np.flatnonzero(wild.any(axis=(0, 1)) & ~np.isnan(most)):
        row, end = np.argwhere(wild[..., series].T)[0]
        warn(
            f"The 90% interval of column {record.names[series]!r} reaches "
            f"{ends[end, row, series]:.3g} in row {record.stamp(rows[row])}, far outside its "
            f"values so far, {least[series]:.3g} to {most[series]:.3g}. Do not rely on it: shorten "
            "the horizon, check X and the last rows, or use AutoVARTA with bounds.",
            ExtrapolationWarning,
        )
