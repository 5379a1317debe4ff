"""The stationary VAR behind the interface of a latent model."""

from dataclasses import dataclass

import numpy as np

from sktime_varta._base.limits import MAX_CELLS, check_count
from sktime_varta._base.typing import Array
from sktime_varta._latent.interface import Filtered, LatentModel, ScoreLaw
from sktime_varta._marginals.fitting.transform import Scores
from sktime_varta._problem.sample import Exogenous
from sktime_varta._stationary.kalman import run_filter
from sktime_varta._stationary.likelihood import LatentLikelihood
from sktime_varta._stationary.var import LatentVAR, State, companion, spectral_radius

# A row whose weight in the state has decayed to this is lost in rounding.
_FORGOTTEN = 1e-13


class VARLaw(ScoreLaw):
    """The law of a VAR at some steps after a state."""

    def __init__(self, model: LatentVAR, state: State, steps: Array) -> None:
        self.model, self.state, self.steps = model, state, steps
        self.mean, self.var = (each[steps - 1] for each in model.forecast(state, steps[-1]))

    def sample(self, n_paths: int, rng: np.random.Generator) -> Array:
        cells = n_paths * len(self.state.mean)
        check_count("The number of values in all paths", cells, 0, MAX_CELLS)
        z = np.empty((n_paths, *self.mean.shape))
        rows = self.model.paths(self.state, n_paths, rng)
        for step, row in zip(range(1, self.steps[-1] + 1), rows, strict=False):
            z[:, self.steps == step] = row[:, None]
        return z

    def cov(self, rows: Array, series: Array) -> Array:
        p, transition = self.model.n_series, companion(self.model.coefs)
        # Backwards: how each cell depends on the noise of every step, and on the state.
        loadings, on_noise = np.zeros((len(rows), len(transition))), []
        for step in range(self.steps[-1], 0, -1):
            begins = self.steps[rows] == step
            loadings[begins, series[begins]] = 1
            on_noise.append(loadings[:, :p] @ self.model.noise)
            loadings = loadings @ transition
        with_state, cov = loadings @ self.state.cov, np.empty((len(rows), *self.mean.shape))
        for step in range(1, self.steps[-1] + 1):
            with_state = with_state @ transition.T
            with_state[:, :p] += on_noise.pop()
            cov[:, self.steps == step] = with_state[:, None, :p]
        return cov


@dataclass(frozen=True, eq=False)
class StationaryModel(LatentModel):
    """A VAR, followed by the Kalman filter. Seasons and covariates act on the marginals."""

    var: LatentVAR

    def filter(
        self, state: State | None, lower: Array, upper: Array, exogenous: Exogenous
    ) -> Filtered:
        found = run_filter(self.var, lower, upper, state or self.var.stationary_state)
        return Filtered(found.mean, found.var, found.state)

    def forecast(self, state: State, steps: Array, exogenous: Exogenous) -> VARLaw:
        return VARLaw(self.var, state, steps)

    def smooth(self, lower: Array, upper: Array, exogenous: Exogenous) -> tuple[Array, Array]:
        # The likelihood needs as many rows as lags; more gaps change nothing.
        n, after = len(lower), ((0, max(self.var.lags + 1 - len(lower), 0)), (0, 0))
        lower = np.pad(lower, after, constant_values=-np.inf)
        upper = np.pad(upper, after, constant_values=np.inf)
        hidden = lower < upper
        bounded = hidden & (np.isfinite(lower) | np.isfinite(upper))
        scores = Scores(np.where(hidden, 0.0, lower), lower[bounded], upper[bounded])
        found = LatentLikelihood(hidden, bounded, self.var.lags)(self.var, scores)
        var = np.zeros(lower.shape)
        var[hidden] = found.hidden_var
        return found.filled[:n], var[:n]

    def first_row(self, stop: int, exact_rows: int) -> int:
        memory = max(self.var.lags, 1)
        if exact_rows < min(memory, stop):
            # Earlier rows fade at least as fast as the slowest mode does.
            radius = np.clip(spectral_radius(self.var.coefs), 0.5, 1 - 1e-9)
            memory = len(self.var.state_cov) + int(np.log(_FORGOTTEN) / np.log(radius))
        return max(stop - memory, 0)
