"""Special functions that autograd lacks, accurate in both tails.

A "score" is the standard normal quantile of a distribution function.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import autograd.numpy as anp
import numpy as np
from autograd.extend import defvjp, primitive
from autograd.numpy.numpy_vjps import unbroadcast_f
from numpy.polynomial.polynomial import polyval
from scipy import special

from sktime_varta._base.typing import Array, Traced
from sktime_varta._numerics.truncated import LOG_2PI

_UNDERFLOW = 1e-300
# Of a central difference, which balances truncation and rounding at the cube root of the precision.
_STEP = 1e-5


def log_phi(z: Traced) -> Traced:
    """Return the log density of the standard normal law."""
    return -0.5 * z * z - LOG_2PI / 2


class _Central(NamedTuple):
    """A central difference, for a shape parameter that has no derivative in closed form.

    The function varies in that parameter on the `scale` that is given as a function of it.
    """

    scale: Callable = np.abs

    def partial(self, function: Callable, position: int, _: Array, *args: Array) -> Array:
        before, value, after = args[:position], args[position], args[position + 1 :]
        h = _STEP * self.scale(value)
        rise = function(*before, value + h, *after) - function(*before, value - h, *after)
        return rise / (2 * h)


def _differentiable(function: Callable, *partials: Callable | _Central) -> Callable:
    """Make an elementwise function a primitive, given ``partial(result, *args)`` by argument."""

    def vjp_maker(position: int, given: Callable | _Central) -> Callable:
        slope = partial(given.partial, function, position) if isinstance(given, _Central) else given
        return lambda ans, *args: unbroadcast_f(args[position], lambda g: g * slope(ans, *args))

    traced = primitive(function)
    defvjp(traced, *(vjp_maker(i, each) for i, each in enumerate(partials)))
    return traced


gammaln = _differentiable(special.gammaln, lambda _, a: special.digamma(a))
log_ndtr = _differentiable(special.log_ndtr, lambda ans, z: np.exp(log_phi(z) - ans))
ndtri_exp = _differentiable(special.ndtri_exp, lambda z, y: np.exp(y - log_phi(z)))


def _hazard_score(log_hazard: Array) -> Array:
    # Where the hazard underflows it equals the distribution function.
    tiny = log_hazard < -40
    score = special.ndtri_exp(np.where(tiny, log_hazard, -np.exp(log_hazard)))
    return np.where(tiny, score, -score)


hazard_score = _differentiable(_hazard_score, lambda z, h: np.exp(h - np.exp(h) - log_phi(z)))


def _score_by_tail(is_lower: Array, lower: Callable, upper: Callable, *args: Array) -> Array:
    """Evaluate each element from the log probability of its smaller tail."""
    is_lower, *arrays = np.broadcast_arrays(is_lower, *args)
    score = np.empty(is_lower.shape)
    score[is_lower] = special.ndtri_exp(lower(*(a[is_lower] for a in arrays)))
    score[~is_lower] = -special.ndtri_exp(upper(*(a[~is_lower] for a in arrays)))
    return score


def _log_tail(exact: Callable, log_asymptote: Callable, *args: Array) -> Array:
    tail = exact(*args)
    log_tail = np.log(np.maximum(tail, _UNDERFLOW))
    far = tail < _UNDERFLOW
    if far.any():
        with np.errstate(divide="ignore"):
            log_tail[far] = log_asymptote(*(a[far] for a in args))
    return log_tail


def gamma_log_pdf(a: Traced, x: Traced) -> Traced:
    """Return the log density of the gamma law with unit scale."""
    return (a - 1) * anp.log(x) - x - gammaln(a)


def _gamma_score(a: Array, x: Array) -> Array:
    # Far out, either tail is a series that is as good as geometric.
    def far_lower(a: Array, x: Array) -> Array:
        return a * np.log(x) - x - special.gammaln(a + 1) - np.log1p(-x / (a + 1))

    def far_upper(a: Array, x: Array) -> Array:
        return gamma_log_pdf(a, np.minimum(x, 1e300)) - np.log1p((1 - a) / x)

    lower = partial(_log_tail, special.gammainc, far_lower)
    return _score_by_tail(x < a, lower, partial(_log_tail, special.gammaincc, far_upper), a, x)


gamma_score = _differentiable(
    _gamma_score,
    _Central(lambda a: np.minimum(a, 10 * np.sqrt(a))),
    lambda z, a, x: np.exp(gamma_log_pdf(a, x) - log_phi(z)),
)


def gamma_from_score(a: Array, z: Array) -> Array:
    """Invert `gamma_score`; NaN where the tail probability underflows."""
    a, z = np.broadcast_arrays(a, z)
    tail, lower, x = small_tail(z), z < 0, np.empty(z.shape)
    x[lower] = special.gammaincinv(a[lower], tail[lower])
    x[~lower] = special.gammainccinv(a[~lower], tail[~lower])
    return x


def small_tail(z: Array) -> Array:
    """Return the smaller tail probability of a score; NaN where it underflows."""
    tail = special.ndtr(-np.abs(z))
    return np.where(tail < _UNDERFLOW, np.nan, tail)


def beta_log_pdf(a: Traced, b: Traced, x: Traced) -> Traced:
    """Return the log density of the beta law."""
    log_beta = gammaln(a) + gammaln(b) - gammaln(a + b)
    return (a - 1) * anp.log(x) + (b - 1) * anp.log1p(-x) - log_beta


def _log_betainc(a: Array, b: Array, x: Array) -> Array:
    def far(a: Array, b: Array, x: Array) -> Array:
        first_term = a * np.log(x) + b * np.log1p(-x) - np.log(a) - special.betaln(a, b)
        return first_term - np.log1p(-x * (a + b) / (a + 1))

    return _log_tail(special.betainc, far, a, b, x)


def _beta_score(a: Array, b: Array, x: Array) -> Array:
    return _score_by_tail(
        x < a / (a + b), _log_betainc, lambda a, b, x: _log_betainc(b, a, 1 - x), a, b, x
    )


beta_score = _differentiable(
    _beta_score,
    _Central(),
    _Central(),
    lambda z, a, b, x: np.exp(beta_log_pdf(a, b, x) - log_phi(z)),
)


def student_log_pdf(df: Traced, t: Traced) -> Traced:
    """Return the log density of Student's t law."""
    constant = gammaln((df + 1) / 2) - gammaln(df / 2) - 0.5 * anp.log(np.pi * df)
    return constant - (df + 1) / 2 * anp.log1p(t * t / df)


