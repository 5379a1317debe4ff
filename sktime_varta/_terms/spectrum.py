"""Periodograms of many series, each over its own noise, and the evidence in them for a season."""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.special import gammaincc, ndtr

from sktime_varta._base.typing import Array
from sktime_varta._terms import robust
from sktime_varta._terms.harmonics import rank_scores

# The numbers of harmonics to test together: a sine, a smooth season and a sharp one.
_HARMONICS = (1, 3, 8)
# The noise at a frequency is judged from so many of its neighbours, and read off a finer grid.
_NEIGHBOURS, _PADDING = 41, 8
# The noise counts as at least this share of the mean power, or leakage would pass for peaks.
_LEAST_NOISE = 0.01
# A trend is a parabola, and is left in unless it explains this share of the variance.
_TREND_DEGREE, _TREND_SHARE = 2, 0.5
# Without ranks, so many values at either end count as the next one.
_OUTLIERS = 3
# The error of a fitted trend can correlate changes so much, which many series would add up.
_CHANCE_RESEMBLANCE = 0.1
# What a harmonic must add, in log-likelihood.
_HARMONIC_COST = 3.0
# Power beyond this counts less and less, so that many clear harmonics beat a single huge one.
_SATURATION = 30.0
# A known period accounts for so many of its harmonics.
_MOST_HARMONICS = 36.5
# More than the half of its harmonics that a multiple of the true period can show.
_MOST = 0.6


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
        trend = _trend(x)
        trending = robust.mean(trend**2) > _TREND_SHARE
        # Rounding keeps the error of an exact fit from having ranks.
        z = (x - trend * trending).round(9)
        self.detrended = (x - trend).round(9)
        z = np.nan_to_num(rank_scores(z.T).T if ranks else _winsorised(z))
        # Taking out the first autocorrelation flattens the steepest part of the spectrum.
        memory = np.maximum(np.vecdot(z[:, 1:], z[:, :-1]) / (np.vecdot(z, z) + 1e-30), 0)
        errors = np.where(np.isnan(x[:, 1:]), np.nan, z[:, 1:] - memory[:, None] * z[:, :-1])
        errors = np.nan_to_num(errors - robust.mean(errors)).astype(np.float32)
        self.size = _PADDING * fft.next_fast_len(self.rows, real=True)
        power = np.abs(fft.rfft(errors, self.size)) ** 2
        noise = robust.running_median(power[:, ::_PADDING], _NEIGHBOURS) / np.log(2)
        noise += _LEAST_NOISE * power.mean(axis=1, keepdims=True) + 1e-30
        self.power = power / np.repeat(noise, _PADDING, axis=1)[:, : power.shape[1]]

    def pvalues(self, period: float, known: Sequence[float]) -> list[float]:
        """Test for a season in any one series, and in all together, beside the `known` ones."""
        places, free = self._harmonics(np.array([period]), known, _HARMONICS[-1])
        power, series = self.power[:, places[free]], len(self.power)
        tests = []
        for count in {min(each, power.shape[1]) for each in _HARMONICS} - {0}:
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
        joint = ndtr(-(fisher - _CHANCE_RESEMBLANCE) @ weights / count**0.5)
        return float(min(count, 2) * min(single, joint))

    def highest_peak(self, longest: float, known: Sequence[float]) -> float:
        """Return the period, up to the `longest`, of the most power beside the `known` seasons."""
        places = np.arange(max(int(self.size / longest), 1), self.power.shape[1])
        power = self.power[:, places].mean(axis=0) * self._is_free(places / self.size, known)
        return round(self.size / int(places[power.argmax()]), 2)

    def gains(self, periods: Array, known: Sequence[float], most: int = _HARMONICS[-1]) -> Array:
        """Return what each period's best number of harmonics adds to the log-likelihood."""
        places, free = self._harmonics(periods, known, most)
        excess = free * (
            _SATURATION * np.log1p(self.power[:, places] / _SATURATION) - _HARMONIC_COST
        )
        # A multiple of the true period has its peaks too, but lacks the first and every other one.
        clear = excess.max(axis=0) > 0
        has_first = np.take_along_axis(clear, free.argmax(axis=1)[:, None], axis=1)[:, 0]
        is_own = has_first | (clear.sum(axis=1) > _MOST * free.sum(axis=1))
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
            free &= ~(taken & (cycles < _MOST_HARMONICS))
        return free


def _trend(x: Array) -> Array:
    """Return each series' least-squares parabola where it has values."""
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, x.shape[1]), _TREND_DEGREE)
    seen = np.isfinite(x)
    gram = np.tensordot(seen, basis[:, :, None] * basis[:, None], 1)
    coefs = np.linalg.pinv(gram, hermitian=True) @ (np.nan_to_num(x) @ basis)[..., None]
    return np.where(seen, coefs[..., 0] @ basis.T, np.nan)


def _winsorised(x: Array) -> Array:
    share = _OUTLIERS / x.shape[1]
    x = np.clip(x, *np.hsplit(robust.quantiles(x, np.array([share, 1 - share])), 2))
    return x - robust.mean(x)
