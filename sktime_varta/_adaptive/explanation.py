"""What the seasons, the calendar and each covariate add to latent forecasts."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from sktime_varta._adaptive.components import level_and_moving_season
from sktime_varta._adaptive.model import AdaptiveModel, State
from sktime_varta._base.typing import Array
from sktime_varta._latent.attribution import is_flag_column
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._terms.splines import BySeries, Spline
from sktime_varta._terms.terms import Terms


def latent_parts(
    model: AdaptiveModel, state: State, ahead: Exogenous, training: Sample
) -> dict[Hashable, Array]:
    """Return the parts of the mean by name, series and step; each is measured from its baseline."""
    regressors, sources = model.regressors, training.covariate_sources
    steps, parts = (
        np.arange(1, len(ahead.rows) + 1),
        defaultdict[Hashable, Array](lambda: np.zeros(1)),
    )
    mean = model.forecast(state, steps, ahead).mean.T
    terms = regressors.at(regressors.expected(ahead, state.covariates)[0], state.covariates)[0]
    deviations = np.hstack(
        [state.past, mean - model.intercept[:, None] - terms.effect(model.effects)]
    )
    moving = level_and_moving_season(deviations, model.seasonal, regressors.periods)[1]
    parts["season"] = moving[:, -len(steps) :]
    for kind in ("season", "calendar", "holidays"):
        parts[kind] = parts[kind] + terms.effect(model.effects, terms.of_kind(kind))
    for spline in regressors.splines:
        own, name = terms.of_covariate(spline.column), sources[spline.column]
        usual = baseline(spline, training)
        base = lasting_effect(model.effects, terms, spline, usual)[:, None]
        if (products := own & (np.array(terms.kinds) == "product")).any():
            # At its baseline, a covariate's products with the cycle are a season.
            held = regressors.at(ahead.with_covariate(spline.column, usual), None)[0]
            cycle = held.effect(model.effects, products)
            parts["season"], base = parts["season"] + cycle, base + cycle
        parts[name] = parts[name] + terms.effect(model.effects, own) - base
    if (leads := model.leads) and state.leads:
        for place, column in enumerate(leads.columns, leads.width):
            innovations = state.leads.innovations.copy()
            innovations[:, place] = 0
            blind = state._replace(leads=state.leads._replace(innovations=innovations))
            name = sources[column]
            parts[name] = parts[name] + mean - model.forecast(blind, steps, ahead).mean.T
    return dict(parts)


def is_flag(spline: Spline, training: Sample) -> bool:
    """Tell whether a spline is the straight line of a flag."""
    return not spline.knots and is_flag_column(training, spline.column)


def baseline(spline: Spline, training: Sample) -> BySeries:
    """Return 0 for a flag, and the training mean of any other covariate."""
    return 0 * spline.mean if is_flag(spline, training) else spline.mean


def lasting_effect(effects: Array, terms: Terms, spline: Spline, value: BySeries) -> Array:
    """Return by series the effect of a covariate that stays at `value`, as a mean over a cycle."""
    own = terms.of_covariate(spline.column) & (np.array(terms.kinds) != "product")
    return spline.held_at(value).effect(effects[:, own])[:, 0]
