"""The power family: a normal law after a Box-Cox transformation."""

from typing import Any, NamedTuple

import autograd.numpy as anp
import numpy as np

from sktime_varta._base.typing import Array, Traced
from sktime_varta._marginals.families.family import Family
from sktime_varta._marginals.families.links import POSITIVE, REAL
from sktime_varta._marginals.families.special import log_phi


class PowerTransform(NamedTuple):
    """The transformation of `BoxCox`. All but the power may be arrays, which broadcast."""

    power: float
    centre: Any
    shift: Any
    linear_beyond: Any

    def apply(self, x: Array) -> Array:
        """Return the transformed values."""
        offset = x - self.centre
        if self.power == 1:
            return offset
        near = np.minimum(np.abs(offset), self.linear_beyond)
        straight = (np.abs(offset) - near) / (self.linear_beyond + self.shift) ** (1 - self.power)
        return np.sign(offset) * (self._bend(near) + straight)

    def invert(self, transformed: Array) -> tuple[Array, Any]:
        """Return the values with this transformation, and their derivative by it."""
        if self.power == 1:
            return self.centre + transformed, 1.0
        size = np.abs(transformed)
        bent = np.minimum(size, self._bend(self.linear_beyond))
        if self.power:
            root = self.shift**self.power + self.power * bent
            slope = root ** (1 / self.power - 1)
            near = root * slope - self.shift
        else:
            near = self.shift * np.expm1(bent)
            slope = near + self.shift
        return self.centre + np.copysign(near + (size - bent) * slope, transformed), slope

    def stretch(self, x: Array) -> Array:
        """Return the derivative of `invert` where it gives `x`."""
        near = np.minimum(np.abs(x - self.centre), self.linear_beyond)
        return (near + self.shift) ** (1 - self.power)

    def _bend(self, distance: Any) -> Any:
        """Return the Box-Cox transformation of a distance, less that of no distance."""
        if self.power:
            return ((distance + self.shift) ** self.power - self.shift**self.power) / self.power
        return np.log1p(distance / self.shift)


class BoxCox(Family):
    """A law that is normal after a power transformation, ``"box_cox"``, censored at its bounds.

    The distance of a value from `centre`, plus `shift`, is raised to `power` and keeps its sign.
    The result has the mean `loc` and the standard deviation `scale`. Whatever falls beyond a
    bound becomes a point mass on it, so zeros need no parameter of their own.

    Parameters
    ----------
    power : float, default 0.5
        From 0 to 1: 0 takes the logarithm, 0.5 the square root, and 1 changes nothing.
    lower, upper : float, default 0 and infinity
        The bounds, which may be infinite.
    centre : float, optional
        By default `lower` if that is finite, and otherwise 0.
    shift : float, default 0
        The logarithm needs a positive one, to be finite at the centre.
    linear_beyond : float, default infinity
        From this distance on, the transformation goes on as a straight line. That keeps a level
        which wanders far from growing exponentially.
    **params : float
        `loc` and `scale`.

    Examples
    --------
    >>> rain = BoxCox(0.5, loc=0, scale=2)
    >>> print(rain.cdf(0), rain.ppf([0.3, 0.9]).round(2))
    0.5 [0.   1.64]
    """

    name = "box_cox"
    parameters = {"loc": REAL, "scale": POSITIVE}
    level, spread = ("loc",), ("scale",)
    _is_censored = True

    def __init__(
        self,
        power: float = 0.5,
        lower: float = 0.0,
        upper: float = np.inf,
        *,
        centre: float | None = None,
        shift: float = 0.0,
        linear_beyond: float = np.inf,
        **params: float,
    ) -> None:
        if not (0 <= power <= 1 and lower < upper and shift >= 0 and linear_beyond > 0):
            raise ValueError(
                "BoxCox needs a power from 0 to 1, lower < upper, shift >= 0 and linear_beyond > "
                f"0, got {power}, {lower}, {upper}, {shift} and {linear_beyond}."
            )
        if power == shift == 0:
            raise ValueError("BoxCox with power=0 needs a positive shift. Or use LogNormal.")
        self.power, self.lower, self.upper = power, lower, upper
        self.centre, self.shift, self.linear_beyond = centre, shift, linear_beyond
        self.support = (float(lower), float(upper))
        self._atoms = (lower > -np.inf, upper < np.inf)
        super().__init__(**params)

    def start(self, x: Array) -> tuple:
        transformed = self._link.apply(x)
        return transformed.mean(), transformed.std()

    def log_pdf(self, x: Traced, loc: Traced, scale: Traced) -> Traced:
        return log_phi(self.to_score(x, loc, scale)) - anp.log(scale * self._link.stretch(x))

    def to_score(self, x: Traced, loc: Traced, scale: Traced) -> Traced:
        return (self._link.apply(x) - loc) / scale

    def from_score(self, z: Array, loc: Array, scale: Array) -> Array:
        return np.clip(self._link.invert(loc + scale * z)[0], *self.support)

    @property
    def _link(self) -> PowerTransform:
        usual = self.lower if self.lower > -np.inf else 0.0
        centre = usual if self.centre is None else self.centre
        return PowerTransform(self.power, centre, self.shift, self.linear_beyond)

    def _kinks(self, *theta: Any) -> list[Array]:
        bends = self._link.centre + np.array([0, -self.linear_beyond, self.linear_beyond])
        places = [x for x in bends if self.lower < x < self.upper]
        ends = [end for end in self.support if np.isfinite(end)]
        return [self.to_score(x, *theta) for x in ends + places * (self.power < 1)]

    def _options(self) -> list[str]:
        named = {"centre": None, "shift": 0, "linear_beyond": np.inf}
        return [f"{value:g}" for value in (self.power, *self.support)] + [
            f"{name}={value:.4g}"
            for name, default in named.items()
            if (value := getattr(self, name)) != default
        ]
