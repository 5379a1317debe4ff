"""The forecast origin: a fit, the rows seen so far, and the latent state after them."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_varta._base.limits import MAX_LAGS
from sktime_varta._base.progress import one_blas_thread
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._data import checks
from sktime_varta._data.record import Record
from sktime_varta._latent.forecast import Forecast
from sktime_varta._latent.interface import Components, Filtered, Fit
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.fitting.links import unrounded
from sktime_varta._marginals.laws import met_an_end, values_of
from sktime_varta._marginals.reading import censored, exact_rows, gaps, score_bounds
from sktime_varta._problem.sample import Exogenous
from sktime_varta.exceptions import SupportWarning

# Revisions and late reports seldom reach back further than this.
_REVISED_ROWS = 200


@dataclass(frozen=True, eq=False)
class Origin:
    """The latent `state` given the rows of `record` before `stop`."""

    fit: Fit
    record: Record
    stop: int
    state: Any
    # Earlier (stop, state) pairs, from which a revision of recent rows can start.
    checkpoints: tuple[tuple[int, Any], ...] = field(default=(), metadata={"saved": False})
    # For each series, the last of the rows just filtered with an outlier; -1 if there is none.
    outliers: Array | None = field(default=None, metadata={"saved": False})

    @classmethod
    def at(cls, fit: Fit, record: Record, stop: int, checkpoints: tuple = ()) -> Self:
        """Work out the state from only as many rows as bear on it."""
        exact = exact_rows(fit.marginals, record.read(max(stop - MAX_LAGS, 0), stop)[0])
        origin = cls(fit, record, fit.latent.first_row(stop, exact), None)
        if checkpoints and checkpoints[-1][0] > origin.stop:
            origin = cls(fit, record, checkpoints[-1][0], checkpoints[-1][1], checkpoints)
        if stop - _REVISED_ROWS > origin.stop:
            origin = origin._advanced(record, stop - _REVISED_ROWS)
        return origin._advanced(record, stop)

    @property
    def score_limit(self) -> float:
        """The size beyond which a score is read as this one."""
        return self.fit.latent.score_limit

    @property
    def cutoff(self) -> pd.Index:
        """The stamp of the last row seen."""
        return self.record.timeline.labels(np.array([self.stop - 1]))

    def before(self, stamps: pd.Index) -> Self:
        """Return the origin that has seen no row from the first of these stamps on."""
        first = int(self.record.timeline.rows(stamps[:1], "y")[0])
        return self.moved(self.record, self.stop, min(max(first, 0), self.stop))

    def moved(self, record: Record, unchanged: int, stop: int) -> Self:
        """Return the origin at `stop` in a record that is the same before row `unchanged`."""
        if (valid := min(unchanged, stop)) < self.stop:
            usable = tuple(each for each in self.checkpoints if each[0] <= valid)
            return self.at(self.fit, record, stop, usable)
        return (
            self._advanced(record, stop)
            if stop > self.stop
            else replace(self, record=record, outliers=None)
        )

    def forecast(self, rows: Array, exogenous: Exogenous) -> Forecast:
        """Return the laws in ascending `rows`; one step ahead for those already seen.

        `exogenous` covers the rows asked for, and every row from the cutoff to the last of them.
        """
        past, steps = rows[rows < self.stop], rows[rows >= self.stop] - self.stop + 1
        in_sample = joint = None
        if past.size:
            earlier = self.moved(self.record, self.stop, past[0])
            mean, var, _ = earlier._filter(*self._scores(self.record, past[0], past[-1] + 1))
            in_sample = mean[past - past[0]], var[past - past[0]]
        if steps.size:
            with one_blas_thread:
                ahead = exogenous[exogenous.rows >= self.stop]
                joint = self.fit.latent.forecast(self.state, steps, ahead)
        laws = self._laws(exogenous[np.searchsorted(exogenous.rows, rows)])
        return Forecast.of(laws, joint, in_sample)

    def smoothed(self, rows: Array) -> Forecast:
        """Return the laws of the gaps in some known rows, given all rows up to the cutoff."""
        x, exogenous = self.record.read(0, self.stop)
        with one_blas_thread:
            mean, var = self.fit.latent.smooth(*self.fit.scores(x, exogenous), exogenous)
        # Only the gaps have a law, and any will do for the others.
        var = np.where(np.isnan(x), var, 1)
        return Forecast.of(self._laws(exogenous[rows]), None, (mean[rows], var[rows]))

    def components(self) -> Components:
        """Return the level, the seasons and the volatility so far, in the series' own units."""
        x, exogenous = self.record.read(0, self.stop)
        with one_blas_thread:
            level, season, sd = self.fit.latent.components(
                *self.fit.scores(x, exogenous), exogenous
            )
        centre = level + season
        laws = list(map(unrounded, self.fit.marginals))
        base, usual, low, high = values_of(
            laws, np.array([level, centre, centre - sd, centre + sd])
        )
        return Components(base, usual - base, (high - low) / 2)

    def warn_of_unsupported(self, record: Record, start: int, stop: int) -> None:
        """Warn of new values that the fitted marginals rule out, and say how they are read.

        A family that the user named is taken to allow for a first zero.
        """
        (x, exogenous), named = record.read(start, stop), self.fit.settings.families
        lower, upper = score_bounds(self.fit.laws(exogenous), x)
        far = (lower > self.score_limit) | (upper < -self.score_limit)
        for i, (law, name) in enumerate(zip(self.fit.marginals, record.names, strict=True)):
            problem = checks.first_impossible(law, x[:, i], name, lambda r: record.stamp(start + r))
            first_end = censored(law, x[:, i]) & (named[i] is None and not met_an_end(law))
            for marked, reason in (
                (far[:, i], "has a chance below 1e-300"),
                (first_end, "has no chance"),
            ):
                if not problem and marked.any():
                    row = int(marked.argmax())
                    problem = (
                        f"Column {name!r} has {x[row, i]:g} in row {record.stamp(start + row)}, "
                        f"which {reason} under its {law.name} marginal."
                    )
            if problem:
                advice = "It is read as the nearest possible value. Refit, or set it to NaN."
                if (gaps(law, x[:, i]) & ~np.isnan(x[:, i])).any():
                    advice = "It is taken for a correction of earlier counts, and read as a gap."
                warn(f"{problem} {advice}", SupportWarning)

    def _scores(self, record: Record, start: int, stop: int) -> tuple[Array, Array, Exogenous]:
        x, exogenous = record.read(start, stop)
        return *self.fit.scores(x, exogenous), exogenous

    def _filter(self, lower: Array, upper: Array, exogenous: Exogenous) -> Filtered:
        with one_blas_thread:
            return self.fit.latent.filter(self.state, lower, upper, exogenous)

    def _advanced(self, record: Record, stop: int) -> Self:
        kept = self.checkpoints
        if self.state is not None and not (kept and self.stop - kept[-1][0] < _REVISED_ROWS):
            kept = (*kept[-1:], (self.stop, self.state))
        lower, upper, exogenous = self._scores(record, self.stop, stop)
        mean, var, state = self._filter(lower, upper, exogenous)
        far = np.maximum(lower - mean, mean - upper) / np.sqrt(var) > self.fit.latent.outlier_limit
        outliers = np.where(far, exogenous.rows[:, None], -1).max(axis=0, initial=-1)
        return type(self)(self.fit, record, stop, state, kept, outliers)

    def _laws(self, exogenous: Exogenous) -> tuple[Family, ...]:
        with np.errstate(over="ignore"):
            laws = self.fit.laws(exogenous)
        for law, name in zip(laws, self.record.names, strict=True):
            for parameter, values in law.params.items():
                lower, upper = law.parameters[parameter]
                for row in np.flatnonzero((values <= lower) | (values >= upper))[:1]:
                    raise ValueError(
                        f"The {parameter} of column {name!r} leaves its range in row "
                        f"{self.record.stamp(exogenous.rows[row])}: a covariate or the trend is "
                        "too far from its training values. Check X, or shorten the horizon."
                    )
        return laws
