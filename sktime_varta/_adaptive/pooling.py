"""Pooling the coefficients of a regression across series, by empirical Bayes.

This is a hierarchical linear model (Lindley and Smith, 1972). In relative units, a series'
coefficients are a mean, plus an offset for each group that it is in, plus a multiple of those, plus
departures of its own. The departures' variance has a scaled inverse chi-square prior around that of
all series, so a series with evidence of its own keeps its own effects.
"""

from collections.abc import Hashable, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple, cast

import numpy as np

from sktime_varta._adaptive import priors
from sktime_varta._adaptive.groupings import Grouping
from sktime_varta._adaptive.shape import MULTIPLES, Offsets, Shape
from sktime_varta._adaptive.traits import FEW_VALUES, YOUNG
from sktime_varta._base.typing import Array
from sktime_varta._numerics.multilevel import (
    TINY,
    Likelihood,
    Scores,
    fit_offsets,
    variance_scores,
)
from sktime_varta._numerics.ridge import Moments

# Steps of the search for the variance of the mean, or of a new grouping's offsets.
_CENTRE_STEPS = 8
# The search has settled when no series' degrees of freedom move by this.
_SETTLED = 0.02
# More groupings than this add time and nothing else.
_MOST_GROUPINGS = 3


class Layout(NamedTuple):
    """By term: its label, its `prior` size, the number of its penalty, and if it is a covariate."""

    labels: Sequence[str]
    prior: Array
    penalties: Array
    covariate: Array
    # Whether a young series without a pool may fit it.
    basic: Array


