"""Further fits of format 1. Running this with release 0.1.0 on the path wrote their files."""

import json
import pickle
from pathlib import Path

import autograd.numpy as anp
import numpy as np
import pandas as pd

from sktime_varta import VARTAForecaster
from sktime_varta.datasets import load_seattle_weather
from sktime_varta.marginals import Family, ZeroInflated

FOLDER = Path(__file__).parent / "format_1_more"
FH = [1, 2, 3]


class LogLogistic(Family):
    name = "log_logistic"
    parameters = {"scale": (0, np.inf), "shape": (0, np.inf)}
    support = (0, np.inf)
    level, spread = ("scale",), ("shape",)

    def start(self, x):
        return np.median(x), 1.8 / np.std(np.log(x))

    def log_cdf(self, x, scale, shape):
        return -anp.logaddexp(0, -shape * anp.log(x / scale))

    def log_pdf(self, x, scale, shape):
        w = shape * anp.log(x / scale)
        return anp.log(shape / x) + w - 2 * anp.logaddexp(0, w)


def cases():
    """Return each case's forecaster, y and X, of which the last five rows are not fitted."""
    hours = pd.date_range("2023-03-20", periods=240, freq="h", tz="Europe/Berlin")
    weather = load_seattle_weather().iloc[:240].set_axis(hours)
    y = weather[["precipitation", "wind", "temp_max"]].assign(gusts=np.roll(weather.wind // 1, 9))
    y.iloc[[50, 51, 233], 1] = np.nan
    marginals = [ZeroInflated(LogLogistic()), LogLogistic(), "student_t", "poisson"]
    everything = VARTAForecaster(2, marginals, sp=24, harmonics=1, method="two_step")
    days = load_seattle_weather()[["wind"]]
    panel = pd.concat({"early": days[:80], "late": days[500:580]})
    return {
        "everything": (everything, y, weather[["temp_min"]]),
        "panel": (VARTAForecaster(marginals="gamma", parameter_uncertainty=True), panel, None),
    }


def answers(forecaster, y, X):
    """Return what a loaded forecaster must reproduce; this updates it."""
    found = {
        "mean": forecaster.predict(FH, X),
        "paths": forecaster.sample_paths(FH, 3, random_state=0, X=X),
        "residuals": forecaster.predict_residuals().fillna(0).iloc[-5:],
        "updated": forecaster.update(y.iloc[-5:-3], X, False).predict_interval(FH, X),
    }
    return {name: values.to_numpy().tolist() for name, values in found.items()}


def main():
    FOLDER.mkdir()
    for name, (forecaster, y, X) in cases().items():
        (FOLDER / f"{name}.pickle").write_bytes(pickle.dumps(forecaster.fit(y.iloc[:-5], X)))
        (FOLDER / f"{name}.json").write_text(json.dumps(answers(forecaster, y, X)) + "\n")
