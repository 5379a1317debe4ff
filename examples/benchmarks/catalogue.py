"""The skill of AutoVARTA() on catalogues of many items, beside scores that others published.

    python examples/benchmarks/catalogue.py FOLDER [SECTION ...]

FOLDER/data has INDEX.csv (name, frequency, horizon, season, windows), PUBLISHED.csv (name, metric
and a column a model) and a long table NAME.csv.gz (item, time, value) for each set.
FOLDER/hierarchies has a long table for each of the HIERARCHIES. The sections are:

    skill        each set as one panel, by its publisher's protocol
    hierarchies  totals at every tier, from a fit to the bottom series alone
    common       how often the 90% interval of a grand total holds, on simulated catalogues
    means        the sum of the means of slow movers, beside that of a trailing mean
"""

import numpy as np
import pandas as pd
import sections
from field_protocol import geometric_mean
from tqdm import tqdm

from sktime_varta import AutoVARTA

DECILES, PERCENTILES = np.arange(1, 10) / 10, np.arange(1, 100) / 100
CLASSICAL = ["auto_ets", "auto_arima", "auto_theta"]
GEOGRAPHY = [[], ["region"], ["region", "zone"], ["region", "zone", "state"]]
# The frequency, the horizon, the best published score, and the levels that each tier sums over.
HIERARCHIES = {
    "tourism_small": (
        "Q",
        4,
        0.0649,
        [[], ["area"], ["area", "state"], ["area", "state", "purpose"]],
    ),
    "tourism_large": ("M", 12, 0.1313, [t + p for t in GEOGRAPHY for p in ([], ["purpose"])]),
}


def read_panel(path, frequency):
    table = pd.read_csv(path, parse_dates=["time"])
    table["time"] = table["time"].dt.to_period(frequency)
    return table.set_index(list(table.columns.drop("value"))).astype(float)


def load(folder, name):
    """Return a set as a panel, and its line of the index."""
    about = pd.read_csv(folder / "data" / "INDEX.csv", index_col="name").loc[name]
    return read_panel(folder / "data" / f"{name}.csv.gz", about["frequency"]), about


def by_item(y):
    return y.groupby(y.index.names[:-1], sort=False)


def split(y, back, horizon):
    """Return all but each item's last `back` rows, and the next `horizon` of those."""
    return by_item(y).head(-back), by_item(by_item(y).tail(back)).head(horizon)


def quantile_loss(truth, quantiles, levels):
    miss = truth.to_numpy() - quantiles.loc[truth.index].to_numpy()
    return 2 * np.nansum(np.maximum(levels * miss, (levels - 1) * miss).mean(axis=1))


def scores(y, about):
    """Return the weighted quantile loss, the median's MASE, and the 80% interval's coverage."""
    horizon, loss, size, scaled, inside = int(about["horizon"]), 0, 0, [], []
    for window in range(1, about["windows"] + 1):
        train, test = split(y, window * horizon, horizon)
        found = AutoVARTA().fit(train).predict_quantiles(range(1, horizon + 1), alpha=list(DECILES))
        loss, size = loss + quantile_loss(test, found, DECILES), size + test.abs().sum().item()
        truth, found = test["value"], found["value"].loc[test.index]
        scale = by_item(by_item(train).diff(about["season"]).abs())["value"].mean()
        scaled.append((truth - found[0.5]).abs().div(scale, level="item"))
        inside.append(truth.between(found[0.1], found[0.9])[truth.notna()])
    scaled = pd.concat(scaled)
    return loss / size, scaled[np.isfinite(scaled)].mean(), pd.concat(inside).mean()


