"""Save small fits with their forecasts, for later versions to load.

Run this once for each new format version. It never overwrites.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from sktime_varta import AutoVARTA, VARTAForecaster
from sktime_varta._saving.format import FORMAT_VERSION
from sktime_varta.datasets import load_irish_wind, load_seattle_weather

FH = [1, 2, 3]


def cases(version=FORMAT_VERSION):
    """Return each case's forecaster, y and X, of which the last five rows are not fitted."""
    wind = load_irish_wind(["VAL", "SHA"]).iloc[:200]
    weather = load_seattle_weather().iloc[:200]
    mixed = pd.DataFrame({"rain": weather["precipitation"], "gusts": weather["wind"].round()})
    mixed.iloc[50:53] = np.nan
    seasonal = VARTAForecaster(
        "aic", ["gamma", "empirical"], sp=30.5, harmonics=1, trend=True, shrinkage="auto"
    )
    found = {
        "continuous": (VARTAForecaster(2, "weibull"), wind, None),
        "seasonal_covariates": (seasonal, weather[["wind", "temp_max"]], weather[["temp_min"]]),
        "zeros_counts": (VARTAForecaster(), mixed, None),
    }
    if version >= 2:
        sky = np.where(weather["precipitation"] > 0, "wet", "dry")
        X, late = weather[["temp_min"]].assign(sky=sky), mixed.copy()
        late.iloc[-7:-5, 1] = np.nan
        found["adaptive"] = VARTAForecaster(dynamics="adaptive", sp=7), wind, None
        found["auto"] = (
            AutoVARTA(sp=7, holidays=["2012-01-02", "2012-07-04", "2012-07-16", "2012-12-25"]),
            late,
            X,
        )
    if version >= 3:
        days = load_irish_wind(["VAL", "SHA"]).iloc[:70].tz_localize("Europe/Dublin")
        days.iloc[30, 0] = 400
        items = {"young": days[-14:], "ended": 2 * days[:-9], "counts": days.round(), "old": days}
        panel = pd.concat(items, names=["item", "time"])
        found["catalogue"] = AutoVARTA(sp=7), panel, None
        idle = pd.concat({"idle": wind[:70].assign(SHA=0.0), "busy": wind[:70]})
        found["panel"] = VARTAForecaster(marginals="gamma"), idle, None
    if version >= 4:
        flags = {"sold_out": panel["VAL"] > 20, "visits": panel["SHA"].shift(-1).fillna(9)}
        X = pd.DataFrame(flags).assign(kind=[key[0] < "p" for key, _ in panel.index])
        roles = AutoVARTA(sp=7, right_censored={"VAL": "sold_out"}, past_covariates=["visits"])
        found["roles"] = roles, panel[["VAL"]].clip(upper=20), X
    return found


def answers(forecaster, y, X):
    """Return what a loaded forecaster must reproduce; this updates it."""
    found = {"params": forecaster.results_.params} if hasattr(forecaster, "results_") else {}
    found |= {
        "mean": forecaster.predict(FH, X),
        "interval": forecaster.predict_interval(FH, X),
        "updated": forecaster.update(y.iloc[-5:-3], X, update_params=False).predict(FH, X),
    }
    return {name: values.to_numpy().tolist() for name, values in found.items()}


def main():
    folder = Path(__file__).parent / f"format_{FORMAT_VERSION}"
    folder.mkdir()
    for name, (forecaster, y, X) in cases().items():
        forecaster.fit(y.iloc[:-5], X).save(folder / name).close()
        (folder / f"{name}.json").write_text(json.dumps(answers(forecaster, y, X)) + "\n")


if __name__ == "__main__":
    main()
