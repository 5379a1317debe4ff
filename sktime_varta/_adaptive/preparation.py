"""What every adaptive fit to the same rows has in common, worked out once."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sktime_varta._adaptive.mask import Mask
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._terms.calendar import Calendar
from sktime_varta._terms.periods import with_periods
from sktime_varta._terms.regressors import FEWEST_CYCLES, Regressors

# A model that adapts gains nothing from older rows, as long as it sees a few cycles of each season.
_MOST_ROWS, _CYCLES, _MOST_ROWS_FOR_CYCLES = 12_000, 3, 30_000


@dataclass(frozen=True, eq=False)
class Prepared:
    """The `recent` rows as they came, and the `sample` to fit, in which the `mask` made gaps."""

    recent: Sample
    sample: Sample
    # With the periods that were stated or found, and with those of them that the rows can carry.
    asked: Settings
    settings: Settings
    mask: Mask
    regressors: Regressors


def prepare(sample: Sample, settings: Settings, holidays: Any) -> Prepared:
    """Choose the rows, the periods, the values to leave out and the terms."""
    asked = with_periods(sample, settings)
    recent = _recent(sample, asked.periods)
    mask = Mask.of(recent, asked, holidays is not None)
    sample = mask.applied(recent)
    periods = tuple(each for each in asked.periods if FEWEST_CYCLES * each <= len(sample.y))
    regressors = Regressors.of(sample, periods, Calendar.of(recent, holidays))
    return Prepared(recent, sample, asked, replace(asked, periods=periods), mask, regressors)


def _recent(sample: Sample, periods: tuple[float, ...]) -> Sample:
    """Return the rows to fit, which reach back far enough for every series to have some."""
    seasons = [_CYCLES * each for each in periods if _CYCLES * each <= _MOST_ROWS_FOR_CYCLES]
    rows = int(max([_MOST_ROWS, *seasons]))
    if len(sample.y) <= rows:
        return sample
    since_last = int(np.isfinite(sample.y[::-1]).argmax(axis=0).max())
    part = slice(max(len(sample.y) - since_last - rows, 0), None)
    return replace(sample, y=sample.y[part], exogenous=sample.exogenous[part])
