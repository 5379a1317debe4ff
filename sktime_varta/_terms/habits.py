"""How each series keeps time: by the sun or the clock, with closed hours, or as a counter."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._problem.sample import Sample
from sktime_varta._terms import robust, tuning
from sktime_varta._terms.dates import (
    DAY,
    WEEK,
    days_a_row,
    days_of,
    is_a_month,
    seconds_a_row,
    seconds_of,
    shared_rows,
)


def follow_the_sun(sample: Sample, usual: bool = False) -> bool | Array:
    """Mark the series whose daily profile ignores the changes of the clocks in the sample.

    The mean profiles before and after each change are correlated on either clock. A series that
    has seen no change does what is `usual`.
    """
    exogenous = sample.exogenous
    if days_a_row(exogenous) != 0:
        return False
    rows, own = shared_rows(exogenous)
    moves = np.diff(exogenous.clock(rows) - rows).round().astype(int)
    day = DAY // seconds_a_row(exogenous)
    # The holidays of a business calendar move its clock too, by more than an hour.
    changes = np.flatnonzero((moves != 0) & (24 * np.abs(moves) <= day)) + 1
    if not changes.size:
        return usual
    span = tuning.DAYS_AROUND_A_CHANGE * day
    y = np.full((sample.y.shape[1], len(rows) + 2 * span), np.nan)
    evidence = np.zeros(len(y))
    np.put_along_axis(y, span + np.atleast_2d(np.arange(len(rows))[own]), sample.y.T, axis=1)
    for change in changes:
        days = y[:, change : change + 2 * span].reshape(len(y), 2, -1, day)
        profiles = robust.median(days.mT)[..., 0]
        before, after = (profiles - robust.mean(profiles)).swapaxes(0, 1)
        on_the_clock = np.roll(after, moves[change - 1], axis=1)
        evidence += robust.mean(before * (after - on_the_clock))[:, 0]
    return np.where(evidence == 0, usual, evidence > 0)


def closures(sample: Sample) -> tuple[Array, Array] | tuple[None, None]:
    """Return the times of the week at which any series is always 0, and mark which ones are."""
    if not (days_a_row(sample.exogenous) <= 1 and (sample.y == 0).any()):
        return None, None
    rows, own = shared_rows(sample.exogenous)
    times, places = np.unique(
        seconds_of(sample.exogenous, rows) % (WEEK * DAY), return_inverse=True
    )
    y = sample.y.T
    cells = places[own] + len(times) * np.arange(len(y))[:, None]
    seen, zeros = (
        np.bincount(cells[each], minlength=len(y) * len(times)).reshape(len(y), -1)
        for each in (np.isfinite(y), y == 0)
    )
    # The zeros of a slow seller could fall on one weekday by chance.
    rate = robust.mean(np.where(zeros < seen, zeros / np.maximum(seen, 1), np.nan))
    closed = (zeros == seen) & (rate**seen < tuning.CHANCE_OF_A_CLOSURE)
    some = closed.any(axis=0)
    return (times[some], closed[:, some]) if some.any() else (None, None)


def counter_notices(sample: Sample) -> Iterator[str]:
    """Yield a warning for the series that rise through each month and then start again."""
    if not days_a_row(sample.exogenous) <= WEEK:
        return
    changes = np.diff(robust.carried_forward(sample.y.T))
    falls = (changes < 0).sum(axis=1)
    counters = (falls > 1) & ((changes > 0).sum(axis=1) > 2 * falls)
    if counters.any():
        rows, own = shared_rows(sample.exogenous)
        days = np.broadcast_to(days_of(sample.exogenous, rows)[own], sample.y.T.shape)
        for i in np.flatnonzero(counters):
            counters[i] = is_a_month(np.median(np.diff(days[i, 1:][changes[i] < 0])))
    if names := list(compress(sample.names, counters)):
        yield (
            f"Columns {listed(names)} rise through each month and then start again, which the "
            "model cannot follow. Fit the amount of each row instead, which is the difference "
            "from the row before within a month, and add those up with predict_totals."
        )
