"""The smooth empirical law."""

from typing import Any, Self

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.special import ndtr, ndtri

from sktime_varta._base.typing import Array
from sktime_varta._marginals.families.family import Family
from sktime_varta._marginals.families.inflated import ZeroInflated
from sktime_varta._marginals.families.positive import Exponential, LogNormal
from sktime_varta._marginals.families.real import Normal
from sktime_varta._marginals.families.special import log_phi


class Empirical(Family):
    """The data's own law, ``"empirical"``: smooth, invertible and with tails past the data.

    A reference law is fitted first: lognormal for positive data, with a point mass if there
    are zeros, and normal otherwise. A monotone cubic spline then bends its scores so that the
    sample quantiles fall in place. Beyond the data the spline is straight, which gives tails
    of the reference law's kind. `params` are the reference law's; they are always held while
    the dynamics are fitted.

    Examples
    --------
    >>> from sktime_varta import VARTAForecaster
    >>> from sktime_varta.datasets import load_irish_wind
    >>> y = load_irish_wind()["VAL"]
    >>> law = VARTAForecaster(marginals=Empirical()).fit(y).marginals_["VAL"]
    >>> bool(abs(law.ppf(0.9) - y.quantile(0.9)) < 0.1)
    True
    """

    name = "empirical"
    parameters = {}
    reference: Family
    # Reference scores, and the scores that they are bent to.
    knots: tuple[tuple[float, ...], tuple[float, ...]]

    @staticmethod
    def _reference_for(x: Array) -> Family:
        if x.min() < 0:
            return Normal()
        if np.ptp(x[x > 0]) == 0:
            return ZeroInflated(Exponential())
        return ZeroInflated(LogNormal()) if x.min() == 0 else LogNormal()

    def _bent(self, reference: Family, scores: Array, on_zero: Array) -> Self:
        """Learn the law from the scores that the fitted reference law gives the data."""
        n = len(scores)
        share = on_zero.mean()
        # About n^(1/3) knots, even in the score, and a few values outside the outermost.
        margin = max(2.5, 0.15 * np.sqrt(n)) / n
        first, last = share + margin * (1 - share), 1 - margin * (1 - share)
        levels = ndtr(np.linspace(ndtri(first), ndtri(last), max(3, round(n ** (1 / 3)))))
        # Ties share their middle rank.
        values, counts = np.unique(scores[~on_zero], return_counts=True)
        ranks = share + (np.cumsum(counts) - counts / 2) / n
        levels = np.unique(np.clip(levels, ranks[0], ranks[-1]))
        # Add knots where the data stray from the line between two, as in a gap between modes.
        for _ in range(len(levels)):
            fitted = ndtr(np.interp(values, np.interp(levels, ranks, values), ndtri(levels)))
            misses = np.abs(fitted - ranks)
            if misses.max() < 1 / np.sqrt(n):
                break
            levels = np.union1d(levels, ranks[misses.argmax()])
        before, after = np.interp(levels, ranks, values), ndtri(levels)
        if share:
            edge = ndtri(share)
            above = before > edge
            before, after = np.append(edge, before[above]), np.append(edge, after[above])
        if len(before) < 2:
            before = after = np.array([0.0, 1.0])
        shared = ("parameters", "params", "effects", "support", "_atoms", "_resolution")
        return self._replace(
            reference=reference._bare(),
            knots=(tuple(before.tolist()), tuple(after.tolist())),
            **{name: getattr(reference, name) for name in shared},
        )

    def _unbent(self) -> Family:
        return self.reference._replace(params=self.params, effects=self.effects)

    def _bare(self) -> Self:
        return type(self)()

    def log_pdf(self, x: Array, *theta: Any) -> Array:
        score = self.reference.to_score(x, *theta)
        bent, slope = self._bend(score)
        return self.reference.log_pdf(x, *theta) - log_phi(score) + log_phi(bent) + np.log(slope)

    def to_score(self, x: Array, *theta: Any) -> Array:
        return self._bend(self.reference.to_score(x, *theta))[0]

    def from_score(self, z: Array, *theta: Any) -> Array:
        # Newton's method, from a table so fine that it starts all but on the root.
        spline = self._spline()
        grid = np.interp(np.arange(0, len(spline.x) - 0.99, 1 / 64), range(len(spline.x)), spline.x)
        score = np.interp(z, spline(grid), grid)
        for _ in range(3):
            bent, slope = self._bend(score, spline)
            score = score - (bent - z) / slope
        return self.reference.from_score(score, *theta)

    def _spline(self) -> CubicHermiteSpline:
        before, after = map(np.array, self.knots)
        secants = np.diff(after) / np.diff(before)
        # Harmonic means keep the spline monotone; the ends take their own secant.
        padded = np.concatenate([secants[:1], secants, secants[-1:]])
        return CubicHermiteSpline(before, after, 2 / (1 / padded[:-1] + 1 / padded[1:]))

    def _bend(self, score: Array, spline: CubicHermiteSpline | None = None) -> tuple[Array, Array]:
        """Return the bent score and its slope."""
        spline = spline or self._spline()
        inner = np.clip(score, spline.x[0], spline.x[-1])
        slope = spline(inner, 1)
        return spline(inner) + slope * (score - inner), slope

    def _kinks(self, *theta: Any) -> list[Array]:
        return [self._bend(kink)[0] for kink in self.reference._kinks(*theta)]
