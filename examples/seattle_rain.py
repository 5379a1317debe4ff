"""Forecast the chance of rain in Seattle, with its temperatures and wind in the same model.

The model is fitted to 2012 to 2014. It then follows 2015 day by day, without refitting.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from tqdm import tqdm

from sktime_varta import VARTAForecaster
from sktime_varta.datasets import load_seattle_weather
from sktime_varta.plotting import plot_fan

RAIN, HORIZON = "precipitation", [1, 2, 3]


def climatology(wet, dates):
    """Return the share of `wet` days within 30 days of each date's time of year."""
    apart = np.abs(np.subtract.outer(dates.dayofyear.to_numpy(), wet.index.dayofyear.to_numpy()))
    near = np.minimum(apart, 365 - apart) <= 30
    return pd.Series(near @ wet.to_numpy(float) / near.sum(axis=1), dates)


def chances_of_rain(forecaster, later):
    """Take in the `later` days one by one; return each day's chance of rain by days of notice."""
    chances = {}
    for day in tqdm(later.index, unit="day"):
        chance = forecaster.predict_proba(HORIZON).surv(0)[RAIN]
        chances |= dict(zip(zip(chance.index, HORIZON, strict=True), chance, strict=True))
        forecaster.update(later.loc[[day]], update_params=False)
    # The first days lack the longer notices.
    return pd.Series(chances).unstack().reindex(later.index).dropna()


def main(output=Path(), days=365):
    y = load_seattle_weather()
    train, test = y.loc[:"2014"], y.loc["2015":].iloc[:days]
    print("Fitting to 2012 to 2014", flush=True)
    forecaster = VARTAForecaster(lags=2, sp=365.25).fit(train)
    for name, law in forecaster.marginals_.items():
        print(f"  {name}: {law.name}")
    fan = plot_fan(forecaster, fh=range(1, 15), y_true=test)

    print("Forecasting 2015", flush=True)
    chances = chances_of_rain(forecaster, test).add_prefix("VARTA, day ")
    chances["climatology"] = climatology(train[RAIN] > 0, chances.index)
    wet = test.loc[chances.index, RAIN] > 0
    scores = (chances.sub(wet, axis=0) ** 2).mean().to_frame("Brier")
    scores["skill"] = 1 - scores["Brier"] / scores.loc["climatology", "Brier"]
    print(f"\n{scores.round(3)}\n")
    print(f"It rained on {wet.mean():.0%} of the days. Skill is the gain over climatology.")

    figure, ax = plt.subplots(figsize=(10, 3.2), layout="constrained")
    ax.plot(chances["VARTA, day 1"], lw=1, label="VARTA, a day ahead")
    ax.plot(chances["climatology"], lw=2, label="climatology")
    ax.plot(wet.index[wet], np.full(wet.sum(), 1.03), "k|", label="rain fell")
    ax.set(ylabel="chance of rain", ylim=(0, 1.08))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    output.mkdir(parents=True, exist_ok=True)
    for name, picture in {"seattle_fan.png": fan, "seattle_rain.png": figure}.items():
        picture.savefig(output / name, dpi=120)
        plt.close(picture)
        print(f"Saved {output / name}")
    return scores


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path(), help="the folder for the pictures")
    main(**vars(parser.parse_args()))
