import numpy as np
import pandas as pd

MONTHS = pd.period_range("2018-01", periods=72, freq="M", name="month")
SEASON = 1 + 0.35 * np.sin(2 * np.pi * np.arange(12) / 12 + 1)


def sales(items, rows=48, common=0.0, season=1.0, seed=0):
    """Return sales around 100 by month and item, with noise of 5 each and `common` noise."""
    rng = np.random.default_rng(seed)
    noise = 5 * rng.normal(size=(rows, items)) + common * rng.normal(size=(rows, 1))
    labels = pd.Index([f"i{i:02}" for i in range(items)], name="item")
    return pd.DataFrame(100 * np.resize(season, rows)[:, None] + noise, MONTHS[:rows], labels)


def long(wide, name="sales"):
    return wide.unstack().dropna().to_frame(name)


def uneven():
    """Return items with two columns that start and end at different times, with gaps and counts."""
    wide = sales(7, common=4, season=SEASON)
    wide.iloc[:20, 1] = wide.iloc[-5:, 2] = wide.iloc[10:13, 3] = wide.iloc[:-6, 4] = np.nan
    wide["i05"] = np.random.default_rng(1).poisson(0.7, len(wide))
    y = long(wide)
    return y.assign(visits=3 * y["sales"] + np.random.default_rng(2).gamma(4, size=len(y)))
