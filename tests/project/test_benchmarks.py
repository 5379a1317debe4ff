"""Small seeded versions of the studies."""

import baselines
import inference_study
import numpy as np
import paper_study
import propagation_error
import pytest
import skill
import truth
from scipy import stats
from statsmodels.tsa.arima.model import ARIMA

from sktime_varta import marginals as m
from sktime_varta.datasets import load_seattle_weather
from tests.support import dense_cov, frame, random_process

MIXED = [m.Gamma(shape=2, scale=3), m.Normal(loc=1, scale=2), m.Beta(mean=0.3, precision=6)]


@pytest.mark.parametrize(
    ("process", "n"),
    [
        (paper_study.three_series(), 500),
        (paper_study.six_series(), 200),
        (random_process(2, 3, 0, MIXED), 400),
    ],
    ids=["three series", "six series", "two lags and mixed families"],
)
def test_intervals_cover_and_no_fit_fails(process, n):
    table = paper_study.study(process, [n], replications=80, n_jobs=1)
    row = paper_study.coverage(table, {n: 0.95}).loc[n]
    assert row["failed fits"] == 0
    assert 0.92 < row["all"] < 0.97


def test_two_step_intervals_cover_and_shrunk_ones_warn():
    shares = inference_study.study(inference_study.CASES["two-step"], 25, n_jobs=1)
    assert 0.9 < shares[["coefficients", "correlations", "marginals"]].mean() < 0.98
    assert shares["intervals warn"] == shares["tests warn"] == 0
    assert inference_study.study(inference_study.CASES["shrunk"], 2, 1)["intervals warn"] == 1


def test_the_particle_filter_equals_a_normal_integral():
    process = random_process(1, 2, 0, [m.Poisson(mean=1), m.Poisson(mean=2)])
    x = process.simulate(3, 0)
    lower, upper = (stats.norm.ppf(stats.poisson.cdf(each, [1, 2])).ravel() for each in (x - 1, x))
    law = stats.multivariate_normal(cov=dense_cov(process.coefs, process.noise_cov, 3), seed=0)
    found, _ = propagation_error.particle_loglik(process, x, 50_000, np.random.default_rng(0))
    assert found == pytest.approx(np.log(law.cdf(upper, lower_limit=lower)), abs=0.02)


def test_the_error_of_propagation_on_long_series_is_as_the_summary_says():
    laws = propagation_error.SERIES["two with 60% zeros"]
    for own, rho, bound in [(0.5, 0.4, 0.003), (0.99, 0.95, 0.01)]:
        ((error, _),) = propagation_error.errors(laws, own, rho, 300, 1, 3000)
        assert abs(error) < bound


def test_varta_beats_the_hand_made_baselines_on_seattle():
    row = skill.compare(load_seattle_weather(), 365.25, arima=False)
    assert row["VARTA"] < row["best expert"] < 1
    assert row["energy"] < 1
    assert 0.87 < row["90% covers"] < 0.93
    assert row["negative"] == 0


def test_the_arima_baseline_gives_statsmodels_own_forecasts():
    y = frame(3 * random_process(1, 1, 4).simulate(400, 0))
    ours = baselines.fourier_arima(y, 300, np.array([350]), None, [(1, 0, 1)])[0, :, 0]
    centred = y["a"] - y["a"].iloc[:300].mean()
    fit = ARIMA(centred.iloc[:300], order=(1, 0, 1), trend="n").fit()
    ends = fit.apply(centred.iloc[:350]).get_forecast(7).conf_int(alpha=2 * baselines.LEVELS[0])
    np.testing.assert_allclose(ours[:, [0, -1]] - y["a"].iloc[:300].mean(), ends, rtol=1e-3)


@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")
@pytest.mark.parametrize("name", ["lognormal", "spikes", "dips", "line", "running_total"])
def test_no_figure_is_off_where_the_truth_is_known(name):
    layout = truth.LAYOUTS["weeks"]._replace(items=30)
    table = truth.report(truth.auto_varta, {name: truth.SHARED[name]}, {"weeks": layout}, seed=1)
    assert truth.verdict(table).off == 0


def test_the_truth_benchmark_sees_a_biased_mean():
    def biased(past, _, layout):
        quantiles = np.quantile(past, truth.LEVELS, axis=1).T[:, None] * np.ones((layout.steps, 1))
        return {"mean": 1.2 * quantiles[..., 2], "quantiles": quantiles}

    table = truth.report(biased, {"noise": truth.SHARED["noise"]}, {"": truth.LAYOUTS["weeks"]})
    assert truth.grades(table).iloc[0].to_dict() == dict.fromkeys(truth.LIMITS, 0) | {"bias": 2}
