"""The few common factors that move items at the same dates.

A series' standardised one-step error is ``loadings @ factors + own @ shocks``. The factors are
those of its date and the shocks those of its item; all are independent and standard normal.
"""

from typing import NamedTuple

import numpy as np
from sklearn.utils.extmath import randomized_svd

from sktime_varta._base.typing import Array

_MOST_FACTORS, _ROUNDS = 8, 12
# Mean loadings that are far too small have no direction worth scaling up.
_MOST_SCALE = 1.5
# The least share of its variance that a series has to itself, which keeps the law invertible.
_LEAST_UNIQUENESS = 0.01
# The correlation between an item's columns gets half its weight from so many of its own rows.
_PRIOR_ROWS = 30


class Loadings(NamedTuple):
    """By item and column: the loadings on the `common` factors, and on the item's `own` shocks."""

    common: Array
    own: Array

    def typical(self) -> "Loadings":
        """Return those of one item about which nothing is known."""
        common = self.common.mean(axis=0, keepdims=True)
        cov = np.mean(self.own @ self.own.mT, axis=0, keepdims=True)
        return _with_own(common, cov)


def fit_loadings(errors: Array, inflation: float = 1.0) -> Loadings:
    """Fit to errors by item, column and date, with NaN where there is none.

    The variance of the factors is raised by `inflation`, for what the fit took out of them.
    """
    items, columns, dates = errors.shape
    seen = ~np.isnan(errors)
    errors = np.where(seen, errors, 0)
    common, rest = np.zeros((items, columns, 0)), errors
    if items > 1 and dates > 1:
        common, factors = _factor_analysis(errors, seen)
        rest = (errors - common @ factors.T) * seen
        common = _matched_to_totals(common, errors, seen)
        # A small share grows by the whole factor, and none passes 1.
        share = np.clip(np.vecdot(common, common)[..., None], 1e-12, 1)
        common = common * np.sqrt((1 - (1 - share) ** inflation) / share)
    products, rows = rest @ rest.mT, 1.0 * seen @ seen.mT
    pooled = (products.sum(axis=0) + np.eye(columns)) / (rows.sum(axis=0) + 1)
    return _with_own(common, (products + _PRIOR_ROWS * pooled) / (rows + _PRIOR_ROWS))


def _matched_to_totals(common: Array, errors: Array, seen: Array) -> Array:
    """Scale each column's mean loadings, so that two items covary as much as they did on average.

    That rules a total of many, and a factor always finds some of it in the items' own noise.
    """
    centre = common.mean(axis=0)
    pairs = seen.sum(axis=0) * (seen.sum(axis=0) - 1)
    products = (errors.sum(axis=0) ** 2 - np.square(errors).sum(axis=0)).sum(axis=1)
    found = (
        products / np.maximum(pairs.sum(axis=1), 1) * seen.sum() / (np.square(errors).sum() + 1e-30)
    )
    scale = np.sqrt(np.maximum(found, 0) / np.maximum(np.vecdot(centre, centre), 1e-12))
    return common + (np.minimum(scale, _MOST_SCALE)[:, None] - 1) * centre


def _with_own(common: Array, cov: Array) -> Loadings:
    """Fill each series' variance up to 1 with shocks that are correlated like `cov`."""
    share = np.vecdot(common, common)[..., None]
    common = common / np.sqrt(np.maximum(share / (1 - _LEAST_UNIQUENESS), 1))
    sd = np.sqrt(cov.diagonal(axis1=1, axis2=2))
    values, axes = np.linalg.eigh(cov / sd[:, :, None] / sd[:, None, :])
    root = axes * np.sqrt(np.maximum(values, _LEAST_UNIQUENESS))[:, None]
    unique = 1 - np.vecdot(common, common)
    return Loadings(common, root * np.sqrt(unique / np.vecdot(root, root))[..., None])


def _factor_analysis(errors: Array, seen: Array) -> tuple[Array, Array]:
    """Return the loadings, and the factors by date, by variational EM.

    The loadings of a column have a normal prior whose mean and spread are estimated, so a short
    item takes those of the others, and a needless factor fades.
    """
    items, columns, dates = errors.shape
    errors, seen = errors.reshape(-1, dates), 1.0 * seen.reshape(-1, dates)
    factors = _first_factors(errors, seen, items)
    k, rows, squares = factors.shape[1], seen.sum(axis=1), np.vecdot(errors, errors)
    second = factors[:, :, None] * factors[:, None, :]
    centre, spread, unique = np.zeros((columns, k)), np.full((columns, k), 0.25), np.ones(len(rows))
    for _ in range(_ROUNDS):
        gram, cross = (seen @ second.reshape(dates, -1)).reshape(-1, k, k), errors @ factors
        prior = np.tile(1 / spread, (items, 1))
        doubt = np.linalg.inv(gram / unique[:, None, None] + prior[:, None] * np.eye(k))
        pull = cross / unique[:, None] + np.tile(centre, (items, 1)) * prior
        loadings = np.vecdot(doubt, pull[:, None])
        outer = doubt + loadings[:, :, None] * loadings[:, None, :]
        left = squares - 2 * np.vecdot(loadings, cross) + (gram * outer).sum(axis=(1, 2))
        # As if one more row had shown no factor at all.
        unique = np.maximum((left + 1) / (rows + 1), _LEAST_UNIQUENESS)
        centre = loadings.reshape(items, columns, k).mean(axis=0)
        mean_square = outer.diagonal(axis1=1, axis2=2).reshape(items, columns, k).mean(axis=0)
        spread = mean_square - centre**2 + 1e-9

        precision = seen.T @ (outer / unique[:, None, None]).reshape(-1, k * k)
        cov = np.linalg.inv(np.eye(k) + precision.reshape(dates, k, k))
        factors = np.vecdot(cov, (errors.T @ (loadings / unique[:, None]))[:, None])
        second = cov + factors[:, :, None] * factors[:, None, :]
        # Fixing the factors' scale here spares the many rounds in which it would settle.
        size = np.sqrt(np.average(second.diagonal(axis1=1, axis2=2), 0, seen.sum(axis=0) + 1e-9))
        factors, second = factors / size, second / np.outer(size, size)
        loadings, centre, spread = loadings * size, centre * size, spread * size**2
    variance = np.vecdot(loadings, loadings) + unique
    return (loadings / np.sqrt(variance)[:, None]).reshape(items, columns, k), factors


def _first_factors(errors: Array, seen: Array, items: int) -> Array:
    """Return the mean of all errors, and the principal components that chance would not give."""
    mean = errors.sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    # With each date and series on one scale, the largest root of pure noise is known.
    rest = (errors - mean) * seen
    for axis in (1, 0):
        rest /= np.sqrt(np.mean(rest**2, axis=axis, keepdims=True)) + 1e-30
    # Columns of an item that move together repeat its noise, and so raise that root.
    by_item = rest.reshape(items, -1, rest.shape[1])
    repeats = np.linalg.eigvalsh(np.mean(by_item @ by_item.mT, axis=0))[-1] / rest.shape[1]
    chance = np.sqrt(len(rest)) + np.sqrt(rest.shape[1] * max(repeats, 1))
    count = min(_MOST_FACTORS, items // 2, rest.shape[1] // 2) - 1
    found = mean[:, None]
    if count > 0:
        _, roots, axes = randomized_svd(rest, count, random_state=0)
        found = np.column_stack([found, axes[roots > chance].T])
    return found / (np.sqrt(np.mean(found**2, axis=0)) + 1e-30)
