"""Evaluating all the series of one family in a single pass of autograd."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import autograd.numpy as anp
import numpy as np
from autograd import make_vjp

from sktime_varta._base.typing import Array, Terms, Traced
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.families.links import REAL, from_free, link_slope, to_free
from sktime_varta._marginals.fitting.penalty import Excess, Penalty

# A chance of 0.7%: an effect of this size on a point mass is still ordinary.
_LARGE_LOGIT = 5.0
# A standard error of about 3 on the link scale.
_LEAST_INFORMATION = 0.1
# Rows of terms that differ by less than this share of the terms' size differ by rounding.
_SAME_ROW = 1e-8


def structure(law: Family) -> tuple:
    """Return what must be equal for laws to be evaluated together."""
    return law._bare(), tuple((name, tuple(coefs)) for name, coefs in law.effects.items())


class Regressors(NamedTuple):
    """The distinct rows of a column of ones and some terms, and which one each row of data has."""

    names: list[str]
    distinct: Array
    of_row: Array

    @classmethod
    def of(cls, law: Family, terms: Terms, rows: int) -> "Regressors":
        """Gather the terms that move a law. Seasons of whole steps repeat, which saves work."""
        names = list(dict.fromkeys(term for coefs in law.effects.values() for term in coefs))
        if not names:
            return cls(names, np.ones((1, 1)), np.broadcast_to(0, rows))
        design = np.column_stack([np.ones(rows), *(terms[name] for name in names)])
        scaled = design / np.maximum(np.abs(design).max(axis=0), np.finfo(float).tiny)
        keys = scaled @ np.random.default_rng(0).random(design.shape[1])
        _, first, index = np.unique(keys.round(9), return_index=True, return_inverse=True)
        if 2 * len(first) < rows and np.abs(scaled[first][index] - scaled).max() < _SAME_ROW:
            return cls(names, design[first], index)
        return cls(names, design, np.arange(rows))


class Batch:
    """Laws of one structure, and the nodes at which their scores are needed.

    Their free parameters are a table by series, parameter and design column, on the link
    scale. Only the entries in `used` exist. Points come before interval edges among the nodes,
    and only points have a density.
    """

    def __init__(
        self,
        laws: Sequence[Family],
        regressors: Regressors,
        points: Sequence[tuple[Array, Array]],
        edges: Sequence[tuple[Array, Array]],
    ) -> None:
        """Take the (values, distinct design rows) of each series' points, and of its edges."""
        self.laws, self.family = laws, laws[0]
        self.names, self.design, self.design_rows = regressors
        effects = self.family.effects
        self.bounds = list(self.family.parameters.values())
        self.used = np.array(
            [[True, *(t in effects.get(k, ()) for t in self.names)] for k in self.family.parameters]
        )
        self.size = len(laws) * int(self.used.sum())

        self.x = np.concatenate([values for values, _ in (*points, *edges)])
        self.n_points = sum(len(values) for values, _ in points)
        # Each node's place in a table by series and design row.
        self.place = np.concatenate(
            [
                series * len(self.design) + (rows if self.names else np.zeros(len(values), int))
                for part in (points, edges)
                for series, (values, rows) in enumerate(part)
            ]
        )
        self._variances, self._penalty = np.ones(1), None
        if self.names:
            self._variances = np.append(1, self.design[self.design_rows, 1:].var(axis=0))
            seen = (np.append(a, b) for (a, _), (b, _) in zip(points, edges, strict=True))
            ranges = np.array([(values.min(), values.max()) for values in seen])
            self._penalty = Penalty(self.family, self.design, len(self.design_rows), ranges)

    def start(self) -> Array:
        """Return the free parameters of the laws as they were given."""
        table = [
            [
                [to_free(law.params[name], bounds)]
                + [law.effects.get(name, {}).get(term, 0.0) for term in self.names]
                for name, bounds in law.parameters.items()
            ]
            for law in self.laws
        ]
        return np.array(table)[:, self.used].ravel()

    def least_information(self) -> Array:
        """Return a floor for the curvature, which keeps steps short where the data are silent.

        It is 0 for the parameters whose size depends on somebody's units.
        """
        floor = _LEAST_INFORMATION * np.outer([b != REAL for b in self.bounds], self._variances)
        return np.tile(floor[self.used], len(self.laws))

    def ridge(self) -> Array:
        """Return a faint penalty on the effects in a family with point masses, by free parameter.

        Where zeros are certain, as for sunshine at night, their chance has no finite maximum
        and nothing determines the other parameters. The penalty weighs about as much as a row.
        """
        weights = np.zeros(self.used.shape)
        if masses := sum(self.family._atoms):
            weights[:, 1:] = self._variances[1:]
            weights[-masses:] /= _LARGE_LOGIT**2
        return np.tile(weights[self.used], len(self.laws))

    def excess(self, free: Array) -> Excess:
        """Return the penalty's excesses, with their slopes in their series' free parameters."""
        if self._penalty is None:
            return Excess(np.empty(0), np.empty(0, int), np.empty((0, self.used.sum())))
        values, series, slopes = self._penalty(self._table(free))
        return Excess(values, series, slopes[:, self.used])

    def laws_at(self, free: Array) -> list[Family]:
        """Return the laws with these free parameters."""
        result = []
        for law, table in zip(self.laws, self._table(free).tolist(), strict=True):
            rows = dict(zip(law.parameters, table, strict=True))
            params = {k: float(from_free(row[0], law.parameters[k])) for k, row in rows.items()}
            effects = {
                name: {term: rows[name][1 + self.names.index(term)] for term in coefs}
                for name, coefs in law.effects.items()
            }
            result.append(law._replace(params=params, effects=effects))
        return result

    def evaluate(
        self, free: Array, edges_only: bool
    ) -> tuple[Array, Array, Callable[[Array, Array], Array]]:
        """Return the scores, the points' log densities, and a pullback.

        The pullback takes weights on both, and returns every node's derivative in each
        parameter's linear predictor, with shape (parameters, nodes).
        """
        linear = self._table(free).transpose(1, 0, 2) @ self.design.T
        linear = linear.reshape(len(self.bounds), -1)
        theta = tuple(each[self.place] for each in map(from_free, linear, self.bounds))
        vjp, both = make_vjp(self._formulas)(theta, self.n_points if edges_only else 0)

        def pullback(on_scores: Array, on_densities: Array) -> Array:
            gradients = vjp(np.concatenate([on_scores, on_densities]))
            slopes = np.broadcast_arrays(*map(link_slope, linear, self.bounds), linear[0])[:-1]
            return np.array(gradients) * np.take(slopes, self.place, axis=1)

        return both[: len(self.x)], both[len(self.x) :], pullback

    def gradient(self, by_node: Array, excess: Excess) -> Array:
        """Sum a pullback's result into the gradient in the free parameters, less the penalty's."""
        series, rows = len(self.laws), len(self.design)
        sums = np.array([np.bincount(self.place, each, series * rows) for each in by_node])
        table = sums.reshape(-1, series, rows) @ self.design
        gradient = table.transpose(1, 0, 2)[:, self.used]
        if excess.values.size:
            np.subtract.at(gradient, excess.series, excess.values[:, None] * excess.slopes)
        return gradient.ravel()

    def _table(self, free: Array) -> Array:
        table = np.zeros((len(self.laws), *self.used.shape))
        table[:, self.used] = free.reshape(len(self.laws), -1)
        return table

    def _formulas(self, boxed: Traced, first: int) -> Traced:
        """Return the scores of the nodes from `first` on, with 0 before, and the densities."""
        theta, parts = list(boxed), [np.zeros(first)]
        for formula, nodes in (
            (self.family.to_score, slice(first, len(self.x))),
            (self.family.log_pdf, slice(0, self.n_points)),
        ):
            if (x := self.x[nodes]).size:
                own = theta if x.size == self.x.size else [each[nodes] for each in theta]
                parts.append(formula(x, *own))
        return anp.concatenate(parts)
