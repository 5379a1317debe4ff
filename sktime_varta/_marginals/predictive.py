"""The predictive law of one series: a normal score, seen through a marginal."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.families.special import log_phi
from sktime_varta._marginals.reading import detection_limits
from sktime_varta._numerics.truncated import log_mass

# Pieces of the standardised latent line, wide enough for the variance of a heavy tail.
_BREAKS = np.array([-14.0, -5.0, -1.7, 1.7, 5.0, 14.0])
# Counts beyond this score have a chance below 1e-15.
_COUNT_REACH = 8.0
# Rows at a time, which bounds the memory of a rule.
_CHUNK = 256
# The square of a larger score would overflow.
_LARGEST_SCORE = 1e100
# Nodes in each piece; enough for a quantile function that is smooth between the breaks.
_ORDER = 28
# Terms of the Hermite expansion: a smooth law needs a few, and the steps of counts need all.
_TERMS = 60
# A grid of scores fine enough for those steps, and wide enough for a heavy tail.
_SCORES = np.linspace(-12, 12, 4001)


def _unit_rule() -> tuple[Array, Array]:
    """Gauss-Legendre on (0, 1), crowded at the ends, where a quantile may be steep as a root."""
    nodes, weights = np.polynomial.legendre.leggauss(_ORDER)
    t = (nodes + 1) / 2
    return (t * t * (3 - 2 * t))[:, None], (3 * weights * t * (1 - t))[:, None]


_NODES, _WEIGHTS = _unit_rule()


class Rule(NamedTuple):
    """Values, their probabilities, and the probability below each plus half its own."""

    values: Array
    weights: Array
    rank: Array


@dataclass(frozen=True, eq=False)
class Predictive:
    """The laws of ``marginal.ppf(Phi(Z))`` with Z ~ N(`loc`, `scale`**2), one for each row."""

    marginal: Family
    loc: Array
    scale: Array

    def value(self, w: Array) -> Array:
        """Return the quantile at the standard normal score `w`."""
        return self.marginal._value(self.loc + self.scale * w)

    def score(self, x: Array) -> Array:
        """Return the standard normal score of P(X <= x)."""
        return (self.marginal._score(x) - self.loc) / self.scale

    def ppf(self, q: Array) -> Array:
        """Return the quantile function."""
        return self.value(ndtri(q))

    def cdf(self, x: Array) -> Array:
        """Return P(X <= x)."""
        return ndtr(self.score(x))

    def surv(self, x: Array) -> Array:
        """Return P(X > x)."""
        return ndtr(-self.score(x))

    def log_pmf(self, x: Array) -> Array:
        """Return log P(X = x)."""
        return log_mass((self.marginal._score_below(x) - self.loc) / self.scale, self.score(x))

    def log_pdf(self, x: Array) -> Array:
        """Return the log density, or the log probability on a point mass.

        An end of the support without a point mass stands for all values beyond the detection
        limit, as it does in the likelihood. Its density is the mean density of those values.
        """
        z = self.marginal._score(x)
        smooth = np.abs(z) < _LARGEST_SCORE
        z = np.where(smooth, z, 0.0)
        tilt = log_phi((z - self.loc) / self.scale) - log_phi(z) - np.log(self.scale)
        density = self.marginal._log_density(x) + np.where(smooth, tilt, -np.inf)
        ends = zip(self.marginal.support, detection_limits(self.marginal), (1, -1), strict=True)
        for end, limit, side in ends:
            if np.any(limit != end) and np.any(x == end):
                beyond = log_ndtr(side * self.score(np.full(np.shape(x), limit)))
                density = np.where(x == end, beyond - np.log(abs(limit - end)), density)
        law = self.marginal
        has_atoms = law.discrete or any(law._atoms) or law._has_inner_atoms
        return np.maximum(density, self.log_pmf(x)) if has_atoms else density

    def mean(self) -> Array:
        """Return E X."""
        mean = self._expect(lambda rule, _: rule.values)
        # The weights sum to 1 only up to rounding.
        return np.clip(mean, *self.marginal.support)

    def var(self) -> Array:
        """Return the variance."""
        return self._expect(lambda r, _: (r.values - (r.weights * r.values).sum(axis=0)) ** 2)

    def distance_to(self, x: Array) -> Array:
        """Return E|X - x|."""
        return self._expect(lambda rule, rows: np.abs(rule.values - x[rows]), split_at=x)

    def self_distance(self) -> Array:
        """Return E|X - X'| for an independent copy X'."""
        median = self.value(np.zeros(1))
        return self._expect(lambda r, rows: (r.values - median[rows]) * (4 * r.rank - 2))

    def pdf_norm(self, power: float | Array) -> Array:
        """Return the integral of the density raised to `power`."""
        less = np.broadcast_to(power, self.loc.shape) - 1
        return self._expect(lambda r, rows: np.exp(less[rows] * self[rows].log_pdf(r.values)))

    def count_range(self) -> Array:
        """Return the least and the greatest count that a sum has to cover."""
        return self.value(np.multiply.outer([-_COUNT_REACH, _COUNT_REACH], np.ones(self.loc.shape)))

    def __getitem__(self, rows: Any) -> "Predictive":
        return Predictive(self.marginal._rows(rows), self.loc[rows], self.scale[rows])

    def _expect(
        self, integrand: Callable[[Rule, slice], Array], split_at: Array | None = None
    ) -> Array:
        result = np.empty(len(self.loc))
        for start in range(0, len(result), _CHUNK):
            rows = slice(start, start + _CHUNK)
            rule = self[rows]._rule(None if split_at is None else split_at[rows])
            result[rows] = (rule.weights * integrand(rule, rows)).sum(axis=0)
        return result

    def _rule(self, split_at: Array | None) -> Rule:
        """Integrate over the latent line; for counts, sum over the first of them instead."""
        if not self.marginal.discrete:
            return self._quadrature(_BREAKS[0], split_at)
        least, most = self.count_range()
        counts = (
            least + np.arange(min((most - least).max(), self.marginal._summed_counts) + 1)[:, None]
        )
        scores = self.score(counts)
        above = ndtr(-scores)
        weights = -np.diff(above, axis=0, prepend=1)
        summed = Rule(counts, weights, 1 - above - weights / 2)
        if len(counts) <= self.marginal._summed_counts:
            return summed
        # Further on, the steps are too fine to upset a quadrature.
        rest = self._quadrature(np.clip(scores[-1], *_BREAKS[[0, -1]]), split_at)
        return Rule(*map(np.concatenate, zip(summed, rest, strict=True)))

    def _quadrature(self, start: Array, split_at: Array | None) -> Rule:
        """Cover the standardised latent line from `start` on, in pieces between kinks."""
        kinks = [(z - self.loc) / self.scale for z in self.marginal._kinks(*self.marginal._theta)]
        if split_at is not None:
            kinks.append(np.nan_to_num(self.score(split_at)))
        breaks = np.array(np.broadcast_arrays(*_BREAKS, *kinks, self.loc)[:-1])
        breaks = np.sort(np.clip(breaks, start, _BREAKS[-1]), axis=0)[:, None]
        widths = np.diff(breaks, axis=0)
        w = np.concatenate(breaks[:-1] + widths * _NODES)
        weights = np.concatenate(widths * _WEIGHTS) * np.exp(log_phi(w))
        # Exact in total, so that a far-off level does not leak into the moments.
        weights *= ndtr(-start) / np.maximum(weights.sum(axis=0), np.finfo(float).tiny)
        return Rule(self.value(w), weights, ndtr(w))


def covariance(law: Predictive, corr: Array) -> Array:
    """Return the covariances among the rows of a law, given the correlations of their scores.

    This is Mehler's expansion: the sum of corr**k times the rows' k-th Hermite coefficients.
    """
    weights = np.exp(-(_SCORES**2) / 2)
    weighted = law.value(_SCORES[:, None]).T - law.mean()[:, None]
    weighted = weighted * (weights / weights.sum())
    cov, power = np.zeros(corr.shape), corr
    earlier, hermite = np.ones(len(_SCORES)), _SCORES
    for k in range(1, _TERMS + 1):
        coefs = weighted @ hermite
        cov, power = cov + power * np.outer(coefs, coefs), power * corr
        earlier, hermite = hermite, (_SCORES * hermite - np.sqrt(k) * earlier) / np.sqrt(k + 1)
    # What the terms leave of each variance counts as one more of them.
    variance = law.var()
    rest = np.sqrt(np.maximum(variance - cov.diagonal(), 0))
    cov += power * np.outer(rest, rest)
    np.fill_diagonal(cov, variance)
    return cov