class PooledRegression:
    """The `coefs` by series and term, which each `fit` improves, and their degrees of `freedom`.

    The series are in `groups`. The `shape` is given, or is a start that they improve if to `learn`.
    """

    def __init__(
        self,
        layout: Layout,
        n_series: int,
        groups: Mapping[Hashable, Array],
        shape: Shape | None,
        learn: bool,
    ) -> None:
        self.layout, self.learn = layout, learn
        self.shape = (shape or Shape((), np.zeros(0))).on(layout.labels)
        self.groupings = [Grouping.of(*each) for each in groups.items()] if learn else []
        self._indicators = cache(partial(Grouping.indicators, groups=groups, n_series=n_series))
        # Marks the penalty of each term, and then that of each multiple.
        penalties = np.unique(layout.penalties, return_inverse=True)[1]
        penalties = np.append(penalties, penalties.max(initial=-1) + 1 + np.arange(MULTIPLES))
        self._members = np.eye(penalties[-1] + 1)[penalties]
        self.coefs, self.freedom = np.zeros((2, n_series, len(layout.prior)))
        # By penalty: each series' variance, and the pool's, which is NaN if it has none.
        self._variances, known = np.empty(0), cast(Array, self.shape.variances)
        total, count = np.array([np.nan_to_num(known), np.isfinite(known)]) @ self._members
        self._typical = total / np.where(count, count, np.nan)

    @property
    def centre(self) -> Array:
        """The relative effects that the series' groups have in common, by series and term."""
        offsets = (self._indicators(each.grouping).T @ each.effects for each in self.shape.offsets)
        return sum(offsets, self.shape.effects[None])

    def fit(
        self,
        moments: Moments,
        units: Array,
        steps: int,
        discounts: Array | float = 1.0,
        scores: Sequence[Scores] = (),
    ) -> None:
        """Take `steps` of MacKay's (1992) search for the variances.

        `units` turn relative effects into coefficients, and `discounts` multiply the evidence for
        a term. Both are by series and term, and a unit is 0 where a term does not act. The `scores`
        of some terms show how far the series repeat one another.
        """
        layout, members = self.layout, self._members
        young, sizes = moments.rows <= YOUNG, units * layout.prior
        moments = moments.scaled(sizes)
        discounts = _by_penalty(_extended(np.broadcast_to(discounts, units.shape), 1), members)
        # A series without rows, such as a constant one, is no part of the pool.
        self._counted = counted = moments.rows > 0
        learns = self.learn and int(counted.sum()) > 1
        coefs = np.divide(self.coefs, sizes, out=np.zeros(sizes.shape), where=sizes > 0)
        centre = self.centre / layout.prior * (sizes > 0)
        scalable = (moments.rows > FEW_VALUES)[:, None, None] * [
            ~layout.covariate,
            layout.covariate,
        ]
        for _ in range(steps):
            noise = moments.noise(coefs * ~young[:, None], self.freedom.sum(axis=1) * ~young)
            directions = centre[:, None] * scalable
            gram, cross, *_ = moments.with_sums(directions)
            own = Likelihood(gram / noise[:, None, None], cross / noise[:, None])
            if not self._variances.size:
                self._variances = self._wide_start(noise, units, moments.rows, discounts)
            variances = self._term_variances(own, centre, young, directions.any(axis=2))
            marginal = own.marginal(variances)
            if learns:
                self._learn_centre(marginal, variances, discounts[counted].mean(axis=0), scores)
                centre = self.centre / layout.prior * (sizes > 0)
            departures, freedom = marginal.around(_extended(centre, 0)).posterior(variances)
            multiples = departures[:, -MULTIPLES:, None] * directions
            coefs = centre + departures[:, :-MULTIPLES] + multiples.sum(axis=1)
            # The diagonal of the hat matrix, with the multiples' share given to their terms.
            hat = (
                variances[:, -MULTIPLES:, None] * marginal.information[:, -MULTIPLES:, :-MULTIPLES]
            )
            before = self.freedom
            self.freedom = freedom[:, :-MULTIPLES] + (hat * directions).sum(axis=1)
            squares = discounts * (departures**2 @ members)
            self._update_variances(squares, freedom @ members, young, learns)
            # A multiple has no variance until there is something to multiply.
            self._variances[:, -MULTIPLES:][~directions.any(axis=2)] = np.nan
            # With a given pool, no series may decide how many steps the others take.
            if self.learn and np.abs(self.freedom - before).sum(axis=1).max() < _SETTLED:
                break
        self.coefs = coefs * sizes

    def _term_variances(self, own: Likelihood, centre: Array, young: Array, scaled: Array) -> Array:
        """Start the variances that are unknown, and return all of them by series and term."""
        multiples = self._variances[:, -MULTIPLES:]
        multiples[:] = np.where(scaled, multiples, 0)
        if (unknown := np.isnan(self._variances)).any():
            start = own.around(_extended(centre, 0)).rough_variances(self._members)
            self._variances[unknown] = (np.nan_to_num(self._typical) + start * ~young[:, None])[
                unknown
            ]
        # A freer multiple would take the place of the mean that it multiplies.
        np.minimum(multiples, 1, out=multiples)
        return self._variances @ self._members.T

    def _wide_start(self, noise: Array, units: Array, rows: Array, discounts: Array) -> Array:
        """Return first variances for the penalties that the pool lacks, and NaN for the others."""
        crowded = np.count_nonzero(units, axis=1) > priors.CROWDED * rows
        start = np.where(crowded, priors.NARROW_START, priors.WIDE_START)
        start = (start * noise / (units.max(axis=1) + TINY) ** 2)[:, None] * discounts
        basic = self.layout.basic @ self._members[:-MULTIPLES] > 0
        start *= (rows > YOUNG)[:, None] | basic & (not self.shape.effects.any())
        start[:, -MULTIPLES:] = np.nan
        return np.where(np.isnan(self._typical), start, np.nan)

    def _update_variances(self, squares: Array, freedom: Array, young: Array, learns: bool) -> None:
        """Take a step for the pool's variances, if it `learns`, and for each series' own."""
        if learns:
            precision = np.divide(1, self._variances, out=0 * squares, where=self._variances > 0)
            total, count = ((precision * each).sum(axis=0) for each in (squares, freedom))
            self._typical = np.divide(total, count, out=np.nan * total, where=count > 0) + TINY
            variances = self._typical[self._members.argmax(axis=1)]
            self.shape = self.shape._replace(variances=variances, n_series=int(self._counted.sum()))
        n_series, known = self.shape.n_series, np.isfinite(self._typical)
        prior = priors.VARIANCE_FREEDOM + priors.VARIANCE_FREEDOM_EACH * freedom
        prior *= n_series / (n_series + priors.FEW_SERIES) * known
        typical = np.where(known, self._typical, 0)
        found = (prior * typical + squares) / (prior + freedom + TINY)
        self._variances = np.where(young[:, None] & (prior > 0), typical, found)

    def _learn_centre(
        self, marginal: Likelihood, variances: Array, discounts: Array, scores: Sequence[Scores]
    ) -> None:
        """Backfit the mean and each grouping's offsets, and add the grouping that matters most."""
        shape, prior, terms = self.shape, self.layout.prior, slice(-MULTIPLES)
        members = self._members[terms, terms]
        rest = Likelihood(marginal.information[:, terms, terms], marginal.gradient[:, terms])
        rest = rest.around(self.centre / prior)
        # Common shocks count only in the part of a series' estimate that is sampling error.
        freedom = marginal.posterior(variances)[1][self._counted, terms]
        sampling = 1 - _by_penalty(freedom.mean(axis=0), members)

        def discounted(indicators: Array) -> Array:
            excess = (each.terms * max(each.design_effect(indicators) - 1, 0) for each in scores)
            return discounts[terms] / (1 + sampling * _by_penalty(sum(excess, 0 * prior), members))

        def refit(indicators: Array, effects: Array, start: Array | None) -> tuple[Array, Array]:
            nonlocal rest
            totals = rest.summed(indicators).around(-effects / prior)
            steps = _CENTRE_STEPS if start is None else 1
            found, spread = fit_offsets(totals, members, discounted(indicators), steps, start)
            rest = rest.around(indicators.T @ (found - effects / prior))
            return found * prior, members @ spread

        def evidence(grouping: Grouping) -> float:
            indicators = self._indicators(grouping)
            z = variance_scores(rest.gradient, indicators, members) * discounted(indicators)
            return float(np.sum(z**2, where=z > priors.GROUPING_SCORE))

        mean = refit(np.ones((1, len(variances))), shape.effects[None], None)[0][0]
        offsets = [
            Offsets(each, *refit(self._indicators(each), effects, _by_penalty(spread, members)))
            for each, effects, spread in shape.offsets
        ]
        chosen = [each.grouping for each in offsets]
        others = [each for each in self.groupings if each.labels and each not in chosen]
        if others and len(chosen) < _MOST_GROUPINGS:
            strength, best = max((evidence(each), each) for each in others)
            if strength:
                blank = np.zeros((len(best.labels), len(prior)))
                offsets.append(Offsets(best, *refit(self._indicators(best), blank, None)))
        self.shape = shape._replace(effects=mean, offsets=tuple(offsets))


def _extended(table: Array, value: float) -> Array:
    """Add the multiples' columns to a table by series and term."""
    return np.concatenate([table, np.full((len(table), MULTIPLES), value)], axis=1)


def _by_penalty(table: Array, members: Array) -> Array:
    """Average a table by term over the terms of each penalty."""
    return table @ members / members.sum(axis=0)
