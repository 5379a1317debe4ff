"""The joint law of a catalogue's future scores, which is worked through in pieces."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sktime_varta._base.limits import MAX_ASSUMED, MAX_CELLS, PIECE, check_count
from sktime_varta._base.typing import Array
from sktime_varta._catalogue.factor_dynamics import GroupFactor
from sktime_varta._catalogue.factors import Loadings
from sktime_varta._latent.conditioning import KNOWN, posterior
from sktime_varta._latent.interface import ScoreLaw
from sktime_varta._numerics.linalg import matrix_root

# A factor that is a pure wave would have a singular covariance without this.
_NUGGET = 1e-6


class Grouping:
    """The factors of one grouping in some distinct timeline `rows`; they are of the `dates`."""

    def __init__(self, factor: GroupFactor, rows: Array, dates: Array) -> None:
        self.factor, self.rows, self.dates = factor, rows, dates

    @cached_property
    def cov(self) -> Array:
        """The covariance of a group's factor between the rows."""
        check_count("The square of the number of dates", len(self.rows) ** 2, 0, MAX_CELLS)
        return self.factor.cov(self.rows) + _NUGGET * np.eye(len(self.rows))

    @cached_property
    def root(self) -> Array:
        """The Cholesky factor of that."""
        return _cholesky(self.cov)

    def places(self, dates: Array) -> Array:
        """Return where some dates stand among the rows."""
        return np.searchsorted(self.dates, dates)


