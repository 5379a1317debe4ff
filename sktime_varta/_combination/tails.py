"""The shape of each series' errors, from the hindcasts; see "Tails" in docs/model.md.

The spacing of the errors' quantiles between two knots is about gamma distributed, with the number
of errors between them for its shape (Pyke, 1965). So each spacing has a conjugate prior. Each tail
of a series is either like that of the others or a law of its own, as its errors suggest.
"""

import numpy as np
from scipy.constants import golden
from scipy.special import expit, gammaln, ndtr, ndtri, stdtrit

from sktime_varta._adaptive import priors
from sktime_varta._base.typing import Array
from sktime_varta._marginals.tails import KNOTS, MEDIAN, Tails

# A series with a larger share of its values on a bound is sparse.
_SPARSE = 0.5
_LEVELS = ndtr(KNOTS)
_NODES, _MASSES = np.polynomial.hermite_e.hermegauss(40)
# A larger error counts as this one, since it may be a fault in the data.
_LARGEST = 40.0
# Each round fills in the intervals, and weighs the series in the pool, by the last one's shapes.
_ROUNDS = 3


def fit_tails(
    lower: Array,
    upper: Array,
    rows: Array,
    on_bound: Array,
    pooled: Array | None = None,
    censored: Array | bool = False,
) -> tuple[Tails, Array, Array]:
    """Return each series' shape, the spacings of busy and of sparse series, and the widening.

    The bounds of standardised errors are by origin, step and series. Each series' errors come from
    `rows` distinct rows, and the share `on_bound` of its values lies on a bound. Spacings that were
    `pooled` before are kept; they are multiples of those of a Student t. The widening is the factor
    on each standard deviation that allows for in-sample optimism.
    """
    # The tail of a sparse series is most of its mean, which must not be raised on suspicion.
    busy, kind = 1 - on_bound, (on_bound > _SPARSE).astype(int)
    unjudged = _student_spacings(busy)
    common = np.ones((2, unjudged.shape[1])) if pooled is None else pooled
    # `censored` errors are filled in from the first shape, and would confirm a heavy tail.
    tails = _from_spacings(_student_spacings(np.where(censored, 0, busy)) * common[kind])
    like, unlike = priors.ALIKE_ERRORS, priors.UNLIKE_ERRORS
    for _ in range(_ROUNDS):
        errors = _filled(lower, upper, tails)
        found = _quantiles(errors.reshape(-1, len(rows)), tails)
        # The error that is the median must not get a sign from the arithmetic.
        centred = np.nan_to_num(errors - found[:, MEDIAN]).round(9)
        independent = priors.OVERLAP * rows / _design_effect(centred)
        usual = _student_spacings(busy * _chance_heavy(centred, independent))
        spacings, counts = np.diff(found) / usual, np.outer(independent, np.diff(_LEVELS))
        alike = _chance_alike(spacings, counts, common[kind])
        if pooled is None:
            of_kind, say = np.eye(2)[:, kind], alike * counts
            common = (of_kind @ (say * spacings) + like) / (of_kind @ say + like)
        shared = (counts * spacings + like * common[kind]) / (counts + like)
        own = (counts * spacings + unlike) / (counts + unlike)
        # Least squares gives the errors a mean near 0, whatever their median.
        mean = np.nansum(errors, axis=(0, 1)) / np.maximum(np.isfinite(errors).sum((0, 1)), 1)
        mean *= independent / (independent + priors.UNBIASED_ERRORS)
        tails = _from_spacings(usual * (alike * shared + (1 - alike) * own), mean)
    optimism = busy * priors.SMALL_SAMPLE_OPTIMISM / (independent + priors.SMALL_SAMPLE)
    wider = _student(busy * priors.TAIL_OPTIMISM + optimism, _LEVELS).T * (1 + 2 * optimism)
    quantiles = np.where(
        rows[:, None] > 0, tails.error(wider).T, _from_spacings(unjudged).quantiles
    )
    return Tails(quantiles), common, np.sqrt(_moment(Tails(wider.T), 2))


