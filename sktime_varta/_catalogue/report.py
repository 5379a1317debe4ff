"""What a catalogue found: its summary, its events, and the model of a single item."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from sktime_varta._adaptive.dependence import Correlation
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._adaptive.traits import YOUNG
from sktime_varta._base.typing import Array
from sktime_varta._catalogue.block import Block
from sktime_varta._catalogue.catalogue import Catalogue
from sktime_varta._combination.model import CombinedModel
from sktime_varta._data.arguments import in_rows
from sktime_varta._dynamics.combination import CombinationFit
from sktime_varta._inference.description import weight_table
from sktime_varta._inference.effects import effect_table
from sktime_varta._inference.events import event_table
from sktime_varta._inference.summary import Summary
from sktime_varta._latent.model import CopulaModel
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.settings import Settings

_MOST_EFFECTS = 12


def periods_of(catalogue: Catalogue) -> list[float]:
    """Return the seasonal periods that any item has."""
    return sorted({period for group in catalogue.groups for period in group.pool.periods})


def events_of(catalogue: Catalogue) -> pd.DataFrame:
    """Return the events of all items, with the labels of their items as the index."""
    tables, items = [], []
    for block in catalogue.blocks:
        record, events = block.record, _model(block).models[0].latent.events
        assert events is not None
        labels, offsets = record.timeline.labels, record.offsets.repeat(record.width)
        table = event_table(events, pd.RangeIndex(len(offsets)), labels, offsets)
        place, column = np.divmod(table["series"].to_numpy(), record.width)
        tables.append(table.assign(series=catalogue.columns.index[column]))
        items.append(record.items[place])
    order = np.argsort(item := np.concatenate(items), kind="stable")
    return pd.concat(tables).take(order).set_axis(catalogue.keys[item[order]])


def summary_of(catalogue: Catalogue) -> Summary:
    """Say in plain words what the items have in common."""
    places, columns, blocks = catalogue.places, catalogue.columns, catalogue.blocks
    lengths = places.stop - places.first
    facts = {
        "Instances": f"{len(lengths):,}, with the columns {', '.join(map(str, columns.names))}",
        "Rows": f"{lengths.min()} to {lengths.max()} each, up to {catalogue.places.cutoff[0]}",
        "Periods": " and ".join(f"{each:.5g}" for each in periods_of(catalogue)) or "none",
    }
    if columns.covariates:
        facts["Covariates"] = ", ".join(map(str, columns.covariates))
    weights = pd.concat(
        [weight_table(_model(b), np.tile(columns.index, len(b.empty))).T for b in blocks]
    )
    tables = {"Mean weights": weights.fillna(0).groupby(level=0, sort=False).mean().T}
    if len(effects := pd.concat(map(_effects, blocks))):
        tables["Effects, where they matter"] = _typical(effects, len(lengths))
    notes = [_of_dependence(catalogue, number) for number in np.unique(places.group).tolist()]
    events = events_of(catalogue)
    for what, count in (
        (f"at most {YOUNG} rows, which lean on the others", np.count_nonzero(lengths <= YOUNG)),
        ("a column that is still empty", sum(each.empty.any(axis=1).sum() for each in blocks)),
        ("events, which events_ lists", events.index.nunique()),
    ):
        notes += [f"Instances with {what}: {count:,}."] * bool(count)
    if len(events):
        at = int(events["size"].abs().argmax())
        series, kind, first, _, size = events.iloc[at]
        notes.append(
            f"The largest event is the {kind} of {size:+.3g} in {series!r} of instance "
            f"{events.index[[at]].tolist()[0]!r}, at {first}."
        )
    return Summary("AutoVARTA", facts, tables, notes)


def alone(catalogue: Catalogue, item: int) -> tuple[CombinationFit, Origin]:
    """Return the fit and the origin of one item, as those of a single instance."""
    block = catalogue.blocks[catalogue.places.block[item]].take(catalogue.places.place[[item]])
    record, model = block.record.alone(), _model(block)
    settings = in_rows(catalogue.settings, record.timeline, quiet=True)
    root = np.hstack([block.loadings.common[0], block.loadings.own[0]])
    empty = tuple(np.flatnonzero(block.unknown).tolist())
    model = replace(
        model, models=tuple(_related(each, root, settings, empty) for each in model.models)
    )
    fit = CombinationFit(model, settings, record, block.fitted)
    return fit, replace(block.origin, model=model, record=record)


def _model(block: Block) -> CombinedModel:
    return cast(CombinedModel, block.origin.model)


def _effects(block: Block) -> pd.DataFrame:
    model, names = _model(block), block.record.columns
    table = effect_table(model.models, model.weights, block.record.sample(block.fitted))
    return table.set_axis(names[table.index % len(names)].rename("series"))


def _typical(effects: pd.DataFrame, items: int) -> pd.DataFrame:
    """Return for each column and effect how many items show it, and its median size in those."""
    groups = effects.groupby(["series", "effect"], sort=False)
    table = groups[["level", "least", "most"]].median().assign(share=groups.size() / items)
    return table.nlargest(_MOST_EFFECTS, "share").rename(columns={"share": "share of instances"})


def _related(member: CopulaModel, root: Array, settings: Settings, empty: tuple) -> CopulaModel:
    """Give a member's noise the correlation ``root @ root.T``, and the settings of one item."""
    latent = cast(AdaptiveModel, member.latent)
    if len(root) > 1:
        variance, (values, axes) = latent.correlation.variance, np.linalg.eigh(root @ root.T)
        loadings = axes * np.sqrt(np.outer(variance, values - values[0]))
        latent = replace(latent, correlation=Correlation(loadings, variance * values[0]))
    settings = replace(settings, periods=member.settings.periods, empty=empty)
    return replace(member, latent=latent, settings=settings)


def _of_dependence(catalogue: Catalogue, group: int) -> str:
    common = np.concatenate([b.loadings.common for b in catalogue.blocks if b.group == group])
    who = (
        "The instances"
        if len(catalogue.groups) == 1
        else f"{len(common):,} instances on one timeline"
    )
    if not common.size:
        return f"{who} show no common movement, so their errors are independent."
    names = [
        " and ".join(str(catalogue.keys.names[level] or level) for level in each.levels)
        for each in catalogue.groups[group].factors
    ]
    own = [f" Each {name} has one of its own." for name in reversed(names) if name]
    return (
        f"{who} move together through common factors, which explain "
        f"{np.square(common).sum(axis=2).mean():.0%} of the variance of their one-step errors."
    ) + "".join(own)
