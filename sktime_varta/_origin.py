"""The forecast origin: a fit, the rows seen so far, and the latent state after them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_varta._data import checks
from sktime_varta._data.record import Record
from sktime_varta._forecast import Forecast
from sktime_varta._latent.interface import Filtered, Fit
from sktime_varta._limits import MAX_LAGS
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.laws import met_an_end
from sktime_varta._marginals.reading import SCORE_LIMIT, censored, exact_rows, score_bounds
from sktime_varta._problem import Exogenous
from sktime_varta._progress import one_blas_thread
from sktime_varta._typing import Array
from sktime_varta._warn import warn
from sktime_varta.exceptions import SupportWarning


@dataclass(frozen=True, eq=False)
class Origin:
    """The latent `state` given the rows of `record` before `stop`."""

    fit: Fit
    record: Record
    stop: int
    state: Any

    @classmethod
    def at(cls, fit: Fit, record: Record, stop: int) -> Self:
        """Work out the state from only as many rows as bear on it."""
        exact = exact_rows(fit.marginals, record.read(max(stop - MAX_LAGS, 0), stop)[0])
        blank = cls(fit, record, fit.latent.first_row(stop, exact), None)
        return replace(blank, stop=stop, state=blank.filter(record, stop).state)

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
        if min(unchanged, stop) < self.stop:
            return self.at(self.fit, record, stop)
        state = self.filter(record, stop).state if stop > self.stop else self.state
        return replace(self, record=record, stop=stop, state=state)

    def filter(self, record: Record, stop: int) -> Filtered:
        """Run the filter on to `stop`."""
        x, exogenous = record.read(self.stop, stop)
        with one_blas_thread:
            return self.fit.latent.filter(self.state, *self.fit.scores(x, exogenous), exogenous)

    def forecast(self, rows: Array, exogenous: Exogenous) -> Forecast:
        """Return the laws in ascending `rows`; one step ahead for those already seen.

        `exogenous` covers the rows asked for, and every row from the cutoff to the last of them.
        """
        past, steps = rows[rows < self.stop], rows[rows >= self.stop] - self.stop + 1
        in_sample = joint = None
        if past.size:
            earlier = self.moved(self.record, self.stop, past[0])
            mean, var, _ = earlier.filter(self.record, past[-1] + 1)
            in_sample = mean[past - past[0]], var[past - past[0]]
        if steps.size:
            with one_blas_thread:
                ahead = exogenous[exogenous.rows >= self.stop]
                joint = self.fit.latent.forecast(self.state, steps, ahead)
        laws = self._laws(exogenous[np.searchsorted(exogenous.rows, rows)])
        return Forecast.of(laws, joint, in_sample)

    def warn_of_unsupported(self, record: Record, start: int, stop: int) -> None:
        """Warn of new values that the fitted marginals rule out, and say how they are read.

        A family that the user named is taken to allow for a first zero.
        """
        (x, exogenous), named = record.read(start, stop), self.fit.settings.families
        lower, upper = score_bounds(self.fit.laws(exogenous), x)
        far = (lower > SCORE_LIMIT) | (upper < -SCORE_LIMIT)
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
                warn(f"{problem} {advice}", SupportWarning)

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
