"""What every adaptive fit to the same rows has in common, worked out once."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sktime_varta._adaptive.leads import Leads
from sktime_varta._adaptive.mask import Mask
from sktime_varta._adaptive.traits import Traits
from sktime_varta._base.typing import Array
from sktime_varta._events.causes import Causes, due_to_censoring
from sktime_varta._events.events import Events, Found, Kind
from sktime_varta._events.search import are_habitual, find_events
from sktime_varta._marginals.kinds import corrections
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.calendar import Calendar, Common
from sktime_varta._terms.periods import with_periods
from sktime_varta._terms.regressors import FEWEST_CYCLES, Regressors, scales_of
from sktime_varta._terms.scales import Scale

# A model that adapts gains nothing from older rows, as long as it sees a few cycles of each season.
_MOST_ROWS, _CYCLES, _MOST_ROWS_FOR_CYCLES = 12_000, 3, 30_000
# A calendar's longest period is its year. With more rows than this, a month has days of its own.
_DAILY = 200


@dataclass(frozen=True, eq=False)
class Prepared:
    """The `recent` rows as they came, and the `sample` to fit, in which the `mask` made gaps."""

    recent: Sample
    sample: Sample
    # With the periods that were stated or found, and with those of them that the rows can carry.
    asked: Settings
    settings: Settings
    mask: Mask
    regressors: Regressors
    # What would be events, but for a covariate or the calendar.
    spared: Found
    scales: tuple[Scale, ...] = ()
    # Whether outliers are so common that they are no events.
    habitual: bool = False

    @cached_property
    def traits(self) -> Traits:
        """The kind of each series."""
        return Traits.of(self.sample.y)

    @cached_property
    def leads(self) -> Leads | None:
        """The leading indicators, before their coefficients are fitted."""
        return Leads.of(self.sample, np.flatnonzero(~known_ahead(self.sample, self.settings)))

    @property
    def observed(self) -> Array:
        """The values that count towards the tails: the sample's, and one for each event.

        The model is told of a shift, so its row gets a value that is as much of a surprise.
        """
        found = self.mask.events.listed(Kind.OUTLIER, Kind.EPISODE, Kind.SHIFT, Kind.JUMP)
        cells = np.searchsorted(self.recent.exogenous.rows, found.first), found.series
        y, first = self.sample.y.copy(), self.recent.y[cells]
        again = found.level + found.stretch * (first - found.usual)
        y[cells] = np.where(found.kind == Kind.SHIFT, again, first)
        return y


def prepare(
    sample: Sample,
    settings: Settings,
    holidays: Any,
    pooled: bool = False,
    common: Common | None = None,
    scales: tuple[Scale, ...] = (),
    habitual: bool | None = None,
) -> Prepared:
    """Choose the rows, the periods, the events and the terms.

    The periods of a fit that is `pooled` with others stay, however few its own rows, and so do
    the peaks and holidays that they have in `common`, and whether outliers are `habitual`.
    """
    asked = with_periods(sample, settings)
    recent = _recent(sample, asked.periods)
    calendar = Calendar.of(recent, holidays, common)
    stated = () if settings.finds_periods or pooled else settings.periods
    mask, spared, habit = _mask(recent, asked, calendar, stated, habitual)
    if settings.finds_periods and mask.events.kind.size:
        # An event can hide a season, and a season that was not known can hide an event.
        known, asked = asked.periods, with_periods(_evened(recent, mask), settings)
        if not set(asked.periods) <= {*known, *_natural_periods(recent)}:
            mask, spared, habit = _mask(recent, asked, calendar, stated, habitual)
    sample = mask.applied(recent)
    shown = tuple(each for each in asked.periods if pooled or FEWEST_CYCLES * each <= len(sample.y))
    columns = np.flatnonzero(known_ahead(sample, settings)).tolist()
    scales = scales if pooled else scales_of(sample, columns)
    regressors = Regressors.of(sample, shown, calendar, columns, scales)
    settings = replace(asked, periods=shown)
    return Prepared(recent, sample, asked, settings, mask, regressors, spared, scales, habit)


def _mask(
    sample: Sample,
    settings: Settings,
    calendar: Calendar,
    stated: tuple[float, ...],
    habitual: bool | None,
) -> tuple[Mask, Found, bool]:
    """Return the mask of the events without a known cause, the others, and `habitual`."""
    exogenous, natural = sample.exogenous, _natural_periods(sample)
    y = np.ascontiguousarray(np.where(corrections(sample.y), np.nan, sample.y).T)
    month = tuple(year / 12 for year in natural[-1:] if year > _DAILY)
    found = find_events(y, (*settings.periods, *natural), month).listed()
    found = found.where(~due_to_censoring(found, sample.censored))
    acts = acting_covariates(sample, settings) & known_ahead(sample, settings)
    explained = np.zeros(0, bool)
    if found.series.size:
        marks = np.broadcast_to(calendar.marks(exogenous).T, y.shape)
        explained = Causes(exogenous.covariates, acts, marks, y, stated).explain(found)
    found, spared = found.where(~explained), found.where(explained)
    habitual = are_habitual(found, int(np.isfinite(y).sum())) if habitual is None else habitual
    found = found.where(~(habitual & found.passing))
    found, spared = (
        each._replace(first=exogenous.rows[each.first], last=exogenous.rows[each.last])
        for each in (found, spared)
    )
    return Mask.of(sample, acts, Events.of(len(y), found)), spared, habitual


def _natural_periods(sample: Sample) -> tuple[float, ...]:
    return sample.natural_periods() if sample.natural_periods else ()


def acting_covariates(sample: Sample, settings: Settings) -> Array:
    """Mark the covariates that act on each series; the many of a catalogue have few lists."""
    sources = sample.covariate_sources
    if not settings.covariates:
        return np.ones((len(sample.names), len(sources)), bool)
    acts = {each: [name in each for name in sources] for each in set(settings.covariates)}
    return np.array([*map(acts.get, settings.covariates)], bool)


def known_ahead(sample: Sample, settings: Settings) -> Array:
    """Mark the covariates whose future is given."""
    return np.array(
        [name not in settings.past_covariates for name in sample.covariate_sources], bool
    )


def _evened(sample: Sample, mask: Mask) -> Sample:
    """Return the sample as if no event had taken place, at its present level."""
    y = mask.applied(sample).y
    y = mask.bounds(y, y, sample.exogenous)[0].T
    return replace(sample, y=np.where(np.isfinite(y), y, np.nan))


def _recent(sample: Sample, periods: tuple[float, ...]) -> Sample:
    """Return the rows to fit, which reach back far enough for every series to have some."""
    seasons = [_CYCLES * each for each in periods if _CYCLES * each <= _MOST_ROWS_FOR_CYCLES]
    rows = int(max([_MOST_ROWS, *seasons]))
    if len(sample.y) <= rows:
        return sample
    since_last = int(np.isfinite(sample.y[::-1]).argmax(axis=0).max())
    part = slice(max(len(sample.y) - since_last - rows, 0), None)
    return replace(sample, y=sample.y[part], exogenous=sample.exogenous[part])
