"""Imports point one way."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import sktime_varta

PACKAGE = Path(sktime_varta.__file__).parent
LAYERS = [
    {"_typing", "exceptions", "_limits"},
    {"marginals", "_latent"},
    {"_predictive"},
    {"_forecast"},
    {"_process"},
    {"_estimation"},
    {"_data"},
    {"_tracker"},
    {"_analysis"},
    {"_distribution"},
    {"_inputs"},
    {"_base", "metrics", "datasets"},
    {"_forecaster"},
    {"plotting", "__init__"},
]
HEIGHT = {name: height for height, layer in enumerate(LAYERS) for name in layer}
LOWEST_USER = {"pandas": "_data", "skpro": "_distribution", "sktime": "_inputs"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize(
    "part", sorted({p.relative_to(PACKAGE).parts[0] for p in PACKAGE.rglob("*.py")})
)
def test_imports_point_down(part):
    own = part.removesuffix(".py")
    for path in [PACKAGE / part] if part.endswith(".py") else (PACKAGE / part).rglob("*.py"):
        for package, *inner in imports(path):
            if package == "sktime_varta" and inner[:1] != [own]:
                assert HEIGHT.get(inner[0], HEIGHT["__init__"]) < HEIGHT[own], (path.name, inner)
            elif package in LOWEST_USER:
                assert HEIGHT[LOWEST_USER[package]] <= HEIGHT[own], (path.name, package)


def test_importing_loads_no_extra_and_no_statsmodels():
    program = (
        "import sys, sktime.forecasting.base, skpro.distributions; before = set(sys.modules);"
        "import sktime_varta.plotting;"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    added = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "sktime_varta" in added
    assert not {"matplotlib", "dask", "distributed", "statsmodels"} & set(added)
