"""Panels with constant items, their fitted parameters, and their warnings on any back end."""

import os
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from sktime_varta import AutoVARTA, VARTAForecaster
from sktime_varta._latent.interface import ScoreLaw
from sktime_varta._latent.padding import PaddedLaw
from sktime_varta.exceptions import ModelWarning, SupportWarning
from sktime_varta.marginals import Weibull
from tests.support import WEIBULLS, simulate

FORECASTERS = [VARTAForecaster(marginals="weibull"), AutoVARTA()]
every_forecaster = pytest.mark.parametrize("model", FORECASTERS, ids=lambda f: type(f).__name__)

N, TRAIN, FH = 110, 100, [1, 2, 3]
Y = simulate(WEIBULLS, N)
X = pd.DataFrame({"u": np.random.default_rng(1).normal(size=N + 3)})


def panel(**items):
    return pd.concat(items, names=["item", "time"])


def head(y):
    return y.groupby("item").head(TRAIN)


@every_forecaster
@pytest.mark.parametrize("value", [0.0, 2.5])
def test_a_constant_item_is_forecast_as_its_value(model, value):
    y = panel(bread=Y, caviar=(0 * Y + value).mask(Y < 1))
    with pytest.warns(ModelWarning, match="instance 'caviar'.*constant"):
        fitted = pickle.loads(pickle.dumps(model.clone().fit(head(y))))
    fitted.update(y, update_params=False)
    for result in (fitted.predict([0, 1, 2]), fitted.predict_interval(FH)):
        assert_allclose(result.loc["caviar"], value, atol=1e-9)
    assert_allclose(fitted.sample_paths(FH, 5, 0).xs("caviar", level="item"), value, atol=1e-9)
    assert_allclose(fitted.predict_var(FH).loc["caviar"], 0, atol=1e-9)
    alone = model.clone().fit(head(y.loc[["bread"]])).update(y.loc[["bread"]], update_params=False)
    assert_allclose(fitted.predict(FH).loc["bread"], alone.predict(FH))


@pytest.mark.filterwarnings("ignore:.*are constant")
def test_the_other_columns_of_an_item_are_forecast_as_without_the_constant_one():
    y = panel(bread=Y.assign(c=Y["a"].to_numpy()[::-1]), caviar=Y.assign(c=0.0))[["a", "c", "b"]]
    arguments = {"marginals": ["weibull", "gamma", "lognormal"], "covariates": {"b": "u", "c": "u"}}
    fitted = VARTAForecaster(**arguments).fit(head(y), X).update(y, X, update_params=False)
    alone = VARTAForecaster(marginals=["weibull", "lognormal"], covariates={"b": "u"})
    alone.fit(Y[:TRAIN], X).update(Y, X, update_params=False)
    quantiles = fitted.predict_quantiles([-3, *FH], X).loc["caviar"]
    assert_allclose(quantiles[["a", "b"]], alone.predict_quantiles([-3, *FH], X))
    assert_array_equal(quantiles["c"], 0)
    paths = fitted.sample_paths([1], 4000, 0, X).xs("caviar", level="item")
    expected = alone.sample_paths([1], 4000, 1, X)
    assert_allclose(paths[["a", "b"]].corr(), expected.corr(), atol=0.05)
    law = fitted.predict_proba([1], X).loc["caviar"]
    assert law.pmf(0)["c"].item() == 1
    assert_allclose(law.loc[:, ["c"]].energy(pd.DataFrame({"c": 2.0}, law.index)), 2)
    with pytest.raises(ValueError, match="constant columns"):
        fitted.forecasters_.iloc[1, 0].summary()


@pytest.mark.filterwarnings("ignore:.*are constant")
def test_an_item_gets_a_model_once_a_refit_sees_it_vary():
    late = Y.round()
    late[:TRAIN] = 0
    y = panel(bread=Y.round(), caviar=late)
    fitted = VARTAForecaster(marginals="poisson").fit(head(y)).update(head(y))
    with pytest.warns(SupportWarning, match="instance 'caviar'.*constant"):
        fitted.update(y, update_params=False)
    with warnings.catch_warnings(action="ignore"):
        expected = VARTAForecaster(marginals="poisson").fit(y)
        assert_frame_equal(fitted.update(y).predict(FH), expected.predict(FH), rtol=1e-3)
    assert fitted.forecasters_.iloc[1, 0].lags_ == 1


class OneShock(ScoreLaw):
    """Scores that are all multiples of the same normal variable."""

    loadings = np.array([[1.0, -0.5], [0.3, 0.8]])
    mean, var = 0 * loadings, loadings**2

    def sample(self, n_paths, rng):
        return rng.standard_normal((n_paths, 1, 1)) * self.loadings

    def cov(self, rows, series):
        return np.multiply.outer(self.loadings[rows, series], self.loadings)


