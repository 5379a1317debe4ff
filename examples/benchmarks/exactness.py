"""Every public result of the stationary model against exact answers, on seeded random VARs.

    python examples/benchmarks/exactness.py [COUNT]

With normal marginals the model is a Gaussian VAR, so the Kalman filter and smoother of statsmodels
give the right values at the fitted parameters. The VARs have 1 to 8 series, 1 to 6 lags and a
spectral radius up to 0.995, and their data have long gaps and ragged ends. Errors are in standard
deviations of the forecast, or relative, and the largest over 2,000 steps. Simulated results are in
their own standard errors. The exit status is 1 if anything is beyond its limit.
"""

import pickle
import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother
from statsmodels.tsa.vector_ar.var_model import ma_rep

from sktime_varta import VARTAForecaster, VARTAProcess
from sktime_varta.exceptions import VARTAWarning
from sktime_varta.marginals import LogNormal

TOLERANCE, STANDARD_ERRORS, PATHS = 1e-6, 5, 400


def random_var(rng):
    """Return lag matrices and a noise covariance: smooth cycles, or unstructured coefficients."""
    p, k = rng.integers(1, 9), rng.integers(1, 7)
    coefs = rng.normal(size=(k, p, p)) / np.sqrt(k * p)
    if k > 1 and rng.random() < 0.5:
        coefs *= 0.03
        for series in range(p):
            pair = rng.uniform(0.7, 1) * np.exp(np.array([1j, -1j]) * rng.uniform(0.1, 1.5))
            coefs[:, series, series] = -np.poly([*pair, *rng.uniform(-0.6, 0.6, k - 2)])[1:].real
    radius = rng.choice([0.6, 0.9, 0.97, 0.995])
    factor = radius / np.abs(np.linalg.eigvals(companion(coefs))).max()
    coefs *= factor ** np.arange(1, k + 1)[:, None, None]
    root = np.eye(p) + rng.normal(0, 0.6, (p, 1)) * np.eye(1, p)
    root[0, 0] = 1
    return coefs, root @ root.T


def companion(coefs):
    k, p, _ = coefs.shape
    return np.vstack([np.hstack(coefs), np.eye((k - 1) * p, k * p)])


def random_data(rng, rows=700):
    """Return a sample of a random VAR with holes, a long gap and a ragged end, and its order."""
    coefs, noise = random_var(rng)
    z = rng.multivariate_normal(np.zeros(len(noise)), noise, rows + 1000)
    for t in range(len(coefs), len(z)):
        z[t] += np.einsum("lij,lj->i", coefs, z[t - len(coefs) : t][::-1])
    z = z[-rows:]
    y = rng.normal(0, 10, len(noise)) + z / z.std(axis=0) * rng.lognormal(size=len(noise))
    y[rng.random(y.shape) < 0.003] = np.nan
    end = rows - rng.choice([1, 3, 200])
    y[end - 120 : end] = np.nan
    y[-rng.integers(1, 60) :, 1::2] = np.nan
    return pd.DataFrame(y), len(coefs)


def exact(process, y, steps=0):
    """Return the moments in the rows of `y` and `steps` more: given earlier rows, and given all."""
    loc, scale = np.array([list(law.params.values()) for law in process.marginals]).T
    k, p, _ = process.coefs.shape
    z = np.vstack([(np.asarray(y) - loc) / scale, np.full((steps, p), np.nan)])
    model = KalmanSmoother(p, k * p, p, tolerance=0)
    model.bind(np.ascontiguousarray(z))
    model["design"], model["selection"] = np.eye(p, k * p), np.eye(k * p, p)
    model["transition"], model["state_cov"] = companion(process.coefs), process.noise_cov
    model.initialize_stationary()
    found = model.smooth()
    return SimpleNamespace(
        mean=loc + scale * found.predicted_state[:p, :-1].T,
        sd=scale * np.sqrt(found.predicted_state_cov.diagonal()[:-1, :p]),
        state_cov=found.predicted_state_cov,
        smoothed_mean=loc + scale * found.smoothed_state[:p].T,
        smoothed_sd=scale * np.sqrt(np.abs(found.smoothed_state_cov.diagonal()[:, :p])),
        loglik=found.llf_obs.sum() - np.isfinite(z).sum(axis=0) @ np.log(scale),
        loc=loc,
        scale=scale,
    )


def covariances(process, right, rows):
    """Return each series' covariances between some future rows, by row, series and row."""
    p, transition = len(right.scale), companion(process.coefs)

    def between(early, late):
        later = np.linalg.matrix_power(transition, late - early) @ right.state_cov[..., early]
        return later.diagonal()[:p] * right.scale**2

    return np.array([[between(*sorted((a, b))) for b in rows] for a in rows]).swapaxes(1, 2)


