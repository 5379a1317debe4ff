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
# The noise counts as at least this share of the mean power, or leakage would pass for peaks.
_LEAST_NOISE = 0.01
# A trend is a parabola, and is left in unless it explains this share of the variance.
_TREND_DEGREE, _TREND_SHARE = 2, 0.5
# Without a calendar: the most periods to find, and the longest whole one to try.
_MOST_PERIODS, _LONGEST = 3, 2100
# In log-likelihood: what a harmonic must add, and a period on top of the price of the search.
_HARMONIC_COST, _PERIOD_COST = 3.0, 8.0
# The periods of common calendars are likely enough to need only this.
_FAMILIAR, _FAMILIAR_COST = (4, 5, 7, 12, 24, 48, 52.18, 96, 168, 288, 365.25), 5.0
# A multiple of a period has its peaks too, so the shortest with this share of the best gain wins.
_GOOD_ENOUGH = 0.8
# Power beyond this counts less and less, so that many clear harmonics beat a single huge one.
_SATURATION = 30.0
# A gain below this share of the first is what leaks from that period's peaks.
_LEAKAGE = 0.1
# A period that is up to a sixth of another is only one of its harmonics.
_HARMONIC_RATIOS = (2, 3, 4, 5, 6)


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

        self.rows = len(x)
        # A steep trend would swamp a season in the ranks, so a smooth one is taken out first.
        smooth = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(x)), _TREND_DEGREE)
        filled = np.where(np.isnan(x), np.nanmean(x, axis=0), x)
        trend = smooth @ np.linalg.lstsq(smooth, filled)[0]
        trending = trend.var(axis=0) > _TREND_SHARE * filled.var(axis=0)
        # Rounding keeps the error of an exact fit from having ranks.
        z = np.nan_to_num(rank_scores(((x - trend * trending) / filled.std(axis=0)).round(9))).T
        # Taking out the first autocorrelation flattens the steepest part of the spectrum.
        memory = np.maximum(np.vecdot(z[:, 1:], z[:, :-1]) / (np.vecdot(z, z) + 1e-30), 0)
        errors = z[:, 1:] - memory[:, None] * z[:, :-1]
        errors -= errors.mean(axis=1, keepdims=True)
        self.size = _PADDING * fft.next_fast_len(self.rows, real=True)
        self.power = np.empty((len(z), self.size // 2 + 1), np.float32)
        for power, series in zip(self.power, errors, strict=True):
            power[:] = np.abs(fft.rfft(series, self.size)) ** 2
            noise = median_filter(power[::_PADDING], _NEIGHBOURS, mode="mirror") / np.log(2)
            power /= np.repeat(noise + _LEAST_NOISE * power.mean() + 1e-30, _PADDING)[: len(power)]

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
            [
                *range(2, int(longest) + 1),
                *(p for p in _FAMILIAR if _FEWEST_CYCLES * p <= self.rows),
                peak,
            ]
        )
        familiar = np.isin(periods, _FAMILIAR)
        costs = np.where(familiar, _FAMILIAR_COST, _PERIOD_COST + np.log(len(periods)))
        found: list[float] = []
        least = 0.0
        for _ in range(_MOST_PERIODS):
            gains = np.array([self._gain(period, found) for period in periods]) - costs
            if not gains.max() > least:
                break
            least = max(least, _LEAKAGE * gains.max())
            good = gains >= _GOOD_ENOUGH * gains.max()
            if (good & familiar).any():
                good &= familiar
            # Of the periods that these rows cannot tell from the shortest, take the plainest.
            alike = np.flatnonzero(good & (1 / periods[good][0] - 1 / periods < 1 / self.rows))
            best = max(alike, key=lambda i: (periods[i] % 1 == 0, gains[i]))
            found.append(float(periods[best]))
        harmonics = np.outer(_HARMONIC_RATIOS, 1 / np.array(found))
        return [p for p in found if not (np.abs(harmonics - 1 / p) < 1 / self.rows).any()]

    def _gain(self, period: float, known: list[float]) -> float:
        # Correlated series repeat one another's chance peaks, so they count as one.
        power = self._at_harmonics(period, known)
        excess = _SATURATION * np.log1p(power / _SATURATION) - _HARMONIC_COST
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
            # A much shorter period is a season of its own, as a day is within a week.
            frequencies = frequencies[~taken | (other > (_HARMONIC_RATIOS[-1] + 0.5) * period)]
        return self.power[:, (frequencies * self.size).round().astype(int)]
