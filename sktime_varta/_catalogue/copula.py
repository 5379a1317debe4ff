"""The joint law of a catalogue's future scores, which is worked through in pieces."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sktime_varta._base.limits import MAX_ASSUMED, MAX_CELLS, check_count
from sktime_varta._base.typing import Array
from sktime_varta._catalogue.factors import Loadings
from sktime_varta._latent.conditioning import posterior
from sktime_varta._latent.interface import ScoreLaw
from sktime_varta._numerics.linalg import matrix_root

# A piece has about so many numbers, which bounds the memory.
_PIECE = 2_000_000
# What is left of a variance once the score is known; it keeps later divisions finite.
_KNOWN = 1e-24


class Part(NamedTuple):
    """A block's `law`, in which series are independent, and what ties its items together."""

    law: ScoreLaw
    loadings: Loadings
    # By step and item: the number of the date, among those of all parts.
    dates: Array

    def correlations(self, items: Array) -> Array:
        """Return each series' correlation between the steps, by item and column."""
        width, steps = self.loadings.own.shape[1], len(self.dates)
        check_count("The square of the number of steps", steps**2 * width, 0, MAX_CELLS)
        cov = self.law.own_cov((items[:, None] * width + np.arange(width)).ravel())
        sd = np.sqrt(cov.diagonal(axis1=1, axis2=2))
        return (cov / sd[:, :, None] / sd[:, None, :]).reshape(len(items), width, steps, steps)

    def responses(self, items: Array) -> Array:
        """Return the effect of each step's error on each step's score, by item and column."""
        corr = self.correlations(items)
        return np.linalg.cholesky(corr + 1e-10 * np.eye(corr.shape[-1]))


class Cells(NamedTuple):
    """Some cells of the parts."""

    part: Array
    item: Array
    column: Array
    step: Array


