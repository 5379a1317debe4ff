"""A wandering level leaves the mean of a slow mover where it is."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sktime_varta._base.series import of_series
from sktime_varta._combination.means import mean_preserving
from tests.marginals.test_links import LINKS

SCORES = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)[:, None, None]
MEANS = np.array([-2.0, -1, 0, 1])[:, None] + np.zeros(3)


@pytest.mark.parametrize("growth", [1.2, 2, 4])
@pytest.mark.parametrize("name", LINKS)
def test_the_mean_stays_as_the_deviation_grows(name, growth):
    links, noise = of_series(LINKS[name], np.array([1, 2, 3])), np.ones(MEANS.shape)
    moved = mean_preserving(links, MEANS, growth * noise, noise)
    before, after = (
        links.values(z).mean(axis=0) for z in (MEANS + SCORES, moved + growth * SCORES)
    )
    assert_allclose(after, before, rtol=0.04)


def test_one_step_ahead_nothing_moves_and_far_beyond_a_bound_nothing_breaks():
    links, noise = of_series(LINKS["log"], np.array([1, 2, 3])), np.ones(MEANS.shape)
    assert_allclose(mean_preserving(links, MEANS, noise, noise), MEANS, atol=1e-12)
    assert np.isfinite(mean_preserving(links, 1e3 * MEANS, 3e-9 * noise, 1e-9 * noise)).all()
