"""The regression of the latent values on seasons, the calendar and covariates.

It is feasible generalised least squares (Cochrane and Orcutt, 1949): regressors and target are
prewhitened with the current lag polynomial. `pooling` has the prior of the coefficients.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sktime_varta._adaptive import priors
from sktime_varta._adaptive.groupings import groups_of
from sktime_varta._adaptive.pooling import Layout, PooledRegression
from sktime_varta._adaptive.shape import Shape
from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import (
    convolve,
    convolver,
    exponential_average,
    impulse_response,
    multiply,
)
from sktime_varta._numerics.linalg import weighted_sum
from sktime_varta._numerics.multilevel import Scores
from sktime_varta._numerics.ridge import Moments, moments_of
from sktime_varta._problem.sample import Sample
from sktime_varta._terms.regressors import penalty_groups
from sktime_varta._terms.splines import Spline
from sktime_varta._terms.terms import Terms

# Steps of the search for penalties in a round. A useless covariate fades slowly, so series without
# a catalogue take more while they have few terms, and steps are cheap.
_STEPS, _FEW_TERMS, _STEPS_WITH_FEW = 3, 80, 15
# A series' mean is taken to be at most this factor from its level.
_MOST_SEASONAL = 4


class Units(NamedTuple):
    """The `size` in latent values by which series are compared, and the level's `power` in it."""

    size: Array
    power: Array


class Effects:
    """The `coefs` of the `terms`, which each round improves.

    A term `acts` on some series, which are `present` from their first value on. For `shape` and
    `learn`, see `PooledRegression`.
    """

    def __init__(
        self,
        terms: Terms,
        acts: Array,
        sample: Sample,
        present: Array,
        units: Units,
        shape: Shape | None,
        learn: bool,
    ) -> None:
        self.terms, self.acts, self.units, self.related = terms, acts, units, sample.related
        present = present[0] if present.all() else present[:, None]
        # The intercept has no penalty, so the terms are centred.
        total = np.vecdot(terms.values, present)[..., None]
        self.centres = total / np.maximum(present.sum(axis=-1, keepdims=True), 1)
        self.centred = terms.values - self.centres
        self.centred *= present
        self.covariate, groups = terms.of_kind("covariate"), groups_of(sample)
        penalties, seasons = penalty_groups(terms, sample), terms.of_kind("season")
        layout = Layout(_labels(terms, sample), terms.prior, penalties, self.covariate, seasons)
        self.regression = PooledRegression(layout, len(acts), groups, shape, learn)
        if learn:
            centres = np.atleast_2d(self.centres[..., 0]).mean(axis=0)
            self.regression.shape = self.regression.shape._replace(centres=centres)
        self.coefs, self._is_first = np.zeros(acts.shape), True
        self._has_inputs = bool((self.covariate | terms.of_kind("holidays")).any())
        if not self.related:
            # The penalties are learnt once: later members and blocks start from the pool's.
            self._steps = _STEPS - (shape is not None)
        else:
            few = self._has_inputs and acts.shape[1] < _FEW_TERMS
            self._steps = _STEPS_WITH_FEW if few else _STEPS

    def fit(self, polynomial: Array, errors: Array, weights: Array) -> Shape | None:
        """Explain the `errors` that a `polynomial` leaves, and return the shape if there is one."""
        regression, discounts = self.regression, np.ones(self.acts.shape)
        if self._has_inputs:
            # The longer a series' memory, the more its errors overlap, and the less a row says.
            memory = impulse_response(polynomial, priors.COVARIATE_STEPS)
            discount = np.vecdot(memory, memory) / np.abs(memory).sum(axis=1) ** 2
            ahead = self._steps_ahead(polynomial, errors.shape[1])
            discounts[:, self.covariate | (ahead is not None)] = discount[:, None]
            if ahead is not None:
                polynomial, errors = multiply(ahead, polynomial), convolve(ahead, errors)
                # Errors over several steps differ less in size than single ones.
                weights = np.sqrt(weights)
        # The mean of a series that was seen in one season only is not its level.
        seen = np.vecdot(regression.centre, self.centres[..., 0] - regression.shape.centres)
        seen = np.clip(1 + seen, 1 / _MOST_SEASONAL, _MOST_SEASONAL)
        units = (self.units.size / seen**self.units.power)[:, None] * self.acts
        scores = self._scores(polynomial, errors, weights) if regression.learn else []
        moments = self._moments(polynomial, errors, weights)
        regression.fit(moments, units, self._steps, discounts, scores)
        self.coefs, self._is_first = regression.coefs.copy(), False
        return regression.shape if regression.shape.n_series else None

    def borrowed(self, splines: Sequence[Spline]) -> Array:
        """Return the share of each covariate's effect that is the pool's, by series and spline."""
        own = [self.terms.of_covariate(each.column) for each in splines]
        freedom = self.regression.freedom @ np.reshape(own, (len(splines), self.acts.shape[1])).T
        return (1 - freedom).clip(0, 1) * bool(self.regression.shape.n_series)

    def _steps_ahead(self, polynomial: Array, n: int) -> Array | None:
        """Return the filter from one-step errors to those that covariates are fitted to, if any.

        A covariate's own errors, as in a weather forecast, hide its effect in single steps.
        """
        steps = min(n // priors.ROWS_PER_COVARIATE_STEP, priors.COVARIATE_STEPS)
        if steps <= 1 or not self.related:
            return None
        if self._is_first and steps == priors.COVARIATE_STEPS:
            impulse = np.eye(1, n)
            from_slow = impulse - exponential_average(impulse, priors.SLOW_SPAN)[:, :-1]
            return convolve(impulse_response(polynomial, n), from_slow)
        return impulse_response(polynomial, steps)

    def _scores(self, polynomial: Array, errors: Array, weights: Array) -> list[Scores]:
        """Return the latent values of each covariate's line, which stand for all its terms."""
        terms = self.terms
        lines = np.flatnonzero(self.covariate & (np.array(terms.kinds) == "line"))
        if len(errors) == 1 or not lines.size:
            return []
        left = (errors - convolve(polynomial, weighted_sum(self.coefs, self.centred))) * weights**2
        return [
            Scores.of(
                terms.of_covariate(terms.sources[line][1]),
                convolve(polynomial, self.centred[..., line, :]) * left,
            )
            for line in lines
        ]

    def _moments(self, polynomial: Array, errors: Array, weights: Array) -> Moments:
        """Prewhiten the regressors with the current lag polynomial."""
        p, centred = len(errors), self.centred
        shared = convolver(centred, polynomial.shape[1]) if centred.ndim == 2 else None

        def regressors(part: slice) -> Array:
            own = (polynomial[part] if len(polynomial) == p else polynomial)[:, None]
            return shared(own) if shared else convolve(own, centred[part])

        return moments_of(regressors, self.acts.shape[1], errors, weights)


def _labels(terms: Terms, sample: Sample) -> list[str]:
    """Name each term so that it is known in another sample."""
    labels, seen = [], Counter[str]()
    for source, *names in zip(terms.sources, terms.kinds, terms.names, strict=True):
        if source[0] == "covariate":
            source = source[0], str(sample.covariate_names[source[1]])
        words = (f"{each:g}" if isinstance(each, float | int) else str(each) for each in source)
        seen[label := " ".join([*words, *names])] += 1
        labels.append(f"{label} {seen[label]}")
    return labels
