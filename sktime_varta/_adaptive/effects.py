"""The regression of the scores on seasons, the calendar and covariates.

A series' effects are a multiple of the shape that all series share, plus effects of its own.
Its data decide how far the multiple is from 1, and how large its own effects are. A young series
could explain anything by those, so it has none, or only its seasons if there is no shape.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from sktime_varta._adaptive.traits import FEW_VALUES, YOUNG
from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import (
    convolve,
    convolver,
    exponential_average,
    impulse_response,
    multiply,
)
from sktime_varta._numerics.linalg import weighted_sum
from sktime_varta._numerics.ridge import Moments, grouped_ridge, moments_of, times
from sktime_varta._terms.terms import Terms

# Steps of the search for penalties. A useless covariate fades slowly, so with few terms, when
# steps are cheap, there are so many times more.
_PENALTY_STEPS, _FEW_TERMS, _MORE_STEPS = 3, 80, 5
# The shape is one regression, and can afford more.
_SHAPE_STEPS = 8
# Covariates are fitted to the errors so many steps ahead, since their own errors, as in a weather
# forecast, would hide their effect in single steps.
_COVARIATE_STEPS = 6
# Each of those steps needs so many rows, or unrelated trends pass for effects.
_ROWS_PER_STEP = 100
# In the first round, covariates are fitted to the distance from an average with this span.
_SLOW_SPAN = 300
_MANY, _TINY = 1e15, 1e-30


class Units(NamedTuple):
    """The `size` in scores by which series are compared, and the `power` of the level in it."""

    size: Array
    power: Array


class Shape(NamedTuple):
    """The mean relative `effects` of the terms with these `labels`."""

    labels: tuple[str, ...]
    effects: Array


class Effects:
    """The `coefs` of the `terms` and their degrees of `freedom`, which each round improves.

    The series are `present` from their first value on, and are compared in `units` of scores.
    """

    def __init__(
        self,
        terms: Terms,
        prior: Array,
        groups: Array,
        present: Array,
        units: Units,
        has_covariates: bool,
    ) -> None:
        self.terms, self.prior, self.groups = terms, prior, groups
        self.units, self.power = units.size[:, None], units.power[:, None]
        self.has_covariates, self.labels = has_covariates, _labels(terms)
        self.present = present[0] if present.all() else present[:, None]
        # The intercept has no penalty, so the terms are centred.
        total = np.vecdot(terms.values, self.present)[..., None]
        self.centres = total / np.maximum(self.present.sum(axis=-1, keepdims=True), 1)
        self.coefs, self.freedom = np.zeros(prior.shape), np.zeros(len(prior))
        self._variances: dict[str, Array] = {}
        self._row_weight: Array | float = 1.0
        few = has_covariates and prior.shape[1] < _FEW_TERMS
        self._steps = _PENALTY_STEPS * (_MORE_STEPS if few else 1)

    def fit(
        self, polynomial: Array, errors: Array, weights: Array, shape: Shape | None, learn: bool
    ) -> Shape | None:
        """Explain the `errors` that a `polynomial` leaves; return the `shape`, learnt if asked."""
        moments = self._moments(polynomial, errors, weights)
        young = moments.rows[:, None] < YOUNG
        if learn or shape is None:
            prior = self.prior * (~young | self.terms.of_kind("season"))
            self.coefs, self.freedom = self._ridge("alone", moments, prior, self.groups)
        if learn:
            shape = self._mean_shape(moments)
        if shape is not None:
            self._fit_around(shape, moments, young)
        return shape

    def _moments(self, polynomial: Array, errors: Array, weights: Array) -> Moments:
        """Free the terms of the memory known so far, as the errors are."""
        p, n = errors.shape
        if self.has_covariates:
            # The longer a series' memory, the more those errors overlap, and the less a row says.
            memory = impulse_response(polynomial, _COVARIATE_STEPS)
            self._row_weight = np.vecdot(memory, memory) / np.abs(memory).sum(axis=1) ** 2
            steps = int(np.clip(n // _ROWS_PER_STEP, 1, _COVARIATE_STEPS))
            if not self._variances and steps == _COVARIATE_STEPS:
                impulse = np.eye(1, n)
                from_slow = impulse - exponential_average(impulse, _SLOW_SPAN)[:, :-1]
                ahead = convolve(impulse_response(polynomial, n), from_slow)
            else:
                ahead = impulse_response(polynomial, steps)
            polynomial, errors = multiply(ahead, polynomial), convolve(ahead, errors)
            # Errors over several steps differ less in size than single ones.
            weights = np.sqrt(weights)
        centred = (self.terms.values - self.centres) * self.present
        shared = convolver(centred, polynomial.shape[1]) if centred.ndim == 2 else None

        def regressors(part: slice) -> Array:
            own = (polynomial[part] if len(polynomial) == p else polynomial)[:, None]
            return shared(own) if shared else convolve(own, centred[part])

        return moments_of(regressors, self.prior.shape[1], errors, weights)

    def _ridge(
        self, name: str, moments: Moments, prior: Array, groups: Array
    ) -> tuple[Array, Array]:
        """Go on with the search for the penalties of the regression of this name."""
        coefs, freedom, self._variances[name] = grouped_ridge(
            moments, prior, groups, self._row_weight, self._steps, self._variances.get(name)
        )
        return coefs, freedom

    def _fit_around(self, shape: Shape, moments: Moments, young: Array) -> None:
        known = dict(zip(shape.labels, shape.effects, strict=True))
        relative = [known.get(label, 0.0) for label in self.labels] * (self.prior > 0)
        # The mean of a series that was seen in one season only is not its level.
        centre = self.units * relative / np.exp(self.power * weighted_sum(relative, self.centres))
        direction = centre / (np.linalg.norm(centre, axis=1, keepdims=True) + _TINY)
        coefs, self.freedom = self._ridge(
            "pooled",
            moments.around(centre).with_sum(direction),
            np.column_stack([self.prior * ~young, moments.rows > FEW_VALUES]),
            np.append(self.groups, self.groups.max() + 1),
        )
        self.coefs = centre + coefs[:, :-1] + coefs[:, -1:] * direction

    def _mean_shape(self, moments: Moments) -> Shape | None:
        """Return the generalised least-squares mean of effects that vary between the series."""
        shared, counted = ~self.terms.of_kind("covariate"), moments.rows > 0
        if not shared.any() or np.count_nonzero(counted) < 2:
            return None
        noise = np.maximum(moments.around(self.coefs).squares, 1e-9 * moments.squares) + _TINY
        scale = (self.units * self.prior * np.sqrt(moments.rows / noise)[:, None])[:, shared]
        gram = moments.gram[:, shared][..., shared] * scale[:, None] * scale[..., None]
        cross = moments.around(self.coefs * ~shared).cross[:, shared] * scale
        cross *= np.sqrt(moments.rows / noise)[:, None]
        prior, identity = self.terms.prior[shared], np.eye(shared.sum())
        own = (self.coefs / self.units)[counted][:, shared] / prior
        trust = np.linalg.inv(identity + gram * own.var(axis=0, ddof=1).mean())
        # Over very many rows whose errors have a variance of 1, only the penalties are estimated.
        sums = (trust @ gram).sum(axis=0), times(trust, cross).sum(axis=0), _MANY, _MANY
        pooled = Moments(*(np.array([each]) for each in sums))
        mean = grouped_ridge(
            pooled, np.ones(len(prior)), self.groups[shared], 1, _SHAPE_STEPS, None
        )
        return Shape(tuple(np.array(self.labels)[shared].tolist()), mean[0][0] * prior)


def _labels(terms: Terms) -> list[str]:
    """Name each term so that it is known in another sample."""
    labels, seen = [], Counter[str]()
    for source, *names in zip(terms.sources, terms.kinds, terms.names, strict=True):
        words = (f"{each:g}" if isinstance(each, float | int) else str(each) for each in source)
        seen[label := " ".join([*words, *names])] += 1
        labels.append(f"{label} {seen[label]}")
    return labels
