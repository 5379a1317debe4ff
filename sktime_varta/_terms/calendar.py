"""All the terms that depend on time alone: seasons, holidays, months and recurring peaks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from sktime_varta._base.series import SHARED
from sktime_varta._base.typing import Array
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._terms import tuning
from sktime_varta._terms.dates import (
    DAY,
    MONTH,
    WEEK,
    days_a_row,
    days_of,
    first_day,
    is_a_month,
    month_of,
    seconds_of,
    shared_rows,
)
from sktime_varta._terms.habits import closures, follow_the_sun
from sktime_varta._terms.holidays import Holidays
from sktime_varta._terms.peak_search import find_peaks
from sktime_varta._terms.peaks import Peak
from sktime_varta._terms.periods import follows_clock
from sktime_varta._terms.seasons import seasonal_terms
from sktime_varta._terms.terms import Term


class CalendarTerms(NamedTuple):
    """The terms of the level, those of the spread, and the waves that multiply covariates."""

    seasons: list[Term]
    dated: list[Term]
    spread: list[Term]
    cycle: list[Array]


class Common(NamedTuple):
    """The holidays, events and peaks whose effects a pool has learnt, and if it follows the sun."""

    occasions: tuple[str, ...] = ()
    peaks: tuple[Peak, ...] = ()
    solar: bool = False


@dataclass(frozen=True, eq=False)
class Calendar:
    """Which terms of time there are. They are chosen once, from the training rows."""

    holidays: Holidays | None = field(default=None, metadata=SHARED)
    monthly: bool = False
    peaks: tuple[Peak, ...] = ()
    periods: tuple[float, ...] = ()
    # Whether the seasons have Fourier terms in the level, and which have them in the spread.
    fixed_seasons: bool = True
    spread_periods: tuple[float, ...] = ()
    # The period whose harmonics multiply the covariates.
    cycle: float | None = None
    # Whether phases count from the timeline's epoch, as in every other sample, or from row 0.
    anchored: bool = True
    # The seasons that the index suggests. Those unlike them count rows, and not the clock's time.
    natural_periods: tuple[float, ...] = ()
    # The series that keep standard time all year, as the sun does.
    solar: bool | Array = False
    # The times of the week at which any series is always 0, and by series and time which are.
    closed_times: Array | None = field(default=None, metadata=SHARED)
    closed: Array | None = None

    @classmethod
    def of(cls, sample: Sample, holidays: Any, common: Common | None = None) -> Self:
        """Read the user's holidays, and find the days on which the series peak or dip.

        What a pool has in `common` gets terms whether or not these rows show it.
        """
        exogenous, (occasions, peaks, solar) = sample.exogenous, common or Common()
        given = None if holidays is None else Holidays.of(holidays, exogenous, occasions)
        peaks = find_peaks(sample, given, peaks)
        closed_times, closed = closures(sample) if given or peaks else (None, None)
        return cls(
            given,
            is_a_month(days_a_row(exogenous)),
            peaks,
            natural_periods=sample.natural_periods() if sample.natural_periods else (),
            solar=follow_the_sun(sample, solar),
            closed_times=closed_times,
            closed=closed,
        )

    @property
    def common(self) -> Common:
        """The holidays and events, and the peaks that most of the series show."""
        peaks = (each._replace(shown=True) for each in self.peaks if np.mean(each.shown) > 0.5)
        occasions = self.holidays.occasions if self.holidays else ()
        names = tuple(each.name for each in occasions)
        return Common(names, tuple(peaks), bool(np.mean(self.solar) > 0.5))

    def with_seasons(self, periods: Iterable[float], rows: int) -> Self:
        """Add seasons, with the terms that so many training rows can carry."""
        periods = tuple(sorted(periods))
        return replace(
            self,
            periods=periods,
            spread_periods=tuple(each for each in periods if tuning.TWO_CYCLES * each <= rows),
            cycle=next(
                (each for each in periods if tuning.CYCLES_FOR_PRODUCTS * each <= rows), None
            ),
        )

    def at(self, exogenous: Exogenous, with_cycle: bool) -> CalendarTerms:
        """Return the terms in some rows. Each is worked out once for a time that series share."""
        rows, own = shared_rows(exogenous)
        clocks, seasonal = self._clocks(exogenous, rows), own
        if np.any(self.solar):
            # The clocks of the sun follow those of the people.
            solar = np.reshape(self.solar, (-1, 1)) if not np.all(self.solar) else True
            seasonal = np.arange(len(rows))[own] + len(rows) * solar
        cycles = (self.cycle,) if self.cycle and with_cycle else ()
        cycle = [term.values for term in seasonal_terms(clocks, cycles, tuning.PRODUCT_HARMONICS)]

        def gathered(terms: Iterable[Term], places: Array | slice) -> list[Term]:
            return [term._replace(values=term.values[places]) for term in terms]

        local = [wave[: len(rows)] for wave in cycle]
        dated = gathered(self._dated_terms(exogenous, rows, local), own)
        if self.closed is not None and self.closed.any():
            is_open = self._is_open(seconds_of(exogenous, rows)[own])
            dated = [term._replace(values=term.values * is_open) for term in dated]
        return CalendarTerms(
            seasons=gathered(seasonal_terms(clocks, self.periods * self.fixed_seasons), seasonal),
            dated=dated,
            spread=gathered(
                seasonal_terms(clocks, self.spread_periods, tuning.SPREAD_HARMONICS), seasonal
            ),
            cycle=[wave[seasonal] for wave in cycle],
        )

    def marks(self, exogenous: Exogenous) -> Array:
        """Mark the cells in or around a holiday or a peak; by row, and by series or for all."""
        marked = np.zeros((1, len(exogenous.rows)), bool)
        # Nearly every month has some public holiday, which therefore explains nothing.
        ignored = ("any", "named", "lasting") if days_a_row(exogenous) > WEEK else ()
        dated = Calendar(self.holidays, peaks=self.peaks).at(exogenous, with_cycle=False).dated
        for term in (each for each in dated if not each.kind.startswith(ignored)):
            marked = marked | ((term.values != 0) & np.reshape(term.acts, (-1, 1)))
        return marked.T

    def _clocks(self, exogenous: Exogenous, rows: Array) -> dict[float, Array]:
        """Return the rows' positions in each season; and after them the sun's, if any follow it."""
        local, counted = exogenous.clock(rows) if self.periods else rows, rows
        if np.any(self.solar):
            year = np.linspace(0, self.natural_periods[-1], 4, endpoint=False).astype(int)
            standard = rows + (exogenous.clock(year) - year).min()
            local, counted = np.append(local, standard), np.tile(rows, 2)
        natural = self.natural_periods or self.periods
        # A whole epoch keeps the highest harmonic, which has only a cosine, from vanishing.
        epoch = self.anchored * np.floor(exogenous.epoch)
        return {p: (local if follows_clock(p, natural) else counted) + epoch for p in self.periods}

    def _is_open(self, seconds: Array) -> Array:
        """Mark the open ones among some times; by series too, if the series differ."""
        assert self.closed is not None and self.closed_times is not None
        times = seconds % (WEEK * DAY)
        if (self.closed == self.closed[0]).all():
            return ~np.isin(times, self.closed_times[self.closed[0]])
        places = self.closed_times[:-1].searchsorted(times)
        closed = np.take_along_axis(self.closed, np.atleast_2d(places), axis=1)
        return ~closed | (self.closed_times[places] != times)

    def _dated_terms(self, exogenous: Exogenous, rows: Array, cycle: list[Array]) -> Iterator[Term]:
        if not (self.holidays or self.monthly or self.peaks):
            return
        days = days_of(exogenous, rows)
        if self.holidays:
            yield from self.holidays.terms(days, cycle)
            yield from self.holidays.timed_terms(exogenous, rows)
        if self.monthly:
            yield from _month_terms(days)
        yield from (peak.term(days, self.holidays) for peak in self.peaks)


def _month_terms(days: Array) -> Iterator[Term]:
    """Yield the number of days in the month, and its excess of weekdays."""
    first, following = first_day(month_of(days) + np.array([[0], [1]]))
    length, source = following - first, ("calendar", "month")
    weekdays = np.busday_count(first.astype("M8[D]"), following.astype("M8[D]"))
    yield Term(length - MONTH, 1.0, source, "length", "the length of the month")
    yield Term(weekdays - 5 / 7 * length, 1.0, source, "weekdays", "the weekdays in the month")
