"""How far each day lies from what its neighbours, weekday and covariates suggest."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._problem.sample import Sample
from sktime_varta._terms import robust, tuning
from sktime_varta._terms.dates import WEEK, days_of, shared_rows

# Habits of more than ten years ago say little about the next.
_MOST_DAYS = 3653
# What is left of a series of size 1 is rounding error below this. The ridge mends collinearity.
_ROUNDING, _RIDGE = 1e-6, 1e-9


def daily_deviations(sample: Sample, span: int, skipped: Array) -> tuple[Array, Array]:
    """Return the days that have rows, and the standardised deviations by series and day.

    The level is a running median over `span` of those days. The `skipped` ones count as gaps.
    """
    exogenous = sample.exogenous
    rows, own = shared_rows(exogenous)
    days, places = np.unique(days_of(exogenous, rows), return_inverse=True)
    places, recent = places[own], days > days[-1] - _MOST_DAYS

    def by_day(x: Array) -> Array:
        return _daily_means(np.atleast_2d(x.T), np.atleast_2d(places), len(days))[:, recent]

    y = np.where(np.isin(days[recent], skipped), np.nan, by_day(sample.y))
    is_positive = (np.fmin.reduce(y, axis=1, keepdims=True) >= 0) & ((size := robust.mean(y)) > 0)
    np.log(y + tuning.LOG_SHIFT * size, out=y, where=is_positive)
    y, deviations = _beside_the_usual(y, days[recent], span)
    if exogenous.covariates.size:
        columns = np.moveaxis(exogenous.covariates, -1, 0)
        table = np.stack([_beside_the_usual(by_day(x), days[recent], span)[1] for x in columns], -1)
        deviations = _unexplained(deviations, table)
    # A smooth series mostly lies on its running median, so its changes are the fairer measure.
    scale = np.maximum(_size(deviations), _size(np.diff(y)) / np.sqrt(2))
    limit = tuning.LARGEST_DEVIATION
    return days[recent], np.clip(deviations / (scale + _ROUNDING), -limit, limit)


def _daily_means(x: Array, places: Array, days: int) -> Array:
    x, places = np.broadcast_arrays(x, places)
    seen, size = np.isfinite(x), len(x) * days
    cells = (places + days * np.arange(len(x))[:, None])[seen]
    sums, counts = (np.bincount(cells, w, size).reshape(len(x), days) for w in (x[seen], None))
    full = robust.median(np.where(counts > 0, counts, np.nan))
    return np.where(counts >= tuning.FULL_DAY * full, sums / np.maximum(counts, 1), np.nan)


def _beside_the_usual(x: Array, days: Array, span: int) -> tuple[Array, Array]:
    """Return `x` without the weekdays' effects, and also without its level."""

    def level_of(x: Array) -> Array:
        medians = robust.running_median(np.nan_to_num(robust.carried_forward(x)), span)
        return np.where(np.isnan(x), np.nan, medians)

    x = x / _size(x)
    level = level_of(x)
    if len(weekdays := np.unique(days % WEEK)) > 1:
        for on in days % WEEK == weekdays[:, None]:
            x[:, on] -= robust.median((x - level)[:, on])
        level = level_of(x)
    return x, x - level


def _unexplained(y: Array, table: Array) -> Array:
    """Return the residuals of each series' regression on a table of days by columns, or its own."""
    table = np.nan_to_num(table) * np.isfinite(y)[..., None]
    gram = table.mT @ table
    gram += _RIDGE * np.eye(table.shape[-1]) * (gram + _ROUNDING)
    return y - (table @ np.linalg.solve(gram, table.mT @ np.nan_to_num(y)[..., None]))[..., 0]


def _size(x: Array) -> Array:
    return np.maximum(robust.mean(np.abs(x)), np.finfo(float).tiny)
