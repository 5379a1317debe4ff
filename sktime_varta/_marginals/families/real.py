"""Families on the whole real line."""

import autograd.numpy as anp
import numpy as np
from scipy.special import stdtrit

from sktime_varta._base.typing import Array, Traced
from sktime_varta._marginals.families.family import Family
from sktime_varta._marginals.families.links import POSITIVE, REAL, Reciprocal
from sktime_varta._marginals.families.special import (
    log_phi,
    small_tail,
    student_log_pdf,
    student_score,
)


def _centre_and_width(x: Array) -> tuple[float, float]:
    """Estimate a normal law's mean and deviation without giving outliers much say."""
    centre = float(np.median(x))
    return centre, 1.25 * float(np.mean(np.abs(x - centre)))


class Normal(Family):
    """The normal law, ``"normal"``, with mean `loc` and standard deviation `scale`.

    Examples
    --------
    >>> print(Normal(loc=1, scale=2).ppf(0.975).round(2))
    4.92
    """

    name = "normal"
    parameters = {"loc": REAL, "scale": POSITIVE}
    level, spread = ("loc",), ("scale",)

    def start(self, x: Array) -> tuple:
        return x.mean(), x.std()

    def log_pdf(self, x: Traced, loc: Traced, scale: Traced) -> Traced:
        return log_phi((x - loc) / scale) - anp.log(scale)

    def to_score(self, x: Traced, loc: Traced, scale: Traced) -> Traced:
        return (x - loc) / scale

    def from_score(self, z: Array, loc: Array, scale: Array) -> Array:
        return loc + scale * z


class StudentT(Family):
    """Student's t law, ``"student_t"``, with `loc`, `scale` and `df`.

    `df` lies between 2, above which the variance is finite, and 500, where the law is normal.

    Examples
    --------
    >>> print(StudentT(loc=0, scale=1, df=4).ppf(0.975).round(2))
    2.78
    """

    name = "student_t"
    parameters = {"loc": REAL, "scale": POSITIVE, "df": Reciprocal(2.0, 500.0)}
    level, spread = ("loc",), ("scale",)

    def start(self, x: Array) -> tuple:
        centre, width = _centre_and_width(x)
        kurtosis = np.mean(np.square(np.square((x - x.mean()) / x.std())))
        df = 4 + 6 / max(kurtosis - 3, 0.15)
        return centre, width * (1 - 0.8 / df), df

    def log_pdf(self, x: Traced, loc: Traced, scale: Traced, df: Traced) -> Traced:
        return student_log_pdf(df, (x - loc) / scale) - anp.log(scale)

    def to_score(self, x: Traced, loc: Traced, scale: Traced, df: Traced) -> Traced:
        return student_score(df, (x - loc) / scale)

    def from_score(self, z: Array, loc: Array, scale: Array, df: Array) -> Array:
        # scipy's quantile loses accuracy long before the probability underflows.
        tail = np.where(np.abs(z) < 15, small_tail(z), np.nan)
        return loc - scale * np.sign(z) * stdtrit(df, tail)


class SinhArcsinh(Family):
    """The sinh-arcsinh law of Jones and Pewsey, ``"sinh_arcsinh"``.

    ``x = loc + scale * sinh((arcsinh(z) + skew) / tail)`` for a standard normal z. A positive
    `skew` leans to the right, and a `tail` below 1 is heavier than the normal one.

    Examples
    --------
    >>> print(SinhArcsinh(loc=0, scale=1, skew=0.5, tail=1).ppf([0.05, 0.95]).round(2))
    [-0.85  2.86]
    """

    name = "sinh_arcsinh"
    parameters = {"loc": REAL, "scale": POSITIVE, "skew": (-3.0, 3.0), "tail": (0.1, 4.0)}
    level, spread = ("loc",), ("scale",)

    def start(self, x: Array) -> tuple:
        return *_centre_and_width(x), 0.0, 0.95

    def log_pdf(self, x: Traced, loc: Traced, scale: Traced, skew: Traced, tail: Traced) -> Traced:
        u = (x - loc) / scale
        z = anp.sinh(tail * anp.arcsinh(u) - skew)
        return log_phi(z) + anp.log(tail / scale) + 0.5 * anp.log((1 + z * z) / (1 + u * u))

    def to_score(self, x: Traced, loc: Traced, scale: Traced, skew: Traced, tail: Traced) -> Traced:
        return anp.sinh(tail * anp.arcsinh((x - loc) / scale) - skew)

    def from_score(self, z: Array, loc: Array, scale: Array, skew: Array, tail: Array) -> Array:
        return loc + scale * np.sinh((np.arcsinh(z) + skew) / tail)
