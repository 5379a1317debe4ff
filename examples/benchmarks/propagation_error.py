"""Measure the error that expectation propagation leaves in the log-likelihood.

    python examples/benchmarks/propagation_error.py [--samples 4] [--particles 5000]

The reference is a particle filter that shares no code with the package's likelihood. The tables
give the package's log-likelihood less the reference, for each value that enters as an interval.
"""

import argparse
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtr, ndtri
from tqdm import tqdm

from sktime_varta import VARTAProcess
from sktime_varta.marginals import Gamma, Poisson, ZeroInflated


def rain(dry):
    return ZeroInflated(Gamma(shape=0.8, scale=5), p_zero=dry)


SERIES = {
    "one with 60% zeros": [rain(0.6)],
    "two with 60% zeros": [rain(0.6)] * 2,
    "two with 90% zeros": [rain(0.9)] * 2,
    "five with 60% zeros": [rain(0.6)] * 5,
    "two of counts with mean 2": [Poisson(mean=2)] * 2,
    "two of counts with mean 0.2": [Poisson(mean=0.2)] * 2,
}
# Each series' own lag, and the correlation of every pair.
DEPENDENCE = [(0.5, 0.4), (0.9, 0.8), (0.99, 0.95)]
# The number of rows, and a factor on samples and particles, since short samples vary more.
LENGTHS = {10: 4, 300: 1}
SPELL_LAGS, SPELL_ROWS = (0.5, 0.9, 0.97, 0.99, 0.999), (2, 3, 10, 40)


def particle_loglik(process, x, particles, rng):
    """Return the log-likelihood of a VAR(1), drawing each hidden score given the earlier ones."""
    laws = process.marginals
    upper, lower = (
        ndtri([law.cdf(column) for law, column in zip(laws, values.T, strict=True)]).T
        for values in (x, np.ceil(x) - 1)
    )
    hidden = np.array([law.discrete for law in laws]) | (x == 0)
    density = np.column_stack([law.pdf(column) for law, column in zip(laws, x.T, strict=True)])
    total = np.sum(np.log(density[~hidden]) - stats.norm.logpdf(upper[~hidden]))
    z, cov = np.zeros((particles, len(laws))), process.corr
    for low, high, is_hidden in zip(lower, upper, hidden, strict=True):
        # Known scores go first, so that the draws already allow for them.
        order = np.argsort(is_hidden, kind="stable")
        root, z = np.linalg.cholesky(cov[np.ix_(order, order)]), z @ process.coefs[0].T
        weights = np.ones(particles)
        for k, i in enumerate(order):
            start, end = (low[i] - z[:, i]) / root[k, k], (high[i] - z[:, i]) / root[k, k]
            if is_hidden[i]:
                below = ndtr(start)
                mass = ndtr(end) - below
                shock = ndtri(np.clip(below + rng.random(particles) * mass, 1e-300, 1 - 1e-16))
            else:
                mass, shock = np.exp(-(end**2) / 2) / (np.sqrt(2 * np.pi) * root[k, k]), end
            z[:, order] += shock[:, None] * root[:, k]
            weights *= mass
        total += np.log(weights.mean())
        ladder = (rng.random() + np.arange(particles)) / particles * weights.sum()
        z, cov = z[np.searchsorted(weights.cumsum()[:-1], ladder)], process.noise_cov
    return total, hidden.sum()


def errors(laws, own, rho, rows, samples, particles):
    """Yield each sample's error an interval, and half the gap between two reference runs."""
    eye = np.eye(len(laws))
    process = VARTAProcess(own * eye, rho + (1 - rho) * eye, laws)
    for seed in range(samples):
        rng = np.random.default_rng(seed)
        x = process.simulate(rows, rng)
        (first, intervals), (second, _) = (
            particle_loglik(process, x, particles, rng) for _ in range(2)
        )
        if intervals:
            error = process.loglik(x) - (first + second) / 2
            yield error / intervals, abs(first - second) / 2 / intervals


def dry_spells(particles):
    """Return the error an interval of one series that is 0 throughout, the worst case found."""
    table, rng = {}, np.random.default_rng(0)
    for own, rows in product(SPELL_LAGS, SPELL_ROWS):
        process, x = VARTAProcess([[own]], [[1]], [rain(0.6)]), np.zeros((rows, 1))
        table[own, rows] = (
            process.loglik(x) - particle_loglik(process, x, particles, rng)[0]
        ) / rows
    return pd.Series(table).rename_axis(["own lag", "rows"]).unstack()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=4)
    parser.add_argument("--particles", type=int, default=5000)
    options = parser.parse_args()
    found = [
        (name, rows, own, *pair)
        for name, rows, (own, rho) in tqdm(list(product(SERIES, LENGTHS, DEPENDENCE)))
        for more in [LENGTHS[rows]]
        for pair in errors(
            SERIES[name], own, rho, rows, more * options.samples, more * options.particles
        )
    ]
    table = pd.DataFrame(found, columns=["series", "rows", "own lag", "error", "noise"])
    for title, column, statistic in [
        ("Largest absolute error", "error", lambda each: each.abs().max()),
        ("Mean error", "error", "mean"),
        ("Mean noise of the reference", "noise", "mean"),
    ]:
        cells = table.pivot_table(column, "series", ["rows", "own lag"], statistic, sort=False)
        print(f"\n{title}\n{cells.round(4).to_string()}")
    print(f"\nOne dry spell\n{dry_spells(40 * options.particles).round(3).to_string()}")


if __name__ == "__main__":
    main()
