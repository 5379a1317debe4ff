"""The joint law of a catalogue, against dense normal laws and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sktime_varta import AutoVARTA
from sktime_varta._catalogue import copula
from sktime_varta._catalogue.copula import (
    Cells,
    ConditionalPanelCopula,
    Grouping,
    PanelCopula,
    Part,
)
from sktime_varta._catalogue.factor_dynamics import GroupFactor
from sktime_varta._catalogue.factors import Loadings
from tests.catalogue.support import MONTHS, long, sales, uneven

pytestmark = pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")

STEPS = 3


class RandomWalks:
    def own_cov(self, series):
        return np.tile(np.minimum.outer(*[np.arange(1.0, STEPS + 1)] * 2), (len(series), 1, 1))


# The first and the last item share a factor with a memory and a season, fitted to five rows.
GROUP, FACTOR = (
    np.array([0, 1, 0]),
    GroupFactor((), np.array([0, 0.8]), (4.0,), np.r_[0.2, 0.5, 0.3], 5, 5),
)


def parts():
    """Return three items of two columns in two parts; the last ends a step later."""
    rng = np.random.default_rng(0)
    both = rng.normal(size=(3, 2, 6))
    common, own = np.split(both / np.linalg.norm(both, axis=2, keepdims=True), [4], axis=2)
    dates = np.arange(STEPS)[:, None] + [0, 0, 1]
    grouping = Grouping(FACTOR, np.arange(5, 9), np.arange(4))
    return [
        Part(RandomWalks(), Loadings(common[at], own[at]), dates[:, at], [(grouping, GROUP[at])])
        for at in ([0], [1, 2])
    ]


def dense():
    """Return the covariance of all cells, by item, column and step."""
    common, own = (
        np.concatenate(each) for each in zip(*(p.loadings for p in parts()), strict=True)
    )
    item, column, step = np.indices((3, 2, STEPS)).reshape(3, -1)
    date, (a, c), b = step + (item == 2), np.hsplit(common[item, column], 2), own[item, column]
    errors = (a @ a.T + b @ b.T * (item[:, None] == item)) * (date[:, None] == date)
    lag = np.abs(np.subtract.outer(range(9), range(9)))
    factor = 0.2 * (lag == 0) + 0.5 * 0.8**lag + 0.3 * np.cos(np.pi / 2 * lag)
    less_mean = (np.eye(9) - (np.arange(9) < 5) / 5)[5 + date]
    shared = less_mean @ factor @ less_mean.T + copula._NUGGET * (date[:, None] == date)
    errors += c @ c.T * (GROUP[item, None] == GROUP[item]) * shared
    sums = np.kron(np.eye(6), np.tri(STEPS))
    cov = sums @ errors @ sums.T
    return cov / np.sqrt(np.outer(cov.diagonal(), cov.diagonal()))


def draws(law):
    pieces = law.sample(60_000, np.random.default_rng(1))
    return np.concatenate([z for *_, z in pieces]).reshape(18, -1)


@pytest.mark.parametrize("piece", [1, 10**7])
def test_the_draws_have_the_dense_covariance(monkeypatch, piece):
    monkeypatch.setattr(copula, "PIECE", piece)
    assert_allclose(np.cov(draws(PanelCopula(parts()))), dense(), atol=0.02)


@pytest.mark.parametrize("piece", [1, 10**7])
def test_given_some_cells_the_law_is_the_dense_conditional_one(monkeypatch, piece):
    monkeypatch.setattr(copula, "PIECE", piece)
    cells, z = (
        Cells(*np.array([[0, 0, 1, 1], [1, 1, 0, 2], [1, 1, 1, 0]]).T),
        np.array([1, -2, 0.5]),
    )
    law, cov, at = ConditionalPanelCopula(parts(), cells, z, z), dense(), [4, 14, 15]
    gain = cov[:, at] @ np.linalg.inv(cov[np.ix_(at, at)])
    mean, cov = gain @ z, cov - gain @ cov[at]
    moments = np.concatenate(law.moments(), axis=2).mT.reshape(2, -1)
    assert_allclose(moments[0], mean, atol=1e-7)
    assert_allclose(moments[1] ** 2, cov.diagonal(), atol=1e-7)
    assert_allclose(draws(law).mean(axis=1), mean, atol=0.02)
    assert_allclose(np.cov(draws(law)), cov, atol=0.02)


def test_a_value_of_one_item_informs_the_others_at_its_date():
    wide = sales(10, common=10)
    forecaster = AutoVARTA().fit(long(wide))
    assuming = forecaster.given(long(wide.iloc[:1, :3].set_axis(MONTHS[49:50]) * 0 + 120))
    found = assuming.predict([1, 2])["sales"].unstack("item")
    assert_allclose(found.iloc[1, :3], 120)
    assert_allclose(found.iloc[:, 3:].mean(axis=1), [100, 118], atol=4)
    paths = assuming.sample_paths([2], 4000, 0)["sales"].groupby("item")
    assert_allclose(paths.mean(), found.iloc[1], atol=0.5)
    assert_allclose(paths.var(), assuming.predict_var([2])["sales"], rtol=0.15, atol=1e-6)
    with pytest.raises(ValueError, match=r"instance 'i00'.*not after the cutoff"):
        forecaster.given(long(wide[-1:]))


def test_the_distribution_agrees_with_the_quantiles_and_the_paths():
    forecaster = AutoVARTA().fit(uneven())
    law = forecaster.predict_proba([1, 2], marginal=False)
    quantiles = forecaster.predict_quantiles([1, 2], alpha=0.8).droplevel(1, axis=1)
    assert_allclose(law.ppf(0.8), quantiles)
    assert_allclose(law.cdf(quantiles)["visits"], 0.8, atol=1e-6)
    rows = [9, 0, 9]
    assert_allclose(
        law.iloc[rows, [1]].ppf([[0.8], [0.8], [0.5]]).iloc[:2], quantiles.iloc[rows[:2], [1]]
    )
    paths = law.sample(20_000, 0)["visits"].unstack([1, 2])
    assert_allclose((paths <= quantiles["visits"]).mean(), 0.8, atol=0.015)
    cov = forecaster.predict_var([1, 2], cov=True).loc["i02", "visits"]
    assert_allclose(cov, paths["i02"].cov(), atol=0.06 * cov.iloc[0, 0])
