"""The error for a table with a date column gives a line that mends it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sktime_varta import AutoVARTA, VARTAForecaster

DAYS = pd.date_range("2024-01-01", periods=40)
SALES = np.random.default_rng(0).poisson(30, 160)
WIDE = pd.DataFrame({"the day": DAYS, "sales": SALES[:40]})
LONG = pd.DataFrame(
    {
        "shop": np.repeat(["north", "south"], 80),
        "item": np.tile(np.repeat(["tea", "rye"], 40), 2),
        "the day": np.tile(DAYS, 4),
        "sales": SALES,
    }
)
DATES = {
    "stamps": lambda days: days,
    "dates": lambda days: days.dt.date,
    "ISO text": lambda days: days.dt.strftime("%Y-%m-%d"),
    "day first": lambda days: days.dt.strftime("%d.%m.%Y"),
    "month first": lambda days: days.dt.strftime("%m/%d/%Y"),
    "short years": lambda days: days.dt.strftime("%d/%m/%y"),
    "categories": lambda days: days.dt.strftime("%d %b %Y").astype("category"),
}


def mended(table, forecaster=AutoVARTA):
    """Return the message, and the result of running its last line."""
    with pytest.raises(TypeError, match="index") as caught:
        forecaster().fit(table)
    names = {"pd": pd, "y": table}
    exec(str(caught.value).splitlines()[-1].strip(), names)
    return str(caught.value), names["y"]


@pytest.mark.parametrize("written", DATES.values(), ids=DATES)
@pytest.mark.parametrize("table", [WIDE, LONG], ids=["wide", "long"])
def test_the_line_puts_items_and_times_in_the_index(table, written):
    shuffled = table.assign(**{"the day": written(table["the day"])}).sample(frac=1, random_state=0)
    y, expected = mended(shuffled)[1], table.set_index(list(table.columns[:-1])).sort_index()
    assert list(y.index) == list(expected.index) and y.index.names == expected.index.names
    assert_array_equal(y, expected)


@pytest.mark.parametrize("forecaster", [AutoVARTA, VARTAForecaster])
@pytest.mark.parametrize(("table", "items"), [(WIDE, 1), (LONG, 4)], ids=["wide", "long"])
def test_the_mended_table_is_forecast(table, items, forecaster):
    predicted = forecaster().fit(mended(table, forecaster)[1]).predict([1])
    assert list(predicted.index.get_level_values(-1)) == [pd.Timestamp("2024-02-10")] * items


LAYOUTS = {
    "numbered shops": LONG.assign(shop=np.repeat([7, 12], 80)),
    "values first": LONG.assign(shop=np.repeat([7, 12], 80))[["sales", "shop", "item", "the day"]],
    "numbered times": LONG.assign(**{"the day": np.tile(np.arange(40), 4)}),
    "periods": LONG.assign(**{"the day": LONG["the day"].dt.to_period("D")}),
    "times in the index": LONG.set_index("the day"),
    "a remark": LONG.assign(sky=np.where(SALES % 2, "wet", "dry")),
    "a shop is a group of items": LONG.assign(item=LONG["shop"] + LONG["item"]),
    "one row a sale": pd.concat([LONG.assign(sales=SALES - 1), LONG.assign(sales=1)]),
}


@pytest.mark.parametrize("table", LAYOUTS.values(), ids=LAYOUTS)
def test_other_long_tables_become_the_same_panel(table):
    y = mended(table)[1]
    assert y.index.names == ["shop", "item", "the day"]
    assert_array_equal(y, LONG.set_index(["shop", "item", "the day"]).sort_index())


def test_dates_that_read_both_ways_are_pointed_out():
    months = pd.date_range("2021", periods=36, freq="MS")
    message, y = mended(pd.DataFrame({"month": months.strftime("%d/%m/%Y"), "y": SALES[:36]}))
    assert list(y.index) == list(months)
    assert "could also be '%m/%d/%Y'" in message
