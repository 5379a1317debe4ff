"""The skill of AutoVARTA() on real data of many kinds, against stored scores of its peers.

    python examples/benchmarks/field.py FOLDER [SECTION ...]

FOLDER has data/, laid out as field_protocol.py says, with the peers' CRPS in data/PEERS.csv. It
has gift/ too, with the four series of the GIFT-Eval tasks and the published scores in
LEADERBOARD.csv. The sections are field, calibration, noise, holidays and gift; by default all.
"""

import numpy as np
import pandas as pd
import sections
from field_protocol import (
    Case,
    at_origins,
    crps,
    geometric_mean,
    load,
    names,
    pinball,
    quantiles,
    read,
)
from scipy.signal import lfilter
from tqdm import tqdm

from sktime_varta import AutoVARTA

COVERAGES, PATHS = [0.8, 0.9, 0.98, 0.998], 2000
# The step and the horizon of each kind of GIFT-Eval task.
GIFT_STEPS = {"H": ("h", 48), "D": ("D", 30), "W": ("7D", 8), "M": ("MS", 12)}


def section_field(options):
    peers, rows = pd.read_csv(options.folder / "data" / "PEERS.csv", index_col=0), {}
    for name in tqdm(names(options.folder / "data")):
        case = load(options.folder / "data", name)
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


def section_calibration(options):
    """Return the share of outcomes inside each central interval, as a mean over the sets."""
    ends, inside = 0.5 + np.outer(COVERAGES, [-0.5, 0.5]), {"values": [], "sums": [], "peaks": []}
    for name in tqdm([name for name in names(options.folder / "data") if "+" not in name]):
        case, forecaster, found = load(options.folder / "data", name), AutoVARTA(), []
        for _ in at_origins(forecaster, case):
            single = forecaster.predict_interval(coverage=COVERAGES).to_numpy()
            paths = forecaster.sample_paths(n_paths=PATHS, random_state=0).to_numpy()
            paths = paths.reshape(PATHS, case.horizon, -1)
            whole = (np.quantile(each, ends, axis=0) for each in (paths.sum(1), paths.max(1)))
            found.append(
                [single.reshape(*paths.shape[1:], -1, 2), *(np.moveaxis(q, 2, 0) for q in whole)]
            )
        truths = case.truth, case.truth.sum(axis=1), case.truth.max(axis=1)
        for shares, truth, bounds in zip(
            inside.values(), truths, zip(*found, strict=True), strict=True
        ):
            known = np.isfinite(truth)
            (lower, upper), truth = np.array(bounds)[known].T, truth[known]
            shares.append(((lower <= truth) & (truth <= upper)).mean(axis=1))
    return pd.DataFrame({what: np.mean(each, axis=0) for what, each in inside.items()}, COVERAGES).T


def section_noise(options):
    """Add five columns of white noise to X, and five of persistent noise."""
    ratios = {}
    for name in tqdm([name for name in names(options.folder / "data") if name.endswith("+X")]):
        case = load(options.folder / "data", name)
        noise = np.random.default_rng(0).normal(size=(10, len(case.X)))
        noise[5:] = lfilter([1], [1, -0.95], noise[5:])
        noisy = case._replace(X=case.X.assign(**{f"noise_{i}": x for i, x in enumerate(noise)}))
        with_noise, without = (crps(case, quantiles(AutoVARTA(), each)) for each in (noisy, case))
        ratios[name] = with_noise / without
    return pd.Series(ratios | {"mean": np.mean(list(ratios.values()))}, name="CRPS / without noise")


def section_holidays(options):
    madrid = load(options.folder / "data", "madrid_transport")
    scores = {
        "madrid_transport": [
            crps(madrid, quantiles(AutoVARTA(holidays=code), madrid)) for code in ("ES", None)
        ],
        "us_births/D": [
            gift_score(options.folder, "us_births/D", holidays=code) for code in ("US", None)
        ],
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


def section_gift(options):
    board = pd.read_csv(options.folder / "gift" / "LEADERBOARD.csv", index_col=0)
    board.loc["AutoVARTA"] = [gift_score(options.folder, task) for task in tqdm(board.columns)]
    ratios = board / board.loc["seasonal_naive"]
    ratios["all"] = ratios.apply(geometric_mean, axis=1)
    ours, rank = ratios.loc["AutoVARTA"], ratios.rank().loc["AutoVARTA"]
    return pd.DataFrame({"loss / seasonal naive": ours, f"rank of {len(board)}": rank})


SECTIONS = {
    "field": section_field,
    "calibration": section_calibration,
    "noise": section_noise,
    "holidays": section_holidays,
    "gift": section_gift,
}


if __name__ == "__main__":
    sections.run(__doc__, SECTIONS)
