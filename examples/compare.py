"""Backtest AutoVARTA() beside a VAR, an ARIMA and exponential smoothing (ETS) on six data sets.

Every model is fitted anew at each of the last few cutoffs. AutoVARTA gets no argument. The others
are told the length of a short season; the VAR's order and the form of ETS are chosen by AIC.
"""

import argparse
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sktime.datasets import load_airline
from sktime.forecasting.arima import StatsModelsARIMA
from sktime.forecasting.ets import AutoETS
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.var import VAR
from sktime.split import CutoffSplitter
from statsmodels import datasets
from statsmodels.tools.sm_exceptions import ModelWarning as StatsmodelsWarning
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from sktime_varta import AutoVARTA
from sktime_varta.datasets import load_irish_wind, load_seattle_weather
from sktime_varta.metrics import CRPS, IntervalCoverage
from sktime_varta.plotting import plot_fan


def data_sets():
    """Return each set's series, its horizon, and the season that the rivals are told."""
    economy = datasets.macrodata.load_pandas().data[["realgdp", "realcons", "unemp"]]
    economy.index = pd.period_range("1959Q1", periods=len(economy), freq="Q")
    sea = datasets.elnino.load_pandas().data.iloc[-25:, 1:].to_numpy().ravel()
    sea = pd.DataFrame({"sea": sea}, pd.period_range("1986-01", periods=len(sea), freq="M"))
    passengers = load_airline().to_frame("passengers")
    sunspots = datasets.sunspots.load_pandas().data[["SUNACTIVITY"]]
    return {
        "Seattle weather": (load_seattle_weather().to_period(), 7, 1),
        "Irish wind": (load_irish_wind(["VAL", "SHA", "RPT"]).loc["1975":].to_period(), 7, 1),
        "US economy": (economy, 4, 1),
        "Pacific temperature": (sea, 6, 12),
        "Airline passengers": (passengers, 6, 12),
        "Sunspots": (sunspots, 5, 1),
    }


def models(y, season):
    seasonal = (0, 1, 1, season) if season > 1 else (0, 0, 0, 0)
    quick = {"concentrate_scale": True, "cov_type": "none"}
    # Of one series, a VAR is an autoregression, which sktime's VAR does not fit.
    autoregression = StatsModelsARIMA((max(season, 4) + 1, 0, 0), **quick)
    return {
        "AutoVARTA": AutoVARTA(),
        "VAR": VAR(maxlags=8, ic="aic") if y.shape[1] > 1 else autoregression,
        "ARIMA": StatsModelsARIMA((2, 1, 1), seasonal_order=seasonal, **quick),
        "ETS": AutoETS(auto=True, sp=season, additive_only=True, random_state=0),
    }


def backtest(forecaster, y, horizon, folds):
    """Return the mean scores over cutoffs that are evenly spread over the last third."""
    cutoffs = np.linspace(2 * len(y) // 3, len(y) - horizon - 1, folds).astype(int)
    cv = CutoffSplitter(cutoffs, fh=np.arange(1, horizon + 1), window_length=int(cutoffs[0]))
    scoring = [CRPS(n_quantiles=19, scale="naive"), IntervalCoverage(0.9)]
    found = evaluate(forecaster, cv, y, strategy="refit", scoring=scoring, error_score="raise")
    return found[["test_CRPS", "test_IntervalCoverage"]].mean().set_axis(["CRPS", "coverage"])


def draw(ratios, path):
    figure, axes = plt.subplot_mosaic("ab;ac", figsize=(11, 4.6), layout="constrained")
    rivals = ratios.drop(columns="AutoVARTA").iloc[::-1]
    for (name, column), marker in zip(rivals.items(), "os^", strict=True):
        axes["a"].plot(column, column.index, marker, label=name)
    axes["a"].axvline(1, color="#333333", label="AutoVARTA")
    axes["a"].set_xscale("log")
    axes["a"].set_xticks([0.8, 1, 1.25, 1.5, 2, 3, 4], ["0.8", "1", "1.25", "1.5", "2", "3", "4"])
    axes["a"].minorticks_off()
    axes["a"].set(xlabel="CRPS, as a multiple of AutoVARTA's (lower is better)")
    axes["a"].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    for ax, y, steps in (
        (axes["b"], load_airline().rename("Airline passengers"), 12),
        (axes["c"], load_seattle_weather()["precipitation"].rename("Seattle rain, mm"), 14),
    ):
        plot_fan(AutoVARTA().fit(y[:-steps]), range(1, steps + 1), y_true=y, history=60, axes=ax)
    axes["b"].get_legend().remove()
    axes["c"].legend(loc="upper left", ncols=3, fontsize="x-small")
    axes["c"].set_ylim(top=95)
    axes["c"].set_xticks(axes["c"].get_xticks()[::2])
    figure.savefig(path, dpi=110)
    plt.close(figure)


def main(output=Path(), folds=8, names=None):
    chosen = {name: each for name, each in data_sets().items() if name in (names or [name])}
    jobs = [
        ((name, label), (model, y, horizon, folds))
        for name, (y, horizon, season) in chosen.items()
        for label, model in models(y, season).items()
    ]
    # More threads only slow such small fits down, and the rivals grumble about their start values.
    with (
        threadpool_limits(1),
        warnings.catch_warnings(action="ignore", category=StatsmodelsWarning),
    ):
        scores = pd.DataFrame({key: backtest(*job) for key, job in tqdm(jobs, unit="backtest")}).T
    crps, coverage = (scores[column].unstack(sort=False) for column in scores)
    ratios = crps.div(crps["AutoVARTA"], axis=0)
    ratios.loc["Geometric mean"] = np.exp(np.log(ratios).mean())
    print("\nCRPS, the error of the whole forecast law, as a multiple of AutoVARTA's")
    print(ratios.round(2))
    print(f"\nThe share of values inside the 90% interval\n{coverage.mean().round(2).to_string()}")

    output.mkdir(parents=True, exist_ok=True)
    draw(ratios, output / "comparison.png")
    print(f"\nSaved {output / 'comparison.png'}")
    return ratios


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path(), help="the folder for the picture")
    parser.add_argument("--folds", type=int, default=8, help="the number of cutoffs")
    main(**vars(parser.parse_args()))
