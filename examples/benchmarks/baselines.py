"""What a practised user would try instead, built on statsmodels alone.

Quantiles have the shape (origin, step, series, level). An origin is a count of rows seen.
"""

import warnings

import numpy as np
from scipy.special import ndtri
from statsmodels.tools.sm_exceptions import ModelWarning
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.vector_ar.var_model import VAR, forecast, forecast_cov, ma_rep

LEVELS = (np.arange(99) + 0.5) / 99
HORIZON = 7
MAX_LAGS = 7
ORDERS = [(p, 0, q) for p in (1, 2, 3) for q in (0, 1, 2)]


class GaussianVAR:
    """A VAR with a constant, or an AR for one column, with its order chosen by AIC."""

    def __init__(self, z, train):
        self.z = z
        most = min(MAX_LAGS, max(1, train // (4 * z.shape[1])))
        if z.shape[1] > 1:
            model = VAR(z[:train])
            fit = model.fit(max(1, model.select_order(most).aic))
            self.coefs, self.constant, self.noise = fit.coefs, fit.intercept, fit.sigma_u
        else:
            fits = (AutoReg(z[:train, 0], k, hold_back=most).fit() for k in range(1, most + 1))
            fit = min(fits, key=lambda each: each.aic)
            self.coefs, self.constant = fit.params[1:, None, None], fit.params[:1]
            self.noise = np.array([[fit.sigma2]])
        self.responses = ma_rep(self.coefs, HORIZON - 1)

    def mean(self, origin):
        free = forecast(self.z[origin - len(self.coefs) : origin], self.coefs, None, HORIZON)
        return free + np.cumsum(self.responses @ self.constant, axis=0)

    def quantiles(self, origins):
        variance = forecast_cov(self.responses, self.noise, HORIZON).diagonal(axis1=1, axis2=2)
        means = np.array([self.mean(origin) for origin in origins])
        return means[..., None] + np.sqrt(variance)[..., None] * ndtri(LEVELS)

    def paths(self, origin, count, rng):
        shocks = rng.multivariate_normal(np.zeros(len(self.noise)), self.noise, (HORIZON, count))
        errors = [
            sum(shocks[step - lag] @ self.responses[lag].T for lag in range(step + 1))
            for step in range(HORIZON)
        ]
        return self.mean(origin) + np.stack(errors, axis=1)


def season(z, train, period):
    """Fit a constant and two harmonics to the training rows of each column."""
    angle = 2 * np.pi * np.arange(len(z))[:, None] * np.array([1, 2]) / (period or np.inf)
    basis = np.hstack([np.ones((len(z), 1)), np.sin(angle), np.cos(angle)])
    return basis @ np.linalg.lstsq(basis[:train], z[:train], rcond=1e-9)[0]


def experts(y, train, origins, period):
    """Yield VAR and one AR a series, on raw, square-root and log data less their season."""
    x = y.ffill().bfill().to_numpy()
    positive = x.min(axis=0) >= 0
    shift = np.where(x.min(axis=0) > 0, 0, np.where(x > 0, x, np.inf).min(axis=0))
    scales = {
        "raw": (x, lambda q: q),
        "sqrt": (np.sqrt(np.abs(x)), lambda q: np.maximum(q, 0) ** 2),
        "log": (
            np.log(np.abs(x) + shift),
            lambda q: np.maximum(np.exp(np.minimum(q, 50)) - shift[:, None], 0),
        ),
    }
    yield "plain VAR", GaussianVAR(x, train).quantiles(origins)
    for name, (forward, back) in scales.items():
        z = np.where(positive, forward, x)
        level = season(z, train, period)
        for model, parts in (("VAR", 1), ("AR", z.shape[1])):
            fits = [GaussianVAR(part, train) for part in np.hsplit(z - level, parts)]
            q = np.concatenate([fit.quantiles(origins) for fit in fits], axis=2)
            q += level[origins[:, None] + np.arange(HORIZON)][..., None]
            yield f"{name} {model}", np.where(positive[:, None], back(q), q)


def fourier_arima(y, train, origins, period, orders=ORDERS):
    """Forecast each series by two harmonics and an ARMA whose order is chosen by AIC."""
    level = season(y.ffill().bfill().to_numpy(), train, period)
    quantiles = []
    for column in (y.to_numpy() - level).T:
        with warnings.catch_warnings():
            # Some orders start badly or do not converge; AIC passes them over.
            warnings.simplefilter("ignore", ModelWarning)
            warnings.filterwarnings("ignore", "Non-(stationary|invertible) starting")
            models = (ARIMA(column[:train], order=order, trend="n") for order in orders)
            best = min((model.fit(cov_type="none") for model in models), key=lambda fit: fit.aic)
        system = best.apply(column).filter_results
        transition, selection = system.transition[..., 0], system.selection[..., 0]
        noise = selection @ system.state_cov[..., 0] @ selection.T
        mean = system.predicted_state[:, origins].T
        cov = system.predicted_state_cov[..., origins].T
        steps = []
        for _ in range(HORIZON):
            steps.append(mean[:, :1] + np.sqrt(cov[:, 0, :1]) * ndtri(LEVELS))
            mean, cov = mean @ transition.T, transition @ cov @ transition.T + noise
        quantiles.append(np.stack(steps, axis=1))
    return np.stack(quantiles, axis=2) + level[origins[:, None] + np.arange(HORIZON)][..., None]
