"""What an observation says: that the value lies in an interval, which may be a point."""

import numpy as np

from sktime_varta._typing import Array
from sktime_varta.marginals._family import Family


def with_resolution(family: Family, x: Array) -> Family:
    """Attach the limits beyond which a value is recorded as an end of the support.

    Each lies half a recording step outside the most extreme value that is not on an end. That
    is right for rounded data, and for unrounded data cut off at a detection limit.
    """
    lower, upper = family.support
    inside = x[(x > lower) & (x < upper)]
    if not inside.size:
        raise ValueError(f"No value lies inside the support of {family.name}, ({lower}, {upper}).")
    least, most = inside.min(), inside.max()
    step = min(least - lower, upper - most)
    if met := bool(censored(family, x).any()):
        step = np.diff(np.unique(inside)).min(initial=step)
    limits = float(least - step / 2), float(most + step / 2)
    return family._replace(_resolution=limits, _met_an_end=met)


def censored(family: Family, x: Array) -> Array:
    """Mark values on or past an end of the support that has no point mass."""
    if family.discrete:
        return np.zeros(x.shape, bool)
    (lower, upper), (lower_atom, upper_atom) = family.support, family._atoms
    return ((x <= lower) & (not lower_atom)) | ((x >= upper) & (not upper_atom))


def impossible(family: Family, x: Array) -> Array:
    """Mark values that this family cannot give, even at a finite resolution."""
    outside = (x < family.support[0]) | (x > family.support[1])
    return outside | (np.abs(x - np.round(x)) > 0) if family.discrete else outside


def read(family: Family, x: Array) -> tuple[Array, Array]:
    """Return bounds such that the latent value lies in (to_score(low), to_score(high)].

    They are equal for a continuous value, and infinite on a side without a bound. An impossible
    value is read as the nearest possible one.
    """
    if family.discrete:
        high = np.maximum(np.round(x), 0)
        low = np.where(high > 0, high - 1, -np.inf)
    else:
        lower, upper = family.support
        if family._resolution is None and censored(family, x).any():
            family = with_resolution(family, x)
        floor, ceiling = np.where(family._atoms, family.support, family._resolution or np.nan)
        low = np.where(x <= lower, -np.inf, np.where(x >= upper, ceiling, x))
        high = np.where(x <= lower, floor, np.where(x >= upper, np.inf, x))
    missing = np.isnan(x)
    return np.where(missing, -np.inf, low), np.where(missing, np.inf, high)


def latent_bounds(law: Family, x: Array) -> tuple[Array, Array]:
    """Return the interval of scores that each value stands for under a law."""
    low, high = read(law, x)
    high_score = law._inside(law.to_score, high, np.isfinite(high), np.inf)
    wide = low < high
    open_or_point = np.where(wide, -np.inf, high_score)
    return law._inside(law.to_score, low, wide & np.isfinite(low), open_or_point), high_score
