"""Finding seasonal periods: peaks in the spectrum of the scores."""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.special import gammaincc, ndtr

from sktime_varta._base.typing import Array
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.harmonics import rank_scores

# Further rows and series do not change the answer.
_MOST_ROWS, _MOST_SERIES = 30_000, 200
# A season must have been seen twice.
_FEWEST_CYCLES = 2
# With fewer cycles, its harmonics fill the spectrum and hide the level of the noise.
_FEW_CYCLES = 5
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
# Without a calendar, those of common calendars are tried first, and then any up to this length.
_FAMILIAR, _LONGEST = (4, 5, 7, 12, 24, 48, 52.18, 96, 168, 288, 365.25), 2100
# In log-likelihood: what a harmonic must add, a familiar period, and another beside its search.
_HARMONIC_COST, _FAMILIAR_COST, _PERIOD_COST = 3.0, 5.0, 8.0
# Power beyond this counts less and less, so that many clear harmonics beat a single huge one.
_SATURATION = 30.0
# Below these shares of the best gain, a familiar period and another one are leakage from it.
_FAMILIAR_SHARE, _PERIOD_SHARE = 0.15, 0.6
# A multiple of a period has its peaks too, so the shortest with this share of the best gain wins.
_GOOD_ENOUGH = 0.8
# A known period accounts for so many of its harmonics.
_MOST_HARMONICS = 36.5
# More than the half of its harmonics that a multiple of the true period can show.
_MOST = 0.6
_DAYS_A_WEEK = 7


def with_periods(sample: Sample, settings: Settings) -> Settings:
    """Return the settings with the periods that the sample shows, if asked to find them."""
    if not settings.finds_periods:
        return settings
    candidates = sample.natural_periods() if sample.natural_periods else None
    return replace(settings, periods=find_periods(sample.y, candidates))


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
        self.changes = np.diff(((filled - trend) / filled.std(axis=0)).round(9).T)
        # Taking out the first autocorrelation flattens the steepest part of the spectrum.
        memory = np.maximum(np.vecdot(z[:, 1:], z[:, :-1]) / (np.vecdot(z, z) + 1e-30), 0)
        errors = z[:, 1:] - memory[:, None] * z[:, :-1]
        errors = errors - errors.mean(axis=1, keepdims=True)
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
        if not known and period % 1 == 0 and self.rows < _FEW_CYCLES * period:
            tests.append(self._repeats(int(period)))
        return len(tests) * min(tests) if tests else 1.0

    def _repeats(self, period: int) -> float:
        """Test whether any series resembles itself a cycle earlier, by Fisher's transformation."""
        now, before = self.changes[:, period:], self.changes[:, :-period]
        size = np.sqrt(np.vecdot(now, now) * np.vecdot(before, before)) + 1e-30
        corr = np.clip(np.vecdot(now, before) / size, -0.999, 0.999)
        # Neighbouring changes are correlated, which leaves each worth two thirds of a row.
        rows = max(now.shape[1] / 1.5 - 1, 0)
        return float(len(corr) * ndtr(-np.arctanh(corr.max()) * np.sqrt(rows)))

    def search(self) -> list[float]:
        """Keep each familiar period that adds to the shorter ones, and at most one other."""
        longest = min(self.rows / (_FEWEST_CYCLES + 1), _LONGEST)
        first = int(self.size / longest)
        peak = round(self.size / (first + self.power[:, first:].mean(axis=0).argmax()), 2)
        others = np.unique([*range(2, int(longest) + 1), peak])
        best = max(self._gain(period, []) for period in others)
        found: list[float] = []
        familiar = [each for each in _FAMILIAR if _FEWEST_CYCLES * each <= self.rows]
        for period in familiar:
            rivals = [each for each in familiar if abs(1 / each - 1 / period) < 1 / self.rows]
            if period == max(rivals, key=lambda each: self._gain(each, found)) and self._gain(
                period, found
            ) > max(_FAMILIAR_COST, _FAMILIAR_SHARE * best):
                found.append(float(period))
        gains = np.array([self._gain(period, found) for period in others])
        if gains.max() > max(_PERIOD_COST + np.log(len(others)), _PERIOD_SHARE * best):
            good = gains >= _GOOD_ENOUGH * gains.max()
            # Of the periods that these rows cannot tell from the shortest, take the plainest.
            alike = np.flatnonzero(good & (1 / others[good][0] - 1 / others < 1 / self.rows))
            found.append(float(others[max(alike, key=lambda i: (others[i] % 1 == 0, gains[i]))]))
        return [p for p in found if not any(self._is_harmonic(p, longer) for longer in found)]

    def _is_harmonic(self, period: float, longer: float) -> bool:
        """Return whether a period is only part of a longer one, as a day in a week is not."""
        count = round(longer / period)
        is_day = count == _DAYS_A_WEEK and period % 1 == 0
        return count > 1 and not is_day and abs(count / longer - 1 / period) < 0.1 / self.rows

    def _gain(self, period: float, known: list[float]) -> float:
        # Correlated series repeat one another's chance peaks, so they count as one.
        power = self._at_harmonics(period, known)
        excess = _SATURATION * np.log1p(power / _SATURATION) - _HARMONIC_COST
        # A multiple of the true period has its peaks too, but lacks the first and every other one.
        clear = excess.max(axis=0) > 0
        if not (clear[:1].any() or clear.sum() > _MOST * len(clear)):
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
            frequencies = frequencies[~(taken & (cycles < _MOST_HARMONICS))]
        return self.power[:, (frequencies * self.size).round().astype(int)]
