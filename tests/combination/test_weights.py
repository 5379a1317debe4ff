"""The members' weights."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_varta._combination.weights import log_odds_of_moving, typical_regrets, weights_from
from tests.support import quick


def weights(losses, stretches=10.0, typical=(0, 0, 0), usable=(True,) * 3, log_prior=(0, 0, 0)):
    """Return one series' weights from the losses of three members."""
    losses, usable = np.array(losses, float)[:, None, None], np.array(usable)[:, None]
    log_prior, typical = np.array(log_prior)[:, None], np.array(typical)
    return weights_from(losses, usable, log_prior, typical, np.array([stretches]))[:, 0]


@quick
@given(st.lists(st.floats(0.1, 10), min_size=3, max_size=3), st.floats(0.1, 1e3), st.floats(-9, 9))
def test_weights_sum_to_one_follow_the_losses_and_ignore_the_units(losses, stretches, log_unit):
    found = weights(losses, stretches)
    assert found.sum() == pytest.approx(1)
    assert (np.diff(found[np.argsort(losses)]) <= 1e-12).all()
    assert_allclose(weights(np.exp(log_unit) * np.array(losses), stretches), found, atol=1e-9)


def test_a_longer_series_has_sharper_weights_and_drops_poor_members():
    short, long = (weights([1, 1.1, 1.2], stretches) for stretches in (3, 3000))
    assert short.min() > 0.25
    assert list(long) == [1, 0, 0]


def test_the_other_series_decide_for_a_young_one_and_not_for_an_old_one():
    young, old = (weights([1, 1.1, 1.1], each, typical=(0.5, 0, 0.5)) for each in (0.5, 100))
    assert (young.argmax(), old.argmax()) == (1, 0)


def test_a_member_that_may_not_be_used_has_no_say():
    found = [weights([loss, 1, 1.1], usable=(False, True, True)) for loss in (0, 1e12)]
    assert found[0][0] == 0
    assert_allclose(*found)


@pytest.mark.parametrize(("persistence", "odds"), [(0.9, 2), (0.1, 0.4**0.5), (-0.3, 0.2)])
def test_between_equal_losses_a_moving_level_leads_unless_the_past_hardly_counts(persistence, odds):
    moving, _, fixed = weights([1, 1, 1], log_prior=(log_odds_of_moving(persistence), 0, 0))
    assert moving / fixed == pytest.approx(odds)


def test_perfect_members_share_the_weight():
    assert_allclose(weights([0, 0, 1]), [0.5, 0.5, 0])
    assert_allclose(weights([0, 0, 0]), 1 / 3)


def test_a_typical_regret_is_the_mean_log_ratio_to_each_series_best_loss():
    losses = np.array([[[1.0, 30, 5]], [[2.0, 10, 5]]])
    assert_allclose(typical_regrets(losses), np.log([3, 2]) / 3)
