"""Build the manual as a site in build/site, with Zensical. A broken link fails the build.

The pages are also read as plain files, so they link to files beside docs/. The site is built from
a copy in which those files lie inside.
"""

import html
import re
import shutil
import subprocess
import sys
from pathlib import Path

from latex2mathml.converter import convert

TOOLS = Path(__file__).resolve().parent
DOCS, ROOT = TOOLS.parent, TOOLS.parents[1]
BUILD = ROOT / "build"
# Files beside docs/ to which a page may link. The site keeps copies under COPIES.
OUTSIDE = ["CHANGELOG.md", "LICENSE", "examples/**/*.py", "sktime_varta/datasets/[A-Z]*"]
COPIES = "repository"
FORMULA = re.compile(r'<(div|span) class="arithmatex">\\[\[(](.*?)\\[\])]</\1>', re.DOTALL)


def copy_pages(pages: Path) -> None:
    """Copy the manual and the files beside it, and point the links that leave docs/ at those."""
    shutil.rmtree(pages, ignore_errors=True)
    shutil.copytree(DOCS, pages, ignore=shutil.ignore_patterns(TOOLS.name))
    shutil.copy(TOOLS / "style.css", pages)
    settings = (TOOLS / "site.yml").read_text("utf-8")
    for page in pages.rglob("*.md"):
        name = page.relative_to(pages).as_posix()
        if f" {name}\n" not in settings:
            sys.exit(f"docs/{name} is not in the nav of docs/tools/site.yml. Add it.")
        up = "../" * name.count("/")
        page.write_text(page.read_text("utf-8").replace(f"]({up}../", f"]({up}{COPIES}/"), "utf-8")
    for path in (path for pattern in OUTSIDE for path in ROOT.glob(pattern)):
        copy = pages / COPIES / path.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, copy)


def mathml(formula: re.Match) -> str:
    """Turn LaTeX into MathML, which browsers draw without a script or a network."""
    return convert(html.unescape(formula[2]), display="block" if formula[1] == "div" else "inline")


if __name__ == "__main__":
    copy_pages(BUILD / "pages")
    settings = shutil.copy(TOOLS / "site.yml", BUILD)
    command = [sys.executable, "-m", "zensical", "build", "--clean", "--strict", "-f", settings]
    if status := subprocess.call(command):
        sys.exit(status)
    for page in (BUILD / "site").rglob("*.html"):
        page.write_text(FORMULA.sub(mathml, page.read_text("utf-8")), "utf-8")
