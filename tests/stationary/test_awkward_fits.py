"""Data on which the likelihood is flat, unbounded or numerically hard."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from sktime_varta import VARTAForecaster
from tests.support import quick

SHAPES = {
    "far from zero": lambda z: 1e9 + z,
    "narrow": lambda z: 1013 + 0.01 * z,
    "very skewed": lambda z: np.exp(2 * z),
    "skewed left": lambda z: 100 - np.exp(z),
    "one wet day": lambda z: 3.7 * (z == z.max()),
    "binary": lambda z: 1.0 * (z > np.median(z)),
    "three values": lambda z: 2.5 * np.sign(np.round(z / z.std())),
    "percent": lambda z: np.clip(70 + 25 * (z - z.mean()), 0, 100).round(),
    "large counts": lambda z: np.floor(300 * np.exp(1.5 * z)),
    "ramp": lambda z: np.arange(len(z), dtype=float),
    "sine": lambda z: 2 + np.sin(np.arange(len(z)) * np.pi / 6),
}


def awkward(shapes, n, memory, seed):
    noise = np.random.default_rng(seed).normal(size=(len(shapes), n))
    latent = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)
    return pd.DataFrame({name: SHAPES[name](z) for name, z in zip(shapes, latent, strict=True)})


@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")
@quick
@given(
    st.lists(st.sampled_from(list(SHAPES)), min_size=1, max_size=2, unique=True),
    st.sampled_from([15, 40, 100]),
    st.sampled_from([0, 0.9]),
    st.integers(0, 100),
    st.sampled_from([{}, {"lags": "aic", "sp": 12, "shrinkage": "auto"}]),
)
def test_auto_gives_finite_forecasts_of_the_right_sign(shapes, n, memory, seed, settings):
    y = awkward(shapes, n, memory, seed)
    forecaster = VARTAForecaster(**settings).fit(y, fh=[1, 7])
    intervals = forecaster.predict_interval()
    assert np.isfinite(intervals).all(axis=None)
    assert np.isfinite(forecaster.predict_var()).all(axis=None)
    assert (intervals[list(y.columns[y.min() >= 0])] >= 0).all(axis=None)


@pytest.mark.parametrize("shape", ["far from zero", "narrow", "one wet day", "three values"])
def test_auto_converges_on_a_narrow_or_tied_series(shape):
    assert VARTAForecaster(lags=0).fit(awkward([shape], 100, 0, 0)).converged_
