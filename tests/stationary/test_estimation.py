from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.tsa.api import VAR

from sktime_varta import VARTAForecaster, VARTAProcess
from sktime_varta import marginals as m
from sktime_varta._marginals.fitting.transform import Transform
from sktime_varta._numerics.linalg import window_moments
from sktime_varta._stationary.minnesota import MinnesotaPrior, penalty
from sktime_varta._stationary.objective import Objective
from sktime_varta.datasets import load_irish_wind
from sktime_varta.exceptions import ModelWarning
from tests.marginals.test_families import LAWS
from tests.support import COEFS, CORR, WEIBULLS, frame, random_process, simulate

TMB = Path(__file__).parents[1] / "reference" / "tmb"


def tmb_case(name):
    if name == "wind3":
        return load_irish_wind(["VAL", "SHA", "RPT"])
    # TMB's likelihood cannot take a zero.
    return (
        load_irish_wind().clip(lower=0.02) if name == "wind12" else pd.read_csv(TMB / f"{name}.csv")
    )


@pytest.mark.parametrize("name", ["paper3_n500", "paper3_n5000", "paper6_n1000", "wind3", "wind12"])
def test_estimates_and_standard_errors_equal_tmbs(name):
    expected = pd.read_csv(TMB / f"{name}.expected.csv", index_col=0)
    forecaster = VARTAForecaster(marginals="weibull").fit(tmb_case(name))
    assert forecaster.converged_
    assert forecaster.loglik_ > expected.loc["loglik", "value"] - 0.01
    expected, results = expected.drop("loglik"), forecaster.results_
    assert set(results.params.index) == set(expected.index)
    assert ((results.params - expected["value"]) / expected["se"]).abs().max() < 0.05
    assert (results.bse / expected["se"] - 1).abs().max() < 0.01


@pytest.mark.parametrize("lags", [1, 3])
def test_normal_marginals_and_the_conditional_likelihood_give_statsmodels_var(lags):
    y = load_irish_wind(["VAL", "SHA", "RPT"]).iloc[:600]
    ours = VARTAForecaster(lags, "normal", likelihood="conditional").fit(y)
    theirs = VAR(y).fit(lags)
    sd = np.array([law.params["scale"] for law in ours.marginals_.values()])
    assert ours.loglik_ == pytest.approx(theirs.llf, abs=1e-5)
    np.testing.assert_allclose(ours.coefs_ * sd[:, None] / sd, theirs.coefs, atol=1e-5)
    np.testing.assert_allclose(ours.noise_cov_ * np.outer(sd, sd), theirs.sigma_u_mle, rtol=1e-4)
    np.testing.assert_allclose(ours.predict([1, 2, 3]), theirs.forecast(y.to_numpy(), 3), rtol=1e-5)


def check_gradient(process, x, terms, held=(False, False), conditional=False, prior=None):
    transform = Transform(process.marginals, x, None, terms, held)
    objective = Objective(transform, len(process.coefs), conditional, prior)
    objective.likelihood.tolerance = 1e-11
    size = objective.centre(process._var, transform.start).size
    point = np.random.default_rng(0).normal(0, 0.2, size)
    rises = [objective(point + h)[0] - objective(point - h)[0] for h in 1e-4 * np.eye(size)]
    np.testing.assert_allclose(objective(point)[1], np.array(rises) / 2e-4, atol=2e-5)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_gradients_agree_with_finite_differences_for_every_family(law):
    process = VARTAProcess(COEFS, CORR, [law, WEIBULLS[0]])
    check_gradient(process, process.simulate(200, 0), {})


