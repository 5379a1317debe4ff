"""A batched panel: what its items learn from one another, and their life through updates."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import ExpandingWindowSplitter, SingleWindowSplitter

from sktime_varta import AutoVARTA
from sktime_varta._catalogue import fitting
from sktime_varta._data import reading
from sktime_varta.exceptions import ModelWarning
from tests.catalogue.support import MONTHS, SEASON, long, sales, uneven

pytestmark = pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")

Y, FH = uneven(), [1, 2, 4]
TRAIN = Y.groupby("item").head(-3)


@pytest.fixture(scope="module")
def fitted():
    return AutoVARTA().fit(TRAIN)


@pytest.fixture
def small_blocks(monkeypatch):
    for name, value in {"_MOST_SERIES": 4, "_PILOT_SERIES": 6, "_FEWEST_IN_PILOT": 6}.items():
        monkeypatch.setattr(fitting, name, value)


def twin(forecaster):
    return pickle.loads(pickle.dumps(forecaster))


def test_each_item_is_forecast_from_its_own_end(fitted):
    found = fitted.predict(FH).reset_index().groupby("item")["month"].min()
    assert found.equals(TRAIN.reset_index().groupby("item")["month"].max() + 1)
    assert fitted.cutoff[0] == MONTHS[44]


@pytest.mark.parametrize("item", ["i00", "i02", "i04", "i05"])
def test_an_items_forecaster_agrees_with_the_panel_before_and_after_an_update(fitted, item):
    whole = twin(fitted)
    member = twin(whole.forecasters_.loc[item, "forecasters"])
    for _ in range(2):
        expected = whole.predict_quantiles([0, *FH]).loc[item]
        assert_frame_equal(
            member.predict_quantiles([0, *FH]), expected, rtol=1e-7, check_freq=False
        )
        whole.update(Y, update_params=False)
        member.update(Y.loc[item], update_params=False)
    assert member.summary().notes
    assert member.sample_paths(FH, 2000, 0).loc[:, member.cutoff[0] + 1, :].corr().iloc[0, 1] > 0.3


def test_the_order_of_the_items_does_not_matter(fitted):
    backwards = TRAIN.loc[TRAIN.index.unique("item")[::-1]]
    found = AutoVARTA().fit(backwards).predict(FH)
    assert found.index[0][0] == "i06"
    assert_frame_equal(found.sort_index(), fitted.predict(FH))


def test_updates_in_any_portions_end_alike_and_a_refit_ends_where_a_fit_does(fitted):
    new = Y.groupby("item").tail(3)
    at_once, piecemeal = twin(fitted).update(new, update_params=False), twin(fitted)
    for rows in (new[:1], new[4:8], new):
        piecemeal.update(rows, update_params=False)
    assert_frame_equal(piecemeal.predict(FH), at_once.predict(FH), rtol=1e-7)
    assert_frame_equal(piecemeal.update(new).predict(FH), AutoVARTA().fit(Y).predict(FH))


def test_a_revision_changes_its_own_item_alone(fitted):
    revised = twin(fitted).update(TRAIN.loc[["i01"]].tail(1) * 1.1, update_params=False)
    change = (revised.predict(FH) - fitted.predict(FH)).abs().groupby("item").max().max(axis=1)
    assert list(change.index[change > 1e-8]) == ["i01"]


def test_a_replay_sees_no_later_row(fitted):
    whole, new = twin(fitted).update(Y, update_params=False), Y.groupby("item").tail(3)
    replay = whole.update_predict(new, ExpandingWindowSplitter(1, 1), update_params=False)
    first = twin(fitted).update(new.groupby("item").head(1), update_params=False).predict([1])
    assert_allclose(replay.iloc[:, :2].dropna().loc[first.index], first, rtol=1e-7)


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (
            lambda y: y.assign(sales=y["sales"].mask(y.index.isin([y.index[-1]]), np.inf)),
            "i06.*2021-12",
        ),
        (lambda y: y.iloc[[0, 1, 1]], "instance 'i00'.*duplicate time stamp 2021-11"),
        (
            lambda y: y.loc[["i00"]].rename({"i00": "i04"}).rename(lambda m: m - 30, level=1),
            "i04.*before",
        ),
    ],
)
def test_a_failed_update_names_the_item_and_changes_none(fitted, fault, message, refit):
    forecaster = twin(fitted)
    with pytest.raises(ValueError, match=message):
        forecaster.update(fault(Y.groupby("item").tail(3)), update_params=refit)
    assert_frame_equal(forecaster.predict(FH), fitted.predict(FH))


def test_a_young_and_a_new_item_take_the_season_of_the_others():
    wide = sales(30, season=SEASON) * np.geomspace(1, 50, 30)
    wide.iloc[:-7, 0] = wide.iloc[:-3, 1] = np.nan
    y = long(wide)
    forecaster = AutoVARTA().fit(y.drop("i01")).update(y.loc[["i01"]], update_params=False)
    found = forecaster.predict(range(1, 13))["sales"].unstack("item")
    expected = 100 * np.outer(SEASON, np.geomspace(1, 50, 30))
    assert np.abs(found[wide.columns] / expected - 1).mean().max() < 0.1


def test_one_new_series_uses_what_was_pretrained():
    wide = sales(20, season=SEASON)
    learnt = twin(AutoVARTA().pretrain(long(wide.iloc[:, 1:]))).clone()
    young = 7 * wide["i00"][-5:]
    for _ in range(2):
        assert np.abs(learnt.fit(young).predict(range(1, 13)) / (700 * SEASON) - 1).mean() < 0.1
    assert np.abs(AutoVARTA().fit(young).predict(range(1, 13)) / (700 * SEASON) - 1).mean() > 0.15
    with pytest.warns(ModelWarning, match="pretrain"):
        learnt.fit(young.set_axis(pd.date_range("2020", periods=5)))


def test_what_was_pretrained_is_never_lost_without_a_word():
    wide = sales(8, season=SEASON)
    learnt, young = AutoVARTA().pretrain(long(wide)), wide["i00"][-5:]
    searched = ForecastingGridSearchCV(learnt, SingleWindowSplitter([1]), {"point": ["median"]})
    found = searched.fit(young).predict(range(1, 13))
    assert np.abs(found / (100 * SEASON) - 1).mean() < 0.1
    with pytest.warns(ModelWarning, match="replaces what an earlier call learnt"):
        learnt.pretrain(long(wide[:4]))
    with pytest.warns(ModelWarning, match=r"depends on \['sp'\]"):
        assert not hasattr(learnt.set_params(sp=4), "pool_")


def test_a_pretrained_week_is_not_used_for_other_weekdays():
    theirs, own = (pd.offsets.CustomBusinessDay(weekmask=mask) for mask in ("1111110", "1110111"))
    learnt = AutoVARTA().pretrain(long(sales(4).set_axis(pd.date_range("2024", None, 48, theirs))))
    with pytest.warns(ModelWarning, match="other weekdays"):
        learnt.fit(pd.Series([52, 47, 50], pd.date_range("2024-06-04", periods=3, freq=own)))


@pytest.mark.parametrize("layout", [long, lambda wide: wide[["i00"]]], ids=["panel", "series"])
def test_correcting_rows_that_were_read_as_a_shift_undoes_it(layout):
    right = sales(3, rows=72)
    wrong = right.copy()
    wrong.iloc[-6:, 0] *= 10
    forecaster = AutoVARTA().fit(layout(wrong))
    with pytest.warns(ModelWarning, match="takes back a level shift in .*i00"):
        forecaster.update(layout(right[-6:]), update_params=False)
    assert_allclose(forecaster.predict([1, 6]), 100, rtol=0.1)


def test_items_that_reported_late_share_a_block_again():
    wide = sales(6, rows=42)
    late = wide[36:41].where(np.arange(5)[:, None] < 5 - np.arange(6) % 3)
    apart, together = (AutoVARTA().fit(long(wide[:36])) for _ in range(2))
    assert len(apart.update(long(late), update_params=False)._instances.origins) == 3
    for each in apart, together:
        assert len(each.update(long(wide[36:]), update_params=False)._instances.origins) == 1
    assert_frame_equal(apart.predict_quantiles(FH), together.predict_quantiles(FH))


@pytest.mark.parametrize("layout", ["wide", "panel"])
def test_an_empty_series_has_no_forecast_until_it_is_fitted_to_values(layout):
    wide = sales(3)
    wide.iloc[:-4, 0] = np.nan
    y, train = wide, wide[:-4]
    if layout == "panel":
        y, train = (each.unstack().to_frame("sales") for each in (y, train))

    def of_first(table):
        return table.loc["i00"] if layout == "panel" else table[["i00"]]

    with pytest.warns(ModelWarning, match=r"i00.*empty"):
        forecaster = AutoVARTA().fit(train)
    with pytest.warns(ModelWarning, match=r"i00.*empty"):
        found = forecaster.predict_interval(FH)
    assert of_first(found).isna().all(axis=None)
    assert found.count().sum() == 2 * 2 * len(FH)
    assert forecaster.sample_paths([1], 5, 0).count().sum() == 2 * 5
    assert of_first(forecaster.impute()).isna().all(axis=None)
    total = forecaster.predict_totals(
        [1], over="item" if layout == "panel" else "series", alpha=0.5
    )
    assert_allclose(total, 200, rtol=0.05)
    assert_allclose(
        of_first(forecaster.update(y, update_params=layout == "wide").predict([1])), 100, rtol=0.1
    )


def test_forecasts_before_an_items_first_row_are_nan(fitted):
    found = fitted.predict([-30, -4, 0])["sales"].isna()
    assert [key[0] for key in found.index[found]] == ["i01", "i04", "i04"]
    residuals = fitted.predict_residuals().dropna()
    assert residuals.index.equals(TRAIN.index)
    last = TRAIN.groupby("item").tail(1)
    assert_allclose(residuals.loc[last.index], last - fitted.predict([0]), atol=1e-7)


def test_gaps_are_filled_and_values_kept(fitted):
    filled = fitted.impute()
    assert_allclose(filled.loc["i03", "sales"][10:13], 100 * SEASON[[10, 11, 0]], rtol=0.15)
    assert_frame_equal(filled.loc["i00"], TRAIN.loc["i00"], check_freq=False)


@pytest.mark.parametrize("shared", [False, True])
def test_each_item_has_its_own_effect_of_the_covariates(shared):
    rng = np.random.default_rng(0)
    promo = pd.DataFrame(rng.random((60, 4)) < 0.3, MONTHS[:60], sales(4).columns)
    promo = promo[["i00"] * 4].set_axis(promo.columns, axis=1) if shared else promo
    promo.iloc[48:] = np.arange(12)[:, None] % 2 == [0] * 4
    wide = sales(4) + promo[:48] * [60, 30, 0, -30]
    wide.iloc[:9, 1] = wide.iloc[-2:, 2] = np.nan
    X = promo["i00"].to_frame("promo") if shared else long(promo, "promo")
    X = X.assign(promo=np.where(X["promo"], "on", "off"))
    forecaster = AutoVARTA().fit(long(wide), X)
    found = forecaster.predict(MONTHS[48:50], X)["sales"].unstack("item")
    off = X.assign(promo=X["promo"].mask(X.index.get_level_values(-1) == MONTHS[48], "off"))
    without = forecaster.predict(MONTHS[48:49], off)["sales"].to_numpy()
    assert_allclose(found.iloc[0] - without, [60, 30, 0, -30], atol=5)
    member = forecaster.forecasters_.loc["i01", "forecasters"]
    assert_allclose(member.predict([1, 2], X if shared else X.loc["i01"])["sales"], found["i01"])
    with pytest.raises(ValueError, match=r"instance 'i0.'.*'promo' in row 2023-01"):
        forecaster.predict([13], X)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_the_result_does_not_depend_on_the_workers(small_blocks, backend):
    y = long(sales(12, rows=24, common=3).assign(i03=0.0, i11=0.0))

    def run(config):
        with warnings.catch_warnings(record=True, action="always") as caught:
            forecaster = AutoVARTA().set_config(**config).fit(y)
        return forecaster.sample_paths(FH, 3, 0), [str(each.message) for each in caught]

    expected, messages = run({})
    found, given = run({"backend:parallel": backend, "backend:parallel:params": {"n_jobs": 2}})
    assert_frame_equal(found, expected, check_exact=True)
    assert given == messages
    assert sum("are constant" in message for message in messages) == 1


def test_too_many_items_are_refused(monkeypatch):
    monkeypatch.setattr(reading, "MAX_ITEMS", 6)
    with pytest.raises(ValueError, match="instances is 7, beyond the limit of 6"):
        AutoVARTA().fit(Y)


def test_a_panel_has_one_summary_one_bar_and_one_table_of_events(capsys):
    wide = sales(8, common=5, season=SEASON)
    wide.iloc[20, 3] = 900
    forecaster = AutoVARTA(verbose=True).fit(long(wide))
    assert capsys.readouterr().err.count("\n") == 1
    summary = forecaster.summary()
    assert summary.facts["Periods"] == "12"
    assert "common factor" in summary.notes[0]
    assert forecaster.events_.loc["i03", ["kind", "first"]].tolist() == ["outlier", MONTHS[20]]


def test_a_saved_catalogue_names_nothing_private(fitted):
    saved = pickle.dumps(fitted.given(Y.loc[["i00"]].tail(1)))
    assert b"sktime_varta." not in saved


def test_the_summary_says_how_many_items_a_covariate_moves():
    promo = pd.DataFrame({"promo": np.random.default_rng(0).random(72) < 0.3}, MONTHS)
    y = long(sales(4, 72) + np.outer(promo, [40, 40, 40, 0]))
    effects = AutoVARTA().fit(y, promo).summary().tables["Effects, where they matter"]
    assert_allclose(
        effects.loc["sales", "promo"][["most", "share of instances"]], [40, 0.75], rtol=0.1
    )


def test_an_items_forecaster_has_its_own_rows_only(fitted):
    member = fitted.forecasters_.loc["i01", "forecasters"]
    assert member.impute().index.equals(TRAIN.loc["i01"].index)
    assert_allclose(member.predict_residuals(), fitted.predict_residuals().loc["i01"], atol=1e-6)


def test_stamps_out_of_order_in_a_fit_name_their_item():
    with pytest.raises(ValueError, match=r"instance 'i06'.*sort_index"):
        AutoVARTA().fit(TRAIN[::-1])
