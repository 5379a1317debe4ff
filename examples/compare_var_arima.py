"""Compare with VAR and ARIMA.

This is the code of docs/guides/compare-var-arima.md, which explains it, as copied by
docs/tools/refresh.py. It saves its files in the current folder.
"""

# %% The data
import matplotlib.pyplot as plt
import pandas as pd
from sktime.forecasting.arima import StatsModelsARIMA
from sktime.forecasting.compose import ForecastingPipeline
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.var import VAR
from sktime.split import SlidingWindowSplitter
from sktime.transformations.series.fourier import FourierFeatures
from statsmodels.tsa.stattools import diebold_mariano_test

from sktime_varta import VARTAForecaster
from sktime_varta.datasets import load_seattle_weather
from sktime_varta.metrics import CRPS

weather = load_seattle_weather().to_period()
y = weather[["precipitation", "wind"]]
X = (weather["temp_max"] - weather["temp_min"]).to_frame("temp_range")


# %% A pipeline
def with_season(model):
    season = FourierFeatures([365.25], [1], keep_original_columns=True)
    return ForecastingPipeline([("season", season), ("model", model)])


# %% Choose the lags and the families
score = CRPS(scale="std", n_quantiles=19)
families = ["normal", ["zero_inflated_gamma", "gamma"]]
search = ForecastingGridSearchCV(
    with_season(VARTAForecaster()),
    cv=SlidingWindowSplitter(fh=[1, 2, 3], window_length=365, step_length=150),
    param_grid={"model__lags": [1, 2], "model__marginals": families},
    scoring=score,
    error_score="raise",
    backend=None,
)
search.fit(y[:"2013"], X[:"2013"])
tried = pd.DataFrame(list(search.cv_results_["params"]))
print(tried.assign(CRPS=search.cv_results_["mean_test_CRPS"]).round(3))


# %% Backtest all three
quick = {"concentrate_scale": True, "cov_type": "none"}  # these only save time
models = {
    "VARTA": search.best_forecaster_,
    "VAR": VAR(maxlags=3),
    "ARIMA": with_season(StatsModelsARIMA(order=(1, 0, 0), **quick)),
}
cv = SlidingWindowSplitter(fh=[1, 2, 3], window_length=365, step_length=65)
options = {"strategy": "refit", "cv_X": cv, "scoring": score, "error_score": "raise"}
folds = {name: evaluate(m, cv, y["2013":], X["2013":], **options) for name, m in models.items()}
crps = pd.DataFrame({name: each["test_CRPS"] for name, each in folds.items()})
print(crps.mean().round(2).to_string())


# %% Is the difference significant?
for rival in "VAR", "ARIMA":
    test = diebold_mariano_test(
        crps.index, crps["VARTA"], crps[rival], criterion=lambda _, loss: loss, harvey_adj=True
    )
    change = crps["VARTA"].mean() / crps[rival].mean() - 1
    print(f"CRPS against {rival}: {change:+.0%}, p = {test.pvalue:.3f}")


# %% See why
train, days = slice("2014-10-29", "2015-10-28"), slice("2015-10-29", "2015-11-11")
figure, axes = plt.subplots(1, 3, figsize=(10, 3), sharey=True, layout="constrained")
for ax, (name, model) in zip(axes, models.items(), strict=True):
    model.fit(y[train], X[train])
    interval = model.predict_interval(range(1, 15), X[days], coverage=0.9)["precipitation"]
    ax.fill_between(range(1, 15), *interval.to_numpy().T, alpha=0.3, label="90% interval")
    ax.plot(range(1, 15), y[days]["precipitation"].to_numpy(), "k.", label="what fell")
    ax.axhline(0, color="grey", linewidth=0.8)
    ax.set(title=name, xlabel="days ahead", xticks=[1, 7, 14])
axes[0].set_ylabel("rain, mm")
figure.legend(*ax.get_legend_handles_labels(), loc="outside right upper")
figure.savefig("var_arima.png")
