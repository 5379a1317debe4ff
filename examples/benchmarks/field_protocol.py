"""One way to load, forecast and score every set of the field benchmark.

A folder holds INDEX.csv, which lists each set's periods and horizon, and NAME.csv, perhaps with
covariates in NAME.X.csv. NAME+X stands for a set with its covariates. A model is fitted on the
first 70% of the rows and held, and forecasts 19 quantiles from 60 origins in the rest.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

LEVELS = np.arange(1, 20) / 20


class Case(NamedTuple):
    """The data, and the numbers of rows seen at each forecast. The first of them are fitted."""

    y: pd.DataFrame
    X: pd.DataFrame | None
    periods: list[float]
    horizon: int
    origins: np.ndarray

    @property
    def truth(self):
        return self.y.to_numpy(float)[self.origins[:, None] + np.arange(self.horizon)]

    def covariates(self, start, stop):
        return None if self.X is None else self.X.iloc[start:stop]


def read(path):
    frame = pd.read_csv(path, index_col=0, parse_dates=True)
    return frame.asfreq(pd.infer_freq(frame.index))


def names(folder, wide=False):
    """Return the narrow sets, and then those of them with covariates; or the wide ones."""
    listed = [n for n in pd.read_csv(folder / "INDEX.csv")["name"] if n.endswith("_wide") == wide]
    return listed + [f"{name}+X" for name in listed if (folder / f"{name}.X.csv").exists()]


def load(folder, name):
    stem, _, with_covariates = name.partition("+")
    about = pd.read_csv(folder / "INDEX.csv", index_col=0, dtype=str).fillna("").loc[stem]
    y, horizon = read(folder / f"{stem}.csv"), int(about["horizon"])
    X = read(folder / f"{stem}.X.csv") if with_covariates else None
    origins = np.unique(np.linspace(int(0.7 * len(y)), len(y) - horizon, 60).astype(int))
    return Case(y, X, [float(each) for each in about["periods"].split()], horizon, origins)


def at_origins(forecaster, case):
    """Fit a forecaster and move it from origin to origin; yield the covariates ahead of each."""
    y, seen = case.y, case.origins[0]
    forecaster.fit(y.iloc[:seen], case.covariates(0, seen), list(range(1, case.horizon + 1)))
    for origin in case.origins:
        if origin > seen:
            forecaster.update(y.iloc[seen:origin], case.covariates(seen, origin), False)
        seen = origin
        yield case.covariates(origin, origin + case.horizon)


def quantiles(forecaster, case):
    """Return a forecaster's quantiles by origin, step, series and level."""
    found = [
        forecaster.predict_quantiles(X=X, alpha=list(LEVELS)) for X in at_origins(forecaster, case)
    ]
    return np.reshape(found, (*case.truth.shape, len(LEVELS)))


def pinball(case, forecasts):
    """Return twice the pinball loss, whose mean over the levels is the CRPS."""
    miss = case.truth[..., None] - forecasts
    return 2 * np.maximum(LEVELS * miss, (LEVELS - 1) * miss)


def crps(case, forecasts):
    """Return the geometric mean over the series."""
    return geometric_mean(np.nanmean(pinball(case, forecasts), axis=(0, 1, 3)))


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))
