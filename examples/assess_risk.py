"""Assess risk.

This is the code of docs/guides/assess-risk.md, which explains it, as copied by
docs/tools/refresh.py. It saves its files in the current folder.
"""

# %% Simulate a thousand years
from itertools import groupby

import pandas as pd

from sktime_varta import VARTAForecaster
from sktime_varta.datasets import load_irish_wind

y = load_irish_wind(["BEL", "MAL", "DUB"])
forecaster = VARTAForecaster(lags=3, sp=365.25).fit(y)
paths = forecaster.sample_paths(range(1, 366), n_paths=1000, random_state=0)
years = {"simulated": paths.groupby("path"), "recorded": y.groupby(y.index.year)}


# %% A run of calm days
def calms(year):
    calm = year.to_numpy().mean(axis=1) < 7
    longest = max(sum(run) for _, run in groupby(calm.tolist()))
    return {"calm days": calm.sum()} | {f"{n} in a row": longest >= n for n in (3, 5, 7, 10)}


risk = {name: pd.DataFrame(calms(year) for _, year in each).mean() for name, each in years.items()}
print(pd.DataFrame(risk).round(2))


# %% A return level
maxima = years["simulated"].max()
levels = maxima.quantile([1 - 1 / 2, 1 - 1 / 50]).set_axis(["2 years", "50 years"])
levels.loc["2 years, recorded"] = years["recorded"].max().median()
levels.loc["highest recorded"] = y.max()
print(levels.round().astype(int))

weibull = VARTAForecaster(lags=3, sp=365.25, marginals="weibull").fit(y)
other = weibull.sample_paths(range(1, 366), n_paths=1000, random_state=0).groupby("path").max()
print(other.quantile(1 - 1 / 50).round().astype(int).to_dict())
