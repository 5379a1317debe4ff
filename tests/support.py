"""Processes with known parameters, and dense computations that share no code with the package."""

import numpy as np
import pandas as pd
from hypothesis import settings
from scipy import linalg, stats

from sktime_varta import VARTAProcess
from sktime_varta.marginals import Normal, Weibull

quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)

COEFS = np.array([[0.6, 0.2], [-0.1, 0.5]])
CORR = np.array([[1, 0.4], [0.4, 1]])
WEIBULLS = [Weibull(shape=2, scale=3), Weibull(shape=1.5, scale=5)]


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
