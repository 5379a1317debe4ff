"""The private names of sktime and skpro that we rely on exist, and one module uses them."""

import ast
import inspect
from pathlib import Path

import numpy as np
import pytest
from skpro.distributions import Normal
from skpro.distributions.base import BaseDistribution
from sktime.forecasting.base import BaseForecaster
from sktime.forecasting.naive import NaiveForecaster

from sktime_varta._base import private_names as adapter

# What the two libraries' extension templates document.
EXTENSION_POINTS = {
    *("_tags", "_config", "_fit", "_update", "_predict", "_predict_var", "_predict_proba"),
    *("_predict_quantiles", "_predict_interval", "_pretrain"),
    *("_ppf", "_cdf", "_surv", "_pdf", "_log_pdf", "_pmf", "_log_pmf", "_mean", "_var"),
    *("_energy_x", "_energy_self"),
}
OVERRIDDEN = {
    BaseForecaster: {
        "_check_X_y": ["X", "y"],
        "_check_fh": ["fh", "pred_int"],
        "_set_cutoff_from_y": ["y"],
        "_update_y_X": ["y", "X"],
        "_predict_moving_cutoff": ["y", "cv"],
    },
    BaseDistribution: {
        "_boilerplate": ["method", "columns"],
        **{name: ["rowidx", "colidx"] for name in ("_loc", "_iloc", "_at", "_iat")},
    },
}
STATE = {"_cutoff", "_fh", "_y_metadata", "_converter_store_y"}
METHODS = [(base, *each) for base, methods in OVERRIDDEN.items() for each in methods.items()]


def private_names(path):
    """Return the private members that a module defines on classes, or uses on its own objects."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("self", "super()"):
            names.add(node.attr)
        elif isinstance(node, ast.ClassDef):
            names |= {each.name for each in node.body if isinstance(each, ast.FunctionDef)}
    return {name for name in names if name.startswith("_") and not name.endswith("__")}


@pytest.mark.parametrize(("base", "name", "arguments"), METHODS)
def test_the_private_methods_are_there(base, name, arguments):
    found = list(inspect.signature(getattr(base, name)).parameters)
    assert found[1 : len(arguments) + 1] == arguments


def test_the_private_state_is_there():
    fitted = NaiveForecaster().fit(np.arange(5.0), fh=1)
    assert vars(fitted).keys() >= STATE
    assert fitted.cutoff is fitted._cutoff
    assert fitted.fh is fitted._fh
    assert fitted._y_metadata["mtype"] == "np.ndarray"


def test_only_one_module_uses_them():
    module = Path(adapter.__file__)
    theirs = {*dir(BaseForecaster), *STATE, *dir(BaseDistribution), *vars(Normal(0, 1))}
    theirs -= EXTENSION_POINTS
    assert private_names(module) & theirs <= STATE | {name for _, name, _ in METHODS}
    for path in module.parents[1].glob("_forecasters/*.py"):
        assert not private_names(path) & theirs, path.name