class Part(NamedTuple):
    """A block's `law`, in which series are independent, and what ties its items together."""

    law: ScoreLaw
    loadings: Loadings
    # By step and item: the number of the date, among those of all parts.
    dates: Array
    # Each grouping that has factors, with the number of each item's group.
    groups: Sequence[tuple[Grouping, Array]] = ()

    @property
    def white(self) -> Array:
        """The loadings on the white factors."""
        common, width = self.loadings.common, self.loadings.own.shape[1]
        return common[..., : common.shape[2] - width * len(self.groups)]

    def grouped(self, items: Array) -> Iterator[tuple[Grouping, Array, Array, Array]]:
        """Yield each grouping, and some items' groups, loadings and places of their steps in it."""
        start, width = self.white.shape[2], self.loadings.own.shape[1]
        for i, (grouping, group) in enumerate(self.groups):
            loadings = self.loadings.common[items, :, start + i * width :][..., :width]
            yield grouping, group[items], loadings, grouping.places(self.dates.T[items])

    def correlations(self, items: Array) -> Array:
        """Return each series' correlation between the steps, by item and column."""
        responses = self.responses(items)
        return responses @ self._errors_cov(items) @ responses.mT

    def responses(self, items: Array) -> Array:
        """Return the effect of each step's error on each step's latent value, by item and column.

        They are scaled to a variance of 1, so the factors' dynamics leave the marginal laws alone.
        """
        width, steps = self.loadings.own.shape[1], len(self.dates)
        check_count("The square of the number of steps", steps**2 * width, 0, MAX_CELLS)
        cov = self.law.own_cov((items[:, None] * width + np.arange(width)).ravel())
        sd = np.sqrt(cov.diagonal(axis1=1, axis2=2))
        root = _cholesky(cov / sd[:, :, None] / sd[:, None, :]).reshape(-1, width, steps, steps)
        if self.groups:
            root /= np.sqrt(np.vecdot(root @ self._errors_cov(items), root))[..., None]
        return root

    def _errors_cov(self, items: Array) -> Array:
        """Return the covariance of each series' errors between the steps."""
        cov = white = np.eye(len(self.dates))
        for grouping, _, loadings, at in self.grouped(items):
            excess = grouping.cov[at[:, :, None], at[:, None]] - white
            cov = cov + np.vecdot(loadings, loadings)[..., None, None] * excess[:, None]
        return cov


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
        self.factors = max(part.white.shape[2] for part in parts)

    def pieces(self, depth: int) -> list[tuple[int, Array]]:
        """Cut the parts into ranges of items, for arrays with `depth` numbers a cell."""
        found = []
        for number, part in enumerate(self.parts):
            steps, items = part.dates.shape
            size = max(PIECE // (max(depth, steps) * steps * part.loadings.own.shape[1]), 1)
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
        groupings = dict.fromkeys(each for part in self.parts for each, _ in part.groups)
        self.group_seeds = {each: rng.integers(2**63) for each in groupings}

    def scores(self, piece: int) -> Array:
        number, items = self.pieces[piece]
        part, rng = self.parts[number], np.random.default_rng(self.seeds[piece])
        own, (steps, _), paths = part.loadings.own[items], part.dates.shape, self.factors.shape[2]
        errors = own @ rng.standard_normal((len(items), own.shape[1], steps * paths))
        errors = errors.reshape(*own.shape[:2], steps, paths)
        for grouping, group, loadings, at in part.grouped(items):
            for each in np.unique(group).tolist():
                # There may be too many groups to keep, so each has a seed too.
                rng, marked = (
                    np.random.default_rng([self.group_seeds[grouping], each]),
                    group == each,
                )
                rows, place = np.unique(at[marked], return_inverse=True)
                noise = rng.standard_normal((rows[-1] + 1, own.shape[1] * paths))
                factors = (grouping.root[rows, : len(noise)] @ noise).reshape(len(rows), -1, paths)
                errors[marked] += (loadings[marked, None] @ factors[place]).swapaxes(1, 2)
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
        # For each grouping: given cells, their groups and loadings, and covariances with its dates.
        self.on_groups: dict[Grouping, list[tuple[Array, ...]]] = {}
        for number, given, items, item in self._by_part():
            part, column = parts[number], cells.column[given]
            weights = part.responses(items)[item, column, cells.step[given]]
            self.on_errors[given, : len(part.dates)] = weights
            loadings = part.white[items[item], column]
            at = part.dates.T[items[item]], slice(loadings.shape[1]), given[:, None]
            self.on_factors[at] = weights[..., None] * loadings[:, None]
            for grouping, group, loadings, steps in part.grouped(items[item]):
                on_dates = np.zeros((len(given), len(grouping.rows)))
                np.put_along_axis(on_dates, steps, weights, axis=1)
                ties = (
                    given,
                    group,
                    loadings[np.arange(len(given)), column],
                    on_dates @ grouping.cov,
                )
                self.on_groups.setdefault(grouping, []).append(ties)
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
            var = np.maximum(1 - np.vecdot(gain, gain @ self.lost), KNOWN)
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
        for grouping, group, loadings, at in part.grouped(items):
            for given, theirs, their_loadings, cov in self.on_groups.get(grouping, ()):
                shared = loadings @ their_loadings.T * (group[:, None, None] == theirs)
                errors[..., given] += shared[:, :, None] * cov.T[at][:, None]
        given = np.flatnonzero((cells.part == number) & np.isin(cells.item, items))
        own = part.loadings.own[cells.item[given]]
        shared = np.vecdot(own, own[np.arange(len(given)), cells.column[given], None])
        weights = self.on_errors[given, None, : len(part.dates)]
        errors[np.searchsorted(items, cells.item[given]), :, :, given] += (
            shared[..., None] * weights
        )
        return part.responses(items) @ errors


def _cholesky(cov: Array) -> Array:
    return np.linalg.cholesky(cov + 1e-10 * np.eye(cov.shape[-1]))


def _common(part: Part, items: Array, factors: Array) -> Array:
    """Return what factors by date, factor and depth add to the errors of some items."""
    loadings, dates = part.white[items], part.dates[:, items]
    factors = factors[:, : loadings.shape[2]]
    if (dates == dates[:, :1]).all():
        return np.tensordot(loadings, factors[dates[:, 0]], (2, 1))
    return (loadings[:, None] @ factors[dates.T]).swapaxes(1, 2)
