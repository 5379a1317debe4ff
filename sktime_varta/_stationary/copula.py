"""The Gaussian copula VAR at one value of all its parameters."""

from dataclasses import dataclass

import numpy as np

from sktime_varta._base.typing import Array, Terms
from sktime_varta._base.warn import warn
from sktime_varta._marginals.families import Family
from sktime_varta._marginals.fitting.transform import Scores
from sktime_varta._marginals.laws import laws_at, values_of
from sktime_varta._marginals.reading import limited, log_jacobian, score_bounds
from sktime_varta._stationary.kalman import KalmanResult, run_filter
from sktime_varta._stationary.likelihood import LatentLikelihood
from sktime_varta._stationary.var import LatentVAR
from sktime_varta.exceptions import ConvergenceWarning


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

    def filter(self, x: Array, terms: Terms | None, censored: Array | None = None) -> KalmanResult:
        """Run the Kalman filter from the stationary law."""
        bounds = limited(*score_bounds(laws_at(self.marginals, terms), x, censored))
        return run_filter(self.var, *bounds, self.var.stationary_state)

    def loglik(
        self,
        x: Array,
        conditional: bool,
        terms: Terms | None,
        censored: Array | None = None,
        warm: LatentLikelihood | None = None,
    ) -> float:
        """Return the log-likelihood, with gaps and intervals integrated out.

        A `warm` likelihood, which a search has just used on these data, saves most of the work.
        """
        lags, laws = self.var.lags, laws_at(self.marginals, terms)
        lower, upper = score_bounds(laws, x, censored)
        if np.isinf(lower[lower == upper]).any():
            return -np.inf
        jacobian = log_jacobian(laws, x, lower, upper)[lags if conditional else 0 :].sum()
        if len(x) < lags:
            unseen = ((0, lags - len(x)), (0, 0))
            lower = np.pad(lower, unseen, constant_values=-np.inf)
            upper = np.pad(upper, unseen, constant_values=np.inf)
        hidden = lower < upper
        bounded = hidden & (np.isfinite(lower) | np.isfinite(upper))
        scores = Scores(np.where(hidden, 0.0, lower), lower[bounded], upper[bounded])
        if not (warm and warm.suits(hidden, bounded, lags)):
            warm = LatentLikelihood(hidden, bounded, lags, conditional)
        latent = warm(self.var, scores)
        if not latent.converged:
            message = "Expectation propagation did not settle; the log-likelihood is rough."
            warn(message, ConvergenceWarning)
        return float(latent.value + jacobian)
