"""The law of gaps and censored cells given the rows before, beside and after them.

The noise is linear in the hidden values, so for a given path of the volatility their precision
is a Gram matrix. Many gaps are taken in overlapping blocks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sktime_varta._adaptive.dependence import Correlation, Spillover
from sktime_varta._base.series import of_series
from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import exponential_average
from sktime_varta._numerics.propagation import within_intervals

# Up to this many hidden cells are solved for together and exactly, intervals beside the gaps too.
_EXACT_CELLS = 600
# A block takes about `_BLOCK` gaps and a `_MARGIN` on either side, or a whole run up to a limit.
_BLOCK, _MARGIN, _LONGEST_BLOCK = 200, 50, 2500
# Rows later than this after a block say next to nothing about it.
_REACH = 500
# The precision of a level about which next to nothing is known.
_DIFFUSE = 1e-4


class System(NamedTuple):
    """What turns latent values into noise: lag polynomials, error sizes and spillover."""

    polynomial: Array
    sd: Array
    spillover: Spillover
    correlation: Correlation


def smooth(
    system: System, errors: Array, lower: Array, upper: Array, censored: Array
) -> tuple[Array, Array]:
    """Return the mean change and the variance of each gap and of each `censored` cell.

    The `errors` are the filter's, standardised, and the bounds are those of the change.
    """
    spillover, p = system.spillover, len(errors)
    if p > 1 and not (spillover.spans.size or system.correlation.loadings.size):
        # A block of one series reaches much further in time than a block of them all.
        found = np.zeros((2, *errors.shape))
        for i in np.flatnonzero((censored | (np.isinf(lower) & np.isinf(upper))).any(axis=1))[
            :, None
        ]:
            correlation, polynomial, sd = of_series((system.correlation, *system[:2]), i)
            alone = System(polynomial, sd, Spillover.none(1), correlation)
            found[:, i] = smooth(alone, errors[i], lower[i], upper[i], censored[i])
        return found[0], found[1]
    states = spillover.states(errors, np.zeros(spillover.coefs.shape[1]))[:, :-1]
    weighted_noise = system.correlation.solve((errors - spillover.coefs @ states).T).T
    missing = np.isinf(lower) & np.isinf(upper)
    unknown = missing | (censored & (lower < upper))
    gaps, intervals = np.argwhere(unknown.T), np.argwhere(((lower < upper) & ~unknown).T)
    change, var = np.zeros((2, *errors.shape))
    for wanted, taken in _blocks(gaps, missing):
        room = max(_EXACT_CELLS - len(gaps[taken]), 0)
        cells = np.concatenate([gaps[taken], _nearest(intervals, gaps[wanted, 0], room)])
        rows, series = cells.T
        # A series that begins with a gap has an unknown level before its first row as well.
        late = series[(rows == 0) & missing[series, 0]]
        precision, shift = _precision(
            system, weighted_noise, np.append(rows, -1 + 0 * late), np.append(series, late)
        )
        low = np.append(lower[series, rows], np.full(len(late), -np.inf))
        high = np.append(upper[series, rows], np.full(len(late), np.inf))
        mean, cov = within_intervals(precision, shift, low, high)
        own = slice(wanted.start - taken.start, wanted.stop - taken.start)
        change[series[own], rows[own]], var[series[own], rows[own]] = mean[own], cov.diagonal()[own]
    return change, var


def _blocks(gaps: Array, missing: Array) -> Iterator[tuple[slice, slice]]:
    """Yield the gaps to solve for, and those to take along. Few blocks end within a run."""
    rows, count = gaps[:, 0], len(gaps)
    goes_on = np.append(False, (missing[:, 1:] & missing[:, :-1]).any(axis=0))
    ends = np.append(np.flatnonzero((np.diff(rows) > 0) & ~goes_on[rows[1:]]) + 1, count)
    start = 0
    while start < count:
        least = count if count <= _EXACT_CELLS else min(start + _BLOCK, count)
        stop = min(int(ends[np.searchsorted(ends, least)]), start + _LONGEST_BLOCK)
        yield slice(start, stop), slice(max(start - _MARGIN, 0), min(stop + _MARGIN, count))
        start = stop


def _nearest(cells: Array, rows: Array, count: int) -> Array:
    """Return the `count` cells that lie nearest to any of the ascending `rows`."""
    after = np.minimum(np.searchsorted(rows, cells[:, 0]), len(rows) - 1)
    distance = np.abs(cells[:, 0] - rows[[np.maximum(after - 1, 0), after]]).min(axis=0)
    return cells[np.argsort(distance, kind="stable")[:count]]


def _precision(
    system: System, weighted_noise: Array, rows: Array, series: Array
) -> tuple[Array, Array]:
    """Return the precision of some cells' changes, and the gradient of the log density.

    Row -1 stands for all the rows before the first.
    """
    polynomial, sd, spillover, correlation = system
    span = np.arange(max(rows.min(), 0), min(rows.max() + _REACH, sd.shape[1]))
    lags = span - rows[:, None]
    inside = (lags >= 0) & (lags < polynomial.shape[1])
    own = polynomial[series[:, None], lags * inside] * inside
    tails = np.cumsum(polynomial[series[rows < 0], ::-1], axis=1)[:, ::-1]
    own[rows < 0] = np.take_along_axis(tails, (lags * inside)[rows < 0], axis=1) * inside[rows < 0]
    own /= sd[series[:, None], span]
    # A change moves the noise by a sum of paths in time, each along a direction among the series.
    paths, directions = [own], [np.eye(len(sd))[series]]
    if len(rows) <= _EXACT_CELLS and spillover.spans.size:
        paths += [exponential_average(own, each)[:, :-1] for each in spillover.spans]
        by_span = np.hsplit(spillover.coefs, len(spillover.spans))
        directions += [-(coefs @ spillover.directions[:, series]).T for coefs in by_span]
    # The variance around a fixed level is near 1, and a moving level may have been anywhere.
    moving = np.abs(polynomial[series].sum(axis=1)) < 1e-9
    precision, shift = np.diag((rows < 0) * np.where(moving, _DIFFUSE, 1)), np.zeros(len(rows))
    for i, (path, direction) in enumerate(zip(paths, directions, strict=True)):
        shift -= np.vecdot(direction @ weighted_noise[:, span], path)
        weighted = correlation.solve(direction)
        for j in range(i + 1):
            block = (path @ paths[j].T) * (weighted @ directions[j].T)
            precision += block if i == j else block + block.T
    return precision, shift
