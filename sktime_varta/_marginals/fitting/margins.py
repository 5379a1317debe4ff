"""The first step of a fit: which terms and families there are, and each marginal alone."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array, Terms
from sktime_varta._base.warn import warn
from sktime_varta._marginals.families import Empirical, Family
from sktime_varta._marginals.fitting.independent import (
    ROUGH_ROUNDS,
    TOLERANCE,
    expected_scores,
    first_guess,
    fit_independent,
    with_terms,
)
from sktime_varta._marginals.fitting.selection import Trial, choose_families, count_params
from sktime_varta._marginals.fitting.transform import Transform
from sktime_varta._marginals.kinds import corrections, is_running_total, leading_zeros
from sktime_varta._marginals.reading import latent_bounds
from sktime_varta._numerics.lbfgs import ROUGH_TOLERANCE, ROUNDS
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.design import Design, given_design
from sktime_varta._terms.harmonics import choose_harmonics, covers, most_harmonics, rank_scores

# A variance takes many more rows to estimate than a mean.
_ROWS_PER_SPREAD_HARMONIC = 40


class Margins(NamedTuple):
    """The terms, a law for each series to start from, and how its family was chosen."""

    design: Design
    laws: list[Family]
    trials: tuple[Trial, ...]


def start_margins(sample: Sample, settings: Settings, tick: Callable[[], object]) -> Margins:
    """Choose the level's harmonics, then the families, then the spread's harmonics."""
    corrected, sample = _without_corrections(sample, settings)
    x, periods = sample.y, settings.periods
    design = given_design(sample, settings)
    limits = _harmonic_limits(sample, settings)
    chooses_harmonics = settings.harmonics is None and limits.any()
    if chooses_harmonics:
        others = np.column_stack([np.empty((len(x), 0)), *design.terms(sample.exogenous).values()])
        counts = choose_harmonics(rank_scores(x), periods, limits, others, penalty=2)
        design = replace(design, level_harmonics=counts)

    terms, moving = design.terms(sample.exogenous), _moving(design, limits, sample, settings)
    automatic = [series for series, family in enumerate(settings.families) if family is None]
    chosen, trials = choose_families(sample, automatic, moving, terms, tick)
    laws = [
        chosen[series] if family is None else _guess(family, sample, series, moving[series])
        for series, family in enumerate(settings.families)
    ]

    if chooses_harmonics:
        transform = Transform(laws, x, sample.exogenous.censored, terms, [False] * len(laws))
        fitted = fit_independent(transform, ROUGH_TOLERANCE, tick, ROUGH_ROUNDS)
        size = np.abs(expected_scores(transform, fitted.result.scores))
        size[np.isnan(x)] = np.nan
        # A spread that is wrongly left constant costs less than a wrong level, so ask more of it.
        tighter = np.minimum(limits, len(x) // _ROWS_PER_SPREAD_HARMONIC)
        spread = choose_harmonics(size, periods, tighter, others, penalty=np.log(len(x)))
        # In some families the spread moves the mean, which the level must be able to undo.
        level = tuple(map(max, design.level_harmonics, spread))
        design = replace(design, level_harmonics=level, spread_harmonics=spread)
        moving = _moving(design, limits, sample, settings)
        laws = list(map(with_terms, transform.laws_at(fitted.free), moving))
    for series in corrected:
        laws[series] = laws[series]._replace(_has_corrections=True)
    return Margins(design, laws, tuple(trials))


def _moving(
    design: Design, limits: Array, sample: Sample, settings: Settings
) -> list[dict[str, list[str]]]:
    """Name the terms of each series. After a launch, a trend moves only the chance of a zero.

    A level that followed the step from nothing would go on growing at that rate.
    """
    moving = design.moving_by_series(limits)
    for own, family, column in zip(moving, settings.families, sample.y.T, strict=True):
        automatic = settings.trend and family is None
        if automatic and leading_zeros(column) and not is_running_total(column):
            own["_masses"] = own["level"]
            own["level"] = [term for term in own["level"] if term != "trend"]
    return moving


def _without_corrections(sample: Sample, settings: Settings) -> tuple[list[int], Sample]:
    """Return the automatic series that are counts with corrections, and gaps in place of these."""
    corrected: list[int] = []
    x = sample.y
    for series, (name, family) in enumerate(zip(sample.names, settings.families, strict=True)):
        if family is None and (rows := np.flatnonzero(corrections(x[:, series]))).size:
            warn(
                f"Column {name!r} holds counts, but has {x[rows[0], series]:g} in row "
                f"{sample.stamp(rows[0])}. Its negative values are taken for corrections and read "
                "as gaps. Set them to NaN, or name a family such as 'normal' if they are real."
            )
            x = x if corrected else x.copy()
            x[rows, series] = np.nan
            corrected.append(series)
    return corrected, replace(sample, y=x)


def _harmonic_limits(sample: Sample, settings: Settings) -> Array:
    """Return the most harmonics by series and period, and warn where the rows fall short."""
    periods, given = settings.periods, settings.harmonics
    limits = np.zeros((len(sample.names), len(periods)), int)
    if periods:
        limits[:] = given or [most_harmonics(periods, column) for column in sample.y.T]
    for period, counts in zip(periods, limits.T, strict=True):
        short = [
            name
            for name, column, count in zip(sample.names, sample.y.T, counts, strict=True)
            if not (covers(np.flatnonzero(np.isfinite(column)), period, count) if given else count)
        ]
        if short:
            outcome = (
                "forecasts at the other phases can be absurd. Give more rows or fewer harmonics"
                if given
                else "it is left out for them. Give more rows"
            )
            warn(
                f"The rows of columns {short} show too little of the season of {period:g} steps, "
                f"so {outcome}.",
            )
    return limits


def bend_empirical(
    laws: Sequence[Family], families: Sequence[Family | None], x: Array, terms: Terms
) -> list[Family]:
    """Replace the reference laws of the empirical marginals by the empirical laws."""
    laws = list(laws)
    for series, family in enumerate(families):
        if isinstance(family, Empirical):
            seen = ~np.isnan(x[:, series])
            lower, upper = (b[seen] for b in latent_bounds(laws[series].at(terms), x[:, series]))
            laws[series] = family._bent(laws[series], upper, on_zero=lower < upper)
    return laws


def _guess(family: Family, sample: Sample, series: int, moving: dict[str, list[str]]) -> Family:
    column, name = sample.y[:, series], sample.names[series]
    seen = column[~np.isnan(column)]
    if isinstance(family, Empirical):
        if sample.censored.any():
            raise ValueError(
                f"Column {name!r} has an empirical marginal, which cannot be fitted along with "
                "censored values. Choose a parametric family, or 'auto'."
            )
        family = family._reference_for(seen)
    if moving["level"] and not family.level:
        raise ValueError(
            f"The {family.name} family of column {name!r} names no parameter for seasons, a trend "
            "or covariates to move. Set its attribute `level`."
        )
    inside = seen[(seen > family.support[0]) & (seen < family.support[1])]
    varies = inside.size and (
        len(family.parameters) <= 1 + sum(family._atoms) or np.ptp(inside) > 0
    )
    if not (family.discrete or varies):
        raise ValueError(
            f"Column {name!r} has too few distinct values inside the support of the "
            f"{family.name} family, {family.support}. Choose another family, or 'auto'."
        )
    law = first_guess(family, column, moving)
    for parameter, (lower, upper) in law.parameters.items():
        if not lower < law.params[parameter] < upper:
            raise ValueError(
                f"The {law.name} family cannot start on column {name!r}: its {parameter} came "
                f"out as {law.params[parameter]}. Choose another family, or 'auto'."
            )
    if len(seen) <= count_params(law):
        raise ValueError(
            f"Column {name!r} has {len(seen)} values, but its {law.name} marginal needs at least "
            f"{count_params(law) + 1}. Give more rows, or use fewer harmonics and covariates."
        )
    return law


def fit_margins(
    sample: Sample, settings: Settings, tick: Callable[[], object]
) -> tuple[Design, list[Family]]:
    """Return the terms, and each series' law as fitted alone."""
    design, laws, _ = start_margins(sample, settings, tick)
    terms = design.terms(sample.exogenous)
    transform = Transform(laws, sample.y, sample.exogenous.censored, terms, [False] * len(laws))
    laws = transform.laws_at(fit_independent(transform, TOLERANCE, tick, ROUNDS).free)
    return design, bend_empirical(laws, settings.families, sample.y, terms)
