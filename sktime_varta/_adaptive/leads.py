"""Leading indicators: past covariates, and the other columns of a catalogue's item.

A series' standardised errors are regressed on earlier innovations of its indicators. This is a
transfer function between prewhitened series (Box and Jenkins, 1976, chapter 11). An innovation to
come has the mean 0, so the forecast needs no future values, and widens as the known ones run out.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sktime_varta._adaptive import priors
from sktime_varta._adaptive.dependence import LARGEST_ERROR
from sktime_varta._adaptive.groupings import groups_of
from sktime_varta._adaptive.noise import mean_of
from sktime_varta._adaptive.pooling import Layout, PooledRegression
from sktime_varta._adaptive.shape import Shape
from sktime_varta._base.series import SHARED
from sktime_varta._base.typing import Array
from sktime_varta._numerics.ridge import moments_of, ridge
from sktime_varta._problem.sample import Exogenous, Sample
from sktime_varta._terms import robust
from sktime_varta._terms.screening import is_constant

# The longest delay is the root of the number of rows, within these limits on it and on all terms.
_MOST_LAGS, _MOST_TERMS = 24, 120
# The columns of an item with more than this many do not lead one another.
_MOST_COLUMNS = 12
# Steps of the search for penalties.
_STEPS = 5


class LeadState(NamedTuple):
    """The last standardised past covariates, and the indicators' last innovations, by series."""

    values: Array
    innovations: Array


