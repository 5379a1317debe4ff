"""An item's fit depends on the catalogue's data, not on labels or on the cut into blocks."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_varta import AutoVARTA
from sktime_varta._catalogue import fitting
from tests.catalogue.support import long, sales

pytestmark = pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")


def walks_and_noise(items):
    wide = sales(items, rows=16)
    wide.iloc[:, ::2] = 100 + (wide.iloc[:, ::2] - 100).cumsum()
    return wide


def test_labels_do_not_decide_which_items_teach_the_others(monkeypatch):
    for name in ("_PILOT_SERIES", "_FEWEST_IN_PILOT"):
        monkeypatch.setattr(fitting, name, 8)
    wide = walks_and_noise(16)
    first, second = (
        AutoVARTA(sp=None).fit(long(wide.set_axis(labels, axis=1))).predict_interval(6).loc[labels]
        for labels in (np.arange(16), np.random.default_rng(0).permutation(16))
    )
    assert_allclose(first, second, rtol=1e-9)


def test_a_new_items_fit_does_not_depend_on_what_else_is_new():
    forecaster = AutoVARTA().fit(long(sales(6, rows=36)))
    young = sales(2, rows=36, seed=1)[20:].add_prefix("young ")
    others = sales(4, rows=36, seed=2).cumsum().add_prefix("other ")
    others.iloc[:21, 0] = np.nan
    alone, together = (
        copy.deepcopy(forecaster).update(long(new), update_params=False).predict_interval([1, 6])
        for new in (young, others.join(young))
    )
    assert_allclose(together.loc[list(young)], alone.loc[list(young)], rtol=1e-6)
