"""Forecast skill against plain VAR, an expert's baselines and ARIMA.

    python examples/benchmarks/skill.py [FOLDER] [--short] [--no-arima] [--auto]

FOLDER holds CSV files named as in PERIODS, with a date column and one column a series. Without
it, the two data sets that ship with the package are used. --short scores stretches of 300 rows
of each file, and small public data sets that come with statsmodels and sktime. --auto scores
AutoVARTA() in place of the stationary model.

Every model is fitted on the first 70% of the rows and then held. From up to 150 origins in the
rest it forecasts 1 to 7 steps ahead. The CRPS is taken from 99 quantiles, and a ratio is the
geometric mean over series.
"""

import argparse
import time
import warnings
from pathlib import Path

import baselines
import numpy as np
import pandas as pd
from baselines import HORIZON, LEVELS
from tqdm import tqdm

from sktime_varta import AutoVARTA, VARTAForecaster, datasets
from sktime_varta.exceptions import VARTAWarning
from sktime_varta.metrics import energy_score

PERIODS = {
    "irish_wind": 365.25,
    "delaware_streamflow": 365.25,
    "hungary_chickenpox": 52.18,
    "seattle_weather": 365.25,
    "london_air": 365.25,
}
N_PATHS = 300


def load_all(folder):
    """Yield the name, the data and the seasonal period of each data set."""
    folder = folder or Path(datasets.__file__).parent
    for name, period in PERIODS.items():
        if (path := folder / f"{name}.csv").exists():
            y = pd.read_csv(path, index_col=0, parse_dates=True).astype(float)
            yield name, y.asfreq(pd.infer_freq(y.index)), period


def load_short(folder):
    from sktime import datasets as sktime_data
    from statsmodels import datasets as sm_data

    for name, y, period in load_all(folder):
        for start in range(0, min(len(y) - 300, 900), 300):
            yield f"{name} from row {start}", y.iloc[start : start + 300, :4], period
    macro = sm_data.macrodata.load_pandas().data
    levels = macro[["realgdp", "realcons", "realinv"]]
    small = {
        "US rates": (macro[["tbilrate", "unemp", "infl"]], 4),
        "US growth": (np.log(levels).diff().dropna(), 4),
        "US levels (trending)": (levels, 4),
        "German inflation and rate": (
            sm_data.interest_inflation.load_pandas().data[["Dp", "R"]],
            4,
        ),
        "El Nino": (sm_data.elnino.load_pandas().data.iloc[:, 1:].to_numpy().ravel(), 12),
        "Nile": (sm_data.nile.load_pandas().data["volume"], None),
        "sunspots": (sm_data.sunspots.load_pandas().data["SUNACTIVITY"], None),
        "lynx": (sktime_data.load_lynx(), None),
        "airline": (sktime_data.load_airline(), 12),
    }
    for name, (y, period) in small.items():
        yield name, pd.DataFrame(y).reset_index(drop=True).astype(float), period


def crps(truth, quantiles):
    """Score quantiles of shape (origin, step, series, level); one figure a series."""
    miss = truth[..., None] - quantiles
    return 2 * np.nanmean(np.maximum(LEVELS * miss, (LEVELS - 1) * miss), axis=(0, 1, 3))


def compare(y, period, arima=True, auto=False):
    train = int(0.7 * len(y))
    origins = np.unique(np.linspace(train, len(y) - HORIZON, 150).astype(int))
    truth = y.to_numpy()[origins[:, None] + np.arange(HORIZON)]
    var = baselines.GaussianVAR(y.ffill().bfill().to_numpy(), train)

    began = time.perf_counter()
    forecaster = VARTAForecaster(lags="aic", marginals="auto", sp=period, shrinkage="auto")
    forecaster = AutoVARTA() if auto else forecaster
    forecaster.fit(y.iloc[:train], fh=list(range(1, HORIZON + 1)))
    seconds = time.perf_counter() - began

    quantiles, energies, rng = [], [], np.random.default_rng(0)
    for seen, origin in zip([train, *origins], origins, strict=False):
        if origin > seen:
            forecaster.update(y.iloc[seen:origin], update_params=False)
        levels = forecaster.predict_quantiles(alpha=[*LEVELS, 0.05, 0.95])
        quantiles.append(levels.to_numpy().reshape(HORIZON, y.shape[1], -1))
        ours = forecaster.sample_paths(n_paths=N_PATHS, random_state=rng)
        theirs = pd.DataFrame(
            np.concatenate(var.paths(origin, N_PATHS, rng)), ours.index, y.columns
        )
        outcome, scale = y.iloc[origin : origin + HORIZON], y.iloc[:train].std().to_dict()
        energies.append([energy_score(outcome, paths, scale=scale) for paths in (ours, theirs)])
    quantiles, lower, upper = np.split(np.array(quantiles), [-2, -1], axis=-1)

    plain = crps(truth, var.quantiles(origins))

    def ratio(quantiles):
        return np.exp(np.mean(np.log(crps(truth, quantiles) / plain)))

    experts = {name: ratio(q) for name, q in baselines.experts(y, train, origins, period)}
    covered = np.where(np.isnan(truth), np.nan, (lower[..., 0] <= truth) & (truth <= upper[..., 0]))
    # On a count or a frequent zero, an interval that includes its ends covers too much.
    smooth = ((y % 1 > 0).any() & ((y == 0).mean() < 0.02)).tolist()
    return {
        "VARTA": ratio(quantiles),
        "best expert": min(experts.values()),
        "which": min(experts, key=experts.get),
        "ARIMA": ratio(baselines.fourier_arima(y, train, origins, period)) if arima else np.nan,
        "energy": np.divide(*np.nanmean(energies, axis=0)),
        "90% covers": np.nanmean(covered[..., smooth]) if any(smooth) else np.nan,
        "negative": int((quantiles[:, :, (y.min() >= 0).to_numpy()] < 0).sum()),
        "lags": np.nan if auto else forecaster.lags_,
        "fit, s": round(seconds, 1),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--short", action="store_true")
    parser.add_argument("--no-arima", action="store_true")
    parser.add_argument("--auto", action="store_true")
    options = parser.parse_args()
    cases = list((load_short if options.short else load_all)(options.folder))
    # The point is what the call does unattended, doubtful data included.
    warnings.simplefilter("ignore", VARTAWarning)
    rows = {
        name: compare(y, period, not options.no_arima, options.auto)
        for name, y, period in tqdm(cases)
    }
    print("CRPS and energy score as ratios to plain VAR")
    print(pd.DataFrame.from_dict(rows, orient="index").round(4).to_string())


if __name__ == "__main__":
    main()
