"""The manual's code runs, its links lead somewhere, and it lists every public name."""

import importlib
import re
from pathlib import Path

import matplotlib
import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """Return each block of code, with the output shown below it or else an empty string."""
    pattern = r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    return re.findall(pattern, page.read_text(), re.DOTALL | re.MULTILINE)


def words_and_numbers(text):
    """Return the words, the numbers and the size of each number's last digit."""
    number = r"-?\d+(?:\.(\d+))?"
    found = [(float(m[0]), 10.0 ** -len(m[1] or "")) for m in re.finditer(number, text)]
    return re.sub(number, " ", text).split(), *np.reshape(found, (-1, 2)).T


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_the_code_runs_and_prints_what_is_shown(page, capsys):
    matplotlib.use("Agg")
    namespace = {"__name__": "manual"}
    for code, shown in blocks(page):
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        if shown:
            words, numbers, digits = words_and_numbers(shown)
            assert words_and_numbers(printed)[0] == words, printed
            # Another machine may round the last digit the other way.
            assert (np.abs(words_and_numbers(printed)[1] - numbers) < 1.5 * digits).all(), printed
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
