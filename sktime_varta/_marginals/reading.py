"""Observations as interval-censored latent values; an exact value is an interval of width 0."""

from collections.abc import Sequence

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.families.special import log_phi
from sktime_varta._marginals.laws import LawBatch, are_discrete, supports_of_laws
from sktime_varta._marginals.links import Links

# A score beyond this has a probability below 1e-300. Forecasts read it as this one.
SCORE_LIMIT = 37.0
# Values closer than this share of their range differ by floating-point rounding alone.
_ROUNDING = 1e-9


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
    if met := bool(on_open_end(family, x).any()):
        step = np.diff(np.unique(inside)).min(initial=step)
    limits = float(least - step / 2), float(most + step / 2)
    return family._replace(_resolution=limits, _met_an_end=met)


def on_open_end(family: Family, x: Array) -> Array:
    """Mark values on or past an end of the support that has no point mass."""
    if family.discrete:
        return np.zeros(x.shape, bool)
    (lower, upper), (lower_atom, upper_atom) = family.support, family._atoms
    return ((x <= lower) & (not lower_atom)) | ((x >= upper) & (not upper_atom))


def impossible(family: Family, x: Array) -> Array:
    """Mark values that this family cannot give, even at a finite resolution."""
    outside = (x < family.support[0]) | (x > family.support[1])
    return outside | (np.abs(x - np.round(x)) > 0) if family.discrete else outside


def gaps(family: Family, x: Array) -> Array:
    """Mark the values that say nothing: the missing ones, and corrections of counts."""
    return ~(x >= 0) if family._has_corrections else np.isnan(x)


def impossible_cells(laws: Sequence[Family], x: Array) -> Array:
    """Mark the `impossible` values, with a law for each column."""
    lower, upper = supports_of_laws(laws)
    return (x < lower) | (x > upper) | (are_discrete(laws) & (np.abs(x - np.round(x)) > 0))


def correction_cells(laws: Sequence[Family], x: Array) -> Array:
    """Mark the corrections of counts, with a law for each column."""
    if isinstance(laws, Links):
        return (x < 0) & laws.has_corrections
    return (x < 0) & np.array([law._has_corrections for law in laws])


def first_ends(laws: Sequence[Family], x: Array) -> Array:
    """Mark the values `on_open_end` in the columns whose training data had none."""
    if isinstance(laws, LawBatch):
        return np.zeros(x.shape, bool)
    pairs = zip(laws, x.T, strict=True)
    return np.column_stack([on_open_end(law, x) & (not law._met_an_end) for law, x in pairs])


def read(family: Family, x: Array) -> tuple[Array, Array]:
    """Return bounds such that the latent value lies in (to_score(low), to_score(high)].

    They are equal for a continuous value, and infinite on a side without a bound. An impossible
    value is read as the nearest possible one.
    """
    if family.discrete:
        count = np.clip(np.round(x), *family.support)
        low = np.where(count > family.support[0], count - 1, -np.inf)
        high = np.where(count < family.support[1], count, np.inf)
    else:
        lower, upper = family.support
        if family._resolution is None and on_open_end(family, x).any():
            family = with_resolution(family, x)
        floor, ceiling = np.where(family._atoms, family.support, family._resolution or np.nan)
        low = np.where(x <= lower, -np.inf, np.where(x >= upper, ceiling, x))
        high = np.where(x <= lower, floor, np.where(x >= upper, np.inf, x))
    missing = gaps(family, x)
    return np.where(missing, -np.inf, low), np.where(missing, np.inf, high)


def censor(lower: Array, upper: Array, censored: Array | None) -> tuple[Array, Array]:
    """Drop the upper bound where `censored` is 1 (right-censored), and the lower where it is -1."""
    if censored is None:
        return lower, upper
    return np.where(censored < 0, -np.inf, lower), np.where(censored > 0, np.inf, upper)


def latent_bounds(law: Family, x: Array) -> tuple[Array, Array]:
    """Return the interval of scores that each value stands for under a law."""
    low, high = read(law, x)
    high_score = law._inside(law.to_score, high, np.isfinite(high), np.inf)
    wide = low < high
    open_or_point = np.where(wide, -np.inf, high_score)
    return law._inside(law.to_score, low, wide & np.isfinite(low), open_or_point), high_score


def score_bounds(
    laws: Sequence[Family], x: Array, censored: Array | None = None
) -> tuple[Array, Array]:
    """Return the interval of scores that each cell stands for, with a law for each column."""
    if isinstance(laws, LawBatch):
        return censor(*laws.score_bounds(x), censored)
    lower, upper = np.empty((2, *x.shape))
    for column, law in enumerate(laws):
        lower[:, column], upper[:, column] = latent_bounds(law, x[:, column])
    return censor(lower, upper, censored)


def limited(lower: Array, upper: Array, limit: float = SCORE_LIMIT) -> tuple[Array, Array]:
    """Return the bounds, with a point at the limit for each interval that lies beyond it."""
    nearest = np.where(lower > limit, limit, -limit)
    beyond = (lower > limit) | (upper < -limit)
    return np.where(beyond, nearest, lower), np.where(beyond, nearest, upper)


def log_jacobian(laws: Sequence[Family], x: Array, lower: Array, upper: Array) -> Array:
    """Return each row's sum of log dz/dx over its continuous values."""
    total = np.zeros(len(x))
    for column, law in enumerate(laws):
        points = lower[:, column] == upper[:, column]
        density = law._log_density(x[:, column])
        total += np.where(points, density - log_phi(np.where(points, lower[:, column], 0)), 0)
    return total


def exact_rows(laws: Sequence[Family], x: Array) -> Array:
    """Mark the rows in which every latent value is a point."""
    lower, upper = supports_of_laws(laws)
    return np.all((x > lower) & (x < upper) & ~are_discrete(laws), axis=1)


def recording_step(x: Array) -> float:
    """Return the smallest difference between two of the values, which are not all equal."""
    steps = np.diff(np.unique(x[~np.isnan(x)]))
    return float(steps[steps > _ROUNDING * steps.sum()].min())


def detection_limits(law: Family) -> tuple[float, float]:
    """Return the limits beyond which a value is recorded as an end of the support.

    A limit is the end itself where that is infinite or has a point mass, and if no data set it.
    """
    if law.discrete or law._resolution is None:
        return law.support
    open_ends = np.isfinite(law.support) & ~np.array(law._atoms)
    floor, ceiling = np.where(open_ends, law._resolution, law.support).tolist()
    return floor, ceiling


def as_recorded(law: Family, x: Array) -> Array:
    """Move values beyond a detection limit to the end, if the training data had such values."""
    if not law._met_an_end:
        return x
    floor, ceiling = detection_limits(law)
    return np.select([x < floor, x > ceiling], law.support, x)


def interval_cells(law: Family, x: Array) -> Array:
    """Mark the values that enter a likelihood by a probability, and not by a density."""
    return ~np.isnan(x) if law.discrete else (x <= law.support[0]) | (x >= law.support[1])
