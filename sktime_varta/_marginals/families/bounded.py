"""Families between two bounds."""

from typing import Any

import numpy as np
from scipy.special import betaincinv

from sktime_varta._base.typing import Array, Traced
from sktime_varta._marginals.families.family import Family
from sktime_varta._marginals.families.links import POSITIVE, UNIT
from sktime_varta._marginals.families.special import beta_log_pdf, beta_score, small_tail


class Beta(Family):
    """The beta law, ``"beta"``, between known bounds.

    Parameters
    ----------
    lower, upper : float, default 0 and 1
        The bounds. They are not estimated.
    **params : float
        `mean`, as a share of the way from `lower` to `upper`, and `precision`. The usual shapes
        are ``mean * precision`` and ``(1 - mean) * precision``.

    Examples
    --------
    >>> print(Beta(0, 100, mean=0.5, precision=4).ppf(0.5).round(6))
    50.0
    """

    name = "beta"
    parameters = {"mean": UNIT, "precision": POSITIVE}
    level, spread = ("mean",), ("precision",)

    def __init__(self, lower: float = 0.0, upper: float = 1.0, **params: float) -> None:
        if not -np.inf < lower < upper < np.inf:
            raise ValueError(f"Beta needs finite bounds with lower < upper, got {lower}, {upper}.")
        self.support = (float(lower), float(upper))
        super().__init__(**params)

    @property
    def lower(self) -> float:
        """The lower bound."""
        return self.support[0]

    @property
    def upper(self) -> float:
        """The upper bound."""
        return self.support[1]

    def start(self, x: Array) -> tuple:
        share = self._share(x)
        mean = share.mean()
        return mean, mean * (1 - mean) / share.var() - 1

    def log_pdf(self, x: Traced, mean: Traced, precision: Traced) -> Traced:
        log_width = np.log(self.support[1] - self.support[0])
        return beta_log_pdf(mean * precision, (1 - mean) * precision, self._share(x)) - log_width

    def to_score(self, x: Traced, mean: Traced, precision: Traced) -> Traced:
        return beta_score(mean * precision, (1 - mean) * precision, self._share(x))

    def from_score(self, z: Array, mean: Array, precision: Array) -> Array:
        lower, upper = self.support
        near = np.where(z < 0, mean, 1 - mean) * precision
        distance = (upper - lower) * betaincinv(near, precision - near, small_tail(z))
        return np.where(z < 0, lower + distance, upper - distance)

    def _kinks(self, *theta: Any) -> list[Array]:
        # A U-shaped law leaps across the middle.
        return [self.to_score(np.mean(self.support), *theta)]

    def _share(self, x: Array) -> Array:
        return (x - self.support[0]) / (self.support[1] - self.support[0])

    def _options(self) -> list[str]:
        return [f"{bound:g}" for bound in self.support]
