"""The mask moves scores as the values would move, and hides what it should."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import boxcox
from scipy.stats import norm

from sktime_varta._adaptive.mask import Mask
from sktime_varta._base.series import of_series
from sktime_varta._events.events import Events, Found, Kind
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._saving.old.format_2 import mask_with_events
from sktime_varta.marginals import BoxCox

ROWS = np.arange(100, 110)
EXOGENOUS = Exogenous(ROWS, np.empty((10, 0)))


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_shifts_by_a_factor_move_the_scores_of_every_link_by_that_factor(power):
    law = BoxCox(power, shift=1e-9, loc=boxcox(20, power) + 21 * (power == 0), scale=20**power)
    rows, usual, level = np.array([103, 107]), np.array([10.0, 30]), np.array([30.0, 15])
    shifts = Found(np.ones(2, int), np.full(2, Kind.SHIFT), rows, rows, usual, level, level / usual)
    mask = Mask.plain(np.empty((2, 0), bool), Events.of(2, shifts))
    mask = mask.scaled([law, law])
    y = np.random.default_rng(0).uniform(5, 40, (10, 2))
    factors = np.array([np.ones(10), [1.5] * 3 + [0.5] * 4 + [1] * 3])
    z = norm.ppf(law.cdf(y))
    moved = mask.bounds(z, z, EXOGENOUS)[0]
    assert_allclose(moved, norm.ppf(law.cdf(y.T * factors)), atol=0.002)
    mean, sd = mask.restored(moved, np.ones((2, 10)), ROWS)
    assert_allclose(mean, z.T)
    assert_allclose(sd, factors**-power, rtol=0.002)
    alone = of_series(mask, np.array([1])).bounds(z[:, 1:], z[:, 1:], EXOGENOUS)[0]
    assert_array_equal(alone, moved[1:])


def test_each_series_lacks_only_the_few_gaps_of_its_own_covariates():
    covariates = np.random.default_rng(0).normal(size=(10, 3, 1))
    covariates[4, 0], covariates[:5, 1] = np.nan, np.nan
    sample = Sample(np.ones((10, 3)), (0, 1, 2), Exogenous(ROWS, covariates), ("x",), ("x",), str)
    mask = Mask.of(sample, np.ones((3, 1), bool), Events.of(3))
    assert np.argwhere(mask.hides(sample.exogenous)).tolist() == [[4, 0]]


def test_a_mask_of_format_2_hides_the_same_cells():
    mask = mask_with_events(np.array([102, 0]), np.empty((2, 0), bool), {1: np.array([108, 104])})
    assert np.argwhere(mask.hides(EXOGENOUS)).tolist() == [[0, 0], [1, 0], [4, 1], [8, 1]]
