"""Families of counts."""

from typing import Any, Self

import autograd.numpy as anp
import numpy as np

from sktime_varta._base.typing import Array, Traced
from sktime_varta._marginals.families.family import Family, require_parametric
from sktime_varta._marginals.families.links import POSITIVE, UNIT
from sktime_varta._marginals.families.special import beta_score, gamma_score, ndtri_exp


class Bernoulli(Family):
    """The law of a flag, ``"bernoulli"``, which is 1 with the chance `p` and 0 otherwise.

    Examples
    --------
    >>> print(Bernoulli(p=0.1).ppf([0.5, 0.95]))
    [0. 1.]
    """

    name = "bernoulli"
    parameters = {"p": UNIT}
    support = UNIT
    discrete = True
    level = ("p",)

    def start(self, x: Array) -> tuple:
        return ((x.sum() + 0.5) / (len(x) + 1),)

    def to_score(self, x: Traced, p: Traced) -> Traced:
        return -ndtri_exp(anp.log(p))

    def from_score(self, z: Array, p: Array) -> Array:
        return (z > self.to_score(0, p)).astype(float)


class Poisson(Family):
    """The Poisson law, ``"poisson"``, with its `mean`.

    Examples
    --------
    >>> print(Poisson(mean=2).ppf([0.05, 0.5, 0.95]))
    [0. 2. 5.]
    """

    name = "poisson"
    parameters = {"mean": POSITIVE}
    support = POSITIVE
    discrete = True
    level = ("mean",)

    def start(self, x: Array) -> tuple:
        return (x.mean(),)

    def to_score(self, x: Traced, mean: Traced) -> Traced:
        return -gamma_score(x + 1, mean)


class NegativeBinomial(Family):
    """The negative binomial law, ``"negative_binomial"``, with `mean` and `dispersion`.

    The variance is ``mean + dispersion * mean**2``.

    Examples
    --------
    >>> print(NegativeBinomial(mean=2, dispersion=1).cdf(0).round(3))
    0.333
    """

    name = "negative_binomial"
    parameters = {"mean": POSITIVE, "dispersion": (1e-6, np.inf)}
    support = POSITIVE
    discrete = True
    level, spread = ("mean",), ("dispersion",)

    def start(self, x: Array) -> tuple:
        mean = x.mean()
        return mean, max(x.var() - mean, 0.1 * mean) / mean**2 + 2e-6

    def to_score(self, x: Traced, mean: Traced, dispersion: Traced) -> Traced:
        odds = mean * dispersion
        return -beta_score(x + 1, 1 / dispersion, odds / (1 + odds))


class Rounded(Family):
    """Counts from rounding a continuous law, such as ``"rounded_weibull"``.

    Everything below one half is a zero. This serves counts that vary less than a Poisson law
    allows, or whose tails are not negative binomial.

    Parameters
    ----------
    base : Family
        A real or positive family, or a `BoxCox`, whose bounds then hold for the counts too. Its
        parameters, and their values if it has any, carry over.

    Examples
    --------
    >>> from sktime_varta.marginals import Normal
    >>> print(Rounded(Normal(loc=20, scale=1)).ppf([0.05, 0.95]))
    [18. 22.]
    """

    support = POSITIVE
    discrete = True

    def __init__(self, base: Family) -> None:
        require_parametric(base)
        lower, upper = base.support
        if base._is_censored:
            self.support = (float(max(np.ceil(lower), 0)), float(np.floor(upper)))
        elif base.discrete or lower > 0 or upper < np.inf:
            raise ValueError(f"Rounded needs a continuous real or positive family, got {base!r}.")
        # Cloning asks that an argument be kept as it is.
        self.base = base._bare() if base.params else base
        self.name = f"rounded_{base.name}"
        self.parameters, self.level, self.spread = base.parameters, base.level, base.spread
        super().__init__(**base.params)

    def start(self, x: Array) -> tuple:
        return self.base.start(np.maximum(x, 0.25))

    def to_score(self, x: Traced, *theta: Any) -> Traced:
        return self.base.to_score(x + 0.5, *theta)

    def from_score(self, z: Array, *theta: Any) -> Array:
        return np.clip(np.ceil(self.base.from_score(z, *theta) - 0.5), *self.support) + 0.0

    def _bare(self) -> Self:
        return super()._bare()._replace(base=self.base._bare())

    def _options(self) -> list[str]:
        return [repr(self.base)]