@pytest.mark.parametrize("conditional", [False, True])
@pytest.mark.parametrize("lags", [0, 2])
def test_gradients_agree_with_gaps_terms_a_held_series_and_a_penalty(lags, conditional):
    rain = m.ZeroInflated(m.Gamma(shape=1, scale=2), p_zero=0.5)
    rain = rain.with_effects(scale={"u": 0.2, "v": 0.1}, p_zero={"u": -0.5})
    process = random_process(lags, 3, 1, [rain, m.Poisson(mean=2), WEIBULLS[0]])
    rng = np.random.default_rng(0)
    terms = dict(zip("uv", rng.normal(size=(2, 80)), strict=True))
    x = process.simulate(80, 0, terms)
    x[rng.random(x.shape) < 0.15] = np.nan
    x[5, 2] = 0
    prior = penalty(
        window_moments(rng.normal(size=(80, 3)), lags), 80, 3, MinnesotaPrior(9, 5, 0.3, 4)
    )[0]
    check_gradient(process, x, terms, (False, True, False), conditional, prior)


def test_a_general_optimiser_finds_nothing_higher_in_the_reported_parameters():
    y = frame(random_process(2, 2, 1, [WEIBULLS[0], m.Gamma(shape=3, scale=1)]).simulate(150, 0))
    fitted = VARTAForecaster(2, ["weibull", "gamma"]).fit(y)

    def loss(v):
        laws = [m.Weibull(shape=v[9], scale=v[10]), m.Gamma(shape=v[11], scale=v[12])]
        return -VARTAProcess(v[:8].reshape(2, 2, 2), [[1, v[8]], [v[8], 1]], laws).loglik(y)

    start = fitted.results_.params.to_numpy()
    assert loss(start) == pytest.approx(-fitted.loglik_, abs=1e-9)
    assert optimize.minimize(loss, start).fun > -fitted.loglik_ - 1e-5


@pytest.mark.parametrize("unit", [1e-8, 1e8])
@pytest.mark.parametrize(
    "family",
    [
        "auto",
        "normal",
        "student_t",
        "sinh_arcsinh",
        "lognormal",
        "weibull",
        "gamma",
        "generalized_gamma",
        "mixture",
        "empirical",
    ],
)
def test_the_fit_depends_on_neither_units_nor_column_order(family, unit):
    y = load_irish_wind(["VAL", "DUB"]).iloc[:500]
    plain = VARTAForecaster(marginals=family).fit(y)
    other = VARTAForecaster(marginals=family).fit(unit * y[["DUB", "VAL"]])
    assert other.loglik_ + (y > 0).sum().sum() * np.log(unit) == pytest.approx(
        plain.loglik_, abs=1e-3
    )
    np.testing.assert_allclose(other.coefs_[:, ::-1, ::-1], plain.coefs_, atol=1e-4)
    expected = plain.predict_interval([1, 5])
    np.testing.assert_allclose(
        other.predict_interval([1, 5])[expected.columns] / unit, expected, rtol=1e-3
    )


def test_two_steps_keep_each_marginal_at_its_own_maximum():
    y = simulate(WEIBULLS, 400)
    two_step = VARTAForecaster(marginals="weibull", method="two_step").fit(y)
    for name, law in two_step.marginals_.items():
        shape, _, scale = stats.weibull_min.fit(y[name], floc=0)
        assert law.params == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)
    assert two_step.loglik_ == pytest.approx(two_step.process_.loglik(y))
    assert 0 < VARTAForecaster(marginals="weibull").fit(y).loglik_ - two_step.loglik_ < 1


@pytest.mark.parametrize("likelihood", ["exact", "conditional"])
@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")
def test_explosive_data_give_a_stationary_fit(likelihood):
    y = frame(1.05 ** np.arange(100)[:, None] + np.random.default_rng(0).normal(size=(100, 2)))
    fitted = VARTAForecaster(marginals="normal", likelihood=likelihood).fit(y)
    assert np.abs(np.linalg.eigvals(fitted.coefs_[0])).max() < 1
    assert np.isfinite(fitted.predict_interval([1, 50])).all(axis=None)


