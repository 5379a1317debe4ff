"""The links of many series at once, against the families that they stand for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sktime_varta._base.series import of_series
from sktime_varta._marginals.fitting.links import POWERS, links_by_name
from sktime_varta._marginals.laws import values_of
from sktime_varta._marginals.links import Links
from sktime_varta._marginals.reading import (
    correction_cells,
    impossible,
    impossible_cells,
    score_bounds,
)
from sktime_varta._marginals.support import Support


def mixed_series():
    """Return real values, rain, counts, flags, percentages and a constant, and their supports."""
    rng = np.random.default_rng(0)
    z = rng.normal(size=(6, 80))
    y = np.column_stack(
        [
            3 * z[0] - 1,
            np.maximum(z[1], 0) ** 2,
            rng.poisson(3, 80),
            z[3] > 1,
            np.minimum(95 + 4 * z[4], 100),
            np.full(80, 2.5),
        ]
    )
    y[:10, 1], y[40, 2] = np.nan, -2
    lower, upper = np.array([[-np.inf, 0, 0, 0, 0, 0], [np.inf, np.inf, np.inf, 1, 100, np.inf]])
    return y, Support(lower, upper, np.array([0, 0, 1, 1, 0, 0], bool))


Y, SUPPORTS = mixed_series()
LINKS = links_by_name(Y, SUPPORTS)


@pytest.mark.parametrize("name", POWERS)
def test_links_act_as_their_families_do(name):
    links, families = LINKS[name], list(LINKS[name])
    x = np.vstack([Y, [[value] * 6 for value in (-3, 0, 0.4, 1, 100, 1e4, np.nan)]])
    z = np.linspace(-30, 30, 121)[:, None] + np.zeros(6)
    assert_allclose(score_bounds(links, x), score_bounds(families, x), atol=1e-12)
    assert_allclose(values_of(links, z), values_of(families, z), atol=1e-12)
    assert_array_equal(values_of(Links.of(families), z), values_of(links, z))
    assert_array_equal(impossible_cells(links, x).T, list(map(impossible, families, x.T)))
    assert_array_equal(correction_cells(links, x), (x < 0) & (np.arange(6) == 2))


@pytest.mark.parametrize("name", POWERS)
def test_a_series_has_the_same_standardised_link_alone_as_among_others(name):
    for series in range(6):
        own = np.array([series])
        alone = links_by_name(Y[:, own], of_series(SUPPORTS, own))[name]
        z = np.linspace(-3, 3, 7)[:, None]
        assert_allclose(alone.values(z), of_series(LINKS[name], own).values(z), atol=1e-12)
    scores = LINKS[name].scores(Y)[:, [0, 1, 3, 4]]
    assert_allclose(np.nanmean(scores, axis=0), 0, atol=1e-12)
    assert_allclose(np.nanstd(scores, axis=0), 1)
