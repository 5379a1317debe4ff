"""Whether the stationary model's forecasts stay sane on real data of many kinds.

    python examples/benchmarks/stationary_field.py FOLDER [NAME...]

FOLDER is laid out as field_protocol.py says. The script fails if a 95% quantile is more than ten
times its series' maximum.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
from field_protocol import crps, load, names, quantiles

from sktime_varta import VARTAForecaster
from sktime_varta.exceptions import VARTAWarning

WILD = 10


def backtest(folder, name):
    """Return the CPU seconds of a fit and its forecasts, their CRPS, and their highest reach."""
    case = load(folder, name)
    # The point is what the call does unattended, doubtful data included.
    warnings.simplefilter("ignore", VARTAWarning)
    began = time.process_time()
    found = quantiles(VARTAForecaster(lags="aic", sp=case.periods or None, shrinkage="auto"), case)
    return {
        "seconds": time.process_time() - began,
        "CRPS": crps(case, found),
        "highest / maximum": float(np.max(found[..., -1] / case.y.max().to_numpy())),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="by default all sets but the wide ones")
    options = parser.parse_args()
    wild = []
    for name in options.names or names(options.folder):
        figures = backtest(options.folder, name)
        print(f"{name:20}", *(f"{key} {value:<9.4g}" for key, value in figures.items()), flush=True)
        if not figures["highest / maximum"] <= WILD:
            wild.append(name)
    if wild:
        raise SystemExit(f"Wild forecasts on {wild}.")


if __name__ == "__main__":
    main()
