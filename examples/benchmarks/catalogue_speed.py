"""The time and memory of AutoVARTA() on catalogues, as ratios in one run.

    python examples/benchmarks/catalogue_speed.py FOLDER [SECTION ...] [--peers PYTHON]

FOLDER is as in catalogue.py. The sections are:

    peers    CPU time for a fit and its quantiles on the yearly, quarterly and monthly sets, beside
             statsforecast's AutoETS under PYTHON, an interpreter of its own
    scale    10,000 and 100,000 simulated items of 60 months; run it under ``ulimit -v 4000000``
    cluster  20,000 such items on two local dask workers, against one core
    weekly   2,000 and 20,000 items of 60 weeks with five covariates, and the latter on dask too
"""

import pickle
import resource
import runpy
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import sections
from catalogue import DECILES, by_item, load, simulated, split
from field_protocol import geometric_mean
from tqdm import tqdm

from sktime_varta import AutoVARTA

FH = range(1, 13)
# It fits items one by one, so an even sample of them shows its cost.
SAMPLED_ITEMS = 150
AUTO_ETS = """
import pickle, sys, time, numpy as np
from statsforecast.models import AutoETS
items, season, horizon = pickle.load(sys.stdin.buffer)
model = AutoETS(season_length=season)
model.fit(10 + np.sin(np.arange(30.0) ** 2))
began = time.process_time()
for item in items:
    model.fit(np.array(item)).predict(horizon, level=[20, 40, 60, 80])
print((time.process_time() - began) / len(items))
"""


def timed(call, *arguments, clock=time.process_time, **options):
    began = clock()
    return call(*arguments, **options), clock() - began


def fit_and_forecast(y, fh=FH, backend=None, X=None, plan=None):
    forecaster = AutoVARTA().set_config(**{"backend:parallel": backend})
    return forecaster.fit(y, X).predict_quantiles(fh, plan, alpha=list(DECILES))


def section_peers(options):
    index, rows = pd.read_csv(options.folder / "data" / "INDEX.csv"), {}
    for name in tqdm(index["name"][index["frequency"].isin(["Y", "Q", "M"])]):
        y, about = load(options.folder, name)
        season, horizon = int(about["season"]), int(about["horizon"])
        train = split(y, horizon, horizon)[0]
        items = [item.fillna(0).tolist() for _, item in by_item(train)["value"]]
        ours = timed(fit_and_forecast, train, range(1, horizon + 1))[1] / len(items)
        theirs = subprocess.check_output(
            [options.peers, "-W", "ignore", "-c", AUTO_ETS],
            input=pickle.dumps((items[:: len(items) // SAMPLED_ITEMS], season, horizon)),
        )
        rows[name] = {"ours, ms an item": 1000 * ours, "AutoETS": 1000 * float(theirs)}
    table = pd.DataFrame.from_dict(rows, orient="index")
    table.loc["geometric mean"] = table.apply(geometric_mean)
    return table.assign(**{"times as fast": table["AutoETS"] / table["ours, ms an item"]})


def section_scale(_):
    rows = {}
    for items in (10_000, 100_000):
        train, new = split(simulated(items, 61, seed=0), 1, 1)
        forecaster, fit = timed(AutoVARTA().fit, train)
        rows[f"{items:,} items"] = {
            "fit, s": fit,
            "quantiles, s": timed(forecaster.predict_quantiles, FH)[1],
            "one new row, s": timed(forecaster.update, new, update_params=False)[1],
            "peak memory, GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
        }
        del forecaster
    table = pd.DataFrame.from_dict(rows, orient="index")
    table.loc["ratio"] = table.iloc[1] / table.iloc[0]
    return table


def local_workers():
    return runpy.run_path(str(Path(__file__).parents[1] / "panel_cluster.py"))["connect"](None)


def section_cluster(_):
    y = simulated(20_000, 60, seed=0)
    serial, alone = timed(fit_and_forecast, y, clock=time.perf_counter)
    with local_workers() as client:
        # Starting the workers is no part of a fit.
        client.run(exec, "import sktime_varta")
        shared, together = timed(fit_and_forecast, y, backend="dask", clock=time.perf_counter)
    return pd.Series(
        {
            "one core, s": alone,
            "two workers, s": together,
            "times as fast": alone / together,
            "quantiles that differ": (serial != shared).to_numpy().sum(),
        }
    )


def promoted(items, weeks=60):
    """Return weekly sales, and their five covariates so far and over the horizon."""
    rng, shape = np.random.default_rng(0), (items, weeks + len(FH))
    columns = {name: 1.0 * (rng.random(shape) < 0.15) for name in ("promotion", "display")}
    columns |= {name: rng.lognormal(1, 0.1, shape) for name in ("price", "rival", "reach")}
    effects = rng.normal([0.4, 0.2, -0.6, 0.2, 0], 0.05, (items, 5))
    level = rng.normal(5, 0.7, (items, 1)) + 0.015 * rng.normal(size=shape).cumsum(axis=1)
    logs = level + np.einsum("ic,cit->it", effects, np.array([*columns.values()]))
    times = pd.period_range("2022-01-03", periods=shape[1], freq="W")
    index = pd.MultiIndex.from_product([range(items), times], names=["item", "week"])
    y = pd.DataFrame({"sales": rng.lognormal(logs, 0.1).ravel()}, index)
    X = pd.DataFrame({name: each.ravel() for name, each in columns.items()}, index)
    seen = index.codes[1] < weeks
    return {"y": y[seen], "X": X[seen], "plan": X[~seen]}


def section_weekly(_):
    rows = {}
    for items in (2_000, 20_000):
        serial, spent = timed(fit_and_forecast, **(data := promoted(items)))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        rows[f"{items:,} items"] = {"fit and quantiles, s": spent, "peak memory, GB": peak}
    table = pd.DataFrame.from_dict(rows, orient="index")
    table.loc["ratio"] = table.iloc[1] / table.iloc[0]
    with local_workers():
        differ = (fit_and_forecast(backend="dask", **data) != serial).to_numpy().sum()
    table.loc["20,000 items", "quantiles that differ on dask"] = differ
    return table


SECTIONS = {
    "peers": section_peers,
    "scale": section_scale,
    "cluster": section_cluster,
    "weekly": section_weekly,
}


if __name__ == "__main__":
    # The first fit loads modules, which no rival's time counts either.
    fit_and_forecast(simulated(30, 60, seed=0))
    sections.run(__doc__, SECTIONS, peers={"metavar": "PYTHON", "default": "python"})
