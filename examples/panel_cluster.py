"""Forecast a panel of simulated sites on a dask.distributed cluster, one model a site.

sktime hands out the work; this needs the "dask" and "plot" extras. Without --scheduler, two
worker processes are started on this machine. The workers of your own cluster need the same
versions of Python, sktime-varta and its dependencies as this script.
"""

import argparse
import time
from contextlib import contextmanager
from pathlib import Path

import dask
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster

from sktime_varta import VARTAForecaster, VARTAProcess
from sktime_varta.marginals import Gamma, LogNormal, Weibull
from sktime_varta.metrics import IntervalCoverage
from sktime_varta.plotting import plot_fan

FAMILIES = {"wind": "weibull", "waves": "gamma", "current": "lognormal"}
DAYS, HORIZON = pd.period_range("2024-01-01", periods=372, freq="D", name="day"), range(1, 8)
# By default dask's workers hand every freed array back to the system, which slows a fit down.
KEEP_MEMORY = {"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}


def simulate(groups):
    """Return rows (site, day) of three related series, with other parameters at each site."""
    rng, sites = np.random.default_rng(0), {}
    for site in range(groups):
        coefs = rng.uniform(0.3, 0.6) * np.eye(3) + 0.15 * np.eye(3, k=-1)
        laws = [
            Weibull(shape=rng.uniform(1.5, 3), scale=rng.uniform(5, 12)),
            Gamma(shape=rng.uniform(2, 5), scale=0.5),
            LogNormal(mu=-1, sigma=rng.uniform(0.3, 0.7)),
        ]
        values = VARTAProcess(coefs, 0.4 + 0.6 * np.eye(3), laws).simulate(len(DAYS), rng)
        sites[f"site {site:03}"] = pd.DataFrame(values, DAYS, list(FAMILIES))
    return pd.concat(sites, names=["site"])


@contextmanager
def connect(scheduler):
    """Yield a client of the scheduler at this address, or else of two local workers."""
    if scheduler:
        with Client(scheduler) as client:
            yield client
    else:
        # Fits hold Python's lock most of the time, so processes help and threads do not.
        with (
            dask.config.set(KEEP_MEMORY),
            LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                # Without a dashboard, the scheduler would still claim port 8787 for its status.
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            ) as local,
            Client(local) as client,
        ):
            yield client


def main(output=Path(), groups=200, scheduler=None):
    print(f"Simulating {groups} sites", flush=True)
    y = simulate(groups)
    held_out = y.index.get_level_values("day") >= DAYS[-len(HORIZON)]

    # The "dask" back end sends its tasks to whichever client is open.
    forecaster = VARTAForecaster(marginals=FAMILIES).set_config(**{"backend:parallel": "dask"})
    with connect(scheduler) as client:
        print(f"Fitting on {len(client.nthreads())} workers", flush=True)
        start = time.perf_counter()
        forecaster.fit(y[~held_out])
        print(f"Fitted in {time.perf_counter() - start:.0f} s\n")
        # Forecasts and updates go to the workers too, so the client must still be open.
        intervals = forecaster.predict_interval(HORIZON, coverage=0.9)

    print(intervals.head(3).round(2))
    coverage = IntervalCoverage()(y[held_out], intervals)
    print(f"\nThe 90% intervals hold {coverage:.1%} of {y[held_out].size} later values.")

    figure = plot_fan(forecaster.forecasters_.iloc[0, 0], HORIZON, y_true=y.loc["site 000"])
    output.mkdir(parents=True, exist_ok=True)
    figure.savefig(output / "panel_fan.png", dpi=120)
    plt.close(figure)
    print(f"Saved {output / 'panel_fan.png'}")
    return coverage


# Worker processes import this file, and must not run it.
if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path(), help="the folder for the picture")
    parser.add_argument("--groups", type=int, default=200, help="the number of sites")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="as in tcp://HOST:8786")
    main(**vars(parser.parse_args()))
