"""The families that "auto" tries for each kind of series."""

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals import kinds
from sktime_varta._marginals.ceilings import guessed_ceilings
from sktime_varta._marginals.families import (
    Bernoulli,
    Beta,
    BoundInflated,
    Exponential,
    Family,
    Gamma,
    GeneralizedGamma,
    LogNormal,
    NegativeBinomial,
    Normal,
    Poisson,
    Rounded,
    SinhArcsinh,
    StudentT,
    Weibull,
    ZeroInflated,
)

# From this share of the values on, an end of the range is a point mass and not a small value.
_ATOM_SHARE = 0.02
# A heavy tail lets a family collapse onto a value that makes up this share.
_TIED_SHARE = 0.1
# The largest value is a cap if it is `_CAP_EXCESS` times as common as each inner one.
_CAP_EXCESS, _FEWEST_INNER = 3, 10
# Fewer zeros than this share are within the reach of a plain count family.
_MANY_ZERO_COUNTS = 0.15
# Below this coefficient of variation a gamma law is a lognormal one, but numerically much worse.
_NARROW = 0.01


def candidates(
    x: Array, has_trend: bool = False, censored: Array | int = 0
) -> tuple[str, list[Family]]:
    """Name the kind of a series, and list its families, the simplest first.

    Within a kind, all families read each value alike, as a density or as a probability.
    Values that pile up where they are `censored` show neither a ceiling nor a tie.
    """
    values, counts = np.unique(x[~np.isnan(x)], return_counts=True)
    total, may_end = counts.sum(), not np.any(censored > 0)
    if np.any(censored):
        counts -= np.bincount(np.searchsorted(values, x[censored != 0]), minlength=len(values))
    if values[0] < 0:
        tied = counts.max() > max(2, _TIED_SHARE * total)
        return "real", [Normal()] if tied else [Normal(), StudentT(), SinhArcsinh()]
    if may_end and kinds.is_boolean(values):
        return "boolean", [Bernoulli()]
    inner = counts[:-1][values[:-1] > 0]
    many_zeros = values[0] == 0 and counts[0] >= _ATOM_SHARE * total
    may_end &= len(inner) >= _FEWEST_INNER
    many_at_top = may_end and counts[-1] >= _ATOM_SHARE * total
    if many_at_top and counts[-1] >= _CAP_EXCESS * inner.max():
        return "bounded, with values on the bounds", [BoundInflated(Beta(0, values[-1]))]
    if may_end and (bound := guessed_ceilings(x[:, None]).item()) in (1, 100):
        share = Beta(0, bound)
        return f"shares of {bound:g}", [ZeroInflated(share) if many_zeros else share]
    whole = kinds.is_counts(values) and np.gcd.reduce(values.astype(np.int64)) == 1
    if whole and np.nanmedian(x) <= kinds.LARGE_COUNT:
        if has_trend and kinds.leading_zeros(x) and not kinds.is_running_total(x):
            return "counts after a launch", [
                ZeroInflated(Poisson()),
                ZeroInflated(NegativeBinomial()),
            ]
        return "counts", _for_counts(values, counts, many_zeros)
    if not inner.size:
        return "zero and one other value", [ZeroInflated(Exponential())]
    positive: list[Family] = [LogNormal(), Gamma(), Weibull(), GeneralizedGamma()]
    if np.nanstd(x) < _NARROW * np.nanmean(x):
        del positive[1]
    if has_trend and kinds.is_running_total(x):
        # A trend is exponential growth in a positive family, and a steady pace only in this one.
        return "running total", [Normal(), *positive] if values[0] > 0 else [Normal()]
    if many_zeros:
        return "positive, with many zeros", [ZeroInflated(family) for family in positive]
    return "positive", positive


def _for_counts(values: Array, counts: Array, many_zeros: bool) -> list[Family]:
    plain: list[Family] = [Poisson(), NegativeBinomial()]
    peak_at_zero = many_zeros and len(values) > 2 and counts[0] > counts[1]
    # Without any 1 or 2, even a few zeros are no part of the other counts' law.
    excess = peak_at_zero and (counts[0] > _MANY_ZERO_COUNTS * counts.sum() or values[1] > 2)
    return [*plain, *(ZeroInflated(family) for family in plain if excess), Rounded(Normal())]
