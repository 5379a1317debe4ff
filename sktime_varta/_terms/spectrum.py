"""Periodograms of many series, each over its own noise, and the evidence in them for a season."""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.special import gammaincc, ndtr

from sktime_varta._base.typing import Array
from sktime_varta._terms import robust, tuning
from sktime_varta._terms.harmonics import rank_scores

# The periodogram is read off a grid that is this many times finer.
_PADDING = 8


class Spectrum:
    """Each series' periodogram over its local level: standard exponential without a season.

    Ranks make it safe from any outlier, but flatten a cycle that consists of rare spikes.
    """

    def __init__(self, x: Array, ranks: bool = True) -> None:
        """Take series by row and column, which vary and may have gaps."""
        self.rows = len(x)
        x = x.T - robust.mean(x.T)
        x = x / np.sqrt(robust.mean(x**2))
        # A steep trend would swamp a season in the ranks, so a smooth one is taken out first.
        # Rounding keeps the error of an exact fit from having ranks.
        z = self.detrended = (x - _trend(x)).round(9)
        z = np.nan_to_num(rank_scores(z.T).T if ranks else _winsorised(z))
        # Taking out the first autocorrelation flattens the steepest part of the spectrum.
        memory = np.maximum(np.vecdot(z[:, 1:], z[:, :-1]) / (np.vecdot(z, z) + 1e-30), 0)
        errors = np.where(np.isnan(x[:, 1:]), np.nan, z[:, 1:] - memory[:, None] * z[:, :-1])
        errors = np.nan_to_num(errors - robust.mean(errors)).astype(np.float32)
        self.size = _PADDING * fft.next_fast_len(self.rows, real=True)
        power = np.abs(fft.rfft(errors, self.size)) ** 2
        noise = robust.running_median(power[:, ::_PADDING], tuning.NEIGHBOURS) / np.log(2)
        noise += tuning.LEAST_NOISE * power.mean(axis=1, keepdims=True) + 1e-30
        self.power = power / np.repeat(noise, _PADDING, axis=1)[:, : power.shape[1]]

    def pvalues(self, period: float, known: Sequence[float]) -> list[float]:
        """Test for a season in any one series, and in all together, beside the `known` ones."""
        places, free = self._harmonics(np.array([period]), known, tuning.TESTED_HARMONICS[-1])
        power, series = self.power[:, places[free]], len(self.power)
        tests = []
        for count in {min(each, power.shape[1]) for each in tuning.TESTED_HARMONICS} - {0}:
            sums = power[:, :count].sum(axis=1, dtype=float)
            tests += [
                series * gammaincc(count, sums.max()),
                gammaincc(count * series, sums.sum()),
            ]
        return tests

    def repeats(self, period: int, order: int = 1) -> float:
        """Test whether any series, or all together, resemble themselves a cycle earlier.

        The test is on their differences of this `order`.
        """
        changes = np.diff(self.detrended, order)
        pairs = np.array([changes[:, period:], changes[:, : max(changes.shape[1] - period, 0)]])
        seen = np.isfinite(pairs).all(axis=0)
        now, before = np.where(seen, pairs, 0)
        size = np.sqrt(np.vecdot(now, now) * np.vecdot(before, before)) + 1e-30
        fisher = np.arctanh(np.clip(np.vecdot(now, before) / size, -0.999, 0.999))
        # Neighbouring changes are correlated, which leaves each worth less than a row.
        weights = np.sqrt(np.maximum(seen.sum(axis=1) / (1 + order / 2) - 1, 0))
        count = max(int(np.count_nonzero(weights)), 1)
        single = count * ndtr(-np.max(fisher * weights))
        joint = ndtr(-fisher @ weights / count**0.5)
        return float(min(count, 2) * min(single, joint))

    def highest_peak(self, longest: float, known: Sequence[float]) -> float:
        """Return the period, up to the `longest`, of the most power beside the `known` seasons."""
        places = np.arange(max(int(self.size / longest), 1), self.power.shape[1])
        power = self.power[:, places].mean(axis=0) * self._is_free(places / self.size, known)
        return round(self.size / int(places[power.argmax()]), 2)

    def gains(self, periods: Array, known: Sequence[float], most: int = 0) -> Array:
        """Return what each period's best number of harmonics adds to the log-likelihood."""
        places, free = self._harmonics(periods, known, most or tuning.TESTED_HARMONICS[-1])
        excess = free * (
            tuning.SATURATION * np.log1p(self.power[:, places] / tuning.SATURATION)
            - tuning.HARMONIC_COST
        )
        # A multiple of the true period has its peaks too, but lacks the first and every other one.
        clear = excess.max(axis=0) > 0
        has_first = np.take_along_axis(clear, free.argmax(axis=1)[:, None], axis=1)[:, 0]
        is_own = has_first | (clear.sum(axis=1) > tuning.OWN_HARMONICS * free.sum(axis=1))
        # Correlated series repeat one another's chance peaks, so they count as one.
        gains = excess.cumsum(axis=2)
        single = gains.max(axis=(0, 2)) - 2 * np.log(len(gains))
        return np.where(is_own, np.maximum(single, gains.mean(axis=0).max(axis=1)), -np.inf)

    def share(self, period: float, known: Sequence[float], most: int) -> float:
        """Return the mean share that a season has of what the `known` ones leave of a series."""
        places, free = self._harmonics(np.array([period]), known, most)
        signal = np.maximum((self.power[:, places[free]] - 1).sum(axis=1), 0)
        return float(np.mean(signal / (signal + self.rows / 2)))

    def _harmonics(self, periods: Array, known: Sequence[float], most: int) -> tuple[Array, Array]:
        """Return where each period's first harmonics are, and which exist and are its own."""
        frequencies = np.arange(1, most + 1) / periods[:, None]
        free = (frequencies <= 0.5) & self._is_free(frequencies, known)
        return (frequencies * self.size * free).round().astype(int), free

    def _is_free(self, frequencies: Array, known: Sequence[float]) -> Array:
        free = np.ones(frequencies.shape, bool)
        for other in known:
            cycles = frequencies * other
            # Two frequencies are told apart if they drift by some cycles over the rows.
            taken = (np.abs(cycles - cycles.round()) < 2 * other / self.rows) & (cycles > 0.5)
            free &= ~(taken & (cycles.round() <= tuning.WEEK_HARMONICS))
        return free


def _trend(x: Array) -> Array:
    """Return each series' least-squares parabola where it has values."""
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, x.shape[1]), 2)
    seen = np.isfinite(x)
    gram = np.tensordot(seen, basis[:, :, None] * basis[:, None], 1)
    coefs = np.linalg.pinv(gram, hermitian=True) @ (np.nan_to_num(x) @ basis)[..., None]
    return np.where(seen, coefs[..., 0] @ basis.T, np.nan)


def _winsorised(x: Array) -> Array:
    share = tuning.OUTLIERS / x.shape[1]
    x = np.clip(x, *np.hsplit(robust.quantiles(x, np.array([share, 1 - share])), 2))
    return x - robust.mean(x)
