"""Panels that release 0.2.0 pickled, with their forecasts. Run with that release, it saves them."""

import json
import pickle
from pathlib import Path

import pandas as pd

from sktime_varta import AutoVARTA, VARTAForecaster
from sktime_varta.datasets import load_irish_wind

FOLDER = Path(__file__).parent / "format_2_panels"


def cases():
    """Return each case's forecaster and y, of which each item's last five rows are not fitted."""
    wind = load_irish_wind(["VAL", "SHA"]).iloc[:80].tz_localize("Europe/Dublin")
    varied = pd.concat({"old": wind, "young": 2 * wind[30:]}, names=["item", "time"])
    idle = pd.concat({"busy": wind, "idle": wind.assign(SHA=0.0)}, names=["item", "time"])
    return {
        "constant_column": (VARTAForecaster(marginals="gamma"), idle),
        "adaptive": (VARTAForecaster(dynamics="adaptive"), varied),
        "auto": (AutoVARTA(sp=7, bounds=(0, 90)), varied),
    }


def answers(forecaster, y):
    """Return what a loaded forecaster must reproduce; this updates it."""
    found = {"mean": forecaster.predict([1, 2]), "interval": forecaster.predict_interval([0, 3])}
    forecaster.update(y.groupby("item").tail(5), update_params=False)
    found["updated"] = forecaster.predict([1, 2])
    return {name: values.to_numpy().tolist() for name, values in found.items()}


if __name__ == "__main__":
    FOLDER.mkdir()
    for name, (forecaster, y) in cases().items():
        forecaster.fit(y.groupby("item").head(-5))
        (FOLDER / f"{name}.pickle").write_bytes(pickle.dumps(forecaster))
        (FOLDER / f"{name}.json").write_text(json.dumps(answers(forecaster, y)) + "\n")
