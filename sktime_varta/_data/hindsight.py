"""Testing the reading of an index by how it would have predicted the index's own stamps."""

import numpy as np
import pandas as pd

from sktime_varta._data.timeline import Reading

# A gap that makes up a smaller share of all gaps is a rarity, and not the step.
RARE_GAP = 0.2
# So many last stamps are predicted, each from the one before it.
_LAST_STAMPS = 8
# Gaps keep a rhythm if this share of them is within this share of their median.
_MOST, _ALIKE = 0.75, 1 / 3


class IrregularIndex(ValueError):
    """An index has no regular step."""


def is_borne_out(reading: Reading, index: pd.Index) -> bool:
    """Return whether a reading predicts the last stamps, or misses them only as rows are absent.

    Rows that are absent by chance leave gaps of all sizes. Misses that keep a rhythm of their own
    show another step.
    """
    line, rows = reading
    gaps = np.diff(rows)
    if line.slots and np.mean(gaps == 1) < RARE_GAP:
        return False
    # Periods state their step, so it is enough that the index has ever taken it.
    if line.clock == "period" and (gaps == 1).any():
        return True
    gaps = gaps[-_LAST_STAMPS:]
    if len(gaps) < _LAST_STAMPS:
        return True
    if line.has_moves and not line.holds(index[-_LAST_STAMPS:]).any():
        return False
    usual = np.median(gaps)
    return bool(gaps.min() == 1 or np.mean(np.abs(gaps - usual) <= _ALIKE * usual) < _MOST)


def refusal(reading: Reading, index: pd.Index) -> IrregularIndex:
    """Return the error for a reading that is not borne out."""
    line, rows = reading
    return IrregularIndex(
        f"The index of y has no regular step to its end: by its earlier stamps, {index[-2]} would "
        f"be followed by {line.labels(rows[-2:-1] + 1)[0]}, but it is by {index[-1]}, and the "
        "stamps before it are missed too. Resample y to the frequency that you want forecast, or "
        "use reset_index(drop=True) to take its rows as consecutive steps."
    )