def test_interpolation_gives_way_to_exact_evaluation_where_it_is_too_coarse():
    spike = m.Mixture(m.Normal(loc=0, scale=0.03), m.Normal(loc=1, scale=3), weight1=0.3)
    process = VARTAProcess([[0.5]], [[1]], [spike])
    x = process.simulate(2000, 0)
    fitted = VARTAForecaster(marginals="mixture").fit(x)
    assert 0 < fitted.loglik_ - process.loglik(x) < 10
    errors = (fitted.results_.params - [0.5, *spike.params.values()]) / fitted.results_.bse
    assert errors.abs().max() < 3.5


@pytest.mark.parametrize(
    ("law", "name"),
    [
        (m.Normal(loc=0, scale=1), "normal"),
        (m.StudentT(loc=0, scale=1, df=4), "student_t"),
        (m.SinhArcsinh(loc=0, scale=1, skew=0.7, tail=1), "sinh_arcsinh"),
        (m.LogNormal(mu=0, sigma=1), "lognormal"),
        (m.Weibull(shape=3, scale=1), "weibull"),
        (m.Gamma(shape=3, scale=1), "gamma"),
        (m.Poisson(mean=2), "poisson"),
        (m.NegativeBinomial(mean=5, dispersion=0.6), "negative_binomial"),
        (m.ZeroInflated(m.Poisson(mean=6), p_zero=0.4), "zero_inflated_poisson"),
        (m.Rounded(m.Normal(loc=40, scale=2)), "rounded_normal"),
        (m.ZeroInflated(m.LogNormal(mu=0, sigma=1), p_zero=0.6), "zero_inflated_lognormal"),
        (
            m.BoundInflated(m.Beta(0, 3, mean=0.4, precision=3), p_lower=0.2, p_upper=0.1),
            "bound_inflated_beta",
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_auto_finds_the_true_family(law, name):
    fitted = VARTAForecaster().fit(simulate([law], 2000, coefs=[[0.6]], corr=[[1]]))
    assert fitted.marginals_["a"].name == name
    table = fitted.results_.family_selection.loc["a"]
    assert table["bic"].idxmin() == name
    assert list(table.index[table["chosen"]]) == [name]


def test_auto_is_not_fooled_by_the_histogram_of_a_persistent_series():
    process = VARTAProcess([[0.97]], [[1]], [m.Normal(loc=0, scale=1)])
    with pytest.warns(ModelWarning, match="random walk"):
        fits = [VARTAForecaster().fit(process.simulate(400, seed)) for seed in range(20)]
    assert sum(fit.marginals_[0].name == "normal" for fit in fits) >= 18


def test_a_marginal_that_runs_away_from_its_data_is_held_with_a_warning():
    y = tmb_case("paper3_n5000")
    with pytest.warns(ModelWarning, match="held at their fits alone"):
        fitted = VARTAForecaster(marginals="gamma").fit(y)
    two_step = VARTAForecaster(marginals="gamma", method="two_step").fit(y)
    assert fitted.loglik_ == pytest.approx(two_step.loglik_, abs=0.01)
    np.testing.assert_allclose(fitted.predict([1000]).iloc[0], y.mean(), rtol=0.01)


def test_auto_holds_what_the_joint_maximum_would_distort_and_so_keeps_distant_forecasts():
    y = load_irish_wind()
    automatic = VARTAForecaster().fit(y)
    with pytest.warns(ModelWarning, match="biases distant forecasts"):
        joint = VARTAForecaster(marginals="weibull").fit(y)
    bias = [(fit.predict([100]).iloc[0] / y.mean() - 1).abs().max() for fit in (automatic, joint)]
    assert bias[0] < 0.005 < 0.03 < bias[1]


def test_a_long_series_with_terms_gaps_and_zeros_is_whitened_from_a_sample_of_its_rows():
    n, rain = 40_000, m.ZeroInflated(m.LogNormal(mu=0, sigma=1), p_zero=0.1)
    y = simulate([rain, WEIBULLS[0]], n)
    y.iloc[::50, 1] = np.nan
    fitted = VARTAForecaster(marginals=[rain, "weibull"], trend=True).fit(y)
    assert fitted.results_.n_evaluations < 20
    np.testing.assert_allclose(fitted.coefs_[0], COEFS, atol=0.015)
