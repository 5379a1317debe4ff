"""Prices and promotions.

This is the code of docs/guides/prices-and-promotions.md, which explains it, as copied by
docs/tools/refresh.py. It saves its files in the current folder.
"""

# %% The data
import numpy as np
import pandas as pd

from sktime_varta import AutoVARTA, plotting

rng, weeks = np.random.default_rng(0), pd.date_range("2023-05-01", periods=108, freq="W-MON")
names = [f"P{number:02}" for number in range(30)]
rows = pd.MultiIndex.from_product([names, weeks[:104]], names=["product", "week"])
number, week, n = *rows.codes, len(rows)
small, price = number % 2 == 0, rng.uniform(1.6, 2.4, n).round(2)
promoted = (rng.random(n) < 0.15) & (number > 0)
usual = np.where(small, 200, 60) * rng.lognormal(0, 0.2, 30)[number]
lift = np.where(small, 2, 1.3) ** promoted
season = 1 + 0.2 * np.sin(2 * np.pi * week / 52)
demand = rng.poisson(usual * season * lift * (price / 2) ** -1.5 * rng.lognormal(0, 0.1, n))
stock = (usual * rng.uniform(1.2, 2.4, n)).round()

y = pd.DataFrame({"units": np.minimum(demand, stock)}, rows)
X = pd.DataFrame({"price": price, "promoted": promoted, "sold_out": demand >= stock}, rows)
X["pack"] = np.where(small, "small", "large")


# %% Learn the effects
forecaster = AutoVARTA(right_censored="sold_out").fit(y, X)
print(forecaster.effects_.loc[["P00", "P01"], ["lift", "elasticity", "borrowed"]].round(2))


# %% Plan a promotion and a launch
ahead = pd.MultiIndex.from_product([[*names, "new"], weeks[104:]], names=rows.names)
plan = pd.DataFrame({"price": 2.0, "promoted": False}, ahead)
plan["pack"] = np.repeat(["small", "large"] * 15 + ["small"], 4)
plan.loc[(slice(None), weeks[106]), ["price", "promoted"]] = 1.7, True

fh = [1, 2, 3, 4]
orders = forecaster.predict_quantiles(fh, plan, alpha=[0.05, 0.5, 0.95])["units"]
print(orders.xs(weeks[106], level="week").loc[["P00", "P01", "new"]].astype(int))


# %% Explain the forecast
parts = forecaster.predict_components(fh, plan.drop("new"))["units"]
print(parts.loc["P02", ["level", "season", "price", "promoted"]].round().astype(int))
item = forecaster.forecasters_.loc["P02", "forecasters"]
plotting.plot_forecast_components(item, fh, X=plan.loc["P02"]).savefig("promotion.png")


# %% Backtest by horizon
inside, dates = [], rows.get_level_values("week")
for cutoff in weeks[[87, 91, 95, 99]]:
    past = AutoVARTA(right_censored="sold_out").fit(y[dates <= cutoff], X[dates <= cutoff])
    ends = past.predict_interval(fh, X, coverage=0.8)["units"][0.8].join([y, X])
    hit = ends.eval("units <= upper and (units >= lower or sold_out)")
    inside.append(hit.unstack().set_axis(fh, axis=1))
coverage = pd.concat(inside).mean()
print(coverage.round(2).to_dict())
