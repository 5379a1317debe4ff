"""The manual's code runs, its links lead somewhere, and it lists every public name."""

import importlib
import re
from pathlib import Path

import matplotlib
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_the_code_runs(page):
    matplotlib.use("Agg")
    namespace = {"__name__": "manual"}
    for block in blocks(page):
        exec(compile(block, page.name, "exec"), namespace)
    assert namespace["forecaster"].is_fitted
    importlib.import_module("matplotlib.pyplot").close("all")


def test_the_links_lead_somewhere():
    links = [
        (page, *found)
        for page in PAGES
        for found in re.findall(r"]\(([^)#]*)#?([^)]*)\)", page.read_text())
    ]
    assert links
    for page, target, anchor in links:
        path = page.parent / target if target else page
        assert path.exists(), f"{page.name}: {target}"
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    "module", ["", ".marginals", ".metrics", ".datasets", ".plotting", ".exceptions"]
)
def test_the_reference_lists_every_public_name(module):
    reference = (ROOT / "docs" / "api.md").read_text()
    names = importlib.import_module(f"sktime_varta{module}").__all__
    assert [name for name in names if not re.search(rf"`{name}\b", reference)] == []
