"""A forecast of several series at several times, on plain arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sktime_varta._latent.interface import ScoreLaw
from sktime_varta._limits import MAX_CELLS, MAX_PATHS, check_count
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.laws import in_rows, values_of
from sktime_varta._marginals.predictive import Predictive
from sktime_varta._progress import one_blas_thread
from sktime_varta._typing import Array, Seed


@dataclass(frozen=True, eq=False)
class Forecast:
    """What `VARTAProcess.forecast` returns. Results have the shape (times, series).

    Attributes
    ----------
    latent_mean, latent_std : ndarray
        The normal law of each latent value.
    marginals : tuple of Family
        The law of each series at these times.

    Examples
    --------
    >>> from sktime_varta import VARTAProcess
    >>> from sktime_varta.marginals import Normal
    >>> process = VARTAProcess([[0.6]], [[1]], [Normal(loc=0, scale=1)])
    >>> forecast = process.forecast([[2.0]], steps=1)
    >>> print(forecast.mean().round(6), forecast.var().round(6))
    [[1.2]] [[0.64]]
    """

    latent_mean: Array
    latent_std: Array
    marginals: tuple[Family, ...]
    # The joint law after the cutoff, and our rows (-1 in sample) and columns in it.
    _joint: ScoreLaw | None
    _rows: Array
    _series: Array

    @classmethod
    def of(
        cls,
        marginals: Sequence[Family],
        joint: ScoreLaw | None,
        in_sample: tuple[Array, Array] | None = None,
    ) -> Self:
        """Join the latent means and variances of rows in sample to the `joint` law after them."""
        none = (np.empty((0, len(marginals))),) * 2
        past, future = in_sample or none, (joint.mean, joint.var) if joint else none
        mean, var = map(np.concatenate, zip(past, future, strict=True))
        rows = np.maximum(np.arange(len(mean)) - len(past[0]), -1)
        return cls(mean, np.sqrt(var), tuple(marginals), joint, rows, np.arange(len(marginals)))

    def ppf(self, q: ArrayLike) -> Array:
        """Return the quantiles; `q` broadcasts against (times, series)."""
        return self._by_series("ppf", q)

    def cdf(self, x: ArrayLike) -> Array:
        """Return the probability of at most `x`."""
        return self._by_series("cdf", x)

    def log_pdf(self, x: ArrayLike) -> Array:
        """Return the log density at `x`, or the log probability if `x` is a point mass."""
        return self._by_series("log_pdf", x)

    def mean(self) -> Array:
        """Return the means."""
        return self._by_series("mean")

    def var(self) -> Array:
        """Return the variances."""
        return self._by_series("var")

    def crps(self, x: ArrayLike) -> Array:
        """Return the continuous ranked probability scores of the outcomes `x`."""
        return self._by_series("distance_to", x) - self._by_series("self_distance") / 2

    def sample_paths(self, n_paths: int = 1000, random_state: Seed = None) -> Array:
        """Return joint draws of shape (n_paths, times, series)."""
        if self._joint is None or (self._rows < 0).any():
            raise ValueError(
                "Joint paths exist only after the cutoff, but the horizon has in-sample steps. "
                "Use steps of 1 or more."
            )
        n_paths = check_count("n_paths", n_paths, 1, MAX_PATHS)
        cells = n_paths * self._joint.mean.size
        check_count("The number of values in all paths", cells, 0, MAX_CELLS)
        with one_blas_thread:
            z = self._joint.sample(n_paths, np.random.default_rng(random_state))
        return values_of(self.marginals, z[:, self._rows[:, None], self._series])

    def _laws(self) -> Iterator[Predictive]:
        return map(Predictive, self.marginals, self.latent_mean.T, self.latent_std.T)

    def _by_series(self, method: str, *args: ArrayLike) -> Array:
        """Apply a method of `Predictive` to each series, with its column of each argument."""
        arrays = np.broadcast_arrays(self.latent_mean, *(np.asarray(a, float) for a in args))[1:]
        results = [
            getattr(law, method)(*(a[..., column] for a in arrays))
            for column, law in enumerate(self._laws())
        ]
        return np.stack(results, axis=-1)

    def _select(self, rows: Array, columns: Array) -> Self:
        cells = (..., rows[:, None], columns)
        return replace(
            self,
            latent_mean=self.latent_mean[cells],
            latent_std=self.latent_std[cells],
            marginals=tuple(in_rows(self.marginals[column], rows) for column in columns),
            _rows=self._rows[rows],
            _series=self._series[columns],
        )


def predictive_laws(forecast: Forecast) -> list[Predictive]:
    """Return the law of each series."""
    return list(forecast._laws())


def joint_law(forecast: Forecast) -> ScoreLaw | None:
    """Return the law of the scores after the cutoff, of a forecast from which nothing was cut."""
    return forecast._joint
