"""The picture of a forecast's components shows the numbers of predict_components."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sktime_varta import VARTAForecaster
from sktime_varta.plotting import plot_forecast_components

INDEXES = {
    "integers": pd.RangeIndex(123),
    "months": pd.period_range("2010-01", periods=123, freq="M"),
    "local hours": pd.date_range("2024-01-01", periods=123, freq="h", tz="Europe/Oslo"),
}


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_the_parts_are_stacked_on_the_level_and_named_as_they_are(index):
    rng, fh = np.random.default_rng(0), [1, 2, 3]
    X = pd.DataFrame(rng.random((123, 3)) < 0.5, index, ["_up", r"$\down_$", "more"])
    X.iloc[-3:] = [[True, True, True], [False, True, False], [False, False, False]]
    y = pd.DataFrame({"a": 9.0, "b": 50 + X.astype(float) @ [8, -5, 3]}) + rng.normal(size=(123, 2))
    forecaster = VARTAForecaster(marginals="normal").fit(y[:120], X[:120])
    figure = plot_forecast_components(forecaster, fh, X=X, series="b")
    figure.canvas.draw()
    plt.close(figure)

    (ax,) = figure.axes
    level, forecast = (line.get_ydata() for line in ax.lines)
    assert_allclose(forecast, forecaster.predict(fh, X)["b"])
    heights = [[bar.get_height() for bar in bars] for bars in ax.containers]
    assert_allclose(heights, [[8, 0, 0], [-5, -5, 0], [3, 0, 0]], atol=0.6)
    bases = [bars[0].get_y() for bars in ax.containers]
    assert_allclose(bases, level[0] + np.array([0, 0, heights[0][0]]))
    labels = [text.get_text().strip() for text in figure.legends[0].get_texts()]
    assert labels == ["level", "forecast", "_up", r"\$\down_\$", "more"]
