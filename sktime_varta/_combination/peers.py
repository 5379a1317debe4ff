"""The level of an item with little or no history, from the items that are like it.

    log level_i = mean + sum_l offset_l(g_l(i)) + e_i

Each level of the index and each attribute l gives its groups g normal offsets, with a variance of
their own: crossed random effects, fitted by variational EM. A level that does not matter gets a
variance near 0. Series with negative values are taken without the logarithm.
"""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple, Self, cast

import numpy as np
import pandas as pd
from scipy.special import expit

from sktime_varta._adaptive.groupings import Grouping
from sktime_varta._adaptive.model import AdaptiveModel
from sktime_varta._base.typing import Array
from sktime_varta._combination.model import CombinedModel
from sktime_varta._latent.model import CopulaModel
from sktime_varta._marginals.links import Links
from sktime_varta._marginals.tails import KNOTS, Tails
from sktime_varta._numerics.linalg import weighted_sum
from sktime_varta._problem.sample import Exogenous

_FEWEST_PEERS, _ROUNDS, _TINY = 3, 200, 1e-12
# An item this many standard deviations from its peers is as likely as not to be unlike them.
_UNLIKE = 3.0

Labels = Mapping[Hashable, Array]


class LevelOffsets(NamedTuple):
    """The posterior `means` and `variances` of some groups; the last are those of any other."""

    grouping: Grouping
    means: Array
    variances: Array


class Peers(NamedTuple):
    """The law of the levels of one column's items, which are in logarithms if `relative`.

    A peer has at least `values` values, whose typical standard deviation is `spread`; as a share
    of its level if `relative`.
    """

    mean: float
    variance: float
    offsets: tuple[LevelOffsets, ...]
    relative: bool
    whole: bool
    spread: float
    values: int
    items: int

    @classmethod
    def of(cls, recent: pd.Series, labels: Labels, values: int) -> Self | None:
        """Fit to the `recent` values of the peers, indexed by their places among the `labels`."""
        relative, items = bool(recent.min() >= 0), recent.groupby(level=0)
        levels, spreads = items.mean(), items.std(ddof=0)
        # An item that has stopped selling says nothing of one that starts.
        if relative:
            levels, spreads = np.log(levels[levels > 0]), spreads / levels
        if len(levels) < _FEWEST_PEERS:
            return None
        whole, spread = bool((recent % 1 == 0).all()), float(spreads.median())
        fit = _random_effects(
            levels.to_numpy(), {name: each[levels.index] for name, each in labels.items()}
        )
        return cls(*fit, relative, whole, spread, values, len(levels))

    def law(self, labels: Labels, count: int) -> tuple[Array, Array]:
        """Return the mean and the variance of the level of `count` items."""
        mean, variance = np.full(count, self.mean), np.full(count, self.variance)
        for grouping, means, variances in self.offsets:
            at = grouping.places(labels, count)
            mean, variance = mean + means[at], variance + variances[at]
        return mean, variance


