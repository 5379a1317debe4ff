"""What the series of a combination learn from one another."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sktime_varta import AutoVARTA

MONTHS = pd.period_range("2019-01", periods=60, freq="M")
SEASON = np.resize(1 + 0.3 * np.cos(np.arange(12) * np.pi / 6) + 0.3 * (np.arange(12) == 4), 60)


def seasonal(items):
    noise = np.exp(0.05 * np.random.default_rng(0).normal(size=(60, items)))
    return pd.DataFrame(np.outer(SEASON, np.geomspace(20, 900, items)) * noise, MONTHS)


def test_with_a_pool_a_series_does_not_depend_on_the_others():
    rng, learnt = np.random.default_rng(1), AutoVARTA().pretrain(seasonal(15).unstack().to_frame())
    y = seasonal(3).assign(counts=rng.poisson(0.6, 60), walk=rng.normal(size=60).cumsum())
    y.iloc[:53, 0] = y.iloc[20:26, 1] = np.nan
    y.columns = y.columns.astype(str)

    def forecast(wide):
        panel = wide.unstack().to_frame(0)
        return learnt.clone().fit(panel).predict_quantiles([1, 9], alpha=[0.1, 0.9])

    together = forecast(y)
    names = ["0", "1", "walk"]
    assert_allclose(forecast(y[names]).loc[names], together.loc[names], rtol=1e-8)


def test_a_young_column_takes_the_season_and_the_spread_of_the_others():
    y = seasonal(12)
    y.iloc[:-5, 0] = np.nan
    found = AutoVARTA().fit(y).predict_quantiles(range(1, 13), alpha=[0.1, 0.5, 0.9])[0].to_numpy()
    assert_allclose(found[:, 1], 20 * SEASON[:12], rtol=0.12)
    assert np.log(found[0, 2] / found[0, 0]) == pytest.approx(2.56 * 0.05, rel=0.5)


def test_a_column_without_the_season_does_not_take_it():
    y = seasonal(12)
    y[0] /= SEASON
    assert_allclose(AutoVARTA().fit(y).predict(range(1, 13))[0], 20, rtol=0.05)


def test_random_walks_leave_the_spread_of_noise_alone():
    rng = np.random.default_rng(2)
    y = pd.DataFrame(np.c_[rng.normal(size=150), rng.normal(size=(150, 3)).cumsum(axis=0)])

    def spread(columns):
        paths = AutoVARTA(sp=None).fit(columns).sample_paths(range(1, 21), 2000, random_state=0)
        return paths[0].to_numpy().reshape(2000, 20).sum(axis=1).std()

    assert spread(y) == pytest.approx(spread(y[[0]]), rel=0.2)


@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")
def test_withdrawn_items_stay_withdrawn_until_they_sell_again():
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(rng.poisson(rng.gamma(2, 5, (64, 20))))
    wide.iloc[40:, :5] = 0
    wide.iloc[60:, 0] = 10
    forecaster = AutoVARTA(sp=None).fit(wide[:60].unstack().to_frame("sales"))
    assert forecaster.predict([12])["sales"].iloc[:5].mean() < 0.4
    forecaster.update(wide[60:].unstack().to_frame("sales"), update_params=False)
    assert forecaster.predict_quantiles([6], alpha=0.95).iloc[0, 0] >= 10


def test_distant_intervals_of_a_mean_reverting_series_stay_near_its_law():
    noise, true = np.random.default_rng(0).normal(size=(3, 400)), np.diff(np.exp([1.383, 2.617]))
    series = np.exp(2 + 0.3 * lfilter([1], [1, -0.6], noise))
    ends = [AutoVARTA(sp=None).fit(pd.Series(y)).predict_interval([365]) for y in series]
    assert 0.8 < np.median(np.diff(ends)) / true < 2
