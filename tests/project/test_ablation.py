"""The switches of the ablation act, only where they can, and only for a while."""

import ablation
import numpy as np
import pytest
from ablation_switches import SWITCHES, Switch

from sktime_varta._terms import periods, seasons, tuning


def test_every_switch_names_something_in_the_package():
    for name, (values, probe) in SWITCHES.items():
        assert all(ablation.resolve(path) != value for path, value in values.items()), name
        assert probe is None or callable(ablation.resolve(probe)), name


def test_a_name_is_replaced_where_it_was_imported_and_is_restored():
    with ablation.patched({"_terms.dates.WEEK": 10}):
        assert seasons.WEEK == 10
    assert seasons.WEEK == 7


def test_a_set_is_run_again_only_if_the_probe_changes():
    noise, levels = np.random.default_rng(0).normal(size=(120, 1)), []

    def loss():
        levels.append(tuning.SEASON_LEVEL)
        return 2 + len(periods.find_periods(noise, (12.0,)))

    switches = {
        level: Switch({"_terms.tuning.SEASON_LEVEL": level}, "_terms.periods.find_periods")
        for level in (1e-6, np.inf)
    }
    assert ablation.ratios(loss, switches).tolist() == pytest.approx([1, 1.5])
    assert levels == [tuning.SEASON_LEVEL, np.inf]
