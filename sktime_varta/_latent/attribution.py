"""Splitting a point forecast among the terms that move its marginals.

Terms add on a link scale, so in the data's units a part depends on which others are in force. Each
gets the mean of what it adds when the parts are switched on in one order and in the reverse. That
is its Shapley value as far as they interact in pairs.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._latent.forecast import Forecast
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.kinds import is_boolean
from sktime_varta._marginals.laws import laws_at
from sktime_varta._problem.sample import Exogenous, Sample


def marginal_contributions(
    model: CopulaModel,
    training: Sample,
    forecast: Forecast,
    exogenous: Exogenous,
    point: Callable[[Forecast], Array],
) -> dict[Hashable, Array]:
    """Return parts by row and series that add up to the `point` of a forecast of these rows.

    The level holds the trend and the latent forecast, with no season, each flag at 0 and every
    other covariate at its training mean.
    """
    design, sources = model.design, training.covariate_sources
    terms = design.terms(exogenous)
    owners: dict[str, Hashable] = {name: "season" for name in terms if name != "trend"}
    baseline = dict.fromkeys(owners, 0.0)
    columns = design.columns or range(len(design.covariates))
    for name, column, centre in zip(design.covariates, columns, design.centres, strict=True):
        owners[name] = sources[column]
        baseline[name] = -centre * is_flag_column(training, column)

    def point_without(parts: list[Hashable]) -> Array:
        off = {name: 0 * terms[name] + baseline[name] for name in owners if owners[name] in parts}
        return point(replace(forecast, marginals=laws_at(model.marginals, terms | off)))

    return shapley_values(point_without, list(dict.fromkeys(owners.values())))


def is_flag_column(training: Sample, column: int) -> bool:
    """Tell whether a covariate is 0 or 1, and no indicator of a category."""
    sources, x = training.covariate_sources, training.exogenous.covariates[..., column]
    return sources.count(sources[column]) == 1 and is_boolean(x.ravel())


def shapley_values(
    point_without: Callable[[list[Hashable]], Array], names: list[Hashable]
) -> dict[Hashable, Array]:
    """Return each named part of a point forecast, and the level that is left without them all."""
    whole, level = point_without([]), point_without(names)
    found = dict(zip(names, np.zeros((len(names), *whole.shape)), strict=True))
    for order in (names, names[::-1]):
        points = [whole, *(point_without(order[:i]) for i in range(1, len(order))), level]
        for name, step in zip(order, -np.diff(points, axis=0), strict=False):
            found[name] += step / 2
    return found | {"level": level}
