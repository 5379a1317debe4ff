"""Items are put on the timelines that they would get alone."""

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from sktime_varta._data.long import LongFrame
from sktime_varta._data.ragged import Ragged
from sktime_varta._data.timelines import timelines_of


def test_items_with_different_steps_go_on_by_their_own():
    days = pd.date_range("2021-01-04", periods=400)
    indexes = {
        "days": days,
        "days with gaps": days[np.random.default_rng(0).random(400) < 0.5],
        "weekdays": pd.bdate_range("2021-03-01", periods=60),
        "mondays": days[::7],
        "later mondays": days[70::7],
        "months": pd.date_range("2021-02", periods=12, freq="MS"),
        "noons": days[:30] + pd.Timedelta(hours=12),
    }
    y = LongFrame.of(pd.concat({k: pd.DataFrame({"y": 1}, v) for k, v in indexes.items()}), "y")
    timelines, group, row = timelines_of(y)
    assert len(set(group)) == 5
    assert group[0] == group[1]
    assert group[3] == group[4]
    for item, index in enumerate(indexes.values()):
        rows = row[y.item == item]
        assert timelines[group[item]].labels(rows).equals(index)
        assert item == 1 or (np.diff(rows) == 1).all()


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.sets(st.integers(-9, 9), min_size=1), min_size=1, max_size=5))
def test_ragged_rows_keep_every_value_in_its_place(rows):
    item, row = np.array([(i, r) for i, own in enumerate(rows) for r in sorted(own)]).T
    ragged = Ragged.of(item, row, 100.0 * item[:, None] + row[:, None]).take(
        np.arange(len(rows))[::-1]
    )
    (place, found), seen = ragged.places(), ~np.isnan(ragged.table[:, 0])
    assert seen.sum() == len(item)
    assert (ragged.table[:, 0] == 100 * ragged.items[place] + found)[seen].all()
