"""The dynamics of a group's factor: white noise, a first-order autoregression and seasonal waves.

A movement that is faint in each item is left in its errors, and is plain in their mean. So is the
part of a season that shrinkage leaves out. Their variances are fitted by Whittle's (1953)
likelihood on the cosine transform, and the models are averaged by their BIC.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.linalg import toeplitz
from scipy.optimize import nnls
from scipy.special import softmax

from sktime_varta._base.typing import Array

# White noise, and autoregressions whose time constants run up to hundreds of rows.
_DECAYS = np.append(0, 1 - np.geomspace(0.5, 0.003, 6))
_SCORING_STEPS = 6


class GroupFactor(NamedTuple):
    """The factors of the groups that agree in some `levels` of the index.

    Their autocovariance has `weights` on ``decays**lag`` and on a cosine for each of the `periods`.
    It was fitted to the `rows` before `stop`.
    """

    levels: tuple[int, ...]
    decays: Array
    periods: tuple[float, ...]
    weights: Array
    stop: int
    rows: int

    def cov(self, dates: Array) -> Array:
        """Return the covariance, in some timeline rows, of a factor less its mean in the fit.

        That mean went into every item's level or drift, so it is their shared error of estimation.
        """
        fitted = np.arange(self.stop - self.rows, self.stop)
        count = int(np.ptp(np.append(dates, fitted))) + 1
        auto = self.weights @ _autocorrelations(self.decays, self.periods, count)

        def between(first: Array, second: Array) -> Array:
            return auto[np.abs(first[:, None] - second)]

        with_mean = between(dates, fitted).mean(axis=1)
        of_mean = between(fitted, fitted).mean()
        return between(dates, dates) - with_mean - with_mean[:, None] + of_mean


class Spectra:
    """Fits factors to the `rows` before `stop`, which may have seasons of some `periods`."""

    def __init__(self, periods: tuple[float, ...], stop: int, rows: int) -> None:
        self.periods, self.stop, self.rows = tuple(p for p in periods if p < rows), stop, rows
        cosines = dct(np.eye(rows), norm="ortho")
        angles = 2 * np.pi * np.arange(rows)[:, None] / np.array(self.periods)
        # Each wave has two directions of its own, since it would leak into all the cosines.
        waves = np.hstack([cosines[:, :1], np.cos(angles), np.sin(angles), cosines[:, 1:]])
        # The mean, at frequency 0, went into the items' own estimates.
        self.basis = basis = np.linalg.qr(waves)[0][:, 1:]
        # The expected periodogram of each part.
        parts = _autocorrelations(_DECAYS, self.periods, rows)
        self.parts = np.array([np.vecdot(basis.T, (toeplitz(r) @ basis).T) for r in parts])

    def factor(self, levels: tuple[int, ...], weights: Array) -> GroupFactor:
        """Return the factor that has these weights on the parts."""
        return GroupFactor(levels, _DECAYS, self.periods, weights, self.stop, self.rows)

    def fit(self, found: Array, floor: Array, replicates: float) -> Array | None:
        """Return the weight of each part; None if no factor at all is likeliest.

        ``found + floor`` is the mean of some `replicates` of a periodogram.
        """

        def evidence(weights: Array, parameters: int) -> float:
            total = np.maximum(weights @ self.parts, 0) + floor
            misfit = np.sum(np.log(total) + (found + floor) / total)
            return -(replicates * misfit + parameters * np.log(self.rows)) / 2

        unit = np.eye(len(self.parts))
        fits, evidences = [0 * unit[0]], [evidence(0 * unit[0], 0)]
        for i, waves in product(range(len(_DECAYS)), {0, len(self.periods)}):
            # An autoregression may also be taken away, since items may follow what does not last.
            slow = unit[i] * (1 - _DECAYS[i]) / (1 + _DECAYS[i])
            mix = np.vstack([unit[0] - slow, slow, unit[len(_DECAYS) :][:waves]])
            bands, total = np.maximum(mix @ self.parts, 0), np.maximum(found.mean(), 0) + floor
            for _ in range(_SCORING_STEPS):
                sizes = nnls((bands / total).T, found / total)[0]
                total = sizes @ bands + floor
            fits.append(sizes @ mix)
            evidences.append(evidence(fits[-1], 1 + 2 * bool(i) + waves))
        return softmax(evidences) @ fits if np.argmax(evidences) else None


def _autocorrelations(decays: Array, periods: tuple[float, ...], count: int) -> Array:
    """Return those of each part at the first lags."""
    lags = np.arange(count)
    return np.vstack([decays[:, None] ** lags, np.cos(2 * np.pi * lags / np.c_[list(periods)])])
