"""Which kind of instances some data are fitted as."""

from typing import Any

import pandas as pd

from sktime_varta._base.workers import Backend, one_warning_a_kind
from sktime_varta._catalogue.catalogue import Catalogue
from sktime_varta._data import panel
from sktime_varta._dynamics.combination import CombinationDynamics
from sktime_varta._dynamics.interface import Dynamics
from sktime_varta._instances import containers, inputs
from sktime_varta._instances.batched import BatchedPanel
from sktime_varta._instances.interface import Instances
from sktime_varta._instances.panel import Panel
from sktime_varta._instances.single import Instance
from sktime_varta._problem.settings import Settings

# An instance with more columns is a batch in itself, and gains more from spillover among them.
_MOST_COLUMNS = 25


def fitted(
    y: pd.DataFrame, X: Any, dynamics: Dynamics, settings: Settings, backend: Backend
) -> Instances:
    """Fit to one instance, or to a panel: as a catalogue if the dynamics can, else one by one."""
    if not panel.is_panel(y):
        return Instance.of(y, X, dynamics, settings)
    if not isinstance(dynamics, CombinationDynamics) or y.shape[1] > _MOST_COLUMNS:
        return Panel.of(y, X, dynamics, settings, backend)
    with one_warning_a_kind():
        return BatchedPanel(Catalogue.of(y, training_covariates(X, y), dynamics, settings, backend))


def training_covariates(X: Any, y: pd.DataFrame) -> pd.DataFrame | None:
    """Return the covariates of a panel as a frame; an array has a row for each row of an item."""
    if X is None or X.shape[1:] == (0,):
        return None
    if not containers.is_unstamped(X):
        return pd.DataFrame(X)
    parts = panel.split(y)
    shares = zip(parts.items(), panel.share_out(X, list(parts)), strict=True)
    return pd.concat({key: inputs.covariates(own, rows.index) for (key, rows), own in shares})
