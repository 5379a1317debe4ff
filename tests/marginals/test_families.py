import autograd.numpy as anp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from sktime_varta import VARTAForecaster
from sktime_varta import marginals as m
from sktime_varta.exceptions import ModelWarning
from tests.support import quick, simulate


class LogLogistic(m.Family):
    name = "log_logistic"
    parameters = {"scale": (0, np.inf), "shape": (0, np.inf)}
    support = (0, np.inf)

    def start(self, x):
        return np.median(x), 1.8 / np.std(np.log(x))

    def log_cdf(self, x, scale, shape):
        return -anp.logaddexp(0, -shape * anp.log(x / scale))

    def log_pdf(self, x, scale, shape):
        w = shape * anp.log(x / scale)
        return anp.log(shape / x) + w - 2 * anp.logaddexp(0, w)


def stacy(mu, sigma, q):
    return stats.gengamma(q**-2, q / sigma, scale=np.exp(mu) * (q * q) ** (sigma / q))


WITH_SCIPY = [
    (m.Normal(loc=1, scale=2), stats.norm(1, 2)),
    (m.StudentT(loc=1, scale=2, df=5), stats.t(5, 1, 2)),
    (m.SinhArcsinh(loc=1, scale=2, skew=0, tail=1), stats.norm(1, 2)),
    (m.LogNormal(mu=1, sigma=0.5), stats.lognorm(0.5, scale=np.e)),
    (m.Weibull(shape=2, scale=5), stats.weibull_min(2, scale=5)),
    (m.Exponential(mean=3), stats.expon(scale=3)),
    (m.Gamma(shape=0.7, scale=3), stats.gamma(0.7, scale=3)),
    (m.GeneralizedGamma(mu=1, sigma=0.5, q=0.6), stacy(1, 0.5, 0.6)),
    (m.GeneralizedGamma(mu=1, sigma=0.5, q=-0.3), stacy(1, 0.5, -0.3)),
    (m.GeneralizedGamma(mu=1, sigma=0.5, q=0), stats.lognorm(0.5, scale=np.e)),
    (m.Beta(2, 6, mean=0.3, precision=10), stats.beta(3, 7, 2, 4)),
    (LogLogistic(scale=3, shape=6), stats.fisk(6, scale=3)),
    (m.Poisson(mean=2), stats.poisson(2)),
    (m.NegativeBinomial(mean=6, dispersion=0.5), stats.nbinom(2, 0.25)),
]
OTHERS = [
    m.SinhArcsinh(loc=1, scale=2, skew=0.5, tail=0.7),
    m.GeneralizedGamma(mu=1, sigma=0.5, q=0.002),
    m.Mixture(m.Normal(loc=0, scale=1), m.Normal(loc=8, scale=2), weight1=0.3),
    m.Mixture(m.Gamma(shape=3, scale=1), m.LogNormal(mu=3, sigma=0.3), weight1=0.6),
    m.ZeroInflated(m.Gamma(shape=0.8, scale=5), p_zero=0.6),
    m.BoundInflated(m.Beta(0, 3, mean=0.4, precision=3), p_lower=0.2, p_upper=0.1),
    m.ZeroInflated(m.Poisson(mean=4), p_zero=0.3),
    m.Rounded(m.Weibull(shape=2, scale=8)),
]
LAWS = [law for law, _ in WITH_SCIPY] + OTHERS
SMOOTH = [law for law in LAWS if not law.discrete and "inflated" not in law.name]
LEVELS = np.array([1e-9, 1e-3, 0.2, 0.45, 0.9, 1 - 1e-6])


@pytest.mark.parametrize(
    ("law", "reference"), WITH_SCIPY, ids=lambda each: repr(each)[:20].split(".")[0]
)
def test_families_equal_scipys(law, reference):
    x = reference.ppf(LEVELS)
    np.testing.assert_allclose(law.ppf(LEVELS), x, rtol=1e-8)
    np.testing.assert_allclose(law.cdf(x), reference.cdf(x), rtol=1e-8)
    if not law.discrete:
        np.testing.assert_allclose(law.pdf(x), reference.pdf(x), rtol=1e-8)


@pytest.mark.parametrize("law", [law for law in OTHERS if not law.discrete], ids=repr)
def test_the_density_integrates_to_the_distribution_function(law):
    low, high = law.ppf([0.65, 0.9])
    assert integrate.quad(law.pdf, low, high)[0] == pytest.approx(0.25, abs=1e-8)


def test_point_masses_have_their_stated_size():
    counts = np.arange(12)
    expected = 0.3 + 0.7 * stats.poisson(4).cdf(counts)
    np.testing.assert_allclose(m.ZeroInflated(m.Poisson(mean=4), p_zero=0.3).cdf(counts), expected)
    power = m.BoundInflated(m.Beta(0, 3, mean=0.4, precision=3), p_lower=0.2, p_upper=0.1)
    np.testing.assert_allclose(power.cdf([-1e-9, 0, 3 - 1e-12, 3]), [0, 0.2, 0.92, 1])
    rounded = m.Rounded(m.Normal(loc=2, scale=1.5))
    np.testing.assert_allclose(rounded.cdf(counts), stats.norm(2, 1.5).cdf(counts + 0.5))


