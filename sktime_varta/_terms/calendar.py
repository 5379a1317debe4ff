"""All the terms that depend on time alone: seasons, holidays, months and recurring peaks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from sktime_varta._base.series import SHARED
from sktime_varta._base.typing import Array
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._terms.dates import (
    days_a_row,
    days_of,
    first_day,
    is_a_month,
    month_of,
    shared_rows,
)
from sktime_varta._terms.holidays import Holidays
from sktime_varta._terms.peak_search import find_peaks
from sktime_varta._terms.peaks import Peak
from sktime_varta._terms.seasons import seasonal_terms
from sktime_varta._terms.terms import Term

# The mean length of a month, and that of a week, in days.
_MONTH, _WEEK = 30.44, 7
# A variance takes more rows to estimate than a mean, and a product with a covariate more still.
_SPREAD_HARMONICS, _CYCLES_FOR_SPREAD = 3, 1.9
_PRODUCT_HARMONICS, _CYCLES_FOR_PRODUCTS = 6, 40


class CalendarTerms(NamedTuple):
    """The terms of the level, those of the spread, and the waves that multiply covariates."""

    seasons: list[Term]
    dated: list[Term]
    spread: list[Term]
    cycle: list[Array]


class Common(NamedTuple):
    """The names of the holidays and events, and the peaks, whose effects a pool has learnt."""

    occasions: tuple[str, ...] = ()
    peaks: tuple[Peak, ...] = ()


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

    @classmethod
    def of(cls, sample: Sample, holidays: Any, common: Common | None = None) -> Self:
        """Read the user's holidays, and find the days on which the series peak or dip.

        What a pool has in `common` gets terms whether or not these rows show it.
        """
        exogenous, (occasions, peaks) = sample.exogenous, common or Common()
        given = None if holidays is None else Holidays.of(holidays, exogenous, occasions)
        return cls(given, is_a_month(days_a_row(exogenous)), find_peaks(sample, given, peaks))

    @property
    def common(self) -> Common:
        """The holidays and events, and the peaks that most of the series show."""
        peaks = (each._replace(shown=True) for each in self.peaks if np.mean(each.shown) > 0.5)
        occasions = self.holidays.occasions if self.holidays else ()
        return Common(tuple(each.name for each in occasions), tuple(peaks))

    def with_seasons(self, periods: Iterable[float], rows: int) -> Self:
        """Add seasons, with the terms that so many training rows can carry."""
        periods = tuple(sorted(periods))
        return replace(
            self,
            periods=periods,
            spread_periods=tuple(each for each in periods if _CYCLES_FOR_SPREAD * each <= rows),
            cycle=next((each for each in periods if _CYCLES_FOR_PRODUCTS * each <= rows), None),
        )

    def at(self, exogenous: Exogenous, with_cycle: bool) -> CalendarTerms:
        """Return the terms in some rows. Each is worked out once for a time that series share."""
        rows, own = shared_rows(exogenous)
        clock = exogenous.clock(rows) if self.periods else rows
        # A whole epoch keeps the highest harmonic, which has only a cosine, from vanishing.
        clock = clock + self.anchored * np.floor(exogenous.epoch)
        cycles = (self.cycle,) if self.cycle and with_cycle else ()
        cycle = [term.values for term in seasonal_terms(clock, cycles, _PRODUCT_HARMONICS)]

        def gathered(terms: Iterable[Term]) -> list[Term]:
            return [term._replace(values=term.values[own]) for term in terms]

        return CalendarTerms(
            seasons=gathered(seasonal_terms(clock, self.periods * self.fixed_seasons)),
            dated=gathered(self._dated_terms(exogenous, rows, cycle)),
            spread=gathered(seasonal_terms(clock, self.spread_periods, _SPREAD_HARMONICS)),
            cycle=[wave[own] for wave in cycle],
        )

    def marks(self, exogenous: Exogenous) -> Array:
        """Mark the cells in or around a holiday or a peak; by row, and by series or for all."""
        marked = np.zeros((1, len(exogenous.rows)), bool)
        # Nearly every month has some public holiday, which therefore explains nothing.
        ignored = ("any", "named") if days_a_row(exogenous) > _WEEK else ()
        dated = Calendar(self.holidays, peaks=self.peaks).at(exogenous, with_cycle=False).dated
        for term in (each for each in dated if each.kind not in ignored):
            marked = marked | ((term.values != 0) & np.reshape(term.acts, (-1, 1)))
        return marked.T

    def _dated_terms(self, exogenous: Exogenous, rows: Array, cycle: list[Array]) -> Iterator[Term]:
        if not (self.holidays or self.monthly or self.peaks):
            return
        days = days_of(exogenous, rows)
        if self.holidays:
            yield from self.holidays.terms(days, cycle)
        if self.monthly:
            yield from _month_terms(days)
        yield from (peak.term(days, self.holidays) for peak in self.peaks)


def _month_terms(days: Array) -> Iterator[Term]:
    """Yield the number of days in the month, and its excess of weekdays."""
    first, following = first_day(month_of(days) + np.array([[0], [1]]))
    length, source = following - first, ("calendar", "month")
    weekdays = np.busday_count(first.astype("M8[D]"), following.astype("M8[D]"))
    yield Term(length - _MONTH, 1.0, source, "length", "the length of the month")
    yield Term(weekdays - 5 / 7 * length, 1.0, source, "weekdays", "the weekdays in the month")
