"""A VARTA model with known parameters."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sktime_varta._base.limits import MAX_CELLS, MAX_HORIZON, check_choice, check_count
from sktime_varta._base.typing import Array, Seed, Terms
from sktime_varta._latent.forecast import Forecast
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.laws import laws_at
from sktime_varta._marginals.reading import exact_rows, impossible
from sktime_varta._stationary.copula import CopulaVAR, Observations
from sktime_varta._stationary.model import StationaryModel, VARLaw
from sktime_varta._stationary.var import LatentVAR, implied_noise, spectral_radius


class VARTAProcess:
    """A Gaussian copula VAR: a latent VAR with unit variances, and one marginal law a series.

    Parameters
    ----------
    coefs : array_like of shape (k, p, p), or (p, p) for one lag
        ``coefs[l, i, j]`` is the effect of series j on series i, l + 1 steps later.
    corr : array_like of shape (p, p)
        The correlation matrix of the latent series at one time.
    marginals : sequence or dict of Family
        One law for each series, with its parameter values.

    Attributes
    ----------
    coefs, corr, marginals
    noise_cov : ndarray of shape (p, p)
        The covariance of the latent innovations, which follows from `coefs` and `corr`.

    Raises
    ------
    ValueError
        If no stationary process has these parameters; the message says why.

    Notes
    -----
    If a marginal has `effects`, every method needs `terms`: a dict with one array a term,
    which has a value for each row.

    Examples
    --------
    >>> from sktime_varta.marginals import Poisson, Weibull
    >>> process = VARTAProcess(
    ...     coefs=[[0.6, 0.1], [0.2, 0.5]],
    ...     corr=[[1, 0.4], [0.4, 1]],
    ...     marginals=[Weibull(shape=2, scale=5), Poisson(mean=3)],
    ... )
    >>> x = process.simulate(200, random_state=0)
    >>> process.forecast(x, steps=3).ppf(0.9).shape
    (3, 2)
    """

    def __init__(
        self,
        coefs: ArrayLike,
        corr: ArrayLike,
        marginals: Sequence[Family] | Mapping[object, Family],
    ) -> None:
        self._var = _latent_var(np.array(coefs, float), np.array(corr, float))
        self.marginals = tuple(marginals.values() if isinstance(marginals, Mapping) else marginals)
        if len(self.marginals) != self._var.n_series:
            raise ValueError(
                f"corr describes {self._var.n_series} series, but there are "
                f"{len(self.marginals)} marginals. Give one for each series."
            )
        for series, law in enumerate(self.marginals):
            if not isinstance(law, Family) or not law.params:
                raise ValueError(
                    f"Marginal {series} is {law!r}. Give a family with its parameter values, "
                    "such as Weibull(shape=2, scale=5)."
                )

    @property
    def _copula(self) -> CopulaVAR:
        return CopulaVAR(self._var, self.marginals)

    @property
    def coefs(self) -> Array:
        """The lag matrices, of shape (k, p, p)."""
        return self._copula.coefs

    @property
    def corr(self) -> Array:
        """The correlation matrix of the latent series."""
        return self._copula.corr

    @property
    def noise_cov(self) -> Array:
        """The covariance matrix of the latent innovations."""
        return self._var.noise.copy()

    def simulate(self, n: int, random_state: Seed = None, terms: Terms | None = None) -> Array:
        """Return `n` rows of the stationary process."""
        n = check_count("n", n, 1, MAX_CELLS // self._var.n_series)
        rng = np.random.default_rng(random_state)
        return self._copula.simulate(n, 1, rng, _sized(terms, n))[0]

    def loglik(self, x: ArrayLike, likelihood: str = "exact", terms: Terms | None = None) -> float:
        """Return the log-likelihood of rows `x`; ``"conditional"`` takes the first k as given.

        NaN marks a gap. With counts or values on a bound, it is an approximation by
        expectation propagation.
        """
        check_choice("likelihood", likelihood, ("exact", "conditional"))
        x = self._checked(x)
        return self._copula.loglik(
            Observations(x, _sized(terms, len(x))), likelihood == "conditional"
        )

    def forecast(self, x: ArrayLike, steps: int, terms: Terms | None = None) -> Forecast:
        """Return the laws of the `steps` rows after `x`; `terms` cover `x` and those rows."""
        x, steps = self._checked(x), check_count("steps", steps, 1, MAX_HORIZON)
        terms = _sized(terms, len(x) + steps)
        first = StationaryModel(self._var).first_row(len(x), exact_rows(self.marginals, x))
        state = self._copula.filter(
            Observations(x[first:], _slice_terms(terms, first, len(x)))
        ).state
        laws = laws_at(self.marginals, _slice_terms(terms, len(x), len(x) + steps))
        return Forecast.of(laws, VARLaw(self._var, state, np.arange(1, steps + 1)))

    def __repr__(self) -> str:
        return f"<VARTAProcess with {self._var.lags} lags and marginals {list(self.marginals)}>"

    def _checked(self, x: ArrayLike) -> Array:
        x = np.asarray(x, float)
        x = x[:, None] if x.ndim == 1 else x
        if x.shape[1:] != (len(self.marginals),):
            raise ValueError(f"x must have shape (rows, {len(self.marginals)}), not {x.shape}.")
        for column, law in enumerate(self.marginals):
            for row in np.flatnonzero(np.isinf(x[:, column]) | impossible(law, x[:, column]))[:1]:
                raise ValueError(
                    f"Column {column} has {x[row, column]} in row {row}, which the {law.name} "
                    "family cannot give. Correct it, or set it to NaN."
                )
        return x


def process_of(copula: CopulaVAR) -> VARTAProcess:
    """Return the public face of a fitted model, which is valid by construction."""
    process = VARTAProcess.__new__(VARTAProcess)
    process._var, process.marginals = copula.var, copula.marginals
    return process


def _slice_terms(terms: Terms | None, start: int, stop: int) -> Terms | None:
    return terms and {name: np.asarray(values)[start:stop] for name, values in terms.items()}


def _sized(terms: Terms | None, rows: int) -> Terms | None:
    for name, values in (terms or {}).items():
        if np.shape(values) != (rows,) or not np.isfinite(values).all():
            raise ValueError(f"The term {name!r} must have a finite value for each of {rows} rows.")
    return terms


def _latent_var(coefs: Array, corr: Array) -> LatentVAR:
    """Check the reported parameters and complete them."""
    if corr.ndim != 2 or corr.shape[0] != corr.shape[1] or not corr.size:
        raise ValueError(f"corr must be a square matrix, but has shape {corr.shape}.")
    p = len(corr)
    if coefs.size and (coefs.shape[-2:] != (p, p) or coefs.ndim > 3):
        raise ValueError(f"coefs must have shape (k, {p}, {p}) to match corr, not {coefs.shape}.")
    if not (np.isfinite(coefs).all() and np.isfinite(corr).all()):
        raise ValueError("coefs and corr must be finite.")
    if not np.allclose(corr, corr.T, rtol=0, atol=1e-9):
        raise ValueError("corr must be symmetric.")
    if not np.allclose(corr.diagonal(), 1, rtol=0, atol=1e-9):
        raise ValueError("corr must have 1 on its diagonal: the latent series have unit variance.")
    if np.linalg.eigvalsh(corr)[0] <= 0:
        raise ValueError("corr must be positive definite.")
    lagged = coefs.reshape(-1, p, p).transpose(1, 0, 2).reshape(p, -1)
    if (radius := spectral_radius(lagged)) >= 1 - 1e-7:
        raise ValueError(
            f"coefs are not stationary: the companion matrix has an eigenvalue of modulus "
            f"{radius:.4g}, and all must be below 1."
        )
    noise = implied_noise(lagged, corr)
    if (least := np.linalg.eigvalsh(noise)[0]) <= 0:
        raise ValueError(
            f"coefs and corr do not go together: the noise covariance they imply is not positive "
            f"definite (eigenvalue {least:.4g}). Weaken the coefficients or change corr."
        )
    return LatentVAR.from_noise(lagged, noise)
