"""Signs that the model does not suit the data."""

import numpy as np

from sktime_varta._marginals.laws import tail_index
from sktime_varta._problem import Sample
from sktime_varta._stationary.copula import CopulaVAR
from sktime_varta._typing import Array
from sktime_varta._warn import warn

# Beyond this correlation, standard errors are inflated sevenfold.
_NEAR_DUPLICATE = 0.99


def refuse_dependent(z: Array, sample: Sample) -> None:
    """Refuse series whose scores are an exact combination of others."""
    complete = ~np.isnan(sample.x).any(axis=1) if np.isnan(sample.x).any() else slice(None)
    z = z[complete]
    if len(z) <= z.shape[1] + 1:
        return
    mean = z.sum(axis=0, keepdims=True) / len(z)
    values, vectors = np.linalg.eigh(z.T @ z / len(z) - mean.T * mean)
    if values[0] < 1e-10 * values[-1]:
        names = [sample.names[i] for i in np.flatnonzero(np.abs(vectors[:, 0]) > 1e-3)]
        if len(names) > 1:
            raise ValueError(
                f"Columns {names} determine one another exactly, so the likelihood has no "
                "maximum. Drop one of them."
            )


def _persistence(z: Array) -> Array:
    """Return each column's first autocorrelation."""
    z = z - np.ones(len(z)) @ z / len(z)
    return np.einsum("ti,ti->i", z[1:], z[:-1]) / (np.einsum("ti,ti->i", z, z) + 1e-300)


def warn_of_misfit(sample: Sample, z: Array, process: CopulaVAR) -> None:
    """Warn of trends, gross outliers, wild tails and near-duplicate series; `z` are the scores."""
    names, n, corr = sample.names, len(z), process.corr
    time = np.linspace(-1, 1, n)
    trend_share = (time @ z) ** 2 / (time @ time * np.einsum("ti,ti->i", z, z) + 1e-300)
    # 1 - 15 / n is about the 5% point of the Dickey-Fuller test.
    wandering = (_persistence(z) > max(0.8, 1 - 15 / n)) | (trend_share > max(0.5, 15 / n))
    if wandering.any():
        warn(
            f"Columns {[names[i] for i in np.flatnonzero(wandering)]} look like a trend or a "
            "random walk, but the model's forecasts return to a fixed law. Set trend=True, or "
            "difference the data."
        )
    for name, column, law in zip(names, sample.x.T, process.marginals, strict=True):
        if tail_index(law) <= 2:
            warn(
                f"The {law.name} marginal of column {name!r} has no finite variance, so its "
                "forecast means and variances are not to be trusted. Use quantiles, or a family "
                "with a lighter tail."
            )
        if (row := _outlier(column)) is not None:
            warn(
                f"Column {name!r} has an outlier, {column[row]:g} in row {sample.stamp(row)}, "
                "which distorts its marginal. If it is an error, set it to NaN."
            )
    for i, j in np.argwhere(np.triu(np.abs(corr), 1) > _NEAR_DUPLICATE)[:1]:
        warn(
            f"Columns {names[i]!r} and {names[j]!r} are correlated at {corr[i, j]:.4f}, so their "
            "coefficients are poorly determined. One of them may be enough."
        )


def _outlier(column: Array) -> int | None:
    """Find a value that is ten times as far out as the bulk, and far beyond its runners-up."""
    seen = column[~np.isnan(column)]
    if len(seen) < 10:
        return None
    sample = np.sort(seen[:: 1 + len(seen) // 20_000])
    few = max(2, len(sample) // 100)
    centre, bulk = (sample[-few - 1] + sample[few]) / 2, (sample[-few - 1] - sample[few]) / 2
    for side, end in ((1, seen.max()), (-1, seen.min())):
        distance = side * (end - centre)
        if distance > 10 * bulk > 0 and np.count_nonzero(side * (seen - centre) > distance / 3) < 3:
            return int(np.argmax(column == end))
    return None
