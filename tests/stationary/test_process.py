import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from sktime_varta import VARTAProcess
from sktime_varta import marginals as m
from sktime_varta.marginals import Gamma, Poisson, Weibull
from tests.marginals.test_families import LAWS
from tests.support import COEFS, CORR, WEIBULLS, dense_conditional, dense_cov, quick, random_process

seeds = st.integers(0, 10_000)


@pytest.mark.parametrize("lags", [0, 1, 2, 3])
def test_the_likelihood_equals_a_dense_normal_computation(lags):
    laws = [stats.weibull_min(2, scale=3), stats.gamma(2, scale=4)]
    process = random_process(lags, 2, lags, [Weibull(shape=2, scale=3), Gamma(shape=2, scale=4)])

    def dense(x):
        z = stats.norm.ppf([law.cdf(column) for law, column in zip(laws, x.T, strict=True)]).T
        densities = sum(law.logpdf(column).sum() for law, column in zip(laws, x.T, strict=True))
        return dense_conditional(process, z)[0] + densities - stats.norm.logpdf(z).sum()

    x = process.simulate(40, 0)
    assert process.loglik(x) == pytest.approx(dense(x), abs=1e-8)
    head = dense(x[:lags]) if lags else 0
    assert process.loglik(x, "conditional") == pytest.approx(dense(x) - head, abs=1e-8)


@quick
@given(st.integers(0, 4), st.integers(1, 4), seeds)
def test_the_implied_noise_gives_the_stated_correlations(lags, p, seed):
    process = random_process(lags, p, seed)
    np.testing.assert_allclose(
        dense_cov(process.coefs, process.noise_cov, 1), process.corr, atol=1e-9
    )
    assert np.diag(process.corr) == pytest.approx(1)


@quick
@given(st.integers(0, 3), st.integers(1, 3), st.integers(1, 70), st.floats(0, 0.9), seeds)
def test_gaps_are_integrated_out_of_the_likelihood_and_the_forecast(lags, p, n, share, seed):
    process = random_process(lags, p, seed)
    z = process.simulate(n, seed)
    z[np.random.default_rng(seed).random(z.shape) < share] = np.nan
    density = dense_conditional(process, z)[0]
    assert process.loglik(z) == pytest.approx(density, abs=1e-8)
    head = dense_conditional(process, z[:lags])[0] if lags else 0
    assert process.loglik(z, "conditional") == pytest.approx(density - head, abs=1e-8)

    _, mean, cov = dense_conditional(process, np.vstack([z, np.full((3, p), np.nan)]))
    forecast = process.forecast(z, 3)
    np.testing.assert_allclose(forecast.mean().ravel(), mean[-3 * p :], atol=1e-8)
    np.testing.assert_allclose(forecast.var().ravel(), cov.diagonal()[-3 * p :], atol=1e-8)


def test_simulations_have_the_stated_dependence_and_marginals():
    process = random_process(2, 2, 3, WEIBULLS)
    x = process.simulate(30_000, 0)
    uniform = stats.weibull_min([2, 1.5], scale=[3, 5]).cdf(x)
    assert max(stats.kstest(column, "uniform").statistic for column in uniform.T) < 0.015
    z = stats.norm.ppf(uniform)
    expected = dense_cov(process.coefs, process.noise_cov, 3)
    np.testing.assert_allclose(np.cov(np.hstack([z[:-2], z[1:-1], z[2:]]).T), expected, atol=0.03)


def test_paths_are_joint_across_times_and_series():
    process = random_process(2, 2, 5)
    z = process.simulate(10, 0)
    z[-1, 0] = np.nan
    _, mean, cov = dense_conditional(process, np.vstack([z, np.full((3, 2), np.nan)]))
    paths = process.forecast(z, 3).sample_paths(40_000, 0).reshape(40_000, -1)
    np.testing.assert_allclose(paths.mean(axis=0), mean[1:], atol=0.02)
    np.testing.assert_allclose(np.cov(paths.T), cov[1:, 1:], atol=0.03)


def one_step(law):
    return VARTAProcess([[0.7]], [[1]], [law]).forecast([law.ppf(0.8)], 1)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_moments_and_crps_equal_integrals_of_the_distribution_function(law):
    forecast = one_step(law)
    outcome = forecast.ppf(0.7).item()
    ends = forecast.ppf(
        np.array([1e-15, 1e-6, 0.01, 0.3, 0.7, 0.99, 1 - 1e-6, 1 - 1e-15])[:, None, None]
    )
    ends = np.unique(ends)

    def integral(integrand):
        if law.discrete:
            counts = np.arange(ends[0], ends[-1] + 1)
            return integrand(counts + 0.5, forecast.cdf(counts[:, None, None]).ravel()).sum()
        pieces = integrate.tanhsinh(
            lambda x: integrand(x, forecast.cdf(x[..., None, None])[..., 0, 0]),
            ends[:-1],
            ends[1:],
            atol=1e-11,
        )
        return pieces.integral.sum()

    mean = ends[0] + integral(lambda x, cdf: 1 - cdf)
    var = integral(lambda x, cdf: 2 * (x - mean) * (1 - cdf)) + (ends[0] - mean) ** 2
    assert forecast.mean().item() == pytest.approx(mean, rel=1e-6)
    assert forecast.var().item() == pytest.approx(var, rel=1e-6)
    crps = integral(lambda x, cdf: (cdf - (x > outcome)) ** 2)
    assert forecast.crps(outcome).item() == pytest.approx(crps, rel=1e-6)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_quantiles_density_and_paths_agree_with_the_distribution_function(law):
    forecast = one_step(law)
    low, high = (forecast.ppf(level).item() for level in (0.5, 0.7))
    mass = (forecast.cdf(high) - forecast.cdf(low)).item()
    paths = forecast.sample_paths(20_000, 0).ravel()
    assert np.mean((paths > low) & (paths <= high)) == pytest.approx(mass, abs=0.012)
    if law.discrete:
        assert (paths == paths.round()).all()
        counts = np.arange(low + 1, high + 1)[:, None, None]
        assert np.exp(forecast.log_pdf(counts)).sum() == pytest.approx(mass)
        assert forecast.cdf(low - 1) < 0.5 <= forecast.cdf(low)
    else:
        assert mass == pytest.approx(0.2)
        density = integrate.quad(lambda x: np.exp(forecast.log_pdf(x)).item(), low, high)[0]
        assert density == pytest.approx(0.2)


