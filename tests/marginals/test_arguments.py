"""The arguments of a family, as sktime gets, sets and clones them."""

import numpy as np
import pytest
import sklearn.base
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import ExpandingWindowSplitter

from sktime_varta import VARTAForecaster
from sktime_varta import marginals as m
from tests.marginals.test_families import LAWS
from tests.support import WEIBULLS, simulate


class Kept(m.Gamma):
    def __init__(self, note="none", **params):
        self.note = note
        super().__init__(**params)


class Converted(m.Gamma):
    def __init__(self, factor=1.0):
        self.factor = 2 * factor


class Renamed(m.Beta):
    def __init__(self, capacity):
        super().__init__(0, capacity)


OTHERS = [
    *(Kept("x"), Converted(3.0), Renamed(9), m.Empirical(), m.Mixture(m.Gamma(), m.Weibull())),
    *(m.Rounded(m.Normal()), m.Poisson(mean=2).with_effects(mean={"holiday": 0.7})),
]


@pytest.mark.parametrize("family", [*LAWS, *OTHERS], ids=repr)
def test_a_clone_has_an_equal_family_of_its_own(family):
    forecaster = VARTAForecaster(marginals=family)
    for twin in (forecaster.clone(), sklearn.base.clone(forecaster)):
        assert twin.marginals == family
        assert twin.marginals is not family


def test_set_params_and_a_grid_search_reach_a_bound():
    y, original = simulate(WEIBULLS, 80), VARTAForecaster(marginals=m.Beta(0, 100))
    assert original.clone().set_params(marginals__upper=60).fit(y).marginals_["a"].upper == 60
    cv = ExpandingWindowSplitter(fh=[1], initial_window=74, step_length=5)
    search = ForecastingGridSearchCV(
        original, cv, {"marginals__upper": [60, 80]}, error_score="raise"
    )
    best = search.fit(y).best_forecaster_
    assert best.marginals_["a"].support == (0, search.best_params_["marginals__upper"])
    assert original.get_params()["marginals__upper"] == 100


def test_parts_and_users_families_are_reached_too():
    wrapped = VARTAForecaster(marginals=m.BoundInflated(m.Beta(0, 100))).clone()
    assert wrapped.set_params(marginals__base__upper=60).marginals.support == (0, 60)
    assert VARTAForecaster(marginals=Kept()).set_params(marginals__note="y").marginals.note == "y"


def test_a_refused_change_changes_nothing_and_no_change_reaches_a_fit():
    inner = m.Beta(0, 100)
    with pytest.raises(ValueError, match="lower < upper"):
        inner.set_params(upper=-1)
    with pytest.raises(ValueError, match=r"no argument \['top'\]"):
        inner.set_params(top=1)
    assert inner.support == (0, 100)
    fitted = VARTAForecaster(marginals=m.ZeroInflated(inner)).fit(simulate(WEIBULLS, 80), fh=[1])
    before = fitted.predict()
    inner.set_params(upper=30)
    np.testing.assert_array_equal(fitted.predict(), before)
