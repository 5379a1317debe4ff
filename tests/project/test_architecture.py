"""Imports point one way, and no package reaches into another."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import sktime_varta

PACKAGE = Path(sktime_varta.__file__).parent
LAYERS = [
    {"exceptions"},
    {"_base"},
    {"_numerics"},
    {"_marginals.families"},
    {"_problem"},
    {"_terms", "_events"},
    {"_marginals"},
    {"_latent"},
    {"_stationary", "_adaptive"},
    {"_data"},
    {"_origin", "_combination"},
    {"_inference"},
    {"_dynamics"},
    {"_catalogue"},
    {"_instances"},
    {"_saving"},
    {"_forecasters", "metrics", "datasets", "marginals"},
    {"plotting", "__init__"},
]
HEIGHT = {name: height for height, layer in enumerate(LAYERS) for name in layer}
LOWEST_USER = {"pandas": "_data", "skpro": "_forecasters", "sktime": "_instances"}
ADAPTERS = [("_base", "private_names"), ("_base", "workers")]
# These know a latent model only by its interface.
MODEL_FREE = ["_origin", "_instances", "_latent", "_marginals", "_terms", "plotting"]
TREES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text())
    for path in sorted(PACKAGE.rglob("*.py"))
}


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def layer(parts):
    return next((name for name in (".".join(parts[:2]), parts[0]) if name in HEIGHT), "__init__")


def package(parts):
    return parts[0] if len(parts) > 1 else ""


def is_private(name):
    # Every named tuple has _replace.
    return name.startswith("_") and not name.endswith("__") and name != "_replace"


@pytest.mark.parametrize("module", TREES, ids=".".join)
def test_imports_point_down(module):
    own = layer(module)
    assert own != "__init__" or module == ("__init__",), "Give the new module a layer."
    for library, *inner in imports(TREES[module]):
        if library == "sktime_varta" and layer(inner) != own:
            assert HEIGHT[layer(inner)] < HEIGHT[own], inner
            assert own not in MODEL_FREE or inner[0] not in ("_stationary", "_adaptive")
        elif library in LOWEST_USER and module not in ADAPTERS:
            assert HEIGHT[LOWEST_USER[library]] <= HEIGHT[own], library


def test_no_modules_import_each_other_in_a_circle():
    graph = {
        module: {
            found
            for library, *inner in imports(tree)
            for found in (tuple(inner), tuple(inner[:-1]))
            if library == "sktime_varta" and found in TREES
        }
        for module, tree in TREES.items()
    }
    assert ("_instances", "instances") in graph["_instances", "separate"]
    TopologicalSorter(graph).prepare()


def private_members():
    """Return the packages that define each private attribute, method or field."""
    owners = defaultdict(set)
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                owners[node.name].add(package(module))
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                owners[getattr(node, "attr", getattr(node, "id", ""))].add(package(module))
    return {name: packages for name, packages in owners.items() if is_private(name)}


def test_no_private_member_is_used_from_outside_its_package():
    owners, trespasses = private_members(), []
    assert owners["_score"] >= {"_marginals"}
    for module, tree in TREES.items():
        for library, *inner in imports(tree):
            if library == "sktime_varta" and inner[:1] != [module[0]]:
                trespasses += [(module, name) for name in inner[1:] if is_private(name)]
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and node.attr in owners:
                own = ast.unparse(node.value) in ("self", "super()")
                if not (own or package(module) in owners[node.attr]):
                    trespasses.append((module, node.attr))
    assert trespasses == []


def test_importing_loads_no_extra_and_no_statsmodels():
    program = (
        "import sys, sktime.forecasting.base, skpro.distributions; before = set(sys.modules);"
        "import sktime_varta.plotting;"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    added = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "sktime_varta" in added
    assert not {"matplotlib", "dask", "distributed", "statsmodels"} & set(added)