def errors(seed, horizon=2000):
    """Return the largest error of each public result on one random VAR."""
    rng = np.random.default_rng(seed)
    y, lags = random_data(rng)
    (n, p), steps = y.shape, np.arange(1, horizon + 1)
    forecaster = VARTAForecaster(lags, "normal").fit(y)
    process = forecaster.process_
    right = exact(process, y, horizon)
    mean, sd, gaps, found = right.mean[n:], right.sd[n:], y.isna().to_numpy(), {}

    def compare(name, values, expected, unit=1.0):
        miss = np.abs(np.reshape(np.asarray(values), np.shape(expected)) - expected) / unit
        found[name] = np.max([found.get(name, 0), miss.max()])

    def compare_law(name, model, fh, mean, sd):
        ends = model.predict_quantiles(fh, alpha=[0.01, 0.9]).to_numpy().reshape(-1, p, 2)
        for i, level in enumerate([0.01, 0.9]):
            compare(name, ends[..., i], stats.norm.ppf(level, mean, sd), sd)

    compare("predict", forecaster.predict(steps), mean, sd)
    compare("predict_var", forecaster.predict_var(steps), sd**2, sd**2)
    compare_law("predict_quantiles", forecaster, steps, mean, sd)
    compare_law("in sample", forecaster, np.arange(1 - n, 1), right.mean[:n], right.sd[:n])
    compare_law("saved", pickle.loads(pickle.dumps(forecaster)), steps, mean, sd)
    widths = np.diff(forecaster.predict_interval(steps).to_numpy().reshape(-1, p, 2))
    compare("predict_interval", widths, 2 * stats.norm.ppf(0.95) * sd, sd)
    law, x = forecaster.predict_proba(steps), mean + sd * rng.normal(size=sd.shape)
    compare("predict_proba", law.cdf(x), stats.norm.cdf(x, mean, sd))
    compare("predict_proba", law.log_pdf(x), stats.norm.logpdf(x, mean, sd))
    compare("loglik_", forecaster.loglik_, right.loglik, n)
    compare("process_", process.loglik(y), right.loglik, n)
    compare("process_", process.forecast(y, horizon).ppf(stats.norm.cdf(1)), mean + sd, sd)
    compare("irf", forecaster.results_.irf(horizon), ma_rep(process.coefs, horizon))

    residuals, past_sd = y.to_numpy() - right.mean[:n], right.sd[:n][~gaps]
    ours = forecaster.predict_residuals().to_numpy()
    compare("predict_residuals", ours[~gaps], residuals[~gaps], past_sd)
    pit = forecaster.results_.diagnose().pit.to_numpy()
    compare("diagnose", pit[~gaps], stats.norm.cdf(residuals[~gaps] / past_sd))
    centre, spread = right.smoothed_mean[:n][gaps], right.smoothed_sd[:n][gaps]
    compare("impute", forecaster.impute().to_numpy()[gaps], centre, spread)
    high = forecaster.impute(stats.norm.cdf(1)).to_numpy()[gaps]
    compare("impute", high, centre + spread, spread)

    some = np.unique(np.geomspace(1, horizon, 6).astype(int))
    cov = covariances(process, right, n - 1 + some)
    compare("covariances", forecaster.predict_var(some, cov=True), cov, sd[some - 1, :, None] ** 2)
    value = pd.DataFrame({0: x[horizon // 2, 0]}, [n + horizon // 2])
    given = exact(process, pd.concat([y, value]).reindex(range(n + horizon)))
    near = np.append(some, horizon // 2 + np.array([0, 2]))
    near = np.setdiff1d(near, horizon // 2 + 1)
    moments = given.smoothed_mean[n - 1 + near], given.smoothed_sd[n - 1 + near]
    compare_law("given", forecaster.given(value), near, *moments)

    paths = forecaster.sample_paths(some, PATHS, seed).to_numpy().reshape(PATHS, -1, p)
    z = (paths - mean[some - 1]) / sd[some - 1]
    compare("simulated paths", z.mean(axis=0), 0 * z[0], PATHS**-0.5)
    compare("simulated paths", np.log(z.std(axis=0)), 0 * z[0], (2 * PATHS) ** -0.5)
    totals = forecaster.predict_totals(
        some, over="time", alpha=stats.norm.cdf(1), n_paths=PATHS, random_state=seed
    )
    total_sd = np.sqrt(cov.sum(axis=(0, 2)))
    expected = mean[some - 1].sum(axis=0) + total_sd
    compare("simulated totals", totals, expected, 1.51 * total_sd / np.sqrt(PATHS))

    # The same latent process through a skewed marginal.
    skewed = VARTAProcess(process.coefs, process.corr, [LogNormal(mu=0, sigma=1)] * p)
    forecast = skewed.forecast(np.exp((y - right.loc) / right.scale), horizon)
    expected = np.exp((mean - right.loc) / right.scale + (sd / right.scale) ** 2 / 2)
    compare("lognormal means", forecast.mean(), expected, expected)

    # Two rows after a long silence, and then a revision from before it.
    new = pd.DataFrame(mean[horizon // 4 :][:2], n + horizon // 4 + np.arange(2))
    revised = y.iloc[[n - 1]].fillna(pd.Series(right.smoothed_mean[n - 1]))
    for rows in (new, revised):
        y = rows.combine_first(y).reindex(range(new.index[-1] + 1))
        after = exact(process, y, some[-2])
        forecaster.update(rows, update_params=False)
        compare_law(
            "update", forecaster, steps[: some[-2]], after.mean[len(y) :], after.sd[len(y) :]
        )
    return pd.Series(found)


def limits(names):
    return np.where(names.str.startswith("simulated"), STANDARD_ERRORS, TOLERANCE)


def main(count=300):
    warnings.simplefilter("ignore", VARTAWarning)
    table = pd.DataFrame([errors(seed) for seed in range(count)])
    beyond = ~(table <= limits(table.columns))
    summary = {"median": table.median(), "largest": table.max(), "worst seed": table.idxmax()}
    print(pd.DataFrame(summary | {"beyond the limit": beyond.sum()}).to_string())
    return beyond.any(axis=None)


if __name__ == "__main__":
    sys.exit(int(main(*map(int, sys.argv[1:]))))
