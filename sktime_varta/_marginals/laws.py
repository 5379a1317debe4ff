"""What the rest of the package may ask of a law, beyond its public methods."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from sktime_varta._base.typing import Array, Terms
from sktime_varta._marginals.families import Empirical, Family
from sktime_varta._marginals.families.links import to_free


class LawBatch(Sequence[Family]):
    """A law for each series, which is only built on request. The last axis is the series."""

    # Whether each series takes whole numbers only.
    whole: Array

    @property
    @abstractmethod
    def support(self) -> tuple[Array, Array]:
        """Each series' least and greatest possible value."""

    @abstractmethod
    def values(self, z: Array) -> Array:
        """Return the values that have the scores `z`."""

    @abstractmethod
    def score_bounds(self, x: Array) -> tuple[Array, Array]:
        """Return the interval of scores that each value, or the nearest possible, stands for."""

    @abstractmethod
    def _law(self, series: int) -> Family: ...

    def __len__(self) -> int:
        return len(self.whole)

    def __getitem__(self, which: Any) -> Any:
        series = np.arange(len(self))[which]
        return tuple(map(self._law, series)) if series.ndim else self._law(series)


def laws_at(marginals: Sequence[Family], terms: Terms | None) -> Sequence[Family]:
    """Return the laws in force in the rows of the terms."""
    if isinstance(marginals, LawBatch):
        return marginals
    return tuple(law.at(terms) for law in marginals)


def values_of(laws: Sequence[Family], z: Array) -> Array:
    """Return the values that have the scores `z`, whose last axis is the series."""
    if isinstance(laws, LawBatch):
        return laws.values(z)
    return np.stack([law._value(z[..., column]) for column, law in enumerate(laws)], axis=-1)


def supports_of_laws(laws: Sequence[Family]) -> tuple[Array, Array]:
    """Return each series' least and greatest possible value."""
    if isinstance(laws, LawBatch):
        return laws.support
    lower, upper = np.array([law.support for law in laws]).T
    return lower, upper


def are_discrete(laws: Sequence[Family]) -> Array:
    """Mark the series that take whole numbers only."""
    return laws.whole if isinstance(laws, LawBatch) else np.array([law.discrete for law in laws])


def finite_score(law: Family, x: Array) -> Array:
    """Return the score of P(X <= x), or of P(X < x) on the upper end of the support."""
    return np.where(x < law.support[1], law._score(x), law._score_below(x))


def in_rows(law: Family, rows: Any) -> Family:
    """Return a law whose parameters differ by row in some of those rows."""
    return law._rows(rows)


def point_masses(law: Family) -> tuple[bool, bool]:
    """Return whether the lower and the upper end of the support have an added point mass."""
    return law._atoms


def tail_index(law: Family) -> float:
    """Return the order from which the law's moments are infinite."""
    return law._tail_index()


def parametric(law: Family) -> Family:
    """Return the law itself, or the reference law of an empirical one."""
    return law._unbent() if isinstance(law, Empirical) else law


def spread_effects(law: Family) -> Array:
    """Return the coefficients of the terms that move a law's spread."""
    names = parametric(law).spread
    return np.array([coef for name in names for coef in law.effects.get(name, {}).values()])


def width_if_shrunk(law: Family, kept: float, terms: Terms) -> Array | float:
    """Return how a continuous law widens in each row, with a share `kept` of those effects.

    Widths are on the scale on which the support is the whole line, so that they do not change
    with the level, which a shape parameter may move too.
    """
    if kept == 1:
        return 1.0
    law = parametric(law)
    effects = {
        name: {term: kept * coef for term, coef in coefs.items()} if name in law.spread else coefs
        for name, coefs in law.effects.items()
    }
    ratio = _width(law.with_effects(**effects).at(terms)) / _width(law.at(terms))
    # Where a law is all but on a bound, its width overflows and says nothing.
    return np.nan_to_num(ratio, nan=1.0)


def _width(law: Family) -> Array:
    base = law._without_masses()
    with np.errstate(divide="ignore", invalid="ignore"):
        low, high = to_free(base._value(np.array([[-1.0], [1.0]])), law.support)
        return np.where(np.isfinite(high - low) & (high > low), high - low, np.nan)
