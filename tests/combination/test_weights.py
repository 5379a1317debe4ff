"""The members' weights."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sktime_varta._combination.weights import log_odds_of_moving, pooled_log_prior, weights_from
from tests.support import quick


def weights(losses, n_horizons=10.0, usable=(True,) * 3, log_prior=(0, 0, 0)):
    """Return one series' weights from the losses of three members."""
    losses, usable = np.array(losses, float)[:, None, None], np.array(usable)[:, None]
    return weights_from(losses, usable, np.array(log_prior)[:, None], np.array([n_horizons]))[:, 0]


@quick
@given(st.lists(st.floats(0.1, 10), min_size=3, max_size=3), st.floats(0.1, 1e3), st.floats(-9, 9))
def test_weights_sum_to_one_follow_the_losses_and_ignore_the_units(losses, n_horizons, log_unit):
    found = weights(losses, n_horizons)
    assert found.sum() == pytest.approx(1)
    assert (np.diff(found[np.argsort(losses)]) <= 1e-12).all()
    assert_allclose(weights(np.exp(log_unit) * np.array(losses), n_horizons), found, atol=1e-9)


def test_a_longer_series_has_sharper_weights_and_drops_poor_members():
    short, long = (weights([1, 1.1, 1.2], n_horizons) for n_horizons in (3, 3000))
    assert short.max() < 0.5
    assert list(long) == [1, 0, 0]


def test_the_other_series_decide_for_a_young_one_and_not_for_an_old_one():
    young, old = (weights([1, 1.1, 1.1], each, log_prior=(-0.5, 0, -0.5)) for each in (0.5, 100))
    assert (young.argmax(), old.argmax()) == (1, 0)


def test_a_member_that_may_not_be_used_has_no_say():
    found = [weights([loss, 1, 1.1], usable=(False, True, True)) for loss in (0, 1e12)]
    assert found[0][0] == 0
    assert_allclose(*found)


@pytest.mark.parametrize(("persistence", "odds"), [(0.9, 2), (0.1, 0.4**0.5), (-0.3, 0.2)])
def test_between_equal_losses_a_moving_level_leads_unless_the_past_hardly_counts(persistence, odds):
    moving, _, fixed = weights(
        [1, 1, 1], log_prior=(log_odds_of_moving(np.array([persistence]), 10), 0, 0)
    )
    assert moving / fixed == pytest.approx(odds)


def test_perfect_members_share_the_weight():
    assert_allclose(weights([0, 0, 1]), [0.5, 0.5, 0])
    assert_allclose(weights([0, 0, 0]), 1 / 3)


def test_many_steady_rows_of_a_short_memory_speak_for_a_fixed_level():
    odds = np.exp(log_odds_of_moving(np.array([[0.6, 0.6, 0.99]]), np.array([400, 40, 4000])))
    assert_allclose(odds, [0.05, 2, 2])


def test_a_pool_rules_out_only_what_loses_in_nearly_every_series():
    noise = np.random.default_rng(0).normal(size=2000)
    excess = np.array([0 * noise, 0.1 + 0.02 * noise, 0.1 + 0.5 * noise])
    assert_allclose(pooled_log_prior(np.exp(excess)[:, None]), [0, -12.5, -0.02], 0.06, 0.01)
    assert pooled_log_prior(np.exp(excess[..., :2])[:, None]).min() > -1 / 3
