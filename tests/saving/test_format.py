"""Forecasters saved by every release still load, forecast and refit."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sktime.base import load

from sktime_varta import VARTAForecaster
from sktime_varta._saving.format import FORMAT_VERSION
from tests.saved import first_release, panels
from tests.saved.make import answers, cases

FOLDER = Path(__file__).parents[1] / "saved"


VERSIONS = sorted(int(path.name[-1]) for path in FOLDER.glob("format_[0-9]"))
SAVED = [(version, name) for version in VERSIONS for name in cases(version)]


@pytest.mark.parametrize(("version", "name"), SAVED)
def test_a_saved_forecaster_loads_whole(version, name):
    path = FOLDER / f"format_{version}" / name
    forecaster, (unfitted, y, X) = load(path.with_suffix(".zip")), cases()[name]
    assert forecaster.get_params() == unfitted.get_params()
    expected = json.loads(path.with_suffix(".json").read_text())
    for what, values in answers(forecaster, y, X).items():
        np.testing.assert_allclose(values, expected[what], rtol=1e-6, err_msg=what)
    if name == "panel":
        # Its instances have models of their own, and one of those stands for all.
        forecaster, y = forecaster.forecasters_.loc["busy"].item(), y.loc["busy"]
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


@pytest.mark.filterwarnings("ignore:.*are constant")
@pytest.mark.parametrize("name", list(panels.cases()))
def test_a_panel_of_the_second_release_forecasts_updates_and_is_saved_anew(name):
    pytest.importorskip("pandas", "3", reason="It holds objects that pandas 3 pickled.")
    path, (_, y) = panels.FOLDER / name, panels.cases()[name]
    loaded = pickle.loads(path.with_suffix(".pickle").read_bytes())
    expected = json.loads(path.with_suffix(".json").read_text())
    anew = pickle.dumps(loaded)
    assert b"sktime_varta." not in anew
    for forecaster in (pickle.loads(anew), loaded):
        for what, values in panels.answers(forecaster, y).items():
            np.testing.assert_allclose(values, expected[what], rtol=1e-6, atol=1e-9, err_msg=what)
    assert np.isfinite(loaded.update(y).predict([1])).all(axis=None)


def test_zones_are_saved_by_name_and_families_by_their_public_parameters():
    zone = "Europe/Berlin"
    y = cases()["continuous"][1][:60].tz_localize(zone)
    fitted = VARTAForecaster(marginals=["zero_inflated_gamma", "mixture"]).fit(y)
    saved = pickle.dumps(fitted)
    assert zone.encode() in saved
    assert not any(word in saved for word in (b"ZoneInfo", b"tzfile", b"pytz", b"_atoms"))
    loaded = pickle.loads(saved)
    assert loaded.marginals_ == fitted.marginals_
    pd.testing.assert_frame_equal(loaded.predict([1, 200]), fitted.predict([1, 200]))


@pytest.mark.parametrize("change", [{"saved as": "later record"}, {"later_field": 1}])
def test_an_unknown_record_or_field_asks_for_an_upgrade_at_once(change):
    forecaster, y, _ = cases()["continuous"]
    saved = forecaster.fit(y).__getstate__()
    assert saved["_format_version"] == FORMAT_VERSION
    saved["_instances"]["instances"][0]["origin"] |= change
    with pytest.raises(ValueError, match="Upgrade the package"):
        VARTAForecaster().__setstate__(saved)
