"""The links of many series, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import BoxCox, Family, Rounded
from sktime_varta._marginals.families.power import PowerTransform
from sktime_varta._marginals.laws import LawBatch


@dataclass(frozen=True, eq=False)
class Links(LawBatch):
    """`BoxCox` laws with one power, which are `Rounded` for the series that are `whole`."""

    power: float
    lower: Array
    upper: Array
    whole: Array
    # Whether a negative value is a correction of earlier counts, which is read as a gap.
    has_corrections: Array
    centre: Array
    shift: Array
    linear_beyond: Array
    loc: Array
    scale: Array

    @classmethod
    def of(cls, laws: Sequence[Family]) -> Self:
        """Gather Box-Cox laws of one power, rounded or not."""
        if isinstance(laws, cls):
            return laws
        bases: list[Any] = [getattr(law, "base", law) for law in laws]
        lower, upper = np.array([base.support for base in bases]).T
        powers, *transform = np.array([base._link for base in bases]).T
        whole, has_corrections = np.array([(law.discrete, law._has_corrections) for law in laws]).T
        moments = np.array([law._theta for law in laws]).T
        return cls(float(powers[0]), lower, upper, whole, has_corrections, *transform, *moments)

    @property
    def support(self) -> tuple[Array, Array]:
        least, most = np.maximum(np.ceil(self.lower), 0), np.floor(self.upper)
        return np.where(self.whole, least, self.lower), np.where(self.whole, most, self.upper)

    @property
    def transform(self) -> PowerTransform:
        """The transformation, whose result has the mean `loc` and the deviation `scale`."""
        return PowerTransform(self.power, self.centre, self.shift, self.linear_beyond)

    def unrounded(self) -> Self:
        """Return the continuous laws that the rounded ones come from."""
        return replace(self, whole=np.zeros_like(self.whole))

    def values(self, z: Array) -> Array:
        return self.recorded(self.transform.invert(self.loc + self.scale * z)[0])

    def score_bounds(self, x: Array) -> tuple[Array, Array]:
        low, high = self.interval(np.where(self.has_corrections & (x < 0), np.nan, x))
        return self.scores(low), self.scores(high)

    def recorded(self, x: Array) -> Array:
        """Censor values at the bounds, and round those of counts."""
        if self.whole.any():
            x = np.where(self.whole, np.ceil(x - 0.5), x)
        # Adding 0 turns a negative zero into a plain one.
        return np.clip(x, *self.support) + 0.0

    def interval(self, x: Array) -> tuple[Array, Array]:
        """Return the ends of the values that are `recorded` as `x`, or as the nearest possible."""
        (least, most), half = self.support, self.whole / 2
        x = np.clip(np.where(self.whole, np.round(x), x), least, most)
        return np.where(x > least, x - half, -np.inf), np.where(x < most, x + half, np.inf)

    def scores(self, x: Array) -> Array:
        """Return the scores of values, without regard to bounds and rounding."""
        return (self.transform.apply(x) - self.loc) / self.scale

    def _law(self, series: int) -> Family:
        names = ("lower", "upper", "centre", "shift", "linear_beyond", "loc", "scale")
        link = BoxCox(self.power, **{name: float(getattr(self, name)[series]) for name in names})
        law = Rounded(link) if self.whole[series] else link
        return law._replace(_has_corrections=True) if self.has_corrections[series] else law
