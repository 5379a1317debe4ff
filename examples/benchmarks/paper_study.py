"""Rerun the two simulation studies of Andersson and Karlis (arXiv:2512.00631).

    python examples/benchmarks/paper_study.py [--replications 1000] [--output FOLDER]

Prints the coverage of 95% intervals beside the paper's, and saves box plots and RMSE curves.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from sktime_varta import VARTAForecaster, VARTAProcess
from sktime_varta.exceptions import InferenceWarning, ModelWarning
from sktime_varta.marginals import Weibull


def weibulls(shapes, scales):
    return [Weibull(shape=a, scale=b) for a, b in zip(shapes, scales, strict=True)]


def three_series():
    coefs = [[0.7, 0.2, 0.1], [0.3, 0.5, 0.2], [0.1, 0.7, -0.2]]
    corr = [[1, 0.5, 0.3], [0.5, 1, 0.7], [0.3, 0.7, 1]]
    return VARTAProcess(coefs, corr, weibulls((2, 2, 3), (3, 5, 1)))


def six_series():
    corr = np.full((6, 6), 0.1) + 0.9 * np.eye(6)
    for i, j in ((1, 2), (1, 5), (2, 3)):
        corr[i, j] = corr[j, i] = 0.4
    return VARTAProcess(
        np.full((6, 6), 0.1), corr, weibulls((2, 2, 3, 2, 2, 3), (3, 5, 1, 2, 4, 6))
    )


# The paper's mean coverage over all parameters, by number of rows.
STUDIES = {
    "three series": (three_series, {200: 0.940, 500: 0.946, 1000: 0.949, 5000: 0.950}),
    "six series": (six_series, {100: 0.938, 200: 0.942, 500: 0.947, 1000: 0.948, 5000: 0.952}),
}


def true_values(process):
    marginal = [value for law in process.marginals for value in law.params.values()]
    pairs = np.triu_indices(len(process.corr), 1)
    return np.concatenate([process.coefs.ravel(), process.corr[pairs], marginal])


def replicate(process, n, seed):
    """Fit one simulated series; one row a parameter."""
    x = process.simulate(n, np.random.default_rng([n, seed]))
    with warnings.catch_warnings():
        # Short stretches of a persistent process can look like a random walk.
        warnings.simplefilter("ignore", ModelWarning)
        fitted = VARTAForecaster(len(process.coefs), list(process.marginals)).fit(x)
        # The study measures the intervals on short series too, where they warn.
        warnings.simplefilter("ignore", InferenceWarning)
        lower, upper = fitted.results_.conf_int().to_numpy().T
        finite = np.isfinite(fitted.results_.bse).all()
    results, truth = fitted.results_, true_values(process)
    table = {
        "error": results.params - truth,
        "covered": (lower <= truth) & (truth <= upper),
        "failed": not (fitted.converged_ and fitted.method_ == "joint" and finite),
    }
    return pd.DataFrame(table).rename_axis("parameter").reset_index().assign(n=n, seed=seed)


def study(process, sizes, replications, n_jobs=-1, title=None):
    jobs = [delayed(replicate)(process, n, seed) for n in sizes for seed in range(replications)]
    done = Parallel(n_jobs, return_as="generator")(jobs)
    table = pd.concat(tqdm(done, title, len(jobs), disable=title is None))
    group = table["parameter"].str.extract(r"^(A|rho)", expand=False).fillna("marginals")
    return table.assign(group=group.to_numpy())


def coverage(table, paper):
    by_n = table.groupby("n")
    return pd.concat(
        [
            table.pivot_table("covered", "n", "group"),
            table.pivot_table("covered", "n", "parameter").min(axis=1).rename("lowest"),
            by_n["covered"].mean().rename("all"),
            pd.Series(paper, name="all, paper"),
            table[table["failed"]].groupby("n")["seed"].nunique().rename("failed fits"),
        ],
        axis=1,
    ).fillna({"failed fits": 0})


def draw(table, title):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(2, 3, figsize=(11, 6), layout="constrained")
    for (group, part), (boxes, curve) in zip(table.groupby("group"), axes.T, strict=True):
        sizes, errors = zip(*part.groupby("n")["error"], strict=True)
        boxes.boxplot(errors, tick_labels=sizes, whis=(2.5, 97.5), showfliers=False)
        boxes.axhline(0, color="grey", linewidth=0.6)
        boxes.set(title=group, xlabel="rows")
        rmse = part.assign(square=part["error"] ** 2).pivot_table("square", "n", "parameter") ** 0.5
        curve.loglog(rmse, color="tab:blue", alpha=0.3, linewidth=0.8)
        curve.loglog(rmse.mean(axis=1), "ko-", label="mean over parameters")
        curve.set_xticks(sizes, sizes)
        curve.set_xticks([], minor=True)
        curve.set_xlabel("rows")
    axes[0, 0].set_ylabel("estimate less truth (95% whiskers)")
    axes[1, 0].set_ylabel("RMSE")
    axes[1, 0].legend()
    figure.suptitle(title.capitalize())
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--output", type=Path, default=Path())
    options = parser.parse_args()
    for title, (build, paper) in STUDIES.items():
        table = study(build(), list(paper), options.replications, options.jobs, title)
        print(f"\n{title}\n{coverage(table, paper).round(3).to_string()}\n", flush=True)
        draw(table, title).savefig(options.output / f"paper_{title.replace(' ', '_')}.png", dpi=80)


if __name__ == "__main__":
    main()
