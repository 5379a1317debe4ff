"""The summary gives the effects that made the data."""

import numpy as np
import pandas as pd
import pytest

from sktime_varta import AutoVARTA


def test_the_summary_has_each_effect_with_its_size():
    rng, days = np.random.default_rng(1), pd.date_range("2022-01-01", periods=600)
    X = pd.DataFrame({"sale": 1.0 * (rng.random(600) < 0.1), "idle": rng.normal(size=600)}, days)
    fairs = days[[40, 200, 333, 500]]
    shop = 100 + 50 * days.is_month_end + 20 * X["sale"] - 30 * days.isin(fairs)
    y = pd.DataFrame({"shop": shop, "other": 10.0}) + rng.normal(size=(600, 2))
    summary = AutoVARTA(holidays={"fair": [*fairs, "2025-01-01"]}).fit(y, X).summary()
    sizes = summary.tables["Effects"].sum(axis=1) / [2, 2, 1]
    expected = {"the last day of the month": 50, "fair": -30, "sale": 20}
    assert sizes["shop"].to_dict() == pytest.approx(expected, rel=0.1)
    of_shop, of_other = summary.notes[:2]
    assert "the last day of the month +" in of_shop
    assert "no clear effect of idle." in of_shop
    assert "no clear effect of sale, idle, holidays." in of_other


def test_the_summary_names_the_largest_event():
    y = pd.Series(np.random.default_rng(0).normal(10, 1, 90), pd.date_range("2022", periods=90))
    y["2022-02-11"] = 90
    with pytest.warns(UserWarning):
        summary = AutoVARTA().fit(y).summary()
    assert "2022-02-11" in summary.notes[0]
    assert "Effects" not in summary.tables
