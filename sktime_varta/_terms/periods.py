"""Finding seasonal periods: peaks in the spectrum of the scores."""

import numpy as np
from scipy import fft
from scipy.special import gammaincc

from sktime_varta._terms.harmonics import rank_scores
from sktime_varta._typing import Array

# Further rows and series do not change the answer.
_MOST_ROWS, _MOST_SERIES = 30_000, 200
# A season must have been seen twice.
_FEWEST_CYCLES = 2
# The numbers of harmonics to test together: a sine, a smooth season and a sharp one.
_HARMONICS = (1, 3, 8)
# Penalties take care of a needless season, so the test of one from the calendar can be lenient.
_LEVEL = 0.05
# The noise at a frequency is judged from so many of its neighbours, and read off a finer grid.
_NEIGHBOURS, _PADDING = 41, 8
# Without a calendar: the most periods, the longest whole one, and the years of weeks and days.
_MOST_PERIODS, _LONGEST, _YEARS = 2, 2100, (52.18, 365.25)
# What a harmonic must add, and a whole period, in log-likelihood, on top of the search's price.
_HARMONIC_COST, _PERIOD_COST = 2.0, 6.0


def find_periods(x: Array, candidates: tuple[float, ...] | None) -> tuple[float, ...]:
    """Return the `candidates` that the series support; without any, search for periods."""
    x = x[-_MOST_ROWS:, :: -(-x.shape[1] // _MOST_SERIES)]
    x = x[:, np.fmax.reduce(x) > np.fmin.reduce(x)]
    if not x.size or len(x) < 2 * _FEWEST_CYCLES + 2:
        return ()
    spectrum = _Spectrum(x)
    if candidates is None:
        return tuple(sorted(spectrum.search()))
    kept: list[float] = []
    for period in candidates:
        if _FEWEST_CYCLES * period <= len(x) and spectrum.pvalue(period, kept) < _LEVEL:
            kept.append(float(period))
    return tuple(kept)


class _Spectrum:
    """Each series' periodogram over its local level: standard exponential without a season."""

    def __init__(self, x: Array) -> None:
        from scipy.ndimage import median_filter

        z, self.rows = np.nan_to_num(rank_scores(x)).T, len(x)
        # Taking out the first autocorrelation flattens the steepest part of the spectrum.
        memory = np.maximum(np.vecdot(z[:, 1:], z[:, :-1]) / np.vecdot(z, z), 0)
        errors = z[:, 1:] - memory[:, None] * z[:, :-1]
        self.errors = errors - errors.mean(axis=1, keepdims=True)
        self.size = _PADDING * fft.next_fast_len(self.rows, real=True)
        self.power = np.empty((len(z), self.size // 2 + 1), np.float32)
        for power, series in zip(self.power, self.errors, strict=True):
            power[:] = np.abs(fft.rfft(series, self.size)) ** 2
            noise = median_filter(power[::_PADDING], _NEIGHBOURS, mode="mirror") / np.log(2)
            # A series without noise has peaks and nothing else.
            power /= np.repeat(noise + 1e-6 * power.mean() + 1e-30, _PADDING)[: len(power)]

    def pvalue(self, period: float, known: list[float]) -> float:
        """Test for a season in any one series, and in all together, beside the `known` ones."""
        power = self._at_harmonics(period, known)
        tests = []
        for count in {min(each, power.shape[1]) for each in _HARMONICS} - {0}:
            sums = power[:, :count].sum(axis=1, dtype=float)
            tests += [
                len(sums) * gammaincc(count, sums.max()),
                gammaincc(count * len(sums), sums.sum()),
            ]
        return len(tests) * min(tests) if tests else 1.0

    def search(self) -> list[float]:
        """Add the period that gains most, for as long as that is more than a search would find."""
        longest = min(self.rows / (_FEWEST_CYCLES + 1), _LONGEST)
        candidates = [*np.arange(2.0, longest + 1e-9).tolist(), *(y for y in _YEARS if y < longest)]
        first = int(self.size / longest)
        peak = self.size / (first + self.power[:, first:].mean(axis=0).argmax())
        found: list[float] = []
        for _ in range(_MOST_PERIODS):
            gains = {period: self._gain(period, found) for period in candidates}
            # A period that is no whole number is one more thing to estimate.
            gains.setdefault(round(peak, 2), self._gain(peak, found) * 0.8 - _HARMONIC_COST)
            best = max(gains, key=gains.__getitem__)
            if gains[best] < _PERIOD_COST + np.log(len(candidates)):
                break
            found.append(float(best))
        return found

    def _gain(self, period: float, known: list[float]) -> float:
        # Correlated series repeat one another's chance peaks, so they count as one.
        excess = self._at_harmonics(period, known) - _HARMONIC_COST
        if not excess.size:
            return -np.inf
        gains = excess.cumsum(axis=1)
        return float(max(gains.max() - 2 * np.log(len(gains)), gains.mean(axis=0).max()))

    def _at_harmonics(self, period: float, known: list[float]) -> Array:
        """Return the power at the first harmonics, less those that belong to a known period."""
        frequencies = np.arange(1, min(int(period // 2), _HARMONICS[-1]) + 1) / period
        for other in known:
            cycles = frequencies * other
            # Two frequencies are told apart if they drift by some cycles over the rows.
            taken = (np.abs(cycles - cycles.round()) < 2 * other / self.rows) & (cycles > 0.5)
            frequencies = frequencies[~taken]
        return self.power[:, (frequencies * self.size).round().astype(int)]
