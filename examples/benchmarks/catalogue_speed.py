"""The time and memory of AutoVARTA() on catalogues, as ratios in one run.

    python examples/benchmarks/catalogue_speed.py FOLDER [SECTION ...] [--peers PYTHON]

FOLDER is as in catalogue.py. The sections are:

    peers    CPU time for a fit and its quantiles on the yearly, quarterly and monthly sets, beside
             statsforecast's AutoETS under PYTHON, an interpreter of its own
    scale    10,000 and 100,000 simulated items of 60 months; run it under ``ulimit -v 4000000``
    cluster  20,000 such items on two local dask workers, against one core
"""

import pickle
import resource
import runpy
import subprocess
import time
from pathlib import Path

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


def fit_and_forecast(y, fh=FH, backend=None):
    forecaster = AutoVARTA().set_config(**{"backend:parallel": backend})
    return forecaster.fit(y).predict_quantiles(fh, alpha=list(DECILES))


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


def section_cluster(_):
    connect = runpy.run_path(str(Path(__file__).parents[1] / "panel_cluster.py"))["connect"]
    y = simulated(20_000, 60, seed=0)
    serial, alone = timed(fit_and_forecast, y, clock=time.perf_counter)
    with connect(None) as client:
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


SECTIONS = {"peers": section_peers, "scale": section_scale, "cluster": section_cluster}


if __name__ == "__main__":
    # The first fit loads modules, which no rival's time counts either.
    fit_and_forecast(simulated(30, 60, seed=0))
    sections.run(__doc__, SECTIONS, peers={"metavar": "PYTHON", "default": "python"})
