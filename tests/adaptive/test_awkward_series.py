"""The adaptive models on outliers, rare events, plain noise and very short series."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from sktime_varta import AutoVARTA, VARTAForecaster
from sktime_varta._adaptive.hidden import likeliest_scale
from sktime_varta._numerics.ridge import moments_of, ridge
from sktime_varta.exceptions import ModelWarning

BOTH = [AutoVARTA(), VARTAForecaster(dynamics="adaptive", sp="auto")]
both = pytest.mark.parametrize("model", BOTH, ids=["auto", "adaptive"])


def dated(values, freq="D"):
    return pd.Series(values, pd.date_range("2021-01-01", periods=len(values), freq=freq), name="y")


def quietly(model, *data):
    with warnings.catch_warnings(action="error", category=ModelWarning):
        return model.clone().fit(*data)


@both
@pytest.mark.parametrize("rows", [[30], [30, 41, 55]])
def test_a_lone_outlier_in_training_is_a_gap(model, rows):
    y = dated(10 + np.random.default_rng(1).normal(size=400))
    y.iloc[rows] = 9999
    with pytest.warns(ModelWarning, match="'y' has an outlier, 9999 in row 2021-01-31.* a gap"):
        forecaster = pickle.loads(pickle.dumps(model.clone().fit(y)))
    assert forecaster.predict([-368]).item() == pytest.approx(10, abs=1)
    expected = quietly(model, y.mask(y == 9999))
    assert_allclose(forecaster.predict_interval([1, 12]), expected.predict_interval([1, 12]), 1e-3)


def test_a_covariate_keeps_an_outlier_and_learns_from_it():
    y = dated(10 + np.random.default_rng(1).normal(size=101))
    X = pd.DataFrame({"sale": np.isin(np.arange(101), [30, 100])}, y.index)
    with pytest.warns(ModelWarning, match="outlier.*If it is an error, set it to NaN"):
        forecaster = AutoVARTA().fit((y + 200 * X["sale"])[:100], X[:100])
    assert forecaster.predict([1], X).item() > 100


def test_a_peak_that_comes_each_year_is_no_outlier():
    y = dated(10 + np.random.default_rng(1).normal(size=24), "MS")
    y.iloc[[5, 17]] = 200
    assert quietly(AutoVARTA(sp=12), y).predict([6]).item() > 100


@both
@pytest.mark.parametrize("events", [3, 8, 20])
@pytest.mark.parametrize("usual", [0, 1])
def test_a_rare_event_keeps_its_rate(model, events, usual):
    rows = np.random.default_rng(0).choice(400, events, replace=False)
    y = dated(np.isin(np.arange(400), rows) != usual)
    chance = np.abs(model.clone().fit(y).predict([1, 7]) - usual)
    assert chance.between(0.5 * events / 400, 2 * events / 400).all()


def test_the_scale_of_censored_errors_is_scipys():
    errors = 1.7 * np.random.default_rng(0).normal(size=300)
    seen = errors[errors > 2]

    def cost(sd):
        return -stats.norm.logpdf(seen, 0, sd).sum() - (300 - len(seen)) * stats.norm.logcdf(2 / sd)

    bounds = np.where(errors > 2, errors, -np.inf)[None], np.maximum(errors, 2)[None]
    (found,) = likeliest_scale(*bounds, np.ones((1, 300), bool))
    assert found == pytest.approx(optimize.minimize_scalar(cost, bounds=(0.5, 4)).x, rel=0.02)


@pytest.mark.parametrize("n", [24, 36])
def test_the_mean_of_skewed_noise_stays_near_its_average(n):
    series = [dated(np.random.default_rng(seed).gamma(2, 5, n), "MS") for seed in range(10)]
    ratios = [AutoVARTA().fit(y).predict([12]).item() / y.mean() for y in series]
    assert 0.9 < np.median(ratios) < 1.3


def test_a_regressor_of_rounding_noise_gets_no_coefficient():
    rng = np.random.default_rng(0)
    target = rng.normal(size=(1, 12))
    table = 1e-16 * (target + rng.normal(size=(1, 1, 12)))
    moments = moments_of(table.__getitem__, 1, target, np.ones((1, 12)))
    assert abs(ridge(moments, np.ones(1))[0].item()) < 1e-9


@pytest.mark.filterwarnings("ignore:.*until its launch")
@pytest.mark.parametrize("seed", range(4))
def test_a_season_longer_than_the_life_of_a_series_does_no_harm(seed):
    y = dated(np.r_[np.zeros(23), 1 + np.random.default_rng(seed).poisson(3, 12)], "MS")
    assert AutoVARTA(sp=12).fit(y).predict_quantiles(range(1, 13)).max(axis=None) < 10 * y.max()


def test_a_few_percentages_that_lie_on_100_do_not_pass_it():
    y = dated(np.minimum(100, 100.4 - np.random.default_rng(0).gamma(1, 1, 24)), "MS")
    assert AutoVARTA().fit(y).predict_quantiles([1, 12]).max(axis=None) == 100
    assert AutoVARTA().fit(y - 0.01).bounds_["y"] == (0, np.inf)


@pytest.mark.parametrize(
    "model",
    [AutoVARTA(bounds=(-100, None)), VARTAForecaster(marginals="normal", dynamics="adaptive")],
)
def test_a_negative_count_that_is_allowed_for_gives_no_warning(model):
    y = dated(np.random.default_rng(0).poisson(20, 100))
    y.iloc[50] = -3
    assert quietly(model, y).predict([1]).item() == pytest.approx(20, abs=2)


@both
def test_a_season_that_is_left_out_is_not_listed(model):
    y = dated(np.random.default_rng(0).normal(size=100))
    with pytest.warns(ModelWarning, match="left out"):
        assert model.clone().set_params(sp=[7, 365]).fit(y).sp_ == [7]


def test_a_guess_at_the_step_is_named_and_a_flag_is_no_period():
    y = pd.Series([3.0], pd.to_datetime(["2021-01-30"]))
    with pytest.warns(ModelWarning) as caught:
        AutoVARTA().fit(y)
        daily = AutoVARTA().fit(y.asfreq("D"))
    assert sum("State the step with asfreq" in str(each.message) for each in caught) == 1
    assert daily.predict([1]).index[0] == pd.Timestamp("2021-01-31")
    with pytest.raises(ValueError, match="sp must be"):
        AutoVARTA(sp=True).fit(y)
