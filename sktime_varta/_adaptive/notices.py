"""What the adaptive model does about awkward data, in words for a warning."""

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np

from sktime_varta._adaptive.mask import Mask, lone_outliers
from sktime_varta._adaptive.screening import FEW_VALUES, is_simple
from sktime_varta._marginals.kinds import corrections
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.regressors import FEWEST_CYCLES
from sktime_varta._terms.screening import uninformative


def notices(sample: Sample, settings: Settings, holidays: Any) -> Iterator[str]:
    """Yield a message for each thing that is not taken at face value."""
    mask = Mask.of(sample, settings, holidays is not None)
    yield from _of_series(mask.applied(sample), settings)
    for series, (cell, *_) in lone_outliers(sample, settings).items():
        outcome = (
            "It is read as a gap. Set it to NaN to say so, or mark it with a covariate"
            if series in mask.faults
            else "It can distort the forecasts. If it is an error, set it to NaN"
        )
        yield (
            f"Column {sample.names[series]!r} has an outlier, {sample.y[cell, series]:g} in row "
            f"{sample.stamp(sample.exogenous.rows[cell])}. {outcome}."
        )
    for series in np.flatnonzero(mask.launch).tolist():
        yield (
            f"Column {sample.names[series]!r} begins with zeros until its launch in row "
            f"{sample.stamp(mask.launch[series])}. They are read as gaps; set them to NaN to "
            "say so."
        )
    for period in (each for each in settings.periods if FEWEST_CYCLES * each > len(sample.y)):
        yield (
            f"The {len(sample.y)} rows show the season of {period:g} steps less than once, so it "
            "is left out. Give more rows."
        )
    yield from _of_covariates(sample, mask)


def _of_series(sample: Sample, settings: Settings) -> Iterator[str]:
    x, simple = sample.y, is_simple(sample.y)
    constant = (np.isfinite(x).sum(axis=0) > 1) & (np.fmin.reduce(x) == np.fmax.reduce(x))
    for marked, state in (
        (simple & ~constant, f"have at most {FEW_VALUES} values"),
        (constant, "are constant"),
    ):
        if names := list(compress(sample.names, marked)):
            yield (
                f"Columns {names} {state}, so they get the naive forecast: the last value, with a "
                "spread from the changes so far. Refit when there is more to learn from."
            )
    for name, column, family in zip(sample.names, x.T, settings.families, strict=True):
        for row in np.flatnonzero(corrections(column) & (family is None or family.discrete))[:1]:
            yield (
                f"Column {name!r} has {column[row]:g} in row "
                f"{sample.stamp(sample.exogenous.rows[row])}, among counts. It is taken for a "
                "correction and read as a gap. If it is real, allow for it with the bounds of "
                "AutoVARTA or the marginals of VARTAForecaster."
            )


def _of_covariates(sample: Sample, mask: Mask) -> Iterator[str]:
    exogenous, seen = sample.exogenous, np.isfinite(sample.y).any(axis=1, keepdims=True)
    gaps = np.isnan(exogenous.covariates) & ~uninformative(sample) & seen
    for row, column in np.argwhere(gaps)[:1]:
        outcome = (
            "The series that it acts on count as missing there"
            if mask.needs[:, column].any()
            else "In a gap, a number keeps its last value and a flag has its average effect"
        )
        yield (
            f"X has no value for column {sample.covariate_sources[column]!r} in row "
            f"{sample.stamp(exogenous.rows[row])}, and lacks {gaps.sum()} in all. {outcome}."
        )
