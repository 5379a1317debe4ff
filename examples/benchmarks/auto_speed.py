"""The time and memory of AutoVARTA(), as ratios of CPU seconds in one run.

    python examples/benchmarks/auto_speed.py FOLDER [SECTION ...] [--peers PYTHON] [--limit SECONDS]

FOLDER is as in field.py. The sections are:

    narrow, wide   a fit and one forecast; on the narrow sets beside statsforecast under PYTHON,
                   an interpreter of its own. Each rival gets SECONDS.
    scale          ten times the rows and the series, and an update after a million rows
"""

import os
import pickle
import resource
import subprocess
import time
import tracemalloc

import numpy as np
import pandas as pd
import sections
from field_protocol import load, names, quantiles
from scipy.signal import lfilter
from speed import best_times
from tqdm import tqdm

from sktime_varta import AutoVARTA

# A rival reads (training rows, periods, horizon) and prints its CPU seconds.
# As among the peers of the skill benchmark, it gets the last 2,000 rows and a season up to 24.
STATSFORECAST = """
import pickle, sys, time, numpy as np, pandas as pd
from statsforecast import models
y, periods, horizon = pickle.load(sys.stdin.buffer)
season = int(min([period for period in periods if period <= 24], default=1))
options = {"approximation": True} if sys.argv[1] == "AutoARIMA" else {}
model = getattr(models, sys.argv[1])(season_length=season, **options)
model.fit(10 + np.sin(np.arange(30.0) ** 2))
began = time.process_time()
for x in pd.DataFrame(y).ffill().bfill().to_numpy()[:-horizon][-2000:].T:
    model.fit(x).predict(horizon, level=[90])
print(time.process_time() - began)
"""
# What a rival may take to start, beside its limit.
START_UP = 6


def rival_seconds(python, peer, case, limit):
    """Return a rival's CPU seconds, or infinity if it needs more than the limit."""
    stop = case.origins[0] + case.horizon
    data = case.y.iloc[:stop].to_numpy(float).tolist(), case.periods, case.horizon
    run = subprocess.run(
        [python, "-B", "-W", "ignore", "-c", STATSFORECAST, peer],
        input=pickle.dumps(data),
        capture_output=True,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (limit + START_UP,) * 2),
    )
    if run.returncode > 0:
        raise RuntimeError(run.stderr.decode())
    return float(run.stdout) if run.returncode == 0 else np.inf


def race(options, wide):
    rows, folder = {}, options.folder / "data"
    for name in tqdm(names(folder, wide)):
        case = load(folder, name)
        case, began = case._replace(origins=case.origins[:1]), time.process_time()
        quantiles(AutoVARTA(), case)
        row = rows[name] = {"ours": time.process_time() - began}
        for peer in ("AutoETS", "AutoARIMA") * bool(options.peers and not wide and case.X is None):
            row[peer] = rival_seconds(options.peers, peer, case, options.limit)
    return pd.DataFrame.from_dict(rows, orient="index")


def daily_series(n, p):
    """Simulate positive series with a weekly season, a moving level and a common shock."""
    rng = np.random.default_rng(0)
    shocks = rng.normal(size=(n, p)) + rng.normal(size=(n, 1))
    z = lfilter([1, -0.7], [1, -0.99], shocks, axis=0) + 3 * (np.arange(n) % 7 > 4)[:, None]
    return pd.DataFrame(np.exp(z / 10))


def section_scale(_):
    rows = {}
    for n, p in ((1000, 10), (10_000, 10), (100_000, 10), (1000, 100), (1000, 1000)):
        y, began = daily_series(n, p), time.process_time()
        AutoVARTA(sp=7).fit(y).predict_quantiles([1, 2, 3])
        seconds = time.process_time() - began
        tracemalloc.start()
        AutoVARTA(sp=7).fit(y).predict_quantiles([1, 2, 3])
        rows[f"{p:,} by {n:,}"] = {"s": seconds, "MB": tracemalloc.get_traced_memory()[1] / 1e6}
        tracemalloc.stop()

    def stepper(n, fitted):
        y = daily_series(n + 40, 3)
        forecaster = AutoVARTA(sp=7).fit(y.iloc[:fitted], fh=[1, 2, 3])
        forecaster.update(y.iloc[fitted - 1 : n], update_params=False)
        new = iter([y.iloc[[n + i]] for i in range(40)])
        return lambda: forecaster.update(next(new), update_params=False).predict_quantiles()

    sizes = {
        "1,000 rows": (1000, 1000),
        "1,000,000 rows, the same fit": (1_000_000, 1000),
        "1,000,000 rows, all fitted": (1_000_000, 1_000_000),
    }
    times = best_times({label: stepper(*size) for label, size in sizes.items()}, 40)
    rows |= {f"one row and quantiles after {label}": {"s": s} for label, s in times.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


SECTIONS = {
    "narrow": lambda options: race(options, wide=False),
    "wide": lambda options: race(options, wide=True),
    "scale": section_scale,
}


if __name__ == "__main__":
    # The first fit loads modules, which no rival's time counts either.
    AutoVARTA().fit(daily_series(50, 30))
    sections.run(__doc__, SECTIONS, peers={"metavar": "PYTHON"}, limit={"type": int, "default": 20})
