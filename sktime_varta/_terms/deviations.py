"""How far each day lies from what its neighbours, its weekday and the covariates suggest."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._problem.sample import Sample
from sktime_varta._terms import robust
from sktime_varta._terms.dates import days_of, shared_rows

# Habits of more than ten years ago say little about the next.
_MOST_DAYS = 3653
# The logarithm is taken after adding this share of the mean, so that zeros stay within reach.
_LOG_SHIFT = 0.2
# The mean of a day with fewer than this share of a full day's rows tells more of their hours.
_FULL_DAY = 0.9
# In mean absolute deviations. Nothing is gained by telling larger ones apart.
_LARGEST = 30.0
_WEEK = 7


def daily_deviations(sample: Sample, span: int) -> tuple[Array, Array]:
    """Return the days that have rows, and the standardised deviations by series and day.

    The level is a running median over `span` of those days.
    """
    exogenous, count = sample.exogenous, sample.y.shape[1]
    rows, own = shared_rows(exogenous)
    days, places = np.unique(days_of(exogenous, rows), return_inverse=True)
    places, recent = places[own], days > days[-1] - _MOST_DAYS

    def by_day(x: Array) -> Array:
        return _daily_means(np.atleast_2d(x.T), np.atleast_2d(places), len(days))[:, recent]

    y = by_day(sample.y)
    is_positive = (np.fmin.reduce(y, axis=1, keepdims=True) >= 0) & ((size := robust.mean(y)) > 0)
    np.log(y + _LOG_SHIFT * size, out=y, where=is_positive)
    deviations = _beside_the_usual(y, days[recent], span)
    if exogenous.covariates.size:
        columns = np.moveaxis(exogenous.covariates, -1, 0)
        table = np.stack([_beside_the_usual(by_day(x), days[recent], span) for x in columns], -1)
        deviations = _unexplained(deviations, np.broadcast_to(table, (count, *table.shape[1:])))
    return days[recent], np.clip(_standardised(deviations), -_LARGEST, _LARGEST)


def _daily_means(x: Array, places: Array, days: int) -> Array:
    x, places = np.broadcast_arrays(x, places)
    seen, size = np.isfinite(x), len(x) * days
    cells = (places + days * np.arange(len(x))[:, None])[seen]
    sums, counts = (np.bincount(cells, w, size).reshape(len(x), days) for w in (x[seen], None))
    full = robust.median(np.where(counts > 0, counts, np.nan))
    return np.where(counts >= _FULL_DAY * full, sums / np.maximum(counts, 1), np.nan)


def _beside_the_usual(x: Array, days: Array, span: int) -> Array:
    """Take out the level and the weekdays, and standardise what is more than rounding error."""

    def beside_the_level(x: Array) -> Array:
        return x - robust.running_median(np.nan_to_num(robust.carried_forward(x)), span)

    x = _standardised(x)
    deviations = beside_the_level(x)
    if len(weekdays := np.unique(days % _WEEK)) > 1:
        for on in days % _WEEK == weekdays[:, None]:
            x[:, on] -= robust.median(deviations[:, on])
        deviations = beside_the_level(x)
    return _standardised(deviations.round(9))


def _unexplained(y: Array, table: Array) -> Array:
    """Return the residuals of each series' regression on its own table of days by columns."""
    table = np.nan_to_num(table) * np.isfinite(y)[..., None]
    gram = table.mT @ table + 1e-3 * np.eye(table.shape[-1])
    return y - (table @ np.linalg.solve(gram, table.mT @ np.nan_to_num(y)[..., None]))[..., 0]


def _standardised(x: Array) -> Array:
    size = robust.mean(np.abs(x))
    return x / np.where(size > 0, size, 1)
