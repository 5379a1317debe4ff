"""Point masses on the ends of a family's support."""

from typing import Any, Self

import autograd.numpy as anp
import numpy as np
from scipy.special import ndtr, ndtri

from sktime_varta._base.typing import Array, Traced
from sktime_varta._marginals.families.family import Family, require_parametric
from sktime_varta._marginals.families.links import UNIT
from sktime_varta._marginals.families.special import log_ndtr, ndtri_exp


class _Inflated(Family):
    """A base family, whose parameters come first, and one or two point masses."""

    def __init__(self, base: Family, prefix: str, masses: list[str], params: dict) -> None:
        # Cloning asks that an argument be kept as it is.
        self.base = base if base == base._bare() else base._bare()
        self.name = f"{prefix}_{base.name}"
        self.parameters = {**base.parameters, **dict.fromkeys(masses, UNIT)}
        self.support, self.discrete = base.support, base.discrete
        self.level, self.spread = (*base.level, *masses), base.spread
        super().__init__(**base.params, **params)

    def start(self, x: Array) -> tuple:
        lower, upper = self.support
        inside = (x > lower) & (x < upper)
        p_lower = (np.sum(x <= lower) + 0.5) / (len(x) + 1)
        p_upper = (np.sum(x >= upper) + 0.5) / (np.sum(x > lower) + 1)
        if self.discrete:
            # The base family explains a part of the zeros.
            return *self.base.start(np.append(x[inside], 0)), p_lower / 2
        return *self.base.start(x[inside]), *(p_lower, p_upper)[: sum(self._atoms)]

    def log_pdf(self, x: Traced, *theta: Any) -> Traced:
        own, masses = self._split(theta)
        return sum((anp.log1p(-mass) for mass in masses), self.base.log_pdf(x, *own))

    def to_score(self, x: Traced, *theta: Any) -> Traced:
        """Return the score; on the upper end, the score at which that point mass begins."""
        own, masses = self._split(theta)
        log_sf = self._base_log_sf(x, own)
        if self._atoms[1]:
            log_sf = anp.log(masses[1] + (1 - masses[1]) * anp.exp(log_sf))
        return -ndtri_exp(anp.log1p(-masses[0]) + log_sf)

    def from_score(self, z: Array, *theta: Any) -> Array:
        own, masses = self._split(theta)
        log_sf = np.minimum(log_ndtr(-z) - np.log1p(-masses[0]), 0)
        if self._atoms[1]:
            log_sf = np.log(np.clip((np.exp(log_sf) - masses[1]) / (1 - masses[1]), 0, 1))
        return self.base._given(own)._value(-ndtri_exp(log_sf))

    def _base_log_sf(self, x: Array, own: tuple) -> Traced:
        """Keep the ends of the support, where derivatives are infinite, from the base family."""
        lower, upper = self.support
        if self.discrete:
            return log_ndtr(-self.base.to_score(x, *own))
        inside = (x > lower) & (x < upper)
        log_sf = log_ndtr(-self.base.to_score(x[inside], *(each[inside] for each in own)))
        source = np.where(inside, np.cumsum(inside) + 1, x >= upper)
        return anp.concatenate([np.array([0.0, -np.inf]), log_sf])[source]

    def _bare(self) -> Self:
        return super()._bare()._replace(base=self.base._bare())

    def _without_masses(self) -> Family:
        return self.base._given(self._split(self._theta)[0])

    def _split(self, theta: tuple) -> tuple[tuple, tuple]:
        n_own = len(self.base.parameters)
        return theta[:n_own], theta[n_own:]

    def _kinks(self, *theta: Any) -> list[Array]:
        own, (p_lower, *p_upper) = self._split(theta)
        top = p_upper[0] if p_upper else 0
        # The base family's ends and its own kinks, squeezed between the point masses.
        above = [1, 0, *(ndtr(-z) for z in self.base._kinks(*own))]
        return [-ndtri((1 - p_lower) * (top + (1 - top) * share)) for share in above]

    def _tail_index(self) -> float:
        return self._without_masses()._tail_index()

    def _options(self) -> list[str]:
        return [repr(self.base)]


class ZeroInflated(_Inflated):
    """A positive or count family with a point mass at zero, such as ``"zero_inflated_gamma"``.

    Parameters
    ----------
    base : Family
        Its parameters, and their values if it has any, carry over.
    **params : float
        `p_zero`, the chance of the added zero.

    Examples
    --------
    >>> from sktime_varta.marginals import Gamma
    >>> rain = ZeroInflated(Gamma(shape=1, scale=5), p_zero=0.6)
    >>> print(rain.ppf([0.5, 0.8]).round(2))
    [0.   3.47]
    """

    _atoms = (True, False)

    def __init__(self, base: Family, **params: float) -> None:
        require_parametric(base)
        if base.support[0] != 0 or any(base._atoms):
            raise ValueError(f"ZeroInflated needs a plain positive or count family, got {base!r}.")
        super().__init__(base, "zero_inflated", ["p_zero"], params)


class BoundInflated(_Inflated):
    """A bounded family with a point mass on each bound, such as ``"bound_inflated_beta"``.

    Parameters
    ----------
    base : Family
        Its parameters, and their values if it has any, carry over.
    **params : float
        `p_lower`, the chance of the lower bound, and `p_upper`, the chance of the upper bound
        for a value that is not on the lower one.

    Examples
    --------
    >>> from sktime_varta.marginals import Beta
    >>> power = BoundInflated(Beta(0, 3, mean=0.5, precision=2), p_lower=0.2, p_upper=0.25)
    >>> print(power.ppf([0.1, 0.5, 0.9]).round(2))
    [0.  1.5 3. ]
    """

    _atoms = (True, True)

    def __init__(self, base: Family, **params: float) -> None:
        require_parametric(base)
        if not np.isfinite(base.support).all() or any(base._atoms):
            raise ValueError(f"BoundInflated needs a plain family with two bounds, got {base!r}.")
        super().__init__(base, "bound_inflated", ["p_lower", "p_upper"], params)
