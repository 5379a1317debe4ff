"""The stationary VAR behind the interface of a latent model."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from sktime_varta._base.limits import MAX_CELLS, check_count
from sktime_varta._base.typing import Array
from sktime_varta._latent.interface import Filtered, LatentModel, ScoreLaw
from sktime_varta._numerics.linalg import inverse_root
from sktime_varta._problem.sample import Exogenous
from sktime_varta._stationary.kalman import run_filter
from sktime_varta._stationary.likelihood import LatentLikelihood, split_cells
from sktime_varta._stationary.var import LatentVAR, State, companion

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
        for place, ahead in enumerate(np.diff(self.steps, prepend=0).tolist()):
            z[:, place] = next(islice(rows, ahead - 1, None))
        return z

    def cov(self, rows: Array, series: Array) -> Array:
        p, transition = self.model.n_series, companion(self.model.coefs)
        # Backwards: how each cell depends on the noise of every step, and on the state.
        loadings, on_noise = np.zeros((len(rows), len(transition))), []
        steps = self.steps[rows]
        for step in range(self.steps[-1], 0, -1):
            begins = steps == step
            loadings[begins, series[begins]] = 1
            on_noise.append(loadings[:, :p] @ self.model.noise)
            loadings = loadings @ transition
        with_state, cov = loadings @ self.state.cov, np.empty((len(rows), *self.mean.shape))
        for place, ahead in enumerate(np.diff(self.steps, prepend=0).tolist()):
            for _ in range(ahead):
                with_state = with_state @ transition.T
                with_state[:, :p] += on_noise.pop()
            cov[:, place] = with_state[:, :p]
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
        hidden, bounded, scores = split_cells(lower, upper, self.var.lags + 1)
        found = LatentLikelihood(hidden, bounded, self.var.lags)(self.var, scores)
        var = np.zeros(hidden.shape)
        var[hidden] = found.hidden_var
        return found.filled[: len(lower)], var[: len(lower)]

    def first_row(self, stop: int, exact: Array) -> int:
        depth = max(self.var.lags, 1)
        counts = np.append(0, np.cumsum(exact))
        # Nothing before `depth` exact rows in a run matters.
        runs = np.flatnonzero(counts[depth:] - counts[:-depth] == depth)
        return stop - len(exact) + int(runs[-1]) if runs.size else max(stop - self._memory, 0)

    @cached_property
    def _memory(self) -> int:
        """The number of rows after which the filter has forgotten its start, whatever it sees.

        That can take far longer than the slowest mode suggests: a stock whose flows are seen is
        remembered for long. The hidden cells have a banded precision, whose condition number is at
        most that of the spectral density, and that bounds the decay of its inverse (Demko, Moss
        and Smith 1984).
        """
        var, depth = self.var, max(self.var.lags, 1)
        modes = np.linalg.eigvals(companion(var.coefs))
        peaks = np.angle(modes[np.argsort(-np.abs(modes))[: 2 * depth]])
        angles = np.unique(np.append(np.linspace(0, np.pi, 4 * depth), np.abs(peaks)))
        blocks = (inverse_root(var.noise) @ var.whitener).reshape(var.n_series, -1, var.n_series)
        waves = np.exp(1j * np.outer(angles, np.arange(var.lags + 1)))
        sizes = np.array([np.linalg.svdvals(wave @ blocks) for wave in waves])
        decay = 2 * sizes.min() / sizes.max()
        return depth * (1 + int(-np.log(_FORGOTTEN) / decay))
