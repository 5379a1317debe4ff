"""A Minnesota prior: a penalty that pulls the VAR towards one autoregression a series.

The centre is each series' own autoregression, whose distant lags are held small and, as in
series with a long memory, alike. Around it, the coefficients at lag l have
the weight of ``cross * l**2`` rows of data that show no departure. The noise covariance has
the weight of `noise` rows that show no correlation. That is a conjugate prior, so the
marginal likelihood of the scores, by which the strengths are chosen, has a closed form.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sktime_varta._base.typing import Array
from sktime_varta._numerics.linalg import padded
from sktime_varta._stationary.likelihood import DummyRows

# From next to no rows of data to more than most series have.
_GRID = np.logspace(-2, 5, 29)
# The evidence is flat in it, so a coarse grid does.
_SMOOTHNESS = (0.0, 0.3, 0.6, 0.9)


class MinnesotaPrior(NamedTuple):
    """The penalty's weights, in rows of data, and how alike neighbouring own lags are held."""

    cross: float
    own: float
    smoothness: float
    noise: float


# None to choose all strengths, a number to fix the main ones, or all of them.
Shrinkage = MinnesotaPrior | float | None


class _Centre(NamedTuple):
    whitener: Array
    noise: Array
    # The share of each own coefficient, by lag and then series, that the data determine.
    freedom: Array
    evidence: float


def choose_prior(moments: Array, rows: int, p: int, given: Shrinkage) -> MinnesotaPrior:
    """Maximise the marginal likelihood, within what a `given` strength leaves open."""
    if isinstance(given, MinnesotaPrior):
        return given
    grid = _GRID.tolist() if given is None else [given]
    own = max(
        product(grid, _SMOOTHNESS), key=lambda each: _centre(moments, rows, p, *each).evidence
    )
    centre = _centre(moments, rows, p, *own)
    scaled = centre.whitener / np.sqrt(centre.noise)[:, None]
    weights = np.sqrt(_lag_weights(moments, p))
    spectrum, basis = np.linalg.eigh(moments[p:, p:] / weights / weights[:, None])
    spectrum = np.maximum(spectrum, 0)
    explained = scaled @ moments[:, p:] / weights @ basis
    total = scaled @ moments @ scaled.T

    noises = np.minimum(_GRID, given or np.inf)[:, None]
    before = noises + p + 1
    after, halves = before + rows, np.arange(p) / 2
    constant = (
        gammaln(after / 2 - halves) - gammaln(before / 2 - halves) + before / 2 * np.log(noises)
    )

    def best_for(cross: float) -> tuple[float, MinnesotaPrior]:
        squares = np.linalg.eigvalsh(total - explained / (spectrum + cross) @ explained.T)
        evidence = (constant - after / 2 * np.log(noises + np.maximum(squares, 0))).sum(axis=1)
        occam = p / 2 * np.log1p(spectrum / cross).sum()
        return evidence.max() - occam, MinnesotaPrior(
            cross, *own, float(noises[evidence.argmax(), 0])
        )

    return max(map(best_for, grid))[1]


def penalty(
    moments: Array, rows: int, p: int, minnesota: MinnesotaPrior
) -> tuple[DummyRows, float]:
    """Return the dummy rows, and the effective number of lag coefficients under them."""
    centre = _centre(moments, rows, p, minnesota.own, minnesota.smoothness)
    weights = minnesota.cross * _lag_weights(moments, p)
    dummies = np.hstack([-centre.whitener[:, p:].T, np.eye(len(weights))])
    dummy_moments = dummies.T * weights @ dummies
    dummy_moments += padded(np.diag(minnesota.noise * centre.noise), len(moments))
    pulled = weights * np.linalg.inv(moments[p:, p:] + np.diag(weights)).diagonal()
    freedom = p * (1 - pulled).sum() + pulled @ centre.freedom
    return DummyRows(dummy_moments, minnesota.noise), float(freedom)


def _lag_weights(moments: Array, p: int) -> Array:
    return np.repeat(np.arange(1.0, len(moments) // p) ** 2, p)


def _centre(moments: Array, rows: int, p: int, strength: float, smoothness: float) -> _Centre:
    """Fit each series' penalised autoregression; the first lag is left all but free."""
    lags = len(moments) // p - 1
    own = np.einsum("aibi->iab", moments.reshape(lags + 1, p, lags + 1, p))
    own = own + 1e-9 * rows * np.eye(lags + 1)
    noise = 1 / np.linalg.inv(own)[:, :1, :1] / max(rows - lags, 1)
    distance = np.arange(1.0, lags)
    alike = np.minimum.outer(distance, distance) / np.maximum.outer(distance, distance)
    corr = smoothness * alike + (1 - smoothness) * np.eye(len(distance))
    precision = np.eye(lags)
    precision[1:, 1:] = strength * np.outer(distance, distance) * np.linalg.inv(corr)

    weights = noise * precision
    gram = own[:, 1:, 1:] + weights
    inverse = np.linalg.inv(gram)
    coefs = np.einsum("iab,ib->ia", inverse, own[:, 1:, 0])
    squares = np.maximum(own[:, 0, 0] - (coefs * own[:, 1:, 0]).sum(axis=1), 1e-9 * rows)
    occam = (np.linalg.slogdet(gram).logabsdet - np.linalg.slogdet(weights).logabsdet).sum()
    return _Centre(
        whitener=np.hstack([np.eye(p), *map(np.diag, -coefs.T)]),
        noise=squares / rows,
        freedom=1 - np.einsum("iab,iba->ai", inverse, weights).ravel(),
        evidence=-0.5 * (occam + rows * np.log(squares).sum()),
    )
