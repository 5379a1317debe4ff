"""Linear filters along the last axis, for many series at once."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from sktime_varta._base.typing import Array

# Up to this many lags, shifted sums are quicker than a Fourier transform.
_FEW_LAGS = 4
# Up to this many rows, so is a matrix of lags that serves a number of inputs.
_FEW_ROWS, _MANY_INPUTS = 160, 8
# Points on the unit circle for each coefficient; fewer could miss a turn around a near root.
_POINTS_PER_LAG = 16


def convolve(polynomial: Array, x: Array) -> Array:
    """Apply a lag polynomial, with zeros before the first row; the other axes broadcast."""
    n = x.shape[-1]
    polynomial = polynomial[..., : max(n, 1)]
    if polynomial.shape[-1] <= _FEW_LAGS:
        total = polynomial[..., :1] * x
        for lag in range(1, polynomial.shape[-1]):
            total[..., lag:] += polynomial[..., lag, None] * x[..., :-lag]
        return total
    if n <= _FEW_ROWS and x.ndim == 3 == polynomial.ndim:
        if polynomial.shape[1] == 1 and x.shape[1] >= _MANY_INPUTS:
            return x @ _lag_matrices(polynomial[:, 0], n)
        if len(polynomial) == 1 == x.shape[1] and len(x) >= _MANY_INPUTS:
            return np.tensordot(x[:, 0], _lag_matrices(polynomial[0], n), (1, 1))
    return convolver(x, polynomial.shape[-1])(polynomial)


def _lag_matrices(polynomials: Array, n: int) -> Array:
    """Return for each polynomial the Toeplitz matrix that applies it to a row of this length."""
    padded = np.pad(polynomials, ((0, 0), (n - 1, n - polynomials.shape[1])))
    return np.ascontiguousarray(sliding_window_view(padded, n, axis=1)[:, ::-1])


def convolver(x: Array, width: int) -> Callable[[Array], Array]:
    """Return a `convolve` of `x` for polynomials of this width, which transforms `x` only once."""
    n = x.shape[-1]
    if min(width, n) <= _FEW_LAGS:
        return partial(convolve, x=x)
    size = fft.next_fast_len(n + min(width, n) - 1, real=True)
    spectrum = fft.rfft(x, size)
    return lambda polynomial: fft.irfft(fft.rfft(polynomial[..., :n], size) * spectrum, size)[
        ..., :n
    ]


def multiply(first: Array, second: Array) -> Array:
    """Return the products of lag polynomials, one a row."""
    return convolve(first, np.pad(second, ((0, 0), (0, first.shape[1] - 1))))


def impulse_response(polynomials: Array, steps: int) -> Array:
    """Return the first coefficients of the inverse of each row's polynomial."""
    from scipy.signal import lfilter

    # Loop over whichever there are fewer of.
    if len(polynomials) < steps:
        impulse = np.eye(1, steps)[0]
        return np.array([lfilter([1], each[:steps], impulse) for each in polynomials])
    response = np.tile(np.eye(1, steps), (len(polynomials), 1))
    for step in range(1, steps):
        lags = min(step, polynomials.shape[1] - 1)
        response[:, step] = -np.vecdot(polynomials[:, lags:0:-1], response[:, step - lags : step])
    return response


def exponential_average(x: Array, span: float, start: Array | float = 0.0) -> Array:
    """Return the averages before each row and after the last, the first of which is `start`."""
    from scipy.signal import lfilter

    first = np.broadcast_to(start, x.shape[:-1])[..., None]
    later = lfilter([1 / span], [1, 1 / span - 1], x, zi=(1 - 1 / span) * first)[0]
    return np.concatenate([first, later], axis=-1)


def is_stable(polynomials: Array) -> Array:
    """Return which rows have no root in the unit circle, by the argument principle."""
    size = fft.next_fast_len(_POINTS_PER_LAG * max(polynomials.shape[1], 16) // 2, real=True)
    circle = fft.rfft(polynomials, 2 * size)
    # A curve that keeps to the right of 0 cannot turn around it.
    stable = (circle.real > 0).all(axis=1)
    others = circle[~stable]
    turned = np.angle(others[:, 1:] * others[:, :-1].conj()).sum(axis=1)
    stable[~stable] = (np.abs(turned) < np.pi / 2) & (others[:, 0].real > 0)
    return stable