class LevelPrior(NamedTuple):
    """By series, the law of its level and the like fields of its `Peers`, and its own `values`.

    The mean is NaN for a series that needs no prior, or has no peers.
    """

    mean: Array
    variance: Array
    relative: Array
    spread: Array
    values: Array

    @property
    def new(self) -> Array:
        """Whether a series has nothing but its prior."""
        return (self.values == 0) & ~np.isnan(self.mean)

    @property
    def level(self) -> Array:
        """The median level, in the units of the data."""
        return np.exp(self.mean, where=self.relative, out=self.mean.copy())

    def applied(self, model: CombinedModel, row: Exogenous) -> CombinedModel:
        """Move the first levels to their posterior means; those of `new` series stay unknown.

        The peers' levels hold the average effect of the covariates, which is taken in any `row`.
        """
        if np.isnan(self.mean).all():
            return model
        # Levels that are log-normal need a member in logarithms, and normal ones a plain one.
        links = np.array([each.link for each in model.members])[:, None]
        suited = model.weights * (links == np.where(self.relative, "log", "identity"))
        new = self.new & suited.any(axis=0)
        weights = np.divide(suited, suited.sum(axis=0), where=new, out=model.weights.copy())
        tails = model.tails and Tails(np.where(new[:, None], KNOTS, model.tails.quantiles))
        models = tuple(self._moved(each, row) for each in model.models)
        # The spread between peers is real, so it raises a new item's mean above its median.
        optimism = None if model.optimism is None else np.where(new, 1, model.optimism)
        return replace(model, models=models, weights=weights, tails=tails, optimism=optimism)

    def _moved(self, member: CopulaModel, row: Exogenous) -> CopulaModel:
        latent, links = cast(AdaptiveModel, member.latent), Links.of(member.marginals)
        new, relative, sd = self.new, self.relative, np.sqrt(self.variance)
        reach = np.exp(_UNLIKE * sd, where=new & relative, out=np.ones(len(sd)))
        # A new series has no values of its own to give its link a scale and a reach.
        links = replace(
            links,
            scale=np.where(new & ~relative & (self.spread > 0), self.spread, links.scale),
            linear_beyond=reach * links.linear_beyond,
        )
        terms = latent.regressors.at(replace(row, covariates=row.covariates * np.nan), None)[0]
        usual = weighted_sum(latent.effects * terms.of_kind("covariate"), terms.values)[:, 0]
        own = links.transform.invert(links.loc + links.scale * (latent.intercept + usual))[0]
        own = np.where(new, self.level, own)
        moves = ~np.isnan(self.mean) & (~relative | (own > 0))
        size = np.where(relative & moves, own, 1)
        unit = links.transform.stretch(own) * links.scale / size
        noise = latent.profile.variance[:, 0] * unit**2
        # The errors say this much of the first level, whose weight in them fades.
        lasting = np.cumsum(latent.polynomial, axis=1)
        seen = np.arange(lasting.shape[1]) < self.values[:, None]
        error = noise / np.maximum(np.vecdot(lasting * seen, lasting), 1)
        # The peers' levels are means, which lie above the centre of a concave link.
        centre = self.mean - relative * (1 - links.power) * np.log1p(self.spread**2) / 2
        gap, total = centre - np.where(relative, np.log(size), own), self.variance + error
        move = gap * np.where(new, 1, error / total * expit((_UNLIKE**2 - gap**2 / total) / 2))
        level = np.where(relative, size * np.exp(move * relative), own + move)
        latent = replace(
            latent,
            intercept=np.where(
                moves, links.scores(np.where(moves, level, own)) - usual, latent.intercept
            ),
            # Its noise is that of its peers, and cost it no degrees of freedom.
            inflation=np.where(new, 1, latent.inflation),
            level_error=np.divide(sd, unit, where=new, out=np.zeros(len(new))),
        )
        return replace(member, marginals=links, latent=latent)


def _random_effects(x: Array, labels: Labels) -> tuple[float, float, tuple[LevelOffsets, ...]]:
    """Return the mean, the variance of a further item around its groups, and their offsets."""
    found, groups, floor = [], [], _TINY * np.mean(x**2) + _TINY**2
    rest, variance = x - x.mean(), x.var() + floor
    for name, each in labels.items():
        # Numbers are cut into bins by Rice's rule.
        grouping = Grouping.of(name, each, bins=int(2 * len(x) ** (1 / 3)), least=1)
        if 0 < (count := len(grouping.labels)) < len(x):
            groups.append(grouping.places(labels, len(x)))
            found.append(LevelOffsets(grouping, np.zeros(count + 1), np.full(count + 1, variance)))
    for _ in range(_ROUNDS):
        doubt = 0.0
        for group, (_, means, variances) in zip(groups, found, strict=True):
            rest += means[group]
            variances[:-1] = 1 / (np.bincount(group) / variance + 1 / variances[-1])
            means[:-1] = variances[:-1] * np.bincount(group, rest) / variance
            variances[-1] = np.mean(means[:-1] ** 2 + variances[:-1]) + floor
            rest -= means[group]
            doubt += variances[group].mean()
        variance = np.mean(rest**2) + doubt + floor
    return float(x.mean()), float(variance * (len(x) + 1) / (len(x) - 1)), tuple(found)
