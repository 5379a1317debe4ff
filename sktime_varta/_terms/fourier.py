"""Fourier terms: the sines and cosines of each period's harmonics."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array


class FourierTerm(NamedTuple):
    """The sine or the cosine of a harmonic."""

    period: float
    harmonic: int
    is_sine: bool

    @property
    def frequency(self) -> float:
        """The cycles in a step."""
        return self.harmonic / self.period

    @property
    def name(self) -> str:
        """The term as in "cos2(12)"."""
        return f"{'sin' if self.is_sine else 'cos'}{self.harmonic}({self.period:g})"


@lru_cache(maxsize=1024)
def fourier_terms(
    periods: tuple[float, ...], counts: tuple[int, ...], tolerance: float = 1e-5
) -> tuple[FourierTerm, ...]:
    """List the first harmonics of each period, less those that vanish or repeat a frequency."""
    found: list[FourierTerm] = []
    for period, count in sorted(zip(periods, counts, strict=True)):
        for harmonic in range(1, count + 1):
            frequency = harmonic / period
            if not any(math.isclose(frequency, t.frequency, rel_tol=tolerance) for t in found):
                if frequency < 0.5 - 1e-9:
                    found.append(FourierTerm(period, harmonic, is_sine=True))
                found.append(FourierTerm(period, harmonic, is_sine=False))
    return tuple(found)


def waves(terms: Iterable[FourierTerm], clock: Array) -> Iterator[Array]:
    """Yield each term's values at these positions; its phase is 0 at position 0."""
    # A power of the first harmonic costs a tenth of a sine.
    powers: dict[float, list[Array]] = {}
    for period, harmonic, is_sine in terms:
        if period not in powers:
            powers[period] = [np.exp(2j * np.pi * (clock % period) / period)]
        known = powers[period]
        while len(known) < harmonic:
            known.append(known[-1] * known[0])
        yield known[harmonic - 1].imag if is_sine else known[harmonic - 1].real