def test_the_covariances_beside_a_constant_column_are_those_of_the_draws():
    law = PaddedLaw(OneShock(), np.array([True, False, True]), rows=2)
    draws = law.sample(100_000, np.random.default_rng(0)).reshape(-1, 6)
    cov = law.cov(*np.indices((2, 3)).reshape(2, -1)).reshape(6, 6)
    assert_allclose(cov, np.cov(draws.T), atol=0.02)
    assert_allclose(cov.diagonal(), law.var.ravel())


@every_forecaster
def test_the_fitted_parameters_of_a_panel_are_those_of_its_members(model):
    fitted = model.clone().fit(panel(north=Y, south=2 * Y))
    params = fitted.get_fitted_params()
    for item, member in fitted.forecasters_["forecasters"].items():
        prefix = f"forecasters.loc['{item}','forecasters']"
        assert params[prefix] is member
        own = member.get_fitted_params()
        assert own
        assert all(params[f"{prefix}__{name}"] is value for name, value in own.items())


def on(backend, model):
    config = {"backend:parallel": backend, "backend:parallel:params": {"n_jobs": 2}}
    return model.clone().set_config(**config)


@every_forecaster
@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_give_the_results_and_the_warnings_of_a_serial_run(model, backend):
    y = panel(k=Y, m=2 * Y, q=3 * Y)
    covariates = panel(k=X.assign(v=1), m=X.assign(v=1), q=X.assign(v=X["u"] ** 2)).assign(
        sky="sun"
    )

    def run(forecaster):
        with warnings.catch_warnings(record=True, action="always") as caught:
            filters = list(warnings.filters)
            forecaster.fit(head(y), covariates).update(y, covariates, update_params=False)
            result = forecaster.predict_quantiles(FH, covariates.assign(sky="fog"))
            assert warnings.filters == filters
        return result, [str(each.message) for each in caught if each.category is ModelWarning]

    (expected, messages), (result, found) = run(model.clone()), run(on(backend, model))
    assert_frame_equal(result, expected, rtol=1e-9)
    assert found == messages
    if isinstance(model, AutoVARTA):
        assert sum("Column 'sky' of X has the categ" in message for message in messages) == 1
        return
    for start in ("['k', 'm']: Column 'v'", "['k', 'm', 'q']: Column 'sky' of X has the categ"):
        assert any(message.startswith(f"In instances {start}") for message in messages)


@every_forecaster
def test_a_workers_warning_turned_into_an_error_changes_nothing(model):
    y = panel(k=Y, m=2 * Y)
    fitted = on("threading", model).fit(head(y), X)
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(ModelWarning, match=r"instance.*'k'"),
    ):
        fitted.update(y, X[:TRAIN], update_params=False)
    assert fitted.cutoff[0] == TRAIN - 1


class Witness(Weibull):
    """Writes down in which process it is placed in some rows."""

    def __init__(self, folder):
        self.folder = folder

    def at(self, terms):
        (self.folder / str(os.getpid())).touch()
        return super().at(terms)


def test_forecasts_and_updates_run_on_the_back_end(tmp_path):
    y = panel(k=Y, m=2 * Y)
    fitted = on("loky", VARTAForecaster(marginals=Witness(tmp_path))).fit(head(y))
    for call in (lambda: fitted.update(y, update_params=False), lambda: fitted.predict(FH)):
        for note in tmp_path.iterdir():
            note.unlink()
        call()
        processes = {int(note.name) for note in tmp_path.iterdir()}
        assert processes
        assert os.getpid() not in processes


@pytest.mark.parametrize("rows", [[29], [22, 29], [25, 27, 29], [20, 22, 25, 27, 29]])
@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2021-01-01", periods=31),
        pd.date_range("2021-01-01", periods=31, freq="B"),
        pd.date_range("2021-01-01", periods=31, freq="h", tz="Europe/Berlin"),
        pd.period_range("2021-01", periods=31, freq="M"),
        pd.RangeIndex(31),
    ],
    ids=["days", "business days", "hours", "months", "integers"],
)
def test_an_item_with_few_rows_takes_the_step_of_the_panel(index, rows):
    y = Y[:30].set_axis(index[:30])
    forecaster = AutoVARTA().fit(pd.concat({"young": y.iloc[rows], "old": y}))
    assert list(forecaster.predict([1]).index) == [("young", index[30]), ("old", index[30])]


def test_an_item_with_an_even_step_of_its_own_keeps_it():
    y = Y[:50].set_axis(pd.date_range("2021-01-01", periods=50))
    forecaster = AutoVARTA().fit(pd.concat({"daily": y, "weekly": y[::7]}))
    assert forecaster.predict([1]).loc["weekly"].index[0] == pd.Timestamp("2021-02-26")
