"""Each example runs, in a small configuration, and shows what it is meant to.

The guides' scripts are tested with the manual.
"""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def load(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def pictures(folder):
    return {path.stem for path in folder.glob("*.png") if plt.imread(path).std() > 0.05}


def test_the_comparison(tmp_path, capsys):
    ratios = load("compare")["main"](tmp_path, folds=2, names=["US economy", "Airline passengers"])
    assert list(ratios.columns) == ["AutoVARTA", "VAR", "ARIMA", "ETS"]
    assert (ratios.loc["Geometric mean", "VAR":] > 1).all()
    assert "inside the 90% interval" in capsys.readouterr().out
    assert pictures(tmp_path) == {"comparison"}


def test_wind_backtest(tmp_path, capsys):
    grid = {"lags": [0, 2], "marginals": ["weibull"]}
    scores = load("wind_backtest")["main"](tmp_path, grid, test_step=450)
    assert "Chosen: {'lags': 2, 'marginals': 'weibull'}" in capsys.readouterr().out
    assert list(scores.index) == ["VARTA", "VAR", "ARIMA"]
    assert scores["CRPS"].max() < 1.2 * scores["CRPS"].min()
    assert scores["coverage"].between(0.85, 1).all()
    assert (scores.loc[["VAR", "ARIMA"], "below zero"] > 0).all()
    assert scores.loc["VARTA", "below zero"] == 0
    assert pictures(tmp_path) == {"wind_fan"}


def test_seattle_rain(tmp_path):
    scores = load("seattle_rain")["main"](tmp_path, days=90)
    # Much more skill than this would mean that the forecast had seen its day.
    assert 0.03 < scores.loc["VARTA, day 1", "skill"] < 0.4
    assert scores.loc["VARTA, day 1", "Brier"] < scores.loc["VARTA, day 3", "Brier"]
    assert pictures(tmp_path) == {"seattle_fan", "seattle_rain"}


def test_climatology_reaches_across_the_new_year():
    days = pd.date_range("2013-01-01", "2014-12-31")
    dates = pd.DatetimeIndex(["2015-01-01", "2015-07-01"])
    chances = load("seattle_rain")["climatology"](pd.Series(days.month == 12, days), dates)
    assert list(chances) == pytest.approx([30 / 61, 0])


def test_panel_cluster(tmp_path):
    example = load("panel_cluster")
    # The default cluster stands in for the user's own, so that both ways to connect are run.
    with example["connect"](None) as client:
        coverage = example["main"](tmp_path, groups=8, scheduler=client.scheduler.address)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(done) == 2
    assert min(done.values()) > 0
    assert 0.8 < coverage < 0.97
    assert pictures(tmp_path) == {"panel_fan"}
