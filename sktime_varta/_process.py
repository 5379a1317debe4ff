"""A VARTA model with known parameters."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sktime_varta._forecast import Forecast
from sktime_varta._latent.filtering import Filtered, run_filter
from sktime_varta._latent.likelihood import LatentLikelihood, Scores
from sktime_varta._latent.var import LatentVAR, State, implied_noise, spectral_radius
from sktime_varta._limits import MAX_CELLS, MAX_HORIZON, check_choice, check_count
from sktime_varta._typing import Array, Seed, Terms
from sktime_varta.exceptions import ConvergenceWarning
from sktime_varta.marginals import Family
from sktime_varta.marginals._reading import impossible, latent_bounds
from sktime_varta.marginals._special import log_phi

# A score beyond this has a probability below 1e-300. Forecasts read it as this one.
SCORE_LIMIT = 37.0


class VARTAProcess:
    """A latent Gaussian VAR with unit variances, seen through one marginal law a series.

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

    @classmethod
    def _assemble(cls, var: LatentVAR, marginals: Sequence[Family]) -> Self:
        """Build a process from parts that are valid by construction."""
        process = cls.__new__(cls)
        process._var, process.marginals = var, tuple(marginals)
        return process

    @property
    def coefs(self) -> Array:
        """The lag matrices, of shape (k, p, p)."""
        p = self._var.n_series
        return self._var.coefs.reshape(p, self._var.lags, p).transpose(1, 0, 2).copy()

    @property
    def corr(self) -> Array:
        """The correlation matrix of the latent series."""
        p = self._var.n_series
        upper = np.triu(self._var.state_cov[:p, :p], 1)
        return upper + upper.T + np.eye(p)

    @property
    def noise_cov(self) -> Array:
        """The covariance matrix of the latent innovations."""
        return self._var.noise.copy()

    def simulate(self, n: int, random_state: Seed = None, terms: Terms | None = None) -> Array:
        """Return `n` rows of the stationary process."""
        n = check_count("n", n, 1, MAX_CELLS // self._var.n_series)
        return self._simulate(n, 1, np.random.default_rng(random_state), _sized(terms, n))[0]

    def _simulate(
        self, n: int, copies: int, rng: np.random.Generator, terms: Terms | None
    ) -> Array:
        rows = self._var.paths(self._var.stationary_state, copies, rng)
        z = np.fromiter(rows, (float, (copies, self._var.n_series)), n).T
        return np.stack([law._value(z[i]) for i, law in enumerate(self._at(terms))], axis=-1)

    def loglik(self, x: ArrayLike, likelihood: str = "exact", terms: Terms | None = None) -> float:
        """Return the log-likelihood of rows `x`; ``"conditional"`` takes the first k as given.

        NaN marks a gap. With counts or values on a bound, it is an approximation by
        expectation propagation.
        """
        check_choice("likelihood", likelihood, ("exact", "conditional"))
        x = self._checked(x)
        return self._loglik(x, likelihood == "conditional", _sized(terms, len(x)))

    def _loglik(self, x: Array, conditional: bool, terms: Terms | None) -> float:
        lags = self._var.lags
        lower, upper = self._bounds(x, terms)
        if np.isinf(lower[lower == upper]).any():
            return -np.inf
        jacobian = self._log_jacobian(x, lower, upper, terms)[lags if conditional else 0 :].sum()
        if len(x) < lags:
            unseen = ((0, lags - len(x)), (0, 0))
            lower = np.pad(lower, unseen, constant_values=-np.inf)
            upper = np.pad(upper, unseen, constant_values=np.inf)
        hidden = lower < upper
        bounded = hidden & (np.isfinite(lower) | np.isfinite(upper))
        scores = Scores(np.where(hidden, 0.0, lower), lower[bounded], upper[bounded])
        latent = LatentLikelihood(hidden, bounded, lags, conditional)(self._var, scores)
        if not latent.converged:
            message = "Expectation propagation did not settle; the log-likelihood is rough."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return float(latent.value + jacobian)

    def forecast(self, x: ArrayLike, steps: int, terms: Terms | None = None) -> Forecast:
        """Return the laws of the `steps` rows after `x`; `terms` cover `x` and those rows."""
        x, steps = self._checked(x), check_count("steps", steps, 1, MAX_HORIZON)
        terms = _sized(terms, len(x) + steps)
        recent = slice(max(len(x) - self._memory(x), 0), len(x))
        state = self._filter(x[recent], _slice_terms(terms, recent)).state
        mean, var = self._var.forecast(state, steps)
        laws = self._at(_slice_terms(terms, slice(len(x), None)))
        ahead, series = np.arange(1, steps + 1), np.arange(len(laws))
        return Forecast(mean, np.sqrt(var), laws, self._var, state, ahead, series)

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

    def _at(self, terms: Terms | None) -> tuple[Family, ...]:
        return tuple(law.at(terms) for law in self.marginals)

    def _bounds(self, x: Array, terms: Terms | None) -> tuple[Array, Array]:
        """Return the latent interval that each cell stands for."""
        lower, upper = np.empty((2, *x.shape))
        for column, law in enumerate(self._at(terms)):
            lower[:, column], upper[:, column] = latent_bounds(law, x[:, column])
        return lower, upper

    def _log_jacobian(self, x: Array, lower: Array, upper: Array, terms: Terms | None) -> Array:
        """Return each row's sum of log dz/dx over its continuous values."""
        total = np.zeros(len(x))
        for column, law in enumerate(self._at(terms)):
            points = lower[:, column] == upper[:, column]
            density = law._log_density(x[:, column])
            total += np.where(points, density - log_phi(np.where(points, lower[:, column], 0)), 0)
        return total

    def _filter(self, x: Array, terms: Terms | None, state: State | None = None) -> Filtered:
        lower, upper = self._bounds(x, terms)
        too_high, too_low = lower > SCORE_LIMIT, upper < -SCORE_LIMIT
        lower[too_high] = upper[too_high] = SCORE_LIMIT
        lower[too_low] = upper[too_low] = -SCORE_LIMIT
        return run_filter(self._var, lower, upper, state or self._var.stationary_state)

    def _memory(self, x: Array) -> int:
        """Return how many of the last rows of `x` bear on the state after them."""
        depth = max(self._var.lags, 1)
        last = x[-depth:]
        supports = np.array([law.support for law in self.marginals]).T
        continuous = not any(law.discrete for law in self.marginals)
        if continuous and ((last > supports[0]) & (last < supports[1])).all():
            return depth
        # Earlier rows fade at least as fast as the slowest mode does.
        radius = np.clip(spectral_radius(self._var.coefs), 0.5, 1 - 1e-9)
        return len(self._var.state_cov) + int(np.log(1e-13) / np.log(radius))


def _slice_terms(terms: Terms | None, rows: slice) -> Terms | None:
    """Return the terms of some rows."""
    return terms and {name: np.asarray(values)[rows] for name, values in terms.items()}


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
