"""Plan demand.

This is the code of docs/guides/plan-demand.md, which explains it, as copied by
docs/tools/refresh.py. It saves its files in the current folder.
"""

# %% The data
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sktime.forecasting.model_evaluation import evaluate
from sktime.split import ExpandingGreedySplitter

from sktime_varta import AutoVARTA, plotting
from sktime_varta.metrics import CRPS, IntervalCoverage

rng, weeks = np.random.default_rng(0), pd.date_range("2022-05-02", periods=156, freq="W-MON")
products = [f"P{number:02}" for number in range(15)]
rows = pd.MultiIndex.from_product([["north", "south"], products, weeks])
market = np.exp(0.5 * np.sin(2 * np.pi * (weeks.dayofyear - 105) / 365) + rng.normal(0, 0.1, 156))
units = rng.poisson(np.outer(np.tile(np.geomspace(0.3, 60, 15), 2), market)).ravel()
sales = rows.to_frame(index=False, name=["store", "product", "week"]).assign(units=units)
sales = sales.query("units > 0 and (product != 'P14' or week >= @weeks[-10])")
print(sales.head(3))


# %% Put the zeros back
wide = sales.pivot(index="week", columns=["store", "product"], values="units").reindex(weeks)
wide = wide.fillna(0).where(wide.ffill().notna()).rename_axis(index="week")
y = wide.unstack().dropna().to_frame("units")

forecaster = AutoVARTA().fit(y)
careless = AutoVARTA().fit(sales.set_index(["store", "product", "week"]))
for name, model in {"with zeros": forecaster, "without": careless}.items():
    print(f"{name}: {model.predict(13).loc['north', 'P00'].sum().item():.0f} units in 13 weeks")


# %% Backtest by date
cv = ExpandingGreedySplitter(test_size=4, folds=3)
scoring = [CRPS(n_quantiles=19), IntervalCoverage(0.9)]
folds = evaluate(AutoVARTA(), cv, y, scoring=scoring, error_score="raise")
print(folds.filter(like="test_").round(2))


# %% Look at some items
figure, axes = plt.subplots(3, figsize=(9, 6), sharex=True, layout="constrained")
for ax, product in zip(axes, ["P12", "P02", "P14"], strict=True):
    item = forecaster.forecasters_.loc[("north", product), "forecasters"]
    plotting.plot_fan(item, range(1, 27), history=60, axes=ax)
    ax.get_legend().set_visible(product == "P14")
figure.savefig("demand.png")


# %% Safety stock
lead_time = [1, 2, 3, 4]
stock = forecaster.predict_totals(lead_time, over="time", alpha=0.95, random_state=0)
plan = pd.DataFrame({"reorder_point": stock["units", 0.95]})
plan["expected"] = forecaster.predict(lead_time).groupby(["store", "product"]).sum()
plan["safety_stock"] = plan["reorder_point"] - plan["expected"]
print(plan.loc["north"].tail(3).round())


# %% Totals
levels = [0.05, 0.5, 0.95]
print(forecaster.predict_totals(lead_time, over=["product", "time"], alpha=levels, random_state=0))


# %% Export
table = forecaster.predict_quantiles(lead_time, alpha=levels)["units"]
table = table.set_axis(["low", "median", "high"], axis=1)
table["mean"] = forecaster.predict(lead_time).round(2)
table.reset_index().to_csv("forecast.csv", index=False)
print(pd.read_csv("forecast.csv").tail(3))
