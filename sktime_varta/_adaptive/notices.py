"""What the adaptive model does about awkward data, in words for a warning."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from sktime_varta._adaptive.preparation import Prepared, known_ahead
from sktime_varta._adaptive.traits import FEW_VALUES
from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._events.events import Kind
from sktime_varta._events.wording import doubt_notices, event_notices
from sktime_varta._marginals.kinds import corrections
from sktime_varta._problem.sample import Sample
from sktime_varta._terms.habits import counter_notices
from sktime_varta._terms.screening import uninformative


def notices(prepared: Prepared, counts: Array, pooled: bool = False) -> Iterator[str]:
    """Yield a message for each kind of thing that is not taken at face value.

    `counts` marks the series that are modelled as counts. `pooled` ones may be as short as any.
    """
    recent = prepared.recent
    # A series that is constant but for a jump has a notice of its own.
    jumped = prepared.mask.events.listed(Kind.JUMP).series.tolist()
    yield from _of_naive_series(prepared, pooled, [*prepared.asked.empty, *jumped])
    yield from _of_corrections(prepared.sample, counts)
    yield from counter_notices(recent)
    yield from event_notices(prepared.mask.events, recent)
    yield from doubt_notices(prepared.spared, recent)
    for period in sorted(set(prepared.asked.periods) - set(prepared.settings.periods)):
        yield (
            f"The {len(recent.y)} rows show the season of {period:g} steps less than once, so it "
            "is left out. Give more rows."
        )
    yield from _of_covariates(prepared)


def _of_naive_series(prepared: Prepared, pooled: bool, exempt: list[int]) -> Iterator[str]:
    sample, traits = prepared.sample, prepared.traits
    constant = (traits.values > 1) & traits.constant
    naive = traits.naive(pooled) & ~np.isin(np.arange(len(constant)), exempt)
    for marked, state in (
        (naive & ~constant, f"have at most {FEW_VALUES} values"),
        (naive & constant, "are constant"),
    ):
        if names := list(compress(sample.names, marked)):
            yield (
                f"Columns {listed(names)} {state}, so they get the naive forecast: the last value, "
                "with a spread from the changes so far. Refit when there is more to learn from."
            )


def _of_corrections(sample: Sample, counts: Array) -> Iterator[str]:
    marked = corrections(sample.y) & counts
    if names := [sample.names[each] for each in np.flatnonzero(marked.any(axis=0)).tolist()]:
        series, row = np.argwhere(marked.T)[0]
        others = f" The same goes for {listed(names[1:])}." * (len(names) > 1)
        yield (
            f"Column {names[0]!r} has {sample.y[row, series]:g} in row "
            f"{sample.stamp_of(sample.exogenous.rows[row], series)}, among counts. It is taken for "
            "a correction and read as a gap. If it is real, allow for it with the bounds of "
            f"AutoVARTA or the marginals of VARTAForecaster.{others}"
        )


def _of_covariates(prepared: Prepared) -> Iterator[str]:
    sample, mask = prepared.recent, prepared.mask
    useless = uninformative(sample, [each.column for each in prepared.regressors.splines])
    covariates, seen = sample.exogenous.covariates, np.isfinite(sample.y)
    # A single value, such as the placeholder of a new item, shows no effect anyway.
    seen &= seen.sum(axis=0) > 1
    if covariates.ndim == 2:
        covariates, seen = covariates[:, None], seen.sum(axis=1, keepdims=True) > 0
    gaps = (
        np.isnan(covariates) & ~useless & known_ahead(sample, prepared.settings) & seen[..., None]
    )
    for row, series, column in np.argwhere(gaps)[:1]:
        whose = f" of {sample.names[series]!r}" * (covariates.shape[1] > 1)
        outcome = (
            "The series that it acts on count as missing there"
            if mask.needs[:, column].any()
            else "In a gap, a number keeps its last value and a flag has its average effect"
        )
        yield (
            f"X has no value for column {sample.covariate_sources[column]!r} in row "
            f"{sample.stamp_of(sample.exogenous.rows[row], series)}{whose}, and lacks "
            f"{gaps.sum()} in all. {outcome}."
        )
