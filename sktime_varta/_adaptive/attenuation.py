"""The correlation of errors that are known only to lie in intervals.

The mean of its interval is a step function of the error, and such means are less correlated than
the errors. By Mehler's formula their covariance is a power series in the errors' correlation,
whose coefficients are those of the step functions' expansions in Hermite polynomials.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import factorial

from sktime_varta._base.typing import Array
from sktime_varta._numerics.truncated import truncate

# The higher degrees matter only to correlations near 1, and are taken as one of twice this.
_DEGREES = 10
# Further out, a single error would rule the high degrees.
_FURTHEST = 4.0
# Intervals that show less than this share of the variance would be scaled up to mere noise.
LEAST_SHOWN = 0.2
# Halvings of the range from 0 to 1.
_BISECTIONS = 12


class Attenuation(NamedTuple):
    """Each series' `coefs` on the orthonormal Hermite polynomials of degree 1, 2 and so on."""

    coefs: Array

    @classmethod
    def of(cls, lower: Array, upper: Array, seen: Array) -> "Attenuation":
        """Expand the means of standardised errors within bounds, which are by series and row."""
        lower, upper = (np.clip(bound, -_FURTHEST, _FURTHEST) for bound in (lower, upper))
        wide = seen & (lower < upper)
        series, ends = np.nonzero(wide)[0], np.array([lower[wide], upper[wide]])
        law = truncate(*np.where(np.abs(ends) < _FURTHEST, ends, np.inf * np.sign(ends + 1e-9)))
        # The mean of a polynomial within an interval follows from the one before, at its ends.
        means, before, current = [np.ones(len(series))], 0 * ends, np.ones(ends.shape)
        for degree in range(_DEGREES + 1):
            means.append(current[0] * law.at_lower - current[1] * law.at_upper)
            before, current = current, ends * current - degree * before
        # A point is its own mean, so only the intervals take anything from the first polynomial.
        lost = [
            np.bincount(series, means[k + 1] + k * means[k - 1] - law.mean * means[k], len(seen))
            for k in range(1, _DEGREES + 1)
        ]
        norms = np.sqrt(factorial(np.arange(1, _DEGREES + 1)))
        rows = np.maximum(seen.sum(axis=1, keepdims=True), 1)
        return cls(np.eye(1, _DEGREES) - np.transpose(lost) / norms / rows)

    @property
    def shown(self) -> Array:
        """The share of each series' variance that the means of its intervals have."""
        return np.maximum(self.coefs[:, 0], LEAST_SHOWN)

    def undone(self, corr: Array) -> Array:
        """Return the correlations of the errors, given those of the means."""
        shares = self.coefs**2 / self.shown[:, None]
        shares[:, 0] = self.shown
        total = shares.sum(axis=1, keepdims=True)
        sizes = np.sqrt(np.hstack([shares, np.maximum(1 - total, 0)]) / np.maximum(total, 1))
        sizes[:, 1:-1] *= np.sign(self.coefs[:, 1:])
        products, degrees = sizes[:, None] * sizes, np.append(range(1, _DEGREES + 1), 2 * _DEGREES)
        # Rare values say little about a negative correlation, so it is read like a positive one.
        found = np.full(corr.shape, 0.5)
        for step in 0.5 ** np.arange(2, _BISECTIONS + 2):
            found += step * np.sign(np.abs(corr) - np.vecdot(products, found[..., None] ** degrees))
        points = self.coefs[:, 0] == 1
        return np.where(np.outer(points, points), corr, np.sign(corr) * found)
