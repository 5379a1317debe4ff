"""The parts of a stationary forecast, against closed forms."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from sktime_varta import VARTAForecaster
from sktime_varta._forecasters.access import instance_of
from sktime_varta._latent.forecast import Forecast
from sktime_varta._problem.sample import Exogenous

ROWS = 400
RNG = np.random.default_rng(0)
X = pd.DataFrame(
    {"promoted": 1.0 * (RNG.random(ROWS + 4) < 0.3), "price": RNG.normal(5, 1, ROWS + 4)}
)
X.loc[ROWS:, "promoted"] = [0, 1, 0, 1]
LINEAR = 0.4 * X["promoted"] - 0.2 * X["price"] + RNG.normal(0, 0.1, ROWS + 4)


def parts_of(forecaster):
    instance, rows = instance_of(forecaster), np.arange(ROWS, ROWS + 4)
    exogenous = Exogenous(rows, X[ROWS:].to_numpy())
    parts = instance.fit.contributions(instance.origin, rows, exogenous, Forecast.mean)
    return pd.DataFrame({name: part[:, 0] for name, part in parts.items()}, rows)


def test_a_flag_counts_from_zero_and_a_number_from_its_mean():
    y = (LINEAR + np.cos(np.pi * X.index / 2))[:ROWS]
    forecaster = VARTAForecaster(1, "normal", sp=4, harmonics=1).fit(y, X[:ROWS])
    parts, effects = parts_of(forecaster), forecaster.process_.marginals[0].effects["loc"]
    assert_allclose(parts["promoted"], effects["promoted"] * X["promoted"][ROWS:], atol=1e-9)
    assert_allclose(
        parts["price"], effects["price"] * (X["price"][ROWS:] - X["price"][:ROWS].mean())
    )
    assert_allclose(parts["season"], [1, 0, -1, 0], atol=0.03)
    assert_allclose(parts.sum(axis=1), forecaster.predict([1, 2, 3, 4], X[ROWS:]))


def test_effects_that_multiply_share_their_interaction_equally():
    forecaster = VARTAForecaster(1, "lognormal").fit(np.exp(LINEAR[:ROWS]), X[:ROWS])
    parts, effects = parts_of(forecaster), forecaster.process_.marginals[0].effects["mu"]
    lift = np.exp(effects["promoted"] * X["promoted"][ROWS:])
    other = np.exp(effects["price"] * (X["price"][ROWS:] - X["price"][:ROWS].mean()))
    assert_allclose(parts["promoted"], parts["level"] * (lift - 1) * (1 + other) / 2, atol=1e-9)
    assert_allclose(parts.sum(axis=1), forecaster.predict([1, 2, 3, 4], X[ROWS:]))
