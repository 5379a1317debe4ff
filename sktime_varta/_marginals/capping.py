"""The warning that a ceiling, which was only guessed, cuts a forecast."""

from collections.abc import Callable, Hashable, Sequence
from itertools import compress

import numpy as np

from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta.exceptions import SupportWarning

# The quantile that safety stocks and alarms use.
_LEVEL = 0.99


def warn_if_capped(
    ppf: Callable[[float], Array],
    ceilings: Array,
    highest: Array,
    names: Sequence[Hashable],
) -> None:
    """Warn of the series whose forecasts press against a ceiling that no value has reached.

    `ceilings` are infinite unless guessed, and `highest` are the largest values so far. `ppf`
    gives a quantile by row and series, and is called only if some series has such a ceiling.
    """
    if not (unreached := np.isfinite(ceilings) & (highest < ceilings)).any():
        return
    # A law may bend away from its ceiling and never touch it, so halfway there counts.
    capped = unreached & (ppf(_LEVEL) > (highest + ceilings) / 2).any(axis=0)
    if capped.any():
        warn(
            f"The forecasts of {listed(list(compress(names, capped)))} are cut off at a ceiling "
            "that was guessed from the values, though none has reached it. To keep or lift it, "
            f"give AutoVARTA bounds=(0, {ceilings[capped][0]:g}) or bounds=(0, numpy.inf), or "
            "name the marginals of VARTAForecaster.",
            SupportWarning,
        )
