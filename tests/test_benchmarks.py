"""Small seeded versions of the studies."""

import baselines
import numpy as np
import paper_study
import pytest
import skill
from statsmodels.tsa.arima.model import ARIMA
from support import frame, random_process

from sktime_varta import marginals as m
from sktime_varta.datasets import load_seattle_weather

MIXED = [m.Gamma(shape=2, scale=3), m.Normal(loc=1, scale=2), m.Beta(mean=0.3, precision=6)]


@pytest.mark.parametrize(
    ("process", "n"),
    [
        (paper_study.three_series(), 500),
        (paper_study.six_series(), 200),
        (random_process(2, 3, 0, MIXED), 400),
    ],
    ids=["three series", "six series", "two lags and mixed families"],
)
def test_intervals_cover_and_no_fit_fails(process, n):
    table = paper_study.study(process, [n], replications=80, n_jobs=1)
    row = paper_study.coverage(table, {n: 0.95}).loc[n]
    assert row["failed fits"] == 0
    assert 0.92 < row["all"] < 0.97


def test_varta_beats_the_hand_made_baselines_on_seattle():
    row = skill.compare(load_seattle_weather(), 365.25, arima=False)
    assert row["VARTA"] < row["best expert"] < 1
    assert row["energy"] < 1
    assert 0.87 < row["90% covers"] < 0.93
    assert row["negative"] == 0


def test_the_arima_baseline_gives_statsmodels_own_forecasts():
    y = frame(3 * random_process(1, 1, 4).simulate(400, 0))
    ours = baselines.fourier_arima(y, 300, np.array([350]), None, [(1, 0, 1)])[0, :, 0]
    centred = y["a"] - y["a"].iloc[:300].mean()
    fit = ARIMA(centred.iloc[:300], order=(1, 0, 1), trend="n").fit()
    ends = fit.apply(centred.iloc[:350]).get_forecast(7).conf_int(alpha=2 * baselines.LEVELS[0])
    np.testing.assert_allclose(ours[:, [0, -1]] - y["a"].iloc[:300].mean(), ends, rtol=1e-3)
