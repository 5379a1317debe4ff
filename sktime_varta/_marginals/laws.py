"""What the rest of the package may ask of a law, beyond its public methods."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sktime_varta._base.typing import Array, Terms
from sktime_varta._marginals.batch import LawBatch
from sktime_varta._marginals.families import Empirical, Family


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
