"""Signs that the model does not suit the data."""

import warnings

import numpy as np

from sktime_varta._estimation.problem import Sample
from sktime_varta._latent.var import LatentVAR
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


def allowed_losses(
    n_params: Array, var: LatentVAR, rows: int, strict: Array
) -> tuple[Array, Array]:
    """Return the losses at which a marginal counts as distorted, and as having run away.

    The loss is of log-likelihood under independence, at the joint maximum against the fit alone.
    Per row, it is about the share by which the CRPS of a distant forecast grows: a fifth of a
    percent begins to matter, and at a quarter the law is off by 0.7 standard deviations. A right
    family also loses by chance, the more the longer the series' memory. That is no excuse for the
    `strict` ones, which are under a penalty that narrower marginals would ease.
    """
    p = var.n_series
    gain = np.linalg.inv(var.whitener.reshape(p, -1, p).sum(axis=1))
    long_run = (gain @ var.noise @ gain.T).diagonal()
    by_chance = 0.5 * n_params * (np.abs(long_run - 1) + 1)
    return np.maximum(0.002 * rows, by_chance * ~strict), np.maximum(0.25 * rows, 10 * by_chance)


def warn_of_distortion(sample: Sample, marked: Array, now_held: bool) -> None:
    """Say that the joint maximum has moved the marked marginals, and what was done about it."""
    if names := [sample.names[i] for i in np.flatnonzero(marked)]:
        outcome = (
            "so far that all marginals are held at their fits alone, as with method='two_step'"
            if now_held
            else "which biases distant forecasts"
        )
        _warn(
            f"The joint maximum pulls the marginals of {names} away from their data, {outcome}. "
            "The family is probably wrong: try marginals='auto' or method='two_step'."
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
                f"Column {name!r} has an outlier, {column[row]:g} in row {sample.stamp(row)}, "
                "which distorts its marginal. If it is an error, set it to NaN."
            )
    for i, j in np.argwhere(np.triu(np.abs(corr), 1) > _NEAR_DUPLICATE)[:1]:
        _warn(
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


def _warn(message: str) -> None:
    warnings.warn(message, ModelWarning, stacklevel=3)
