"""The predictive distribution, as an skpro object."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from sktime_varta._base.limits import MAX_CELLS, MAX_PATHS, check_count
from sktime_varta._base.private_names import Distribution
from sktime_varta._base.typing import Array, Seed
from sktime_varta._latent.forecast import Forecast
from sktime_varta._latent.table import ForecastTable
from sktime_varta._marginals.families import Normal, Weibull
from sktime_varta._stationary.process import VARTAProcess


class VARTADistribution(Distribution):
    """The exact predictive law of each series at each time, from `predict_proba`.

    `ppf`, `cdf`, `pdf` and `pmf` are closed forms; `mean`, `var` and `energy` are quadratures.
    On a point mass (a count, a dry day) `pdf` and `log_pdf` give its probability, so that the
    log score is finite and proper for every kind of series.

    Parameters
    ----------
    forecasts : sequence of Forecast
        Results of `VARTAProcess.forecast`, independent of one another, stacked by rows.
    joint : bool, default False
        Whether `sample` draws whole paths, dependent across times and series.
    rows : array_like of int, optional
        Which of the stacked rows to take, and in what order. By default all.
    index, columns : pandas.Index, optional
        The labels. Without them, a single cell is a scalar distribution.

    Examples
    --------
    >>> from sktime_varta import VARTAForecaster
    >>> from sktime_varta.datasets import load_irish_wind
    >>> y = load_irish_wind(["VAL", "SHA"])
    >>> law = VARTAForecaster(marginals="weibull").fit(y).predict_proba(fh=[1])
    >>> print(law.surv(20).to_numpy().round(2))
    [[0.12 0.04]]
    """

    _tags = {
        "authors": "sktime-varta developers",
        "capabilities:approx": [],
        "capabilities:exact": [
            *("mean", "var", "energy", "pdfnorm"),
            *("pdf", "log_pdf", "pmf", "log_pmf", "cdf", "surv", "ppf"),
        ],
        "distr:measuretype": "mixed",
        "distr:paramtype": "composite",
    }

    def __init__(
        self,
        forecasts: Sequence[ForecastTable],
        joint: bool = False,
        rows: Any = None,
        index: pd.Index | None = None,
        columns: pd.Index | None = None,
    ) -> None:
        self.forecasts, self.joint, self.rows = forecasts, joint, rows
        self._starts = np.cumsum([0, *(each.shape[0] for each in self.forecasts)])
        self._rows = np.arange(self._starts[-1]) if rows is None else np.asarray(rows)
        self._cells = len(self._rows), self.forecasts[0].shape[1]
        if not (index is None and columns is None and self._cells == (1, 1)):
            index = pd.RangeIndex(self._cells[0]) if index is None else index
            columns = pd.RangeIndex(self._cells[1]) if columns is None else columns
        super().__init__(index=index, columns=columns)
        if not any(each.has_point_masses for each in self.forecasts):
            self.set_tags(**{"distr:measuretype": "continuous"})

    def sample(self, n_samples: int | None = None, random_state: Seed = None) -> Any:
        """Draw samples, with rows (sample, time); one without that level if `n_samples` is None.

        Without a `random_state`, the seed is drawn from NumPy's global generator, so that
        `numpy.random.seed` makes the draws repeatable. With one, that generator is left alone.
        """
        count = check_count("n_samples", 1 if n_samples is None else n_samples, 1, MAX_PATHS)
        check_count(
            "The number of values in all samples", count * int(np.prod(self._cells)), 0, MAX_CELLS
        )
        rng = _generator(random_state)
        draws = np.empty((count, *self._cells))
        for where, part in self._parts():
            if self.joint:
                draws[:, where] = part.sample_paths(count, rng)
            else:
                scores = rng.standard_normal((count, *part.shape))
                draws[:, where] = part.apply("value", scores)
        if not self.ndim:
            return draws.item() if n_samples is None else pd.DataFrame(draws.ravel())
        if n_samples is None:
            return pd.DataFrame(draws[0], self.index, self.columns)
        return pd.DataFrame(
            draws.reshape(-1, self._cells[1]), _repeated(self.index, count), self.columns
        )

    def pdfnorm(self, a: float = 2) -> Any:
        """Return the integral of the density raised to the power `a`."""
        norms = self._apply("pdf_norm", a)
        return pd.DataFrame(norms, self.index, self.columns) if self.ndim else norms[()]

    def __repr__(self) -> str:
        if not isinstance(first := self.forecasts[0], Forecast):
            return f"<VARTADistribution of shape {self.shape}>"
        names = [law.name for law in first.marginals]
        return f"<VARTADistribution of shape {self.shape} with marginals {names}>"

    def _ppf(self, p: Array) -> Array:
        return self._apply("ppf", p)

    def _cdf(self, x: Array) -> Array:
        return self._apply("cdf", x)

    def _surv(self, x: Array) -> Array:
        return self._apply("surv", x)

    def _log_pdf(self, x: Array) -> Array:
        return self._apply("log_pdf", x)

    def _pdf(self, x: Array) -> Array:
        return np.exp(self._log_pdf(x))

    def _log_pmf(self, x: Array) -> Array:
        return self._apply("log_pmf", x)

    def _pmf(self, x: Array) -> Array:
        return np.exp(self._log_pmf(x))

    def _mean(self) -> Array:
        return self._apply("mean")

    def _var(self) -> Array:
        return self._apply("var")

    def _energy_x(self, x: Array) -> Array:
        return np.sum(self._apply("distance_to", x), axis=-1 if self.ndim else None)

    def _energy_self(self) -> Array:
        return np.sum(self._apply("self_distance"), axis=-1 if self.ndim else None)

    def _parts(self) -> list[tuple[Array, ForecastTable]]:
        """Pair the positions that each forecast fills with its part that fills them."""
        columns = np.arange(self._cells[1])
        owners = np.searchsorted(self._starts, self._rows, side="right") - 1
        places = [(owner, np.flatnonzero(owners == owner)) for owner in np.unique(owners)]
        return [
            (where, self.forecasts[owner].select(self._rows[where] - self._starts[owner], columns))
            for owner, where in places
        ]

    def _apply(self, method: str, *args: Any) -> Array:
        # Nullable columns arrive as objects.
        cells = [np.broadcast_to(np.where(pd.isna(a), np.nan, a), self._cells) for a in args]
        result = np.empty(self._cells)
        for where, part in self._parts():
            result[where] = part.apply(method, *(a[where] for a in cells))
        return result.reshape(self.shape)

    def _as_scalar(self) -> Self:
        return type(self)([part for _, part in self._parts()], self.joint)

    def _subset(self, rows: Array, columns: Array) -> Self:
        forecasts = [each.select(np.arange(each.shape[0]), columns) for each in self.forecasts]
        return type(self)(
            forecasts, self.joint, self._rows[rows], self.index[rows], self.columns[columns]
        )

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict]:
        """Return arguments for skpro's checks."""
        laws = [Weibull(shape=2, scale=5), Normal(loc=1, scale=2)]
        process = VARTAProcess([[0.5, 0.1], [0.2, 0.3]], [[1, 0.4], [0.4, 1]], laws)
        forecast = process.forecast([[4.0, 0.5]], steps=4)
        labels = {"index": pd.Index([2, 5, 7, 8]), "columns": pd.Index(["a", "b"])}
        return [
            {"forecasts": [forecast], **labels},
            {"forecasts": [forecast, forecast], "joint": True},
            {"forecasts": [forecast.select(np.array([0]), np.array([0]))]},
        ]


def _generator(random_state: Seed) -> np.random.Generator:
    if random_state is None:
        # As in sktime: a pipeline's distribution can be seeded in no other way.
        seed = np.random.randint(2**32, size=4, dtype=np.uint32)  # noqa: NPY002
        return np.random.default_rng(seed)
    return np.random.default_rng(random_state)


def _repeated(index: pd.Index, count: int) -> pd.MultiIndex:
    """Return `index` once for each of `count` samples, whose number is the first level."""
    inner = index if isinstance(index, pd.MultiIndex) else pd.MultiIndex.from_arrays([index])
    codes = [np.repeat(np.arange(count), len(index)), *(np.tile(c, count) for c in inner.codes)]
    return pd.MultiIndex([pd.RangeIndex(count), *inner.levels], codes, names=[None, *inner.names])
