"""Processes with known parameters, and dense computations that share no code with the package."""

import numpy as np
import pandas as pd
from hypothesis import settings
from scipy import linalg, signal, stats

from sktime_varta import AutoVARTA, VARTAProcess
from sktime_varta._data.record import Record
from sktime_varta._forecasters.access import instance_of
from sktime_varta._instances import inputs
from sktime_varta.marginals import Normal, Weibull

quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)

COEFS = np.array([[0.6, 0.2], [-0.1, 0.5]])
CORR = np.array([[1, 0.4], [0.4, 1]])
WEIBULLS = [Weibull(shape=2, scale=3), Weibull(shape=1.5, scale=5)]


def sample_of(y, X=None):
    """Return the sample that a fit reads from frames."""
    data, _ = inputs.training(pd.DataFrame(y), X, AutoVARTA().get_params())
    return Record.of(data.rows, data.timelines[0], data.columns).sample(len(data.rows.table))


def frame(x):
    return pd.DataFrame(x, columns=list("abcdefghijklmnopqrstuvwxyz"[: x.shape[1]]))


def simulate(marginals, n, seed=0, coefs=COEFS, corr=CORR, terms=None):
    return frame(VARTAProcess(coefs, corr, marginals).simulate(n, seed, terms))


def random_process(lags, p, seed, marginals=None):
    """Draw a stable VAR by its noise, and report it by its correlations."""
    rng = np.random.default_rng(seed)
    coefs = rng.uniform(-0.9, 0.9, (lags, p, p)) / max(lags * p, 1)
    root = np.eye(p) + np.tril(rng.normal(0, 0.6, (p, p)), -1)
    cov = dense_cov(coefs, root @ root.T, 1)
    sd = np.sqrt(cov.diagonal())
    marginals = marginals or [Normal(loc=0, scale=1)] * p
    return VARTAProcess(coefs * sd / sd[:, None], cov / np.outer(sd, sd), marginals)


def dense_cov(coefs, noise, n):
    """Return the covariance of n consecutive rows, flattened."""
    lags, p = len(coefs), len(noise)
    transition = np.eye(max(lags, 1) * p, k=-p)
    if lags:
        transition[:p] = np.hstack(coefs)
    source = linalg.block_diag(noise, np.zeros((len(transition) - p,) * 2))
    state = linalg.solve_discrete_lyapunov(transition, source)
    auto = [(np.linalg.matrix_power(transition, h) @ state)[:p, :p] for h in range(n)]
    return np.block(
        [[auto[t - s] if t >= s else auto[s - t].T for s in range(n)] for t in range(n)]
    )


def dense_conditional(process, z):
    """Return the log density of the known cells of z, and the law of its NaN cells given them."""
    cov, z = dense_cov(process.coefs, process.noise_cov, len(z)), z.ravel()
    known = ~np.isnan(z)
    if not known.any():
        return 0.0, np.zeros(len(z)), cov
    gain = np.linalg.solve(cov[known][:, known], cov[known][:, ~known]).T
    density = stats.multivariate_normal(cov=cov[known][:, known]).logpdf(z[known])
    return density, gain @ z[known], cov[~known][:, ~known] - gain @ cov[known][:, ~known]


def wandering(n, seed=0):
    """Return three series with a moving level and a season of 6, of which a leads b."""
    noise = np.random.default_rng(seed).normal(size=(n + 1, 3)) @ [
        [1, 0.4, 0],
        [0, 1, 0.3],
        [0, 0, 1],
    ]
    errors = noise[1:] + np.outer(noise[:-1, 0], [0, 0.6, 0])
    season = np.outer(np.sin(2 * np.pi * np.arange(n) / 6), [2, 1, 3])
    return frame(signal.lfilter([1, -0.6], [1, -1], errors, axis=0) + season)


class AdaptiveSystem:
    """A fitted adaptive model of normal series without gaps or covariates, run row by row."""

    def __init__(self, forecaster):
        self.origin = instance_of(forecaster).origin
        self.model = self.origin.model.latent
        laws = forecaster.marginals_.values()
        self.loc, self.scale = np.array([list(law.params.values()) for law in laws]).T
        loadings = self.model.correlation.loadings
        self.noise_cov = loadings @ loadings.T + np.diag(self.model.correlation.unique)

    def run(self, noise, sd, past, averages):
        """Return the deviations that follow from this noise."""
        spillover, polynomial = self.model.spillover, self.model.polynomial
        averages, found = averages.reshape(len(spillover.spans), len(spillover.directions)), []
        for shock, size in zip(noise, sd, strict=True):
            error = spillover.coefs @ averages.ravel() + shock
            averages = (
                averages + (spillover.directions @ error - averages) / spillover.spans[:, None]
            )
            found.append(size * error - (polynomial[:, :0:-1] * past).sum(axis=1))
            found[-1] += self.model.drift
            past = np.column_stack([past[:, 1:], found[-1]])
        return np.ravel(found)

    def dense(self, sd, past, averages):
        """Return the mean and the covariance of the deviations, with errors of these sizes."""
        mean, units = self.run(0 * sd, sd, past, averages), np.eye(sd.size)
        effects = np.array(
            [self.run(u.reshape(sd.shape), sd, past, averages) - mean for u in units]
        )
        return mean, effects.T @ np.kron(np.eye(len(sd)), self.noise_cov) @ effects

    def future(self, steps):
        """Return the mean and the covariance of the next scores, flattened by row."""
        state, stop, volatility = self.origin.state, self.origin.stop, self.model.volatility
        exogenous = self.origin.record.read(stop, stop + steps)[1]
        level, profile, _ = self.model._regression(exogenous, None)
        averages, factors = state.volatility, []
        for _ in range(steps):
            factors.append(1 + (volatility.weights * averages).sum(axis=1))
            averages = averages + (factors[-1][:, None] - 1 - averages) / volatility.spans
        sd = profile.T * np.sqrt(factors) * self.model.inflation
        mean = self.run(0 * sd, profile.T, state.past, state.spillover)
        return level.T.ravel() + mean, self.dense(sd, state.past, state.spillover)[1]


def condition(mean, cov, values):
    """Return the mean and the variance of a normal law given the values that are not NaN."""
    known = ~np.isnan(values)
    gain = np.linalg.solve(cov[known][:, known], cov[known]).T
    return mean + gain @ (values - mean)[known], np.maximum((cov - gain @ cov[known]).diagonal(), 0)
