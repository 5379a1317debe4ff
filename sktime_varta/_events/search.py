"""The search for events, in all series at once."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._events import tuning
from sktime_varta._events.abrupt import abrupt_events
from sktime_varta._events.events import Events, Found, spans
from sktime_varta._events.robust import Ordered
from sktime_varta._events.zeros import first_sales, zero_runs

# Fewer values do not show what is usual.
_FEWEST_VALUES = 9


def find_events(
    y: Array, periods: tuple[float, ...] = (), calendar: tuple[float, ...] = ()
) -> Events:
    """Return the events in values by series and row, with rows counted from 0.

    The series may have seasons of `periods`. What comes back after one of these, or after a cycle
    of the `calendar`, is no event.
    """
    cycles = tuple(sorted({*periods, *calendar}))
    runs = sales = abrupt = Found.joined()
    if (some := np.flatnonzero((y == 0).any(axis=1))).size:
        runs, sales = zero_runs(y[some], cycles).among(some), first_sales(y[some]).among(some)
        y = np.where(spans(y.shape, runs.series, runs.first, runs.last + 1), np.nan, y)
        # Zeros that go on to the end are no level to move the past to.
        over = np.logical_and.accumulate(((y == 0) | np.isnan(y))[:, ::-1], axis=1)[:, ::-1]
        y[over] = np.nan
    ordered = Ordered(y)
    # A series that mostly rests on its least value has large ones by nature.
    varied = (ordered.count >= _FEWEST_VALUES) & (ordered.quantile(0.45) > ordered.quantile(0))
    if (some := np.flatnonzero(varied)).size:
        abrupt = abrupt_events(y[some], periods, cycles).among(some)
    # Zeros in the midst of an episode are part of it.
    within = spans(y.shape, abrupt.series, abrupt.first, abrupt.last + 1)[runs.series, runs.first]
    return Events.of(len(y), runs.where(~within), sales, abrupt)


def are_habitual(found: Found, n_values: int) -> bool:
    """Say whether many series together have more outliers than one alone would be allowed.

    A short series cannot tell that its few spikes recur, but a catalogue can.
    """
    rows = found.first[found.passing]
    return len(np.unique(rows)) > tuning.FEW and len(rows) > tuning.RARE * n_values