class PanelCopula:
    """Standard normal scores, which are by item, column and step within each of the `parts`."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = parts
        self.dates = 1 + max(part.dates.max() for part in parts)
        self.factors = max(part.loadings.common.shape[2] for part in parts)

    def pieces(self, depth: int) -> list[tuple[int, Array]]:
        """Cut the parts into ranges of items, for arrays with `depth` numbers a cell."""
        found = []
        for number, part in enumerate(self.parts):
            steps, items = part.dates.shape
            size = max(_PIECE // (max(depth, steps) * steps * part.loadings.own.shape[1]), 1)
            found += [(number, np.arange(i, min(i + size, items))) for i in range(0, items, size)]
        return found

    def sample(self, n_paths: int, rng: np.random.Generator) -> Iterator[tuple[int, Array, Array]]:
        """Yield each piece with its scores, which have the paths on a further axis."""
        draws = _Draws(self, n_paths, rng)
        return ((*piece, draws.scores(i)) for i, piece in enumerate(draws.pieces))


class _Draws:
    """Each piece has a seed of its own, so it can be drawn again, and in any order."""

    def __init__(self, copula: PanelCopula, n_paths: int, rng: np.random.Generator) -> None:
        self.parts, self.pieces = copula.parts, copula.pieces(n_paths)
        self.factors = rng.standard_normal((copula.dates, copula.factors, n_paths))
        self.seeds = rng.integers(2**63, size=len(self.pieces))

    def scores(self, piece: int) -> Array:
        number, items = self.pieces[piece]
        part, rng = self.parts[number], np.random.default_rng(self.seeds[piece])
        own, (steps, _), paths = part.loadings.own[items], part.dates.shape, self.factors.shape[2]
        errors = own @ rng.standard_normal((len(items), own.shape[1], steps * paths))
        errors = errors.reshape(*own.shape[:2], steps, paths)
        return part.responses(items) @ (errors + _common(part, items, self.factors))


class ConditionalPanelCopula(PanelCopula):
    """The copula, given that the scores of some `cells` lie between bounds."""

    def __init__(self, parts: Sequence[Part], cells: Cells, lower: Array, upper: Array) -> None:
        super().__init__(parts)
        self.cells, count = (
            cells,
            check_count("The number of assumed values", len(lower), 1, MAX_ASSUMED),
        )
        # How each given cell depends on the factors, and on the errors of its own series.
        self.on_factors = np.zeros((self.dates, self.factors, count))
        self.on_errors = np.zeros((count, max(len(part.dates) for part in parts)))
        for number, given, items, item in self._by_part():
            part, column = parts[number], cells.column[given]
            weights = part.responses(items)[item, column, cells.step[given]]
            self.on_errors[given, : len(part.dates)] = weights
            loadings = part.loadings.common[items[item], column]
            at = part.dates.T[items[item]], slice(loadings.shape[1]), given[:, None]
            self.on_factors[at] = weights[..., None] * loadings[:, None]
        prior = np.empty((count, count))
        for number, given, items, item in self._by_part():
            prior[given] = self._cross(number, items)[item, cells.column[given], cells.step[given]]
        self.mean, cov = posterior(prior, lower, upper)
        self.precision, self.lost, self.root = np.linalg.inv(prior), prior - cov, matrix_root(cov)

    def gain(self, number: int, items: Array) -> Array:
        """Return the regression of a piece's scores on those of the given cells."""
        return self._cross(number, items) @ self.precision

    def moments(self) -> list[Array]:
        """Return each part's means and deviations, by step and series."""
        found: list[list[Array]] = [[] for _ in self.parts]
        for number, items in self.pieces(len(self.mean)):
            gain = self.gain(number, items)
            var = np.maximum(1 - np.vecdot(gain, gain @ self.lost), _KNOWN)
            found[number].append(np.array([gain @ self.mean, np.sqrt(var)]))
        joined = (np.concatenate(each, axis=1) for each in found)
        return [each.reshape(2, -1, each.shape[-1]).mT for each in joined]

    def sample(self, n_paths: int, rng: np.random.Generator) -> Iterator[tuple[int, Array, Array]]:
        # Matheron's rule: draw freely, and move each path by its miss at the given cells.
        draws, cells = _Draws(self, n_paths, rng), self.cells
        miss = (self.mean + rng.standard_normal((n_paths, len(self.mean))) @ self.root).T
        for i, (number, items) in enumerate(draws.pieces):
            if (given := (cells.part == number) & np.isin(cells.item, items)).any():
                at = cells.item[given] - items[0], cells.column[given], cells.step[given]
                miss[given] -= draws.scores(i)[at]
        for i, (number, items) in enumerate(draws.pieces):
            chunks = np.array_split(items, min(1 + len(self.mean) // n_paths, len(items)))
            shift = np.concatenate([self.gain(number, each) @ miss for each in chunks])
            yield number, items, draws.scores(i) + shift

    def _by_part(self) -> Iterator[tuple[int, Array, Array, Array]]:
        """Yield a part, its given cells, their distinct items, and each cell's among those."""
        for number in np.unique(self.cells.part).tolist():
            given = np.flatnonzero(self.cells.part == number)
            yield number, given, *np.unique(self.cells.item[given], return_inverse=True)

    def _cross(self, number: int, items: Array) -> Array:
        """Return the covariance of some ascending items' scores with the given cells."""
        part, cells = self.parts[number], self.cells
        errors = _common(part, items, self.on_factors)
        given = np.flatnonzero((cells.part == number) & np.isin(cells.item, items))
        own = part.loadings.own[cells.item[given]]
        shared = np.vecdot(own, own[np.arange(len(given)), cells.column[given], None])
        weights = self.on_errors[given, None, : len(part.dates)]
        errors[np.searchsorted(items, cells.item[given]), :, :, given] += (
            shared[..., None] * weights
        )
        return part.responses(items) @ errors


def _common(part: Part, items: Array, factors: Array) -> Array:
    """Return what factors by date, factor and depth add to the errors of some items."""
    loadings, dates = part.loadings.common[items], part.dates[:, items]
    factors = factors[:, : loadings.shape[2]]
    if (dates == dates[:, :1]).all():
        return np.tensordot(loadings, factors[dates[:, 0]], (2, 1))
    return (loadings[:, None] @ factors[dates.T]).swapaxes(1, 2)
