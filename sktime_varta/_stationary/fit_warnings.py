"""Signs that the model does not suit the data."""

from collections import defaultdict

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._base.warn import warn
from sktime_varta._marginals.kinds import is_running_total, leading_zeros, outliers, wanders
from sktime_varta._marginals.laws import tail_index
from sktime_varta._marginals.reading import gaps
from sktime_varta._problem.sample import Sample
from sktime_varta._problem.settings import Settings
from sktime_varta._stationary.copula import CopulaVAR

# Beyond this correlation, standard errors are inflated sevenfold.
_NEAR_DUPLICATE = 0.99

_DIFFERENCE = "Difference the data, and add up the forecasts"


def simpler_settings(settings: Settings) -> str:
    """Advise those settings for an easier fit that are not in force yet."""
    options = {
        "marginals='auto'": any(family is not None for family in settings.families),
        "method='two_step'": not settings.two_step,
        "shrinkage='auto'": settings.shrinkage == 0,
        "fewer lags": settings.lags != 0,
        "fewer harmonics": bool(settings.periods),
    }
    untried = [option for option, applies in options.items() if applies]
    return f"Try {', or '.join(untried or ['more rows'])}."


def refuse_dependent(z: Array, sample: Sample) -> None:
    """Refuse series whose scores are an exact combination of others."""
    complete = ~np.isnan(sample.y).any(axis=1) if np.isnan(sample.y).any() else slice(None)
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


def _warn_of_wandering(sample: Sample, z: Array, has_trend: bool) -> None:
    """Name the series that have no fixed law, each with the remedy that suits it."""
    wandering, time = wanders(z), np.linspace(-1, 1, len(z))[:, None]
    named = defaultdict(list)
    for i in np.flatnonzero(wandering | has_trend):
        name, column, own = sample.names[i], sample.y[:, i], z[:, [i]]
        if is_running_total(column):
            named["look like a trend or a running total", _DIFFERENCE].append(name)
        elif zeros := leading_zeros(column):
            launch = np.flatnonzero(~np.isnan(column))[zeros]
            harm = "hide the trend of its values" if has_trend else "count as part of its law"
            warn(
                f"Column {name!r} begins with {zeros} zeros, which {harm}. If it was launched in "
                f"row {sample.stamp(launch)}, set them to NaN."
            )
        elif has_trend and wandering[i]:
            named["look like a random walk around their trend", _DIFFERENCE].append(name)
        elif wandering[i]:
            straight = not wanders(own - time @ np.linalg.lstsq(time, own)[0])[0]
            remedy = "Set trend=True, or difference the data" if straight else _DIFFERENCE
            named["look like a trend or a random walk", remedy].append(name)
    for (finding, remedy), names in named.items():
        law = "a law that follows the trend" if has_trend else "a fixed law"
        warn(f"Columns {names} {finding}, but the model's forecasts return to {law}. {remedy}.")


def warn_of_misfit(sample: Sample, z: Array, process: CopulaVAR, has_trend: bool) -> None:
    """Warn of trends, gross outliers, wild tails and near-duplicate series; `z` are the scores."""
    names, corr = sample.names, process.corr
    _warn_of_wandering(sample, z, has_trend)
    for name, column, law in zip(names, sample.y.T, process.marginals, strict=True):
        if tail_index(law) <= 2:
            warn(
                f"The {law.name} marginal of column {name!r} has no finite variance, so its "
                "forecast means and variances are not to be trusted. Use quantiles, or a family "
                "with a lighter tail."
            )
        far = outliers(np.where(gaps(law, column), np.nan, column))
        for row in far[:1]:
            warn(
                f"Column {name!r} has an outlier, {column[row]:g} in row {sample.stamp(row)}, "
                "which distorts its marginal. If it is an error, set it to NaN."
            )
    for i, j in np.argwhere(np.triu(np.abs(corr), 1) > _NEAR_DUPLICATE)[:1]:
        warn(
            f"Columns {names[i]!r} and {names[j]!r} are correlated at {corr[i, j]:.4f}, so their "
            "coefficients are poorly determined. One of them may be enough."
        )
