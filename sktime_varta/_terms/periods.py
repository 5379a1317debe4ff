"""Finding seasonal periods: peaks in the spectrum of the scores."""

from dataclasses import replace

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms import tuning
from sktime_varta._terms.dates import WEEK, YEAR, days_a_row, shared_rows
from sktime_varta._terms.spectrum import Spectrum

# Further rows and series do not change the answer. Short series need more of their kind.
_MOST_ROWS, _MOST_CELLS = 30_000, 1_000_000
# A search looks at every period, so it makes do with fewer series.
_MOST_SEARCHED, _MOST_BESIDE_A_CALENDAR = 200, 12
# Without a calendar, those of common calendars are tried first, and then any up to this length.
_FAMILIAR, _LONGEST = (4, 5, WEEK, 12, 24, 48, 52.18, 96, 168, 288, YEAR), 2100
_FEWEST_ROWS = 6
_SAME_PERIOD = 0.005


def with_periods(sample: Sample, settings: Settings) -> Settings:
    """Return the settings with the periods that the sample shows, if asked to find them."""
    if not settings.finds_periods:
        return settings
    candidates = sample.natural_periods() if sample.natural_periods else None
    return replace(settings, periods=find_periods(_by_phase(sample), candidates))


def follows_clock(period: float, natural: tuple[float, ...]) -> bool:
    """Return whether a season is the calendar's, or a whole part or multiple of its shortest.

    Any other, such as a tide or a year of 252 trading days, counts rows.
    """
    ratios = [max(period / each, each / period) for each in natural]
    return any(
        abs(ratio - (1 if i else round(ratio))) < _SAME_PERIOD for i, ratio in enumerate(ratios)
    )


def _by_phase(sample: Sample) -> Array:
    """Return the values with a gap for each row that a business calendar's holidays took."""
    if not (sample.exogenous.dates and days_a_row(sample.exogenous) <= 1):
        return sample.y
    rows, own = shared_rows(sample.exogenous)
    clock = sample.exogenous.clock(rows)
    # Summer time gives back the rows that it took.
    if not (skipped := np.diff(clock - rows)).any() or skipped.min() < 0:
        return sample.y
    places = np.atleast_2d(clock[own]).T
    places = (places - places[0]).astype(int)
    y = np.full((places.max() + 1, sample.y.shape[1]), np.nan)
    np.put_along_axis(y, places, sample.y, axis=0)
    return y


def find_periods(x: Array, candidates: tuple[float, ...] | None) -> tuple[float, ...]:
    """Return the `candidates` that the series support, and any strong cycle beside them.

    Without candidates, search for periods. The series may have gaps, and begin late.
    """
    x = x[-_MOST_ROWS:]
    x = x[:, np.fmax.reduce(x) > np.fmin.reduce(x)]
    if not x.size or len(x) < _FEWEST_ROWS:
        return ()
    if candidates is None:
        return tuple(sorted(_search(Spectrum(_at_most(x, _MOST_SEARCHED)))))
    spectrum = Spectrum(_at_most(x, _MOST_CELLS // len(x)))
    kept: list[float] = []
    for period in candidates:
        if _shows(spectrum, period, kept):
            kept.append(float(period))
    return tuple(sorted(kept + _off_the_calendar(x, kept)))


def _at_most(x: Array, series: int) -> Array:
    return x[:, :: -(-x.shape[1] // series)]


def _shows(spectrum: Spectrum, period: float, known: list[float]) -> bool:
    """Test for a season of the calendar, beside the shorter ones that are `known`."""
    cycles = spectrum.rows / period
    # A shorter season would pass for this one, since it too repeats after a cycle.
    may_repeat = not known and 1 < cycles < tuning.FEW_CYCLES
    if cycles < tuning.TWO_CYCLES:
        # Any smooth curve may resemble itself over a short stretch, so only its kinks count.
        return may_repeat and spectrum.repeats(round(period), order=2) < tuning.EARLY_SEASON_LEVEL
    tests = spectrum.pvalues(period, known)
    if may_repeat:
        tests.append(spectrum.repeats(round(period)))
    return bool(tests) and len(tests) * min(tests) < tuning.SEASON_LEVEL


def _off_the_calendar(x: Array, known: list[float]) -> list[float]:
    """Return a strong cycle that is none of the calendar's, if there is one."""
    if (longest := min(len(x) / tuning.FEW_CYCLES, _LONGEST)) < _FEWEST_ROWS:
        return []
    spectrum = Spectrum(_at_most(x, _MOST_BESIDE_A_CALENDAR), ranks=False)
    periods = _any_periods(spectrum, longest, known)
    gains = spectrum.gains(periods, known, tuning.STRONG_HARMONICS)
    if gains.max() < tuning.STRONG_COST:
        return []
    period = _plainest(periods, gains, len(x))
    is_strong = spectrum.share(period, known, tuning.STRONG_HARMONICS) > tuning.STRONG_SHARE
    is_new = not any(abs(1 / period - 1 / each) < 1 / len(x) for each in known)
    return [period] if is_strong and is_new else []


def _search(spectrum: Spectrum) -> list[float]:
    """Keep each familiar period that adds to the shorter ones, and at most one other."""
    rows = spectrum.rows
    others = _any_periods(spectrum, min(rows / 3, _LONGEST), [])
    best = spectrum.gains(others, []).max()
    found: list[float] = []
    familiar = np.array([each for each in _FAMILIAR if tuning.TWO_CYCLES * each <= rows])
    for period in familiar.tolist():
        rivals = familiar[abs(1 / familiar - 1 / period) < 1 / rows]
        gains = spectrum.gains(rivals, found)
        if period == rivals[gains.argmax()] and gains.max() > max(
            tuning.FAMILIAR_COST, tuning.FAMILIAR_SHARE * best
        ):
            found.append(float(period))
    gains = spectrum.gains(others, found)
    if gains.max() > max(tuning.PERIOD_COST + np.log(len(others)), tuning.PERIOD_SHARE * best):
        found.append(_plainest(others, gains, rows))
    return [p for p in found if not any(_is_harmonic(p, longer, rows) for longer in found)]


def _any_periods(spectrum: Spectrum, longest: float, known: list[float]) -> Array:
    """Return the whole periods up to the `longest`, and that of the highest peak."""
    return np.unique([*range(2, int(longest) + 1), spectrum.highest_peak(longest, known)])


def _plainest(periods: Array, gains: Array, rows: int) -> float:
    """Of the good periods that so many rows cannot tell from the shortest, prefer a whole one."""
    good = gains >= tuning.GOOD_ENOUGH * gains.max()
    alike = np.flatnonzero(good & (1 / periods[good][0] - 1 / periods < 1 / rows))
    return float(periods[max(alike, key=lambda i: (periods[i] % 1 == 0, gains[i]))])


def _is_harmonic(period: float, longer: float, rows: int) -> bool:
    """Return whether a period is only part of a longer one, as a day in a week is not."""
    count = round(longer / period)
    is_day = count == WEEK and period % 1 == 0
    return count > 1 and not is_day and abs(count / longer - 1 / period) < 0.1 / rows
