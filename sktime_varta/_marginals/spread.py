"""The effects of terms on a law's spread, and what shrinking them does to its width."""

import numpy as np

from sktime_varta._base.typing import Array, Terms
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.families.links import to_free
from sktime_varta._marginals.laws import parametric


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
    base = base._given(law._theta[: len(base.parameters)])
    with np.errstate(divide="ignore", invalid="ignore"):
        low, high = to_free(base._value(np.array([[-1.0], [1.0]])), law.support)
        return np.where(np.isfinite(high - low) & (high > low), high - low, np.nan)
