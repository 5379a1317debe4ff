"""Forecasters saved by every release still load, forecast and refit."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sktime.base import load

from sktime_varta._saving.format import FORMAT_VERSION
from tests.saved import first_release
from tests.saved.make import answers, cases

FOLDER = Path(__file__).parents[1] / "saved"


SAVED = [(version, name) for version in range(1, FORMAT_VERSION + 1) for name in cases(version)]


@pytest.mark.parametrize(("version", "name"), SAVED)
def test_a_saved_forecaster_loads_whole(version, name):
    path = FOLDER / f"format_{version}" / name
    forecaster, (unfitted, y, X) = load(path.with_suffix(".zip")), cases()[name]
    assert forecaster.get_params() == unfitted.get_params()
    expected = json.loads(path.with_suffix(".json").read_text())
    for what, values in answers(forecaster, y, X).items():
        np.testing.assert_allclose(values, expected[what], rtol=1e-6, err_msg=what)
    if not hasattr(forecaster, "results_"):
        assert forecaster.summary().notes
        ends = (
            each.predict_interval([0], X) for each in (forecaster.update(y, X), unfitted.fit(y, X))
        )
        return np.testing.assert_allclose(*ends, rtol=1e-9)
    assert np.isfinite(forecaster.results_.diagnose().portmanteau().pvalue)
    assert forecaster.update(y, X).loglik_ == pytest.approx(unfitted.fit(y, X).loglik_, abs=1e-3)


@pytest.mark.filterwarnings("ignore::sktime_varta.exceptions.VARTAWarning")
@pytest.mark.parametrize("name", list(first_release.cases()))
def test_a_pickle_of_the_first_release_forecasts_updates_and_is_saved_anew(name, monkeypatch):
    # A pickle holds a family of its user's, whose module then had this name.
    monkeypatch.syspath_prepend(FOLDER.parent)
    if name == "panel":
        pytest.importorskip("pandas", "3", reason="It holds a frame that pandas 3 pickled.")
    path, (_, y, X) = first_release.FOLDER / name, first_release.cases()[name]
    loaded = pickle.loads(path.with_suffix(".pickle").read_bytes())
    expected = json.loads(path.with_suffix(".json").read_text())
    for forecaster in (pickle.loads(pickle.dumps(loaded)), loaded):
        for what, values in first_release.answers(forecaster, y, X).items():
            np.testing.assert_allclose(values, expected[what], rtol=1e-6, err_msg=what)
    assert loaded.update(y, X).cutoff[0] == y.index.get_level_values(-1)[-1]


def test_format_1_loads_in_a_process_that_has_not_imported_the_package():
    program = "import pickle, sys, zipfile as z; "
    program += "print(pickle.loads(z.ZipFile(sys.argv[1]).read('_obj')).lags_)"
    command = [sys.executable, "-c", program, FOLDER / "format_1" / "continuous.zip"]
    assert subprocess.check_output(command, text=True).split() == ["2"]


@pytest.mark.parametrize("name", list(cases()))
def test_what_is_saved_names_nothing_private(name):
    forecaster, y, X = cases()[name]
    saved = pickle.dumps(forecaster.fit(y, X))
    assert b"sktime_varta" in saved
    assert b"sktime_varta." not in saved
