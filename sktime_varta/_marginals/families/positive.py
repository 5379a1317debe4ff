"""Families on the positive half-line."""

import autograd.numpy as anp
import numpy as np
from scipy.special import log_ndtr

from sktime_varta._base.typing import Array, Traced
from sktime_varta._marginals.families.family import Family
from sktime_varta._marginals.families.links import POSITIVE, REAL
from sktime_varta._marginals.families.special import (
    NEAR_NORMAL,
    gamma_from_score,
    gamma_log_pdf,
    gamma_score,
    hazard_score,
    log_gamma_log_pdf,
    log_gamma_score,
    log_phi,
)


class LogNormal(Family):
    """The lognormal law, ``"lognormal"``: the log has mean `mu` and deviation `sigma`.

    Examples
    --------
    >>> print(LogNormal(mu=0, sigma=0.5).ppf(0.5))
    1.0
    """

    name = "lognormal"
    parameters = {"mu": REAL, "sigma": POSITIVE}
    support = POSITIVE
    level, spread = ("mu",), ("sigma",)

    def start(self, x: Array) -> tuple:
        logs = np.log(x)
        return logs.mean(), logs.std()

    def log_pdf(self, x: Traced, mu: Traced, sigma: Traced) -> Traced:
        return log_phi((np.log(x) - mu) / sigma) - anp.log(sigma * x)

    def to_score(self, x: Traced, mu: Traced, sigma: Traced) -> Traced:
        return (np.log(x) - mu) / sigma

    def from_score(self, z: Array, mu: Array, sigma: Array) -> Array:
        return np.exp(mu + sigma * z)


class Weibull(Family):
    """The Weibull law, ``"weibull"``, with `shape` and `scale`.

    Examples
    --------
    >>> print(Weibull(shape=2, scale=5).cdf(5).round(3))
    0.632
    """

    name = "weibull"
    parameters = {"shape": POSITIVE, "scale": POSITIVE}
    support = POSITIVE
    level, spread = ("scale",), ("shape",)

    def start(self, x: Array) -> tuple:
        top = x.max()
        logs = np.log(x / top)
        shape = np.pi / np.sqrt(6) / logs.std()
        # Newton's method on the profile likelihood, in the log of the shape.
        for _ in range(3):
            weights = np.exp(shape * logs)
            weighted = weights * logs / weights.sum()
            mean = weighted.sum()
            spread = weighted @ logs - mean**2
            shape *= np.exp((1 - shape * (mean - logs.mean())) / (1 + shape**2 * spread))
        return shape, top * np.exp(shape * logs).mean() ** (1 / shape)

    def log_pdf(self, x: Traced, shape: Traced, scale: Traced) -> Traced:
        log_hazard = shape * anp.log(x / scale)
        return anp.log(shape / x) + log_hazard - anp.exp(log_hazard)

    def to_score(self, x: Traced, shape: Traced, scale: Traced) -> Traced:
        return hazard_score(shape * anp.log(x / scale))

    def from_score(self, z: Array, shape: Array, scale: Array) -> Array:
        log_hazard = np.where(z < -9, log_ndtr(z), np.log(-log_ndtr(-np.maximum(z, -9))))
        return scale * np.exp(log_hazard / shape)


class Exponential(Family):
    """The exponential law, ``"exponential"``, with its `mean`. One positive value can fit it.

    Examples
    --------
    >>> print(Exponential(mean=2).cdf(2).round(3))
    0.632
    """

    name = "exponential"
    parameters = {"mean": POSITIVE}
    support = POSITIVE
    level = ("mean",)

    def start(self, x: Array) -> tuple:
        return (x.mean(),)

    def log_pdf(self, x: Traced, mean: Traced) -> Traced:
        return Weibull().log_pdf(x, 1.0, mean)

    def to_score(self, x: Traced, mean: Traced) -> Traced:
        return Weibull().to_score(x, 1.0, mean)

    def from_score(self, z: Array, mean: Array) -> Array:
        return Weibull().from_score(z, np.ones(1), mean)


class Gamma(Family):
    """The gamma law, ``"gamma"``, with `shape` and `scale`.

    Examples
    --------
    >>> print(Gamma(shape=2, scale=3).ppf(0.5).round(3))
    5.035
    """

    name = "gamma"
    parameters = {"shape": POSITIVE, "scale": POSITIVE}
    support = POSITIVE
    level, spread = ("scale",), ("shape",)

    def start(self, x: Array) -> tuple:
        gap = -np.log(x / x.mean()).mean()
        shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
        return shape, x.mean() / shape

    def log_pdf(self, x: Traced, shape: Traced, scale: Traced) -> Traced:
        return gamma_log_pdf(shape, x / scale) - anp.log(scale)

    def to_score(self, x: Traced, shape: Traced, scale: Traced) -> Traced:
        return gamma_score(shape, x / scale)

    def from_score(self, z: Array, shape: Array, scale: Array) -> Array:
        return scale * gamma_from_score(shape, z)


class GeneralizedGamma(Family):
    """The generalised gamma law in Prentice's form, ``"generalized_gamma"``.

    `mu` and `sigma` place and scale the log. ``q = 0`` is the lognormal law, ``q = sigma`` the
    gamma and ``q = 1`` the Weibull. A negative `q` has a power tail, with moments of orders
    below ``-1 / (q * sigma)``.

    Examples
    --------
    >>> print(GeneralizedGamma(mu=0, sigma=0.5, q=1).cdf(1).round(3))
    0.632
    """

    name = "generalized_gamma"
    parameters = {"mu": REAL, "sigma": POSITIVE, "q": (-3.0, 3.0)}
    support = POSITIVE
    level, spread = ("mu",), ("sigma",)

    def start(self, x: Array) -> tuple:
        logs = np.log(x)
        w = (logs - logs.mean()) / logs.std()
        # The skewness of the log is about -q. Stay mild enough for the most extreme value.
        q = np.clip(-np.mean(w * w * w), max(-1, 3 / w.min()), min(1, 3 / w.max()))
        sigma = logs.std() / np.sqrt(1 + 0.6 * q**2)
        return logs.mean() + 0.55 * q * sigma, sigma, q

    def log_pdf(self, x: Traced, mu: Traced, sigma: Traced, q: Traced) -> Traced:
        return log_gamma_log_pdf(q, (np.log(x) - mu) / sigma) - anp.log(sigma * x)

    def to_score(self, x: Traced, mu: Traced, sigma: Traced, q: Traced) -> Traced:
        return log_gamma_score(q, (np.log(x) - mu) / sigma)

    def from_score(self, z: Array, mu: Array, sigma: Array, q: Array) -> Array:
        q = np.where(np.abs(q) < NEAR_NORMAL, np.nan, q)
        return np.exp(mu + sigma * np.log(q**2 * gamma_from_score(q**-2, np.sign(q) * z)) / q)

    def _tail_index(self) -> float:
        steepness = -self.params["q"] * self.params["sigma"]
        return 1 / steepness if steepness > 0 else np.inf
