"""Backtest VARTA against a VAR and an ARIMA on the daily wind at three Irish stations.

The lags and the family are chosen on 1961 to 1972. From then on, every model is refitted to the
same four years before each cutoff, and forecasts the next three days.

This wind is only mildly skewed, so expect VARTA and the VAR to be close in CRPS. They differ in
the tails: a normal forecast often allows for negative wind speeds.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from sktime.forecasting.arima import StatsModelsARIMA
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.var import VAR
from sktime.split import SlidingWindowSplitter
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from sktime_varta import VARTAForecaster
from sktime_varta.datasets import load_irish_wind
from sktime_varta.metrics import CRPS, IntervalCoverage, PinballLoss
from sktime_varta.plotting import plot_fan

HORIZON, WINDOW = [1, 2, 3], 1461
GRID = {"lags": [1, 2, 4], "marginals": ["normal", "weibull", "gamma"]}


def tune(train, grid):
    """Return the best VARTA of the grid, judged by forecasts every 120 days."""
    cv = SlidingWindowSplitter(HORIZON, WINDOW, step_length=120)
    search = ForecastingGridSearchCV(
        VARTAForecaster(),
        cv,
        grid,
        CRPS(),
        refit=False,
        error_score="raise",
        backend=None,
        verbose=1,
    ).fit(train)
    table = pd.DataFrame(list(search.cv_results_["params"]))
    table["CRPS"] = search.cv_results_["mean_test_CRPS"]
    print(table.pivot(index="lags", columns="marginals", values="CRPS").round(3))
    print(f"Chosen: {search.best_params_}\n")
    return search.best_forecaster_


def backtest(name, forecaster, y, first, step):
    """Return the scores of each fold, whose test days begin at row `first` and `step` apart."""
    scoring = [CRPS(n_quantiles=19), PinballLoss([0.025, 0.975]), IntervalCoverage(0.95)]
    cv, folds = SlidingWindowSplitter(HORIZON, WINDOW), []
    # One call of evaluate could do all folds, but would show no progress.
    for start in tqdm(range(first, len(y) - max(HORIZON) + 1, step), f"{name:5}", unit="fold"):
        rows = y.iloc[start - WINDOW : start + max(HORIZON)]
        # Only "refit" is fair: sktime's VAR and ARIMA can ignore the new rows of an update.
        fold = evaluate(
            forecaster,
            cv,
            rows,
            strategy="refit",
            scoring=scoring,
            error_score="raise",
            return_data=True,
        ).iloc[0]
        lower = fold["y_pred_interval_IntervalCoverage"].xs("lower", axis=1, level=2)
        folds.append(
            {
                "CRPS": fold["test_CRPS"],
                "pinball": fold["test_PinballLoss"],
                "coverage": fold["test_IntervalCoverage"],
                "below zero": (lower < 0).mean(axis=None),
            }
        )
    return pd.DataFrame(folds)


def main(output=Path(), grid=GRID, test_step=23):
    # statsmodels is much quicker on periods than on dates.
    y = load_irish_wind(["VAL", "SHA", "RPT"]).to_period()
    train = y.loc[:"1972"]
    print("Choosing the lags and the family by CRPS on 1961 to 1972")
    models = {
        "VARTA": tune(train, grid),
        "VAR": VAR(maxlags=10, ic="aic"),
        # One model a station. The two options only save time.
        "ARIMA": StatsModelsARIMA(order=(1, 1, 1), concentrate_scale=True, cov_type="none"),
    }

    print(f"Backtesting on 1973 to 1978, every {test_step} days", flush=True)
    with threadpool_limits(1):  # more threads only slow such small fits down
        folds = {name: backtest(name, f, y, len(train), test_step) for name, f in models.items()}
    scores = pd.DataFrame({name: each.mean() for name, each in folds.items()}).T
    print(f"\n{scores.round(3)}\n")
    print("CRPS and pinball loss are in knots. The last three columns are for the 95% interval.")
    for rival in "VAR", "ARIMA":
        change = (folds["VARTA"]["CRPS"] - folds[rival]["CRPS"]) / scores.loc[rival, "CRPS"]
        print(f"CRPS against {rival}: {change.mean():+.1%} (standard error {change.sem():.1%})")

    forecaster = models["VARTA"].fit(y.iloc[-WINDOW - 10 : -10])
    figure = plot_fan(forecaster, fh=range(1, 11), y_true=y)
    figure.supylabel("daily mean wind (knots)", fontsize="medium")
    output.mkdir(parents=True, exist_ok=True)
    figure.savefig(output / "wind_fan.png", dpi=120)
    plt.close(figure)
    print(f"Saved {output / 'wind_fan.png'}")
    return scores


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path(), help="the folder for the picture")
    parser.add_argument(
        "--test-step", type=int, default=argparse.SUPPRESS, help="days between folds"
    )
    main(**vars(parser.parse_args()))