def section_skill(options):
    published, rows = pd.read_csv(options.folder / "data" / "PUBLISHED.csv", index_col=[0, 1]), {}
    for name in tqdm(pd.read_csv(options.folder / "data" / "INDEX.csv")["name"]):
        (wql, mase, covers), theirs = scores(*load(options.folder, name)), published.loc[name]
        rows[name] = {
            "WQL / TiRex": wql / theirs.loc["WQL", "tirex"],
            "MASE / TiRex": mase / theirs.loc["MASE", "tirex"],
            "best classical WQL / TiRex": theirs.loc["WQL", CLASSICAL].min()
            / theirs.loc["WQL", "tirex"],
            "80% covers": covers,
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    table.loc["all"] = table.apply(geometric_mean)
    return table


def section_hierarchies(options):
    rows = {}
    for name, (frequency, horizon, published, tiers) in HIERARCHIES.items():
        y = read_panel(options.folder / "hierarchies" / f"{name}.csv.gz", frequency).sort_index()
        (train, test), fh, alpha = (
            split(y, horizon, horizon),
            range(1, horizon + 1),
            list(PERCENTILES),
        )
        forecaster, loss = AutoVARTA().fit(train), 0
        for over in tiers:
            truth = test.groupby([level for level in y.index.names if level not in over]).sum()
            if over:
                found = forecaster.predict_totals(fh, over=over, alpha=alpha, random_state=0)
            else:
                found = forecaster.predict_quantiles(fh, alpha=alpha)
            loss += quantile_loss(truth, found, PERCENTILES)
        ours = loss / len(tiers) / test.abs().sum().item()
        rows[name] = {"scaled CRPS": ours, "best published": published, "ratio": ours / published}
    return pd.DataFrame.from_dict(rows, orient="index")


def simulated(items, rows, seed, common=0.05, wander=0.015):
    """Return monthly sales of many sizes, with a season, moving levels and `common` shocks."""
    rng = np.random.default_rng(seed)
    season = rng.uniform(0, 0.3, (items, 1)) * np.sin(2 * np.pi * np.arange(rows) / 12)
    shocks = rng.uniform(0.5, 1.5, (items, 1)) * common * rng.normal(size=rows)
    own = 0.1 * rng.normal(size=(items, rows)) + wander * rng.normal(size=(items, rows)).cumsum(1)
    values = np.exp(rng.normal(4, 0.7, (items, 1)) + season + shocks + own)
    months = pd.period_range("2019-01", periods=rows, freq="M")
    index = pd.MultiIndex.from_product([range(items), months], names=["item", "time"])
    return pd.DataFrame({"value": values.ravel()}, index)


def section_common(_, catalogues=40, horizon=6):
    rows = {}
    for label, options in {
        "common shocks": {},
        "common shocks, fixed levels": {"wander": 0},
        "no common shocks": {"common": 0},
    }.items():
        inside = []
        for seed in tqdm(range(catalogues)):
            train, test = split(simulated(60, 60 + horizon, seed, **options), horizon, horizon)
            ends = (
                AutoVARTA()
                .fit(train)
                .predict_totals(range(1, horizon + 1), over="item", random_state=0)
            )
            inside.append(test["value"].groupby("time").sum().between(*ends.to_numpy().T))
        rows[label] = np.mean(inside)
    return pd.Series(rows, name="90% covers")


def section_means(options):
    y, about = load(options.folder, "car_parts")
    train, test = split(y, about["horizon"], about["horizon"])
    means = AutoVARTA().fit(train).predict(range(1, about["horizon"] + 1))["value"]
    trailing = by_item(by_item(train).tail(12))["value"].mean().reindex(test.index, level="item")
    table = pd.DataFrame({"AutoVARTA": means, "trailing mean": trailing, "truth": test["value"]})
    sums = table.groupby(by_item(test).cumcount().rename("step") + 1).apply(
        lambda t: t.dropna().sum()
    )
    return sums.drop(columns="truth").div(sums["truth"], axis=0)


SECTIONS = {
    "skill": section_skill,
    "hierarchies": section_hierarchies,
    "common": section_common,
    "means": section_means,
}


if __name__ == "__main__":
    sections.run(__doc__, SECTIONS)
