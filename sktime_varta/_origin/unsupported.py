"""Warning of new values that the fitted marginals rule out."""

from collections.abc import Sequence

import numpy as np

from sktime_varta._base.naming import listed
from sktime_varta._base.warn import warn
from sktime_varta._data import checks
from sktime_varta._data.record import Record
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.reading import (
    correction_cells,
    first_ends,
    impossible_cells,
    score_bounds,
)
from sktime_varta.exceptions import SupportWarning


def warn_of_unsupported(
    model: CopulaModel, record: Record, start: int, stop: int, named: Sequence[Family | None]
) -> None:
    """Say how such values in some rows of a record are read.

    A family that the user `named` is taken to allow for a first zero.
    """
    (x, exogenous), names = record.read(start, stop), record.names
    laws = model.marginals
    lower, upper = score_bounds(model.laws(exogenous), x, exogenous.censored)
    far = (lower > model.score_limit) | (upper < -model.score_limit)
    unmet = first_ends(laws, x)
    unmet[:, [series for series, family in enumerate(named) if family]] = False

    impossible = impossible_cells(laws, x)

    def problem(series: int) -> str:
        marked = next(each for each in (impossible, far, unmet) if each[:, series].any())
        law, name, row = laws[series], names[series], int(marked[:, series].argmax())
        value, stamp = x[row, series], record.stamp_of(start + row, series)
        if marked is impossible:
            return checks.impossibility(law, value, name, stamp)
        return (
            f"Column {name!r} has {value:g} in row {stamp}, which has "
            f"{'a chance below 1e-300' if marked is far else 'no chance'} under its {law.name} "
            "marginal."
        )

    corrected = correction_cells(laws, x).any(axis=0)
    ruled_out = (impossible | far | unmet).any(axis=0) & ~corrected
    for marked, advice in (
        (ruled_out, "It is read as the nearest possible value. Refit, or set it to NaN."),
        (corrected, "It is taken for a correction of earlier counts, and read as a gap."),
    ):
        if marked.any():
            first, *others = np.flatnonzero(marked).tolist()
            more = f" The same goes for {listed([names[i] for i in others])}." if others else ""
            warn(f"{problem(first)} {advice}{more}", SupportWarning)
