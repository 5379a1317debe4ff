"""Handing the law of their peers' levels to the young and the empty series of a catalogue."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from sktime_varta._adaptive.traits import YOUNG
from sktime_varta._base.naming import listed
from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._combination.peers import LevelPrior, Peers
from sktime_varta._data.ragged import Ragged
from sktime_varta._data.timeline import Timeline
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings

# By column of y.
AllPeers = dict[Hashable, Peers]


def peers_of(
    rows: Ragged, labels: pd.DataFrame, names: tuple, timeline: Timeline, known: AllPeers
) -> AllPeers:
    """Learn the levels of the last year, but keep the `known` peers where these are too few."""
    (item, row), found = rows.places(), dict(known)
    groups = {name: each.to_numpy(object) for name, each in labels.items()}
    year = max(timeline.natural_periods() if timeline.calendar else (), default=0)
    recent = row >= rows.stop[item] - max(round(year), YOUNG)
    for name, y, counts in zip(names, rows.table.T, rows.counts(len(names)).T, strict=False):
        if not counts.any():
            continue
        least = int(min(YOUNG + 1, np.median(counts[counts > 0])))
        used = recent & (counts >= least)[item] & ~np.isnan(y)
        own = Peers.of(pd.Series(y[used], item[used]), groups, least)
        if own and (name not in known or _worth(own) >= _worth(known[name])):
            found[name] = own
    return found


def with_peers(
    sample: Sample, settings: Settings, peers: list[Peers | None]
) -> tuple[Sample, Settings, LevelPrior]:
    """Return the prior of each young series, from the `peers` of its column.

    An empty one gets a value of their kind to be fitted to, which the filter never sees.
    """
    values, width = np.isfinite(sample.y).sum(axis=0), len(peers)
    mean, variance, spread = np.full((3, len(values)), np.nan)
    relative, whole = np.zeros((2, len(values)), bool)
    for column, each in enumerate(peers):
        if each and (at := np.flatnonzero(values[column::width] < each.values) * width).size:
            at += column
            labels = {name: own[at] for name, own in (sample.groups or {}).items()}
            mean[at], variance[at] = each.law(labels, len(at))
            relative[at], whole[at], spread[at] = each.relative, each.whole, each.spread
    prior = LevelPrior(mean, variance, relative, spread, values)
    if not (new := np.flatnonzero(prior.new)).size:
        return sample, settings, prior
    warn(
        f"Columns {listed([sample.names[i] for i in new])} have no values, "
        "so they are forecast from the instances that are like them."
    )
    y, (lower, upper) = sample.y.copy(), np.array(settings.bounds, float).T
    y[-1, new] = np.fmin(np.fmax(_of_kind(prior.level, whole), lower), upper)[new]
    lower = np.where(prior.new & ~relative & np.isnan(lower), -np.inf, lower)
    bounds = tuple(zip(lower.tolist(), upper.tolist(), strict=True))
    return replace(sample, y=y), replace(settings, bounds=bounds), prior


def _worth(peers: Peers) -> tuple[int, int]:
    return peers.values, min(peers.items, YOUNG)


def _of_kind(level: Array, whole: Array) -> Array:
    """Return values near a level that are `whole` numbers, or else are not."""
    return np.where(whole, np.ceil(level), np.where(level % 1, level, np.nextafter(level, np.inf)))
