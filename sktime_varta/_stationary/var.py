"""A stationary Gaussian VAR with mean zero. Stacked vectors put the newest row first."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from sktime_varta._base.typing import Array
from sktime_varta._numerics.linalg import matrix_root, padded, pivoted_cholesky, symmetric


class State(NamedTuple):
    """The Gaussian law of the latest rows, stacked."""

    mean: Array
    cov: Array


class Lyapunov:
    """Solves X = F X F' + Q by repeated squaring, which also proves F stable."""

    def __init__(self, transition: Array) -> None:
        self.powers = []
        for _ in range(32):
            size = np.vdot(transition, transition)
            if size < 1e-17:
                return
            if not size < 1e100:
                break
            self.powers.append(transition)
            transition = transition.dot(transition)
        raise np.linalg.LinAlgError("The VAR is not stationary.")

    def solve(self, source: Array) -> Array:
        """Return X for Q = `source`."""
        for power in self.powers:
            source = source + power.dot(source).dot(power.T)
        return symmetric(source)

    def solve_adjoint(self, source: Array) -> Array:
        """Return the X of X = F' X F + `source`."""
        for power in self.powers:
            source = source + power.T.dot(source).dot(power)
        return source


def companion(coefs: Array) -> Array:
    """Return the transition matrix for coefficients [A_1 ... A_k]; no lags counts as one."""
    p, width = coefs.shape
    transition = np.eye(max(p, width), k=-p)
    transition[:p, :width] = coefs
    return transition


def spectral_radius(coefs: Array) -> float:
    """Return the rate at which the slowest mode decays; below 1 if stationary."""
    return float(np.abs(np.linalg.eigvals(companion(coefs))).max())


@dataclass(frozen=True, eq=False)
class LatentVAR:
    """The coefficients [A_1 ... A_k], the noise covariance and the state's stationary one."""

    coefs: Array
    noise: Array
    state_cov: Array

    @classmethod
    def from_noise(cls, coefs: Array, noise: Array) -> Self:
        """Complete a VAR that is given by its noise covariance."""
        transition = companion(coefs)
        return cls(coefs, noise, Lyapunov(transition).solve(padded(noise, len(transition))))

    @property
    def n_series(self) -> int:
        """The number of series."""
        return len(self.coefs)

    @property
    def lags(self) -> int:
        """The order."""
        return self.coefs.shape[1] // self.n_series

    @property
    def whitener(self) -> Array:
        """The matrix [I, -A_1, ..., -A_k], which turns a window of rows into the noise."""
        return np.hstack([np.eye(self.n_series), -self.coefs])

    @property
    def stationary_state(self) -> State:
        """The state when nothing is known."""
        return State(np.zeros(len(self.state_cov)), self.state_cov)

    @property
    def long_run_variances(self) -> Array:
        """Each series' sum of autocovariances over all lags."""
        p = self.n_series
        gain = np.linalg.inv(self.whitener.reshape(p, -1, p).sum(axis=1))
        return (gain @ self.noise @ gain.T).diagonal()

    def standardised(self) -> Self:
        """Return the process with every series divided by its standard deviation."""
        p, width = self.coefs.shape
        sd = np.sqrt(self.state_cov.diagonal())
        return type(self)(
            self.coefs * (sd[:width] / sd[:p, None]),
            self.noise / (sd[:p] * sd[:p, None]),
            self.state_cov / (sd * sd[:, None]),
        )

    def with_lags(self, lags: int) -> Self:
        """Return the same process, written with more lags."""
        extra = np.zeros((self.n_series, (lags - self.lags) * self.n_series))
        return self.from_noise(np.hstack([self.coefs, extra]), self.noise)

    def shifted(self, states: Array) -> Array:
        """Return the companion matrix times a state, or times a matrix with one in each column."""
        p, width = self.coefs.shape
        return np.concatenate([self.coefs @ states[:width], states[:-p]])

    def forecast(self, state: State, steps: int) -> tuple[Array, Array]:
        """Return the mean and the variance of each series, 1 to `steps` steps ahead.

        The variances are sums of squared impulse responses, to the noise and to the error of the
        state (Lütkepohl 2005, section 2.2.2), so no covariance matrix is carried along.
        """
        p = self.n_series
        shocks = padded(np.linalg.cholesky(self.noise), len(state.mean))[:, :p]
        known = self.shifted(np.column_stack([state.mean, pivoted_cholesky(state.cov)]))
        columns = np.hstack([shocks, known])
        mean, of_noise, of_state = np.empty((3, steps, p))
        for step in range(steps):
            noise, mean[step], error = columns[:p, :p], columns[:p, p], columns[:p, p + 1 :]
            of_noise[step], of_state[step] = np.vecdot(noise, noise), np.vecdot(error, error)
            columns = self.shifted(columns)
        return mean, of_noise.cumsum(axis=0) + of_state

    def paths(self, state: State, n_paths: int, rng: np.random.Generator) -> Iterator[Array]:
        """Yield the rows after `state`, each of shape (n_paths, n_series), without end."""
        p, width = self.coefs.shape
        past = state.mean + rng.standard_normal((n_paths, len(state.mean))) @ matrix_root(state.cov)
        past = past[:, :width]
        root = matrix_root(self.noise)
        while True:
            row = past @ self.coefs.T + rng.standard_normal((n_paths, p)) @ root
            past = np.concatenate([row, past], axis=1)[:, :width]
            yield row

    def responses(self, steps: int) -> Array:
        """Return the moving-average matrices for lags 0 to `steps`."""
        p, transition = self.n_series, companion(self.coefs)
        stacked = [np.eye(len(transition), p)]
        for _ in range(steps):
            stacked.append(transition @ stacked[-1])
        return np.array(stacked)[:, :p]


def implied_noise(coefs: Array, corr: Array) -> Array:
    """Return the noise covariance under which a VAR has the covariance `corr`.

    It solves the Yule-Walker equations G_h = sum_j A_j G_{h-j}, with G_{-h} = G_h', for the
    autocovariances G_1 .. G_{k-1}.
    """
    p = len(corr)
    lags = coefs.shape[1] // p
    if not lags:
        return corr
    blocks = np.hsplit(coefs, lags)
    system = np.eye((lags - 1) * p * p).reshape(lags - 1, p, p, lags - 1, p, p)
    for h in range(1, lags):
        for j, block in enumerate(blocks, 1):
            if j != h:
                pattern = "ac,bd->abcd" if j < h else "ad,bc->abcd"
                system[h - 1, :, :, abs(h - j) - 1] -= np.einsum(pattern, block, np.eye(p))
    known = np.ravel([block @ corr for block in blocks[:-1]])
    later = np.linalg.solve(system.reshape(known.size, known.size), known)
    auto = [corr, *later.reshape(-1, p, p)]
    state_cov = np.block(
        [[auto[j - i] if j >= i else auto[i - j].T for j in range(lags)] for i in range(lags)]
    )
    return symmetric(corr - coefs @ state_cov @ coefs.T)
