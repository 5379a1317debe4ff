"""What MkDocs needs to show pages that are also read as plain files."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).resolve().parents[2]
# Files beside docs/ to which a page may link. The site keeps copies under COPIES.
OUTSIDE = ["CHANGELOG.md", "LICENSE", "examples/**/*.py", "sktime_varta/datasets/[A-Z]*"]
COPIES = "repository"


def on_files(files, config):
    """Add the files beside docs/."""
    for path in (path for pattern in OUTSIDE for path in ROOT.glob(pattern)):
        name = f"{COPIES}/{path.relative_to(ROOT).as_posix()}"
        files.append(
            File.generated(
                config, name, abs_src_path=str(path), inclusion=InclusionLevel.NOT_IN_NAV
            )
        )
    return files


def on_page_markdown(markdown, page, **_):
    """Point the links that leave docs/ at the copies."""
    up = "../" * page.file.src_uri.count("/")
    return markdown.replace(f"]({up}../", f"]({up}{COPIES}/")


def on_page_content(content, **_):
    """Turn LaTeX into MathML, which browsers draw without a script or a network."""

    def mathml(formula):
        display = "block" if formula[1] == "div" else "inline"
        return convert(html.unescape(formula[2]), display=display)

    pattern = r'<(div|span) class="arithmatex">\\[\[(](.*?)\\[\])]</\1>'
    return re.sub(pattern, mathml, content, flags=re.DOTALL)
