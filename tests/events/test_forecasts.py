"""What a user sees of events: forecasts, warnings, the table and filled values."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sktime_varta import AutoVARTA, VARTAForecaster
from sktime_varta.exceptions import ModelWarning

BOTH = [AutoVARTA(), VARTAForecaster(dynamics="adaptive", sp="auto")]
both = pytest.mark.parametrize("model", BOTH, ids=["auto", "adaptive"])
MONTHS = pd.period_range("2015-01", periods=84, freq="M")
T = np.arange(84)
USUAL = pd.Series(400 * (1 + 0.3 * np.cos(T * np.pi / 6)), MONTHS, name="y")
NOISE = np.exp(np.random.default_rng(3).normal(0, 0.03, 84))


def fitted(model, y, message, X=None):
    with pytest.warns(ModelWarning, match=message) as caught:
        forecaster = model.clone().fit(y, X)
    assert len(caught) == 1
    return pickle.loads(pickle.dumps(forecaster))


@both
@pytest.mark.parametrize("factor", [0.3, 4])
def test_after_a_shift_the_season_goes_on_at_the_new_level(model, factor):
    truth = USUAL * np.where(T >= 64, factor, 1)
    forecaster = fitted(model, (truth * NOISE)[:72], "shifted from about .* in row 2020-05")
    assert_allclose(forecaster.predict(range(1, 13)), truth[72:], rtol=0.1)
    assert_allclose(forecaster.predict(range(-40, 1)), truth[31:72], rtol=0.1)
    low, high = (
        forecaster.predict_interval([-30, -1], coverage=0.9) / truth.iloc[[41, 70]].values[:, None]
    ).T.values
    assert (high - low > 0.05).all() and (high - low < 0.25).all()


@both
def test_an_episode_is_listed_filled_and_not_forecast_to_return(model):
    y = (USUAL * NOISE * np.where((T >= 50) & (T < 54), 0.1, 1))[:72]
    forecaster = fitted(model, y, "from row 2019-03 to 2019-06. That is read as a gap")
    [event] = forecaster.events_.itertuples(index=False)
    assert event[:4] == ("y", "episode", MONTHS[50], MONTHS[53])
    assert event[4] == pytest.approx(-0.9 * USUAL[50:54].mean(), rel=0.1)
    assert_allclose(forecaster.predict(range(1, 13)), USUAL[72:], rtol=0.06)
    assert "2019-03 to 2019-06" in str(forecaster.summary())
    filled = forecaster.impute()
    assert_allclose(filled[50:54], USUAL[50:54], rtol=0.08)
    assert filled.drop(MONTHS[50:54]).equals(y.drop(MONTHS[50:54]))


@both
def test_a_jump_in_the_last_row_may_last_or_not_until_it_is_corrected(model):
    y = USUAL * NOISE
    forecaster = fitted(model, y.where(T != 71, 3 * y)[:72], "too early to tell")
    low, high = forecaster.predict_interval([1, 6], coverage=0.9).T.to_numpy()
    assert (low < USUAL.iloc[[72, 77]]).all() and (high > 2.7 * USUAL.iloc[[72, 77]]).all()
    paths = forecaster.sample_paths([1, 6], 500, random_state=0).to_numpy().reshape(500, 2)
    assert np.corrcoef(paths.T)[0, 1] > 0.9
    forecaster.update(y[71:72], update_params=False)
    assert_allclose(forecaster.predict_interval([1]), USUAL.iloc[72], rtol=0.12)


@pytest.mark.parametrize("zeros", [8, 60])
def test_after_a_first_sale_both_none_and_more_are_likely(zeros):
    forecaster = fitted(AutoVARTA(), pd.Series(np.r_[np.zeros(zeros), 25]), "too early to tell")
    assert forecaster.predict([1, 24]).between(5, 25).all()
    low, high = forecaster.predict_interval([1, 24]).T.to_numpy()
    assert (low == 0).all() and (high > 25).all() and (high < 50).all()


def test_a_season_without_a_calendar_is_found_in_spite_of_a_closure():
    y = (USUAL * NOISE * np.where((T >= 20) & (T < 25), 0.02, 1)).reset_index(drop=True)
    assert fitted(AutoVARTA(), y[:48], "from row 20 to 24").sp_ == [12]


def test_what_has_a_cause_is_no_event():
    days = pd.date_range("2024-01-01", periods=120)
    sale = pd.Series(days == "2024-03-08", days, name="sale")
    y = pd.Series(50 + np.random.default_rng(0).normal(size=120) + 40 * sale, name="y")
    assert len(fitted(AutoVARTA(), y, "outlier").events_) == 1
    with warnings.catch_warnings(action="error"):
        assert AutoVARTA().fit(y, sale.to_frame()).events_.empty
        assert AutoVARTA(holidays=["2024-03-08", "2025-03-08"]).fit(y).events_.empty
        assert AutoVARTA(sp=100).fit(y).events_.empty


def test_the_events_of_many_series_share_one_warning():
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 9))).rename(columns=str)
    y.iloc[30] = 50
    forecaster = fitted(AutoVARTA(), y, r"The same goes for 8 more, in \['1', .* and 3 more")
    assert forecaster.events_["series"].tolist() == list(y)


def test_the_items_of_a_catalogue_keep_their_own_dates_and_covariates():
    y = (USUAL * NOISE).where(T != 30, 2000)
    panel = pd.concat({"early": y[:60], "late": y[10:70], "sale": y[5:65]}, names=["item", "time"])
    X = pd.DataFrame({"sale": 1.0 * (panel.index == ("sale", MONTHS[30]))}, panel.index)
    with pytest.warns(ModelWarning, match="'early' has an outlier, 2000 in row 2017-07"):
        events = AutoVARTA().fit(panel.to_frame(), X).events_.reset_index()
    assert events["item"].tolist() == ["early", "late"]
    assert (events["first"] == MONTHS[30]).all()


def test_new_outliers_in_many_series_share_one_warning():
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(61, 3)), columns=list("abc"))
    forecaster = AutoVARTA().fit(y[:60])
    with pytest.warns(ModelWarning, match=r"'a' has .* row 60.* goes for \['b', 'c'\]") as caught:
        forecaster.update(y[60:] + 90, update_params=False)
    assert len(caught) == 1
