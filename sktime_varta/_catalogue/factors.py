"""The factor model that joins the standardised one-step errors of a catalogue's items.

    u_it = sum_l a_il f_l(g_l(i), t) + b_i' v_t + c_i' e_it

Each grouping l of the index (all items, each store, ...) has a factor for each of its groups g,
with dynamics of their own: a multilevel dynamic factor model (Kose, Otrok and Whiteman, 2003).
The white factors v are principal components, for clusters that no label names. The shocks e give
an item its own correlation between its columns.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from sklearn.utils.extmath import randomized_svd

from sktime_varta._base.typing import Array
from sktime_varta._catalogue.factor_dynamics import GroupFactor, Spectra
from sktime_varta._data.labels import group_numbers
from sktime_varta._numerics.ridge import TINY

_MOST_COMPONENTS = 8
# The least share of its variance that a series has to itself, which keeps the law invertible.
_LEAST_UNIQUENESS = 0.01
# Pairs of items are counted on about this many dates, and a date's scale needs as many series.
_SAMPLE = 30


class Loadings(NamedTuple):
    """By item and column: the loadings on the `common` factors, and on the item's `own` shocks.

    The white factors come first, and then those of each grouping, one for each column.
    """

    common: Array
    own: Array

    def typical(self) -> "Loadings":
        """Return those of one item about which nothing is known."""
        cov = np.mean(self.common @ self.common.mT + self.own @ self.own.mT, axis=0, keepdims=True)
        return _with_own(self.common.mean(axis=0, keepdims=True), cov)


def groupings(keys: pd.Index) -> dict[tuple[int, ...], Array]:
    """Return the distinct groupings by no, one, two or the first levels, the coarsest first."""
    levels = range(keys.nlevels)
    choices = [each for count in levels[:3] for each in combinations(levels, count)]
    found: dict[bytes, tuple[tuple[int, ...], Array]] = {}
    for each in [*choices, *(tuple(range(count)) for count in levels[3:])]:
        if (number := group_numbers(keys, each)).max() + 1 < len(keys):
            found.setdefault(number.tobytes(), (each, number))
    return dict(sorted(found.values(), key=lambda each: each[1].max()))


def fit_factors(
    errors: Array,
    groups: Mapping[tuple[int, ...], Array],
    stop: int = 0,
    inflation: float = 1.0,
    periods: tuple[float, ...] = (),
) -> tuple[Loadings, tuple[GroupFactor, ...]]:
    """Fit to errors by item, column and date, with NaN where there is none.

    The dates end before the row `stop`, and have seasons of some `periods`. The variance of the
    groups' factors is raised by `inflation`, for what the fit took out of them.
    """
    seen = ~np.isnan(errors)
    errors, (items, _, dates) = np.where(seen, errors, 0), errors.shape
    common, factors = [np.zeros((*errors.shape[:2], 0))], []
    if items > 1 and dates > 1:
        rest, relative = errors, {}
        for levels, group in groups.items():
            relative[levels], rest = _relative_loadings(rest, seen, group)
        common, spectra = [_principal_loadings(rest)], Spectra(periods, stop, dates)
        for levels, loadings, weights in _group_factors(errors, seen, groups, relative, spectra):
            common.append(loadings)
            factors.append(spectra.factor(levels, inflation * weights))
    return _with_own(np.concatenate(common, axis=2), _correlations(errors, seen)), tuple(factors)


def _sums(group: Array, x: Array) -> Array:
    """Sum the first axis by group."""
    members = csr_array((np.ones(len(x)), (group, np.arange(len(x)))))
    return (members @ x.reshape(len(x), -1)).reshape(members.shape[0], *x.shape[1:])


def _shrunk(estimates: Array, variances: Array) -> tuple[Array, float, float]:
    """Return empirical Bayes estimates, and the mean and deviation of their normal prior.

    None moves by over two standard errors (limited translation; Efron and Morris, 1972).
    """
    weights = 1 / (variances + np.median(variances))
    mean = np.average(estimates, weights=weights)
    spread = max(np.average((estimates - mean) ** 2 - variances, weights=weights**2), TINY)
    move, most = (mean - estimates) * variances / (variances + spread), 2 * np.sqrt(variances)
    return estimates + np.clip(move, -most, most), mean, np.sqrt(spread)


def _relative_loadings(errors: Array, seen: Array, group: Array) -> tuple[Array, Array]:
    """Return loadings around 1 on each group's factor, and the errors less its predicted part.

    They follow a series' covariance with the mean of the others in its group.
    """
    others = (_sums(group, 1.0 * seen)[group] - 1) * seen
    mean = (_sums(group, errors)[group] - errors) / np.maximum(others, 1) * seen
    rows, loadings = np.count_nonzero(others, axis=2), np.ones(errors.shape[:2])
    if not (known := rows > 1).any():
        return loadings, errors
    rows, noise = rows[known], np.square(errors).sum() / seen.sum() + TINY
    variances = noise * np.vecdot(mean, mean)[known] / rows**2 + TINY
    cov, centre, spread = _shrunk(np.vecdot(errors, mean)[known] / rows, variances)
    loadings[known] += (cov - centre) / max(centre, spread, np.sqrt(np.median(variances)))
    # A covariance is the product of the series' loading and the mean one of its group.
    typical = _sums(group, np.abs(loadings)) / np.bincount(group)[:, None]
    loadings /= np.sqrt(typical[group] + TINY)
    active = loadings[..., None] * seen
    precision = _sums(group, active**2) + max(noise - centre, TINY) / max(centre, TINY)
    return loadings, errors - active * (_sums(group, active * errors) / precision)[group]


def _group_factors(
    errors: Array,
    seen: Array,
    groups: Mapping[tuple, Array],
    relative: Mapping[tuple, Array],
    spectra: Spectra,
) -> Iterator[tuple[tuple, Array, Array]]:
    """Yield the levels, loadings and spectral weights of each grouping that the errors show.

    At each frequency, the products of distinct items within the groups of one grouping are a linear
    function of all groupings' spectra. These are solved for by the method of moments (Henderson,
    1953), the finest first, so a group's total gets the variance that its errors had.
    """
    names, width, (dates, count) = list(groups), errors.shape[1], spectra.basis.shape
    waves, present = np.tensordot(errors, spectra.basis, 1), seen[..., :: dates // _SAMPLE + 1]
    floor, own = np.square(waves).sum(axis=(0, 1)), np.sum(waves @ waves.mT, axis=0)
    pairs, products = np.empty((len(names), len(names))), []
    for i, group in enumerate(groups.values()):
        sums = _sums(group, waves)
        across = np.sum(sums @ sums.mT, axis=0) - own
        products.append(np.append(np.square(sums).sum(axis=(0, 1)) - floor, across))
        for j, name in enumerate(names):
            both = pd.factorize(group * len(group) + groups[name])[0]
            active = relative[name][..., None] * present
            pairs[i, j] = np.square(_sums(both, active)).sum() - np.square(active).sum()
    pairs, left = pairs / present.shape[2], np.array(products)
    floors = np.full((len(names), count), floor.mean() + TINY)
    for i in reversed(range(len(names))):
        if pairs[i, i] <= 0:
            continue
        moments = np.linalg.lstsq(pairs[: i + 1, : i + 1], left[: i + 1])[0][i]
        sizes = np.bincount(groups[names[i]], seen.sum(axis=(1, 2))) ** 2
        replicates = sizes.sum() ** 2 / (sizes @ sizes)
        weights = spectra.fit(moments[:count], floors[i] / pairs[i, i], replicates)
        if weights is not None:
            spectrum = np.maximum(weights @ spectra.parts, 0)
            left[:, :count] -= np.outer(pairs[:, i], spectrum)
            left[:, count:] -= np.outer(pairs[:, i], moments[count:])
            floors += np.outer(np.abs(pairs[:, i]), spectrum)
            root = _unit_root(_as_correlation(moments[count:].reshape(width, width)))
            loadings = relative[names[i]][..., None] * root * np.sqrt(spectrum.mean())
            yield names[i], loadings, weights / spectrum.mean()


def _principal_loadings(errors: Array) -> Array:
    """Return the loadings on the principal components that noise would not give.

    Its eigenvalues end at the edge of the Marchenko-Pastur law.
    """
    items, width, dates = errors.shape
    scale = np.sqrt(np.mean(errors**2, axis=2, keepdims=True))
    x = errors / (scale + TINY)
    x /= np.sqrt((np.square(x).sum(axis=(0, 1)) + _SAMPLE) / (items * width + _SAMPLE))
    # Columns of an item that move together repeat its noise, and so raise that edge.
    repeats = max(np.linalg.eigvalsh(np.mean(x @ x.mT, axis=0))[-1] / dates, 1)
    x, ratio = x.reshape(-1, dates), items * width / dates
    count = min(_MOST_COMPONENTS, items // 2, dates // 2)
    axes, roots, _ = randomized_svd(x / np.sqrt(dates), count, random_state=0)
    kept = roots > np.sqrt(ratio) + np.sqrt(repeats)
    noise = (np.vecdot(x, x).sum() / dates - roots[kept] @ roots[kept]) / (len(x) - kept.sum())
    variances = np.maximum(roots[kept] ** 2 - noise * (1 + ratio), 0)
    return (axes[:, kept] * np.sqrt(variances)).reshape(items, width, -1) * scale


def _correlations(errors: Array, seen: Array) -> Array:
    """Return each item's correlations between its columns, shrunk on Fisher's scale."""
    items, width, _ = errors.shape
    found, rows, squares = np.tile(np.eye(width), (items, 1, 1)), 1.0 * seen @ seen.mT, errors**2
    for i, j in combinations(range(width), 2):
        # As if one more row had shown no correlation.
        norms = (np.vecdot(squares[:, a], seen[:, b]) + 1 for a, b in ((i, j), (j, i)))
        z = np.arctanh(np.vecdot(errors[:, i], errors[:, j]) / np.sqrt(np.multiply(*norms)))
        if (known := rows[:, i, j] > 3).any():
            z[known], z[~known], _ = _shrunk(z[known], 1 / (rows[known, i, j] - 3))
            found[:, i, j] = found[:, j, i] = np.tanh(z)
    return found


def _as_correlation(cov: Array) -> Array:
    variance = np.maximum(cov.diagonal(axis1=-2, axis2=-1), TINY)
    found = np.clip(cov / np.sqrt(variance[..., None] * variance[..., None, :]), -1, 1)
    return np.where(np.eye(cov.shape[-1]), 1, found)


def _unit_root(corr: Array) -> Array:
    """Return a root, with rows of length 1, of a positive definite matrix near `corr`."""
    values, axes = np.linalg.eigh(corr)
    root = axes * np.sqrt(np.maximum(values, _LEAST_UNIQUENESS))[..., None, :]
    return root / np.linalg.norm(root, axis=-1, keepdims=True)


def _with_own(common: Array, corr: Array) -> Loadings:
    """Add the shocks that bring the correlation of each item's columns to `corr`."""
    share = np.vecdot(common, common)[..., None]
    common = common / np.sqrt(np.maximum(share / (1 - _LEAST_UNIQUENESS), 1))
    unique = 1 - np.vecdot(common, common)[..., None]
    return Loadings(
        common, _unit_root(_as_correlation(corr - common @ common.mT)) * np.sqrt(unique)
    )
