"""Finding the covariates whose effect the training rows cannot show."""

from collections.abc import Hashable, Sequence

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._problem.sample import Sample

# A few thousand times the precision of a double: what sums and differences leave of a constant.
_RELATIVE_NOISE = 1e-12
# sin(pi * t) should be 0, and stays below this for t up to 100,000.
_ABSOLUTE_NOISE = 1e-10
# The share of a column's length that others must leave unexplained; float32 rounds below it.
_COLLINEAR = 1e-6
# A smaller weight in a linear relation is rounding error.
_NEGLIGIBLE_WEIGHT = 1e-4


def uninformative(sample: Sample, learnt: Sequence[int] = ()) -> Array:
    """Mark and warn of the covariates that are empty, constant or rounding noise for all series.

    Those whose effect other series have `learnt` are of use all the same.
    """
    covariates = sample.exogenous.covariates
    if not covariates.size:
        return np.zeros(covariates.shape[-1], bool)
    covariates = covariates[~np.isnan(sample.y).all(axis=1)]
    marked = is_constant_for_all(covariates)
    marked[list(learnt)] = False
    for i in np.flatnonzero(marked).tolist():
        column = covariates[..., i]
        is_noisy = column.size and (np.fmax.reduce(column) > np.fmin.reduce(column)).any()
        state = "empty" if np.isnan(column).all() else "constant"
        state += " but for rounding noise" * bool(is_noisy)
        remedy = "Drop it, or rescale it if it is real" if is_noisy else "Drop it"
        warn(
            f"Column {sample.covariate_names[i]!r} of X is {state} in the training rows, so it is "
            f"left out and has no effect. {remedy}."
        )
    return marked


def is_constant(table: Array) -> Array:
    """Return which columns vary by no more than rounding, gaps aside."""
    least = np.fmin.reduce(table, axis=0, initial=np.inf)
    most = np.fmax.reduce(table, axis=0, initial=-np.inf)
    size = np.maximum(np.abs(least), np.abs(most))
    return (most - least <= _RELATIVE_NOISE * size) | (size < _ABSOLUTE_NOISE)


def is_constant_for_all(covariates: Array) -> Array:
    """Return which columns are constant, for every series if each has its own."""
    return np.logical_and.reduce(np.atleast_2d(is_constant(covariates)))


def collinear(covariates: Array, others: Array) -> dict[int, list[int]]:
    """Map each covariate that follows from earlier ones and the `others` to those earlier ones."""
    table = np.column_stack([others, covariates])
    table = table - table.mean(axis=0)
    lengths = np.linalg.norm(table, axis=0)
    # The triangular factor has the same linear relations as the table, in few rows.
    upper = np.asarray(np.linalg.qr(table / np.where(lengths > 0, lengths, 1), mode="r"))
    start = others.shape[1]
    kept, found = list(range(start)), {}
    for column in range(start, table.shape[1]):
        weights = np.linalg.lstsq(upper[:, kept], upper[:, column])[0]
        if np.linalg.norm(upper[:, column] - upper[:, kept] @ weights) < _COLLINEAR:
            sources = np.array(kept, int)[np.abs(weights) > _NEGLIGIBLE_WEIGHT] - start
            found[column - start] = sources[sources >= 0].tolist()
        else:
            kept.append(column)
    return found


def estimable(sample: Sample, wanted: Sequence[Sequence[int]], others: Array) -> list[list[int]]:
    """Keep each series' `wanted` covariates that its rows tell apart, and warn of the rest.

    `others` are the terms that every series has anyway.
    """
    covariates, names = sample.exogenous.covariates, sample.covariate_names
    if not any(wanted):
        return [[] for _ in wanted]
    groups: dict[tuple, list[int]] = {}
    for series, (columns, column) in enumerate(zip(wanted, sample.y.T, strict=True)):
        groups.setdefault((tuple(columns), np.isnan(column).tobytes()), []).append(series)
    kept: dict[int, list[int]] = {}
    problems: dict[tuple[int, str], list[Hashable]] = {}
    for (columns, _), members in groups.items():
        seen = ~np.isnan(sample.y[:, members[0]])
        table = covariates[seen][:, list(columns)]
        reasons = {
            i: "constant" for i, flat in zip(columns, is_constant(table), strict=True) if flat
        }
        varying = [i for i in columns if i not in reasons]
        table = covariates[seen][:, varying]
        table = np.nan_to_num(table - np.nanmean(table, axis=0))
        for at, sources in collinear(table, others[seen]).items():
            cause = [names[varying[i]] for i in sources] or "the trend or the harmonics"
            reasons[varying[at]] = f"collinear with {cause}"
        kept |= {series: [i for i in columns if i not in reasons] for series in members}
        for problem in reasons.items():
            problems.setdefault(problem, []).extend(sample.names[series] for series in members)
    for (i, reason), affected in problems.items():
        where = "" if len(affected) == len(wanted) else f" of the series {affected}"
        warn(
            f"Column {names[i]!r} of X is {reason} in the training rows{where}, so it is left out "
            "and has no effect of its own."
        )
    return [kept[series] for series in range(len(wanted))]
