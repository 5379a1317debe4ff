"""A forecast of several series at several times, on plain arrays."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sktime_varta._latent.var import LatentVAR, State
from sktime_varta._limits import MAX_CELLS, MAX_PATHS, check_count
from sktime_varta._predictive import Predictive
from sktime_varta._typing import Array, Seed
from sktime_varta.marginals import Family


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
    # What joint paths need: where they start, and the step and series of each row and column.
    _var: LatentVAR
    _state: State
    _steps: Array
    _series: Array
    # Independent standard normal shocks, along the first axis, that shift whole paths.
    _loadings: Array | None = None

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
        if (self._steps < 1).any():
            raise ValueError(
                "Joint paths exist only after the cutoff, but the horizon has in-sample steps. "
                "Use steps of 1 or more."
            )
        n_paths = check_count("n_paths", n_paths, 1, MAX_PATHS)
        cells = n_paths * max(self.latent_mean.size, len(self._state.mean))
        check_count("The number of values in all paths", cells, 0, MAX_CELLS)
        rng = np.random.default_rng(random_state)
        z = np.empty((n_paths, *self.latent_mean.shape))
        rows = self._var.paths(self._state, n_paths, rng)
        for step, row in zip(range(1, self._steps.max(initial=0) + 1), rows, strict=False):
            z[:, self._steps == step] = row[:, None, self._series]
        if self._loadings is not None:
            z += np.tensordot(
                rng.standard_normal((n_paths, len(self._loadings))), self._loadings, 1
            )
        for column, marginal in enumerate(self.marginals):
            z[..., column] = marginal._value(z[..., column])
        return z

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
            marginals=tuple(self.marginals[column]._rows(rows) for column in columns),
            _steps=self._steps[rows],
            _series=self._series[columns],
            _loadings=None if self._loadings is None else self._loadings[cells],
        )