@pytest.mark.parametrize("law", LAWS, ids=repr)
@pytest.mark.parametrize("far", [1e-200, 31.0, 1e6])
def test_forecasts_stay_finite_and_in_the_support_after_a_value_far_in_the_tail(law, far):
    process = VARTAProcess(COEFS.T, CORR, [Weibull(shape=2, scale=5), law])
    forecast = process.forecast([[far, law.ppf(0.5)]], 4)
    for values in (forecast.ppf(1e-9), forecast.mean(), forecast.ppf(1 - 1e-9)):
        assert np.isfinite(values).all()
        assert ((law.support[0] <= values[:, 1]) & (values[:, 1] <= law.support[1])).all()
    assert np.isfinite(forecast.var()).all()


@pytest.mark.parametrize(
    ("coefs", "corr", "marginals", "message"),
    [
        (np.eye(2), CORR, WEIBULLS, "not stationary"),
        ([[0.9, 0], [0, -0.9]], [[1, 0.9], [0.9, 1]], WEIBULLS, "noise covariance"),
        (COEFS, [[1, 0.2], [0.3, 1]], WEIBULLS, "symmetric"),
        (COEFS, 2 * CORR, WEIBULLS, "diagonal"),
        (COEFS, [[1, 2], [2, 1]], WEIBULLS, "positive definite"),
        (np.zeros((3, 3)), CORR, WEIBULLS, "shape"),
        (np.nan * COEFS, CORR, WEIBULLS, "finite"),
        (COEFS, CORR, WEIBULLS[:1], "one for each"),
        (COEFS, CORR, ["weibull", Weibull()], "parameter values"),
    ],
)
def test_invalid_parameters_are_refused_with_the_reason(coefs, corr, marginals, message):
    with pytest.raises(ValueError, match=message):
        VARTAProcess(coefs, corr, marginals)


def test_impossible_data_and_missing_terms_are_refused():
    process = VARTAProcess([[0.5]], [[1]], [Poisson(mean=2)])
    with pytest.raises(ValueError, match=r"Column 0 has 1\.5 in row 1"):
        process.loglik([1, 1.5])
    moving = VARTAProcess([[0.5]], [[1]], [Poisson(mean=2).with_effects(mean={"heat": 1})])
    with pytest.raises(ValueError, match="heat"):
        moving.simulate(5)
    with pytest.raises(ValueError, match="6 rows"):
        moving.forecast([1, 2, 3, 4], 2, terms={"heat": np.zeros(4)})


def unconditional(law):
    return VARTAProcess([], [[1]], [law]).forecast([law.ppf(0.5)], 1)


def test_counts_with_a_very_long_tail_have_exact_moments():
    forecast = unconditional(m.Rounded(m.LogNormal(mu=0, sigma=1.5)))
    counts = np.arange(2_000_000)
    above = stats.lognorm(1.5).sf(counts + 0.5)
    assert forecast.mean().item() == pytest.approx(above.sum(), rel=1e-6)
    assert forecast.crps(1).item() == pytest.approx(np.sum((above - (counts < 1)) ** 2), rel=1e-6)


def test_laws_with_distant_modes_have_exact_moments():
    gammas = m.Mixture(Gamma(shape=50, scale=0.1), Gamma(shape=50, scale=2), weight1=0.5)
    normals = [m.Normal(loc=loc, scale=1) for loc in (0, 50, 20)]
    for law, mean in [
        (m.ZeroInflated(gammas, p_zero=0.3), 0.7 * 52.5),
        (m.Mixture(*normals, weight1=0.2, weight2=0.4), 0.8 * (0.4 * 50 + 0.6 * 20)),
    ]:
        assert unconditional(law).mean().item() == pytest.approx(mean, rel=1e-6)
    u_shaped = unconditional(m.Beta(mean=0.5, precision=0.05))
    assert u_shaped.var().item() == pytest.approx(0.25 / 1.05, rel=1e-5)


def test_the_density_far_beyond_any_value_is_zero():
    assert unconditional(m.Normal(loc=0, scale=1)).log_pdf(1e200).item() == -np.inf
