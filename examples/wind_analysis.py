"""Repeat the wind analysis of Andersson and Karlis, with three Irish stations for Bergen's.

The model is theirs: a VARTA(1) with Weibull marginals.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

from sktime_varta import VARTAForecaster, plotting
from sktime_varta.datasets import load_irish_wind


def read_granger(results, level=0.05):
    """Say in words which station helps to predict which. All the tests share `level`."""
    table = results.granger_table()
    for (caused, causing), pvalue in table["pvalue"].items():
        effect = results.params[f"A1[{caused},{causing}]"]
        if pvalue < level / len(table):
            verdict = f"means {'more' if effect > 0 else 'less'} wind at"
        else:
            verdict = "has no clear bearing on"
        evidence = f"{effect:+.2f}, p = {pvalue:.1g}"
        yield f"More wind at {causing} {verdict} {caused} the next day ({evidence})."


def main(output=Path()):
    def save(figure, name):
        figure.savefig(output / f"wind_{name}.png", dpi=120)
        plt.close(figure)
        print(f"Saved {output / f'wind_{name}.png'}")

    output.mkdir(parents=True, exist_ok=True)
    y = load_irish_wind(["VAL", "SHA", "RPT"])
    forecaster = VARTAForecaster(lags=1, marginals="weibull").fit(y)
    checks = forecaster.results_.diagnose()

    print("1. Correlations of the latent series, by lag\n")
    print(checks.correlations("scores", max_lag=3).round(2))
    save(plotting.plot_correlations(forecaster, "scores"), "correlations")

    print("\n2. Estimates\n")
    print(forecaster.summary())

    print("\n3. Granger causality, with the day's wind at the other stations held fixed\n")
    print(*read_granger(forecaster.results_), sep="\n")

    print("\n4. Checks of the residuals\n")
    print(checks)
    save(plotting.plot_correlations(forecaster, "residuals"), "residuals")
    save(plotting.plot_marginals(forecaster), "marginals")
    save(plotting.plot_pit(forecaster), "pit")

    print("\n5. Means and 95% intervals, 1 to 9 days ahead (knots)\n")
    days = range(1, 10)
    table = forecaster.predict_interval(days, coverage=0.95).droplevel(1, axis=1)
    for station, mean in forecaster.predict(days).items():
        table[station, "mean"] = mean
    print(table.reindex(columns=y.columns, level=0).round(1))
    save(plotting.plot_forecast_densities(forecaster, days), "densities")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path(), help="the folder for the pictures")
    main(**vars(parser.parse_args()))