@dataclass(frozen=True, eq=False)
class Leads:
    """A series' indicators are the `width` series of its item, and then some `columns` of X."""

    width: int = field(metadata=SHARED)
    columns: tuple[int, ...] = field(metadata=SHARED)
    # By series and column: the mean, and the polynomial that gives innovations of variance 1.
    means: Array
    polynomials: Array
    # By series, indicator and lag.
    coefs: Array
    # By series and step ahead, the share of an error's variance that they leave.
    unexplained: Array

    @classmethod
    def of(cls, sample: Sample, columns: Array) -> Self | None:
        """Prewhiten the past covariates by autoregressions; None without any indicator."""
        n, p = sample.y.shape
        width = sample.width if sample.width <= _MOST_COLUMNS else 1
        if width == 1 and not columns.size:
            return None
        lags = max(min(int(np.sqrt(n)), _MOST_LAGS, _MOST_TERMS // (width + len(columns))), 1)
        x = _by_series(sample.exogenous, tuple(columns), p)
        means, varies = robust.mean(x), ~is_constant(x.T).T[..., None]
        x = np.where(varies, x - means, np.nan).reshape(-1, n)
        seen, x = np.isfinite(x), np.nan_to_num(x)
        lagged = _lagged(np.pad(x, ((0, 0), (lags, 0))), lags)[..., :-1]
        size = np.sqrt(mean_of(x**2, seen)) + ~seen.any(axis=1, keepdims=True)
        moments = moments_of(lagged.__getitem__, lags, x, seen / size)
        weights = ridge(moments, 1 / np.sqrt(np.arange(1, lags + 1)))
        sd = np.sqrt(mean_of((x - np.einsum("sk,skt->st", weights, lagged)) ** 2, seen))
        polynomials = np.hstack([np.ones(sd.shape), -weights]) / np.where(sd > 0, sd, np.inf)
        polynomials = polynomials.reshape(p, len(columns), lags + 1)
        coefs, unexplained = np.zeros((p, width + len(columns), lags)), np.ones((p, lags))
        return cls(width, tuple(columns.tolist()), means, polynomials, coefs, unexplained)

    def fit(
        self,
        errors: Array,
        target: Array,
        weights: Array,
        sample: Sample,
        acts: Array,
        shape: Shape | None,
        learn: bool,
    ) -> tuple[Self, Shape]:
        """Regress a `target` on the indicators that act on each series, pooled like all effects."""
        p, count, lags = self.coefs.shape
        lagged = self.follow(None, errors, sample.exogenous)[0][..., :-1]
        names = [*range(self.width), *(repr(sample.covariate_names[i]) for i in self.columns)]
        labels = [f"{name} {lag}" for name in names for lag in range(lags)]
        prior = np.tile(1 / np.sqrt(np.arange(1, lags + 1)), count)
        neither = np.zeros(len(labels), bool)
        layout = Layout(labels, prior, np.arange(count).repeat(lags), neither, neither)
        regression = PooledRegression(layout, p, groups_of(sample), shape, learn)
        moments = moments_of(
            lambda part: lagged[part].reshape(-1, len(labels), target.shape[1]),
            len(labels),
            target,
            weights,
        )
        acts = np.hstack([np.ones((p, self.width)), acts[:, list(self.columns)]])
        regression.fit(moments, acts.repeat(lags, axis=1), _STEPS, priors.LEAD_EVIDENCE)
        fitted = replace(self, coefs=regression.coefs.reshape(p, count, lags))
        ahead, freedom = fitted.expected(lagged), regression.freedom.sum(axis=1, keepdims=True)
        n, left = target.shape[1], np.empty((p, lags))
        for step in range(lags):
            misses = target[:, step:] - ahead[:, step, : max(n - step, 0)]
            left[:, step] = np.square(misses * weights[:, step:]).sum(axis=1)
        # Akaike's final prediction error. One unexplained row guards against a fit by chance.
        rows = moments.rows[:, None] + 1
        left = (left + 1) * (rows + freedom) / np.maximum(rows - freedom, 1)
        unexplained = np.minimum(left / (moments.squares[:, None] + 1), 1)
        return replace(fitted, unexplained=unexplained), regression.shape

    def follow(
        self, state: LeadState | None, errors: Array, exogenous: Exogenous
    ) -> tuple[Array, LeadState]:
        """Return the innovations by series, indicator and lag, before each row and after all."""
        p, _, lags = self.coefs.shape
        state = state or LeadState(np.zeros((p, len(self.columns), lags)), 0 * self.coefs)
        x = _by_series(exogenous, self.columns, p) - self.means
        values = np.concatenate([state.values, np.nan_to_num(x)], axis=2)
        own = np.einsum("sck,sckt->sct", self.polynomials, _lagged(values, lags + 1))
        own = np.where(np.isnan(x), 0, own.clip(-LARGEST_ERROR, LARGEST_ERROR))
        new = np.concatenate([self._of_item(errors), own], axis=1)
        innovations = np.concatenate([state.innovations, new], axis=2)
        after = LeadState(values[..., -lags:].copy(), innovations[..., -lags:].copy())
        return _lagged(innovations, lags), after

    def expected(self, lagged: Array, steps: int | None = None) -> Array:
        """Return the expected errors by series, step and origin, from what `follow` returns."""
        p, _, lags = self.coefs.shape
        found = np.zeros((p, steps or lags, lagged.shape[-1]))
        for step in range(min(found.shape[1], lags)):
            known = np.einsum("sik,sikt->st", self.coefs[..., step:], lagged[:, :, : lags - step])
            coefs = self.coefs[:, : self.width, :step][..., ::-1]
            found[:, step] = known + np.einsum(
                "sik,sikt->st", coefs, self._of_item(found[:, :step])
            )
        return found

    def forecast(self, state: LeadState | None, steps: int) -> tuple[Array, Array]:
        """Return the errors' means by series and step, and the share of their variance left."""
        lagged = (state.innovations if state else 0 * self.coefs)[..., ::-1, None]
        left = np.pad(self.unexplained, ((0, 0), (0, steps)), constant_values=1)[:, :steps]
        return self.expected(lagged, steps)[..., 0], left

    def _of_item(self, table: Array) -> Array:
        """Give each series the rows of all series of its item, on a new second axis."""
        by_item = table.reshape(len(table) // self.width, self.width, *table.shape[1:])
        return by_item.repeat(self.width, axis=0)


def _by_series(exogenous: Exogenous, columns: tuple[int, ...], p: int) -> Array:
    """Return some covariates by series, column and row."""
    x = np.moveaxis(exogenous.covariates[..., list(columns)], 0, -1)
    return np.broadcast_to(x, (p, *x.shape[-2:]))


def _lagged(x: Array, lags: int) -> Array:
    """Return the windows of the last axis by lag, the latest value first, and by position."""
    if x.shape[-1] < lags:
        return np.empty((*x.shape[:-1], lags, 0))
    return sliding_window_view(x, lags, axis=-1)[..., ::-1].mT
