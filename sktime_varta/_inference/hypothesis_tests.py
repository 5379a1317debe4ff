"""Chi-squared tests on plain arrays, in which NaN marks a gap."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtrc, chdtri, fdtrc

from sktime_varta._base.typing import Array
from sktime_varta._numerics.linalg import matrix_root


class ChiSquaredTest(NamedTuple):
    """A test's statistic, its degrees of freedom and its p-value."""

    statistic: float
    df: float
    pvalue: float

    @classmethod
    def of(cls, statistic: float, df: float) -> Self:
        """Refer a statistic to the chi-squared law."""
        return cls(float(statistic), df, float(chdtrc(df, max(statistic, 0))))


def wald(estimate: Array, cov: Array, dof: float) -> ChiSquaredTest:
    """Test that the `estimate` is zero, given a covariance with `dof` degrees of freedom.

    Inverting a noisy covariance inflates the statistic. Its law is then Hotelling's, and it is
    replaced by the chi-squared statistic with the same p-value.
    """
    size, statistic = len(estimate), float(estimate @ np.linalg.solve(cov, estimate))
    if dof < np.inf:
        left = dof - size + 1
        pvalue = fdtrc(size, left, statistic * left / (size * dof))
        # Where the p-value underflows, Bartlett's approximation serves.
        rough = (dof - size / 2) * np.log1p(statistic / dof)
        statistic = chdtri(size, pvalue) if pvalue > np.finfo(float).tiny else rough
    return ChiSquaredTest.of(statistic, size)


def standardise(values: Array) -> Array:
    """Give every column mean 0 and variance 1, with 0 in the gaps."""
    return np.nan_to_num((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0))


def lagged_correlations(values: Array, max_lag: int) -> tuple[Array, Array]:
    """Return corr(series i now, series j `lag` steps ago) by [lag, i, j], and its pair count."""
    n = len(values)
    z, seen = standardise(values), np.isfinite(values).astype(float)
    sums, pairs = (
        np.array([a[lag:].T @ a[: n - lag] for lag in range(max_lag + 1)]) for a in (z, seen)
    )
    # On complete data the divisor is n at every lag, as is usual.
    return sums / np.maximum(pairs + np.arange(max_lag + 1)[:, None, None], 1), pairs


def portmanteau(
    residuals: Array, max_lag: int, order: int = 0, responses: Array | None = None
) -> ChiSquaredTest:
    """Return Hosking's test that a VAR's residuals are uncorrelated up to `max_lag`.

    Its degrees of freedom assume that the fit removed all the correlation that `order` lags can
    remove, as least squares on these residuals would. For any other fit, give the VAR's
    `responses` to a residual of 1, from lag 0 on, and the rest is projected out here.
    """
    corr, pairs = lagged_correlations(residuals, max_lag)
    lags = np.arange(1, max_lag + 1)[:, None, None]
    scaled = corr[1:] * (pairs[1:] + lags) / np.sqrt(np.maximum(pairs[1:], 1))
    if np.isnan(residuals).any():
        # A product's variance involves the rows in which both of two series are seen.
        counts = pairs[0].diagonal()
        corr[0] *= pairs[0] / np.sqrt(counts * counts[:, None])
    whitener = matrix_root(np.linalg.pinv(corr[0]))
    white = np.hstack(list(whitener @ scaled @ whitener))
    if responses is not None and order:
        # Row j holds the covariances of the series j + 1 steps ago with the earlier residuals.
        effects = responses[:max_lag] @ matrix_root(corr[0])
        nothing = np.zeros_like(corr[0])
        design = np.block([[*[nothing] * j, *effects[: max_lag - j]] for j in range(order)])
        white -= np.linalg.lstsq(design.T, white.T)[0].T @ design
    return ChiSquaredTest.of(np.square(white).sum(), float(corr[0].size * (max_lag - order)))


def normality(values: Array, dependent: bool) -> tuple[float, float, ChiSquaredTest]:
    """Return the skewness, the excess kurtosis and the Jarque-Bera test of one series.

    If it is `dependent`, their variances are scaled by the sums of the cubed and the fourth
    powers of the autocorrelations, as in Lobato and Velasco's test.
    """
    z, count = standardise(values), np.isfinite(values).sum()
    skewness, kurtosis = np.sum(z**3) / count, np.sum(z**4) / count - 3
    cubes = fourths = 1.0
    if dependent:
        auto = np.fft.irfft(np.abs(np.fft.rfft(z, 2 * len(z))) ** 2) / count
        cubes, fourths = np.sum(auto**3), np.sum(auto**4)
    statistic = count * (skewness**2 / (6 * cubes) + kurtosis**2 / (24 * fourths))
    return float(skewness), float(kurtosis), ChiSquaredTest.of(statistic, 2)
