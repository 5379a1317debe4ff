"""Splitting the latent values into a level and the parts that move around it."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from sktime_varta._base.typing import Array
from sktime_varta._numerics.filters import convolve
from sktime_varta._problem.sample import Sample
from sktime_varta._terms.regressors import Regressors

# Without a season, the level is shown as the mean of this many rows.
_SMOOTHING = 9


def level_and_moving_season(
    deviations: Array, seasonal: Array, periods: tuple[float, ...]
) -> tuple[Array, Array]:
    """Return the mean over a cycle, and what the `seasonal` polynomial predicts of the rest."""
    level = uniform_filter1d(deviations, round(max(periods, default=_SMOOTHING)), mode="reflect")
    return level, (deviations - level) - convolve(seasonal, deviations - level)


def split(
    deviations: Array, effects: Array, seasonal: Array, regressors: Regressors, sample: Sample
) -> tuple[Array, Array, dict[str, Array]]:
    """Return the level less the intercept, all seasons together, and each part by name.

    The level has the calendar and the covariates at their average effect.
    """
    terms, periods = regressors.at(sample.exogenous, None)[0], regressors.periods
    level, moving = level_and_moving_season(deviations, seasonal, periods)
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
