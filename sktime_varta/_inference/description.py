"""What an adaptive fit, or a combination of them, found, in plain words."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd

from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._adaptive.traits import Traits
from sktime_varta._base.typing import Array
from sktime_varta._combination.model import CombinedModel
from sktime_varta._events.wording import largest_event
from sktime_varta._inference.effects import effect_sentences, effect_table
from sktime_varta._inference.summary import Summary
from sktime_varta._latent.model import CopulaModel, Model
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.fitting.links import link_name
from sktime_varta._marginals.support import kind_of
from sktime_varta._problem.sample import Sample
from sktime_varta._terms.periods import find_periods

# A larger table of correlations cannot be read, so only the strongest links are then named.
_MOST_SERIES, _MOST_LINKS = 12, 5
# A weaker correlation, or spillover in standard deviations, is not worth a sentence.
_WEAK = 0.1


def describe(model: Model, sample: Sample, bounds: Sequence = ()) -> Summary:
    """Summarise a fit to the `sample`; `bounds` are each series' as the user gave them."""
    combined = isinstance(model, CombinedModel)
    fits, weights, tables = model.copulas, np.ones((1, len(sample.names))), {}
    if isinstance(model, CombinedModel):
        weights, tables["Weights"] = model.weights, weight_table(model, pd.Index(sample.names))
        if len(sample.names) > _MOST_SERIES:
            tables = {"Mean weights": tables["Weights"].mean(axis=1).to_frame("all series")}
    periods = model.settings.periods
    facts = {
        "Rows": f"{len(sample.y)}, from {sample.stamp(0)} to {sample.stamp(len(sample.y) - 1)}",
        "Periods": _listed(periods) if periods else "none",
    }
    if sample.covariate_names:
        facts["Covariates"] = ", ".join(map(str, dict.fromkeys(sample.covariate_sources)))
    effects = effect_table(fits, weights, sample)
    if len(effects) and len(sample.names) <= _MOST_SERIES:
        names = [sample.names[i] for i in effects.index]
        labels = pd.MultiIndex.from_arrays(
            [pd.Index(names, tupleize_cols=False), effects["effect"]], names=["series", "effect"]
        )
        tables["Effects"] = effects[["least", "most"]].set_axis(labels)
    notes = list(_of_each_series(model, weights, sample, bounds, effects))
    corr, spillover = _dependence(fits, weights.mean(axis=1))
    if 1 < len(corr) <= _MOST_SERIES:
        tables["Correlation of one-step errors"] = pd.DataFrame(corr, sample.names, sample.names)
    notes += _links(corr if len(corr) > _MOST_SERIES else 0 * corr, spillover, sample.names)
    return Summary("AutoVARTA" if combined else "Adaptive VARTA", facts, tables, notes)


def weight_table(model: CombinedModel, columns: pd.Index) -> pd.DataFrame:
    """Return the weights by member and series."""
    members = pd.Index([member.name for member in model.members], name="member")
    return pd.DataFrame(model.weights, members, columns, copy=True)


def _of_each_series(
    model: Model, weights: Array, sample: Sample, bounds: Sequence, effects: pd.DataFrame
) -> Iterator[str]:
    latent, periods = _adaptive(model.copulas[0]), model.settings.periods
    y = latent.mask.applied(sample).y
    offered = [*map(str, dict.fromkeys(sample.covariate_sources))]
    offered += ["holidays"] * bool(latent.regressors.calendar.holidays)
    for i, (name, simple) in enumerate(zip(sample.names, Traits.of(sample.y).naive(), strict=True)):
        words = [_values(model.marginals[i], bounds[i] if bounds else (None, None))]
        if i in model.settings.empty:
            words = ["It is still empty, and has no forecast."]
        elif simple:
            words.append("It is too short or too flat for more than the naive forecast.")
        else:
            words.append(_seasons(y[:, [i]], periods))
            words += effect_sentences(effects[effects.index == i], offered)
            words.append(largest_event(latent.events, i, sample.stamp))
            words.append(_model(model.copulas, weights[:, i], i))
        yield f"{name}: {' '.join(filter(None, words))}"


def _seasons(y: Array, periods: tuple[float, ...]) -> str:
    shown = [each for each in find_periods(y, periods) if each in periods]
    return f"It shows seasons of {_listed(shown)} steps." if shown else "It shows no clear season."


def _listed(periods: Sequence[float]) -> str:
    return " and ".join(f"{period:.5g}" for period in periods)


def _values(law: Family, given: tuple) -> str:
    ends = [
        f"{side} {end:g} ({'recognised' if stated is None else 'given'})"
        for side, end, stated in zip(("least", "most"), law.support, given, strict=True)
        if np.isfinite(end)
    ]
    return f"{kind_of(law, given[1] is None).capitalize()}{''.join(f', at {e}' for e in ends)}."


def _model(fits: Sequence[CopulaModel], weights: Array, series: int) -> str:
    links: dict[str, float] = {}
    for fit, weight in zip(fits, weights, strict=True):
        name = link_name(fit.marginals[series])
        links[name] = links.get(name, 0) + weight
    moving = weights @ [_adaptive(fit).moving_level for fit in fits]
    if len(fits) == 1:
        return (
            f"Its link is {next(iter(links))}, and its level {'moves' if moving else 'is fixed'}."
        )
    shares = sorted(links.items(), key=lambda link: -link[1])
    by_link = ", ".join(f"{name} {share:.0%}" for name, share in shares if share)
    return f"Weight by link: {by_link}. A moving level has {moving:.0%} of the weight."


def _adaptive(fit: CopulaModel) -> AdaptiveModel:
    if not isinstance(fit.latent, AdaptiveModel):
        raise ValueError(f"There is no summary of a {type(fit.latent).__name__}.")
    return fit.latent


def _dependence(fits: Sequence[CopulaModel], weights: Array) -> tuple[Array, Array]:
    """Return the mean correlation of the noise, and the mean spillover after one step."""
    p = len(fits[0].marginals)
    corr, spillover = np.zeros((2, p, p))
    for model, weight in zip(map(_adaptive, fits), weights, strict=True):
        sd = np.sqrt(model.correlation.variance)
        corr += weight * model.correlation.times(np.eye(p)) / np.outer(sd, sd)
        spillover += weight * model.spillover.coefs @ model.spillover.intake
    return corr, spillover


def _links(corr: Array, spillover: Array, names: Sequence[Hashable]) -> Iterator[str]:
    for i, j in _strongest(np.triu(corr, 1)):
        yield f"The errors of {names[i]} and {names[j]} are correlated at {corr[i, j]:.2f}."
    for i, j in _strongest(spillover - np.diag(spillover.diagonal())):
        yield (
            f"An error of one standard deviation in {names[j]} alone moves the next forecast of "
            f"{names[i]} by {spillover[i, j]:+.2f} of its own."
        )


def _strongest(matrix: Array) -> list[tuple[int, int]]:
    order = np.argsort(-np.abs(matrix), axis=None)[:_MOST_LINKS]
    return [divmod(int(at), len(matrix)) for at in order if abs(matrix.flat[at]) > _WEAK]
