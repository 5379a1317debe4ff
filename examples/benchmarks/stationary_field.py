"""Whether the stationary model's forecasts stay sane on real data of many kinds.

    python examples/benchmarks/stationary_field.py FOLDER [NAME...]

FOLDER holds INDEX.csv, which lists each set's periods and horizon, and NAME.csv, perhaps with
covariates in NAME.X.csv. NAME+X stands for a set with its covariates. The model is fitted on the
first 70% of the rows, and forecasts from 60 origins in the rest. The script fails if a 95%
quantile is more than ten times its series' maximum.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from sktime_varta import VARTAForecaster
from sktime_varta.exceptions import VARTAWarning

LEVELS = np.arange(1, 20) / 20
WILD = 10


def backtest(folder, name):
    """Return the CPU seconds of a fit and its forecasts, their CRPS, and their highest reach."""
    stem, _, with_covariates = name.partition("+")
    about = pd.read_csv(folder / "INDEX.csv", index_col=0, dtype=str).fillna("").loc[stem]
    periods, steps = [float(each) for each in about["periods"].split()], int(about["horizon"])
    y, X = (
        pd.read_csv(folder / f"{stem}{ending}", index_col=0, parse_dates=True) if wanted else None
        for ending, wanted in ((".csv", True), (".X.csv", with_covariates))
    )
    y = y.asfreq(pd.infer_freq(y.index))
    origins = np.unique(np.linspace(int(0.7 * len(y)), len(y) - steps, 60).astype(int))

    def covariates(start, stop):
        return None if X is None else X.iloc[start:stop]

    # The point is what the call does unattended, doubtful data included.
    warnings.simplefilter("ignore", VARTAWarning)
    began, forecasts = time.process_time(), []
    forecaster = VARTAForecaster(lags="aic", sp=periods or None, shrinkage="auto")
    forecaster.fit(y.iloc[: origins[0]], covariates(0, origins[0]), list(range(1, steps + 1)))
    for seen, origin in zip([origins[0], *origins], origins, strict=False):
        if origin > seen:
            forecaster.update(y.iloc[seen:origin], covariates(seen, origin), update_params=False)
        ahead = covariates(origin, origin + steps)
        forecasts.append(forecaster.predict_quantiles(X=ahead, alpha=list(LEVELS)))
    seconds = time.process_time() - began

    quantiles = np.reshape(forecasts, (len(origins), steps, y.shape[1], len(LEVELS)))
    miss = y.to_numpy(float)[origins[:, None] + np.arange(steps), :, None] - quantiles
    crps = 2 * np.nanmean(np.maximum(LEVELS * miss, (LEVELS - 1) * miss), axis=(0, 1, 3))
    return {
        "seconds": seconds,
        "CRPS": float(np.exp(np.log(crps).mean())),
        "highest / maximum": float(np.max(quantiles[..., -1] / y.max().to_numpy())),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="by default all sets but the wide ones")
    options = parser.parse_args()
    listed = pd.read_csv(options.folder / "INDEX.csv")["name"]
    narrow = [name for name in listed if not name.endswith("_wide")]
    narrow += [f"{name}+X" for name in narrow if (options.folder / f"{name}.X.csv").exists()]
    wild = []
    for name in options.names or narrow:
        figures = backtest(options.folder, name)
        print(f"{name:20}", *(f"{key} {value:<9.4g}" for key, value in figures.items()), flush=True)
        if not figures["highest / maximum"] <= WILD:
            wild.append(name)
    if wild:
        raise SystemExit(f"Wild forecasts on {wild}.")


if __name__ == "__main__":
    main()
