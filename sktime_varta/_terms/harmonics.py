"""Choosing the number of harmonics, with the serial dependence allowed for."""

from functools import cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from sktime_varta._base.typing import Array
from sktime_varta._terms.fourier import fourier_terms, waves

# Beyond this, a harmonic costs more in variance than it gains in shape.
_MOST_HARMONICS = 8
# Further rows do not change the choice.
_MOST_ROWS = 50_000
# A harmonic or a lag that has fewer rows than this is mostly noise.
_ROWS_PER_TERM = 8
# The phases that are checked, and how many times an even share of leverage one may have.
_PHASES, _MOST_LEVERAGE = 200, 10


def schwert_lags(rows: int) -> int:
    """Return the highest lag order worth trying, by Schwert's rule."""
    return int(12 * (rows / 100) ** 0.25)


def rank_scores(x: Array) -> Array:
    """Return normal scores by rank, which need no family; gaps stay NaN."""
    ranks = rankdata(x, axis=0, nan_policy="omit")
    return ndtri(ranks / (np.isfinite(x).sum(axis=0) + 1))


def most_harmonics(periods: tuple[float, ...], column: Array) -> tuple[int, ...]:
    """Return what a series can carry: at most two harmonics for each cycle that it spans.

    From few cycles, high harmonics learn the weather of those years and not the season.
    """
    rows = np.flatnonzero(np.isfinite(column))
    span = rows[-1] - rows[0] + 1
    room = min(_MOST_HARMONICS, len(rows) // (_ROWS_PER_TERM * len(periods)))
    most = []
    for period in periods:
        count = int(min(period // 2, room, 2 * span // period)) if span >= period else 0
        while not covers(rows, period, count):
            count -= 1
        most.append(count)
    return tuple(most)


def covers(rows: Array, period: float, count: int) -> bool:
    """Return whether these rows pin down so many harmonics at every phase.

    Evenly spread rows give every phase the same leverage; here none may have ten times that.
    """
    phases = np.unique(np.linspace(0, period, _PHASES).astype(int))
    seen, anywhere = (
        np.array([np.ones(len(at)), *waves(fourier_terms((period,), (count,)), at)])
        for at in (rows[:_MOST_ROWS], phases)
    )
    gram = seen @ seen.T / seen.shape[1] + 1e-12 * np.eye(len(seen))
    leverage = (anywhere * np.linalg.solve(gram, anywhere)).sum(axis=0)
    return bool(leverage.max() < _MOST_LEVERAGE * len(seen))


def choose_harmonics(
    z: Array, periods: tuple[float, ...], limits: Array, others: Array, penalty: float
) -> tuple[int, ...]:
    """Return the counts that best predict the columns of `z`, beside their own past.

    One count a period serves all series, each up to its row of `limits`. A coefficient costs
    `penalty` in -2 log-likelihood, and the regressors `others` are always in. Each series'
    autoregression takes its best order for each count, so that slow weather is not mistaken
    for a season.
    """
    most = tuple(limits.max(axis=0).tolist())
    z, others = z[-_MOST_ROWS:], others[-_MOST_ROWS:]
    n = len(z)
    longest = min(schwert_lags(n), n // _ROWS_PER_TERM)
    rows = np.arange(longest, n)
    candidates = list(waves(fourier_terms(periods, most), rows))
    fixed = np.column_stack([np.ones(len(rows)), others[rows]])
    grams = []
    for column, limit in zip(z.T, limits, strict=True):
        if not (limit.any() and np.isfinite(column[rows]).any()):
            continue
        filled = np.nan_to_num(column, nan=np.nanmean(column))
        lagged = [filled[rows - lag] for lag in (*range(1, longest + 1), 0)]
        table = np.column_stack([fixed, *candidates, *lagged])[np.isfinite(column[rows])]
        gram = table.T @ table
        grams.append((limit, len(table), gram + np.diag(1e-9 * gram.diagonal() + 1e-12)))

    @cache
    def in_use(counts: tuple[int, ...]) -> list[np.bool]:
        wanted = [term.frequency for term in fourier_terms(periods, counts)]
        return [np.isclose(w.frequency, wanted, atol=0).any() for w in fourier_terms(periods, most)]

    def criterion(counts: tuple[int, ...]) -> float:
        total = 0.0
        for limit, count, gram in grams:
            used = in_use(tuple(np.minimum(counts, limit)))
            keep = np.array([True] * fixed.shape[1] + used + [True] * (longest + 1))
            # The last row of the Cholesky factor gives the residual sums of all orders at once.
            last = np.linalg.cholesky(gram[keep][:, keep])[-1]
            squares = np.cumsum(last[::-1] ** 2)[: longest + 1][::-1]
            sizes = fixed.shape[1] + sum(used) + np.arange(longest + 1)
            small_sample = count / np.maximum(count - sizes - 2, 1e-3)
            cost = (penalty * sum(used) + 2 * (sizes - sum(used) + 1)) * small_sample
            total += np.min(count * np.log(squares) + cost)
        return total

    counts = most
    for _ in range(min(len(periods), 2)):
        for i, limit in enumerate(most):
            options = [(*counts[:i], count, *counts[i + 1 :]) for count in range(limit + 1)]
            counts = min(options, key=criterion)
    return counts
