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
# Without a calendar: the most periods to find, and the longest whole one to try.
_MOST_PERIODS, _LONGEST = 2, 2100
# In log-likelihood: what a harmonic must add, and a period on top of the price of the search.
_HARMONIC_COST, _PERIOD_COST = 3.0, 8.0
# The periods of common calendars are likely enough to need only this.
_FAMILIAR, _FAMILIAR_COST = (4, 5, 7, 12, 24, 48, 52.18, 96, 168, 288, 365.25), 5.0
# A multiple of a period has its peaks too, so the shortest with this share of the best gain wins.
_GOOD_ENOUGH = 0.5
# A gain below this share of the first is what leaks from that period's peaks.
_LEAKAGE = 0.03
# A period that is a half or a third of another is only one of its harmonics.
_HARMONIC_RATIOS = (2, 3)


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
        first = int(self.size / longest)
        peak = round(self.size / (first + self.power[:, first:].mean(axis=0).argmax()), 2)
        periods = np.unique(
            [*range(2, int(longest) + 1), *(p for p in _FAMILIAR if p <= longest), peak]
        )
        familiar = np.isin(periods, _FAMILIAR)
        costs = np.where(familiar, _FAMILIAR_COST, _PERIOD_COST + np.log(len(periods)))
        found: list[float] = []
        least = 0.0
        for _ in range(_MOST_PERIODS):
            gains = np.array([self._gain(period, found) for period in periods]) - costs
            if not gains.max() > least:
                break
            least, good = _LEAKAGE * gains.max(), gains >= _GOOD_ENOUGH * gains.max()
            # Of the periods that these rows cannot tell from the shortest, take the plainest.
            alike = np.flatnonzero(good & (1 / periods[good][0] - 1 / periods < 1 / self.rows))
            best = max(alike, key=lambda i: (familiar[i], periods[i] % 1 == 0, gains[i]))
            found.append(float(periods[best]))
        harmonics = np.outer(_HARMONIC_RATIOS, 1 / np.array(found))
        return [p for p in found if not (np.abs(harmonics - 1 / p) < 1 / self.rows).any()]

    def _gain(self, period: float, known: list[float]) -> float:
        # Correlated series repeat one another's chance peaks, so they count as one.
        excess = self._at_harmonics(period, known) - _HARMONIC_COST
        # Without its first harmonic, a long period would claim every peak of a shorter one.
        if not excess.size or excess[:, 0].max() < 0:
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
