"""Run the code in the README and the manual, and bring up to date what it produces.

That is the output below each block, the pictures in docs/img, and each guide's script in examples.
A page's blocks run in order, as one program, in an empty folder.
"""

import argparse
import contextlib
import io
import re
import shutil
import tempfile
import textwrap
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import pandas as pd
from threadpoolctl import threadpool_limits

from sktime_varta.exceptions import VARTAWarning

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDES = [page for page in PAGES if page.parent.name == "guides"]
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE)
WIDTH = 92


class Run(NamedTuple):
    """What each block of a page printed, and the variables that they left."""

    outputs: list[str]
    variables: dict[str, Any]


def blocks(page: Path) -> list[tuple[str, str]]:
    """Return each block of code, with the output shown below it or else an empty string."""
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def run(page: Path, folder: Path) -> Run:
    """Run a page's code in `folder`. Our warnings count as output, since a reader sees them."""
    plt.switch_backend("Agg")
    text, outputs, variables = page.read_text(encoding="utf-8"), [], {"__name__": "manual"}
    with (
        contextlib.chdir(folder),
        threadpool_limits(1),
        pd.option_context("display.width", WIDTH, "display.max_columns", 20),
        plt.rc_context({"savefig.dpi": 110}),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("default", VARTAWarning)
        warnings.showwarning = _show_ours(warnings.showwarning)
        for block in BLOCK.finditer(text):
            # The padding gives tracebacks the page's own line numbers.
            code = "\n" * text.count("\n", 0, block.start(1)) + block[1]
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(code, page, "exec"), variables)
            outputs.append("".join(f"{x.rstrip()}\n" for x in printed.getvalue().splitlines()))
    plt.close("all")
    return Run(outputs, variables)


def script_path(guide: Path) -> Path:
    """Return where a guide's code is kept as a script."""
    return ROOT / "examples" / f"{guide.stem.replace('-', '_')}.py"


def script(guide: Path) -> str:
    """Return a guide's code as a script, with one cell for each section."""
    title, *sections = re.split(r"^## ", guide.read_text(encoding="utf-8"), flags=re.MULTILINE)
    source = guide.relative_to(ROOT).as_posix()
    docstring = (
        f'"""{title.splitlines()[0].removeprefix("# ")}.\n\n'
        f"This is the code of {source}, which explains it, as copied by\n"
        'docs/tools/refresh.py. It saves its files in the current folder.\n"""\n\n'
    )
    cells = []
    for section in sections:
        if code := [code for code, _ in BLOCK.findall(section)]:
            cells.append(f"# %% {section.splitlines()[0]}\n" + "\n".join(code))
    return docstring + "\n\n".join(cells)


def refresh(page: Path) -> None:
    """Rewrite a page's output, its pictures and, for a guide, its script."""
    with tempfile.TemporaryDirectory() as folder:
        outputs = iter(run(page, Path(folder)).outputs)
        for picture in Path(folder).glob("*.png"):
            shutil.copy(picture, ROOT / "docs" / "img")

    def with_output(block: re.Match) -> str:
        output = next(outputs)
        return f"```python\n{block[1]}```\n" + (f"\n```text\n{output}```\n" if output else "")

    page.write_text(BLOCK.sub(with_output, page.read_text(encoding="utf-8")), encoding="utf-8")
    if page in GUIDES:
        script_path(page).write_text(script(page), encoding="utf-8")


def _show_ours(show_others):
    def show(message, category, *where):
        if issubclass(category, VARTAWarning):
            print(textwrap.fill(f"{category.__name__}: {message}", WIDTH, subsequent_indent="  "))
        else:
            show_others(message, category, *where)

    return show


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES, help="by default, all")
    for page in filter(blocks, parser.parse_args().pages):
        start = time.process_time()
        refresh(page.resolve())
        print(f"{page.name:24}{time.process_time() - start:5.1f} s", flush=True)
