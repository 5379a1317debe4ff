"""The laws of a catalogue's cells, read like one forecast with a row for each item and time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sktime_varta._base.limits import MAX_CELLS, check_count
from sktime_varta._base.progress import one_blas_thread
from sktime_varta._base.typing import Array, Seed
from sktime_varta._catalogue.copula import Cells, ConditionalPanelCopula, PanelCopula
from sktime_varta._latent.forecast import Forecast, assuming, predictive_laws
from sktime_varta._latent.table import ForecastTable
from sktime_varta._marginals.laws import are_discrete, supports_of_laws, values_of
from sktime_varta._marginals.predictive import covariance
from sktime_varta._marginals.reading import limited, score_bounds


@dataclass(frozen=True, eq=False)
class PanelForecast(ForecastTable):
    """The forecasts of the `blocks`, and for each row its block, and its step and item there."""

    blocks: Sequence[Forecast]
    block: Array
    step: Array
    item: Array
    # Those of an item's `width` columns that are read, and by row whether each has a law.
    columns: Array
    width: int
    known: Array
    # The joint law of the blocks that have steps after the cutoff, and each block's part in it.
    copula: PanelCopula | None
    part: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.block), len(self.columns)

    @property
    def has_point_masses(self) -> bool:
        tables = [each.marginals for each in self.blocks]
        return any(are_discrete(t).any() or np.isfinite(supports_of_laws(t)).any() for t in tables)

    def select(self, rows: Array, columns: Array) -> Self:
        cut = {name: getattr(self, name)[rows] for name in ("block", "step", "item")}
        known = self.known[rows[:, None], columns]
        return replace(self, columns=self.columns[columns], known=known, **cut)

    def apply(self, method: str, *arguments: ArrayLike) -> Array:
        args = [np.asarray(each, float) for each in arguments]
        shape = np.broadcast_shapes(self.shape, *(each.shape for each in args))
        result = np.empty(shape)
        for number, rows in self._distinct_rows():
            (steps, step), (items, item) = (
                np.unique(each[rows], return_inverse=True) for each in (self.step, self.item)
            )
            series = (items[:, None] * self.width + self.columns).ravel()
            table = (*shape[:-2], len(steps), len(items), shape[-1])
            own = [
                _scattered(np.broadcast_to(each, shape)[..., rows, :], table, step, item)
                if np.prod(each.shape[-2:]) > 1
                else each
                for each in args
            ]
            found = self.blocks[number].select(steps, series).apply(method, *own)
            result[..., rows, :] = found.reshape(table)[..., step, item, :]
        result[..., ~self.known] = np.nan
        return result

    def given(self, rows: Array, values: Array) -> Self:
        """Return a whole forecast given `values` in some rows, with NaN where nothing is given."""
        tables, cells, bounds = {}, [], []
        for number in np.unique(self.block[rows]).tolist():
            forecast, own = self.blocks[number], self.block[rows] == number
            tables[number] = table = np.full(forecast.latent_mean.shape, np.nan)
            at = self.step[rows[own]], self.item[rows[own]]
            table.reshape(len(table), -1, self.width)[at] = values[own]
            step, series = np.nonzero(~np.isnan(table))
            bounds.append(
                np.array(limited(*score_bounds(forecast.marginals, table)))[:, step, series]
            )
            part = np.full(len(step), self.part[number])
            cells.append([part, *np.divmod(series, self.width), step - self._past(number)])
        assert self.copula
        with one_blas_thread:
            copula = ConditionalPanelCopula(
                self.copula.parts, Cells(*np.hstack(cells)), *np.hstack(bounds)
            )
            moments = copula.moments()
        blocks = [
            assuming(forecast, moments[part], tables.get(number)) if part >= 0 else forecast
            for number, (forecast, part) in enumerate(zip(self.blocks, self.part, strict=True))
        ]
        return replace(self, blocks=blocks, copula=copula)

    def paths_in_pieces(self, n_paths: int, random_state: Seed) -> Iterator[tuple[Array, Array]]:
        copula, rng = self._joint("Joint paths"), np.random.default_rng(random_state)
        with one_blas_thread:
            for part, items, z in copula.sample(n_paths, rng):
                rows, laws = self._piece(part, items)
                if rows.size:
                    values = values_of(laws.marginals, z.reshape(-1, *z.shape[2:]).T)
                    values = values.reshape(n_paths, -1, len(items), self.width)
                    values = values[:, self._ahead(rows), self.item[rows] - items[0]]
                    yield rows, np.where(self.known[rows], values[..., self.columns], np.nan)

    def covariances(self, times: int) -> Array:
        copula = self._joint("Covariances")
        check_count("The number of covariances", times * self.known.size, 0, MAX_CELLS)
        found = np.empty((*self.shape, times))
        for part, items in copula.pieces(times):
            (rows, laws), cov = self._piece(part, items), copula.parts[part].correlations(items)
            if isinstance(copula, ConditionalPanelCopula):
                gain = copula.gain(part, items)
                cov = cov - gain @ copula.lost @ gain.mT
            each = predictive_laws(laws)
            for own in rows.reshape(-1, times):
                item, steps = self.item[own[0]] - items[0], self._ahead(own)
                for i, column in enumerate(self.columns):
                    law = each[item * self.width + column]
                    corr = np.clip(cov[item, column] / np.outer(law.scale, law.scale), -1, 1)
                    found[own, i] = covariance(law, corr)[np.ix_(steps, steps)]
        return np.where(self.known[..., None], found, np.nan)

    def _joint(self, what: str) -> PanelCopula:
        if self.copula is None or (self._ahead(np.arange(len(self.step))) < 0).any():
            raise ValueError(
                f"{what} exist only after the cutoff, but the horizon has in-sample steps. "
                "Use steps of 1 or more."
            )
        return self.copula

    def _past(self, number: int) -> int:
        """Count the steps of a block that lie in sample."""
        part, steps = self.part[number], len(self.blocks[number].latent_mean)
        return steps - len(self.copula.parts[part].dates) if self.copula and part >= 0 else steps

    def _ahead(self, rows: Array) -> Array:
        """Return the steps of some rows, counted among those after the cutoff."""
        pasts = np.array([self._past(number) for number in range(len(self.blocks))])
        return self.step[rows] - pasts[self.block[rows]]

    def _piece(self, part: int, items: Array) -> tuple[Array, Forecast]:
        """Return the rows of a range of items, and the laws of those items after the cutoff."""
        number = int(np.flatnonzero(self.part == part)[0])
        rows = self._rows_by_block[number]
        rows = rows[(self.item[rows] >= items[0]) & (self.item[rows] <= items[-1])]
        steps = np.arange(self._past(number), len(self.blocks[number].latent_mean))
        series = np.arange(items[0] * self.width, (items[-1] + 1) * self.width)
        return rows, self.blocks[number].select(steps, series)

    @cached_property
    def _rows_by_block(self) -> list[Array]:
        order = np.argsort(self.block, kind="stable")
        return np.split(order, np.searchsorted(self.block[order], range(1, len(self.blocks))))

    def _distinct_rows(self) -> Iterator[tuple[int, Array]]:
        """Yield each block with its rows; a row that is asked for again comes in a later turn."""
        for number, rows in enumerate(self._rows_by_block):
            steps = len(self.blocks[number].latent_mean)
            while rows.size:
                first = np.unique(self.item[rows] * steps + self.step[rows], return_index=True)[1]
                yield number, rows[first]
                rows = np.delete(rows, first)


def _scattered(values: Array, shape: tuple[int, ...], step: Array, item: Array) -> Array:
    """Put values by row into a table by step and series."""
    # Any method takes this in the cells that nobody asks for.
    table = np.full(shape, 0.5)
    table[..., step, item, :] = values
    return table.reshape(*shape[:-2], -1)
