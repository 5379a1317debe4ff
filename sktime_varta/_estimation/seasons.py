"""Choosing the number of harmonics, with the serial dependence allowed for."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from sktime_varta._estimation.design import waves
from sktime_varta._typing import Array

_MOST_HARMONICS = 8
_MOST_ROWS = 50_000


def rank_scores(x: Array) -> Array:
    """Return normal scores by rank, which need no family; gaps stay NaN."""
    ranks = rankdata(x, axis=0, nan_policy="omit")
    return ndtri(ranks / (np.isfinite(x).sum(axis=0) + 1))


def most_harmonics(periods: tuple[float, ...], x: Array) -> tuple[int, ...]:
    """Return what the data can carry: at most two harmonics for each cycle that they span.

    From few cycles, high harmonics learn the weather of those years and not the season.
    """
    seen = np.isfinite(x)
    span = (len(x) - seen[::-1].argmax(axis=0) - seen.argmax(axis=0)).min()
    room = min(_MOST_HARMONICS, seen.sum(axis=0).min() // (8 * len(periods)))
    return tuple(
        int(min(period // 2, room, 2 * span // period)) if span >= period else 0
        for period in periods
    )


def choose_harmonics(
    z: Array, periods: tuple[float, ...], most: tuple[int, ...], others: Array, penalty: float
) -> tuple[int, ...]:
    """Return the counts that best predict the columns of `z`, beside their own past.

    One count a period serves all series. A coefficient costs `penalty` in -2 log-likelihood,
    and the regressors `others` are always in. Each series' autoregression takes its best order
    for each count, so that slow weather is not mistaken for a season.
    """
    z, others = z[-_MOST_ROWS:], others[-_MOST_ROWS:]
    n = len(z)
    longest = int(min(12 * (n / 100) ** 0.25, n // 8))
    rows = np.arange(longest, n)
    candidates = {wave.name: wave.at(rows) for wave in waves(periods, most)}
    fixed = np.column_stack([np.ones(len(rows)), others[rows]])
    grams = []
    for column in z.T:
        filled = np.nan_to_num(column, nan=np.nanmean(column))
        lagged = [filled[rows - lag] for lag in (*range(1, longest + 1), 0)]
        table = np.column_stack([fixed, *candidates.values(), *lagged])[np.isfinite(column[rows])]
        gram = table.T @ table
        grams.append((len(table), gram + np.diag(1e-9 * gram.diagonal() + 1e-12)))

    def criterion(counts: tuple[int, ...]) -> float:
        wanted = [wave.frequency for wave in waves(periods, counts)]
        used = [np.isclose(w.frequency, wanted, atol=0).any() for w in waves(periods, most)]
        keep = np.array([True] * fixed.shape[1] + used + [True] * (longest + 1))
        total = 0.0
        for count, gram in grams:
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
