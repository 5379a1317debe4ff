"""Forecast load.

This is the code of docs/guides/forecast-load.md, which explains it, as copied by
docs/tools/refresh.py. It saves its files in the current folder.
"""

# %% The data
import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sktime.forecasting.compose import ForecastingPipeline
from sktime.transformations.series.impute import Imputer

from sktime_varta import AutoVARTA, plotting

rng, hours = np.random.default_rng(0), pd.date_range("2024-04-15", "2024-07-04 23:00", freq="h")
past, ahead = hours[:-48], hours[-48:]
holidays = ["2024-05-27", "2024-06-19", "2024-07-04"]

spells = lfilter([0.6], [1, -0.99], rng.normal(size=len(hours)))
spells[-48:] = np.linspace(spells[-49], 5, 12).tolist() + [5] * 36
X = pd.DataFrame({"temperature": 19 + spells + 5 * np.sin(np.pi * (hours.hour - 9) / 12)}, hours)

day_off = (hours.dayofweek > 4) | hours.normalize().isin(pd.to_datetime(holidays))
activity = np.exp(-(((hours.hour - 14) / 6) ** 2)) * np.where(day_off, 120, 300)
noise = lfilter([8], [1, -0.95], rng.normal(size=len(hours)))
load = (600 + activity + 1.5 * (X["temperature"] - 17) ** 2 + noise).rename("load")
load["2024-06-11 09:00":"2024-06-11 13:00"] *= 0.6
load["2024-06-25 03:00"] += 200


# %% Fit with weather and holidays
forecaster = AutoVARTA(holidays=holidays).fit(load[past], X.loc[past])
print(forecaster.sp_)
plotting.plot_effects(forecaster).savefig("load_effects.png")


# %% Forecast two days
figure = plotting.plot_fan(forecaster, ahead, X=X.loc[ahead], y_true=load, history=96)
figure.savefig("load_fan.png")


# %% Will tomorrow's peak pass the limit?
tomorrow, limit = ahead[:24], 1185
paths = forecaster.sample_paths(tomorrow, n_paths=4000, random_state=0, X=X.loc[tomorrow])
peaks = paths["load"].groupby("path").max()
print(f"Peak: {peaks.quantile(0.05):.0f} to {peaks.quantile(0.95):.0f} MW, with a chance of 90%")
print(f"Chance of passing {limit} MW: {(peaks > limit).mean():.2f}")

pipeline = ForecastingPipeline([("fill", Imputer()), ("model", AutoVARTA(holidays=holidays))])
pipeline.fit(forecaster.impute(), X.loc[past])  # impute() fills in the two faults
chances = {}
for marginal in True, False:
    law = pipeline.predict_proba(tomorrow, X.loc[tomorrow], marginal=marginal)
    peaks = law.sample(4000, random_state=0)["load"].groupby(level=0).max()
    chances[marginal] = (peaks > limit).mean()
    print(f"marginal={marginal}: {chances[marginal]:.2f}")


# %% Which hours were unusual?
print(forecaster.events_.round({"size": 0}))

june = past[past >= "2024-06"]
chance = forecaster.predict_proba(june, X.loc[june]).cdf(load[june].to_frame())["load"]
print(chance[~chance.between(0.0005, 0.9995)].round(4).to_string())
