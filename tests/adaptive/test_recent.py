"""What the latest errors say of gaps, of level shifts and of the drift."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

from sktime_varta import AutoVARTA
from sktime_varta._adaptive.gaps import Gaps
from sktime_varta._adaptive.recent import RecentErrors, chance_of_halt, revise_gaps, shift_errors

pytestmark = pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")

AR = np.array([[1, -0.5, -0.3]])


def recent(errors, precision=1.0):
    return RecentErrors.none(1).extended(np.array([errors]), precision * np.ones((1, len(errors))))


def test_revised_gaps_give_the_forecast_of_a_dense_normal_law():
    rows, hidden, polynomial = 24, [19, 20, 22], AR[0]
    inverse = np.linalg.inv(sum(w * np.eye(rows + 1, k=-k) for k, w in enumerate(polynomial)))
    x, cov = inverse @ np.random.default_rng(0).normal(size=rows + 1), inverse @ inverse.T
    seen, filled = np.setdiff1d(np.arange(rows), hidden), x.copy()
    for row in (*hidden, rows):
        filled[row] = -polynomial[1:] @ filled[[row - 1, row - 2]]
    precision = np.isin(np.arange(rows), seen) * 1.0
    errors = recent(lfilter(polynomial, 1, filled)[:rows], precision)
    gaps = Gaps.of(np.arange(rows), 1 - precision[None])
    mean, (left,), _ = revise_gaps(gaps, errors, AR, np.array([rows]))
    gain = np.linalg.solve(cov[np.ix_(seen, seen)], cov[seen, rows])
    assert filled[rows] + mean.item() == pytest.approx(gain @ x[seen])
    assert 1 + np.square(left.effects).sum() == pytest.approx(cov[-1, -1] - gain @ cov[seen, -1])


def test_the_chance_of_a_halt_is_that_of_bayes_rule():
    errors = np.array([0.3, -1.9, -2.2, -1.7]) + np.array([[2], [0]])
    ratios = np.divide(*stats.t(3).pdf(errors) + 0.005 * stats.cauchy(0, 3).pdf(errors))
    errors = errors[1]
    odds = 0.01 * sum(ratios[first:].prod() for first in range(4))
    assert chance_of_halt(recent(errors), np.array([2.0]), 0.01) == pytest.approx(odds / (1 + odds))


def test_a_shift_is_carried_on_and_an_outlier_is_not():
    level, hazard = np.r_[np.zeros(16), np.full(8, 30.0), np.full(3, 30.0)], np.array([0.005])
    errors = lfilter(AR[0], 1, level)
    assert_allclose(shift_errors(recent(errors[:24]), AR, hazard, 3)[0][0], errors[24:], rtol=0.02)
    spike = lfilter(AR[0], 1, 8.0 * (np.arange(24) == 20))
    assert np.abs(shift_errors(recent(spike), AR, hazard, 3)[0]).max() < 0.1 * 8 * AR.sum()


@pytest.mark.parametrize(
    ("later", "least", "most"),
    [
        ([0] * 20, 0, 10),
        ([10] * 20, 5, 20),
        ([0] * 20 + [100] * 2, 20, 130),
        ([170] * 60, 160, 180),
    ],
)
def test_an_update_without_a_refit_follows_a_new_level(later, least, most):
    y = pd.Series(np.r_[np.random.default_rng(0).normal(100, 10, 104), later])
    found = AutoVARTA().fit(y[:104]).update(y[104:], update_params=False).predict([1, 6])
    assert found.between(least, most).all()


def test_new_values_after_a_long_gap_set_the_level():
    line = 50 + 0.3 * np.arange(769)
    y = pd.Series(line + np.random.default_rng(0).normal(0, 3, 769))
    forecaster = AutoVARTA().fit(y[:400]).update(y[765:768], update_params=False)
    low, high = forecaster.predict_interval([1]).iloc[0]
    assert low < line[-1] < high < low + 30
