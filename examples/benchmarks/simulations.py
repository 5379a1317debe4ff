"""What AutoVARTA() does where the truth is known.

python examples/benchmarks/simulations.py [SECTION ...]

events    the share of series without any event in which it finds one
trends    how often the 80% interval holds six steps after a short trending series
calendar  what the search for peaks and cycles costs where there are none
slow      the mean forecast of stationary slow movers, as a ratio to their true mean
"""

import numpy as np
import pandas as pd
import sections
from field_protocol import LEVELS
from scipy.signal import lfilter
from tqdm import tqdm

from sktime_varta import AutoVARTA


def monthly(values):
    return pd.DataFrame(values, pd.period_range("2000-01", periods=len(values), freq="M"))


def section_events(_, series=100):
    rng, found = np.random.default_rng(0), {}
    for rows in tqdm((24, 60, 300)):
        z, season = rng.normal(size=(rows, series)), np.sin(np.arange(rows)[:, None] * np.pi / 6)
        for kind, values in {
            "noise": 100 + 5 * z,
            "random walk": 100 + z.cumsum(axis=0),
            "seasonal and skewed": np.exp(4 + 0.4 * season + 0.3 * lfilter([1], [1, -0.5], z, 0)),
            "Student t, 5 degrees": 100 + 5 * rng.standard_t(5, z.shape),
            "counts": rng.poisson(6 + 2 * season, z.shape),
            "intermittent": rng.poisson(3, z.shape) * (rng.random(z.shape) < 0.3),
        }.items():
            events = AutoVARTA().fit(monthly(values)).events_
            found[kind, f"{rows} rows"] = events["series"].nunique() / series
    return pd.Series(found).unstack(sort=False)


def section_trends(_, series=40):
    """Fit each series alone, so that none learns its trend from another."""
    rng, found = np.random.default_rng(0), {}
    for rows in tqdm((8, 15, 30)):
        z, slope = rng.normal(size=(2, rows + 6, series)), rng.uniform(-1, 4, series)
        for kind, values in {
            "line and noise": 100 + slope * np.arange(rows + 6)[:, None] + 3 * z[0],
            "walk with drift": 100 + (slope + 3 * z[0]).cumsum(axis=0),
            "wandering slope": 200 + (slope + 0.5 * z[1].cumsum(axis=0)).cumsum(axis=0) + 2 * z[0],
        }.items():
            ends = [AutoVARTA().fit(y[:rows]).predict_interval([6], coverage=0.8) for y in values.T]
            lower, upper = np.reshape(ends, (series, 2)).T
            found[kind, f"{rows} rows"] = np.mean((lower <= values[-1]) & (values[-1] <= upper))
    table = pd.Series(found).unstack(sort=False)
    table.loc["all"] = table.mean()
    return table


def section_slow(_, shape=(150, 200)):
    rng, found = np.random.default_rng(0), {}
    for kind, values in {
        "Poisson, mean 0.2": rng.poisson(0.2, shape),
        "lumpy": (1 + rng.poisson(4, shape)) * (rng.random(shape) < 0.15),
        "flags": 1 * (rng.random(shape) < 0.1),
    }.items():
        means = AutoVARTA().fit(monthly(values).unstack().to_frame()).predict([1, 50])
        found[kind] = means.to_numpy().reshape(-1, 2).mean(axis=0) / values.mean()
    return pd.DataFrame(found, ["1 step", "50 steps"]).T


def section_calendar(_, series=20, horizon=28):
    """Compare with a fit that is told the week, and has no dates to look for anything else in."""
    rng, found, fh = np.random.default_rng(0), {}, range(1, horizon + 1)
    for rows in tqdm((200, 800, 1500)):
        days = pd.date_range("2020-01-01", periods=rows + horizon)
        z, week = rng.normal(size=(series, len(days))), 0.3 * (days.dayofweek > 4)
        for kind, values in {
            "noise": 100 + 5 * z + 20 * week,
            "wandering": np.exp(4 + week + 0.1 * lfilter([1, -0.8], [1, -1], z)),
            "counts": rng.poisson(3 * np.exp(week), z.shape),
        }.items():
            losses = np.zeros(2)
            for y in values:
                dated, plain = AutoVARTA().fit(pd.Series(y, days)[:rows]), AutoVARTA(sp=7)
                for i, forecaster in enumerate((dated, plain.fit(pd.Series(y[:rows])))):
                    quantiles = forecaster.predict_quantiles(fh, alpha=list(LEVELS)).to_numpy()
                    miss = y[rows:, None] - quantiles
                    losses[i] += np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean() / y.mean()
            found[kind, f"{rows} days"] = losses[0] / losses[1]
    table = pd.Series(found).unstack(sort=False)
    table.loc["all"] = table.mean()
    return table


SECTIONS = {
    "events": section_events,
    "trends": section_trends,
    "calendar": section_calendar,
    "slow": section_slow,
}


if __name__ == "__main__":
    sections.run(__doc__, SECTIONS, folder=False)
