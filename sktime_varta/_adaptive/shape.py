"""The prior of a series' regression coefficients, as a pool of series has shown it."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from sktime_varta._adaptive.groupings import Grouping
from sktime_varta._base.typing import Array

# A series scales the pool's effects by two factors: for seasons and calendar, and for covariates.
MULTIPLES = 2


class Offsets(NamedTuple):
    """The random `effects` of a `grouping` by group and term, and their `variances` by term."""

    grouping: Grouping
    effects: Array
    variances: Array


class Shape(NamedTuple):
    """The mean relative `effects` of the terms with these `labels`, learnt from `n_series`."""

    labels: tuple[str, ...]
    effects: Array
    # Of a series' departures by term, in units of its prior size, and then of its multiples.
    # NaN where it is unknown.
    variances: Array | None = None
    offsets: tuple[Offsets, ...] = ()
    n_series: int = 0
    # The terms' means in the rows that it was learnt from.
    centres: Array | None = None

    def on(self, labels: Sequence[str]) -> Self:
        """Return the shape of other terms, with every field filled; a new term has no effect."""
        known = {label: place for place, label in enumerate(self.labels)}
        places = [known.get(label, -1) for label in labels]

        def taken(table: Array, new: float = 0) -> Array:
            return np.insert(table, table.shape[-1], new, axis=-1)[..., places]

        blank = np.full(len(self.labels) + MULTIPLES, np.nan)
        own, multiples = np.split(blank if self.variances is None else self.variances, [-MULTIPLES])
        return type(self)(
            tuple(labels),
            taken(self.effects),
            np.append(taken(own, np.nan), multiples),
            tuple(Offsets(each.grouping, *map(taken, each[1:])) for each in self.offsets),
            self.n_series,
            taken(0 * self.effects if self.centres is None else self.centres),
        )
