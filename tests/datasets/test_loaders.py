from importlib.resources import files

import pandas as pd
import pytest

from sktime_varta.datasets import load_irish_wind, load_seattle_weather


@pytest.mark.parametrize(
    ("load", "first", "last", "n_columns"),
    [
        (load_irish_wind, "1961-01-01", "1978-12-31", 12),
        (load_seattle_weather, "2012-01-01", "2015-12-31", 4),
    ],
)
def test_data_are_complete_daily_floats(load, first, last, n_columns):
    y = load()
    assert y.index.freqstr == "D"
    assert y.index[[0, -1]].tolist() == [pd.Timestamp(first), pd.Timestamp(last)]
    assert y.dtypes.tolist() == [float] * n_columns
    assert y.notna().all(axis=None)


def test_zeros_are_as_documented():
    calm = (load_irish_wind() == 0).sum()
    assert calm.sum() == 16
    assert not calm[["RPT", "VAL", "SHA"]].any()
    assert (load_seattle_weather()["precipitation"] == 0).mean() == pytest.approx(0.57, abs=0.005)


@pytest.mark.parametrize(
    ("stations", "columns"), [("DUB", ["DUB"]), (("MAL", "RPT"), ["MAL", "RPT"])]
)
def test_stations_come_in_the_order_given(stations, columns):
    pd.testing.assert_frame_equal(load_irish_wind(stations), load_irish_wind()[columns])


@pytest.mark.parametrize(
    ("stations", "message"),
    [(["VAL", "Cork"], "'Cork'.*RPT, VAL"), ([], "empty"), (["VAL", "VAL"], "'VAL' is repeated")],
)
def test_bad_stations_are_refused(stations, message):
    with pytest.raises(ValueError, match=message):
        load_irish_wind(stations)


def test_every_data_file_is_credited():
    folder = files("sktime_varta.datasets")
    notice = (folder / "NOTICE.md").read_text().splitlines()
    credited = {line.removeprefix("## ") for line in notice if line.startswith("## ")}
    assert {file.name for file in folder.iterdir() if file.name.endswith(".csv")} == credited
