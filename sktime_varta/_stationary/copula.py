"""The Gaussian copula VAR at one value of all its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sktime_varta._base.typing import Array, Terms
from sktime_varta._base.warn import warn
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.fitting.transform import Transform
from sktime_varta._marginals.laws import laws_at, values_of
from sktime_varta._marginals.reading import limited, log_jacobian, score_bounds
from sktime_varta._stationary.kalman import KalmanResult, run_filter
from sktime_varta._stationary.likelihood import LatentLikelihood, split_cells
from sktime_varta._stationary.var import LatentVAR
from sktime_varta.exceptions import ConvergenceWarning


class Observations(NamedTuple):
    """Values by row and series, the terms of those rows, and the side on which each is censored."""

    x: Array
    terms: Terms | None
    censored: Array | None = None

    def column(self, series: int) -> "Observations":
        """Return those of one series."""
        censored = None if self.censored is None else self.censored[:, [series]]
        return Observations(self.x[:, [series]], self.terms, censored)

    def transform(self, laws: Sequence[Family], fixed: Array, **options: bool) -> Transform:
        """Return the map from the parameters of the laws that are not `fixed` to latent values."""
        return Transform(laws, self.x, self.censored, self.terms or {}, fixed.tolist(), **options)

    def bounds(self, marginals: Sequence[Family]) -> tuple[Array, Array]:
        """Return the bounds of the latent values."""
        return score_bounds(laws_at(marginals, self.terms), self.x, self.censored)


@dataclass(frozen=True, eq=False)
class CopulaVAR:
    """A VAR with unit variances, and the marginal of each series."""

    var: LatentVAR
    marginals: tuple[Family, ...]

    @property
    def coefs(self) -> Array:
        """The lag matrices, of shape (k, p, p)."""
        p = self.var.n_series
        return self.var.coefs.reshape(p, self.var.lags, p).transpose(1, 0, 2).copy()

    @property
    def corr(self) -> Array:
        """The correlation matrix of the latent series."""
        p = self.var.n_series
        upper = np.triu(self.var.state_cov[:p, :p], 1)
        return upper + upper.T + np.eye(p)

    def simulate(self, n: int, copies: int, rng: np.random.Generator, terms: Terms | None) -> Array:
        """Return independent `copies` of `n` rows."""
        rows = self.var.paths(self.var.stationary_state, copies, rng)
        z = np.fromiter(rows, (float, (copies, self.var.n_series)), n)
        return values_of(laws_at(self.marginals, terms), z.swapaxes(0, 1))

    def filter(self, data: Observations) -> KalmanResult:
        """Run the Kalman filter from the stationary law."""
        bounds = limited(*data.bounds(self.marginals))
        return run_filter(self.var, *bounds, self.var.stationary_state)

    def loglik(
        self, data: Observations, conditional: bool, warm: LatentLikelihood | None = None
    ) -> float:
        """Return the log-likelihood, with gaps and intervals integrated out.

        A `warm` likelihood, which a search has just used on these data, saves most of the work.
        """
        lags, (lower, upper) = self.var.lags, data.bounds(self.marginals)
        if np.isinf(lower[lower == upper]).any():
            return -np.inf
        jacobian = log_jacobian(laws_at(self.marginals, data.terms), data.x, lower, upper)
        hidden, bounded, scores = split_cells(lower, upper, lags)
        if not (warm and warm.suits(hidden, bounded, lags)):
            warm = LatentLikelihood(hidden, bounded, lags, conditional)
        latent = warm(self.var, scores)
        if not latent.converged:
            message = "Expectation propagation did not settle; the log-likelihood is rough."
            warn(message, ConvergenceWarning)
        return float(latent.value + jacobian[lags * conditional :].sum())
