"""The skill of AutoVARTA() on real data of many kinds, against stored scores of its peers.

    python examples/benchmarks/field.py FOLDER [SECTION ...]

FOLDER has data/, laid out as field_protocol.py says, with the peers' CRPS in data/PEERS.csv. It
has gift/ too, with the four series of the GIFT-Eval tasks and the published scores in
LEADERBOARD.csv. The sections are field, noise, holidays and gift; by default all.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from field_protocol import Case, crps, geometric_mean, load, names, pinball, quantiles, read
from scipy.signal import lfilter
from tqdm import tqdm

from sktime_varta import AutoVARTA
from sktime_varta.exceptions import VARTAWarning

# The step and the horizon of each kind of GIFT-Eval task.
GIFT_STEPS = {"H": ("h", 48), "D": ("D", 30), "W": ("7D", 8), "M": ("MS", 12)}


def section_field(folder):
    peers, rows = pd.read_csv(folder / "data" / "PEERS.csv", index_col=0), {}
    for name in tqdm(names(folder / "data")):
        case = load(folder / "data", name)
        found, truth = quantiles(AutoVARTA(), case), case.truth
        inside = (found[..., 0] <= truth) & (truth <= found[..., -1])
        rows[name] = {
            "best peer": peers.loc[name].idxmin(),
            "CRPS / best peer": crps(case, found) / peers.loc[name].min(),
            "90% covers": inside[np.isfinite(truth)].mean(),
            "least quantile": found.min(),
            "greatest": found.max(),
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    for label, part in table.groupby(table.index.str.endswith("+X")):
        means = geometric_mean(part["CRPS / best peer"]), part["90% covers"].mean()
        table.loc["with X" if label else "without X", ["CRPS / best peer", "90% covers"]] = means
    return table


def section_noise(folder):
    """Add five columns of white noise to X, and five of persistent noise."""
    ratios = {}
    for name in tqdm([name for name in names(folder / "data") if name.endswith("+X")]):
        case = load(folder / "data", name)
        noise = np.random.default_rng(0).normal(size=(10, len(case.X)))
        noise[5:] = lfilter([1], [1, -0.95], noise[5:])
        noisy = case._replace(X=case.X.assign(**{f"noise_{i}": x for i, x in enumerate(noise)}))
        with_noise, without = (crps(case, quantiles(AutoVARTA(), each)) for each in (noisy, case))
        ratios[name] = with_noise / without
    return pd.Series(ratios | {"mean": np.mean(list(ratios.values()))}, name="CRPS / without noise")


def section_holidays(folder):
    madrid = load(folder / "data", "madrid_transport")
    scores = {
        "madrid_transport": [
            crps(madrid, quantiles(AutoVARTA(holidays=code), madrid)) for code in ("ES", None)
        ],
        "us_births/D": [gift_score(folder, "us_births/D", holidays=code) for code in ("US", None)],
    }
    return pd.Series(
        {name: a / b for name, (a, b) in scores.items()}, name="loss / without holidays"
    )


def gift_score(folder, task, **arguments):
    """Return the weighted quantile loss over the last windows, with a new fit for each."""
    name, _, kind = task.partition("/")
    step, horizon = GIFT_STEPS[kind]
    bins = read(folder / "gift" / f"{name}.csv").resample(step)
    y = bins.sum()[bins.size() >= bins.size().iloc[:-1].min()]
    loss = size = 0.0
    for window in range(1, min(20, int(np.ceil(0.1 * len(y) / horizon))) + 1):
        case = Case(y, None, [], horizon, np.array([len(y) - window * horizon]))
        deciles = pinball(case, quantiles(AutoVARTA(**arguments), case))[..., 1::2]
        loss, size = loss + deciles.mean(axis=-1).sum(), size + np.abs(case.truth).sum()
    return loss / size


def section_gift(folder):
    board = pd.read_csv(folder / "gift" / "LEADERBOARD.csv", index_col=0)
    board.loc["AutoVARTA"] = [gift_score(folder, task) for task in tqdm(board.columns)]
    ratios = board / board.loc["seasonal_naive"]
    ratios["all"] = ratios.apply(geometric_mean, axis=1)
    ours, rank = ratios.loc["AutoVARTA"], ratios.rank().loc["AutoVARTA"]
    return pd.DataFrame({"loss / seasonal naive": ours, f"rank of {len(board)}": rank})


SECTIONS = {
    "field": section_field,
    "noise": section_noise,
    "holidays": section_holidays,
    "gift": section_gift,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("sections", nargs="*", default=list(SECTIONS))
    options = parser.parse_args()
    # The point is what the call does unattended, doubtful data included.
    warnings.simplefilter("ignore", VARTAWarning)
    for name in options.sections:
        print(f"\n{name}\n{SECTIONS[name](options.folder).round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
