"""Signs that the model does not suit the data."""

import warnings

import numpy as np

from sktime_varta._estimation.problem import Sample
from sktime_varta._typing import Array
from sktime_varta.exceptions import ModelWarning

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


def persistence(z: Array) -> Array:
    """Return each column's first autocorrelation."""
    z = z - np.ones(len(z)) @ z / len(z)
    return np.einsum("ti,ti->i", z[1:], z[:-1]) / (np.einsum("ti,ti->i", z, z) + 1e-300)


def distorted(loss: Array, n_params: Array, z: Array) -> Array:
    """Mark the marginals that the joint maximum has pulled away from their data.

    `loss` is what each one's log-likelihood under independence lost against its fit alone.
    Per row, that is about the share by which the CRPS of a distant forecast grows. It must
    both matter and exceed what the sampling error of persistent data explains.
    """
    r = np.clip(persistence(z), 0, 1 - 1 / len(z))
    return loss > np.maximum(0.002 * len(z), n_params + (1 + r) / (1 - r))


def warn_of_distortion(sample: Sample, marked: Array) -> None:
    """Say that the joint maximum has moved the marked marginals."""
    if names := [sample.names[i] for i in np.flatnonzero(marked)]:
        _warn(
            f"The joint maximum pulls the marginals of {names} away from their data, which "
            "biases distant forecasts. The family is probably wrong: try marginals='auto' or "
            "method='two_step'."
        )


def warn_of_doubts(sample: Sample, z: Array, corr: Array) -> None:
    """Warn of trends, gross outliers and near-duplicate series; `z` are the scores."""
    names, n = sample.names, len(z)
    time = np.linspace(-1, 1, n)
    trend_share = (time @ z) ** 2 / (time @ time * np.einsum("ti,ti->i", z, z) + 1e-300)
    # 1 - 15 / n is about the 5% point of the Dickey-Fuller test.
    wandering = (persistence(z) > max(0.8, 1 - 15 / n)) | (trend_share > max(0.5, 15 / n))
    if wandering.any():
        _warn(
            f"Columns {[names[i] for i in np.flatnonzero(wandering)]} look like a trend or a "
            "random walk, but the model's forecasts return to a fixed law. Set trend=True, or "
            "difference the data."
        )
    for name, column in zip(names, sample.x.T, strict=True):
        if (row := _outlier(column)) is not None:
            _warn(
                f"Column {name!r} has an outlier, {column[row]:g} in row {row} (counting from 0), "
                "which distorts its marginal. If it is an error, set it to NaN."
            )
    for i, j in np.argwhere(np.triu(np.abs(corr), 1) > _NEAR_DUPLICATE)[:1]:
        _warn(
            f"Columns {names[i]!r} and {names[j]!r} are correlated at {corr[i, j]:.4f}, so their "
            "coefficients are poorly determined. Drop one, or set shrinkage='auto'."
        )


def _outlier(column: Array) -> int | None:
    """Find a value ten times as far out as all but the last few are."""
    seen = column[~np.isnan(column)]
    few = max(2, len(seen) // 100)
    if len(seen) < 5 * few:
        return None
    low, high = np.partition(seen, [few, -few - 1])[[few, -few - 1]]
    distance = np.abs(column - (low + high) / 2)
    return int(np.nanargmax(distance)) if np.nanmax(distance) > 5 * (high - low) > 0 else None


def _warn(message: str) -> None:
    warnings.warn(message, ModelWarning, stacklevel=3)
