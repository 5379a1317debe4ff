"""AutoVARTA: its forecasts agree with each other, keep their bounds and always exist."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import integrate, signal, stats
from skpro.utils import check_estimator as check_distribution
from sktime.datasets import load_airline
from sktime.utils import check_estimator

from sktime_varta import AutoVARTA, VARTADistribution, VARTAForecaster
from sktime_varta._combination import estimation
from sktime_varta.exceptions import ExtrapolationWarning, ModelWarning, SupportWarning
from tests.support import frame, quick, wandering

DAYS = pd.date_range("2022-01-03", periods=420)
FH = [1, 2, 9]
BOTH = {"auto": AutoVARTA(), "adaptive": VARTAForecaster(dynamics="adaptive", sp="auto")}


def mixed(n=420, seed=0):
    """Return a skewed, a real, a dry and a counted series with a weekly season, and some gaps."""
    rng = np.random.default_rng(seed)
    noise = 0.6 * rng.normal(size=(n, 4)) + 0.5 * rng.normal(size=(n, 1))
    z = signal.lfilter([0.8], [1, -0.6], noise, axis=0) + 0.7 * (np.arange(n) % 7 > 4)[:, None]
    counts = stats.poisson.ppf(stats.norm.cdf(z[:, 3]), 3)
    y = frame(np.c_[np.exp(z[:, 0] / 2), 3 * z[:, 1], np.maximum(z[:, 2], 0) ** 2, counts])
    return y.mask(rng.random(y.shape) < 0.02).set_axis(DAYS[:n])


@pytest.fixture(scope="module", params=BOTH)
def fitted(request):
    return BOTH[request.param].clone().fit(mixed()[:350])


# sktime's test data are a few rows of noise, ramps and random walks.
@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")
@pytest.mark.parametrize("arguments", AutoVARTA.get_test_params())
def test_sktime_accepts_it(arguments):
    assert set(check_estimator(AutoVARTA(**arguments), True, verbose=False).values()) == {"PASSED"}


def test_skpro_accepts_its_distribution():
    law = AutoVARTA().fit(mixed(60)[["a", "b"]].ffill()).predict_proba([1, 2, 3])
    assert set(check_distribution(law, True, verbose=False).values()) == {"PASSED"}


def test_quantiles_of_paths_are_the_predicted_quantiles(fitted):
    alpha = [0.05, 0.3, 0.5, 0.9]
    paths = fitted.sample_paths(FH, 200_000, random_state=0).to_numpy().reshape(-1, 3, 4, 1)
    quantiles = fitted.predict_quantiles(FH, alpha=alpha).to_numpy().reshape(3, 4, 4)
    assert ((paths < quantiles).mean(axis=0) < np.add(alpha, 0.01)).all()
    assert ((paths <= quantiles).mean(axis=0) > np.subtract(alpha, 0.01)).all()
    assert_allclose(paths.mean(axis=0)[..., 0], fitted.predict(FH), rtol=0.02, atol=0.04)
    assert_allclose(paths.var(axis=0)[..., 0], fitted.predict_var(FH), rtol=0.08)
    assert np.corrcoef(paths[:, 0, :2, 0].T)[0, 1] > 0.25
    assert np.corrcoef(paths[:, :2, 1, 0].T)[0, 1] > 0.4


def test_the_distribution_is_one_law(fitted):
    law = fitted.predict_proba([2])
    assert isinstance(law, VARTADistribution)
    assert_allclose(law.cdf(law.ppf(0.8)).iloc[0, :3], 0.8)
    for column in range(3):
        cell = law.iat[0, column]
        low, high = cell.ppf(0.7), cell.ppf(0.95)
        mass = integrate.fixed_quad(np.vectorize(cell.pdf), low, high, n=80)[0]
        assert mass == pytest.approx(0.25, abs=1e-5)
    assert law.pmf(0).iloc[0, 2] == pytest.approx(law.cdf(0).iloc[0, 2])
    chances = np.array([law.pmf(count).iloc[0, 3] for count in range(120)])
    assert chances.sum() == pytest.approx(1)
    assert chances @ np.arange(120) == pytest.approx(law.mean().iloc[0, 3])


def test_updating_row_by_row_equals_updating_at_once(fitted):
    y = mixed()[350:]
    y.iloc[40:48], y.iloc[-2:, 0] = np.nan, np.nan
    at_once, by_row = (pickle.loads(pickle.dumps(fitted)) for _ in range(2))
    for row in range(len(y)):
        by_row.update(y[row : row + 1], update_params=False)
    at_once.update(y, update_params=False)
    assert_frame_equal(by_row.predict_interval(FH), at_once.predict_interval(FH), rtol=1e-8)
    assert not np.allclose(by_row.predict_interval(FH), fitted.predict_interval(FH))


def test_rows_after_an_origin_change_no_forecast_from_it(fitted):
    y = mixed()[350:]
    changed = pd.concat([y[:30], 2 * y[30:]])
    forecasts = [
        pickle.loads(pickle.dumps(fitted)).update(rows, None, False).predict_interval(y.index[:32])
        for rows in (y, changed)
    ]
    assert_frame_equal(forecasts[0][:31], forecasts[1][:31], rtol=1e-9)
    assert not np.allclose(forecasts[0][31:], forecasts[1][31:])


def test_a_refit_is_a_fresh_fit_and_saving_names_nothing_private(fitted):
    saved = pickle.dumps(fitted)
    assert b"sktime_varta." not in saved
    refitted = pickle.loads(saved).update(mixed()[350:])
    assert_frame_equal(refitted.predict(FH), fitted.clone().fit(mixed()).predict(FH))


def test_distant_means_are_finite_and_no_exponential(fitted):
    with pytest.warns(ExtrapolationWarning, match="column 'a' reaches .* far outside"):
        mean = AutoVARTA().fit(np.exp(wandering(100)[["a"]] / 2 + np.c_[:100] / 9)).predict([5000])
    assert mean.iloc[0, 0] < 1e11
    with warnings.catch_warnings(action="error"):
        assert np.isfinite(fitted.predict([200])).all(axis=None)


def test_it_beats_the_seasonal_naive_forecast_of_the_airline_passengers():
    y = load_airline()
    forecaster = AutoVARTA().fit(y[:-12])
    error = np.abs(forecaster.predict(range(1, 13)) - y[-12:]).mean()
    assert error < 0.4 * np.abs(y.diff(12)[-12:]).mean()
    assert forecaster.weights_.filter(like="log", axis=0).sum().item() > 0.4


def test_the_summary_says_what_was_found():
    forecaster = AutoVARTA(bounds={"b": (-20, None)}).fit(mixed())
    assert_allclose(forecaster.weights_.sum(), 1)
    text = " ".join(repr(forecaster.summary()).split())
    assert "a: Non-negative, at least 0 (recognised). It shows seasons of 7 steps." in text
    assert "b: Real values, at least -20 (given)." in text
    assert "d: Counts, at least 0 (recognised)." in text
    moving = forecaster.weights_["d"].filter(regex="moving level|smoothed trend").sum()
    assert f"A moving level has {moving:.0%} of the weight" in forecaster.summary().notes[3]
    corr = forecaster.summary().tables["Correlation of one-step errors"]
    assert corr.loc["a", "b"] == pytest.approx(0.25 / 0.61, abs=0.1)


Z = signal.lfilter([0.7], [1, -0.7], np.random.default_rng(1).normal(size=300))
KINDS = {
    "flag": (Z > 1, (0, 1), True),
    "counts": (np.floor(np.exp(Z)), (0, np.inf), True),
    "share": (np.clip(0.4 + 0.3 * Z, 0, 0.98), (0, 1), False),
    "share that passes 1": (np.clip(0.5 + 0.3 * Z, 0, 1.02), (0, 1.02), False),
    "percentage": (100 / (1 + np.exp(-3 - 1.5 * Z)), (0, 100), False),
    "small and positive": (0.1 * np.exp(Z / 2), (0, np.inf), False),
    "real": (Z, (-np.inf, np.inf), False),
}


@pytest.mark.parametrize(("values", "bounds", "whole"), KINDS.values(), ids=KINDS)
def test_it_recognises_the_kind_of_a_series(values, bounds, whole):
    forecaster = AutoVARTA().fit(pd.Series(values, name="a"))
    assert forecaster.bounds_ == {"a": bounds}
    paths = forecaster.sample_paths([1, 30], 4000, random_state=0)["a"]
    assert paths.between(*bounds).all()
    assert (paths == paths.round()).all() == whole
    assert paths.xs(329, level=1).mean() == pytest.approx(values.mean(), abs=0.6 * values.std())


def test_given_bounds_hold_and_guessed_ones_only_warn():
    y = pd.DataFrame(
        {"a": np.clip(3 + 2 * Z, 1, 5).round(), "b": np.clip(Z, -1, 1), "c": np.exp(Z)}
    )
    forecaster = AutoVARTA(bounds={"a": (1, 5), "b": (-1, 1)}).fit(y)
    ends = forecaster.predict_interval([20], coverage=0.999).iloc[0]
    assert list(ends)[:4] == [1, 5, -1, 1]
    before = forecaster.predict([1])
    with pytest.raises(ValueError, match=r"'b' has 2 in row 300, outside its bounds.*widen"):
        forecaster.update(y[:1].set_axis([300]).assign(b=2), update_params=False)
    assert_frame_equal(forecaster.predict([1]), before)
    with pytest.warns(SupportWarning, match="'c' has -1 in row 300.*Refit"):
        forecaster.update(y[:1].set_axis([300]).assign(c=-1), update_params=False)
    assert forecaster.predict([1])["c"].item() > 0
    assert forecaster.update(y[:1].set_axis([301])).bounds_["c"] == (-np.inf, np.inf)
    assert AutoVARTA(bounds=(-np.inf, None)).fit(y).bounds_["c"] == (-np.inf, np.inf)


def test_a_negative_correction_of_counts_is_a_gap():
    y = pd.Series(np.floor(3 * np.exp(Z / 2)), name="cases")
    with pytest.warns(ModelWarning, match="'cases' has -4 in row 298.*correction"):
        forecaster = AutoVARTA().fit(y.mask(y.index == 298, -4))
    expected = AutoVARTA().fit(y.mask(y.index == 298)).predict(FH)
    assert_allclose(forecaster.predict(FH), expected, rtol=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": (1, 0)}, "bounds must be a pair"),
        ({"bounds": 5}, "bounds must be a pair"),
        ({"bounds": {"z": (0, 1)}}, r"bounds names \['z'\]"),
        ({"bounds": (0, 1)}, "outside its bounds"),
        ({"sp": 0}, "sp must be"),
        ({"point": "mode"}, "point must be"),
        ({"covariates": {"a": ["u"]}}, r"covariates names \['u'\], which X lacks"),
        ({"holidays": "Atlantis"}, "does not know 'Atlantis'"),
        ({"holidays": [3.5]}, "holidays must be a country code"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        AutoVARTA(**arguments).fit(mixed(40))


@pytest.mark.parametrize("n", [1, 2, 3])
def test_a_few_rows_get_the_naive_forecast(n):
    y = mixed(n, seed=3)[["a", "b"]]
    with pytest.warns(ModelWarning, match=r"\['a', 'b'\] have at most 3 values.*naive"):
        forecaster = AutoVARTA().fit(y)
    low, middle, high = (
        forecaster.predict_quantiles([1, 4], alpha=[0.1, 0.5, 0.9])["b"].to_numpy().T
    )
    assert_allclose(middle, y["b"].iloc[-1])
    assert high[1] - low[1] == pytest.approx(2 * (high[0] - low[0]))
    assert high[0] > low[0]


@pytest.mark.parametrize("value", [0, 7, -2.5, 1e9 + 0.5])
def test_a_constant_series_stays_constant_beside_others(value):
    y = mixed(100).assign(b=value)
    with pytest.warns(ModelWarning, match=r"\['b'\] are constant.*naive"):
        forecaster = AutoVARTA().fit(y)
    assert_allclose(forecaster.predict_interval(FH)["b"], value, rtol=1e-4)
    alone = AutoVARTA().fit(y.drop(columns="b")).predict(FH)
    assert_allclose(forecaster.predict(FH)[["a", "d"]], alone[["a", "d"]], rtol=0.03)


def test_a_member_that_fails_is_dropped(monkeypatch):
    fit_pooled = estimation.fit_pooled

    def fail_if_fixed(prepared, links, switches, *args):
        if not switches.moving_level:
            raise np.linalg.LinAlgError("singular")
        return fit_pooled(prepared, links, switches, *args)

    monkeypatch.setattr(estimation, "fit_pooled", fail_if_fixed)
    with pytest.warns(ModelWarning, match="fixed level.*failed and is left out: singular"):
        forecaster = AutoVARTA().fit(mixed(60))
    assert forecaster.weights_.index.str.contains("moving|trend").all()
    assert_allclose(forecaster.weights_.sum(), 1)


def test_verbose_shows_the_members(capsys):
    AutoVARTA(verbose=True).fit(mixed(30))
    assert "log, moving level" in capsys.readouterr().err


SHAPES = {
    "closed at night": lambda z, t: np.floor(20 * np.exp(z / 3)) * (t % 24 > 10),
    "bursts": lambda z, t: np.floor(np.exp(3 * z - 4)),
    "step": lambda z, t: 5 + z / 10 + 1000 * (t > 0.8 * len(t)),
    "launch": lambda z, t: np.round(50 + 9 * z) * (t > 0.7 * len(t)),
    "nearly constant": lambda z, t: 1e6 + 1e-4 * z * (t > len(t) / 2),
    "one event": lambda z, t: 3.7 * (z == z.max()),
    "ramp": lambda z, t: 1.0 * t,
    "sine": lambda z, t: np.sin(t * np.pi / 6),
    "late": lambda z, t: np.where(t < len(t) - 12, np.nan, z),
    "ended": lambda z, t: np.where(t > 12, np.nan, np.exp(z)),
    "outlier": lambda z, t: z + 1e6 * (t == len(t) // 2),
    "huge": lambda z, t: 1e30 * np.exp(z),
    "tiny": lambda z, t: 1e-30 * z,
}


@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")
@pytest.mark.filterwarnings("error:The member")
@pytest.mark.parametrize("shape", SHAPES)
@settings(quick, max_examples=5)
@given(st.sampled_from(list(SHAPES)), st.sampled_from([3, 11, 14, 30, 200]), st.integers(0, 99))
@example("closed at night", 30, 0)
def test_awkward_series_get_sane_forecasts(shape, other, n, seed):
    z = signal.lfilter([0.7], [1, -0.7], np.random.default_rng(seed).normal(size=(2, n)))
    y = pd.DataFrame(
        {"a": SHAPES[shape](z[0], np.arange(n)), "b": SHAPES[other](z[1], np.arange(n))}
    )
    forecaster = AutoVARTA().fit(y.set_axis(pd.date_range("2024", periods=n, freq="h")), fh=[1, 6])
    reach = 12 * y.abs().max().replace(0, 1).to_numpy()
    assert (np.abs(forecaster.predict_interval()) <= reach.repeat(2)).all(axis=None)
    assert (np.abs(forecaster.predict()) <= reach).all(axis=None)
    assert np.isfinite(forecaster.predict_var()).all(axis=None)
    assert np.isfinite(forecaster.impute()).all(axis=None)


def test_copies_of_a_series_and_many_series_are_fitted():
    rng = np.random.default_rng(0)
    y = pd.DataFrame(rng.normal(size=(150, 1)) + rng.normal(size=(150, 40))).assign(
        copy=lambda f: f[0]
    )
    paths = AutoVARTA().fit(y.rename(columns=str)).sample_paths([1], 4000, random_state=0).corr()
    assert paths.to_numpy()[np.triu_indices(40, 1)].mean() == pytest.approx(0.5, abs=0.07)
    assert paths.loc["0", "copy"] > 0.6


def monthly(values):
    return pd.Series(values, pd.period_range("2020-01", periods=len(values), freq="M"), name="a")


@pytest.mark.parametrize("n", [24, 25, 30, 36])
@pytest.mark.parametrize("seed", range(3))
def test_two_cycles_are_enough_for_a_plain_season(n, seed):
    truth = np.tile([80, 75, 90, 95, 100, 105, 100, 95, 100, 110, 140, 220], 4)
    y = monthly(truth * np.exp(0.03 * np.random.default_rng(seed).normal(size=48)))
    forecaster = AutoVARTA().fit(y[:n], fh=range(1, 13))
    assert np.abs(forecaster.predict() - truth[n : n + 12]).mean() < 4
    low, high = forecaster.predict_interval(coverage=0.8).to_numpy().T
    assert 0.04 < np.log(high / low).mean() < 2 * 0.077


def test_a_season_that_the_rows_cannot_show_is_named():
    with pytest.warns(ModelWarning, match="season of 200 steps less than once"):
        AutoVARTA(sp=200).fit(load_airline())


@pytest.mark.parametrize("forecaster", BOTH.values(), ids=BOTH)
@pytest.mark.parametrize(("n", "seed"), [(700, 2), (700, 7), (200, 4)])
def test_a_series_that_is_seen_once_a_week_stays_stable(forecaster, n, seed):
    t = np.arange(n)
    y = pd.Series(np.where(t % 7, np.nan, 100 + t + 5 * np.random.default_rng(seed).normal(size=n)))
    assert_allclose(forecaster.clone().fit(y).predict([1, 7]), [100 + n, 106 + n], rtol=0.08)


def test_the_mean_of_intermittent_demand_stays_near_its_average():
    ratios = []
    for rng in map(np.random.default_rng, range(6)):
        y = pd.Series(rng.poisson(3, 200) * (rng.random(200) < 0.1))
        ratios.append(AutoVARTA().fit(y).predict([1, 12, 28]) / y.mean())
    assert_allclose(np.mean(ratios, axis=0), 1, atol=0.25)


def test_zeros_before_a_launch_are_gaps():
    y = pd.Series(np.append(np.zeros(170), np.random.default_rng(0).poisson(100, 30)), name="a")
    with pytest.warns(ModelWarning, match="'a' begins with zeros until its launch in row 170"):
        low, high = AutoVARTA().fit(y).predict_interval([28]).iloc[0]
    assert 55 < low < 90 < 110 < high < 150


@pytest.mark.parametrize("forecaster", BOTH.values(), ids=BOTH)
def test_an_outlier_warns_and_the_interval_keeps_the_old_level(forecaster):
    y = pd.Series(100 + 5 * np.random.default_rng(0).normal(size=200), name="a")
    forecaster = forecaster.clone().fit(y, fh=[1])
    with pytest.warns(ModelWarning, match="'a' has 10000 in row 200, over 10 standard dev"):
        forecaster.update(pd.Series([1e4], [200], name="a"), update_params=False)
    assert forecaster.predict_interval().iloc[0, 0] < 100
    forecaster.update(pd.Series([100.0], [200], name="a"), update_params=False)
    assert_allclose(forecaster.predict_interval(), [[92, 108]], atol=3)


def test_a_constant_that_begins_to_vary_warns_and_gets_a_spread():
    with pytest.warns(ModelWarning, match="constant"):
        forecaster = AutoVARTA().fit(pd.Series(np.full(30, 2.5)))
    with pytest.warns(ModelWarning, match="if the series has changed, refit"):
        forecaster.update(pd.Series([3.0], [30]), update_params=False)
    low, high = forecaster.predict_interval([1]).iloc[0]
    assert low < 2.5 < 3 < high
