"""What a single instance and a block of items both do with their origin, checks included."""

from collections.abc import Callable, Sequence

import numpy as np

from sktime_varta._base.limits import MAX_HORIZON, check_count
from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._data.covariates import Covariates
from sktime_varta._data.record import Record
from sktime_varta._events.events import Kind
from sktime_varta._latent.forecast import Forecast, beyond_limits
from sktime_varta._latent.model import Model
from sktime_varta._marginals.families import Family
from sktime_varta._origin.origin import Origin
from sktime_varta._origin.plausibility import warn_of_outliers, warn_of_unsupported
from sktime_varta._problem.sample import Exogenous

# An earlier outlier in the training rows has next to no effect on forecasts.
_LATEST_ROWS = 20


def started(model: Model, record: Record, stop: int) -> Origin:
    """Return the origin after the rows that a model was fitted to."""
    origin = Origin.at(model, record, stop)
    warn_of_outliers(origin, stop - _LATEST_ROWS)
    return origin


def warn_of_new_rows(
    origin: Origin, record: Record, start: int, stop: int, named: Sequence[Family | None] = ()
) -> None:
    """Warn of whatever the fit has not met, in some rows of a record."""
    if start < stop:
        record.warn_of_news(start, stop)
        warn_of_unsupported(origin.model.copulas[0], record, start, stop, named)


def shifts_taken_back(origin: Origin, record: Record, changed: int, fitted: int) -> Array:
    """Mark the items in which a revision returns values after a level shift to the old level.

    A fit reads all earlier rows at the new level, so it cannot follow that, and must be redone.
    """
    marked, events = np.zeros(len(record.items), bool), origin.model.copulas[0].latent.events
    if events is None or changed >= fitted or not (shifts := events.listed(Kind.SHIFT)).first.size:
        return marked
    old, new = (each.read(changed, fitted)[0][:, shifts.series] for each in (origin.record, record))
    half = np.abs(shifts.level - shifts.usual) / 2
    is_back = (np.abs(new - shifts.usual) < half) & (np.abs(new - old) > half)
    undone = (is_back & (np.arange(changed, fitted)[:, None] >= shifts.first)).any(axis=0)
    if series := np.unique(shifts.series[undone]).tolist():
        warn(
            f"The revision takes back a level shift in {listed([record.names[i] for i in series])}"
            ", which is therefore fitted anew, although update_params is False."
        )
    marked[shifts.series[undone] // record.width] = True
    return marked


def known_ahead(origin: Origin, rows: Array, wanted: Array, X: Covariates) -> Exogenous:
    """Return what is known of ascending `rows` to forecast, which are `wanted` by row and item."""
    check_count("The horizon", max(int(rows[-1]) + 1 - origin.stop, 0), 0, MAX_HORIZON)
    # A marginal cannot allow for an unknown covariate, as a latent regression does.
    allows_gaps = not origin.model.copulas[0].design.covariates
    return origin.record.ahead(rows, wanted, origin.stop, X, allows_gaps)


def imputed(origin: Origin, point: Callable[[Forecast], Array], empty: Array) -> Array:
    """Return the rows so far with a `point` of each hidden cell's law, but for `empty` series."""
    y, exogenous = origin.record.read(0, origin.stop)
    gaps = origin.model.hides(y, exogenous) & ~empty
    if (rows := np.flatnonzero(gaps.any(axis=1))).size:
        laws, seen = origin.smoothed(rows), y[rows]
        if exogenous.censored is None:
            filled = point(laws)
        else:
            sides = exogenous.censored[rows]
            filled = point(beyond_limits(laws, seen, sides))
            # The skewed normal law leaves a little mass on the wrong side of a limit.
            filled = np.where(sides * (filled - seen) < 0, seen, filled)
        y[rows] = np.where(gaps[rows], filled, seen)
    return y
