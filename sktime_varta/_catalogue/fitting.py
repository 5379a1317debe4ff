"""Fitting the items of one timeline: a pilot block first, and then the others with its pool."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from typing import cast

import numpy as np
import pandas as pd

from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._base.progress import Progress, working
from sktime_varta._base.typing import Array
from sktime_varta._base.workers import SERIAL, Backend, run_pieces
from sktime_varta._catalogue.block import Block
from sktime_varta._catalogue.factor_dynamics import GroupFactor
from sktime_varta._catalogue.factors import Loadings, fit_factors, groupings
from sktime_varta._catalogue.new_items import AllPeers, peers_of, with_peers
from sktime_varta._combination.estimation import Pool
from sktime_varta._combination.model import CombinedModel
from sktime_varta._data.columns import Columns
from sktime_varta._data.ragged import Ragged
from sktime_varta._data.record import Record, item_labels
from sktime_varta._data.timeline import Timeline
from sktime_varta._dynamics.combination import CombinationDynamics
from sktime_varta._origin.following import started
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.settings import Settings

# The most series and cells in a block. More would leave the processor's cache, and gain nothing.
_MOST_SERIES, _MOST_CELLS = 2000, 150_000
# A pilot of so many series pins down what they share; it runs before any other block can.
_PILOT_SERIES, _FEWEST_IN_PILOT = 800, 100
# The lengths of blocks are this factor apart, which bounds both the padding and their number.
_PADDING = 1.5
# Items with fewer values have little to teach.
_TEACHING = 12
# A smooth shape of a long season has no more sines and cosines than this.
_TERMS_A_SEASON = 24
# The errors in this first share of a series are those of a filter that has no past yet.
_BURN_IN = 0.2
# The common factors are fitted to at most so many of the latest dates, and cells.
_MOST_DATES, _MOST_ERRORS = 500, 10_000_000


@dataclass(frozen=True, eq=False)
class Group:
    """What the items on a `timeline` have in common, and what a new one starts with."""

    timeline: Timeline
    pool: Pool
    loadings: Loadings
    factors: tuple[GroupFactor, ...] = ()


@dataclass(frozen=True, eq=False)
class ItemFitter:
    """Estimates the models of a catalogue's items, whose labels are the `keys`."""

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
        peers = self._peers(rows, timeline, pool.peers if pool else {})
        if pool is None:
            others[pilot := self._pilot(rows)] = False
            fits = self._fit([self._record(rows.take(pilot), timeline)], None, peers, SERIAL)
        pool = replace(pool or fits[0].pool, peers=peers)
        fits += self._fit_in_blocks(rows.take(np.flatnonzero(others)), timeline, pool)
        loadings, factors = _factors(fits, self.keys)
        sizes = np.cumsum([len(each.empty) for each in fits])[:-1]
        parts = map(Loadings, *(np.split(each, sizes) for each in loadings))
        blocks = [each.block(number, part) for each, part in zip(fits, parts, strict=True)]
        return Group(timeline, pool, loadings.typical(), factors), blocks

    def pool(self, rows: Ragged, timeline: Timeline) -> Pool:
        """Learn what some items share."""
        rows = self._in_order(rows)
        pilot = self._record(rows.take(self._pilot(rows)), timeline)
        peers = self._peers(rows, timeline, {})
        return replace(self._fit([pilot], None, peers, SERIAL)[0].pool, peers=peers)

    def newcomers(self, rows: Ragged, group: Group, number: int) -> list[Block]:
        """Fit further items of a group, which move with it as its items do on average."""
        fits = self._fit_in_blocks(self._in_order(rows), group.timeline, group.pool)
        return [
            each.block(
                number, Loadings(*(part.repeat(len(each.empty), 0) for part in group.loadings))
            )
            for each in fits
        ]

    def _peers(self, rows: Ragged, timeline: Timeline, known: AllPeers) -> AllPeers:
        labels = item_labels(rows, self.columns, self.keys)
        return peers_of(rows, labels, self.columns.names, timeline, known)

    def _in_order(self, rows: Ragged) -> Ragged:
        """Sort the items by their data, which then decide the pilot and stratify it.

        Labels only order items that are the same in all else.
        """
        labels = self.keys[rows.items].to_frame(index=False)
        ranks = [pd.factorize(column, sort=True)[0] for _, column in labels.items()]
        strata = _strata(rows, len(self.columns.names))
        return rows.take(np.lexsort([*ranks, *strata, rows.stop, -rows.length]))

    def _pilot(self, rows: Ragged) -> Array:
        """Return a systematic sample of the items with enough values, the longest included."""
        width = len(self.columns.names)
        counts = rows.counts(width).min(axis=1)
        middle = np.quantile(counts[counts >= min(counts.max(), 1)], 0.5, method="higher")
        able = np.flatnonzero(counts >= min(_TEACHING, middle))
        series = np.clip(_MOST_CELLS // rows.length[able[0]], _FEWEST_IN_PILOT, _PILOT_SERIES)
        count = min(max(series // width, 1), len(able))
        return able[np.arange(count) * len(able) // count]

    def _fit_in_blocks(self, rows: Ragged, timeline: Timeline, pool: Pool) -> list["_Fitted"]:
        longest = max(each.rows for each in pool.models.values())
        blocks = _blocks(rows.length, len(self.columns.names), longest)
        records = [self._record(rows.take(items), timeline, length) for items, length in blocks]
        return self._fit(records, pool, pool.peers, self.backend)

    def _record(self, rows: Ragged, timeline: Timeline, length: int | None = None) -> Record:
        return Record.aligned(rows, timeline, self.columns, self.keys, length)

    def _fit(
        self, records: list[Record], pool: Pool | None, peers: AllPeers, backend: Backend
    ) -> list["_Fitted"]:
        fit = partial(
            _fit_block, dynamics=self.dynamics, settings=self.settings, pool=pool, peers=peers
        )
        return run_pieces(fit, records, backend, lambda each: self.progress(len(each.items)))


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


def _strata(rows: Ragged, width: int) -> list[Array]:
    """Return keys to sort items by, the main one last: a checksum, size and von Neumann's ratio."""
    starts, (item, row) = np.cumsum(rows.length) - rows.length, rows.places()

    def total(x: Array) -> Array:
        return np.add.reduceat(np.nan_to_num(x), starts)

    y = rows.table[:, :width]
    mean = total(y) / np.maximum(rows.counts(width), 1)
    changes = np.diff(y, axis=0, prepend=np.nan)
    changes[starts] = 0
    ratio = total(changes**2) / np.maximum(total((y - mean[item]) ** 2), np.finfo(float).tiny)
    checksum = total(rows.table * np.sin(row - rows.first[item] + 1)[:, None])
    return [each.sum(axis=1) for each in (checksum, mean, ratio)]


def _blocks(lengths: Array, width: int, longest: int) -> Iterator[tuple[Array, int]]:
    """Yield the items of each block, and its number of rows.

    The terms, lags and hindcasts of a fit depend on that number. So it is a rung of a ladder from
    the pilot's `longest`, which an item's own length picks whatever else is in its block.
    """
    rungs = np.ceil(np.log(np.maximum(lengths, _TEACHING) / longest) / np.log(_PADDING) - 1e-9)
    padded = np.ceil(longest * _PADDING**rungs).astype(int)
    for length in np.unique(padded)[::-1].tolist():
        items = np.flatnonzero(padded == length)
        most = max(min(_MOST_SERIES, _MOST_CELLS // length) // width, 1)
        # Blocks of one size keep all workers busy to the end.
        yield from ((each, length) for each in np.array_split(items, ceil(len(items) / most)))


def _fit_block(
    record: Record,
    dynamics: CombinationDynamics,
    settings: Settings,
    pool: Pool | None,
    peers: AllPeers,
) -> _Fitted:
    stop, items = len(record.history), len(record.items)
    own = list(map(peers.get, record.schema.names))
    sample, settings, prior = with_peers(record.sample(stop), settings.for_items(items), own)
    with working() as progress:
        model, pool = dynamics.fit_sample(sample, settings, progress, pool)
        model = prior.applied(model, sample.exogenous[-1:])
        errors = _errors(model, record, stop)[:, -_MOST_DATES:].astype(np.float32)
    origin = started(model, record, stop)
    empty = (prior.values == 0).reshape(items, -1)
    return _Fitted(origin, pool, empty, errors.reshape(*empty.shape, -1), record.offsets + stop - 1)


def _errors(model: CombinedModel, record: Record, stop: int) -> Array:
    """Return the members' mean standardised errors by series and row; NaN in the burn-in."""
    y, exogenous = record.read(cast(AdaptiveModel, model.models[0].latent).start, stop)
    errors = np.zeros(y.T.shape)
    for member, weights in zip(model.models, model.weights, strict=True):
        latent = cast(AdaptiveModel, member.latent)
        own = latent.standardised_errors(*member.scores(y, exogenous), exogenous)
        errors += weights[:, None] * own
    age = np.cumsum(~np.isnan(errors), axis=1)
    return np.where(age > np.maximum(age[:, -1:] * _BURN_IN, 1), errors, np.nan)


def _factors(fits: list[_Fitted], keys: pd.Index) -> tuple[Loadings, tuple[GroupFactor, ...]]:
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
    groups = groupings(keys[np.concatenate([each.origin.record.items for each in fits])])
    periods = fits[0].pool.periods
    inflation = _inflation(periods, fits[0].origin.stop, len(last))
    return fit_factors(table, groups, int(last.max()) + 1, inflation, periods)


def _inflation(periods: tuple[float, ...], rows: int, items: int) -> float:
    """Return how much larger the common errors are after the training rows than within them.

    Pooling averages the items' own noise out of a season's shape, but not the common shocks. The
    shape takes its share of them out of the errors, and puts it into every forecast.
    """
    terms = sum(min(period - 1, _TERMS_A_SEASON) for period in periods)
    share = min(terms / rows, 0.5) * (1 - 1 / items)
    return (1 + share) / (1 - share)
