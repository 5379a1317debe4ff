"""Measure the size of the tests and the coverage of the intervals, for each kind of fit.

    python examples/benchmarks/inference_study.py [--replications 500] [--fits joint shrunk]

Every hypothesis tested is true. A 5% test should reject 3 to 8% of them, and 95% intervals
should hold the truth 92 to 97% of the time, unless the call warns.
"""

import argparse
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from paper_study import true_values
from tqdm import tqdm

from sktime_varta import VARTAForecaster, VARTAProcess
from sktime_varta.exceptions import InferenceWarning, ModelWarning
from sktime_varta.marginals import Gamma, Poisson, Weibull, ZeroInflated

LEVEL = 0.05
WIND = Weibull(shape=2, scale=5)
RAIN = ZeroInflated(Gamma(shape=0.8, scale=5), p_zero=0.6)


class Case(NamedTuple):
    arguments: dict
    series: int = 4
    rows: int = 400
    law: object = WIND
    gaps: float = 0.0
    censored: bool = False


CASES = {
    "joint": Case({"method": "joint"}),
    "two-step": Case({"method": "two_step"}),
    "two-step, 10 series": Case({"method": "two_step"}, series=10),
    "shrunk": Case({"shrinkage": "auto"}),
    "gapped": Case({"method": "joint"}, gaps=0.3),
    "zero-heavy": Case({"method": "joint"}, series=2, rows=300, law=RAIN),
    "zero-heavy, two-step": Case({"method": "two_step"}, series=2, rows=300, law=RAIN),
    "censored": Case({"method": "joint"}, series=2, censored=True),
    "censored, two-step": Case({"method": "two_step"}, series=2, censored=True),
    "censored counts": Case({"method": "joint"}, series=2, law=Poisson(mean=4), censored=True),
}


def process_of(case):
    """Let the first series drive the last, and none in the second half drive the first half."""
    coefs = 0.5 * np.eye(case.series)
    coefs[-1, 0] = 0.3
    return VARTAProcess(coefs, 0.3 + 0.7 * np.eye(case.series), [case.law] * case.series)


def watched(call):
    """Return the result of a call, and whether it gave an `InferenceWarning`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, any(each.category is InferenceWarning for each in caught)


def censor(x, law, rng):
    """Cut off a third of the values: the first series' by a random stock, the next's from below."""
    stock, limit = law.ppf(rng.uniform(0.35, 0.99, len(x))), law.ppf(1 / 3)
    X = pd.DataFrame({"sold_out": x[:, 0] >= stock, "below": x[:, 1] <= limit})
    y = pd.DataFrame({0: np.minimum(x[:, 0], stock), 1: np.maximum(x[:, 1], limit)})
    return (y, X), {"right_censored": {0: "sold_out"}, "left_censored": {1: "below"}}


def replicate(case, seed):
    """Fit one simulated series; one row for each test and each interval."""
    process, rng, half = process_of(case), np.random.default_rng(seed), case.series // 2
    x = process.simulate(case.rows, rng)
    x[rng.random(x.shape) < case.gaps] = np.nan
    data, flags = censor(x, case.law, rng) if case.censored else ((x,), {})
    with warnings.catch_warnings():
        # A few samples in a hundred look distorted by chance.
        warnings.simplefilter("ignore", ModelWarning)
        results = VARTAForecaster(1, case.law, **case.arguments, **flags).fit(*data).results_
    tests = {
        "Granger, one": lambda: results.granger(0, half),
        "Granger, block": lambda: results.granger(range(half), range(half, case.series)),
        "portmanteau": lambda: results.diagnose(rng).portmanteau(),
    }
    rows = []
    for name, call in tests.items():
        test, warned = watched(call)
        rows.append((name, name, test.pvalue < LEVEL, warned))
    ends, warned = watched(lambda: results.conf_int(LEVEL))
    for (label, lower, upper), truth in zip(ends.itertuples(), true_values(process), strict=True):
        group = {"A1": "coefficients", "rho": "correlations"}.get(label.split("[")[0], "marginals")
        rows.append((group, label, lower <= truth <= upper, warned))
    return pd.DataFrame(rows, columns=["figure", "label", "event", "warned"])


def study(case, replications, n_jobs=-1, title=None):
    """Return the shares of rejections and of covering intervals, and of calls that warned."""
    jobs = [delayed(replicate)(case, seed) for seed in range(replications)]
    done = Parallel(n_jobs, return_as="generator")(jobs)
    table = pd.concat(tqdm(done, title, len(jobs), disable=title is None))
    intervals = table["figure"] != table["label"]
    shares = table.groupby("figure", sort=False)["event"].mean()
    shares["worst parameter"] = table[intervals].groupby("label")["event"].mean().min()
    shares["tests warn"] = table.loc[~intervals, "warned"].mean()
    shares["intervals warn"] = table.loc[intervals, "warned"].mean()
    return shares


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--fits", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    table = {
        name: study(CASES[name], options.replications, options.jobs, name) for name in options.fits
    }
    print((100 * pd.DataFrame(table).T).round(1).to_string())


if __name__ == "__main__":
    main()
