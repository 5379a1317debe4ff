"""A forecast of several series at several times, on plain arrays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sktime_varta._base.limits import MAX_CELLS, MAX_PATHS, check_count
from sktime_varta._base.progress import one_blas_thread
from sktime_varta._base.typing import Array, Seed
from sktime_varta._latent.conditioning import ConditionalLaw
from sktime_varta._latent.interface import ScoreLaw
from sktime_varta._latent.table import ForecastTable
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.families.known import partly_known, skewed
from sktime_varta._marginals.laws import LawBatch, in_rows, point_masses, values_of
from sktime_varta._marginals.predictive import Predictive, covariance
from sktime_varta._marginals.reading import limited, score_bounds
from sktime_varta._marginals.table import LawTable
from sktime_varta._numerics.truncated import skewness_beyond


@dataclass(frozen=True, eq=False)
class Forecast(ForecastTable):
    """What `VARTAProcess.forecast` returns. Results have the shape (times, series).

    Attributes
    ----------
    latent_mean, latent_std : ndarray
        The normal law of each latent value. The mean is NaN for a series without a forecast.
    marginals : sequence of Family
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
    marginals: Sequence[Family]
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
        for row, series in np.argwhere(~(np.isfinite(mean + var) & (var >= 0)))[:1]:
            raise ValueError(
                f"The latent forecast of series number {series + 1} in row number {row + 1} of the "
                "horizon is not finite. Shorten the horizon, and check y and X for extreme values."
            )
        rows = np.maximum(np.arange(len(mean)) - len(past[0]), -1)
        laws = marginals if isinstance(marginals, LawBatch) else tuple(marginals)
        return cls(mean, np.sqrt(var), laws, joint, rows, np.arange(len(marginals)))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.latent_mean), len(self.marginals)

    @property
    def has_point_masses(self) -> bool:
        return any(law.discrete or any(point_masses(law)) for law in self.marginals)

    def cdf(self, x: ArrayLike) -> Array:
        """Return the probability of at most `x`."""
        return self.apply("cdf", x)

    def log_pdf(self, x: ArrayLike) -> Array:
        """Return the log density at `x`, or the log probability if `x` is a point mass."""
        return self.apply("log_pdf", x)

    def crps(self, x: ArrayLike) -> Array:
        """Return the continuous ranked probability scores of the outcomes `x`."""
        return self.apply("distance_to", x) - self.apply("self_distance") / 2

    def sample_paths(self, n_paths: int = 1000, random_state: Seed = None) -> Array:
        """Return joint draws of shape (n_paths, times, series)."""
        joint = self._joint_after_cutoff("Joint paths")
        n_paths = check_count("n_paths", n_paths, 1, MAX_PATHS)
        cells = n_paths * joint.mean.size
        check_count("The number of values in all paths", cells, 0, MAX_CELLS)
        with one_blas_thread:
            z = joint.sample(n_paths, np.random.default_rng(random_state))
        paths = values_of(self.marginals, z[:, self._rows[:, None], self._series])
        return self._checked(paths, "path") + 0 * self.latent_mean

    def paths_in_pieces(self, n_paths: int, random_state: Seed) -> Iterator[tuple[Array, Array]]:
        yield np.arange(self.shape[0]), self.sample_paths(n_paths, random_state)

    def covariances(self, times: int) -> Array:
        joint, rows = self._joint_after_cutoff("Covariances"), self._rows
        check_count("The number of covariances", len(rows) * joint.mean.size, 0, MAX_CELLS)
        found = []
        for series, law in zip(self._series, predictive_laws(self._filled()), strict=True):
            latent = joint.cov(rows, np.full(len(rows), series))[:, rows, series]
            found.append(covariance(law, np.clip(latent / np.outer(law.scale, law.scale), -1, 1)))
        cov = self._checked(np.stack(found, axis=-1), "covariance")
        return cov.swapaxes(1, 2) + 0 * self.latent_mean[..., None]

    def apply(self, method: str, *arguments: ArrayLike) -> Array:
        mean = self.latent_mean
        arrays = np.broadcast_arrays(mean, *(np.asarray(each, float) for each in arguments))[1:]
        if isinstance(self.marginals, LawTable):
            result = self.marginals.predict(method, np.nan_to_num(mean), self.latent_std, *arrays)
        else:
            columns = [
                getattr(law, method)(*(each[..., column] for each in arrays))
                for column, law in enumerate(predictive_laws(self._filled()))
            ]
            result = np.stack(columns, axis=-1)
        return self._checked(result, method, *arrays) + 0 * mean

    def select(self, rows: Array, columns: Array) -> Self:
        cells, laws = (..., rows[:, None], columns), self.marginals
        if isinstance(laws, LawTable):
            laws = laws.select(rows, columns)
        else:
            laws = tuple(in_rows(laws[column], rows) for column in columns)
        return replace(
            self,
            latent_mean=self.latent_mean[cells],
            latent_std=self.latent_std[cells],
            marginals=laws,
            _rows=self._rows[rows],
            _series=self._series[columns],
        )

    def _filled(self) -> Self:
        """Give the series without a forecast any law, whose results are then dropped."""
        return replace(self, latent_mean=np.nan_to_num(self.latent_mean))

    def _joint_after_cutoff(self, what: str) -> ScoreLaw:
        if self._joint is None or (self._rows < 0).any():
            raise ValueError(
                f"{what} exist only after the cutoff, but the horizon has in-sample steps. "
                "Use steps of 1 or more."
            )
        return self._joint

    def _checked(self, result: Array, method: str, *args: Array) -> Array:
        """Refuse a result that is not finite, unless its law or its argument makes it so."""
        if np.isfinite(result).all():
            return result
        # A density may well be 0 or infinite.
        wrong = np.isnan(result) if "pdf" in method or "pmf" in method else ~np.isfinite(result)
        wrong &= ~np.isnan(self.latent_mean)
        for x in args:
            wrong &= (x > 0) & (x < 1) if method == "ppf" else np.isfinite(x)
        for *_, row, series in np.argwhere(wrong)[:1]:
            raise ValueError(
                f"The forecast of series number {series + 1} in row number {row + 1} of the "
                f"horizon overflows: its {method} is not finite. Rescale y, shorten the horizon, "
                "check the last rows and X for extreme values, or use a family with lighter tails."
            )
        return result


