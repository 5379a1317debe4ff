"""Finite mixtures."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import autograd.numpy as anp
import numpy as np
from scipy.special import ndtri

from sktime_varta._base.typing import Array, Traced
from sktime_varta._marginals.families.family import Family, require_parametric
from sktime_varta._marginals.families.links import UNIT
from sktime_varta._marginals.families.real import Normal
from sktime_varta._marginals.families.special import log_ndtr, ndtri_exp


class Mixture(Family):
    """A finite mixture, ``"mixture"``; by default of two normal laws.

    Parameters
    ----------
    *components : Family
        Two or more families with one support. Their parameters carry over with the
        component's number, as ``loc1`` and ``loc2``. They start from the lowest values up.
    **params : float
        ``weight1`` is the first component's share, ``weight2`` the second one's share of the
        rest, and so on. The last component takes what remains.

    Examples
    --------
    >>> two_modes = Mixture(Normal(loc=0, scale=1), Normal(loc=9, scale=1), weight1=0.3)
    >>> print(two_modes.cdf(4.5).round(3))
    0.3
    """

    name = "mixture"

    def __init__(self, *components: Family, **params: float) -> None:
        components = components or (Normal(), Normal())
        for each in components:
            require_parametric(each)
        kinds = {(each.support, each.discrete) for each in components}
        if len(components) < 2 or len(kinds) > 1 or any(any(each._atoms) for each in components):
            raise ValueError(
                "A mixture needs two or more families with one support and no added point mass, "
                f"got {components}. For extra zeros, wrap the mixture in ZeroInflated."
            )
        self.components = tuple(each._bare() for each in components)
        self.support, self.discrete = kinds.pop()

        numbered = list(enumerate(components, 1))
        ranges = {f"{k}{i}": v for i, each in numbered for k, v in each.parameters.items()}
        self.parameters = ranges | {f"weight{i}": UNIT for i in range(1, len(components))}
        self.level = tuple(f"{name}{i}" for i, each in numbered for name in each.level)
        self.spread = tuple(f"{name}{i}" for i, each in numbered for name in each.spread)
        values = {f"{k}{i}": v for i, each in numbered for k, v in each.params.items()}
        super().__init__(**values, **params)

    def start(self, x: Array) -> tuple:
        count = len(self.components)
        groups = np.array_split(np.sort(x), count)
        # A group of equal values has no spread to start from; the extremes lend it one.
        groups = [g if np.ptp(g) > 0 else np.append(g, [x.min(), x.max()]) for g in groups]
        own = [v for each, g in zip(self.components, groups, strict=True) for v in each.start(g)]
        return *own, *(1 / left for left in range(count, 1, -1))

    def log_pdf(self, x: Traced, *theta: Any) -> Traced:
        terms = (log_w + each.log_pdf(x, *own) for each, own, log_w in self._parts(theta))
        return reduce(anp.logaddexp, terms)

    def to_score(self, x: Traced, *theta: Any) -> Traced:
        parts = [(log_w, each.to_score(x, *own)) for each, own, log_w in self._parts(theta)]
        # Sum the smaller tail: +1 takes the lower one.
        side = anp.where(sum(anp.exp(log_w + log_ndtr(z)) for log_w, z in parts) < 0.5, 1.0, -1.0)
        log_tail = reduce(anp.logaddexp, (log_w + log_ndtr(side * z) for log_w, z in parts))
        return side * ndtri_exp(log_tail)

    def _parts(self, theta: tuple) -> Iterator[tuple[Family, tuple, Traced]]:
        """Yield each component with its parameters and its log weight."""
        weights = list(theta[1 - len(self.components) :])
        log_rest = 0.0
        for each in self.components:
            own, theta = theta[: len(each.parameters)], theta[len(each.parameters) :]
            if weights:
                weight = weights.pop(0)
                yield each, own, log_rest + anp.log(weight)
                log_rest = log_rest + anp.log1p(-weight)
            else:
                yield each, own, log_rest

    def _kinks(self, *theta: Any) -> list[Array]:
        # Between distant modes the quantile function all but jumps.
        parts = [(each._given(own).ppf(0.5), log_w) for each, own, log_w in self._parts(theta)]
        table = np.array(np.broadcast_arrays(*(value for part in parts for value in part)))
        weights = np.take_along_axis(np.exp(table[1::2]), table[::2].argsort(axis=0), axis=0)
        return list(ndtri(weights.cumsum(axis=0)[:-1]))

    def _options(self) -> list[str]:
        return [repr(each) for each in self.components]
