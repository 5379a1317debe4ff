"""Comparing the steps of a timeline with those of a horizon's frequency."""

from functools import lru_cache

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array

# Two weeks of days show the typical and the mean step of any frequency.
SAMPLED_STEPS = 14
# Steps within this ratio are the same, as months are; business days and days are not.
_SAME_STEP = 1.2


def are_like(steps: Array, freq: str, has_pauses: bool) -> bool:
    """Return whether some sampled steps are as long as those of a frequency."""
    theirs = _steps_of(freq)
    # sktime's wrappers take a few business days for days, so steps that skip less may pass.
    skips_more = not has_pauses and theirs.mean() / steps.mean() > _SAME_STEP
    return not skips_more and 1 / _SAME_STEP < np.median(theirs) / np.median(steps) < _SAME_STEP


@lru_cache
def _steps_of(freq: str) -> Array:
    """Return the lengths of some steps of a frequency, named as for dates or for periods."""
    try:
        times = pd.date_range("2001", periods=SAMPLED_STEPS + 1, freq=freq, unit="us")
    except ValueError:
        times = pd.period_range("2001", periods=SAMPLED_STEPS + 1, freq=freq).to_timestamp()
    return np.diff(times.to_numpy())
