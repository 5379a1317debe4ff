"""The law whose quantiles are a weighted mean of those of several Box-Cox laws."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from scipy.optimize.elementwise import find_root

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families.counts import Rounded
from sktime_varta._marginals.families.family import Family
from sktime_varta._marginals.families.links import REAL
from sktime_varta._marginals.families.power import BoxCox
from sktime_varta._marginals.families.special import log_phi

# No quadrature can tell a kink beyond this score from none.
_FAR_KINK = 9.0
# Each count costs a root search; past so many, a quadrature is right to a few hundredths of one.
_SUMMED_COUNTS = 80


class QuantileAverage(Family):
    """Quantiles are averaged before they are censored, so a zero does not take every member's."""

    name = "quantile_average"

    def __init__(self, links: Sequence[BoxCox], weights: Sequence[float]) -> None:
        self.links, self.weights = tuple(links), tuple(weights)
        names = (f"{name}{i}" for i in range(len(links)) for name in BoxCox.parameters)
        self.parameters = dict.fromkeys(names, REAL)
        self.support, self._atoms = links[0].support, links[0]._atoms
        self._is_censored = True

    def from_score(self, z: Array, *theta: Any) -> Array:
        return np.clip(self._uncensored(z, *theta), *self.support)

    def to_score(self, x: Array, *theta: Any) -> Array:
        least, most = self._bracket(x, theta)
        if len(self.links) == 1:
            return least
        # Rounding must not push the root out of a bracket that has no width.
        margin = 1e-9 * (1 + np.abs(least) + np.abs(most))
        root = find_root(
            lambda z, x, *theta: self._uncensored(z, *theta) - x,
            (least - margin, most + margin),
            args=(x, *theta),
            tolerances={"xatol": 1e-13, "xrtol": 1e-13},
        )
        return np.where(root.success, root.x, (least + most) / 2)

    def log_pdf(self, x: Array, *theta: Any) -> Array:
        z = self.to_score(x, *theta)
        slope = sum(
            weight * scale * link._stretch(link._invert(loc + scale * z))
            for link, weight, loc, scale in self._members(theta)
        )
        return log_phi(z) - np.log(slope)

    def _members(self, theta: tuple) -> Iterator[tuple[BoxCox, float, Array, Array]]:
        return zip(self.links, self.weights, theta[::2], theta[1::2], strict=True)

    def _uncensored(self, z: Array, *theta: Any) -> Any:
        members = self._members(theta)
        return sum(weight * link._invert(loc + scale * z) for link, weight, loc, scale in members)

    def _bracket(self, x: Any, theta: tuple) -> tuple[Array, Array]:
        """Return the least and the greatest score that a member gives to `x`."""
        scores = [link.to_score(x, loc, scale) for link, _, loc, scale in self._members(theta)]
        return np.min(scores, axis=0), np.max(scores, axis=0)

    def _kinks(self, *theta: Any) -> list[Array]:
        near = [
            end
            for end, side in zip(self.support, (-1, 1), strict=True)
            if np.isfinite(end) and np.min(side * np.array(self._bracket(end, theta))) < _FAR_KINK
        ]
        return [self.to_score(np.array(end), *theta) for end in near]


def average_of(laws: Sequence[Family], weights: Array, means: Array, sds: Array) -> Family:
    """Average Box-Cox laws, or rounded ones, whose scores have these means and deviations.

    The first axis of the arrays is the member. The result has standard normal scores.
    """
    links: list[Any] = [getattr(law, "base", law) for law in laws]
    theta = chain.from_iterable(
        (law.params["loc"] + law.params["scale"] * mean, law.params["scale"] * sd)
        for law, mean, sd in zip(laws, means, sds, strict=True)
    )
    average: Family = QuantileAverage(links, weights.tolist())
    if laws[0].discrete:
        average = Rounded(average)._replace(_summed_counts=_SUMMED_COUNTS)
    return average._given(tuple(theta))
