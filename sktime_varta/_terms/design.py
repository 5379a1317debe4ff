"""The terms that move the marginals: Fourier terms, a trend and covariates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.fourier import fourier_terms, waves
from sktime_varta._terms.habits import follow_the_sun
from sktime_varta._terms.periods import follows_clock
from sktime_varta._terms.screening import estimable, uninformative

# Filling a gap with the mean adds its effect to the noise, but beats losing most of the rows.
_MOST_SKIPPED = 0.5


@dataclass(frozen=True)
class Design:
    """Which terms there are. The trend and the covariates are centred on their training mean."""

    periods: tuple[float, ...] = ()
    level_harmonics: tuple[int, ...] = ()
    spread_harmonics: tuple[int, ...] = ()
    middle_row: float | None = None
    covariates: tuple[str, ...] = ()
    centres: tuple[float, ...] = ()
    # Where the covariates are among those of the data; None if they are the first ones.
    columns: tuple[int, ...] | None = None
    # The covariates of each series; None if every series has them all.
    by_series: tuple[tuple[str, ...], ...] | None = None
    # The periods that follow the local clock when it changes; others, such as tides, do not.
    clock_periods: tuple[float, ...] = ()
    # Whether a value is left out when one of its series' covariates is missing.
    skips_gaps: bool = False

    def moving(self, limits: Sequence[int] | None = None) -> dict[str, list[str]]:
        """Name the terms that move a family's level, and its spread, within harmonic `limits`."""
        allowed = fourier_terms(
            self.periods, self.level_harmonics if limits is None else tuple(limits)
        )
        level, spread = (
            [term.name for term in fourier_terms(self.periods, counts) if term in allowed]
            for counts in (self.level_harmonics, self.spread_harmonics)
        )
        trend = [] if self.middle_row is None else ["trend"]
        return {"level": [*level, *trend, *self.covariates], "spread": spread}

    def moving_by_series(self, limits: Array) -> list[dict[str, list[str]]]:
        """Name the terms of each series, which has a row of harmonic `limits`."""
        if self.by_series is None:
            return list(map(self.moving, limits))
        return [
            replace(self, covariates=own).moving(limit)
            for own, limit in zip(self.by_series, limits, strict=True)
        ]

    def terms(self, exogenous: Exogenous) -> dict[str, Array]:
        """Return every term in some rows. A missing covariate is at its training mean."""
        rows = exogenous.rows
        clock = exogenous.clock(rows) if self.clock_periods else rows
        fourier = dict.fromkeys(
            fourier_terms(self.periods, self.level_harmonics)
            + fourier_terms(self.periods, self.spread_harmonics)
        )
        terms: dict[str, Array] = {}
        for period, group in groupby(fourier, key=lambda term: term.period):
            own, positions = list(group), clock if period in self.clock_periods else rows
            terms |= zip((term.name for term in own), waves(own, positions), strict=True)
        if self.middle_row is not None:
            terms["trend"] = rows - self.middle_row
        if self.covariates:
            centred = np.nan_to_num(self._covariates_in(exogenous) - self.centres)
            terms |= zip(self.covariates, centred.T, strict=True)
        return terms

    def readable(self, x: Array, exogenous: Exogenous) -> Array:
        """Return the series in some rows, with NaN for the values that a gap in X leaves out."""
        if not (self.skips_gaps and (gaps := np.isnan(self._covariates_in(exogenous))).any()):
            return x
        acts = [np.isin(self.covariates, own) for own in self.by_series or [self.covariates]]
        return np.where(gaps @ np.transpose(acts), np.nan, x)

    def _covariates_in(self, exogenous: Exogenous) -> Array:
        return exogenous.covariates[:, self.columns or slice(len(self.covariates))]


def given_design(sample: Sample, settings: Settings) -> Design:
    """Return the terms that need no choosing, less the covariates that cannot be estimated."""
    harmonics = settings.harmonics or (0,) * len(settings.periods)
    design = Design(
        periods=settings.periods,
        level_harmonics=harmonics,
        spread_harmonics=harmonics,
        middle_row=(len(sample.y) - 1) / 2 if settings.trend else None,
        clock_periods=_clock_periods(settings.periods, sample),
    )
    return _with_covariates(design, sample, settings) if sample.covariate_names else design


def _with_covariates(design: Design, sample: Sample, settings: Settings) -> Design:
    covariates, names = sample.exogenous.covariates, list(map(str, sample.covariate_names))
    terms = design.terms(sample.exogenous)
    if len(set(labels := [*terms, *names])) < len(labels):
        raise ValueError(f"The names of the terms, {labels}, repeat. Rename the columns of X.")
    sources = sample.covariate_sources
    useful = np.flatnonzero(~(uninformative(sample) | _is_baseline(sample))).tolist()
    wanted = [
        [i for i in useful if sources[i] in own]
        for own in settings.covariates or [sources] * len(sample.names)
    ]
    others = np.column_stack([np.empty((len(covariates), 0)), *terms.values()])
    kept = estimable(sample, wanted, others)
    columns = sorted(set().union(*kept))
    by_series = tuple(tuple(names[i] for i in own) for own in kept)
    return replace(
        design,
        covariates=tuple(names[i] for i in columns),
        centres=tuple(float(np.nanmean(covariates[:, i])) for i in columns),
        columns=tuple(columns),
        by_series=by_series if len(set(by_series)) > 1 else None,
        skips_gaps=_can_skip_gaps(sample, columns),
    )


def _is_baseline(sample: Sample) -> Array:
    """Mark the first category of each categorical column: the others are measured from it."""
    sources = sample.covariate_sources
    return np.array(
        [sources.index(each) == i and sources.count(each) > 1 for i, each in enumerate(sources)]
    )


def _can_skip_gaps(sample: Sample, columns: list[int]) -> bool:
    """Return whether enough rows have all these covariates, and warn of those that do not."""
    gaps = np.isnan(sample.exogenous.covariates[:, columns])
    gaps[np.isnan(sample.y).all(axis=1)] = False
    rows = np.flatnonzero(gaps.any(axis=1))
    can_skip = len(rows) <= _MOST_SKIPPED * sample.observed_rows()
    if rows.size:
        names = (sample.covariate_sources[i] for i in np.compress(gaps.any(axis=0), columns))
        outcome = (
            "The values that they act on are left out there"
            if can_skip
            else "That is too many to leave out, so each gap is taken as the column's mean"
        )
        warn(
            f"X has gaps in the columns {list(dict.fromkeys(names))}, in {len(rows)} training rows "
            f"from {sample.stamp(rows[0])} on. {outcome}. Fill them in to use those rows in full."
        )
    return can_skip


def _clock_periods(periods: tuple[float, ...], sample: Sample) -> tuple[float, ...]:
    """Return the periods that follow the local clock, unless most series ignore summer time."""
    natural = sample.natural_periods() if periods and sample.natural_periods else ()
    if natural and np.mean(follow_the_sun(sample)) > 0.5:
        return ()
    return tuple(each for each in periods if follows_clock(each, natural))
