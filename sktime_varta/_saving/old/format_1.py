"""Loading format 1, of release 0.1.0, which pickled our objects under their module paths.

Modules under the old names lead pickle to today's class wherever that has the old fields, and to
a converter where it does not. A class that moves again only changes its import here.
"""

import sys
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import Any

import pandas as pd

from sktime_varta._data.record import Record
from sktime_varta._inference.results import VARTAResults
from sktime_varta._marginals.fitting.selection import Trial
from sktime_varta._origin.origin import Origin
from sktime_varta._problem.settings import Settings
from sktime_varta._saving.old import format_3
from sktime_varta._stationary.estimate import StationaryEstimate
from sktime_varta._stationary.least_squares import Order, StartValues
from sktime_varta._stationary.likelihood import DummyRows
from sktime_varta._stationary.minnesota import MinnesotaPrior
from sktime_varta._stationary.model import StationaryModel
from sktime_varta._stationary.var import LatentVAR, State
from sktime_varta._terms.design import Design

_FAMILY_MODULES = (
    *("bounded", "counts", "empirical", "family", "inflated"),
    *("links", "mixture", "positive", "real"),
)


def install_aliases() -> None:
    """Make the module paths that old files name importable; call it after all other imports."""
    package = vars(sys.modules["sktime_varta"])
    old: dict[str, dict[str, Any]] = {
        "_forecaster": {"VARTAForecaster": package["VARTAForecaster"]},
        "_process": {"VARTAProcess": package["VARTAProcess"]},
        # Release 0.2.0 had a class for the members of a panel that have a constant column.
        "_forecasters.constant": {"PartlyConstantForecaster": package["VARTAForecaster"]},
        "_tracker": {"Tracker": SimpleNamespace},
        "_analysis": {},
        "_analysis.results": {"VARTAResults": _results},
        "_estimation": {},
        "_estimation.design": {"Design": Design},
        "_estimation.dynamics": {"Dynamics": StartValues, "Order": Order},
        "_estimation.families": {"Trial": Trial},
        "_estimation.fit": {"Fit": SimpleNamespace},
        "_estimation.problem": {"Settings": Settings},
        "_estimation.shrinkage": {"Strengths": MinnesotaPrior},
        "_latent.likelihood": {"Prior": DummyRows},
        "_latent.var": {"LatentVAR": LatentVAR, "State": State},
    }
    for name in _FAMILY_MODULES:
        found = vars(import_module(f"sktime_varta._marginals.families.{name}"))
        old[f"marginals._{name}"] = {k: v for k, v in found.items() if isinstance(v, type)}
    import_module("sktime_varta.marginals")
    for name, classes in old.items():
        alias = sys.modules[f"sktime_varta.{name}"] = ModuleType(f"sktime_varta.{name}")
        vars(alias).update(classes)


def upgrade(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of a forecaster of format 1 as format 2 has them."""
    if isinstance(members := state.get("forecasters_"), pd.DataFrame):
        state["_members"] = dict(members["forecasters"].items())
    if tracker := state.pop("_tracker", None):
        fit, record, stop, _ = state["results_"].__reduce__()[1]
        state["_origin"] = Origin(fit, _record(tracker.record), tracker.stop, tracker.state)
        state["_training"] = record, stop
    return state


def _record(old: Record) -> Record:
    # Pickle gave today's class the fields of that time.
    return format_3.record(**vars(old))


def _results(old: SimpleNamespace, record: Record, *others: Any) -> VARTAResults:
    kept = ("settings", "design", "trials", "distorted", "loglik", "rows", "converged")
    fit = StationaryEstimate(
        marginals=old.process.marginals,
        latent=StationaryModel(vars(old.process)["_var"]),
        start=old.dynamics,
        fixed=old.held,
        evaluations=old.evaluations,
        **{name: getattr(old, name) for name in kept},
    )
    return VARTAResults(fit, _record(record), *others)
