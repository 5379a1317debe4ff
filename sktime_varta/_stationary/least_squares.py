"""Least squares on the scores: the lag order, the penalty, and the VAR to start from."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sktime_varta._base.typing import Array
from sktime_varta._marginals.fitting.independent import expected_scores
from sktime_varta._marginals.fitting.transform import Scores, Transform
from sktime_varta._numerics.linalg import symmetric, window_moments
from sktime_varta._numerics.truncated import LOG_2PI
from sktime_varta._problem.settings import Settings
from sktime_varta._stationary.likelihood import DummyRows, LatentLikelihood
from sktime_varta._stationary.minnesota import MinnesotaPrior, Shrinkage, choose_prior, penalty
from sktime_varta._stationary.var import LatentVAR, spectral_radius
from sktime_varta._terms.harmonics import schwert_lags

# The default search stays within this many lagged columns, and this much work on hidden cells.
_STATE_BUDGET = 500
_SMOOTHING_BUDGET = 2.5e8
# With fewer rows for each, a criterion would pick the longest order by chance.
_ROWS_PER_COEFFICIENT, _ROWS_PER_SHRUNK_LAG = 4, 6
# EM steps with one lag, which are cheap, and then with all; more change no choice.
_SHORT_STEPS, _LONG_STEPS = 5, 3
# Start values need no more than this, in standard deviations.
_EP_TOLERANCE = 0.03
# An order is checked by the likelihood itself if more than this share of the cells is hidden,
# while a check takes under a second, and until `_PATIENCE` orders in a row have failed.
_FEW_HIDDEN, _CHECKING_BUDGET, _PATIENCE = 0.03, 1e7, 2
# Fewer rows hardly tell a level from a spread.
_FEWEST_ROWS = 4


class Order(NamedTuple):
    """The criteria of one lag order, for the scores on rows that all orders share."""

    lags: int
    loglik: float
    n_params: float
    aic: float
    bic: float
    hqic: float


class StartValues(NamedTuple):
    """A VAR to start from, with its penalty and its effective number of coefficients."""

    var: LatentVAR
    prior: DummyRows | None
    n_coefs: float
    minnesota: MinnesotaPrior | None
    orders: tuple[Order, ...] = ()

    @property
    def penalty_rows(self) -> float:
        """About how many rows of data the penalty weighs."""
        withheld = (self.var.coefs.size - self.n_coefs) / self.var.n_series
        return withheld + self.prior.rows if self.prior else 0.0


def criteria(loglik: float, n_params: float, rows: int) -> tuple[float, float, float]:
    """Return the Akaike, Bayesian and Hannan-Quinn criteria."""
    aic, bic, hqic = -2 * loglik + n_params * np.array([2, np.log(rows), 2 * np.log(np.log(rows))])
    return float(aic), float(bic), float(hqic)


def rows_needed(lags: int, p: int, shrunk: bool) -> int:
    """Return the fewest rows for which the likelihood has a maximum."""
    return max(2 * lags + 3 if shrunk else (lags + 1) * (p + 1) + 1, _FEWEST_ROWS)


def start_values(
    transform: Transform,
    scores: Scores,
    settings: Settings,
    tick: Callable[[], object],
    loglik_of: Callable[[StartValues], float],
) -> StartValues:
    """Choose what the settings leave open, by least squares on fixed scores.

    Hidden cells enter through their expected products under the VAR chosen so far, which is
    the EM algorithm. Filling them in would pass for noise and call for more lags. `loglik_of`
    gives the likelihood's maximum near some start values, by which the order is then checked.
    """
    n, p = transform.hidden.shape
    lags = settings.lags
    longest = lags if isinstance(lags, int) else _longest(transform.hidden, settings)
    z = expected_scores(transform, scores)

    def decide(moments: Array) -> StartValues:
        if isinstance(lags, int):
            return _fit(moments, n - longest, p, settings.shrinkage)
        return _select(moments, n - longest, p, settings.shrinkage, lags)

    complete = _complete_moments(z, transform.hidden & ~transform.bounded, longest)
    nothing_to_choose = isinstance(lags, int) and settings.shrinkage == 0
    if complete is not None and (nothing_to_choose or not transform.hidden.any()):
        return decide(complete)

    def expect(likelihood: LatentLikelihood, var: LatentVAR) -> Array:
        tick()
        likelihood.tolerance = _EP_TOLERANCE
        latent = likelihood(var.with_lags(likelihood.lags), scores)
        return window_moments(latent.filled, likelihood.lags) + latent.window_cov

    first = min(longest, 1)
    short, long = (
        LatentLikelihood(transform.hidden, transform.bounded, k) for k in (first, longest)
    )
    if complete is not None and not transform.bounded.any():
        dynamics = decide(complete)
    else:
        dynamics = _fit(window_moments(z, first), n - first, p, settings.shrinkage)
        for _ in range(_SHORT_STEPS):
            dynamics = _fit(expect(short, dynamics.var), n - first, p, settings.shrinkage)
    for _ in range(_LONG_STEPS):
        before, moments = dynamics.var.lags, expect(long, dynamics.var)
        dynamics = decide(moments)
        if dynamics.var.lags == before and _work(transform.hidden, longest) > _CHECKING_BUDGET:
            break
    if isinstance(lags, int) or transform.hidden.mean() < _FEW_HIDDEN:
        return dynamics
    higher = (
        _fit(moments[: (k + 1) * p, : (k + 1) * p], n - longest, p, settings.shrinkage)
        for k in range(dynamics.var.lags + 1, longest + 1)
        if _work(transform.hidden, k) <= _CHECKING_BUDGET
    )
    return _raised(dynamics, higher, loglik_of, n - longest, lags)


def _complete_moments(z: Array, gaps: Array, lags: int) -> Array | None:
    """Return the moments of the windows without a gap, scaled to all; None if they are too few.

    In smooth series, one gap filled with 0 would outweigh all the real noise.
    """
    if not gaps.any():
        return window_moments(z, lags)
    whole = ~sliding_window_view(gaps.any(axis=1), lags + 1).any(axis=1)
    if whole.sum() < _ROWS_PER_COEFFICIENT * (lags + 1) * z.shape[1]:
        return None
    return window_moments(z, lags, np.append(np.zeros(lags, bool), whole)) / whole.mean()


def _raised(
    chosen: StartValues,
    higher: Iterator[StartValues],
    loglik_of: Callable[[StartValues], float],
    rows: int,
    by: str,
) -> StartValues:
    """Raise the order while the likelihood itself speaks for it.

    Expected products follow the VAR under which they were taken, so they show only a part of
    what a further lag gains.
    """
    orders, offset = list(chosen.orders), None
    for start in higher:
        if offset is None:
            offset = orders[chosen.var.lags].loglik - loglik_of(chosen)
        k, loglik = start.var.lags, loglik_of(start) + offset
        orders[k] = Order(k, loglik, start.n_coefs, *criteria(loglik, start.n_coefs, rows))
        if getattr(orders[k], by) < getattr(orders[chosen.var.lags], by):
            chosen = start
        elif k >= chosen.var.lags + _PATIENCE:
            break
    return chosen._replace(orders=tuple(orders))


def _work(hidden: Array, lags: int) -> float:
    """Return the hidden cells' number times their squared bandwidth."""
    before = np.append(0, np.cumsum(hidden.sum(axis=1)))
    return before[-1] * float((before[lags + 1 :] - before[: -lags - 1]).max()) ** 2