def spread_evenly(count: int) -> Array:
    """Return numbers between 0 and 1 of which any run covers that range: a Weyl sequence."""
    return np.arange(count, 0, -1) * golden % 1


def _student(inverse_freedom: Array, levels: Array | float) -> Array:
    """Return Student quantiles by series and level."""
    return stdtrit(1 / np.maximum(inverse_freedom[:, None], 1e-6), levels)


def _student_spacings(heaviness: Array) -> Array:
    """Return the spacings of a Student t, from normal at a `heaviness` of 0 to the prior's at 1."""
    quantiles = _student(heaviness / priors.TAIL_FREEDOM, _LEVELS)
    # It agrees with the normal law at one standard deviation.
    return np.diff(quantiles) / quantiles[:, [MEDIAN + 1]]


def _chance_heavy(errors: Array, independent: Array) -> Array:
    """Return the chance that errors are heavy-tailed and not normal, by Geary's ratio."""
    count, size, square = np.sum([errors != 0, np.abs(errors), errors**2], axis=(1, 2))
    ratio = size / np.sqrt(np.maximum(count * square, np.finfo(float).tiny))
    return expit(
        priors.ODDS_HEAVY + priors.GEARY_SLOPE * independent * (priors.GEARY_MIDPOINT - ratio)
    )


def _design_effect(errors: Array) -> Array:
    """Return Kish's design effect, from how the errors' signs agree after an origin."""
    signs = np.sign(errors)
    agreement = (signs.sum(axis=1) ** 2).sum(axis=0) / np.maximum(np.abs(signs).sum((0, 1)), 1)
    return np.maximum(agreement, 1)


def _from_spacings(spacings: Array, mean: Array | float = 0.0) -> Tails:
    quantiles = np.cumsum(np.pad(spacings, ((0, 0), (1, 0))), axis=1)
    return Tails(quantiles + (mean - _moment(Tails(quantiles), 1))[:, None])


def _moment(tails: Tails, order: int) -> Array:
    return _MASSES @ tails.error(_NODES[:, None]) ** order / _MASSES.sum()


def _filled(lower: Array, upper: Array, tails: Tails) -> Array:
    """Return the errors, with NaN for gaps and an evenly spread draw from each interval."""
    seen = np.isfinite(lower) | np.isfinite(upper)
    errors, upper = (np.clip(bound, -_LARGEST, _LARGEST) for bound in (lower, upper))
    if (seen & (errors < upper)).any():
        low, high = ndtr(tails.score(errors)), ndtr(tails.score(upper))
        share = spread_evenly(lower[..., 0].size).reshape(*lower.shape[:-1], 1)
        errors = np.clip(tails.error(ndtri(low + share * (high - low))), errors, upper)
    return np.where(seen, errors, np.nan)


def _quantiles(errors: Array, tails: Tails) -> Array:
    """Return the errors' quantiles at the knots; beyond the last error they follow `tails`."""
    ordered, count = np.sort(errors, axis=0), np.maximum(np.isfinite(errors).sum(axis=0), 1)
    place = np.clip(_LEVELS[:, None] * count - 0.5, 0, count - 1)
    below, above = (
        np.take_along_axis(ordered, f(place).astype(int), 0) for f in (np.floor, np.ceil)
    )
    reached = np.nan_to_num(below + (above - below) * (place % 1))
    return tails.quantiles + (reached - tails.error(ndtri((place + 0.5) / count))).T


def _chance_alike(spacings: Array, counts: Array, common: Array) -> Array:
    """Return, for each spacing, the chance that its tail is like the others'."""

    def log_evidence(prior: Array | float, strength: float) -> Array:
        shape, total = strength + 1, strength * prior
        seen = gammaln(shape + counts) - (shape + counts) * np.log(total + counts * spacings)
        return seen - gammaln(shape) + shape * np.log(total)

    odds = log_evidence(common, priors.ALIKE_ERRORS) - log_evidence(1.0, priors.UNLIKE_ERRORS)
    by_side = priors.ODDS_ALIKE + odds.reshape(-1, 2, MEDIAN).sum(axis=2)
    return expit(by_side).repeat(MEDIAN, axis=1)
