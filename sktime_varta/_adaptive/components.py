"""Splitting the scores into a level and the parts that move around it."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import convolve
from sktime_varta._problem.sample import Sample
from sktime_varta._terms.regressors import Regressors

# Without a season, the level is shown as the mean of so many rows.
_SMOOTHING = 9


def split(
    deviations: Array, effects: Array, seasonal: Array, regressors: Regressors, sample: Sample
) -> tuple[Array, Array, dict[str, Array]]:
    """Return the level less the intercept, all seasons together, and each part by name.

    The level is the mean over a cycle, with the calendar and the covariates at their average
    effect. What the `seasonal` polynomial predicts of the deviations is a season's moving shape.
    """
    terms, periods = regressors.at(sample.exogenous, None)[0], regressors.periods
    level = uniform_filter1d(deviations, round(max(periods, default=_SMOOTHING)), mode="reflect")
    moving = (deviations - level) - convolve(seasonal, deviations - level)
    season, parts = moving + terms.effect(effects, terms.of_kind("season")), {}
    for period in periods:
        # A mean over one cycle leaves what belongs to the longer ones.
        longer = uniform_filter1d(moving, round(period)) * (period < periods[-1])
        parts[f"season of {period:.5g}"], moving = moving - longer, longer
    for name, own in terms.parts(sample.covariate_sources).items():
        effect = terms.effect(effects, own)
        centre = effect.mean(axis=1, keepdims=True) * (name not in parts)
        level, parts[name] = level + centre, parts.get(name, np.zeros(1)) + effect - centre
    return level, season, parts
