"""The laws of a table of times and series, which are worked out all at once."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sktime_varta._base.series import of_series
from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.laws import LawBatch
from sktime_varta._marginals.links import Links
from sktime_varta._marginals.predictive import Predictive
from sktime_varta._numerics.linalg import CACHED_CELLS

# The methods of `Predictive` that integrate, which take a list of cells of one kind.
_INTEGRALS = ("mean", "var", "distance_to", "self_distance", "pdf_norm")


@dataclass(frozen=True, eq=False)
class LawTable(LawBatch):
    """One `law` whose parameters differ by time and series, on the values that `links` allow."""

    law: Family
    links: Links

    @property
    def whole(self) -> Array:  # type: ignore[override]
        """Whether each series takes whole numbers only."""
        return self.links.whole

    @property
    def support(self) -> tuple[Array, Array]:
        return self.links.support

    def values(self, z: Array) -> Array:
        if z.ndim < 3:
            return self.law._value(z)
        parts = np.array_split(z, np.clip(z.size // CACHED_CELLS, 1, len(z)))
        return np.concatenate([self.law._value(part) for part in parts])

    def score_bounds(self, x: Array) -> tuple[Array, Array]:
        wide = np.less(*self.links.interval(x))
        nearest = np.clip(np.where(self.whole, np.round(x), x), *self.support)
        upper = self.law._score(np.where(np.isnan(x), np.inf, nearest))
        lower = self.law._score_below(np.where(wide & ~np.isnan(x), nearest, -np.inf))
        return np.where(wide, lower, upper), upper

    def select(self, rows: Array, series: Array) -> Self:
        """Return the laws of some series at some times."""
        law = self.law._rows((rows[:, None], series))
        return replace(self, law=law, links=of_series(self.links, series))

    def predict(self, method: str, loc: Array, scale: Array, *args: Array) -> Array:
        """Apply a method of `Predictive`, for scores with this `loc` and `scale`."""
        laws = Predictive(self.law, loc, scale)
        if method not in _INTEGRALS:
            return getattr(laws, method)(*args)
        result = np.empty(loc.shape)
        # Counts of like range are summed together.
        spans = np.ptp(laws.count_range(), axis=0) if self.whole.any() else np.zeros(loc.shape)
        for kind in np.unique(self.whole):
            rows, series = np.nonzero(np.broadcast_to(self.whole == kind, loc.shape))
            order = np.argsort(spans[rows, series], kind="stable")
            cells = rows[order], series[order]
            result[cells] = getattr(laws[cells], method)(*(each[cells] for each in args))
        return result

    def _law(self, series: int) -> Family:
        return self.law._rows((slice(None), series))
