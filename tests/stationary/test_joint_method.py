"""The joint maximum without a guard."""

import pytest

from sktime_varta import VARTAForecaster
from sktime_varta.datasets import load_irish_wind
from sktime_varta.exceptions import ModelWarning
from tests.support import WEIBULLS, simulate


def test_joint_gives_the_maximum_that_the_default_declines_and_warns():
    y = load_irish_wind()
    guarded = VARTAForecaster().fit(y)
    with pytest.warns(ModelWarning, match="biases distant forecasts.*method='two_step'"):
        joint = VARTAForecaster(method="joint").fit(y)
    assert (guarded.method_, joint.method_) == ("two_step", "joint")
    assert joint.loglik_ > guarded.loglik_ + 10
    assert VARTAForecaster(method="two_step").fit(y).loglik_ == pytest.approx(guarded.loglik_)


def test_joint_is_the_default_fit_where_the_family_is_right():
    y = simulate(WEIBULLS, 500)
    default, joint = (VARTAForecaster(1, "weibull", method=m).fit(y) for m in ("mle", "joint"))
    assert joint.loglik_ == default.loglik_