def predictive_laws(forecast: Forecast) -> list[Predictive]:
    """Return the law of each series."""
    return list(map(Predictive, forecast.marginals, forecast.latent_mean.T, forecast.latent_std.T))


def joint_law(forecast: Forecast) -> ScoreLaw | None:
    """Return the law of the scores after the cutoff, of a forecast from which nothing was cut."""
    return forecast._joint


def conditional(forecast: Forecast, values: Array, score_limit: float) -> Forecast:
    """Return a whole forecast given `values` after the cutoff, with NaN where nothing is given."""
    joint, past = forecast._joint, forecast._rows < 0
    assert joint is not None
    lower, upper = limited(*score_bounds(forecast.marginals, values), score_limit)
    with one_blas_thread:
        given = ConditionalLaw(joint, lower[~past], upper[~past])
    found = Forecast.of(
        forecast.marginals, given, (forecast.latent_mean[past], forecast.latent_std[past] ** 2)
    )
    skewness = np.pad(given.skewness, ((past.sum(), 0), (0, 0))) * np.isnan(values)
    found = _wrapped(found, skewed, found.latent_mean, found.latent_std, skewness)
    return _wrapped(found, partly_known, values)


def beyond_limits(forecast: Forecast, values: Array, censored: Array) -> Forecast:
    """Return smoothed laws, in which each `censored` cell is skewed like a truncated normal."""
    lower, upper = score_bounds(forecast.marginals, values)
    mean, sd = forecast.latent_mean, forecast.latent_std
    room = np.where(censored > 0, mean - lower, upper - mean) / sd
    return _wrapped(forecast, skewed, mean, sd, censored * skewness_beyond(np.nan_to_num(room)))


def _wrapped(forecast: Forecast, wrap: Callable[..., Family], *tables: Array) -> Forecast:
    """Wrap each marginal in a family whose arguments are by row and series."""
    if isinstance(table := forecast.marginals, LawTable):
        return replace(forecast, marginals=replace(table, law=wrap(table.law, *tables)))
    return replace(forecast, marginals=tuple(map(wrap, table, *(each.T for each in tables))))


def assuming(forecast: Forecast, moments: Array, values: Array | None) -> Forecast:
    """Return a forecast with other means and deviations in its last rows, and with any `values`."""
    mean, sd = moments
    laws, past = forecast.marginals, len(forecast.latent_mean) - len(mean)
    if values is not None:
        assert isinstance(laws, LawTable)
        laws = replace(laws, law=partly_known(laws.law, values))
    mean = np.vstack([forecast.latent_mean[:past], mean])
    sd = np.vstack([forecast.latent_std[:past], sd])
    return replace(forecast, latent_mean=mean, latent_std=sd, marginals=laws)