@pytest.mark.parametrize("law", SMOOTH, ids=repr)
@quick
@given(z=st.floats(-30, 30))
def test_scores_and_values_invert_one_another_far_into_the_tails(law, z):
    if isinstance(law, m.Beta):
        z /= 5  # Further out, values round to the bounds.
    assert law._score(law._value(np.array([z])))[0] == pytest.approx(z, abs=1e-6)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_values_are_finite_ordered_and_inside_the_support_at_any_score(law):
    x = law._value(np.linspace(-45, 45, 181))
    assert np.isfinite(x).all()
    assert (np.diff(x) >= -1e-12 * np.abs(x[1:]) - 1e-100).all()
    assert law.support[0] <= x[0] < x[-1] <= law.support[1]


def test_scores_stay_exact_where_probabilities_underflow():
    assert m.Weibull(shape=2, scale=5)._score(np.array(31.0)) == pytest.approx(8.41, abs=0.005)
    x = np.array([50.0, 800.0, 5000.0])
    expected = m.Weibull(shape=1, scale=1)._score(x)
    np.testing.assert_allclose(m.Gamma(shape=1, scale=1)._score(x), expected, rtol=1e-9)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_every_family_is_recovered_from_its_own_simulation(law):
    y = simulate([law], 1500, coefs=[[0.5]], corr=[[1]])
    results = VARTAForecaster(marginals=law).fit(y).results_
    errors = (results.params - [0.5, *law.params.values()]) / results.bse
    assert errors.abs().max() < 3.5


@pytest.mark.parametrize("shift", [0, -50])
def test_the_empirical_law_follows_the_data_and_reaches_past_them(shift):
    two_modes = m.Mixture(m.Gamma(shape=9, scale=1), m.LogNormal(mu=4, sigma=0.2), weight1=0.5)
    x = simulate([two_modes], 3000, coefs=[[0.3]], corr=[[1]])["a"] + shift
    law = VARTAForecaster(marginals="empirical").fit(x).marginals_["a"]
    assert stats.kstest(x, law.cdf).statistic < 0.05
    least, most = law.ppf([1e-9, 1 - 1e-9])
    assert law.support[0] < least < x.min()
    assert x.max() < most < np.inf
    np.testing.assert_allclose(law.cdf(law.ppf(LEVELS)), LEVELS, rtol=1e-8)
    low, high = law.ppf([0.1, 0.8])
    assert integrate.quad(law.pdf, low, high, limit=500)[0] == pytest.approx(0.7, abs=1e-5)


def test_the_empirical_law_keeps_the_share_of_zeros():
    rain = m.ZeroInflated(m.Gamma(shape=0.8, scale=5), p_zero=0.6)
    x = simulate([rain], 2000, coefs=[[0.3]], corr=[[1]])["a"]
    law = VARTAForecaster(marginals="empirical").fit(x).marginals_["a"]
    assert law.cdf(0) == pytest.approx((x == 0).mean(), abs=1e-3)
    assert law.ppf(0.9) == pytest.approx(x.quantile(0.9), rel=0.05)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: m.Weibull(shape=2), "takes the parameters"),
        (lambda: m.Weibull(shape=-2, scale=1), "shape .* strictly between"),
        (lambda: m.Beta(3, 1), "lower < upper"),
        (lambda: m.ZeroInflated(m.Normal()), "positive or count"),
        (lambda: m.BoundInflated(m.Gamma()), "two bounds"),
        (lambda: m.Rounded(m.Poisson()), "continuous"),
        (lambda: m.Mixture(m.Normal(), m.Gamma()), "one support"),
        (lambda: m.Weibull().ppf(0.5), "no parameter values"),
        (lambda: m.Poisson(mean=1).with_effects(rate={"x": 1}), "no parameter"),
    ],
)
def test_invalid_laws_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize("wrapper", [m.ZeroInflated, m.BoundInflated, m.Rounded, m.Mixture])
@pytest.mark.parametrize("part", ["gamma", m.Gamma, 3, m.Empirical()], ids=str)
def test_wrappers_say_what_they_take(wrapper, part):
    with pytest.raises(ValueError, match="parametric family objects"):
        wrapper(part)


def test_a_family_may_hold_arrays():
    laws = [LogLogistic(scale=3, shape=6) for _ in "ab"]
    for law in laws:
        law.table = np.arange(3)
    assert VARTAForecaster(marginals=laws).fit(simulate(laws, 100)).converged_


def test_the_empirical_law_of_a_flag_is_not_negative():
    flags = 1.0 * (simulate([m.Normal(loc=0, scale=1)] * 2, 200) > 0)
    assert (VARTAForecaster(marginals="empirical").fit(flags).predict_interval([1]) >= 0).all(
        axis=None
    )


def test_an_infinite_variance_is_warned_of_and_never_chosen():
    wild = m.GeneralizedGamma(mu=0, sigma=0.7, q=-1.2)
    y = simulate([wild], 500, coefs=[[0.3]], corr=[[1]])
    with pytest.warns(ModelWarning) as caught:
        VARTAForecaster(marginals=wild).fit(y)
        assert VARTAForecaster().fit(y).marginals_["a"].name == "lognormal"
    assert sum("no finite variance" in str(each.message) for each in caught) == 1
