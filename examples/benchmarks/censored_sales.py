"""Real sales, cut off at a made-up stock so that a third of the rows sell out.

The stock is a multiple of the mean of the last 13 rows, times log-normal noise, so promotions and
peaks sell out most often. Each fit forecasts the last `horizon` rows, and is scored against the
uncut sales by the scaled pinball loss at the nine deciles. Losses are ratios to that of the fit
which saw the uncut sales.

    python examples/benchmarks/censored_sales.py FOLDER [--sets NAME ...]

FOLDER is that of retail.py. A set with a real flag `in_stock` is not cut, and is scored on the rows
in stock, as a ratio to the fit that takes its sales as they are.
"""

import numpy as np
import pandas as pd
import retail
import sections
from retail import LEVELS
from tqdm import tqdm

from sktime_varta import AutoVARTA

SOLD_OUT, RECENT_ROWS, STOCK_NOISE = 1 / 3, 13, 0.3


def by_item(values):
    """Group rows by every level but time."""
    return values.groupby(values.index.names[:-1])


def made_up_stock(demand: pd.Series) -> pd.Series:
    """Return a stock that knows only earlier rows; it is infinite until there has been a sale."""
    usual = by_item(demand).transform(lambda x: x.shift().rolling(RECENT_ROWS, 1).mean())
    noise = np.random.default_rng(0).lognormal(0, STOCK_NOISE, len(demand))
    stock = usual.where(usual > 0, np.inf) * noise
    stock *= (demand / stock).quantile(1 - SOLD_OUT)
    return np.maximum(stock.round(), 1) if (demand.dropna() % 1 == 0).all() else stock


def loss(task, rows: pd.DataFrame, sales: pd.Series, flag: pd.Series | None) -> tuple:
    """Return the loss of fits to `sales`, and the share of outcomes up to the 90% quantile."""
    left, known = by_item(rows).cumcount(ascending=False), rows[task.known.split()]
    known = by_item(known).ffill().fillna(0)
    X = known if flag is None else known.assign(sold_out=flag)
    change, losses, served = by_item(rows["value"]).diff(task.season).abs(), [], []
    for back in task.horizon * np.arange(task.windows, 0, -1):
        past, future = left >= back, (left < back) & (left >= back - task.horizon)
        forecaster = AutoVARTA(right_censored=None if flag is None else "sold_out")
        forecaster.fit(sales[past].to_frame(), X[past] if X.size else None)
        steps, plan = range(1, task.horizon + 1), known[future] if known.size else None
        quantiles = forecaster.predict_quantiles(list(steps), plan, list(LEVELS)).sort_index()
        miss = rows["value"][future].to_numpy()[:, None] - quantiles.to_numpy()
        scale = by_item(change.where(past)).transform("mean").replace(0, np.nan)[future]
        losses.append(np.nanmean(np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(1) / scale))
        served.append(np.mean(miss[np.isfinite(miss[:, -1]), -1] <= 0))
    return 2 * np.mean(losses), np.mean(served)


def compare(task, rows: pd.DataFrame) -> pd.DataFrame:
    """Score each way of reading the sold-out rows."""
    demand = rows["value"]
    if "in_stock" in rows:
        sales, sold_out = demand, rows["in_stock"] == 0
        rows = rows.assign(value=demand.mask(sold_out))
        ways = {}
    else:
        stock = made_up_stock(demand)
        sales, sold_out = np.minimum(demand, stock), demand >= stock
        ways = {"uncut": (demand, None)}
    ways |= {"as they are": (sales, None), "as gaps": (sales.mask(sold_out), None)}
    ways |= {"censored": (sales, sold_out)}
    found = {way: loss(task, rows, *data) for way, data in ways.items()}
    table = pd.DataFrame.from_dict(found, "index", columns=["loss", "below 90% quantile"])
    table.insert(1, "ratio", table["loss"] / table["loss"].iloc[0])
    return table.assign(sold_out=sold_out[demand.notna()].mean())


def section_sold_out(options):
    """Compare the ways on each set."""
    tasks = tqdm(list(retail.tasks(options).itertuples()))
    return pd.concat({t.Index: compare(t, retail.load(options.folder, t)[0]) for t in tasks})


if __name__ == "__main__":
    sets = {"nargs": "+", "default": ["stallion", "rossmann_weekly", "avocado", "vn2"]}
    sections.run(__doc__, {"sold_out": section_sold_out}, sets=sets)
