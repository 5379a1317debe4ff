"""All the terms of a penalised regression on the seasons, the calendar and the covariates."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.calendar import Holidays, is_monthly, month_terms
from sktime_varta._terms.screening import is_constant
from sktime_varta._terms.splines import Spline

# From fewer cycles, Fourier terms learn the weather of those years and not the season.
FEWEST_CYCLES = 2
# Harmonics of the level: more for a week of days, whose shape differs from day to day.
_HARMONICS, _WEEK_HARMONICS, _WEEK = 12, 36, 7
# The prior size of a harmonic falls with this power of its number; a week's, more slowly.
_DECAY, _WEEK_SIZE = 1.5, 0.3
# A variance takes more rows to estimate than a mean, and a product with a covariate more still.
_SPREAD_HARMONICS, _PRODUCT_HARMONICS, _CYCLES_FOR_PRODUCTS = 3, 6, 40
# The prior size of a covariate's effect on the log variance.
_SPREAD_EFFECT = 0.3


class Terms(NamedTuple):
    """Terms by row, with the prior size and the source of each, and the group that it shares.

    A source is ("season", period), ("covariate", column), ("holidays",) or ("month",).
    """

    values: Array
    prior: Array
    sources: list[tuple]
    kinds: list[str]

    @classmethod
    def stack(cls, entries: list[tuple[Array, float, str, tuple]], rows: int) -> Self:
        """Join (values, prior size, kind, source) entries."""
        values, prior, kinds, sources = zip(*entries, strict=True) if entries else ((),) * 4
        return cls(np.reshape(values, (len(entries), rows)), np.array(prior), [*sources], [*kinds])

    def of_kind(self, source: str) -> Array:
        """Mark the terms from seasons, or those from another kind of source."""
        return np.array([each[0] == source for each in self.sources], bool)


@dataclass(frozen=True)
class Regressors:
    """Which terms there are. Their memory holds the recent past of the covariates."""

    # The periods with Fourier terms in the level, and those with them in the spread.
    level_periods: tuple[float, ...]
    spread_periods: tuple[float, ...]
    # The period whose harmonics multiply the covariates.
    cycle: float | None
    splines: tuple[Spline, ...]
    holidays: Holidays | None
    monthly: bool

    @classmethod
    def of(cls, sample: Sample, periods: tuple[float, ...], fourier: bool, holidays: Any) -> Self:
        """Choose the terms that so many training rows can carry."""
        n, exogenous = len(sample.y), sample.exogenous
        periods = tuple(sorted(each for each in periods if FEWEST_CYCLES * each <= n))
        cycle = next((each for each in periods if _CYCLES_FOR_PRODUCTS * each <= n), None)
        varying = np.flatnonzero(~is_constant(exogenous.covariates)).tolist()
        return cls(
            level_periods=periods if fourier else (),
            spread_periods=periods,
            cycle=cycle,
            splines=tuple(Spline.of(i, exogenous.covariates[:, i]) for i in varying),
            holidays=None if holidays is None else Holidays.of(holidays, exogenous),
            monthly=is_monthly(exogenous),
        )

    @property
    def has_covariates(self) -> bool:
        """Whether anything but the seasons and the month moves the level."""
        return bool(self.splines or self.holidays)

    def at(self, exogenous: Exogenous, memory: tuple | None) -> tuple[Terms, Terms, tuple]:
        """Return the terms of the level and the spread in consecutive rows, and the new memory."""
        rows = exogenous.rows
        clock = exogenous.clock(rows) if self.spread_periods else rows
        level = list(_fourier(clock, self.level_periods))
        spread = list(_fourier(clock, self.spread_periods, _SPREAD_HARMONICS))
        periods = (self.cycle,) if self.cycle and self.has_covariates else ()
        cycle = Terms.stack(list(_fourier(clock, periods, _PRODUCT_HARMONICS)), len(rows)).values
        remembered = []
        for spline, past in zip(self.splines, memory or self._blank, strict=True):
            averages = spline.averages(exogenous.covariates[:, spline.column], past)
            source = ("covariate", spline.column)
            level += [(*term, source) for term in spline.terms(averages, cycle)]
            spread.append((2 * np.tanh(averages[0, 1:] / 2), _SPREAD_EFFECT, "line", source))
            remembered.append(averages[:, -1].copy())
        if exogenous.dates and (self.holidays or self.monthly):
            dates = exogenous.dates(rows) if len(rows) else np.empty(0, "M8[D]")
            if self.holidays:
                hourly = cycle if self.holidays.days_a_row == 0 else cycle[:0]
                level += [(*term, ("holidays",)) for term in self.holidays.terms(dates, hourly)]
            if self.monthly:
                level += [(*term, ("month",)) for term in month_terms(dates)]
        return Terms.stack(level, len(rows)), Terms.stack(spread, len(rows)), tuple(remembered)

    @property
    def _blank(self) -> tuple:
        return tuple(spline.blank for spline in self.splines)


def priors_by_series(terms: Terms, sample: Sample, settings: Settings) -> Array:
    """Return the prior sizes by series and term: 0 for a covariate that does not act on one."""
    columns = [_column(source, sample) for source in terms.sources]
    lists = settings.covariates or [sample.covariate_sources] * len(sample.names)
    acts = [[not column or column[0] in allowed for column in columns] for allowed in lists]
    return terms.prior * np.array(acts, bool)


def penalty_groups(terms: Terms, sample: Sample) -> Array:
    """Return the group whose penalty each term has; a category's indicators share theirs."""
    keys = [
        (source[0], _column(source, sample) or source, kind)
        for source, kind in zip(terms.sources, terms.kinds, strict=True)
    ]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return np.array([numbers[key] for key in keys], int)


def _column(source: tuple, sample: Sample) -> tuple[Hashable, ...]:
    """Return the column of X that a term comes from, if there is one."""
    return (sample.covariate_sources[source[1]],) if source[0] == "covariate" else ()


def _fourier(
    clock: Array, periods: tuple[float, ...], most: int | None = None
) -> Iterator[tuple[Array, float, str, tuple]]:
    """Yield the cosine and the sine of each harmonic that no shorter period has."""
    used: set[float] = set()
    for shorter, period in zip((np.inf, *periods), periods, strict=False):
        is_week = 1 < period / shorter <= _WEEK and period % shorter == 0
        first = term = np.exp(2j * np.pi * (clock % period) / period)
        count = most or (_WEEK_HARMONICS if is_week else _HARMONICS)
        for k in range(1, min(int(period // 2), count) + 1):
            if (frequency := round(k / period, 9)) not in used:
                used.add(frequency)
                size = _WEEK_SIZE / (1 + k / _WEEK) if is_week else k**-_DECAY
                parts = (term.real,) if 2 * k == period else (term.real, term.imag)
                yield from ((part, size, "", ("season", period)) for part in parts)
            term = term * first
