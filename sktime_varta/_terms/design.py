"""The terms that move the marginals: Fourier terms, a trend and covariates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sktime_varta._problem import Exogenous, Sample, Settings
from sktime_varta._typing import Array


class FourierTerm(NamedTuple):
    """A sine or a cosine; its phase is 0 in the first training row."""

    name: str
    frequency: float
    is_sine: bool

    def at(self, rows: Array) -> Array:
        """Return the term's value in these rows."""
        return (np.sin if self.is_sine else np.cos)(2 * np.pi * self.frequency * rows)


def fourier_terms(periods: tuple[float, ...], counts: tuple[int, ...]) -> list[FourierTerm]:
    """List the first harmonics of each period, less those that repeat or vanish."""
    found: list[FourierTerm] = []
    for period, count in sorted(zip(periods, counts, strict=True)):
        for harmonic in range(1, count + 1):
            frequency = harmonic / period
            if not any(np.isclose(frequency, term.frequency, atol=0) for term in found):
                if frequency < 0.5 - 1e-9:
                    found.append(FourierTerm(f"sin{harmonic}({period:g})", frequency, True))
                found.append(FourierTerm(f"cos{harmonic}({period:g})", frequency, False))
    return found


@dataclass(frozen=True)
class Design:
    """Which terms there are. The trend and the covariates are centred on their training mean."""

    periods: tuple[float, ...] = ()
    level_harmonics: tuple[int, ...] = ()
    spread_harmonics: tuple[int, ...] = ()
    middle_row: float | None = None
    covariates: tuple[str, ...] = ()
    centres: tuple[float, ...] = ()

    def moving(self, limits: Sequence[int] | None = None) -> dict[str, list[str]]:
        """Name the terms that move a family's level, and its spread, within harmonic `limits`."""
        allowed = fourier_terms(
            self.periods, self.level_harmonics if limits is None else tuple(limits)
        )
        level, spread = (
            [term.name for term in fourier_terms(self.periods, counts) if term in allowed]
            for counts in (self.level_harmonics, self.spread_harmonics)
        )
        trend = [] if self.middle_row is None else ["trend"]
        return {"level": [*level, *trend, *self.covariates], "spread": spread}

    def moving_by_series(self, limits: Array) -> list[dict[str, list[str]]]:
        """Name the terms of each series, which has a row of harmonic `limits`."""
        return list(map(self.moving, limits))

    def terms(self, exogenous: Exogenous) -> dict[str, Array]:
        """Return every term in some rows."""
        rows, covariates = exogenous.rows, exogenous.covariates
        clock = exogenous.clock(rows) if self.periods else rows
        terms = {
            term.name: term.at(clock)
            for counts in (self.level_harmonics, self.spread_harmonics)
            for term in fourier_terms(self.periods, counts)
        }
        if self.middle_row is not None:
            terms["trend"] = rows - self.middle_row
        # Covariates are missing only in rows without any observation.
        centred = np.nan_to_num(covariates - self.centres) if self.covariates else covariates
        return terms | dict(zip(self.covariates, centred.T, strict=True))


def given_design(sample: Sample, settings: Settings) -> Design:
    """Return the terms that need no choosing."""
    harmonics = settings.harmonics or (0,) * len(settings.periods)
    return Design(
        periods=settings.periods,
        level_harmonics=harmonics,
        spread_harmonics=harmonics,
        middle_row=(len(sample.x) - 1) / 2 if settings.trend else None,
        covariates=tuple(map(str, sample.covariate_names)),
        centres=tuple(float(np.nanmean(column)) for column in sample.exogenous.covariates.T),
    )
