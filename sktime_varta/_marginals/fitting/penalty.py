"""A penalty that keeps terms from giving a row an absurd law.

Some rows say nothing of a parameter: a zero at night is silent on the spread, and on the amount
had there been one. The likelihood then lets terms take it anywhere in those rows, for the least
gain in the others. This penalty is a sum of squared excesses over wide limits, so it is exactly
0 for an ordinary fit.
"""

from typing import NamedTuple

import numpy as np
from autograd import make_vjp
from scipy.special import ndtri

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.families.links import REAL, from_free, link_slope

# A value `_FAR` ranges beyond the data must have a normal score of `_FAR_SCORE` in every row,
# but need not be rarer than once in `_SAMPLES` samples of this length.
_FAR, _FAR_SCORE, _SAMPLES = 4, 4.0, 10
# The weight, in observations, of a row that falls short; few rows may share its phase.
_TAIL_WEIGHT = 10
# On the link scale, a spread may move this far from its mean, which is a factor of 7 each way.
# Beyond it a row weighs a few percent of what it does where it tells the spread.
_SPREAD_LIMIT, _SPREAD_WEIGHT = 2.0, 0.05
# A level may move by a factor of 150. All rows together then weigh as much as one, which only
# keeps the maximum finite where zeros are certain.
_LEVEL_LIMIT = 5.0
# Terms are smooth, so this many rows stand for all: those of highest leverage, and some at random.
_PROBES = 170


class Excess(NamedTuple):
    """Weighted excesses, the series of each, and their slopes by parameter and design column."""

    values: Array
    series: Array
    slopes: Array


class Penalty:
    """The penalty on laws of one `family`, whose series span the `ranges` in `rows` rows."""

    def __init__(self, family: Family, design: Array, rows: int, ranges: Array) -> None:
        self.design = _probes(design)
        self.centred = self.design - self.design.mean(axis=0)
        self.rows_per_probe = rows / len(self.design)
        # A point mass would hide the rest of the law, until a high score lifts a forecast past it.
        self.law = family._without_masses()
        self.bounds = list(self.law.parameters.values())
        self.least_score = min(_FAR_SCORE, -ndtri(1 / (_SAMPLES * rows)))
        far = ranges + _FAR * np.diff(ranges) * [-1, 1]
        self.far = [
            (side, np.ceil(values) if family.discrete else values)
            for side, values, end in zip((-1, 1), far.T, family.support, strict=True)
            if np.isinf(end)
        ]
        is_spread = np.array([name in family.spread for name in family.parameters])
        has_link = np.array([bounds != REAL for bounds in family.parameters.values()])
        self.limits = np.where(has_link, np.where(is_spread, _SPREAD_LIMIT, _LEVEL_LIMIT), np.inf)
        self.weights = np.sqrt(np.where(is_spread, _SPREAD_WEIGHT, 1 / rows))

    def __call__(self, table: Array) -> Excess:
        """Return the excesses, for coefficients by series, parameter and design column."""
        linear = table @ self.design.T
        parts = [self._of_swings(table), *(self._of_tail(linear, *end) for end in self.far)]
        values, series, slopes = map(np.concatenate, zip(*parts, strict=True))
        weight = np.sqrt(self.rows_per_probe)
        return Excess(weight * values, series, weight * slopes)

    def _of_swings(self, table: Array) -> Excess:
        swing = table @ self.centred.T
        beyond = np.abs(swing) - self.limits[:, None]
        series, parameter, probe = at = np.nonzero(beyond > 0)
        weights, slopes = self.weights[parameter], np.zeros((len(series), *table.shape[1:]))
        if series.size:
            signed = weights * np.sign(swing[at])
            slopes[np.arange(len(series)), parameter] = signed[:, None] * self.centred[probe]
        return Excess(weights * beyond[at], series, slopes)

    def _of_tail(self, linear: Array, side: int, far: Array) -> Excess:
        own = linear.transpose(1, 0, 2)[: len(self.bounds)].reshape(len(self.bounds), -1)
        theta, x = tuple(map(from_free, own, self.bounds)), np.repeat(far, len(self.design))
        shortfall = self.least_score - side * self.law.to_score(x, *theta)
        at = np.flatnonzero(shortfall > 0)
        series, probe = np.divmod(at, len(self.design))
        slopes = np.zeros((len(at), linear.shape[1], self.design.shape[1]))
        if at.size:
            score = make_vjp(lambda boxed: self.law.to_score(x[at], *boxed))
            gradients = score(tuple(each[at] for each in theta))[0](np.full(len(at), -1.0 * side))
            for k, (gradient, bounds) in enumerate(zip(gradients, self.bounds, strict=True)):
                by_row = gradient * link_slope(own[k, at], bounds)
                slopes[:, k] = by_row[:, None] * self.design[probe]
        weight = np.sqrt(_TAIL_WEIGHT)
        return Excess(weight * shortfall[at], series, weight * slopes)


def _probes(design: Array) -> Array:
    if len(design) <= _PROBES:
        return design
    scaled = design / np.maximum(np.abs(design).max(axis=0), np.finfo(float).tiny)
    leverage = (scaled @ np.linalg.pinv(scaled.T @ scaled, hermitian=True) * scaled).sum(axis=1)
    # Rounded, so that the choice does not depend on the units of a covariate.
    outermost = np.argsort(-leverage.round(9), kind="stable")[: _PROBES // 4]
    others = np.random.default_rng(0).choice(len(design), _PROBES - len(outermost), replace=False)
    return design[np.union1d(outermost, others)]
