"""Time and memory of fits, as ratios measured in one run with default thread settings.

    python examples/benchmarks/speed.py [SECTION ...] [--data FOLDER]

The sections are fit, update, scale, hidden and imports; by default all. "fit" also runs the
paper's route if R and TMB are installed. "hidden" uses london_air.csv if FOLDER has it.
"""

import argparse
import re
import shutil
import subprocess
import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import log_ndtr
from sktime.forecasting.var import VAR

from sktime_varta import VARTAForecaster
from sktime_varta.datasets import load_irish_wind
from sktime_varta.exceptions import InferenceWarning, ModelWarning

TMB = Path(__file__).parents[2] / "tests" / "reference" / "tmb"


def fit(y, marginals="weibull"):
    return VARTAForecaster(lags=1, marginals=marginals).fit(y)


def best_times(calls, repeats):
    """Return each call's least time; taking turns spreads a busy spell over all of them."""
    times = dict.fromkeys(calls, np.inf)
    for _ in range(repeats):
        for name, call in calls.items():
            began = time.perf_counter()
            call()
            times[name] = min(times[name], time.perf_counter() - began)
    return pd.Series(times)


def reference_cases():
    cases = {
        name: pd.read_csv(TMB / f"{name}.csv")
        for name in ("paper3_n500", "paper3_n5000", "paper6_n1000")
    }
    wind = load_irish_wind().reset_index(drop=True)
    return cases | {"wind3": wind[["VAL", "SHA", "RPT"]], "wind12": wind.clip(lower=0.02)}


def run_tmb():
    """Return TMB's log-likelihood and its times without and with standard errors, by case."""
    if shutil.which("Rscript"):
        print("Running TMB, which takes a few minutes ...", flush=True)
        run = subprocess.run(["Rscript", "fit.R"], cwd=TMB, capture_output=True, text=True)
        pattern = r"(\w+) +loglik (\S+) +fit (\S+) s +with standard errors (\S+) s"
        if found := re.findall(pattern, run.stdout):
            return {case: tuple(map(float, figures)) for case, *figures in found}
    print("R with TMB is not installed, so its columns are empty.")
    return {}


def weibull_series(n, p):
    """Simulate quickly: autoregressions with a common shock, through a Weibull law."""
    rng = np.random.default_rng(0)
    shocks = np.sqrt(0.7) * rng.normal(size=(n, p)) + np.sqrt(0.3) * rng.normal(size=(n, 1))
    return pd.DataFrame(5 * np.sqrt(-log_ndtr(lfilter([0.8], [1, -0.6], shocks, axis=0))))


def section_fit(_):
    tmb, rows = run_tmb(), {}
    for name, y in reference_cases().items():
        calls = {
            family: lambda y=y, f=family: fit(y, f)
            for family in ("weibull", "gamma", "student_t", "auto")
        }
        calls["VAR"] = lambda y=y: VAR(maxlags=1).fit(y)
        calls["errors"] = lambda y=y: fit(y).results_.bse
        times = best_times(calls, 15)
        loglik, tmb_fit, tmb_errors = tmb.get(name, (np.nan,) * 3)
        rows[name] = {
            "ms": 1000 * times["weibull"],
            "TMB / ours": tmb_fit / times["weibull"],
            "same, std. errors": tmb_errors / times["errors"],
            "loglik - TMB's": fit(y).loglik_ - loglik,
            "ours / VAR": times["weibull"] / times["VAR"],
            **{
                f"{f} / weibull": times[f] / times["weibull"]
                for f in ("gamma", "student_t", "auto")
            },
        }
    return pd.DataFrame(rows).T


def section_update(_):
    def stepper(n):
        y = weibull_series(n + 300, 3)
        forecaster, rows = fit(y.iloc[:n]), iter([y.iloc[[n + i]] for i in range(300)])
        return lambda: forecaster.update(next(rows), update_params=False).predict_quantiles(
            [1, 2, 3]
        )

    times = best_times({n: stepper(n) for n in (1000, 1_000_000)}, 300)
    figures = {
        "one row and quantiles, ms": 1000 * times[1000],
        "same, 1,000,000 / 1,000 rows": times.iloc[1] / times[1000],
    }
    for name, y in reference_cases().items():
        ends = range(len(y) - 9, len(y) + 1)
        warm = [
            fit(y.iloc[: end - 1]).update(y.iloc[end - 1 : end]).results_.n_evaluations
            for end in ends
        ]
        cold = [fit(y.iloc[:end]).results_.n_evaluations for end in ends]
        figures[f"{name}: cold evaluations"] = np.mean(cold)
        figures[f"{name}: warm / cold"] = sum(warm) / sum(cold)
    return pd.Series(figures)


def section_scale(_):
    rows = {}
    for n, p in ((100_000, 3), (1_000_000, 3), (1000, 100), (10_000, 100)):
        y = weibull_series(n, p)
        times = best_times(
            {"ours": lambda y=y: fit(y), "VAR": lambda y=y: VAR(maxlags=1).fit(y)}, 3
        )
        tracemalloc.start()
        fit(y)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows[f"{p} x {n:,}"] = {
            "s": times["ours"],
            "ours / VAR": times["ours"] / times["VAR"],
            "peak MB": peak / 1e6,
        }
    table = pd.DataFrame(rows).T
    growth = (table / table.shift()).iloc[1::2]
    return table.assign(**{"time / tenth": growth["s"], "memory / tenth": growth["peak MB"]})


def section_hidden(folder):
    wind = load_irish_wind()
    replaced = wind.clip(lower=0.02)
    times = best_times({"zeros": lambda: fit(wind), "replaced": lambda: fit(replaced)}, 7)
    figures = {"12 stations, with zeros / replaced": times["zeros"] / times["replaced"]}
    if folder and (folder / "london_air.csv").exists():
        from statsmodels.tsa.statespace.varmax import VARMAX

        y = pd.read_csv(folder / "london_air.csv", index_col=0).reset_index(drop=True)
        theirs = best_times({"VARMAX": lambda: VARMAX(y, order=(1, 0)).fit(disp=False)}, 1)[
            "VARMAX"
        ]
        ours = best_times({f: lambda f=f: fit(y, f) for f in ("normal", "auto")}, 5)
        figures |= {f"London, VARMAX / ours with {f}": theirs / t for f, t in ours.items()}
    return pd.Series(figures)


def section_imports(_):
    program = (
        "from time import perf_counter as now; a = now();"
        "import sktime.forecasting.base, skpro.distributions; b = now();"
        "import sktime_varta; print(b - a, now() - b)"
    )
    runs = [subprocess.check_output([sys.executable, "-c", program]).split() for _ in range(7)]
    theirs, ours = np.array(runs, float).min(axis=0)
    return pd.Series({"added to importing sktime and skpro, %": 100 * ours / theirs})


SECTIONS = {
    "fit": section_fit,
    "update": section_update,
    "scale": section_scale,
    "hidden": section_hidden,
    "imports": section_imports,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", default=list(SECTIONS))
    parser.add_argument("--data", type=Path)
    options = parser.parse_args()
    # Gamma and Student t are timed on data that they do not suit.
    warnings.simplefilter("ignore", ModelWarning)
    # The standard errors are timed, not read.
    warnings.simplefilter("ignore", InferenceWarning)
    for name in options.sections:
        print(f"\n{name}\n{SECTIONS[name](options.data).round(2).to_string()}", flush=True)


if __name__ == "__main__":
    main()
