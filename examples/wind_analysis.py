"""Analyse wind.

This is the code of docs/guides/wind-analysis.md, which explains it, as copied by
docs/tools/refresh.py. It saves its files in the current folder.
"""

# %% Fit the paper's model
from sktime_varta import VARTAForecaster, plotting
from sktime_varta.datasets import load_irish_wind

y = load_irish_wind(["VAL", "SHA", "RPT"])
forecaster = VARTAForecaster(lags=1, marginals="weibull").fit(y)
print(forecaster.summary())


# %% Which station leads?
results = forecaster.results_
print(results.granger_table().round(3))


# %% Check the assumptions
checks = results.diagnose()
print(*checks.findings()[:2], sep="\n")
plotting.plot_correlations(forecaster, "residuals").savefig("wind_residuals.png")
plotting.plot_marginals(forecaster, series="VAL").savefig("wind_marginals.png")

richer = VARTAForecaster(lags=3, marginals="weibull", sp=365.25).fit(y)
test = richer.results_.lr_test(results)
print(f"AIC {richer.aic_ - forecaster.aic_:+.0f}; likelihood ratio test: p = {test.pvalue:.4f}")


# %% Forecast
days = range(1, 10)
table = forecaster.predict_interval(days, coverage=0.95)["VAL"][0.95]
print(table.assign(mean=forecaster.predict(days)["VAL"]).iloc[[0, 1, 2, -1]].round(1))
plotting.plot_forecast_densities(forecaster, days, series="VAL").savefig("wind_densities.png")
