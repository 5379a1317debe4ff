"""All the terms of a penalised regression on the seasons, the calendar and the covariates."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.calendar import Calendar
from sktime_varta._terms.scales import Scale
from sktime_varta._terms.screening import is_constant_for_all
from sktime_varta._terms.splines import Spline
from sktime_varta._terms.terms import Terms

# A season needs a value at each phase. The penalty shrinks what so few cycles leave in doubt.
FEWEST_CYCLES = 1


@dataclass(frozen=True, eq=False)
class Regressors:
    """Which terms there are. Their memory holds the recent past of the covariates."""

    calendar: Calendar
    splines: tuple[Spline, ...]
    # The covariates that never varied, and have no terms.
    constants: tuple[Spline, ...] = ()

    @classmethod
    def of(
        cls,
        sample: Sample,
        periods: tuple[float, ...],
        calendar: Calendar,
        columns: Sequence[int] | None = None,
        scales: Sequence[Scale] = (),
    ) -> Self:
        """Add these seasons to the calendar, and the `columns` of X that vary or have `scales`."""
        covariates, splines, constants = sample.exogenous.covariates, list[Spline](), list[Spline]()
        known, flat = {each.name: each for each in scales}, is_constant_for_all(covariates)
        for i in range(len(flat)) if columns is None else columns:
            if (name := str(sample.covariate_names[i])) in known:
                splines.append(known[name].spline(i, covariates[..., i]))
            else:
                (constants if flat[i] else splines).append(Spline.of(i, covariates[..., i]))
        return cls(calendar.with_seasons(periods, len(sample.y)), tuple(splines), tuple(constants))

    @property
    def periods(self) -> tuple[float, ...]:
        """The ascending periods of the seasons, whether or not they have a fixed shape."""
        return self.calendar.periods

    @property
    def has_covariates(self) -> bool:
        """Whether the user gave anything that moves the level."""
        return bool(self.splines or self.calendar.holidays)

    def without_fixed_seasons(self) -> Self:
        """Leave out the Fourier terms of the level."""
        return replace(self, calendar=replace(self.calendar, fixed_seasons=False))

    def at(self, exogenous: Exogenous, memory: tuple | None) -> tuple[Terms, Terms, tuple]:
        """Return the terms of the level and the spread in consecutive rows, and the new memory."""
        level, dated, spread, cycle = self.calendar.at(exogenous, self.has_covariates)
        remembered = []
        for spline, past in zip(self.splines, memory or self._blank, strict=True):
            averages = spline.averages(exogenous.covariates[..., spline.column], past)
            level += spline.terms(averages, cycle)
            spread.append(spline.spread_term(averages))
            remembered.append(spline.memory(averages))
        rows = len(exogenous.rows)
        return Terms.stack(level + dated, rows), Terms.stack(spread, rows), tuple(remembered)

    def expected(self, exogenous: Exogenous, memory: tuple | None) -> tuple[Exogenous, Array]:
        """Fill the gaps in future covariates with their means; return their deviations too."""
        mean, sd = exogenous.covariates.copy(), np.zeros(exogenous.covariates.shape)
        for spline, past in zip(self.splines, memory or self._blank, strict=True):
            if np.isnan(x := mean[..., spline.column]).any():
                mean[..., spline.column], sd[..., spline.column] = spline.expected(x, past[0])
        return replace(exogenous, covariates=mean), sd

    def beyond(self, exogenous: Exogenous) -> Array:
        """Mark the covariates' values at which their terms are flat."""
        marked = np.zeros(exogenous.covariates.shape, bool)
        for spline in (*self.splines, *self.constants):
            marked[..., spline.column] = spline.beyond(exogenous.covariates[..., spline.column])
        return marked

    @property
    def _blank(self) -> tuple:
        return tuple(spline.blank for spline in self.splines)


def scales_of(sample: Sample, columns: Sequence[int]) -> tuple[Scale, ...]:
    """Return the scales of the `columns` of X that vary for some item of a catalogue."""
    if sample.related:
        return ()
    covariates, names = sample.exogenous.covariates, sample.covariate_names
    flat = is_constant_for_all(covariates)
    return tuple(Scale.of(str(names[i]), covariates[..., i]) for i in columns if not flat[i])


def priors_by_series(terms: Terms, sample: Sample, settings: Settings) -> Array:
    """Return the prior sizes by series and term: 0 for a term that does not act on one."""
    prior = np.broadcast_to(terms.prior, (len(sample.names), len(terms.prior))) * terms.acts
    if settings.covariates:
        columns = [_column(source, sample) for source in terms.sources]
        # The many series of a catalogue have few distinct lists.
        acts = {
            allowed: [not column or column[0] in allowed for column in columns]
            for allowed in set(settings.covariates)
        }
        prior *= np.array([*map(acts.get, settings.covariates)], bool)
    return prior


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
