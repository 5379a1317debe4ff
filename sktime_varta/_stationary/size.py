"""Refusing, before any work, data whose hidden cells would exhaust the memory."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.fitting.candidates import candidates
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings

# The smoother keeps about twelve numbers for each hidden cell and each cell of its block.
_BYTES_PER_PAIR, _MOST_BYTES = 12 * 8, 2e9
# With smaller blocks, memory is merely proportional to the data, and the time is bearable.
_LARGE_BLOCK = 300


def refuse_too_wide(sample: Sample, settings: Settings) -> None:
    """Refuse hundreds of series with many counts, zeros or gaps."""
    n, p = sample.y.shape
    lags = max(settings.lags if isinstance(settings.lags, int) else settings.max_lags or 1, 1)
    if lags * p < _LARGE_BLOCK:
        return
    hidden = sum(
        map(_count_hidden, settings.families, np.where(sample.censored, np.nan, sample.y).T)
    )
    block = lags * hidden / n
    if block >= _LARGE_BLOCK and (needed := _BYTES_PER_PAIR * hidden * block) > _MOST_BYTES:
        raise ValueError(
            f"The stationary model would need about {needed / 1e9:.0f} GB for the {hidden:,} "
            f"counts, zeros and gaps in these {p} series. Use AutoVARTA, or fit fewer series at "
            "a time."
        )


def _count_hidden(family: Family | None, column: Array) -> int:
    family = family or candidates(column)[1][0]
    lower, upper = family.support
    inside = (column > lower) & (column < upper)
    return len(column) - (0 if family.discrete else int(np.count_nonzero(inside)))
