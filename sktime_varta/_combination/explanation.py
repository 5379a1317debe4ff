"""The parts of a forecast and the effects of covariates, in the data's units."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, cast

import numpy as np

from sktime_varta._adaptive.explanation import baseline, is_flag, lasting_effect, latent_parts
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._base.typing import Array
from sktime_varta._combination.model import CombinedModel
from sktime_varta._latent.attribution import shapley_values
from sktime_varta._latent.forecast import Forecast
from sktime_varta._latent.model import Model
from sktime_varta._marginals.laws import values_of
from sktime_varta._marginals.links import Links
from sktime_varta._marginals.reading import score_bounds
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._terms import robust
from sktime_varta._terms.splines import BySeries, Spline


def adaptive_contributions(
    model: Model,
    state: Any,
    rows: Array,
    ahead: Exogenous,
    training: Sample,
    point: Callable[[Forecast], Array],
) -> dict[Hashable, Array]:
    """Return parts by row and series that add up to the `point` forecast of future `rows`."""
    combined = model if isinstance(model, CombinedModel) else None
    members = list(zip(model.copulas, state if combined else [state], strict=True))
    forecasts = [each.forecast(own, rows, ahead, None) for each, own in members]
    parts = [
        latent_parts(cast(AdaptiveModel, each.latent), own, ahead, training)
        for each, own in members
    ]

    def point_without(names: list[Hashable]) -> Array:
        moved = [
            replace(
                each,
                latent_mean=each.latent_mean
                - sum(own[name].T[rows - ahead.rows[0]] for name in names),
            )
            for each, own in zip(forecasts, parts, strict=True)
        ]
        return point(combined.average(moved) if combined else moved[0])

    acting = [name for name in parts[0] if any(each[name].any() for each in parts)]
    return shapley_values(point_without, acting)


def effect_sizes(model: CombinedModel, training: Sample) -> dict[str, Array]:
    """Return the lasting effects at each series' mean, by their name, series and covariate.

    A flag goes from 0 to 1, a category from the usual mix to itself, and a number up by one unit,
    at its slope over one standard deviation on either side of its mean.
    """
    shape, sources = (
        (len(training.names), len(training.covariate_names)),
        training.covariate_sources,
    )
    change, lift, elasticity, borrowed = np.full((4, *shape), np.nan)
    latents = [cast(AdaptiveModel, each.latent) for each in model.models]
    links = [Links.of(each.marginals).unrounded() for each in model.models]
    terms = [each.regressors.at(training.exogenous, None)[0] for each in latents]
    level, seen = robust.mean(training.y.T).T, np.isfinite(training.y.T)
    splines = latents[0].regressors.splines

    def value_at(held: list[tuple[Spline, BySeries]]) -> Array:
        values = []
        for latent, link, own in zip(latents, links, terms, strict=True):
            z = np.nan_to_num(np.maximum(*score_bounds(link, level)), posinf=0)
            for spline, x in held:
                usual = own.effect(latent.effects, own.of_covariate(spline.column))
                usual = robust.mean(np.where(seen, usual, np.nan))[:, 0]
                z = z + lasting_effect(latent.effects, own, spline, x) - usual
            values.append(values_of(link, z)[0])
        return (model.weights * values).sum(axis=0)

    for place, spline in enumerate(splines):
        column = spline.column
        kin = [each for each in splines if sources[each.column] == sources[column]]
        is_number = len(kin) == 1 and not is_flag(spline, training)
        if is_number:
            step = np.nan_to_num(spline.sd * spline.swing, posinf=0) * np.array([[-1], [1]])
            low, high = spline.within_reach(spline.mean + step)
            before, after = value_at([(spline, low)]), value_at([(spline, high)])
        else:
            low, high = np.zeros(1), np.ones(1)
            before = value_at([(each, baseline(each, training)) for each in kin])
            after = value_at([(each, 1.0 * (each is spline)) for each in kin])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratio = np.where((before > 0) & (after >= 0), after / before, np.nan)
            change[:, column] = (after - before) / (high - low)
            lift[:, column] = ratio ** (1 / (high - low))
            if is_number:
                elasticity[:, column] = np.log(ratio) / np.log(
                    np.where(low > 0, high / low, np.nan)
                )
        if (shares := [each.borrowed for each in latents])[0] is not None:
            borrowed[:, column] = (model.weights * np.array(shares)[..., place]).sum(axis=0)
    return {"change": change, "lift": lift, "elasticity": elasticity, "borrowed": borrowed}
