"""Warning of new values that the fitted marginals rule out."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

import numpy as np

from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._data import checks
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.reading import (
    correction_cells,
    first_ends,
    impossible_cells,
    score_bounds,
)
from sktime_varta._problem.sample import Exogenous
from sktime_varta.exceptions import SupportWarning


def warn_of_unsupported(
    model: CopulaModel,
    x: Array,
    exogenous: Exogenous,
    names: Sequence[Hashable],
    stamp: Callable[[int, int], object],
    named: Sequence[Family | None] = (),
) -> None:
    """Say how such values in `x` are read; `stamp` labels a series and a row of `x`.

    A family that the user `named` is taken to allow for a first zero.
    """
    laws, (lower, upper) = model.marginals, score_bounds(model.laws(exogenous), x)
    far = (lower > model.score_limit) | (upper < -model.score_limit)
    unmet = first_ends(laws, x)
    unmet[:, [series for series, family in enumerate(named) if family]] = False

    def problem(series: int) -> str:
        law, name, label = laws[series], names[series], partial(stamp, series)
        marked = far if far[:, series].any() else unmet
        row, chance = int(marked[:, series].argmax()), "a chance below 1e-300"
        return checks.first_impossible(law, x[:, series], name, label) or (
            f"Column {name!r} has {x[row, series]:g} in row {label(row)}, which has "
            f"{chance if marked is far else 'no chance'} under its {law.name} marginal."
        )

    corrected = correction_cells(laws, x).any(axis=0)
    ruled_out = (impossible_cells(laws, x) | far | unmet).any(axis=0) & ~corrected
    for marked, advice in (
        (ruled_out, "It is read as the nearest possible value. Refit, or set it to NaN."),
        (corrected, "It is taken for a correction of earlier counts, and read as a gap."),
    ):
        if marked.any():
            first, *others = np.flatnonzero(marked).tolist()
            more = f" The same goes for {listed([names[i] for i in others])}." if others else ""
            warn(f"{problem(first)} {advice}{more}", SupportWarning)
