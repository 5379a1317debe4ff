"""Past covariates, an item's other columns and gaps in future covariates, against the truth."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from sktime_varta import AutoVARTA
from sktime_varta.exceptions import ExtrapolationWarning, ModelWarning, VARTAWarning

pytestmark = pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")

WEEKS = pd.period_range("2022-01-03", periods=420, freq="W", name="week")


def panel(start=0, **tables):
    """Tables by week and item as the columns of a catalogue."""
    frames = {
        name: pd.DataFrame(table, WEEKS[start : start + len(table)]).rename_axis(columns="item")
        for name, table in tables.items()
    }
    return pd.DataFrame({name: frame.unstack() for name, frame in frames.items()})


def led(rows, items, memory=0.0):
    """Return sales that follow the visits of two weeks before, and those visits."""
    rng = np.random.default_rng(1)
    visits = 50 + signal.lfilter([1], [1, -memory], rng.normal(0, 4, (rows + 2, items)), axis=0)
    return 500 + 10 * (visits[:-2] - 50) + rng.normal(0, 10, (rows, items)), visits[2:]


def spreads(forecaster, fh):
    return np.sqrt(forecaster.predict_var(fh)["sales"].groupby("week").mean())


@pytest.mark.parametrize("as_column", [False, True])
def test_an_indicator_leads_the_forecast_as_far_as_it_is_known(as_column):
    sales, visits = led(106, 40)
    data = panel(sales=sales[:104], visits=visits[:104])
    if as_column:
        forecaster = AutoVARTA().fit(data)
    else:
        forecaster = AutoVARTA(past_covariates=["visits"]).fit(data[["sales"]], data[["visits"]])
    errors = forecaster.predict([1, 2])["sales"] - panel(104, sales=sales[104:])["sales"]
    assert np.sqrt((errors**2).mean()) < 14
    assert_allclose(spreads(forecaster, [1, 2, 3, 4]), [11, 11, 41, 41], rtol=0.2)


def test_a_persistent_indicator_leads_one_series_through_updates_and_saving():
    sales, visits = led(420, 1, memory=0.9)
    y, X = pd.Series(sales[:, 0], WEEKS), pd.DataFrame({"visits": visits[:, 0]}, WEEKS)
    forecaster = AutoVARTA(past_covariates=["visits"]).fit(y[:380], X[:380])
    at_once = pickle.loads(pickle.dumps(forecaster)).update(y[380:], X[380:], False)
    errors = []
    for row in range(380, 420):
        errors.append(forecaster.predict([1]).item() - y.iloc[row])
        forecaster.update(y[row : row + 1], X[row : row + 1], False)
    # Without the visits they would be 43.
    assert np.sqrt(np.mean(np.square(errors))) < 20
    assert_allclose(forecaster.predict([1, 2, 5]), at_once.predict([1, 2, 5]), rtol=1e-9)


def test_useless_indicators_change_next_to_nothing():
    (sales, _), rng = led(60, 30), np.random.default_rng(0)
    X = panel(white=rng.normal(size=(60, 30)), walk=rng.normal(size=(60, 30)).cumsum(axis=0))
    misled, plain = AutoVARTA(past_covariates=list(X)), AutoVARTA().fit(panel(sales=sales))
    misled.fit(panel(sales=sales), X)
    assert (misled.predict([1]) - plain.predict([1]))["sales"].std() < 0.1 * 41
    assert_allclose(spreads(misled, [1, 2]), spreads(plain, [1, 2]), rtol=0.02)


def test_a_gap_in_a_future_covariate_has_the_law_of_its_autoregression():
    rng = np.random.default_rng(0)
    x = signal.lfilter([0.6], [1, -0.8], rng.normal(size=(204, 20)), axis=0)
    x[199] = 2
    forecaster = AutoVARTA().fit(
        panel(sales=(20 * x + rng.normal(0, 5, x.shape))[:200]), panel(x=x[:200])
    )
    plan, kept = panel(200, x=np.full((4, 20), np.nan)), 0.8 ** np.arange(1, 5)
    with pytest.warns(VARTAWarning, match="no value for column 'x'"):
        mean = forecaster.predict([1, 2, 3, 4], plan)["sales"].groupby("week").mean()
    assert_allclose(mean, 40 * kept, atol=2.5)
    variance = forecaster.predict_var([1, 2, 3, 4], plan)["sales"].groupby("week").mean()
    assert_allclose(np.sqrt(variance), np.sqrt(25 + 400 * (1 - kept**2)), rtol=0.25)


@pytest.mark.parametrize("items", [1, 3])
def test_a_forecast_warns_if_no_series_has_shown_an_effect_that_it_depends_on(items):
    with pytest.warns(ModelWarning, match="'promoted' of X is constant"):
        forecaster = AutoVARTA().fit(
            panel(sales=led(30, items)[0]), panel(promoted=np.zeros((30, items)))
        )
    with pytest.warns(ExtrapolationWarning, match="'promoted' of X has 1.*no series has shown"):
        forecaster.predict([1], panel(30, promoted=np.ones((1, items))))
