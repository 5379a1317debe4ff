"""Fitting the items of one timeline: a pilot block first, and then the others with its pool."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from math import ceil

import numpy as np
import pandas as pd

from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._base.progress import Progress, working
from sktime_varta._base.typing import Array
from sktime_varta._base.workers import SERIAL, Backend, run_pieces
from sktime_varta._catalogue.block import Block
from sktime_varta._catalogue.factors import Loadings, fit_loadings
from sktime_varta._catalogue.ragged import Ragged
from sktime_varta._catalogue.record import BlockRecord
from sktime_varta._combination.estimation import Pool
from sktime_varta._combination.model import CombinedModel
from sktime_varta._data.columns import Columns
from sktime_varta._data.timeline import Timeline
from sktime_varta._dynamics.combination import CombinationDynamics
from sktime_varta._origin.following import started
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.settings import Settings

# The most series and cells in a block. More would leave the processor's cache, and gain nothing.
_MOST_SERIES, _MOST_CELLS = 2000, 150_000
# A pilot of so many series pins down what they share; it runs before any other block can.
_PILOT_SERIES, _FEWEST_IN_PILOT = 800, 100
# A block costs as much as so many cells before it has any, so less padding is not worth a new one.
_OVERHEAD = 15_000
# Items with fewer values have little to teach.
_TEACHING = 12
# A smooth shape of a long season has no more sines and cosines than this.
_TERMS_A_SEASON = 24
# The common factors are fitted to at most so many of the latest dates, and cells.
_MOST_DATES, _MOST_ERRORS = 500, 10_000_000


@dataclass(frozen=True, eq=False)
class Group:
    """What the items on a `timeline` have in common, and what a new one starts with."""

    timeline: Timeline
    pool: Pool
    loadings: Loadings


@dataclass(frozen=True, eq=False)
class Fitter:
    """Fits items of a catalogue with these labels."""

    dynamics: CombinationDynamics
    settings: Settings
    columns: Columns
    keys: pd.Index
    progress: Progress
    backend: Backend = SERIAL

    def group(self, rows: Ragged, timeline: Timeline, number: int) -> tuple[Group, list[Block]]:
        """Learn what some items share, unless that is given, and fit them all."""
        rows, pool = self._in_order(rows), self.dynamics.pool_for(timeline)
        others, fits = np.ones(len(rows.items), bool), []
        if pool is None:
            others[pilot := self._pilot(rows)] = False
            fits = self._fit([rows.take(pilot)], timeline, None, SERIAL)
            pool = fits[0].pool
        fits += self._fit_in_blocks(rows.take(np.flatnonzero(others)), timeline, pool)
        loadings = _loadings(fits)
        sizes = np.cumsum([len(each.empty) for each in fits])[:-1]
        parts = map(Loadings, *(np.split(each, sizes) for each in loadings))
        blocks = [each.block(number, part) for each, part in zip(fits, parts, strict=True)]
        return Group(timeline, pool, loadings.typical()), blocks

    def pool(self, rows: Ragged, timeline: Timeline) -> Pool:
        """Learn what some items share."""
        rows = self._in_order(rows)
        return self._fit([rows.take(self._pilot(rows))], timeline, None, SERIAL)[0].pool

    def newcomers(self, rows: Ragged, group: Group, number: int) -> list[Block]:
        """Fit further items of a group, which move with it as its items do on average."""
        fits = self._fit_in_blocks(self._in_order(rows), group.timeline, group.pool)
        return [
            each.block(
                number, Loadings(*(part.repeat(len(each.empty), 0) for part in group.loadings))
            )
            for each in fits
        ]

    def _in_order(self, rows: Ragged) -> Ragged:
        """Sort by length, end and label, so that the order of the input does not matter."""
        labels = self.keys[rows.items].to_frame(index=False)
        ranks = [pd.factorize(column, sort=True)[0] for _, column in labels.items()]
        return rows.take(np.lexsort([*ranks, rows.stop, -rows.length]))

    def _pilot(self, rows: Ragged) -> Array:
        """Choose items evenly among those that can teach."""
        width = len(self.columns.names)
        counts = rows.counts(width).min(axis=1)
        able = np.flatnonzero(counts >= min(_TEACHING, np.quantile(counts, 0.5, method="higher")))
        series = np.clip(_MOST_CELLS // rows.length[able[0]], _FEWEST_IN_PILOT, _PILOT_SERIES)
        count = min(max(series // width, 1), len(able))
        return able[((np.arange(count) + 0.5) * len(able) / count).astype(int)]

    def _fit_in_blocks(self, rows: Ragged, timeline: Timeline, pool: Pool) -> list["_Fitted"]:
        blocks = map(rows.take, _blocks(rows.length, len(self.columns.names)))
        return self._fit(list(blocks), timeline, pool, self.backend)

    def _fit(
        self, blocks: list[Ragged], timeline: Timeline, pool: Pool | None, backend: Backend
    ) -> list["_Fitted"]:
        records = [BlockRecord.of(each, timeline, self.columns, self.keys) for each in blocks]
        fit = partial(_fit_block, dynamics=self.dynamics, settings=self.settings, pool=pool)
        return run_pieces(
            fit, records, backend, lambda each: self.progress.advance(len(each.items))
        )


@dataclass(frozen=True, eq=False)
class _Fitted:
    origin: Origin
    pool: Pool
    empty: Array
    # The latest standardised errors, by item, column and row, and each item's last timeline row.
    errors: Array
    last: Array

    def block(self, group: int, loadings: Loadings) -> Block:
        return Block(group, self.origin, loadings, self.empty, self.origin.stop)


def _blocks(lengths: Array, width: int) -> Iterator[Array]:
    """Cut items of descending length into ranges that need little padding."""
    start = 0
    while start < len(lengths):
        most = max(min(_MOST_SERIES, _MOST_CELLS // lengths[start]) // width, 1)
        # Blocks of one size keep all workers busy to the end.
        left = len(lengths) - start
        own = lengths[start : start + ceil(left / ceil(left / most))]
        # Stop where a shorter block would save more padding than it costs.
        saved = (own[0] - own) * np.arange(len(own), 0, -1) * width
        count = int(saved.argmax()) if saved.max() > _OVERHEAD else len(own)
        yield np.arange(start, start + count)
        start += count


def _fit_block(
    record: BlockRecord, dynamics: CombinationDynamics, settings: Settings, pool: Pool | None
) -> _Fitted:
    stop, items = len(record.history), len(record.items)
    sample = record.sample(stop)
    with working() as progress:
        model, pool = dynamics.fit_sample(sample, settings.for_items(items), progress, pool)
        errors = _errors(model, record, stop)[:, -_MOST_DATES:].astype(np.float32)
    origin = started(model, record, stop)
    empty = np.isnan(sample.y).all(axis=0).reshape(items, -1)
    return _Fitted(origin, pool, empty, errors.reshape(*empty.shape, -1), record.offsets + stop - 1)


def _errors(model: CombinedModel, record: BlockRecord, stop: int) -> Array:
    """Return the errors of the weightiest member; those of the others are much the same."""
    member = model.models[int(model.weights.sum(axis=1).argmax())]
    assert isinstance(member.latent, AdaptiveModel)
    y, exogenous = record.read(member.latent.start, stop)
    return member.latent.standardised_errors(*member.scores(y, exogenous), exogenous)


def _loadings(fits: list[_Fitted]) -> Loadings:
    """Lay the errors of all blocks side by side by date, and fit the factors to them."""
    last, width = np.concatenate([each.last for each in fits]), fits[0].empty.shape[1]
    rows = [each.last[:, None] + np.arange(1 - each.errors.shape[2], 1) for each in fits]
    seen = [each.errors.shape[2] * [True] & ~np.isnan(each.errors).all(axis=1) for each in fits]
    dates, counts = np.unique(np.concatenate(list(map(np.extract, seen, rows))), return_counts=True)
    most = np.clip(_MOST_ERRORS // (len(last) * width), _TEACHING, _MOST_DATES)
    dates = dates[counts >= min(2, len(last))][-most:]
    table, start = np.full((len(last), width, len(dates)), np.nan), 0
    for each in fits:
        back = dates - each.last[:, None]
        inside = (back <= 0) & (back > -each.errors.shape[2])
        found = np.take_along_axis(each.errors, ((back - 1) * inside)[:, None], axis=2)
        table[start : start + len(back)] = np.where(inside[:, None], found, np.nan)
        start += len(back)
    return fit_loadings(table, _inflation(fits[0].pool.periods, fits[0].origin.stop, len(last)))


def _inflation(periods: tuple[float, ...], rows: int, items: int) -> float:
    """Return how much larger the common errors are after the training rows than within them.

    Pooling averages the items' own noise out of a season's shape, but not the common shocks. The
    shape takes its share of them out of the errors, and puts it into every forecast.
    """
    terms = sum(min(period - 1, _TERMS_A_SEASON) for period in periods)
    share = min(terms / rows, 0.5) * (1 - 1 / items)
    return (1 + share) / (1 - share)
