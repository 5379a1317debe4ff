"""AutoVARTA() on panels with prices, promotions and attributes, against stored scores of Chronos-2.

    python examples/benchmarks/retail.py FOLDER [SECTION ...] [--sets NAME ...]

FOLDER has INDEX.csv, with each set's horizon, windows, season, item levels and its `known` and
`past` covariates; NAME.csv.gz and NAME.static.csv, with its rows and attributes; and PEERS.csv.
The last rows of every item are forecast, in a few windows end to end. The score is fev-bench's
scaled quantile loss: twice the mean pinball loss at the nine deciles, over the item's mean absolute
seasonal difference before the origin. The sections are full, launch and noise; by default all.
"""

import time

import numpy as np
import pandas as pd
import sections
from field_protocol import geometric_mean
from tqdm import tqdm

from sktime_varta import AutoVARTA

LEVELS = np.arange(1, 10) / 10
# At a launch, a tenth of the items keep this many rows. Smaller sets than this have none.
LAUNCH_ROWS, LAUNCH_ITEMS = 4, 50


def tasks(options):
    table = pd.read_csv(options.folder / "INDEX.csv", index_col="name", keep_default_na=False)
    return table.loc[options.sets or table.index]


def load(folder, task):
    """Return a set's rows by item and time, and the names of the attributes among their columns."""
    labels, attributes = (
        dict.fromkeys(task.levels.split(), str),
        folder / f"{task.Index}.static.csv",
    )
    types = labels | {"value": float}
    rows = pd.read_csv(folder / f"{task.Index}.csv.gz", dtype=types, parse_dates=["time"])
    rows["time"] = rows["time"].dt.to_period(task.frequency)
    given = list(rows)
    if attributes.exists():
        rows = rows.merge(pd.read_csv(attributes, dtype=labels), on=list(labels))
    return rows.set_index([*labels, "time"]).sort_index(), list(rows.columns[len(given) :])


def quantiles(train, future, known, past, horizon):
    """Return the deciles by item, step and level."""
    X, plan = (train[known + past] if known + past else None), (future[known] if known else None)
    forecaster = AutoVARTA(past_covariates=past or None).fit(train[["value"]], X)
    found = forecaster.predict_quantiles(range(1, horizon + 1), plan, alpha=list(LEVELS))
    return found.sort_index().to_numpy().reshape(-1, horizon, len(LEVELS))


def score(folder, task, launch=False, noise=False):
    """Return the loss, the coverage of the 80% interval and the CPU milliseconds an item."""
    (rows, attributes), known = load(folder, task), task.known.split()
    if noise:
        rows["noise"], known = np.random.default_rng(0).normal(size=len(rows)), [*known, "noise"]
    horizon, items = task.horizon, rows.groupby(task.levels.split())
    item, left = items.ngroup().to_numpy(), items.cumcount(ascending=False).to_numpy()
    scored, kept = np.full(items.ngroups, True), np.full(len(rows), True)
    if launch:
        selling = np.unique(item[(left == horizon) & rows["value"].notna()])
        new = np.random.RandomState(0).choice(selling, items.ngroups // 10, replace=False)
        scored = np.isin(range(items.ngroups), new)
        kept = ~scored[item] | (left < horizon + LAUNCH_ROWS)
    change, losses, inside, seconds = items["value"].diff(task.season).abs(), [], [], []
    for back in horizon * np.arange(1 if launch else task.windows, 0, -1):
        before, ahead = left >= back, (left < back) & (left >= back - horizon)
        began, columns = time.process_time(), (known + attributes, task.past.split())
        found = quantiles(rows[kept & before], rows[ahead], *columns, horizon)[scored]
        seconds.append(time.process_time() - began)
        if not np.isfinite(found).all():
            raise ValueError(f"A quantile of {task.Index} is not finite.")
        miss = rows["value"][ahead].to_numpy().reshape(-1, horizon, 1)[scored] - found
        scale = change[before].groupby(item[before]).mean().replace(0, np.nan).to_numpy()
        pinball = 2 * np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(axis=-1)
        losses.append(np.nanmean(pinball / scale[scored, None]))
        inside.extend(((miss[..., 0] >= 0) & (miss[..., -1] <= 0))[np.isfinite(miss[..., 0])])
    return np.mean(losses), np.mean(inside), 1000 * np.mean(seconds) / items.ngroups


def against_chronos(options, protocol):
    peers = pd.read_csv(options.folder / "PEERS.csv", index_col=["name", "protocol", "method"])
    launch, listed, rows = protocol == "launch", tasks(options), {}
    for task in tqdm(list(listed[listed["items"] >= LAUNCH_ITEMS * launch].itertuples())):
        loss, *others = score(options.folder, task, launch)
        rows[task.Index] = loss / peers["SQL"][task.Index, protocol, "chronos_2"], *others
    columns = ["loss / Chronos-2", "80% covers", "ms an item"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    table.loc["all"] = table.apply(geometric_mean)
    return table


def section_noise(options):
    """Add a column of white noise to X."""
    ratios = {
        task.Index: score(options.folder, task, noise=True)[0] / score(options.folder, task)[0]
        for task in tqdm(list(tasks(options).itertuples()))
    }
    return pd.Series(ratios, name="loss / without noise")


SECTIONS = {
    "full": lambda options: against_chronos(options, "full"),
    "launch": lambda options: against_chronos(options, "launch"),
    "noise": section_noise,
}

if __name__ == "__main__":
    sections.run(__doc__, SECTIONS, sets={"nargs": "+"})