def _student_score(df: Array, t: Array) -> Array:
    def far(df: Array, t: Array) -> Array:
        return _log_betainc(df / 2, np.full_like(t, 0.5), df / (df + t * t)) - np.log(2)

    shape = np.broadcast(df, t).shape
    df, left = np.broadcast_arrays(np.atleast_1d(df), -np.abs(t))
    return -np.sign(t) * special.ndtri_exp(_log_tail(special.stdtr, far, df, left)).reshape(shape)


student_score = _differentiable(
    _student_score,
    _Central(),
    lambda z, df, t: np.exp(student_log_pdf(df, t) - log_phi(z)),
)

# Below this |q| the gamma form of the log-gamma law cancels badly, and its series is exact enough.
NEAR_NORMAL = 3e-3


def _log_gamma_score(q: Array, w: Array) -> Array:
    near = np.abs(q) < NEAR_NORMAL
    t = q * w
    series = w * polyval(t, [1, 1 / 6, 1 / 36, 1 / 270, 1 / 2592]) + q * (1 / 3 - t / 36)
    q = np.where(near, 1.0, q)
    return np.where(near, series, np.sign(q) * _gamma_score(1 / q**2, np.exp(q * w) / q**2))


def _stirling_error(q: Array) -> Array:
    """Return the error of Stirling's formula at 1 / q^2, working out a run of equal q once."""
    flat = np.ravel(q)
    starts = np.flatnonzero(np.diff(flat, prepend=np.nan))
    squares = flat[starts] ** 2
    a = 1 / squares
    exact = special.gammaln(a) - (a - 0.5) * np.log(a) + a - LOG_2PI / 2
    # The exact form cancels for a large argument.
    error = np.where(a > 100, squares / 12 - squares**3 / 360, exact)
    return np.repeat(error, np.diff(starts, append=flat.size)).reshape(np.shape(q))


def _log_gamma_log_pdf(q: Array, w: Array) -> Array:
    t, w = np.broadcast_arrays(q * w, w)
    with np.errstate(divide="ignore", invalid="ignore"):
        stirling, kernel = _stirling_error(q), np.asarray((np.expm1(t) - t) / np.square(q))
    small = np.abs(t) < 1e-3
    kernel[small] = w[small] ** 2 * polyval(t[small], [1 / 2, 1 / 6, 1 / 24, 1 / 120])
    return -kernel - stirling - LOG_2PI / 2


# The law of w = log(q^2 G) / q for G ~ Gamma(1 / q^2), which is standard normal at q = 0.
log_gamma_score = _differentiable(
    _log_gamma_score,
    _Central(lambda _: 10),
    lambda z, q, w: np.exp(_log_gamma_log_pdf(q, w) - log_phi(z)),
)
log_gamma_log_pdf = _differentiable(
    _log_gamma_log_pdf,
    _Central(np.ones_like),
    lambda _, q, w: -w * special.exprel(q * w),
)
