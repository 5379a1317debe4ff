"""The Fourier terms of the adaptive model, with their prior sizes."""

from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise

from sktime_varta._base.typing import Array
from sktime_varta._terms import tuning
from sktime_varta._terms.dates import WEEK
from sktime_varta._terms.fourier import fourier_terms, waves
from sktime_varta._terms.terms import Term

# The penalty copes with frequencies that are close, so only equal ones are left out.
_SAME_FREQUENCY = 1e-9


def seasonal_terms(
    clocks: Mapping[float, Array], periods: tuple[float, ...], most: int | None = None
) -> Iterator[Term]:
    """Yield the cosine and then the sine of each harmonic of ascending periods."""
    weeks = {
        period
        for shorter, period in pairwise(periods)
        if period / shorter <= WEEK and period % shorter == 0
    }
    counts = tuple(
        min(
            int(period // 2),
            most or (tuning.WEEK_HARMONICS if period in weeks else tuning.HARMONICS),
        )
        for period in periods
    )
    terms = sorted(fourier_terms(periods, counts, _SAME_FREQUENCY))
    by_period = groupby(terms, key=lambda term: term.period)
    found = (wave for period, own in by_period for wave in waves(own, clocks[period]))
    for term, values in zip(terms, found, strict=True):
        k = term.harmonic
        size = (
            tuning.WEEK_PRIOR / (1 + k / WEEK)
            if term.period in weeks
            else k**-tuning.HARMONIC_DECAY
        )
        yield Term(values, size, ("season", term.period), name=term.name)
