"""What the joint maximum does to a wrong marginal, and so to distant forecasts.

    python examples/benchmarks/distortion.py FOLDER

FOLDER holds delaware_streamflow.csv. Fits use the first 70% of the rows and three lags. The
CRPS is a ratio to that of the two-step lognormal fit, from 100 origins in the rest.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from skill import LEVELS, crps, load_all

from sktime_varta import VARTAForecaster
from sktime_varta.exceptions import VARTAWarning

STEPS = [1, 7, 30, 180]


def score(y, marginals, method):
    train = int(0.7 * len(y))
    forecaster = VARTAForecaster(3, marginals, method=method).fit(y.iloc[:train], fh=STEPS)
    laws = forecaster.marginals_
    shares = [(y[name].iloc[:train] <= laws[name].ppf(0.5)).mean() for name in y]
    origins = np.linspace(train + 1, len(y) - STEPS[-1], 100).astype(int)
    forecasts = [
        forecaster.update(y.iloc[seen:origin], update_params=False).predict_quantiles(
            alpha=list(LEVELS)
        )
        for seen, origin in zip([train, *origins], origins, strict=False)
    ]
    quantiles = np.reshape(forecasts, (len(origins), len(STEPS), y.shape[1], -1))
    truth = y.to_numpy()[origins[:, None] + STEPS - 1]
    by_step = {
        f"CRPS at {step}": np.exp(np.log(crps(truth[:, [i]], quantiles[:, [i]])).mean())
        for i, step in enumerate(STEPS)
    }
    return {"loglik": forecaster.loglik_, "data below the median": np.mean(shares), **by_step}


def main():
    y = {name: y for name, y, _ in load_all(Path(sys.argv[1]))}["delaware_streamflow"]
    warnings.simplefilter("ignore", VARTAWarning)
    rows = {}
    for family in ("lognormal", "generalized_gamma", "gamma", "weibull"):
        rows[family, "two-step"] = score(y, family, "two_step")
        rows[family, "joint, unguarded"] = score(y, family, "joint")
        rows[family, "as shipped"] = score(y, family, "mle")
    table = pd.DataFrame.from_dict(rows, orient="index")
    table.iloc[:, 2:] /= table.iloc[0, 2:]
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