def _longest(hidden: Array, settings: Settings) -> int:
    """Return `max_lags`, or by default Schwert's rule within what rows and time allow."""
    if settings.max_lags is not None:
        return settings.max_lags
    n, p = hidden.shape
    shrunk = settings.shrinkage != 0
    rows = n // _ROWS_PER_SHRUNK_LAG if shrunk else n // (_ROWS_PER_COEFFICIENT * p)
    longest = max(1, min(schwert_lags(n), rows, _STATE_BUDGET // p))
    while longest > 2 and _work(hidden, longest) > _SMOOTHING_BUDGET:
        longest -= 1
    return longest if n >= rows_needed(longest, p, shrunk) else 0


def _select(moments: Array, rows: int, p: int, shrinkage: Shrinkage, by: str) -> StartValues:
    minnesota = None if shrinkage == 0 else choose_prior(moments, rows, p, shrinkage)
    orders = []
    for lags in range(len(moments) // p):
        leading = moments[: (lags + 1) * p, : (lags + 1) * p]
        coefs, noise, _, n_coefs = _least_squares(leading, rows, p, minnesota)
        whitener = np.hstack([np.eye(p), -coefs])
        misfit = np.trace(np.linalg.solve(noise, whitener @ leading @ whitener.T))
        loglik = -0.5 * float(misfit + rows * (np.linalg.slogdet(noise).logabsdet + p * LOG_2PI))
        orders.append(Order(lags, loglik, n_coefs, *criteria(loglik, n_coefs, rows)))
    size = (min(orders, key=lambda order: getattr(order, by)).lags + 1) * p
    return _fit(moments[:size, :size], rows, p, shrinkage)._replace(orders=tuple(orders))


def _fit(moments: Array, rows: int, p: int, shrinkage: Shrinkage) -> StartValues:
    minnesota = None if shrinkage == 0 else choose_prior(moments, rows, p, shrinkage)
    coefs, noise, prior, n_coefs = _least_squares(moments, rows, p, minnesota)
    # Least squares need not be stationary; damping lag l by r^l scales all roots by r.
    damping = min(1.0, (1 - 0.5 / (rows + 1)) / max(spectral_radius(coefs), 1e-3))
    coefs = coefs * damping ** (1 + np.arange(coefs.shape[1]) // p)
    return StartValues(LatentVAR.from_noise(coefs, noise).standardised(), prior, n_coefs, minnesota)


def _least_squares(
    moments: Array, rows: int, p: int, minnesota: MinnesotaPrior | None
) -> tuple[Array, Array, DummyRows | None, float]:
    prior, n_coefs, weight = None, float(p * (len(moments) - p)), float(rows)
    if minnesota:
        prior, n_coefs = penalty(moments, rows, p, minnesota)
        moments, weight = moments + prior.moments, rows + prior.rows
    # The jitter keeps a perfectly predictable series from a singular start.
    moments = moments + 1e-9 * rows * np.eye(len(moments))
    coefs = np.linalg.solve(moments[p:, p:], moments[p:, :p]).T
    noise = (moments[:p, :p] - coefs @ moments[p:, :p]) / weight
    return coefs, symmetric(noise), prior, n_coefs


def refuse_too_few_rows(rows: int, settings: Settings) -> None:
    """Refuse data that cannot carry the lags and series, naming only the remedies that help."""
    p, shrunk = len(settings.families), settings.shrinkage != 0
    lags = settings.lags if isinstance(settings.lags, int) else settings.max_lags or 0
    if rows >= (needed := rows_needed(lags, p, shrunk)):
        return
    remedies = ["Give more rows"]
    if fewer := [k for k in range(lags) if rows >= rows_needed(k, p, shrunk)]:
        argument = "lags" if isinstance(settings.lags, int) else "max_lags"
        remedies.append(f"use fewer lags, such as {argument}={fewer[-1]}")
    if rows >= rows_needed(lags, p, shrunk=True):
        remedies.append("set shrinkage='auto'")
    raise ValueError(
        f"Too few rows: {p} series with {lags} lags need at least {needed}, but y has {rows}. "
        f"{', or '.join(remedies)}."
    )
