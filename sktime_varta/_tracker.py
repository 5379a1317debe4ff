"""A fitted process that follows a growing record."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from sktime_varta._data import checks
from sktime_varta._data.record import Record
from sktime_varta._estimation.design import Design
from sktime_varta._estimation.effort import one_blas_thread
from sktime_varta._forecast import Forecast
from sktime_varta._latent.filtering import Filtered
from sktime_varta._latent.var import State
from sktime_varta._process import SCORE_LIMIT, VARTAProcess
from sktime_varta._typing import Array, Terms
from sktime_varta.exceptions import SupportWarning
from sktime_varta.marginals import Family
from sktime_varta.marginals._reading import censored


@dataclass(frozen=True, eq=False)
class Tracker:
    """The latent `state` given the rows of `record` before `stop`."""

    process: VARTAProcess
    design: Design
    record: Record
    stop: int
    state: State

    @classmethod
    def at(cls, process: VARTAProcess, design: Design, record: Record, stop: int) -> Self:
        """Work out the state from only as many rows as bear on it."""
        depth = max(process._var.lags, 1)
        memory = process._memory(record.read(max(stop - depth, 0), stop)[0])
        blank = cls(process, design, record, max(stop - memory, 0), process._var.stationary_state)
        return blank.moved(record, blank.stop, stop)

    @property
    def cutoff(self) -> pd.Index:
        """The stamp of the last row seen."""
        return self.record.timeline.labels(np.array([self.stop - 1]))

    def before(self, stamps: pd.Index) -> Self:
        """Return the tracker that has seen no row from the first of these stamps on."""
        first = int(self.record.timeline.rows(stamps[:1], "y")[0])
        return self.moved(self.record, self.stop, min(max(first, 0), self.stop))

    def moved(self, record: Record, unchanged: int, stop: int) -> Self:
        """Return the tracker at `stop` in a record that is the same before row `unchanged`."""
        if min(unchanged, stop) < self.stop:
            return self.at(self.process, self.design, record, stop)
        state = self.filter(record, stop).state if stop > self.stop else self.state
        return replace(self, record=record, stop=stop, state=state)

    def filter(self, record: Record, stop: int) -> Filtered:
        """Run the filter on to `stop`."""
        with one_blas_thread:
            return self.process._filter(*self.rows(record, self.stop, stop), self.state)

    def rows(self, record: Record, start: int, stop: int) -> tuple[Array, Terms]:
        """Return the values and the terms in some rows."""
        x, covariates = record.read(start, stop)
        return x, self.design.terms(np.arange(start, stop), covariates)

    def forecast(self, rows: Array, covariates: Array) -> Forecast:
        """Return the laws in ascending `rows`; one step ahead for those already seen."""
        process, steps = self.process, rows - self.stop + 1
        mean, var = np.empty((2, len(rows), len(process.marginals)))
        if (past := rows[steps < 1]).size:
            earlier = self.at(process, self.design, self.record, past[0])
            filtered = earlier.filter(self.record, past[-1] + 1)
            mean[: past.size], var[: past.size] = (a[past - past[0]] for a in filtered[:2])
        if (ahead := steps[steps >= 1]).size:
            with one_blas_thread:
                moments = process._var.forecast(self.state, ahead[-1])
            mean[past.size :], var[past.size :] = (a[ahead - 1] for a in moments)
        laws = self._laws(rows, self.design.terms(rows, covariates))
        series = np.arange(len(laws))
        return Forecast(mean, np.sqrt(var), laws, process._var, self.state, steps, series)

    def warn_of_surprises(self, record: Record, start: int, stop: int, named: Sequence) -> None:
        """Warn of new values that the fitted marginals rule out, and say how they are read.

        A first zero is no surprise to a family that the user `named`, which is None for others.
        """
        x, terms = self.rows(record, start, stop)
        lower, upper = self.process._bounds(x, terms)
        far = (lower > SCORE_LIMIT) | (upper < -SCORE_LIMIT)
        for i, (law, name) in enumerate(zip(self.process.marginals, record.names, strict=True)):
            problem = checks.first_impossible(law, x[:, i], name, lambda r: record.stamp(start + r))
            first_end = censored(law, x[:, i]) & (named[i] is None and not law._met_an_end)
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
                warnings.warn(f"{problem} {advice}", SupportWarning, stacklevel=2)

    def _laws(self, rows: Array, terms: Terms) -> tuple[Family, ...]:
        with np.errstate(over="ignore"):
            laws = self.process._at(terms)
        for law, name in zip(laws, self.record.names, strict=True):
            for parameter, values in law.params.items():
                lower, upper = law.parameters[parameter]
                for row in np.flatnonzero((values <= lower) | (values >= upper))[:1]:
                    raise ValueError(
                        f"The {parameter} of column {name!r} leaves its range in row "
                        f"{self.record.stamp(rows[row])}: a covariate or the trend is too far from "
                        "its training values. Check X, or shorten the horizon."
                    )
        return laws
