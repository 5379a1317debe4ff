"""Forecasters saved by every release still load, forecast and refit."""

import json
from pathlib import Path

import numpy as np
import pytest
from saved.make import answers, cases
from sktime.base import load

from sktime_varta._base import FORMAT_VERSION

FOLDER = Path(__file__).parent / "saved"


@pytest.mark.parametrize("name", list(cases()))
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_saved_forecaster_loads_whole(version, name):
    path = FOLDER / f"format_{version}" / name
    forecaster, (unfitted, y, X) = load(path.with_suffix(".zip")), cases()[name]
    assert forecaster.get_params() == unfitted.get_params()
    expected = json.loads(path.with_suffix(".json").read_text())
    for what, values in answers(forecaster, y, X).items():
        np.testing.assert_allclose(values, expected[what], rtol=1e-6, err_msg=what)
    assert np.isfinite(forecaster.results_.diagnose().portmanteau().pvalue)
    assert forecaster.update(y, X).loglik_ == pytest.approx(unfitted.fit(y, X).loglik_, abs=1e-3)
